import json
import re

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from tests.systems.wayside import real_lines
from tests.systems.wayside.paper import PAPER

SMALL = {"search.population": 16, "search.generations": 3, "timetable.offsets": [0.45]}
NO_SUPERCAP = {"supercap_kwh": 0, "supercap_kw": 0}
EACH = {"storage.placement": "each", "design.sites": None}
PLACE_AND_TIME = r"at [\d,]+ m, between Station \d and Station \d, at \d\d:\d\d:\d\d"


@pytest.fixture(scope="module")
def problem():
    return ho.load_problem(PAPER)


def test_costs_and_payback_by_hand():
    prices = {"per_site": 20_000, "maintenance_fraction": 0.01, "discount_rate": 0}
    problem = ho.load_problem(PAPER, {f"costs.{key}": x for key, x in prices.items()})
    simulation, without = problem.simulate(), problem.baseline().metrics
    metrics, cycles = simulation.metrics, simulation.tables["sites"]["supercap_cycles_per_day"]
    investment = 2 * (20_000 + 8 * 500 + 1500 * 100)
    wear = 2 * 8 * 500 * max(365 * cycles.max() / 1e6, 1 / 15)
    peak_cut_kw = without["peak_demand_kw"] - metrics["peak_demand_kw"]
    net = 365 * 0.035 * metrics["saved_kwh_per_day"] + 12 * 8.03 * peak_cut_kw
    net -= wear + 0.01 * investment
    assert metrics["investment_cost"] == investment
    assert metrics["payback_days"] == pytest.approx(365 * investment / net)
    # Undiscounted, the first cells are in the investment and in the wear alike.
    gain = without["life_cycle_cost"] - metrics["life_cycle_cost"]
    assert gain == pytest.approx(20 * net - investment + 2 * 8 * 500)


def test_no_storage_saves_nothing_and_has_no_payback(problem):
    baseline = problem.baseline()
    assert baseline.design["sites"] == baseline.metrics["saved_kwh_per_day"] == 0
    assert baseline.metrics["payback_days"] is None


def test_a_design_does_not_depend_on_its_batch(problem):
    designs = problem.starting_designs().head(6)
    together = problem.metrics(designs)
    pd.testing.assert_frame_equal(problem.metrics(designs[::-1])[::-1], together, check_exact=True)


def test_the_search_starts_from_stage_1(problem):
    # Physically, 15 % of 17.1 kWh through 0.95 × 0.99, in three quarters of the capacity.
    expected_kwh = 0.15 * 17.1 / (0.95 * 0.99) / 0.75
    assert np.isclose(problem.starting_designs()["supercap_kwh"], expected_kwh).any()


@pytest.mark.parametrize(
    ("keys", "design", "numbers"),
    [
        ({}, {"sites": 2}, [1, 4]),
        ({}, {"sites": 2, "first_station": 3, "last_station": 2}, [2, 3]),
        ({"storage.stations": ["Station 2", 4]}, {"sites": 4}, [2, 4]),
        ({}, {"sites": 1}, [2]),
        ({}, {"sites": 3, "first_station": 2}, [2, 3, 4]),
        ({"storage.stations": [1, 4]}, {"sites": 2, "first_station": 2, "last_station": 3}, []),
        (EACH, {"station_1": 0, "station_2": 0}, [3, 4]),
    ],
)
def test_storage_stands_where_it_is_told(keys, design, numbers):
    sites = ho.load_problem(PAPER, keys).simulate(**design).tables["sites"]
    assert list(sites["number"]) == numbers


def test_repair_drops_token_stores_but_keeps_a_small_one_alone(problem):
    given = {"supercap_kwh": [8, 0.2], "supercap_kw": [1500, 30], "battery_kwh": [1, 0]}
    repaired = problem.repair(problem.checked(given | {"battery_kw": [5, 0]}, 2))
    assert list(repaired["battery_kwh"]) == [0, 0]
    assert list(repaired["supercap_kwh"]) == [8, 0.2]


@pytest.mark.parametrize("keys", [{}, EACH], ids=["spread", "each"])
def test_repairing_twice_changes_nothing_more(keys):
    problem = ho.load_problem(PAPER, keys)
    share = np.random.default_rng(1).random((500, problem.n_var)) ** 4
    once = problem.repaired(problem.xl + share * (problem.xu - problem.xl))
    np.testing.assert_array_equal(problem.repaired(once), once)


