"""Users' text reaches any console, and is never read as mathematics in a plot."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.mathtext import MathTextParser

import hybridopt as ho
from hybridopt.api.problems import SYSTEMS
from hybridopt.cli.main import main
from hybridopt.outputs.style import picture_of

DEAR = r"US$ ^^\per$"


@pytest.fixture
def no_mathematics(monkeypatch):
    def refuse(_parser, text, *_more, **_named):
        raise AssertionError(f"read as mathematics: {text}")

    monkeypatch.setattr(MathTextParser, "parse", refuse)
    yield
    plt.close("all")


class Dollars(ho.SizingProblem):
    def __init__(self):
        super().__init__(
            variables=[ho.Variable("x", 0, 1, unit=DEAR, label=DEAR)],
            metrics=[ho.Metric(name, DEAR, label=DEAR) for name in "abc"],
            search={"population": 8, "generations": 2},
            title=DEAR,
        )

    def compute(self, designs):
        return {"a": designs["x"], "b": 1 - designs["x"], "c": designs["x"] ** 2}

    def trace(self, design):
        modes = [DEAR, "off", DEAR]
        columns = {f"t {DEAR}": np.arange(3), DEAR: np.ones(3), "mode": modes}
        return pd.DataFrame(columns | {"kind": pd.Categorical(modes)})


def test_dollars_in_a_problem_of_ones_own(no_mathematics, tmp_path):
    run = ho.optimize(Dollars(), tmp_path / "run", jobs=1, progress=False)
    picture_of(run.plot_matrix())
    ho.compare({DEAR: run, "other": run}, tmp_path / "compared")
    assert Dollars().simulate(x=0.5).plot()[0].get_ylabel() == DEAR


@pytest.mark.parametrize("system", [name for name in SYSTEMS if name != "wayside-stage1"])
def test_dollars_in_titles_currencies_and_scenarios(system, no_mathematics):
    keys = {"title": DEAR, "costs.currency": DEAR, "robust.scenarios": {DEAR: {}, "other": {}}}
    problem = ho.load_problem(system, keys)
    for axes in (problem.simulate().plot(), *problem.scenarios[DEAR].input_plots().values()):
        assert picture_of(axes)


def test_dollars_in_cases(no_mathematics, tmp_path):
    axis = {DEAR: {"vehicle.bays": 4}, "other": {"vehicle.bays": 5}}
    keys = {"title": DEAR, "costs.currency": DEAR, "cases": {"size": axis}}
    keys |= {
        "search.population": 8,
        "search.generations": 2,
        "search.objectives": ["life_cycle_cost"],
    }
    problem = ho.load_problem("multiple-unit", keys)
    run = ho.optimize(problem, tmp_path / "run", jobs=1, progress=False)
    ho.sensitivity(problem, tmp_path / "varied", run=run, samples=8, jobs=1, progress=False)
    assert (tmp_path / "varied/cheapest.png").is_file()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437", "cp932", "utf-8"])
def test_check_prints_in_any_encoding(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    with pytest.raises(SystemExit) as stop:
        main(["check", "wayside", "--set", "title=Łódź 東京"])
    sys.stdout.seek(0)
    text = sys.stdout.read()
    assert not stop.value.code
    assert ("mohm" if encoding in ("cp1252", "ascii") else "mΩ") in text
    assert text.startswith("Łódź 東京" if encoding == "utf-8" else r"\u0141")


def test_no_file_takes_the_encoding_of_the_locale(tmp_path):
    script = """
from hybridopt.cli.main import app
for words in (
    "new multiple-unit p",
    "run p --out r --jobs 1 --set search.generations=1 --set title=\\u03a9",
    "report r",
    "simulate p --out s",
):
    app(words.split(), standalone_mode=False)
"""
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    plain |= {"PYTHONIOENCODING": "utf-8", "PYTHONPATH": str(Path(ho.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", script],
        cwd=tmp_path, env=os.environ | plain, capture_output=True, encoding="utf-8",
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    ours = os.path.join("hybridopt", "")  # noqa: PTH118
    assert not [x for x in done.stderr.splitlines() if "EncodingWarning" in x and ours in x]
    assert "Ω" in (tmp_path / "r/report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere every name is Unicode")
def test_a_folder_whose_name_is_not_utf_8(cli):
    folder = os.fsdecode(b"caf\xe9")
    assert cli("new", "multiple-unit", folder).status == 0
    small = ("--set", "search.generations=1", "--set", "search.population=8", "--jobs", "1")
    assert (
        cli("run", folder, "--out", f"{folder}-run", "--set", f"title={folder}", *small).status == 0
    )
    assert cli("compare", f"{folder}-run", f"{folder}-run", "--out", "both").status == 0
