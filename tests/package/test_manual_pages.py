"""The manual against the code: its metrics, the names that its Python uses, and the walk."""

import ast
import inspect
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.axes import Axes

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume
from hybridopt.api.problems import EXAMPLES, SYSTEMS, system_class

ROOT = Path(__file__).parents[2]
PINNED = json.loads(Path(__file__).with_name("public_surface.json").read_text())


def python_in(text):
    return re.findall(r"^```python\n(.*?)^```$", text, re.M | re.S)


def taught_code():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        yield from ((page.name, code) for code in python_in(page.read_text(encoding="utf-8")))
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                yield notebook.name, "".join(cell["source"])


def private_members():
    """Of the objects that users get: the members that are neither pinned nor documented."""
    classes = [kind for name in ho.__all__ if inspect.isclass(kind := getattr(ho, name))]
    listed = "".join(inspect.getdoc(kind).partition("Attributes\n")[2] for kind in classes)
    public = re.findall(r"\w+", " ".join([*re.findall(r"^\w.*", listed, re.M), *PINNED]))
    members = set()
    for kind in [*classes, *map(system_class, SYSTEMS)]:
        for base in (x for x in kind.__mro__ if x.__module__.startswith("hybridopt")):
            members |= {*vars(base), *re.findall(r"self\.(\w+) = ", inspect.getsource(base))}
    return members - {*public, *dir(pd.DataFrame), *dir(pd.Series), *dir(Axes)}


def test_the_manual_teaches_only_public_names():
    private, found = private_members(), set()
    assert {"side_by_side", "record"} <= private
    for place, code in taught_code():
        assert not re.search(r"from hybridopt|import hybridopt\.", code), place
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Attribute):
                of_package = getattr(node.value, "id", "") == "ho"
                if node.attr not in dir(ho) if of_package else node.attr in private:
                    found.add((place, node.attr))
    assert not found


@pytest.mark.filterwarnings("ignore::hybridopt.errors.InputWarning")
@pytest.mark.parametrize("name", [*SYSTEMS, *EXAMPLES])
def test_step_5_of_the_walk_works_for_every_bundled_problem(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hybridopt.problem.simulation.save_figure", lambda axes, path: None)
    small = {"search.population": 16, "search.generations": 2}
    problem = ho.load_problem(ho.new_problem(name, "."), small)
    run_or_resume(problem, Path("valley"), jobs=1, report=False, progress=False)

    step = (ROOT / "docs/walk.md").read_text(encoding="utf-8").partition("## 5.")[2]
    exec(python_in(step)[0], names := {})
    saved, cost = json.loads(Path("chosen/metrics.json").read_text()), problem.objectives[0]
    assert saved[cost] == pytest.approx(names["pick"][cost], rel=1e-9)
    assert saved["feasible"]
    assert Path("chosen/bill.csv").is_file()


def defined_metrics():
    """By heading of docs/metrics.md, each metric's unit and whether more is better."""
    page = (ROOT / "docs/metrics.md").read_text(encoding="utf-8")
    found = {}
    for heading, text in re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", page, re.M | re.S)[1:]:
        rows = re.findall(r"^\| (`.+?) \|(.*?)\| \S.*\. \|$", text, re.M)
        found[re.sub(r"\W", "", heading.lower())] = {
            name: (unit.strip(), bool(arrow))
            for names, unit in rows
            for name, arrow in re.findall(r"`(\w+)`( ↑)?", names)
        }
    return found


@pytest.mark.filterwarnings("ignore::hybridopt.errors.InputWarning")
def test_the_page_defines_every_metric_and_no_other():
    defined, met = defined_metrics(), set()
    for name in [*SYSTEMS, *EXAMPLES]:
        problem = ho.load_problem(name)
        keys = problem.source.data
        listed = defined["inseveralsystems"] | defined[keys["system"].replace("-", "")]
        for case in [problem, *problem.cases.values()]:
            for metric in case.metric_info.values():
                unit = metric.unit.replace(keys["costs"]["currency"], "money")
                assert listed.get(metric.name) == (unit, metric.maximise), (name, metric.name)
                assert (metric.role == "life") == metric.name.endswith("_life_years")
                met.add(metric.name)
    assert met == {name for section in defined.values() for name in section}
