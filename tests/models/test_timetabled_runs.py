"""Running to a timetable, against closed forms and a dynamic program of the test's own."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import hybridopt as ho
from hybridopt.inputs.rail.trains import TrainSpec
from hybridopt.models.driving import drive
from hybridopt.models.schedule import journeys
from hybridopt.models.train import Stop
from tests.models.test_train_model import G, ideal, line

EDGES_M, LIMITS_KMH = [0, 800, 1500, 2200, 3000], [80, 80, 50, 80]
ROUTE = pd.DataFrame(
    {
        "position_m": [0, 2000, 4000, 5000],
        "speed_limit_kmh": 72,
        "gradient_permille": 0,
        "station": ["A", "B", "C", "D"],
    }
)
# As `ideal`, it needs 30 s more than 1 s for each 20 m: 130, 130 and 80 s.
TRAIN = {"mass_t": 100, "rotating_mass_factor": 1, "max_force_kn": 100, "max_power_kw": 1e6}
TRAIN |= {"davis_a_n": 0, "davis_b_n_per_kmh": 0, "davis_c_n_per_kmh2": 0}


def least_energy_j(gradients, regeneration, time_s):
    """Any change of speed in each 50 m is tried, for the default train with no length.

    The time is held by a multiplier. The dual's maximum bounds every run on this grid from below.
    """
    way_m, speed = 50.0, np.sqrt(np.linspace(0, (80 / 3.6) ** 2, 500))
    first, last = speed[:, None], speed
    mean, rate = np.sqrt((first**2 + last**2) / 2), (last**2 - first**2) / (2 * way_m)
    most_n = np.minimum(130e3, 1450e3 / np.maximum(mean, 1e-9))
    level_n = 124e3 * 1.08 * rate + 124 * (15 + 0.36 * mean) + 0.45 * (3.6 * mean) ** 2
    span_s = 2 * way_m / np.maximum(first + last, 1e-9)
    energies_j = []
    for gradient, limit_kmh in zip(gradients, LIMITS_KMH, strict=True):
        force_n = level_n + 124 * G * gradient
        bus_n = np.maximum(force_n / 0.9, 0.9 * np.maximum(force_n, -regeneration * most_n))
        allowed = (force_n <= most_n) & (rate >= -0.5)
        allowed &= 3.6 * np.maximum(first, last) <= limit_kmh + 1e-9
        energies_j.append(np.where(allowed, way_m * bus_n, np.inf))

    def dual_j(log_price):
        price_w, least_j = np.exp(log_price), np.where(speed == 0, 0, np.inf)
        for energy_j, length_m in zip(energies_j, np.diff(EDGES_M), strict=True):
            cost_j = energy_j + price_w * span_s
            for _ in range(round(length_m / way_m)):
                least_j = (least_j[:, None] + cost_j).min(axis=0)
        return least_j[0] - price_w * time_s

    found = minimize_scalar(lambda x: -dual_j(x), bounds=(7, 16), options={"xatol": 0.05})
    return -found.fun


@pytest.mark.parametrize(
    ("gradients", "regeneration", "slack"),
    [
        ([0, 0, 0, 0], 1, 0.1),
        ([0, 15, -20, 3], 1, 0.05),
        ([-10, 25, 0, 8], 0.3, 0.5),
        ([5, -12, 10, 0], 0, 0.15),
    ],
)
def test_the_run_is_near_the_least_energy(gradients, regeneration, slack):
    track = line(EDGES_M, LIMITS_KMH, np.array(gradients, float))
    train = TrainSpec(length_m=0, regeneration=regeneration).build()
    flat_out, (run,) = drive(track, train), journeys(track, train, slack=slack)
    time_s = (1 + slack) * flat_out.running_time_s
    assert run.running_time_s == pytest.approx(time_s, abs=1e-3)
    least_j = least_energy_j(gradients, regeneration, time_s)
    assert run.drive_energy_j.sum() == pytest.approx(least_j, rel=0.05)
    assert flat_out.drive_energy_j.sum() > 1.1 * least_j
    assert (run.speed_m_s <= flat_out.speed_m_s + 1e-9).all()
    assert (run.wheel_force_n <= run.max_force_n + 1e-3).all()
    assert (np.diff(run.speed_m_s) / np.diff(run.time_s)).min() >= -0.5 - 1e-6


@pytest.mark.parametrize("efficiency", [0.8, 1])
def test_without_resistance_the_train_holds_the_lowest_speed_that_is_on_time(efficiency):
    # 2000 / v + v / 2a + v / 2b = 215 s at v = 10 m/s
    (run,) = journeys(line([0, 2000]), ideal(drive_efficiency=efficiency), slack=215 / 130 - 1)
    assert run.running_time_s == pytest.approx(215)
    assert run.speed_m_s.max() == pytest.approx(10, rel=0.02)


def test_on_the_level_it_powers_coasts_and_brakes_once_each():
    # The optimal order of Albrecht et al. (2016). Switching to and fro would wear a design.
    (run,) = journeys(line([0, 9000], 120), TrainSpec().build(), slack=0.1, dwell_s=0)
    phase = np.sign(np.round(run.wheel_force_n / 1000))
    assert phase[np.append(True, np.diff(phase) != 0)].tolist() == [1, 0, -1]


def test_no_slack_is_flat_out_to_the_bit():
    track, train = line(EDGES_M, LIMITS_KMH, 4.0, stops=[Stop(900)]), TrainSpec().build()
    for slack in (None, 0):
        for back, run in enumerate(journeys(track, train, back=True, slack=slack)):
            assert np.array_equal(run.time_s, drive(track, train, reverse=bool(back)).time_s)


def standing_s(table):
    """When the train arrives at each stop, and when it leaves."""
    times = table[table.stop != ""].groupby("stop", sort=False).time_s
    return np.column_stack([times.min(), times.max() + 1])


@pytest.mark.parametrize(
    "times",
    [
        {"departure_s": [100, 280, None, 625]},
        {"departure": pd.to_timedelta([0, 180, None, 525], unit="s")},
        {"Departure": ["23:59", "00:02", "-", "00:07:45"]},
        {"departure": ["7:00", "7:03", "", "7:20"], "arrival": ["6:50", "7:02:30", "", "7:08:45"]},
    ],
)
def test_departures_are_kept_and_stops_between_share_the_slack(times):
    # From B, 345 s less a dwell are 1.5 times the 130 + 80 s of a flat-out run.
    expected_s = np.array([[150, 180], [375, 405], [525, 555]])
    for route in (ROUTE, ROUTE.rename(columns={"speed_limit_kmh": "speed_kmh"})):
        table = ho.mission(route.assign(**times), TRAIN)
        assert standing_s(table) == pytest.approx(expected_s, abs=1)


def test_the_way_back_takes_as_long():
    table = ho.mission(ROUTE.assign(departure_s=[0, 180, None, 525]), TRAIN, round_trip=True)
    assert len(table) == 2 * 555


def test_slack_or_a_key_sets_the_times_aside():
    route, flat_out = ROUTE.assign(departure_s=[0, 1, 2, 3]), ho.mission(ROUTE, TRAIN)
    with pytest.warns(ho.InputWarning, match="times are not used"):
        assert len(ho.mission(route, TRAIN, slack=0.1)) == pytest.approx(1.1 * 340 + 90, abs=1)
    with pytest.warns(ho.InputWarning, match="not used: 'departure_s'"):
        assert ho.mission(route, TRAIN, overrides={"line.timed": False}).equals(flat_out)


@pytest.mark.parametrize(
    ("departures", "message"),
    [
        ([0, 180, 328, 600], "from B to C: the timetable lacks 12.0 s"),
        ([0, 180, None, 400], "from B to D: the timetable lacks 20.0 s"),
        ([0, 180, 170, 600], "row 3: the time goes back by 10 s"),
        ([0, 180, 400, None], "row 4: no departure"),
    ],
)
def test_an_impossible_timetable_names_its_fault(departures, message):
    with pytest.raises(ho.InputError, match=message):
        ho.mission(ROUTE.assign(departure_s=departures), TRAIN)


def test_minutes_and_seconds_taken_for_hours_are_doubted():
    with pytest.warns(ho.InputWarning, match="from A to D: .* makes the train crawl"):
        ho.mission(ROUTE.assign(departure=["0:00", "", "", "8:45"]), TRAIN)


@pytest.mark.parametrize("seed", range(6))
def test_any_line_is_run_on_time(seed):
    random = np.random.default_rng(seed)
    edges_m = np.append(0, np.cumsum(random.uniform(2, 700, 6)))
    limits, gradients = random.uniform(20, 140, 6), random.uniform(-40, 40, 6)
    track = line(edges_m, limits, gradients, stops=[Stop(edges_m[1])])
    train = TrainSpec(regeneration=seed % 3 / 2, max_power_kw=random.uniform(300, 3000)).build()
    (flat_out,), slack = journeys(track, train), 10 ** random.uniform(-3, 0)
    (run,) = journeys(track, train, slack=slack)
    assert run.running_time_s == pytest.approx((1 + slack) * flat_out.running_time_s, abs=0.01)
    assert run.drive_energy_j.sum() < flat_out.drive_energy_j.sum()
