"""The shortlist, the recommended design and what is said of it."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.analysis.dossier import Dossier
from hybridopt.api.campaigns import run_or_resume


class Plant(ho.SizingProblem):
    """Cost is 100 + size + 10 × effort, and fuel is 1000 / size - effort, so all are on the front.

    Effort is a setting that needs a booster.
    """

    def __init__(self, step=10, baseline=None, booster=1):
        self.rival = baseline
        effort = ho.Variable("effort", 0, 0.01, step=0.001, control=True, needs=(("booster",),))
        super().__init__(
            variables=[
                ho.Variable("size", 10, 100, step=step, label="Size"),
                ho.Variable("booster", booster, booster, integer=True),
                effort,
            ],
            metrics=[ho.Metric("life_cycle_cost", "EUR"), ho.Metric("fuel", "L")],
            search={"algorithm": "exhaustive"},
        )

    def compute(self, d):
        cost = 100 + d["size"] + 10 * d["effort"]
        return {"life_cycle_cost": cost, "fuel": 1000 / d["size"] - d["effort"]}

    def baseline(self):
        metrics = {"life_cycle_cost": self.rival, "fuel": 200.0, "feasible": True}
        return self.rival and ho.Baseline("As today", {"size": 0.0}, metrics)

    def plain_baseline(self):
        return ho.Baseline("Old plant", {}, {"life_cycle_cost": 210.0})

    def notices(self, design):
        return [f"The law was not tested at a size of {design['size']:g}."]


@pytest.fixture
def plant(tmp_path):
    def run(report=False, **options):
        problem = Plant(**options)
        return run_or_resume(problem, tmp_path / "run", jobs=1, report=report, progress=False)

    return run


def test_each_purchase_is_listed_once_with_its_best_setting(plant):
    run = plant()
    assert len(run.front) == 10 * 11
    assert run.shortlist["size"].tolist() == list(range(10, 101, 10))
    assert not run.shortlist["effort"].any()
    pd.testing.assert_frame_equal(run.shortlist, run.front.loc[run.shortlist.index])
    assert run.knee().name in run.shortlist.index
    assert run.recommended().name == run.best().name


def test_a_dense_front_comes_to_forty_rows_and_most_of_them_save_money(plant):
    run = plant(step=0.1, baseline=119.0)
    short, sizes = run.shortlist, run.shortlist["size"].to_numpy()
    assert (run.front["life_cycle_cost"] > 119).mean() > 0.85
    assert 20 < len(short) <= 40
    assert (short["life_cycle_cost"] <= 119).mean() >= 0.5
    assert (np.diff(sizes) / sizes[1:]).min() > run.drawn.tolerance
    assert sizes[0] == 10
    assert sizes[-1] > 85


def test_an_alternative_differs_in_hardware_and_says_what_it_buys(plant):
    """Of the sizes that beat the baseline, 20 saves 50 L for 10 EUR, and 30 only 17 L more."""
    option = plant(baseline=145.0).alternatives().iloc[0]
    assert option["size"] == 20
    assert option["why"] == "For 10 EUR more over its life: 50 L less fuel."


def test_the_baseline_is_recommended_when_it_wins(plant, toy_run):
    run = plant(baseline=105.0)
    assert (run.recommended().name, run.recommended()["life_cycle_cost"]) == ("baseline", 105)
    assert "Keep to the baseline: As today" in str(run)
    toy = toy_run({"variables.engines.min": 3, "costs.cell": 30}, "toy", report=True)
    assert toy.recommended()[["cells", "engines", "life_cycle_cost"]].tolist() == [0, 2, 300]
    # Three engines and one cell cost 300 + 30 + 81.
    for text in (str(toy), (toy.folder / "report.html").read_text(encoding="utf-8")):
        assert "Do not hybridise" in text
        assert "The cheapest design found with storage costs 111 EUR more" in text


def test_what_the_problem_told_is_said_again_without_it(plant):
    run = plant(report=True, baseline=135.0, booster=0)
    page = ho.report(run.folder).read_text(encoding="utf-8")
    for text in (str(ho.open_run(run.folder)), page):
        assert "The law was not tested at a size of 10." in text
        assert re.search(r"it saves 100 EUR.*25 %.* needs the storage", text)
        assert "Lower variables.size.min." in text
    assert "effort" not in page.partition(">Inputs</h2>")[0]
    written = pd.read_csv(run.folder / "shortlist.csv")
    assert list(written) == list(pd.read_csv(run.folder / "front.csv"))

    # What was stored about another design is not passed off as this one's.
    path = run.folder / "recommended.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"value": 1.0}))
    assert "The law" not in ho.report(run.folder).read_text(encoding="utf-8")


def test_a_range_is_to_be_widened_only_where_it_can_be(toy_run, monkeypatch):
    """The toy takes at most 10 cells, and the more the better."""
    assert "variables.cells" not in str(toy_run(report=True))
    narrow = toy_run({"variables.cells.max": 7}, "narrow", report=True)
    assert "Cells: 7 is the top of the range searched. Raise variables.cells.max" in str(narrow)
    monkeypatch.setattr(ho.SizingProblem, "caps", lambda *_: {"cells": "the shelf is full"})
    ho.report(narrow)
    assert "The cells can go no higher: the shelf is full." in str(narrow)
    assert "Raise" not in str(narrow)


def test_cases_that_differ_in_prices_are_not_alternatives(toy_run):
    run = toy_run({"cases": {"costs.cell": [8, 0]}})
    assert run.recommended()[["case", "cells"]].tolist() == ["8", 6]
    assert run.recommended(case="0")["cells"] == 10
    assert "This is for the case costs.cell = 8." in str(run)
    ranges = toy_run({"cases": {"variables.cells.max": [6, 10]}}, "ranges")
    assert ranges.recommended()[["case", "cells"]].tolist() == ["10", 10]


@pytest.mark.parametrize(
    ("ahead", "years"),
    [([-30, -10, 30], 1.25), ([-10, 10, -5, 15], 2.25), ([5, 9], 0), ([-9, 3, -1], math.inf)],
)
def test_a_design_has_paid_back_once_it_stays_ahead(ahead, years):
    assert Dossier(case="", design={}, value=0, ahead=ahead).payback_years == years


def test_a_bundled_run_writes_the_books_and_tests_of_its_recommended_design(tmp_path):
    keys = {"search.population": 32, "search.generations": 4}
    run = ho.optimize(ho.load_problem("multiple-unit", keys), tmp_path, jobs=1, progress=False)
    row, baseline = run.recommended(), run.record.cases["base"].baseline.metrics
    bill, flow, stress = (
        pd.read_csv(tmp_path / f"{n}.csv") for n in ("bill", "cash_flow", "stress")
    )
    saving = baseline["life_cycle_cost"] - row["life_cycle_cost"]
    assert bill["cost"].sum() == pytest.approx(row["investment_cost"])
    assert flow["discounted"].sum() == pytest.approx(row["life_cycle_cost"])
    assert stress["life_cycle_saving"][0] == pytest.approx(saving)
    assert run.plot_cash_flow().lines[1].get_ydata()[-1] == pytest.approx(saving)
    assert not run.shortlist.duplicated(["gensets", "each_genset_kw", "modules"]).any()
    assert len(str(run).splitlines()) <= 9


@pytest.mark.parametrize("count", [6, 45])
def test_with_many_cases_the_best_of_each_comes_first(toy_run, count):
    run = toy_run({"cases": {"costs.cell": [n / 4 for n in range(count)]}})
    assert len(run.shortlist) <= 40
    cheapest = run.front.groupby("case", observed=True)["life_cycle_cost"].min()
    listed = run.shortlist.groupby("case", observed=True)["life_cycle_cost"].min()
    assert listed.tolist() == cheapest[:40].tolist()
    assert run.knee(case=run.cases[-1])["case"] == run.cases[-1]


@pytest.mark.parametrize("scenario", ["", "In winter, summer: "])
def test_the_summary_has_the_gist_of_a_notice_of_some_scenarios(scenario, tmp_path):
    class Noticed(Plant):
        def notices(self, design):
            return [f"{scenario}The battery is outside its range: it rests at 20 °C."]

    text = str(ho.optimize(Noticed(), tmp_path / "run", jobs=1, progress=False))
    assert f"{scenario}The battery is outside its range." in text
    assert "it rests at" not in text
