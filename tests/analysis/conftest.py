"""A toy system whose fronts are known in closed form, registered as a bundled system is."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import hybridopt as ho
from hybridopt.api import problems
from hybridopt.api.campaigns import run_or_resume
from hybridopt.inputs.schema import Number, Section, Source
from hybridopt.problem.spec import ProblemSpec
from hybridopt.problem.system import SystemProblem
from hybridopt.studies import runner

PROBLEM = """
system = "toy"

[load]
file = "load.csv"

[variables]
cells = { min = 0, max = 10 }
engines = { min = 1, max = 3 }

[design]
cells = 4
engines = 1

[search]
objectives = ["life_cycle_cost", "volume_m3"]
"""


class Load(Section):
    file: Source


class Costs(Section):
    cell: Number = 0.0


class ToySpec(ProblemSpec):
    load: Load
    costs: Costs = Costs()


class ToyProblem(SystemProblem):
    """Fuel is (10 - cells)², at 1 a litre; an engine costs 100, and a cell takes 1 m³."""

    Spec = ToySpec

    def __init__(self, spec):
        self.spec = spec
        source = spec.load.file
        self.load = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
        self.cell_cost = spec.costs.cell
        cost = "life_cycle_cost"
        super().__init__(
            spec,
            title="Toy",
            domain=[
                ho.Variable("cells", 0, 10, integer=True, label="Cells"),
                ho.Variable("engines", 1, 3, integer=True, label="Engines"),
            ],
            defaults={},
            metrics=[
                ho.Metric(cost, "EUR", label="Life-cycle cost"),
                ho.Metric("volume_m3", "m³", label="Volume"),
                ho.Metric("life_years", "years", maximise=True, label="Life", when_missing=20),
                ho.Metric("fuel_l", "L", label="Fuel"),
                ho.Metric("purchase_cost", "EUR", label="Purchase", part_of=cost),
                ho.Metric("fuel_cost", "EUR", label="Fuel bill", part_of=cost),
            ],
            constraints=[ho.Constraint("power", "kW", label="the peak is not met")],
            objectives=[cost],
        )
        self.stand_ins = ["The load is made up."]

    def compute(self, designs):
        cells, engines = designs["cells"], designs["engines"]
        fuel, purchase = (10 - cells) ** 2, 100 * engines + self.cell_cost * cells
        return {
            "life_cycle_cost": purchase + fuel,
            "volume_m3": cells,
            "life_years": np.where(cells > 0, cells + engines, np.nan),
            "fuel_l": fuel,
            "purchase_cost": purchase,
            "fuel_cost": fuel,
            "power": self.load["power_kw"].max() - 100 * engines - cells,
        }

    def trace(self, design):
        return self.load

    def baseline(self):
        design = {"cells": 0, "engines": 2}
        return ho.Baseline("Engines alone", design, self.simulate(**design).metrics)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Registers the system "toy", and gives its bundled folder."""
    bundle = tmp_path / "bundle"
    bundle.mkdir()
    (bundle / "problem.toml").write_text(PROBLEM)
    (bundle / "load.csv").write_text("time_s,power_kw\n0,20\n1,100\n2,40\n")
    monkeypatch.setitem(problems.SYSTEMS, "toy", "ToyProblem")
    monkeypatch.setattr(problems, "system_class", lambda _system: ToyProblem)
    for module in (problems, runner):
        monkeypatch.setattr(module, "bundled_folder", lambda _system: bundle)
    return bundle


@pytest.fixture
def toy_run(toy, tmp_path):
    """Runs the toy with some keys set. Reports are slow to draw, so it writes one on request."""

    def run(keys=None, name="run", report=False):
        problem = ho.load_problem("toy", keys)
        return run_or_resume(problem, tmp_path / name, jobs=1, report=report, progress=False)

    return run


@pytest.fixture(autouse=True)
def no_figure_left():
    yield
    plt.close("all")
