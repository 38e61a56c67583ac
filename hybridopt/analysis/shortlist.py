"""The shortlist: a front cut down to its really different purchases.

A front has many rows for one purchase, since each setting of the controller trades a little fuel
for a little wear. Designs are taken in order of merit, and each stands for those that are alike.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.analysis import choice
from hybridopt.campaign.fronts import non_dominated
from hybridopt.campaign.record import CaseRecord
from hybridopt.problem.definitions import Metric

MOST_ROWS = 40
# The first of these that leaves few enough rows is used. At the last, a case is one purchase.
_TOLERANCES = (0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, np.inf)


class Shortlist(NamedTuple):
    """Rows of the front. Those dearer than their baseline were merged by `dear_tolerance`."""

    rows: pd.DataFrame
    tolerance: float
    dear_tolerance: float


def most_drawn(fronts: int) -> int:
    """With many fronts, plots draw more than the shortlist, or each would be a point or two."""
    return max(MOST_ROWS, 10 * fronts)


def shortlist(
    front: pd.DataFrame,
    cases: Mapping[str, CaseRecord],
    objectives: Sequence[Metric],
    most: int = MOST_ROWS,
) -> Shortlist:
    """At most `most` rows, with the best of each case as far as they go."""
    lead = choice.lead_metric(objectives)
    ranked = front.iloc[np.lexsort(choice.minimised(front, [lead, *objectives]).T[::-1])]
    groups = [
        _Purchases(rows, cases[str(name)], objectives)
        for name, rows in ranked.groupby("case", observed=True, sort=False)
    ]
    kept = [group.distinct(group.every, _TOLERANCES[0], most, True) for group in groups]
    tolerance = dear_tolerance = _TOLERANCES[0]
    if sum(map(len, kept)) > most:
        # What costs more than the baseline must not crowd out what saves money.
        share = max(3 * most // 4, len(groups)) if any(g.dear.any() for g in groups) else most
        kept, tolerance = _fewest(groups, [~group.dear for group in groups], share)
        dear_tolerance, room = tolerance, min(most - sum(map(len, kept)), most // 2)
        rest = [g.dear & ~g.like(k, tolerance) for g, k in zip(groups, kept, strict=True)]
        if room > 0 and any(pool.any() for pool in rest):
            more, dear_tolerance = _fewest(groups, rest, room, least=tolerance)
            kept = [first + second for first, second in zip(kept, more, strict=True)]
    order = [
        (place > 0, g.index[place])  # a case's best goes before any other's second
        for g, places in zip(groups, kept, strict=True)
        for place in places
    ]
    labels = [label for _, label in sorted(order, key=lambda pair: pair[0])[:most]]
    return Shortlist(front[front.index.isin(labels)], tolerance, dear_tolerance)


def _fewest(
    groups: list["_Purchases"], pools: list[NDArray], most: int, least: float = 0.0
) -> tuple[list[list[int]], float]:
    pairs = list(zip(groups, pools, strict=True))
    by_parts = sum(len(np.unique(g.parts[pool])) for g, pool in pairs) <= most // 2
    for tolerance in (step for step in _TOLERANCES if step >= least):
        kept = [group.distinct(pool, tolerance, most, by_parts) for group, pool in pairs]
        if sum(map(len, kept)) <= most:
            break
    return kept, tolerance


class _Purchases:
    """One case's distinct hardware, best first, each with its best settings."""

    def __init__(self, rows: pd.DataFrame, case: CaseRecord, objectives: Sequence[Metric]) -> None:
        sizes = hardware(rows, case)
        first = ~pd.DataFrame(sizes).duplicated() if sizes.size else np.arange(len(rows)) == 0
        # Stored by column, which makes the comparisons below several times as fast.
        rows, self.sizes = rows[np.asarray(first)], np.asfortranarray(sizes[np.asarray(first)])
        self.index, self.every = rows.index, np.ones(len(rows), dtype=bool)
        self.results = np.asfortranarray(choice.scaled(rows, objectives))
        self.parts = pd.factorize(np.array([row.tobytes() for row in self.sizes != 0]))[0]
        lead, self.dear = choice.lead_metric(objectives), ~self.every
        cost = self.results[:, list(objectives).index(lead)]
        lines = [non_dominated(np.column_stack([cost, other])) for other in self.results.T]
        self.on_a_line = np.any(lines, axis=0)
        if case.baseline and lead.role == "total_cost":
            self.dear = rows[lead.name].to_numpy() > (
                case.baseline.metrics.get(lead.name) or np.inf
            )
            self.dear[0] = False

    def like(self, places: list[int], tolerance: float) -> NDArray:
        """Which designs have sizes within `tolerance` of those at one of `places`."""
        sizes, found = self.sizes, ~self.every
        for own in sizes[places]:
            allowed = min(tolerance, 0.999) * np.maximum(np.abs(sizes), np.abs(own))
            found |= (np.abs(sizes - own) <= allowed).all(axis=1)
        return found

    def distinct(self, pool: NDArray, tolerance: float, most: int, by_parts: bool) -> list[int]:
        """The places of the designs that stand for `pool`. It stops once there are too many.

        The cheapest at each objective's best end goes first, so the list spans the front.
        Then come those on the lines that plots draw.
        """
        if not pool.any():
            return []
        places, left = np.flatnonzero(pool), pool.copy()
        kept: list[int] = []
        results = np.asfortranarray(self.results[pool])
        spread = np.ptp(results, axis=0)
        nearly_best = results <= results.min(axis=0) + _TOLERANCES[0] * spread
        ends, allowed = [places[0], *places[nearly_best.argmax(axis=0)]], min(tolerance, 1) * spread
        while left.any() and len(kept) <= most:
            first = left & self.on_a_line
            following = first.argmax() if first.any() else left.argmax()
            place = int(next((end for end in ends if left[end]), following))
            close = (np.abs(self.results - self.results[place]) <= allowed).all(axis=1)
            if by_parts:
                close &= self.parts == self.parts[place]
            left &= ~(close | self.like([place], tolerance))
            left[place] = False
            kept.append(place)
        return kept


def hardware(rows: pd.DataFrame, case: CaseRecord) -> NDArray:
    """A column for each searched size, which is 0 in a design where it cannot matter."""
    designs = case.design | {name: rows[name].to_numpy(dtype=float) for name in case.variables}
    columns = [
        np.where(variable.matters(designs), designs[name], 0.0)
        for name, variable in case.variables.items()
        if not variable.control
    ]
    return np.column_stack(columns) if columns else np.zeros((len(rows), 0))
