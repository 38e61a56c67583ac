"""Files that release 0.2.0 wrote. If a test here fails, mend the code and not the folders.

`problems` has a format 2 file of each bundled problem, with the objectives that its default design
then had. `finished` and `interrupted` are runs of its multiple unit, and `study` is a small
`reproduce lib-ems` without its campaign. Their pictures and reports are left out.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hybridopt as ho

STORED = Path(__file__).with_name("format_2")
OBJECTIVES = json.loads((STORED / "problems" / "objectives.json").read_text(encoding="utf-8"))
QUIET = {"jobs": 1, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore:.*begun with another version")


@pytest.fixture
def stored(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_problem_file_gives_the_numbers_that_it_gave(name):
    problem = ho.load_problem(STORED / "problems" / name / "problem.toml")
    for case, then in OBJECTIVES[name].items():
        now = problem.cases.get(case, problem).metrics(pd.DataFrame(index=[0])).iloc[0]
        then = pd.Series(then, dtype=float)
        assert now[then.index].tolist() == pytest.approx(then.tolist(), rel=1e-9, nan_ok=True)


def test_a_finished_run_gives_its_tables_again(stored, cli):
    folder = stored("finished")
    assert cli("report", folder).status == 0
    for name in ("front", "shortlist", "bill", "cash_flow", "stress"):
        then, now = (pd.read_csv(x / f"{name}.csv") for x in (STORED / "finished", folder))
        pd.testing.assert_frame_equal(now[then.columns], then)
    bill = pd.read_csv(folder / "bill.csv")
    assert ho.open_run(folder).recommended()["investment_cost"] == pytest.approx(bill["cost"].sum())


def test_an_interrupted_run_is_resumed_and_repriced(stored, tmp_path, no_report):
    before = ho.open_run(folder := stored("interrupted"))
    kept = before.evaluations["life_cycle_cost"]
    assert (before.status, len(kept)) == ("interrupted", 16)
    run = ho.resume(folder, **QUIET)
    assert (run.status, len(run.evaluations)) == ("complete", 4 * 16)  # generations × population
    pd.testing.assert_series_equal(run.evaluations["life_cycle_cost"][: len(kept)], kept)
    price = run.record.problem["costs"]["fuel_per_l"]
    dear = ho.reprice(run, {"costs.fuel_per_l": 2 * price}, tmp_path / "dear", progress=False)
    pd.testing.assert_series_equal(dear.evaluations["cost_fuel"], 2 * run.evaluations["cost_fuel"])


def test_a_study_opens_and_is_reported(stored, cli):
    folder = stored("study")
    written = pd.read_csv(folder / "table.csv")
    assert ho.resume_study(folder).table["lcc_pu"].tolist() == pytest.approx(written["lcc_pu"])
    assert cli("report", folder).status == 0
