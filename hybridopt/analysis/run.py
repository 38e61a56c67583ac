"""Run: a campaign's folder, opened for analysis."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from hybridopt.analysis import choice, plots
from hybridopt.analysis.advice import view_of
from hybridopt.analysis.convergence import plot_convergence
from hybridopt.analysis.summary import summary, summary_html
from hybridopt.analysis.view import FrontView
from hybridopt.campaign.store import Store
from hybridopt.errors import InputError, suggest
from hybridopt.problem.definitions import Metric


class Run:
    """What a campaign stored, finished or not. Tables are read when they are first used.

    `front` has the feasible non-dominated designs of each case, and `evaluations` every design
    evaluated. A method that picks a design looks across all cases, unless it is given a `case`.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._store = Store(folder)
        self._record = self._store.record
        self.folder = self._store.folder
        self.title = self._record.heading
        self.status = self._record.status
        self.cases = list(self._record.cases)
        cases = self._record.cases.values()
        self.objectives = list(dict.fromkeys(name for case in cases for name in case.objectives))

    @cached_property
    def front(self) -> pd.DataFrame:
        return self._store.front()

    @cached_property
    def evaluations(self) -> pd.DataFrame:
        return self._store.evaluations()

    def best(self, metric: str | None = None, *, case: str | None = None) -> pd.Series:
        """The row of the front that is best in `metric`, by default the first objective."""
        named = choice.metric_named(metric or self.objectives[0], self._record.metrics, "best")
        return choice.best(self._candidates(case), named, self._objectives(case))

    def knee(self, *, case: str | None = None) -> pd.Series:
        """The balanced design: the nearest to the best of every objective, on scales of 0 to 1."""
        return choice.knee(self._candidates(case), self._objectives(case))

    def choose(
        self,
        weights: Mapping[str, float] | None = None,
        limits: Mapping[str, Any] | None = None,
        *,
        case: str | None = None,
    ) -> pd.Series:
        """Of the front's rows that keep `limits`, the best by `weights` or by the first objective.

        Limits are written as in a problem file: {"volume_m3": {"max": 8}}. Weights apply to metrics
        scaled from 0 at the best to 1 at the worst of those rows.
        """
        rows = self._candidates(case)
        return choice.chosen(rows, weights, limits, self._record.metrics, self._objectives(case))

    def nearest(self, case: str | None = None, count: int = 5) -> pd.DataFrame:
        """Each case's infeasible designs that miss by least, with their violations and reason."""
        return self._store.nearest(case, count)

    def plot(
        self,
        ax: Any = None,
        *,
        x: str | None = None,
        y: str | None = None,
        color: str | None = None,
    ) -> Any:
        """The front on one axes. `x`, `y` and `color` name variables or metrics.

        By default the first objective is drawn against the second, in the colours of the cases or
        else of the third. Where nothing is feasible, it shows which constraints are missed.
        """
        if self.front.empty:
            return plots.plot_misses(self._view, self._missed_percent(), ax)
        return plots.plot_front(self._view, ax, x, y, color, self._runners_up())

    def plot_matrix(self, axes: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """A scatter plot of each pair of `names`, by default the objectives."""
        return plots.plot_matrix(self._view, axes, names)

    def plot_parallel(self, ax: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """Parallel coordinates over `names`, by default the objectives."""
        return plots.plot_parallel(self._view, ax, names)

    def plot_convergence(self, ax: Any = None, *, case: str | None = None) -> Any:
        """Each seed's hypervolume as its search went on; with one objective, its best value."""
        self._candidates(case)
        searched = [name for name, record in self._record.cases.items() if not record.exact]
        return plot_convergence(self, self._view, [case] if case else searched or self.cases, ax)

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return f"<Run {self.title!r} in {self.folder}, {self.status}>"

    def _repr_html_(self) -> str:
        return summary_html(self)

    # What follows is for the other modules of hybridopt.analysis, and no part of the interface.

    @cached_property
    def _view(self) -> FrontView:
        return view_of(self)

    def _runners_up(self) -> pd.DataFrame | None:
        """A sample of the feasible designs, to draw around a front that is a single optimum."""
        if len(self.objectives) > 1 or len(self.cases) > 1:
            return None
        table = self._store.evaluations()
        table = table[table["feasible"]]
        return table[:: 1 + len(table) // 5000]

    def _missed_percent(self) -> dict[str, float]:
        """The share of the designs that misses each constraint, or that could not be evaluated."""
        constraints = self._record.constraints.values()
        table = self._store.evaluations(columns=["feasible", *(c.column for c in constraints)])
        missed = {f"{c.name}: {c.label}".strip(": "): table[c.column] > 0 for c in constraints}
        explained = pd.DataFrame(missed, index=table.index).any(axis=1)
        missed["could not be evaluated"] = ~table["feasible"] & ~explained
        return {label: 100 * rows.mean() for label, rows in missed.items() if rows.any()}

    def _objectives(self, case: str | None = None) -> list[Metric]:
        """A case's objectives, or those that all cases share. Failing that, the first case's."""
        cases = [self._record.cases[name] for name in ([case] if case else self.cases)]
        names: Sequence[str] = [
            name for name in cases[0].objectives if all(name in c.objectives for c in cases)
        ]
        return [cases[0].metrics[name] for name in names or cases[0].objectives]

    def _candidates(self, case: str | None = None) -> pd.DataFrame:
        if case is not None and case not in self.cases:
            raise InputError(f"unknown case '{case}'. {suggest(str(case), self.cases)}")
        rows = self.front if case is None else self.front[self.front["case"] == case]
        if rows.empty:
            where = f"the case '{case}'" if case else self.folder
            raise InputError(f"{where} has no feasible design. nearest() shows what they miss.")
        return rows
