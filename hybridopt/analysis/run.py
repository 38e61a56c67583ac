"""Run: a campaign's folder, opened for analysis."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from hybridopt.analysis import choice
from hybridopt.campaign.fronts import non_dominated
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
        self.title = self._record.title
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
        chosen = choice.metric_named(metric or self.objectives[0], self._record.metrics, "best")
        rows = self._candidates(case)
        return rows.iloc[choice.position_of_best(rows, chosen, self._objectives(case))]

    def knee(self, *, case: str | None = None) -> pd.Series:
        """The balanced design: the nearest to the best of every objective, on scales of 0 to 1."""
        rows = self._undominated(case)
        return rows.iloc[choice.position_of_knee(rows, self._objectives(case))]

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
        metrics = self._record.metrics
        rows = choice.within_limits(self._candidates(case), limits or {}, metrics)
        objectives = self._objectives(case)
        if weights is None:
            return rows.iloc[choice.position_of_best(rows, objectives[0], objectives)]
        return rows.iloc[choice.position_by_weights(rows, weights, metrics)]

    def nearest(self, case: str | None = None, count: int = 5) -> pd.DataFrame:
        """Each case's infeasible designs that miss by least, with their violations and reason."""
        return self._store.nearest(case, count)

    def __repr__(self) -> str:
        return f"<Run {self.title!r} in {self.folder}, {self.status}>"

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

    def _undominated(self, case: str | None = None) -> pd.DataFrame:
        """The rows of the front that no other case's design beats either."""
        rows = self._candidates(case)
        return rows[non_dominated(choice.minimised(rows, self._objectives(case)))]
