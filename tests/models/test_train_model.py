"""The train model against closed forms and the conservation of energy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridopt.errors import InputError
from hybridopt.inputs.rail.trains import TrainSpec
from hybridopt.models.driving import drive
from hybridopt.models.journey import follow
from hybridopt.models.train import Line, Stop

G = 9.80665


def ideal(**keys):
    """100 t, 1 m/s² at any speed up to 20 m/s, braking at 0.5 m/s², and no losses."""
    base = {
        "mass_t": 100,
        "length_m": 0,
        "rotating_mass_factor": 1,
        "max_speed_kmh": 72,
        "max_force_kn": 100,
        "max_power_kw": 1e6,
        "davis_a_n": 0,
        "davis_b_n_per_kmh": 0,
        "davis_c_n_per_kmh2": 0,
        "drive_efficiency": 1,
        "auxiliary_kw": 0,
    }
    return TrainSpec(**base | keys).build()


def line(edges_m, limit_kmh=np.inf, gradient=0.0, curvature=0.0, wired=False, stops=()):
    count = len(edges_m) - 1
    columns = (np.broadcast_to(c, count) for c in (limit_kmh, gradient, curvature, wired))
    ends = (Stop(edges_m[0]), *stops, Stop(edges_m[-1]))
    return Line("line", np.array(edges_m, float), *columns, ends)


def energy_j(journey, step_s=1.0):
    return journey.sample(step_s).power_kw.sum() * step_s * 1000


def test_trapezoid_takes_its_closed_form_time():
    # L / v + v / 2a + v / 2b
    journey = drive(line([0, 2000]), ideal(), dwell_s=45)
    assert journey.running_time_s == pytest.approx(100 + 10 + 20)
    assert journey.duration_s == pytest.approx(130 + 45)
    steps = journey.sample(0.5)
    assert steps.speed_kmh[20] == pytest.approx(36)
    assert steps.position_m[20] == pytest.approx(50)
    assert steps.power_kw[20] == pytest.approx(100 * 10.25)


def test_acceleration_cap():
    journey = drive(line([0, 2000]), ideal(max_acceleration_m_s2=0.25))
    assert journey.running_time_s == pytest.approx(100 + 40 + 20)


def test_constant_power_gains_kinetic_energy_linearly():
    # 1 m/s² up to 5 m/s, and then v² = 5² + 2 P (t - 5) / m
    steps = drive(line([0, 3000]), ideal(max_power_kw=500)).sample(1)
    assert steps.speed_kmh[35] / 3.6 == pytest.approx(math.sqrt(25 + 10 * 30), rel=1e-4)
    assert steps.power_kw[10:40] == pytest.approx(500, rel=1e-3)


def test_speed_against_air_follows_tanh():
    train = ideal(davis_c_n_per_kmh2=100_000 / 54**2)
    steps = drive(line([0, 3000]), train).sample(1)
    assert steps.speed_kmh[:60] == pytest.approx(54 * np.tanh(np.arange(60) / 15), abs=0.02)


def test_raised_limit_waits_for_the_tail_in_both_directions():
    track = line([0, 1000, 1500, 3000], [72, 36, 72])
    for reverse in (False, True):
        short, long = (drive(track, ideal(length_m=m), reverse=reverse) for m in (0, 200))
        assert long.running_time_s - short.running_time_s == pytest.approx(200 / 10 - 200 / 20)


def test_lossless_train_spends_the_height_and_the_curves():
    track = line([100, 1100, 3100], gradient=[0, 10], curvature=[1 / 350, 0])
    height_j, curve_j = 1e5 * G * 20, 1e5 * G * 0.002 * 1000
    assert energy_j(drive(track, ideal())) == pytest.approx(curve_j + height_j)
    back = drive(track, ideal(), reverse=True)
    assert energy_j(back) == pytest.approx(curve_j - height_j)
    assert back.position_m[[0, -1]] == pytest.approx([3100, 100])


@pytest.mark.parametrize(("share", "recovered"), [(1, 1), (0.25, 0.5), (0, 0)])
def test_regeneration_is_limited_by_force(share, recovered):
    # Braking takes 50 kN of the drive's 100.
    journey = drive(line([0, 2000]), ideal(regeneration=share, drive_efficiency=0.8))
    assert energy_j(journey) == pytest.approx(2e7 / 0.8 - 2e7 * 0.8 * recovered)


def test_regeneration_is_limited_by_power():
    steps = drive(line([0, 3000]), ideal(max_power_kw=500, drive_efficiency=0.8)).sample(1)
    assert steps.power_kw.min() == pytest.approx(-400, rel=1e-3)


def test_stops_keep_their_own_dwell_and_wire():
    track = line([0, 4000], stops=[Stop(2000, "Mid", 100, electrified=True)])
    steps = drive(track, ideal(auxiliary_kw=40), dwell_s=10).sample(1)
    assert len(steps.time_s) == 130 + 100 + 130 + 10
    assert np.flatnonzero(steps.electrified).tolist() == list(range(130, 230))
    assert steps.power_kw[130:230] == pytest.approx(40, abs=1e-3)


def test_momentum_carries_a_train_over_a_short_bank_but_not_a_long_one():
    # On 150 per mille it slows at 0.471 m/s², so 20 m/s last for 425 m.
    drive(line([0, 1000, 1400, 3000], gradient=[0, 150, 0]), ideal())
    with pytest.raises(InputError, match=r"position 1,424 m: the train stalls .* 150 per mille"):
        drive(line([0, 1000, 1500, 3000], gradient=[0, 150, 0]), ideal())
    with pytest.raises(InputError, match="position 3,000 m on the way back"):
        drive(line([0, 3000], gradient=-150), ideal(), reverse=True)


def test_backward_model_recovers_the_forward_power():
    train = TrainSpec().build()
    steps = drive(line([0, 6000], 120, gradient=5.0), train).sample(0.25)
    count = len(steps.time_s)
    log = follow(train, steps.time_s, steps.speed_kmh / 3.6, np.full(count, 5), steps.electrified)
    assert log.position_m[-1] == pytest.approx(6000, abs=0.1)
    assert log.sample(0.25).power_kw.sum() == pytest.approx(steps.power_kw.sum(), rel=1e-3)


sections = st.tuples(st.floats(5, 1500), st.floats(20, 160), st.floats(-35, 35))


@given(st.lists(sections, min_size=1, max_size=6), st.floats(0.1, 60))
def test_random_lines_keep_limits_and_conserve_energy(rows, step_s):
    lengths_m, limits_kmh, gradients = np.array(rows).T
    edges_m = np.round(np.append(0, np.cumsum(lengths_m)), 3)
    track = line(edges_m, limits_kmh, gradients)
    train = replace(TrainSpec().build(), davis_n=(2000, 0, 0))
    journey = drive(track, train)

    section = np.searchsorted(edges_m[1:-1], journey.position_m)
    assert (journey.speed_m_s * 3.6 <= limits_kmh[section] + 1e-6).all()
    assert (journey.wheel_force_n <= journey.max_force_n + 1).all()
    work_j = 2000 * edges_m[-1] + 124 * G * np.diff(edges_m) @ gradients
    assert journey.wheel_force_n @ journey.travel_m == pytest.approx(work_j, abs=1)
    drive_kw = journey.sample(step_s).power_kw - train.auxiliary_kw
    assert drive_kw.sum() * step_s * 1000 == pytest.approx(journey.drive_energy_j.sum(), abs=1)


@pytest.mark.parametrize("added_t", [-6, 5, 25])
def test_power_is_nearly_linear_in_added_mass(added_t):
    # Against the backward model of a train that is built heavier, at the same speeds
    track = line([0, 2000, 5000, 9000], [80, 120, 100], [12.0, -8, 3], stops=[Stop(5000)])
    steps = drive(track, TrainSpec(payload_t=10).build()).sample(1)
    gradient = track.gradient_permil[np.searchsorted([2000, 5000], steps.position_m, "right")]
    log = steps.time_s, steps.speed_kmh / 3.6, gradient, steps.electrified
    light, heavy = (
        follow(TrainSpec(payload_t=10 + more_t).build(), *log).sample(1) for more_t in (0, added_t)
    )
    extra_kw = heavy.power_kw - light.power_kw
    error_kw = added_t * light.power_kw_per_t - extra_kw
    # It is exact but where the force changes sign, or braking meets the drive's limit.
    assert np.mean(np.abs(error_kw) < 1e-6) > 0.95
    assert np.abs(error_kw).sum() < 0.05 * np.abs(extra_kw).sum()
    assert added_t * steps.power_kw_per_t.sum() == pytest.approx(extra_kw.sum(), rel=0.1)


def test_an_added_tonne_costs_its_height_without_losses():
    steps = drive(line([0, 3000], gradient=10.0), ideal()).sample(1)
    assert steps.power_kw_per_t.sum() == pytest.approx(G * 30)
