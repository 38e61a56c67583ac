"""A repriced run, against the same designs simulated afresh at the new prices."""

import shutil

import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.campaign.run import drift
from hybridopt.problem.assessment import GIVEN_UP
from hybridopt.problem.robust import RobustProblem
from tests.campaign.toys import Bank

SMALL = {"search.population": 8, "search.generations": 3, "search.seeds": [1, 2]}
NEW = {"costs.discount_rate": 0.09, "costs.items.shed": {"price": 5000, "life_years": 10}}


def assert_as_simulated(run, problem):
    rows = run.evaluations
    fresh = problem.metrics(rows)
    assert list(rows.feasible) == list(fresh.feasible)
    whole = ~rows.reason.str.contains(GIVEN_UP)
    rows, fresh, numbers = rows[whole], fresh[whole], list(problem.metric_info)
    pd.testing.assert_frame_equal(rows[numbers], fresh[numbers], check_dtype=False, rtol=1e-12)
    for name, case in (problem.cases or {"base": problem}).items():
        assert run.record.cases[name].baseline.metrics == case.baseline().metrics


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("system", "keys"),
    [
        ("multiple-unit", {"cases": {"battery.chemistry": ["LTO", "NMC"]}}),
        ("multiple-unit", {"robust": {"mission.hours_per_day": [10, 18]}}),
        ("microgrid", {}),
        ("locomotive", {}),
        ("wayside", {"search.seeds": [1], "search.generations": 2, "search.population": 4}),
    ],
)
def test_it_gives_the_new_prices_results_with_no_new_simulation(
    system, keys, search, tmp_path, monkeypatch
):
    # Designs that were dropped before their last scenario are simulated again: see test_robust.py.
    monkeypatch.setattr(RobustProblem, "giving_up_early", lambda self: self)
    old = search(ho.load_problem(system, SMALL | keys))
    monkeypatch.setattr(drift, "CHECK_SECONDS", 0.0)
    with monkeypatch.context() as patch:
        patch.setattr("hybridopt.campaign.run.repricing.assess", None)
        run = ho.reprice(old, NEW, tmp_path / "new", progress=False)
        again = ho.reprice(run, {"costs.years": 12}, tmp_path / "again", progress=False)
    designs = ["case", "seed", "generation", *old.record.variables]
    pd.testing.assert_frame_equal(run.evaluations[designs], old.evaluations[designs])
    assert_as_simulated(again, ho.load_problem(system, keys | NEW | {"costs.years": 12}))
    assert again.record.repriced.run == "run"


def test_the_command_reports_that_the_search_was_at_the_old_prices(cli, search, tmp_path):
    old = search(ho.load_problem("multiple-unit", SMALL))
    shutil.rmtree(old.folder / "simulations")  # as in a run of release 0.1.0
    done = cli("reprice", old.folder, "--set", "costs.fuel_per_l=3", "--out", "dear")
    assert done.status == 0
    for text in (done.out, (tmp_path / "dear/report.html").read_text(encoding="utf-8")):
        assert "The search was made at the old prices" in " ".join(text.split())
    run = ho.open_run(tmp_path / "dear")
    assert_as_simulated(run, ho.load_problem("multiple-unit", {"costs.fuel_per_l": 3}))
    assert "other prices" in cli("resume", "dear", "--generations", 9).err
    assert "holds a run" in cli("reprice", "run", "--set", "costs.years=9", "--out", "dear").err


def test_what_is_not_a_mere_price_is_refused(search, interrupt, tmp_path, monkeypatch):
    def refusal(run, keys):
        with pytest.raises(ho.InputError) as caught:
            ho.reprice(run.folder, keys, tmp_path / "new", progress=False)
        assert not (tmp_path / "new").exists()
        return str(caught.value)

    problem = ho.load_problem("multiple-unit", SMALL)
    old = search(problem)
    assert "battery.chemistry is not a price" in refusal(old, {"battery.chemistry": "NMC"})
    assert "Did you mean 'fuel_per_l'" in refusal(old, {"costs.fuel_per_litre": 2})
    assert "no price is given" in refusal(old, {})
    assert "is not finished" in refusal(interrupt(problem, 1, "cut"), NEW)
    assert "has no [costs]" in refusal(search(Bank(), "bank"), NEW)
    assert ho.load_problem("multiple-unit", {"ems.strategy": "dp-cost"}).changes_operation(
        "costs.x"
    )
    monkeypatch.setattr(type(problem), "changes_operation", lambda *_: True)
    assert "changes the operation" in refusal(old, NEW)
