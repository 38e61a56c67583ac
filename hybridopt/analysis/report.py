"""A run's front.png and report.html."""

from typing import Any

import numpy as np
import pandas as pd

from hybridopt.analysis import advice, plots
from hybridopt.analysis.advice import Pick
from hybridopt.analysis.basis import basis_sections
from hybridopt.analysis.convergence import by_best_value
from hybridopt.analysis.document import Figure, Panel, Section, Table, write_document
from hybridopt.analysis.explorer import explorer
from hybridopt.analysis.run import Run
from hybridopt.campaign.record import BaselineRecord
from hybridopt.campaign.writer import writing
from hybridopt.errors import InputError
from hybridopt.outputs.files import write_bytes
from hybridopt.outputs.style import PALETTE, shown
from hybridopt.problem.definitions import Metric, caption
from hybridopt.problem.sizing import SizingProblem

REPORT = "report.html"
PICTURE = "front.png"

_KNEE = (
    "The knee is the balanced choice: with each objective scaled from its best to its worst on the "
    "front, it is the design nearest to being best in all of them."
)
_STOPS = {
    "generations": "ran all its generations",
    "stalled": "stopped improving",
    "enumerated": "evaluated every design",
    "no new designs": "found no new designs",
    None: "not finished",
}


def write_report(run: Run, problem: SizingProblem | None = None) -> None:
    """Write front.png and report.html. Without `problem` there are no traces and no gaps."""
    record, picks = run._record, advice.recommended(run)
    axes = plots.plot_overview(run._view, run._runners_up()) if picks else run.plot()
    picture = Figure(axes, "The front, as in front.png." if picks else "")
    sections = [
        _recommendation(run, picks, problem) if picks else _nothing_feasible(run, picture),
        Section("The front", _front(run, picture) if picks else []),
        Section("Cases", _cases(run) if picks and len(run.cases) > 1 else []),
        Section("Cost breakdown", _breakdowns(run, picks)),
        Section("Operation", [_operation(run, pick, problem) for pick in picks if problem]),
        Section("Convergence", _convergence(run)),
        *basis_sections(record, picks[0].case if picks else run.cases[0]),
    ]
    notice = (
        "These results rest in part on stand-in data, not on measurements. Check the assumptions "
        "and stand-ins below before you act on them."
    )
    with writing(run.folder):
        write_bytes(run.folder / PICTURE, picture.png)
        write_document(
            run.folder / REPORT,
            run.title,
            sections,
            subtitle=f"Sizing report for the run of {record.created[:10]}. {advice.extent(run)}",
            notice=notice if run._view.stand_ins else "",
        )


def _recommendation(run: Run, picks: list[Pick], problem: SizingProblem | None) -> Section:
    objectives = run._objectives()
    lead = advice.lead_metric(objectives)
    cards = [
        {
            "label": pick.label,
            "case": pick.case if len(run.cases) > 1 else "",
            "value": advice.amount(pick.row[lead.name], lead),
            "against": pick.against_baseline(lead),
            "tone": _tone(pick, lead),
            "others": _other_objectives(pick.row, objectives, lead),
        }
        for pick in picks
    ]
    cards += [
        {
            "label": "Baseline",
            "case": baseline.label,
            "value": advice.amount(baseline.metrics.get(lead.name), lead),
            "against": "",
            "others": _other_objectives(baseline.metrics, objectives, lead),
        }
        for baseline in _baselines(run, picks).values()
    ]
    held = [
        f"{pick.label}: at the end of the range searched in {', '.join(ends)}."
        for pick in picks
        if (ends := advice.at_range_ends(pick))
    ]
    blocks = [
        Panel("cards", {"metric": lead.label or lead.name, "cards": cards}),
        advice.cautions(run),
        _side_by_side(run, picks),
        Panel("footnotes", [*([_KNEE] if len(objectives) > 1 else []), *held]),
        Section("Distance from the best energy management", _gaps(picks, problem)),
    ]
    return Section("Recommended designs", blocks)


def _other_objectives(values: Any, objectives: list[Metric], lead: Metric) -> dict[str, str]:
    others = [metric for metric in objectives if metric != lead]
    return {m.label or m.name: advice.amount(values.get(m.name), m) for m in others}


def _baselines(run: Run, picks: list[Pick]) -> dict[str, BaselineRecord]:
    """The picks' baselines by heading: one, unless they come from cases that differ in it."""
    distinct = advice.distinct_baselines([pick.record for pick in picks], run._objectives())
    if len(distinct) < 2:
        return {"Baseline": distinct[0]} if distinct else {}
    return {f"Baseline ({p.case})": p.record.baseline for p in picks if p.record.baseline}


def _tone(pick: Pick, metric: Metric) -> str:
    before, value = pick.before(metric), pick.row[metric.name]
    if before is None or pd.isna(value) or value == before:
        return ""
    return "good" if (value > before) == metric.maximise else "bad"


