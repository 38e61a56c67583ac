"""Files that release 0.1.0 wrote. If a test here fails, mend the code and not the folders.

`unit` is a multiple unit with two cases, two scenarios and two seeds, interrupted in the middle of
its searches. `bank` is a finished run of toys.Bank. `study` is a small `reproduce lib-ems`, without
its campaign. Their pictures and reports are left out. `problems` has a problem file of each system.
"""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import hybridopt as ho
from tests.campaign.toys import Bank

STORED = Path(__file__).with_name("format_1")


@pytest.fixture
def stored(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


@pytest.mark.parametrize("name", ["unit", "bank"])
def test_every_stored_evaluation_is_read(name):
    plain = pd.read_parquet(STORED / name / "evaluations")
    plain = plain.sort_values(["case", "seed"], kind="stable", ignore_index=True)
    read = ho.open_run(STORED / name).evaluations[plain.columns]
    pd.testing.assert_frame_equal(read, plain, check_exact=True, check_categorical=False)


def test_a_finished_run_gives_its_front_and_a_report(stored, cli):
    folder = stored("bank")
    run = ho.open_run(folder)
    written = pd.read_csv(folder / "front.csv")
    pd.testing.assert_frame_equal(run.front.astype({"case": str}), written, check_dtype=False)
    # 6 kWh are twelve cells, and two strings of six are the cheapest way to have them.
    assert run.best("cost")[["strings", "cells", "cost"]].tolist() == [2, 6, 1260]
    assert ho.resume(folder, Bank()).status == "complete"
    assert cli("report", folder).status == 0
    assert "1,260 EUR" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*begun with another version")
def test_an_interrupted_run_is_reported_and_resumed(stored, cli):
    folder = stored("unit")
    before = ho.open_run(folder)
    assert (before.status, before.cases) == ("interrupted", ["LTO", "NMC"])
    begun = before.evaluations.groupby(["case", "seed"], observed=True)

    assert cli("report", folder).status == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "This run is not finished" in page
    assert "Operation" in page  # which needs the stored problem

    assert cli("resume", folder).status == 0
    after = ho.open_run(folder)
    finished = after.evaluations.groupby(["case", "seed"], observed=True)
    assert after.status == "complete"
    assert finished.size().tolist() == [8 * 4] * 4  # population × generations, for each search
    for search, rows in begun:
        kept = finished.get_group(search).head(len(rows))
        assert len(rows) < 8 * 4
        assert kept["life_cycle_cost"].tolist() == rows["life_cycle_cost"].tolist()
    assert len(pd.read_csv(folder / "front.csv")) == len(after.front) > 0


@pytest.mark.filterwarnings("ignore:.*begun with another version")
def test_a_run_takes_more_generations_and_new_prices(stored, tmp_path, no_report):
    quiet = {"jobs": 1, "progress": False}
    ho.resume(folder := stored("unit"), **quiet)
    run = ho.resume(folder, generations=6, **quiet)
    assert len(run.evaluations) == 4 * 8 * 6  # searches × population × generations
    dear = ho.reprice(run, {"costs.fuel_per_l": 2.2}, tmp_path / "dear", progress=False)
    assert run.record.problem["costs"]["fuel_per_l"] == 1.1
    whole = ~run.evaluations["reason"].str.contains("not simulated further")
    before, after = (each.evaluations["cost_fuel"][whole] for each in (run, dear))
    pd.testing.assert_series_equal(after, 2 * before)


def test_a_study_opens_and_is_reported(stored, cli):
    folder = stored("study")
    written = pd.read_csv(folder / "table.csv")
    study = ho.resume_study(folder)
    assert list(study.table) == list(written)
    assert study.table["lcc_pu"].tolist() == pytest.approx(written["lcc_pu"].tolist())
    assert (
        study.findings["claim"].tolist() == pd.read_csv(folder / "findings.csv")["claim"].tolist()
    )
    assert cli("report", folder).status == 0
    assert "PF is the weakest rule" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("system", ["multiple-unit", "locomotive", "wayside", "microgrid"])
def test_a_problem_file_opens(system):
    path = STORED / "problems" / f"{system}.toml"
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    problem = ho.load_problem(path)
    assert set(problem.variables) == set(written["variables"])
    assert written["design"].items() <= problem.design.items()
