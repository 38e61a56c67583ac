"""Staged sets, starts that take time, the stress tests and the baseline. Figures are by hand."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho

BARE = {"battery_cells": 0, "supercap_cells": 0}
# A straight curve for every size: 0.02 L/h for each kW of rating, and 0.25 L/kWh.
STRAIGHT = {
    **{"diesel.curve_rated_kw": 100, "diesel.curve_scaling": "proportional"},
    **{"diesel.curve_loads": [0, 1], "diesel.curve_l_per_h": [2, 27]},
}
# An hour: idling, a move that needs one 300 kW set and then two, and idling.
MOVE_KW = np.repeat([10.0, 200.0, 500.0, 10.0], [600, 400, 200, 2400])
STAGED = BARE | {"diesel_kw": 300, "gensets": 2, "auxiliary_kw": 20, "idle_stop_s": 60}


@pytest.fixture(scope="module")
def on(mission):
    def load(power_kw, keys=(), step_s=1.0):
        return ho.load_problem(
            "locomotive", {"mission.file": mission(power_kw, step_s), **dict(keys)}
        )

    return load


@pytest.mark.parametrize("step_s", [1, 20])
def test_a_move_on_staged_sets(on, step_s):
    run = on(MOVE_KW[::step_s], STRAIGHT, step_s).simulate(**STAGED)
    # The first set gives power from 615 s. The second does from 1,015 s, and is kept to its 300 s.
    # The first goes 60 s after the move, but not before the second.
    set_s, auxiliary_s = (1300 - 615) + (1300 - 1015), 615 + (3600 - 1300)
    waited_kj = 15 * (200 - 20) + 15 * (500 - 300)
    litres = 0.02 * (300 * set_s + 20 * auxiliary_s + waited_kj) + 0.25 * MOVE_KW.sum()
    expected = {
        "fuel_l_per_day": 12 * litres / 3600,
        "diesel_hours_per_day": 12 * set_s / 2 / 3600,
        "auxiliary_hours_per_day": 12 * auxiliary_s / 3600,
        "diesel_starts_per_day": 12 * 4,
        "waiting_min_per_day": 12 * 15 * (180 / 200 + 200 / 500) / 60,
        "investment_cost": 3 * 14_500 + 280 * 620,
        "volume_m3": 0.03 * 623,
    }
    assert {name: run.metrics[name] for name in expected} == pytest.approx(expected)
    trace = run.trace
    np.testing.assert_allclose(trace.diesel_kw + trace.waiting_kw, trace.demand_kw)
    assert run.metrics["feasible"] and trace.sets_running.max() == pytest.approx(2)


def test_starts_waiting_and_overhauls_are_paid_for(on):
    keys = {"costs.discount_rate": 0, "costs.diesel_per_start": 2, "costs.waiting_per_hour": 90}
    m = on(MOVE_KW, keys).simulate(**STAGED).metrics
    days = 30 * 365
    assert m["cost_maintenance"] == pytest.approx(days * 48 * 2)
    assert m["cost_waiting"] == pytest.approx(days * 3.9 / 60 * 90)
    # Half of each set's price for every 20,000 h. Salvage credits the overhaul that a new set has.
    lives = days * np.array([m["diesel_hours_per_day"], m["auxiliary_hours_per_day"]]) / 20_000
    worn = (lives - 1) @ [2 * 98_500, 20_100] / 2
    assert m["cost_replacements"] + m["cost_salvage"] == pytest.approx(worn)


def test_a_hybrid_waits_for_its_start_too(on):
    keys = {"battery.initial_soc": 1.0, "margins.required": False}
    run = on(np.repeat([0.0, 400.0], [10, 50]), keys).simulate(diesel_kw=100, battery_cells=1000)
    assert list(run.trace.diesel_kw[24:26]) == [0, 100]
    assert run.trace.waiting_kw.sum() == pytest.approx(15 * (400 - 324))
    assert run.metrics["waiting_min_per_day"] == pytest.approx(12 * 60 * 15 * 76 / 400 / 60)
    assert run.metrics["violation_power"] == 0


def test_worn_cells_must_meet_a_higher_peak_alone(on):
    problem = on(MOVE_KW)
    cells = 2026  # 500 kW × 1.05 / (324 W × 0.8) = 2,025.5
    results = problem.metrics(pd.DataFrame({"battery_cells": [cells - 1, cells]}))
    assert list(results.feasible) == [False, True]
    assert problem.fewest_cells(80)["battery_cells"] == cells
    # 1,500 cells give 486 kW. The diesel happens to be running at the peak.
    stress = problem.simulate(battery_cells=1500, diesel_kw=200).tables["stress"].set_index("test")
    assert list(stress.index[~stress.passes]) == [
        *("a peak while the engine rests", "all at once", "one engine out")
    ]
    assert stress.reason["a peak while the engine rests"] == (
        "on mission mission, from 1,000 s: up to 14 kW is not met, for 60 s in all"
    )


def test_the_baseline_passes_the_same_tests_and_no_listed_design_beats_it(on):
    problem = on(MOVE_KW)
    rival, names = problem.baseline(), ["diesel_kw", "gensets", "auxiliary_kw", "idle_stop_s"]
    grid = pd.MultiIndex.from_product([problem.variables[n].values() for n in names], names=names)
    results = problem.metrics(grid.to_frame(index=False).assign(**BARE))
    assert results.life_cycle_saving[results.feasible].max() == pytest.approx(0, abs=1e-6)
    assert rival.design["diesel_kw"] * rival.design["gensets"] >= 525
    assert problem.simulate(**rival.design).metrics == rival.metrics
    assert problem.starting_designs().iloc[0][names].to_dict().items() <= rival.design.items()
    assert problem.plain_baseline().metrics["life_cycle_saving"] < 0


def test_the_baseline_follows_prices_limits_and_tests_of_ones_own(on):
    problem = on(MOVE_KW)
    dear = problem.with_costs(problem.spec.costs.model_copy(update={"diesel_fixed": 1e8}))
    assert (dear.baseline().design["gensets"], dear.baseline().design["auxiliary_kw"]) == (1, 0)
    assert dear.baseline() == on(MOVE_KW, {"costs.diesel_fixed": 1e8}).baseline()
    assert problem.baseline().metrics["waiting_min_per_day"] > 1
    assert on(MOVE_KW, {"limits.waiting_min_per_day.max": 1}).baseline().metrics["feasible"]
    spare = on(MOVE_KW, {"margins.tests.broken.engines_out": 1}).baseline()
    assert (spare.design["gensets"] - 1) * spare.design["diesel_kw"] >= 500
    assert spare.metrics["feasible"]


def test_one_baseline_serves_every_scenario(mission):
    files = [mission(MOVE_KW), mission(2 * MOVE_KW)]
    problem = ho.load_problem("locomotive", {"robust.mission.file": files})
    rival = problem.baseline()
    assert rival.design["diesel_kw"] * rival.design["gensets"] >= 1050
    assert rival.metrics["feasible"] and problem.plain_baseline().design["diesel_kw"] == 1050
    assert problem.simulate(**rival.design).metrics["life_cycle_saving"] == pytest.approx(0)


@pytest.mark.usefixtures("no_report")
def test_the_search_may_say_do_not_hybridise(on, tmp_path):
    problem = on(MOVE_KW, {"search.population": 24, "search.generations": 3})
    best = ho.optimize(problem, out=tmp_path / "run", jobs=1).best("life_cycle_cost")
    assert (best.battery_cells, best.life_cycle_saving) == (0, pytest.approx(0))


def test_the_conventional_baseline_can_still_be_chosen(on):
    problem = on(MOVE_KW, STRAIGHT | {"baseline.kind": "conventional"})
    assert "gensets" not in problem.domain and problem.plain_baseline() is None
    litres = 12 * (0.02 * 1000 + 0.25 * MOVE_KW.mean())
    assert problem.baseline().metrics["fuel_l_per_day"] == pytest.approx(litres)


def test_designs_that_pass_serve_unseen_missions_with_worn_cells():
    problem = ho.load_problem("locomotive")
    designs = pd.DataFrame([problem.baseline().design, problem.design | problem.fewest_cells(80)])
    assert problem.metrics(designs).feasible.all()
    worn = {"battery.state_of_health": 0.8, "margins.required": False}
    for seed in (2, 3):
        unseen = ho.load_problem("locomotive", worn | {"mission.seed": seed})
        assert unseen.metrics(designs).feasible.all()
