"""The report's comparisons: the options beside the baseline, and where their money goes."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.analysis import advice
from hybridopt.analysis.advice import Pick
from hybridopt.analysis.report import tables, wording
from hybridopt.analysis.report.document import Figure, Panel, Section, Table
from hybridopt.analysis.report.verdict import what_it_buys
from hybridopt.analysis.stored import StoredRun
from hybridopt.outputs.style import PALETTE, sketched
from hybridopt.outputs.text import rounded
from hybridopt.problem.definitions import Metric, caption
from hybridopt.problem.sizing import SizingProblem

RECOMMENDED = "Recommended"


def named_designs(run: StoredRun) -> dict[str, Pick]:
    """The recommended design, its alternatives and the baseline, under the report's names."""
    pick = run.pick
    assert pick is not None
    named = {RECOMMENDED: pick}
    named |= {f"Option {letter}": p for letter, p in zip("ABC", run.options, strict=False)}
    if pick.baseline and not pick.is_baseline:
        case = run.baseline_case(pick.case)
        record = run.record.cases[case]
        row = advice.baseline_row(case, record, list(run.front))
        named["Baseline"] = Pick(row, record, pick.baseline)
    return named


def options(run: StoredRun, named: Mapping[str, Pick]) -> Section:
    pick, lead = named[RECOMMENDED], run.lead
    rows = []
    for name, option in named.items():
        is_rival = option.row.name == advice.BASELINE and option.baseline
        what = option.baseline.label if is_rival and option.baseline else ""
        why = what_it_buys(option, pick, lead, run.trade_offs) if option in run.options else ""
        rows.append(_row(run, name, option, what, why))
    return Section("The options", [_panel(run, "Option", rows)] if len(rows) > 1 else [])


def cases(run: StoredRun) -> Section | None:
    if len(run.cases) < 2 or run.pick is None:
        return None
    rows = [
        _row(run, wording.case_title(run, n), pick) for n, pick in run.case_picks.items() if pick
    ]
    baseline = run.pick.baseline
    if run.cases_compete:
        meaning = "The best design of each case. They are alternatives"
        meaning += ", so all are set against one baseline." if baseline else "."
        if rival := named_designs(run).get("Baseline"):
            rows.append(_row(run, "Baseline", rival, baseline.label if baseline else ""))
    else:
        meaning = (
            "The best design of each case. The cases differ in duty or prices, so they are not "
            "alternatives. Each saving is against the baseline of its own case."
        )
    nearest = [tables.nearest_table(run)] if run.barren_cases else []
    blocks = [meaning, _panel(run, "Case", rows)]
    return Section("The cases", [*blocks, Section("Nearest where none is feasible", nearest)])


def drawer(problem: SizingProblem) -> Callable[..., Any]:
    """What calls a problem's plots. Those of a user's own class may rely on all of matplotlib."""
    return sketched if type(problem).__module__.startswith("hybridopt.") else operator.call


def side_by_side(run: StoredRun, problem: SizingProblem | None) -> list[Section]:
    """What the problem itself has to say of cases that are alternatives."""
    designs = {name: pick.design for name, pick in run.case_picks.items() if pick}
    if problem is None or len(designs) < 2 or not run.cases_compete:
        return []

    def block(part: Any) -> Any:
        if isinstance(part, pd.DataFrame):
            return Table(part, brief=True)
        return part if isinstance(part, str) else Figure(part)

    parts = drawer(problem)(problem.side_by_side, designs)
    return [Section(title, list(map(block, blocks))) for title, blocks in parts.items()]


def _row(run: StoredRun, name: str, pick: Pick, what: str = "", why: str = "") -> dict[str, Any]:
    what = what or wording.in_words(pick.sizes)
    gain = None if pick.is_baseline else pick.gain(run.lead)
    return {
        "name": name,
        "what": what[:1].upper() + what[1:],
        "why": why,
        "picked": run.pick is not None and pick.row.name == run.pick.row.name,
        "row": pick.row,
        "saving": "-" if gain is None else rounded(gain),
        "tone": "" if not gain else "good" if gain > 0 else "bad",
    }


def _panel(run: StoredRun, heading: str, rows: list[dict[str, Any]]) -> Panel:
    """Money first. A result in which the rows have nothing to show is left out."""
    now = [metric for metric in run.trade_offs if metric.role == "investment"]
    others = [metric for metric in run.trade_offs if metric not in now][:4]
    columns = [_column(metric, rows) for metric in (*now, run.lead)]
    saving = "Saving" if run.lead.is_cost else "Gain"
    columns.append((saving, run.lead.unit, [(row["saving"], row["tone"]) for row in rows]))
    columns += [_column(metric, rows) for metric in others]
    shown = [column for column in columns if {text for text, _ in column[2]} - {"-", "0"}]
    return Panel("options", {"heading": heading, "rows": rows, "columns": shown})


def _column(metric: Metric, rows: list[dict[str, Any]]) -> tuple[str, str, list[tuple[str, str]]]:
    cells = [(wording.number(row["row"].get(metric.name), metric), "") for row in rows]
    return metric.label or metric.name, metric.unit, cells


def breakdowns(run: StoredRun, named: Mapping[str, Pick]) -> Section:
    """For each total that has terms, a stacked bar for each design, over a table of the terms."""
    designs, panels = [pick.row for pick in named.values()], []
    for total in run.record.metrics.values():
        terms = [m for m in run.record.metrics.values() if m.part_of == total.name]
        values = np.array([[d.get(t.name) for t in terms] for d in designs], dtype=float)
        used = np.flatnonzero(np.nan_to_num(values).any(axis=0))
        # A credit, such as a salvage value, has no length in the bar, and stands in the table.
        lengths = np.maximum(np.nan_to_num(values), 0)
        widths = 100 * lengths / (lengths.sum(axis=1).max() or 1)
        data = {
            "total": caption(total),
            "designs": list(named),
            "totals": [rounded(design.get(total.name)) for design in designs],
            "credits": bool((values < 0).any()),
            "terms": [
                {
                    "label": terms[i].label or terms[i].name,
                    "colour": PALETTE[place % len(PALETTE)],
                    "texts": list(map(rounded, values[:, i])),
                    "widths": widths[:, i].round(3).tolist(),
                }
                for place, i in enumerate(used)
            ],
        }
        panels += [Panel("breakdown", data)] * bool(len(used))
    return Section("Where the money goes", panels)
