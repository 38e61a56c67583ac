"""What saves time must change no result. Each shortcut is held to the long way."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.campaign.run import drift
from hybridopt.campaign.search.legs import evaluate
from hybridopt.problem.assessment import GIVEN_UP
from hybridopt.systems.locomotive.coasting import SurePower
from hybridopt.systems.locomotive.problem import LocomotiveProblem


def random_rows(problem, count):
    share = np.random.default_rng(1).random((count, problem.n_var)) ** 2
    return problem.repaired(problem.xl + share * (problem.xu - problem.xl))


@pytest.fixture(scope="module")
def five_missions(mission, shunting_kw):
    """The third has the highest peak, and the fifth needs the most energy."""
    powers = [0.9 * shunting_kw[start : start + 900] for start in (0, 300, 600)]
    powers = [*powers[:2], shunting_kw[:800], powers[2], np.full(1500, 300.0)]
    return {"mission.file": [mission(kw) for kw in powers], "mission.hours_per_day": 6}


@pytest.mark.parametrize(
    ("keys", "step_s"),
    [
        ({}, 1.0),
        ({"diesel.start_s": 0, "ems.stop_soc": 1.0, "supercap.rest_soc": 0.7}, 1.0),
        ({"ems.min_on_s": 0, "ems.min_off_s": 130, "ems.start_soc": 0.22}, 0.7),
        ({"ems.min_on_s": 5, "battery.initial_soc": 1.0, "battery.state_of_health": 0.8}, 20.0),
        ({"battery.chemistry": "LTO", "ems.start_soc": 0.3, "ems.stop_soc": 0.6}, 2.0),
    ],
)
def test_coasting_changes_no_bit_of_any_result(mission, shunting_kw, keys, step_s):
    noisy_kw = shunting_kw + np.random.default_rng(2).normal(0, 20, len(shunting_kw))
    files = [mission(kw, step_s) for kw in (np.tile(shunting_kw, 2), noisy_kw, np.full(50, 30.0))]
    problem = ho.load_problem("locomotive", {"mission.file": files} | keys)
    designs, missions = problem.decode(random_rows(problem, 150)), [*problem.duty.missions.values()]
    for simulator in (problem.simulator, problem.hard_cases[0].simulator):
        together = simulator.run(designs, missions)
        # Among others, a design may be made to take full steps. Alone, it coasts wherever it can.
        alone = [
            simulator.run({name: x[row : row + 1] for name, x in designs.items()}, missions)
            for row in range(60)
        ]
        simulator.sure_power = SurePower(1.0, -1.0)  # so that no step is calm
        in_full = simulator.run(designs, missions)
        assert 0 < np.count_nonzero(in_full["unmet_kwh"][0]) < 150
        for name, values in in_full.items():
            np.testing.assert_array_equal(together[name], values, name)
            np.testing.assert_array_equal(np.hstack([x[name] for x in alone]), values[:, :60], name)


def test_missions_of_different_steps_give_together_what_they_give_apart(mission, shunting_kw):
    files = [mission(shunting_kw[start:], s) for start, s in ((0, 2), (100, 1), (500, 2))]
    problem = ho.load_problem("locomotive", {"mission.file": files})
    designs, missions = problem.decode(random_rows(problem, 70)), [*problem.duty.missions.values()]
    designs["battery_cells"][:5] = designs["supercap_cells"][:5] = 0
    apart = [problem.simulator.run(designs, [one]) for one in missions]
    for name, values in problem.simulator.run(designs, missions).items():
        np.testing.assert_array_equal(values, np.vstack([x[name] for x in apart]), name)


def test_the_coarse_screen_changes_no_verdict(mission, shunting_kw):
    problem = ho.load_problem("locomotive", {"mission.file": mission(shunting_kw[3:])})
    designs = problem.decode(random_rows(problem, 400))
    screened = problem.hard_cases[0]
    exact = problem.under(screened.conditions)
    misses = [case.stress_miss(designs, case.operate(designs)) for case in (screened, exact)]
    assert screened.screen and 50 < np.count_nonzero(misses[1]) < 350
    np.testing.assert_array_equal(*misses)


@pytest.mark.parametrize(
    "keys", [{}, {"margins.required": False}, {"robust.battery.state_of_health": [1.0, 0.9]}]
)
def test_giving_up_changes_no_verdict_and_no_other_result(five_missions, keys):
    problem = ho.load_problem("locomotive", five_missions | keys)
    X = random_rows(problem, 300)
    whole, hasty = (pd.DataFrame(evaluate(problem, X, graded).results) for graded in (True, False))
    given_up = hasty.reason.str.contains(GIVEN_UP)
    assert min(given_up.sum(), whole.feasible.sum()) > 5
    pd.testing.assert_frame_equal(hasty[~given_up], whole[~given_up], check_exact=True)
    assert not (whole.feasible | hasty.feasible)[given_up].any()
    if "robust.battery.state_of_health" in keys:
        # A robust search drops a design at whichever scenario it fails, and keeps no metric of it.
        assert given_up.equals(~whole.feasible)
        assert hasty.loc[given_up, list(problem.metric_info)].isna().all(axis=None)
        return
    assert (~whole.feasible & ~given_up).sum() > 5
    assert hasty.reason[given_up].str.contains("on mission-3").all()
    # What is reported of such a design is right, and what is not known has no value.
    assert hasty.life_cycle_cost[given_up].isna().all() and hasty.investment_cost.notna().all()
    metrics = list(problem.metric_info)
    assert (hasty[metrics].eq(whole[metrics]) | hasty[metrics].isna()).all(axis=None)
    assert (hasty.violation_power <= whole.violation_power).all()


@pytest.mark.usefixtures("no_report")
def test_a_search_that_gives_up_takes_the_same_path(five_missions, tmp_path, monkeypatch):
    keys = five_missions | {"search.population": 16, "search.generations": 8}
    problem = ho.load_problem("locomotive", keys | {"limits.fuel_l_per_day.max": 400})
    hasty = ho.optimize(problem, tmp_path / "hasty", jobs=1, progress=False)
    monkeypatch.setattr(LocomotiveProblem, "giving_up_early", lambda self: self)
    whole = ho.optimize(problem, tmp_path / "whole", jobs=1, progress=False)
    assert hasty.evaluations.reason.str.contains(GIVEN_UP).any()
    path = [*problem.variables, "feasible"]
    pd.testing.assert_frame_equal(hasty.evaluations[path], whole.evaluations[path])
    pd.testing.assert_frame_equal(hasty.front, whole.front, check_categorical=False)
    assert drift.changed_results(hasty.store, {hasty.cases[0]: problem}) == ""
