"""A run in a few lines: for the terminal when it ends, and for a notebook cell."""

from typing import TYPE_CHECKING

import pandas as pd

from hybridopt.analysis import advice
from hybridopt.analysis.document import Table, cell_html
from hybridopt.outputs.text import shown, text_table, wrapped
from hybridopt.problem.definitions import caption

if TYPE_CHECKING:
    from hybridopt.analysis.run import Run

_MOST_CASES = 30


def summary(run: "Run") -> str:
    """The recommended designs and their saving, or else the nearest ones and what they miss."""
    record = run._record
    parts = [f"{run.title}\n{wrapped(advice.extent(run))}"]
    if not run.front.empty:
        parts += ["\n".join(map(wrapped, _verdicts(run)))]
        parts += [text_table(_side_by_side(run).frame)]
        if 1 < len(record.cases) <= _MOST_CASES:
            table = advice.case_table(run, variables=False)
            parts += [f"{table.caption}\n{text_table(table.frame)}"]
    parts += ["\n".join(map(wrapped, advice.cautions(run)))]
    if advice.barren_cases(run):
        parts += ["\n".join(["The nearest designs, and what they miss:", *_nearest(run)])]
    stand_ins = advice.stand_ins(record.cases.values())
    parts += ["\n".join(wrapped(f"Stand-in: {text}") for text in stand_ins)]
    return "\n\n".join(filter(None, parts))


def summary_html(run: "Run") -> str:
    picks = advice.recommended(run)
    blocks = [
        advice.extent(run),
        _verdicts(run),
        picks and _side_by_side(run),
        picks and len(run.cases) > 1 and advice.case_table(run),
        advice.cautions(run),
        advice.barren_cases(run) and advice.nearest_table(run),
        [f"Stand-in: {text}" for text in advice.stand_ins(run._record.cases.values())],
    ]
    return cell_html(run.title, blocks)


def _verdicts(run: "Run") -> list[str]:
    lead, picks, lines = advice.lead_metric(run._objectives()), advice.recommended(run), []
    for pick in picks:
        case = f" ({pick.case})" if len(run.cases) > 1 else ""
        value = f"{advice.name_of(lead)} {advice.amount(pick.row[lead.name], lead)}"
        against = pick.against_baseline(lead)
        lines.append(f"{pick.label}{case}: {value}{', which ' + against if against else ''}.")
    return lines + [f"{title}: {b.label}." for title, b in advice.baselines(run, picks).items()]


def _side_by_side(run: "Run") -> Table:
    """Variables under their own names, as `simulate --design` takes them, then the objectives."""
    picks, record = advice.recommended(run), run._record
    columns = {pick.label: pick.row.to_dict() for pick in picks}
    columns |= {title: b.design | b.metrics for title, b in advice.baselines(run, picks).items()}
    names = {name: name for pick in picks for name in pick.record.variables}
    names |= {name: caption(record.metrics[name]) for name in run.objectives}
    values = {label: [row.get(name) for name in names] for label, row in columns.items()}
    return Table(pd.DataFrame({"": list(names.values()), **values}, dtype=object))


def _nearest(run: "Run") -> list[str]:
    lines = []
    for _, row in advice.nearest_table(run).frame.head(_MOST_CASES).iterrows():
        values = row.drop(["case", "reason"], errors="ignore").dropna()
        design = ", ".join(f"{name}={shown(value)}" for name, value in values.items())
        case = f"{row['case']}: " if "case" in row else ""
        lines += [wrapped(f"  {case}{design}"), wrapped(f"    {row['reason']}")]
    return lines
