"""The stress tests, the installer's control and the costs of format 2."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.problem.margins import Conditions

QUICK = {"timetable": {"headway_s": 300, "offsets": [0.45]}}
HIGHER, LOWER = "supply 2 % higher", "supply 2 % lower"
LARGE = {"supercap_kwh": 15, "supercap_kw": 3000, "sites": 4}


def load(keys=()):
    return ho.load_problem("wayside", QUICK | dict(keys))


def stress(problem, **design):
    return problem.simulate(**design).tables["stress"].set_index("test")


@pytest.mark.parametrize(("factor", "lag_v"), [(1.02, 3.25), (0.98, -3.25), (1.002, 1.3)])
def test_a_drifted_supply_is_another_line_whose_thresholds_lag(factor, lag_v):
    drifted = load().under(Conditions(supply_voltage=factor)).metrics({"sites": 2})
    other = load({"substations.no_load_v": 650 * factor})
    built = other.metrics({"charge_above_v": 18 - lag_v, "discharge_below_v": lag_v - 8})
    for name in ("energy_kwh_per_day", "saved_kwh_per_day", "min_voltage_v"):
        assert drifted[name][0] == pytest.approx(built[name][0], rel=1e-6)


def test_worn_stores_are_smaller_ones_and_more_demand_is_bought():
    problem = load()
    worn = problem.under(Conditions(worn=True)).metrics({"supercap_kwh": 5})
    smaller = problem.metrics({"supercap_kwh": 4})
    assert worn.saved_kwh_per_day[0] == pytest.approx(smaller.saved_kwh_per_day[0])
    more = problem.under(Conditions(demand=1.05)).simulate().trace.demand_kw
    plain = problem.simulate().trace.demand_kw
    assert more.max() == pytest.approx(1.05 * plain.max(), rel=0.005)


def test_fixed_thresholds_lose_the_saving_and_tracking_ones_keep_it():
    fixed = load({"storage.tracks_supply": False})
    table = stress(fixed)
    assert not table.passes[HIGHER] and "in place of" in table.reason[HIGHER]
    assert fixed.simulate().metrics["reason"] == "misses margins"
    assert stress(load()).passes.all() and load().simulate().metrics["feasible"]


def test_thresholds_at_the_edge_of_the_no_load_voltage_fail():
    # A lag of 3.25 V takes the discharge from 2 V above the supply to below it.
    edge = {"supercap_kwh": 16, "supercap_kw": 2800, "sites": 1}
    edge |= {"charge_above_v": 12, "discharge_below_v": -2}
    assert "follow the supply exactly" in stress(load(), **edge).reason[HIGHER]
    assert stress(load({"storage.tracking_error": 0}), **edge).passes.all()


def test_a_design_does_not_fail_because_the_line_does():
    # Without storage the line has nothing to spare, so a lower supply cuts too much.
    cut = load({"network.max_unmet_fraction": 1}).baseline().metrics["unmet_kwh_per_day"]
    problem = load({"network.max_unmet_fraction": 1.1 * cut / load().simulator.drawn_kwh})
    small = {"supercap_kwh": 1, "supercap_kw": 100}
    table = stress(problem, **small)
    assert table.passes[LOWER] and not table.baseline_passes[LOWER]
    assert problem.simulate(**small).metrics["feasible"]
    assert problem.baseline().metrics["feasible"]


def test_where_the_line_needs_storage_the_supply_must_hold():
    design = LARGE | {"discharge_below_v": 20}
    lowest_v = load().metrics(design).min_voltage_v[0]
    problem = load({"limits.min_voltage_v.min": lowest_v - 1})
    assert not problem.baseline().metrics["feasible"]
    table = stress(problem, **design)
    assert table.passes["plain duty"] and not table.passes[LOWER]
    assert "Station" in table.reason[LOWER] and "headway 300 s" in table.reason[LOWER]
    assert problem.simulate(**design).metrics["reason"] == "misses margins"


def test_hard_cases_take_a_sample_and_no_design_depends_on_its_batch():
    problem = ho.load_problem("wayside")
    for case in problem.hard_cases:  # 156 of the day's 258 departures are 300 s apart
        assert list(case.simulator.scenes.headway_s) == [300] * 2
    designs = pd.DataFrame({"charge_above_v": [10, 20, 12], "discharge_below_v": [0, -10, -2]})
    together = problem.metrics(designs)
    assert list(together.feasible) == [False, True, False]
    pd.testing.assert_frame_equal(problem.metrics(designs[::-1])[::-1], together, check_exact=True)


def test_where_the_sample_is_too_close_to_call_the_whole_day_decides():
    # These stores discharge just above the supply, and so lose about a tenth to the lag.
    problem = ho.load_problem("wayside")
    sizes = {"supercap_kwh": np.repeat([9, 13, 21], 2), "supercap_kw": np.repeat([2600, 3700], 3)}
    place = {"sites": 1, "first_station": 2, "last_station": 2}
    control = {"charge_above_v": 15, "discharge_below_v": [-4, -5] * 3}
    table = pd.DataFrame(sizes | place | control)
    designs, higher = problem.checked(table.to_dict("list"), len(table)), problem.hard_cases[0]
    day = problem.under(higher.conditions)
    by_sample, by_day = (x.stress_miss(designs, x.operate(designs)) == 0 for x in (higher, day))
    assert (by_sample & ~by_day).any() and (by_day & ~by_sample).any()
    assert list(problem.metrics(table).feasible) == list(by_day)


def test_of_departures_the_sample_is_the_busiest_hour():
    times = ["06:00", "09:10", "09:30", "10:05", "15:00"]
    table = pd.DataFrame({"departure": times, "direction": ["out", "out", "back", "out", "back"]})
    sample = ho.load_problem("wayside", {"timetable.file": table}).hard_cases[0].simulator
    assert (sample.scenes.clock_s[0], sample.scenes.first[-1]) == (9 * 3600 + 600, 3600)


def test_the_table_of_settings_keeps_the_dead_band():
    problem = load()
    simulation = problem.simulate(charge_above_v=12, discharge_below_v=-8)
    sites = simulation.tables["sites"]
    assert list(sites.station) == ["Station 1", "Station 4"]
    volts = ["full_discharge_v", "no_load_v", "discharge_v", "charge_v", "full_charge_v"]
    assert list(sites.loc[0, volts]) == [647, 650, 652, 662, 667]
    assert "10 V apart" in problem.cautions(simulation)[0]
    share = np.random.default_rng(1).random((300, problem.n_var)) ** 3
    once = problem.repaired(problem.xl + share * (problem.xu - problem.xl))
    designs = problem.decode(once)
    assert (designs["charge_above_v"] + designs["discharge_below_v"]).min() == 10
    np.testing.assert_array_equal(problem.repaired(once), once)


def test_converters_wear_out():
    lasting, wearing = (
        load({"storage.converter_years": x}).simulate().metrics["life_cycle_cost"]
        for x in (False, 15)
    )
    assert wearing - lasting == pytest.approx(3000 * 315 * (1.025**-15 - 10 / 15 * 1.025**-20))


def test_standby_losses_go_on_when_no_train_runs():
    keys = {"costs.days_per_year": 250, "costs.discount_rate": 0}
    some, every = (
        load(keys | {"storage.standby_all_year": x}).simulate().metrics["cost_energy"]
        for x in (False, True)
    )
    assert every - some == pytest.approx(20 * 115 * 24 * 0.005 * 3000 * 0.08)


def test_the_stations_are_named_as_the_cap():
    problem = load()
    assert problem.caps(problem.design | {"sites": 4})["sites"] == "the line has 4 stations"
    assert "sites" not in problem.caps(problem.design)
    two = load({"storage.stations": [1, 3]})
    assert "storage.stations names 2" in two.caps(two.design)["sites"]
