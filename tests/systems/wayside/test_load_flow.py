import numpy as np
import pytest

from hybridopt.engine.jit import compiled
from hybridopt.engine.vectors import WIDTH, put, spread, table
from hybridopt.models import dc_network as dc
from tests.systems.wayside import dense_network as dense

LIMITS = dc.Voltages(450.0, 550.0, 715.0, 720.0)
NONE = np.empty(0)


@compiled
def load_flow(network, room, volts, results):
    put(results, 0, dc.solve(network, 0, LIMITS, room, volts, spread(1.0) > 0))
    put(results, 1, dc.line_loss_w(network, 0, volts))


def elements_of(case):
    control = case.discharge_v, case.charge_v, case.gain_w_per_v
    return [
        *map(dc.substation, case.no_load_v, case.substation_ohm),
        *(dc.thresholds(*control, *w) for w in zip(case.can_give_w, case.can_take_w, strict=True)),
        *(dc.constant_power(power_w, LIMITS) for power_w in case.train_w),
    ]


def ladder_solve(case, *others):
    """Voltages in the order of the case's nodes, whether they converged, each node's power and the
    loss. The case has the last lane, and `others` on the same network have the first ones.
    """
    fixed_m = np.append(case.substation_m, case.station_m)
    trains = dc.Trains(
        np.zeros(len(case.train_m), int), case.train_track, case.train_m, case.train_w
    )
    network = dc.ladder(fixed_m, trains, 1, case.ohm_per_m, case.tracks)
    elements, order = elements_of(case), np.argsort(case.position_m, kind="stable")
    room, volts, results = dc.workspace(network), table(len(order)), table(2)
    room.elements[:], volts[:] = np.array(elements)[order, :, None], 650.0
    for lane, other in enumerate(others):
        room.elements[:, :, lane] = np.array(elements_of(other))[order]
    load_flow(network, room, volts, results)
    volts, (error_a, loss_w) = volts[np.argsort(order), -1], results[:, -1]
    return volts, error_a <= 1e-4, np.array(list(map(dc.drawn_w, elements, volts))), loss_w


def one_train(position_m, power_w, ohm_per_m=34.2e-6, tracks=1):
    ends = np.array([0.0, 1500.0]), np.full(2, 650.0), np.full(2, 0.01)
    train = np.array([position_m]), np.zeros(1, int), np.array([power_w])
    return dense.Case(*ends, NONE, NONE, NONE, *train, ohm_per_m, tracks, LIMITS)


def random_case(rng):
    length_m = rng.uniform(1000, 12000)
    feeds, stations, trains = rng.integers(1, 8), rng.integers(0, 8), rng.integers(1, 16)
    station_m = rng.uniform(0, length_m, stations)
    train_m = rng.uniform(0, length_m, trains)
    if stations:
        train_m[0] = station_m[0]
    return dense.Case(
        rng.uniform(0, length_m, feeds),
        rng.uniform(640, 660, feeds),
        10 ** rng.uniform(-3, -1.3, feeds),
        station_m,
        *rng.uniform(0, 2e6, (2, stations)) * (rng.random((2, stations)) < 0.7),
        train_m,
        rng.integers(0, 2, trains),
        rng.uniform(-3e6, 3e6, trains) * rng.choice([0.05, 1], trains),
        rng.uniform(15e-6, 150e-6),
        int(rng.integers(1, 3)),
        LIMITS,
        rng.uniform(600, 655),
        rng.uniform(655, 710),
        10 ** rng.uniform(4.5, 6),
    )


@pytest.mark.parametrize("position_m", [100.0, 750.0, 1300.0])
def test_one_train_between_two_substations_matches_the_closed_form(position_m):
    # V = E/2 + sqrt(E²/4 - R P), with the two feeding paths in parallel.
    left, right = 0.01 + 34.2e-6 * position_m, 0.01 + 34.2e-6 * (1500 - position_m)
    ohm = left * right / (left + right)
    volts, *_ = ladder_solve(one_train(position_m, 2e6))
    assert volts[-1] == pytest.approx(325 + np.sqrt(325**2 - ohm * 2e6), rel=1e-9)


def test_a_second_track_carries_current_between_the_substations():
    # The empty track closes a triangle, which the delta-star rule turns into three legs.
    near, far, across = 34.2e-6 * np.array([300, 1200, 1500])
    total = near + far + across
    left, right = 0.01 + near * across / total, 0.01 + far * across / total
    ohm = near * far / total + left * right / (left + right)
    volts, *_ = ladder_solve(one_train(300.0, 2e6, tracks=2))
    assert volts[-1] == pytest.approx(325 + np.sqrt(325**2 - ohm * 2e6), rel=1e-9)


def test_a_train_that_brakes_alone_burns_everything_at_the_choppers_limit():
    volts, _, power_w, _ = ladder_solve(one_train(400.0, -3e6))
    assert volts == pytest.approx(720, abs=1e-5)
    assert power_w == pytest.approx(0, abs=1)


def test_a_load_beyond_the_lines_greatest_power_is_cut():
    # With 187 mohm/km no voltage carries 6 MW: E²/4R is 1.4 MW. The cut load is linear in V.
    ohm = (0.01 + 187e-6 * 750) / 2
    gain = 6e6 / 100
    expected_v = max(np.roots([1, ohm * gain - 650, -ohm * gain * 450]))
    volts, converged, *_ = ladder_solve(one_train(750.0, 6e6, ohm_per_m=187e-6))
    assert converged
    assert volts[-1] == pytest.approx(expected_v, rel=1e-9)


def test_random_networks_match_a_dense_nodal_solve():
    rng, two_answers = np.random.default_rng(6), 0
    for _ in range(300):
        case = random_case(rng)
        volts, *_ = ladder_solve(case)
        expected = dense.solve(case, 640.0)
        if not np.allclose(volts, expected, rtol=1e-6, atol=0):
            # Where braking just covers traction and losses, a low and a high state are both stable.
            expected, two_answers = dense.solve(case, 719.0), two_answers + 1
        np.testing.assert_allclose(volts, expected, rtol=1e-6)
    assert two_answers <= 3


def test_random_networks_converge_within_their_limits_and_conserve_energy():
    rng = np.random.default_rng(7)
    for _ in range(1500):
        case = random_case(rng)
        volts, converged, power_w, loss_w = ladder_solve(case)
        assert converged
        assert volts.max() <= LIMITS.chopper_v
        assert (power_w[: len(case.substation_m)] <= 0).all()
        assert power_w.sum() + loss_w == pytest.approx(0, abs=1)


def test_a_lane_is_solved_to_the_last_bit_as_if_it_were_alone():
    rng = np.random.default_rng(8)
    for _ in range(200):
        case = random_case(rng)
        others = [
            case._replace(train_w=case.train_w * rng.uniform(-2, 2), charge_v=rng.uniform(655, 710))
            for _ in range(WIDTH - 1)
        ]
        np.testing.assert_array_equal(ladder_solve(case, *others)[0], ladder_solve(case)[0])


def test_a_load_that_is_not_a_number_does_not_count_as_solved():
    assert not ladder_solve(one_train(400.0, np.nan))[1]
