"""The report's appendix: every variable and result, the operation, and how the search went."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hybridopt.analysis.advice import Pick
from hybridopt.analysis.convergence import by_best_value, plot_convergence
from hybridopt.analysis.dossier import is_own_design
from hybridopt.analysis.report import options, tables, wording
from hybridopt.analysis.report.document import Figure, Panel, Section, Table
from hybridopt.analysis.report.verdict import Verdict
from hybridopt.analysis.stored import StoredRun
from hybridopt.errors import InputError
from hybridopt.outputs.style import sketched
from hybridopt.outputs.text import rounded
from hybridopt.problem.definitions import caption
from hybridopt.problem.robust import RobustProblem
from hybridopt.problem.sizing import SizingProblem

_OPTIMUM = (
    "The best management, such as dynamic programming (DP) finds, knows the whole duty in advance. "
    "A real controller may close only part of this gap, and using less fuel need not cost less."
)
_SIMULATED_AGAIN = (
    "This section is simulated again with today's model, which no longer gives what the run "
    "stored. It may not agree with the rest of the report."
)
_STOPS = {
    "generations": "ran all its generations",
    "stalled": "stopped improving",
    "enumerated": "evaluated every design",
    "no new designs": "found no new designs",
    None: "not finished",
}


def in_full(run: StoredRun, columns: Mapping[str, Pick]) -> Section:
    """The variables and results of the designs that the report names, side by side."""
    picks = list(columns.values())
    variables = {name: v for pick in picks for name, v in pick.record.variables.items()}
    inputs = [{v.name: value for v, value in pick.inputs.items()} for pick in picks]
    groups: dict[str, list[tuple[str, list[str]]]] = {"Sizes": [], "Settings": [], "Results": []}
    for name, variable in variables.items():
        if any(values := [design.get(name) for design in inputs]) or variable.control:
            cells = ["-" if x is None else wording.number(x, variable) for x in values]
            groups["Settings" if variable.control else "Sizes"].append((caption(variable), cells))
    for name, metric in run.record.metrics.items():
        values = [pick.row.get(name) for pick in picks]
        if not metric.part_of and any(pd.notna(x) and x for x in values):
            groups["Results"].append((caption(metric), [wording.number(x, metric) for x in values]))
    groups = {t: [x for x in lines if set(x[1]) != {"-"}] for t, lines in groups.items()}
    exact = " ".join(f"--design {v.name}={x:.10g}" for v, x in picks[0].inputs.items())
    notes = Verdict(run).bounds(settings=True)
    notes += [f"For `hybridopt simulate`, the recommended design is {exact}"] * bool(exact)
    panel = Panel("designs", {"columns": list(columns), "groups": groups})
    return Section("The designs in full", [panel, Panel("footnotes", notes)])


def operation(run: StoredRun, pick: Pick, problem: SizingProblem, outdated: bool) -> Section | None:
    """The recommended design at work. `problem` is that of its case."""
    try:
        if not is_own_design(pick, problem, run.lead.name):
            return None
        simulation = problem.simulate(**pick.design)
    except InputError as error:  # a later release may refuse a stored design
        return Section("Operation", [f"The design cannot be simulated again: {error}"])
    draw, traced = options.drawer(problem), len(simulation.trace.columns) > 1
    blocks = [
        _by_scenario(problem, pick),
        traced and Figure(draw(simulation.plot), "The recommended design."),
        *map(Figure, draw(problem.design_plots, pick.design).values()),
        not outdated and Section("Distance from the best energy management", _gap(pick, problem)),
    ]
    return Section("Operation", [outdated and any(blocks) and _SIMULATED_AGAIN, *blocks])


def _gap(pick: Pick, problem: SizingProblem) -> list[Any]:
    try:
        gap = problem.optimality_gap(pick.design)
    except InputError as error:
        return [f"It was not measured. {error}"]
    lines = {caption(metric): rounded(value) for metric, value in gap.items()}
    return [lines, lines and Panel("footnotes", [_OPTIMUM])]


def _by_scenario(problem: object, pick: Pick) -> Table | None:
    if not isinstance(problem, RobustProblem):
        return None
    return Table(
        problem.by_scenario(pick.design)[[*problem.label_columns, *problem.objectives]],
        f"The design in each scenario. The rest of this report gives their {problem.combine}.",
        headings=tables.headings(problem.metric_info)
        | {"scenario": "Scenario", "weight": "Weight"},
        brief=True,
    )


def search(run: StoredRun) -> Section:
    return Section("The search", [wording.extent(run), *_convergence(run)])


def _convergence(run: StoredRun) -> list[Any]:
    cases = run.record.cases
    searched = [name for name, case in cases.items() if case.algorithm != "exhaustive"]
    if not searched:
        return []
    rows = [
        (
            name,
            case.algorithm,
            wording.listed([str(search.seed) for search in case.searches]),
            max(search.generations for search in case.searches),
            case.evaluations,
            "; ".join(dict.fromkeys(_STOPS[search.stopped] for search in case.searches)),
        )
        for name, case in cases.items()
        if name in searched
    ]
    columns = ["Case", "Algorithm", "Seeds", "Generations", "Designs evaluated", "The search"]
    table = Table(pd.DataFrame(rows, columns=columns).iloc[:, 0 if len(cases) > 1 else 1 :])
    if not run.front["case"].isin(searched).any():
        return [table]
    meaning = (
        "Lines that level off, and seeds that agree, suggest that more search would add little."
    )
    if not by_best_value(run, searched):
        meaning += " 100 % is the front of all seeds together, which need not be the true one."
    return [Figure(sketched(plot_convergence, run), meaning), table]
