"""The report's last sections: what a run assumed, what it read and how it searched."""

import json
from collections.abc import Callable

import pandas as pd

from hybridopt.analysis.report.document import Panel, Section, Table
from hybridopt.analysis.report.wording import amount, listed
from hybridopt.campaign.record import CaseRecord, RunRecord
from hybridopt.inputs.problem_file import dotted
from hybridopt.outputs.text import gathered
from hybridopt.problem.definitions import Variable, caption


def basis_sections(record: RunRecord, name: str) -> list[Section]:
    """Where cases differ in their inputs, those of the case `name` are shown."""
    case = record.cases[name]
    assumptions = [
        Section("Stand-ins", [_gathered(record, lambda each: each.stand_ins)]),
        Section("Assumptions", [_gathered(record, lambda each: each.assumptions)]),
    ]
    ranges = [(caption(v), n, _span(v)) for n, v in (case.variables | case.fixed).items()]
    limits = {
        case.metrics[metric].label or metric: " and ".join(
            f"{'at least' if side == 'min' else 'at most'} {amount(end, case.metrics[metric])}"
            for side, end in ends.items()
        )
        for metric, ends in case.limits.items()
    }
    origin = {
        "Started": record.created,
        "Software": ", ".join(f"{package} {number}" for package, number in record.versions.items()),
        **{file: f"SHA-256 {entry.sha256}" for file, entry in record.inputs.items()},
    }
    keys = dotted(record.problem or {})
    keys = {key: json.dumps(value, ensure_ascii=False) for key, value in keys.items()}
    inputs = [
        f"These are of the case {name}." if len(record.cases) > 1 else "",
        *(Section(heading, [facts]) for heading, facts in case.description.items()),
        Section("Variables", [Table(pd.DataFrame(ranges, columns=["Variable", "Name", "Range"]))]),
        Section("Limits", [limits]),
        Section("Record", [origin, keys and Panel("keys", keys)]),
    ]
    return [Section("Assumptions and stand-ins", assumptions), Section("Inputs", inputs)]


def _gathered(record: RunRecord, texts_of: Callable[[CaseRecord], list[str]]) -> list[str]:
    """Each text once, with the cases that it holds for unless that is all of them."""
    texts = {name: texts_of(case) for name, case in record.cases.items()}
    return gathered(texts, lambda text, names: f"{text} [{listed(names, 3)}]")


def _span(variable: Variable) -> str:
    if variable.min == variable.max:
        return f"held at {variable.min:g}"
    return variable.span