def _side_by_side(run: Run, picks: list[Pick]) -> Panel:
    baselines, record = _baselines(run, picks), run._record
    parts = {n: v for pick in picks for n, v in (pick.record.variables | pick.record.fixed).items()}
    searched = {name for pick in picks for name in pick.record.variables}
    designs = [*(pick.design for pick in picks), *(b.design for b in baselines.values())]
    sizes = [
        (caption(variable), [{"text": shown(design.get(name))} for design in designs])
        for name, variable in parts.items()
        if name in searched
    ]

    def line(metric: Metric) -> tuple[str, list[dict[str, str]]]:
        cells = []
        for pick in picks:
            change = pick.change_percent(metric)
            cells.append({"text": shown(pick.row[metric.name])})
            if change and (metric.name in run.objectives or advice.is_cost(metric)):
                cells[-1] |= {"change": f"{change:+,.1f} %", "tone": _tone(pick, metric)}
        cells += [{"text": shown(b.metrics.get(metric.name))} for b in baselines.values()]
        return caption(metric), cells

    others = [m for m in record.metrics.values() if not m.part_of and m.name not in run.objectives]
    groups = {
        "Design": sizes,
        "Objectives": [line(record.metrics[name]) for name in run.objectives],
        "Other results": [line(metric) for metric in others],
    }
    return Panel("designs", {"columns": [*(p.label for p in picks), *baselines], "groups": groups})


def _problem_of(pick: Pick, problem: SizingProblem) -> SizingProblem:
    return problem.cases.get(pick.case, problem)


def _gaps(picks: list[Pick], problem: SizingProblem | None) -> list[Any]:
    columns, failures = {}, []
    for pick in picks if problem else []:
        assert problem is not None
        try:
            if gap := _problem_of(pick, problem).optimality_gap(pick.design):
                columns[pick.label] = {caption(metric): value for metric, value in gap.items()}
        except InputError as error:
            failures.append(f"{pick.label}: not measured. {error}")
    return [columns and Table(pd.DataFrame(columns).reset_index(names="")), failures]


def _nothing_feasible(run: Run, picture: Figure) -> Section:
    if not advice.barren_cases(run):
        return Section("No results yet", advice.cautions(run))
    cure = (
        "These designs come nearest. Widen the ranges in [variables] or relax [limits] in the "
        "direction that they point to, and check the duty cycle's size and units under Inputs."
    )
    blocks = [advice.cautions(run), cure, advice.nearest_table(run), picture]
    return Section("No feasible design", blocks)


def _front(run: Run, picture: Figure) -> list[Any]:
    if len(run._objectives()) == 1:
        return [picture, explorer(run._view, None)]
    meaning = (
        "No other design of its case beats one of these in every objective. Point at a design to "
        "see it, and set limits to narrow the choice."
    )
    if len(run._objectives()) == 2:
        return [meaning, explorer(run._view, picture)]
    return [meaning, explorer(run._view, None), picture]


def _cases(run: Run) -> list[Any]:
    nearest = [advice.nearest_table(run)] if advice.barren_cases(run) else []
    return [advice.case_table(run), Section("Nearest designs where none is feasible", nearest)]


def _breakdowns(run: Run, picks: list[Pick]) -> list[Any]:
    """For each total that has terms, a stacked bar for each design, over a table of the terms."""
    designs = {pick.label: pick.row.to_dict() for pick in picks}
    designs |= {label: baseline.metrics for label, baseline in _baselines(run, picks).items()}
    panels = []
    for total in run._record.metrics.values():
        terms = [m for m in run._record.metrics.values() if m.part_of == total.name]
        values = np.array([[d.get(t.name) for t in terms] for d in designs.values()], dtype=float)
        if not np.nan_to_num(values).any():
            continue
        # A credit, such as a salvage value, has no length in the bar, and stands in the table.
        lengths = np.maximum(np.nan_to_num(values), 0)
        widths = 100 * lengths / (lengths.sum(axis=1).max() or 1)
        data = {
            "total": caption(total),
            "designs": list(designs),
            "totals": [shown(design.get(total.name)) for design in designs.values()],
            "credits": bool((values < 0).any()),
            "terms": [
                {
                    "label": term.label or term.name,
                    "colour": PALETTE[i % len(PALETTE)],
                    "texts": list(map(shown, values[:, i])),
                    "widths": widths[:, i].round(3).tolist(),
                }
                for i, term in enumerate(terms)
            ],
        }
        panels.append(Panel("breakdown", data))
    return panels


def _operation(run: Run, pick: Pick, problem: SizingProblem) -> Section | None:
    title = pick.label + (f" ({pick.case})" if len(run.cases) > 1 else "")
    simulation = _problem_of(pick, problem).simulate(**pick.design)
    if len(simulation.trace.columns) < 2:
        return None
    design = ", ".join(f"{name} = {shown(pick.row[name])}" for name in pick.record.variables)
    return Section(title, [Figure(simulation.plot(), design)])


def _convergence(run: Run) -> list[Any]:
    cases = run._record.cases
    searched = [name for name, case in cases.items() if case.algorithm != "exhaustive"]
    if not searched:
        done = all(map(advice.is_exact, cases.values()))
        return ["Every design in the ranges was evaluated, so there is nothing to converge."] * done
    rows = [
        (name, cases[name].algorithm, s.seed, s.generations, s.evaluations, _STOPS[s.stopped])
        for name in searched
        for s in cases[name].searches
    ]
    columns = ["Case", "Algorithm", "Seed", "Generations", "Designs evaluated", "The search"]
    table = Table(pd.DataFrame(rows, columns=columns).iloc[:, 0 if len(cases) > 1 else 1 :])
    if not run.front["case"].isin(searched).any():
        return [table]
    meaning = (
        "Lines that level off, and seeds that agree, suggest that more search would add little."
    )
    if not by_best_value(run, searched):
        meaning += " 100 % is the front of all seeds together, which need not be the true one."
    return [Figure(run.plot_convergence(), meaning), table]