def test_a_rescue_needs_energy_and_power_in_the_same_store():
    problem = ho.load_problem(PAPER, {"battery.max_c_rate": 100})
    # 596.6 m at 15 km/h: 0.1 m/s² and 7,456 N through the drive, and 110 kW of auxiliaries.
    speed = 15 / 3.6
    need_kw = (38_000 + 7456) * speed / 0.813 / 1000 + 110
    moving_s = 596.6 / speed + speed / 0.2 + speed / 2.24
    need_kwh = ((380e3 * speed**2 / 2 + 7456 * 596.6) / 0.813 + 110e3 * moving_s) / 3.6e6

    def margin(kwh, kw):
        design = NO_SUPERCAP | {"battery_kwh": kwh, "battery_kw": kw, "charge_above_v": 100}
        return problem.simulate(**design, sites=1).metrics["rescue_margin"]

    # The rails lose up to 4 % on the way.
    assert 0.95 < margin(1000, 100) / (100 / need_kw) < 1
    assert 0.95 < margin(20, 2000) / (0.3 * 20 * 0.75 * 0.99 / need_kwh) < 1
    assert problem.simulate(sites=4).metrics["rescue_margin"] < 0.5


@pytest.mark.parametrize(
    "setting", ["network.conductor_mohm_per_km=170", "substations.resistance_mohm=100000"]
)
def test_a_collapse_is_placed_and_timed(cli, tmp_path, setting):
    outcome = cli("simulate", "wayside", "--set", setting, "--out", "weak")
    metrics = json.loads((tmp_path / "weak" / "metrics.json").read_text())
    assert outcome.status == 0
    assert not metrics["feasible"]
    assert re.search(
        r"the supply collapses to \d+ V at [\d,]+ m, .*, at \d\d:\d\d:\d\d", outcome.out
    )
    assert np.isfinite(pd.read_csv(tmp_path / "weak" / "trace.csv")).all(axis=None)


def test_a_search_of_a_collapsing_line_says_where(cli):
    settings = ["network.conductor_mohm_per_km=900", "search.population=8", "search.generations=1"]
    outcome = cli("run", "wayside", "--jobs", 1, *(f"--set={x}" for x in settings))
    assert outcome.status == 3
    assert re.search(PLACE_AND_TIME, " ".join((outcome.out + outcome.err).split()))


def test_check_draws_the_line(cli, tmp_path):
    outcome = cli("check", "wayside", "--out", "plots")
    assert "3 (one at each end and one every 895 m)" in outcome.out
    assert (tmp_path / "plots" / "line.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"substations.no_load_v": 750}, "the voltages should rise in this order"),
        ({"storage.stations": [9]}, "there is no station 9"),
        ({"storage.stations": ["Statoin 2"]}, "Station 2"),
        ({"model.step_s": 0.05, "timetable.whole_day": True}, "Raise model.step_s"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(ho.InputError, match=message):
        ho.load_problem(PAPER, keys)


@pytest.mark.filterwarnings("ignore:stations.csv")
@pytest.mark.parametrize(
    ("keys", "stations", "substations"), [(real_lines.yizhuang, 14, 12), (real_lines.nancy, 22, 8)]
)
def test_real_lines_get_storage_that_pays(public_data, tmp_path, keys, stations, substations):
    problem = ho.load_problem(PAPER, keys(public_data) | SMALL)
    assert len(problem.simulator.places.names) == stations
    assert len(problem.simulator.substations.names) == substations
    front = ho.optimize(problem, tmp_path / "run", jobs=1, progress=False).front
    sites = pd.read_csv(tmp_path / "run" / "sites.csv")
    best, without = front.loc[front["life_cycle_cost"].idxmin()], problem.baseline().metrics
    assert best["life_cycle_cost"] < without["life_cycle_cost"]
    assert 0 < best["saved_kwh_per_day"] < 1.1 * without["chopper_kwh_per_day"]
    assert len(sites) == best["sites"] and set(sites["supercap_kw"].round()) == {
        round(best["supercap_kw"])
    }
