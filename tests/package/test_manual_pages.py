"""The manual against the code: its metrics, and the names that its Python uses."""

import re
from pathlib import Path

import pytest

import hybridopt as ho
from hybridopt.api.problems import EXAMPLES, SYSTEMS

ROOT = Path(__file__).parents[2]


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
