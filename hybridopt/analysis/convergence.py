"""How each seed's search got on, rebuilt from the stored evaluations."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.analysis import choice
from hybridopt.analysis.axes import finish, literal
from hybridopt.analysis.stored import StoredRun
from hybridopt.analysis.view import COLOURS
from hybridopt.campaign.fronts import distinct_front, hypervolume
from hybridopt.outputs.style import new_axes
from hybridopt.outputs.ticks import short_number
from hybridopt.problem.definitions import caption

# Hypervolume is measured up to this point on every objective's scale of 0 (best) to 1 (worst).
REFERENCE = 1.1
_POINTS = 25
# A hypervolume's cost grows with the square of the front, so objectives are rounded to a grid: this
# many steps, or fewer until the final front has no more than this many points.
_GRID_STEPS = 1024
_MOST_GRID_POINTS = 4000
_COLUMNS = ["case", "seed", "evaluations", "hypervolume_percent", "best"]
_DASHES = ("-", "--", ":", "-.")


def convergence(run: StoredRun, cases: Sequence[str]) -> pd.DataFrame:
    """For each seed, after some of its generations, how good its designs so far were.

    `hypervolume_percent` is of the case's final front, which all seeds found together. `best` is
    the first objective's best value.
    """
    columns = ["case", "seed", "generation", "feasible", *run.objectives]
    table = run.store.evaluations(columns=columns)
    rows = [
        (name, *point)
        for name, designs in table.groupby("case", observed=True)
        if name in cases and designs["feasible"].any()
        for point in _progress(run, str(name), designs)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _progress(run: StoredRun, case: str, designs: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    objectives, front = run.objectives_of(case), run.front_of(case)
    feasible = designs["feasible"].to_numpy()
    F = np.full((len(designs), len(objectives)), np.inf)
    steps = _grid_steps(choice.scaled(front, objectives))
    F[feasible] = np.rint(steps * choice.scaled(designs[feasible], objectives, among=front)) / steps
    reference = np.full(len(objectives), REFERENCE)
    whole = hypervolume(distinct_front(F[feasible]), reference)
    first = designs[objectives[0].name].where(feasible)
    for seed, places in designs.groupby("seed").indices.items():
        values = first.iloc[places]
        best = (values.cummax() if objectives[0].maximise else values.cummin()).ffill().to_numpy()
        # Most of the gain comes early, so that is where most of the points are.
        generation = designs["generation"].to_numpy()[places]
        ends = np.flatnonzero(np.diff(generation, append=-1)) + 1
        ends = ends[
            np.unique(np.ceil((len(ends) - 1) * np.linspace(0, 1, _POINTS) ** 2).astype(int))
        ]
        held = F[:0]
        for end, batch in zip(ends, np.split(places, ends[:-1]), strict=True):
            held = distinct_front(np.vstack([held, F[batch[feasible[batch]]]]))
            yield seed, end, 100 * hypervolume(held, reference) / whole, best[end - 1]


def _grid_steps(front: NDArray) -> int:
    steps = _GRID_STEPS
    while steps > 8 and len(distinct_front(np.rint(steps * front))) > _MOST_GRID_POINTS:
        steps //= 2
    return steps


def by_best_value(run: StoredRun, cases: Sequence[str]) -> bool:
    """Whether the searches went after one objective, so that hypervolume would say little."""
    records = [run.record.cases[name] for name in cases]
    return all(case.algorithm == "ga" or len(case.objectives) == 1 for case in records)


def plot_convergence(run: StoredRun, case: str | None = None, ax: Any = None) -> Any:
    """A line for each seed, coloured by case if there are several, and else by seed."""
    run.front_of(case)  # refuses an unknown case, or one with no feasible design
    searched = [name for name, record in run.record.cases.items() if not record.exact]
    cases = [case] if case else searched or run.cases
    own, view, table = ax is None, run.view, convergence(run, cases)
    ax = new_axes(size_in=(8, 3.6)) if own else ax
    column = "best" if by_best_value(run, cases) else "hypervolume_percent"
    looks, _ = view.looks()
    handles = {}
    for place, (_, rows) in enumerate(table.groupby(["case", "seed"], sort=False)):
        name, seed = rows["case"].iloc[0], rows["seed"].iloc[0]
        if len(cases) > 1:
            label, colour, marker = looks[name]
            style = {"color": colour, "marker": marker, "ms": 4, "markevery": 3, "lw": 1.1}
        else:
            label = f"Seed {seed}"
            style = {"color": COLOURS[place % len(COLOURS)], "ls": _DASHES[place % len(_DASHES)]}
            style |= {"marker": "o", "ms": 4, "markevery": [-1]}
        (line,) = ax.plot(rows["evaluations"], rows[column], label=literal(label, 30), **style)
        handles[label] = line
    ax.set_xlabel("Designs evaluated by one seed")
    ax.set_xlim(left=0)
    if column == "best":
        ax.set_ylabel(literal(f"Best so far: {caption(view.objectives[0])}", 40))
    else:
        ax.set_ylabel("Hypervolume (% of the final front's)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(short_number)
    return finish(view, ax, list(handles.values()) if len(handles) <= 24 else [], own)
