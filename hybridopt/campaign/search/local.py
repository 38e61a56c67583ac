"""A local search at the ends of the front, the cheapest first.

NSGA-II spreads its effort over the whole front, and leaves the cheapest design a few percent above
the least cost. So a share of each generation is bred from the best designs in one objective alone.
Because it runs beside the generations and not after them, it adds no evaluations, and a short run
is the beginning of a longer one. What it knows follows from the feasible designs so far, however
they were batched, so a checkpoint need hold none of it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.campaign.search.driver import Scored, row_keys
from hybridopt.campaign.search.operators import Space
from hybridopt.problem.sizing import SizingProblem

SHARE = 0.375  # of a generation
_PATIENCE = 10  # after so many generations with no gain, an end takes every second turn, and so on
_RIPE = 40  # the generation by which the effort has moved from the coarse meshes to the fine
# Cells across a variable's range, and the size of the elite on that mesh.
_MESHES = {8: 24, 32: 24, 2**40: 12}
_BANDS = 12
_STEPS, _JUMPS = 0.65, 0.15  # shares of the moves; the rest are challenges
_LEAST_JUMP = 0.003  # of a variable's range
_MOST_UNSORTED = 32  # batches


class LocalSearch:
    """The ends, which take turns. A GA has only that of its first objective."""

    def __init__(self, problem: SizingProblem, space: Space, first_only: bool) -> None:
        costs = [problem.metric_info[name].is_cost for name in problem.objectives]
        order = [0] if first_only else sorted(range(len(costs)), key=lambda index: not costs[index])
        self._ends = {index: End(space) for index in order}
        self._space, self._population = space, problem.search.population
        self._rows = 0

    def learn(self, scored: Scored) -> None:
        """Take the search's next evaluations."""
        feasible = np.flatnonzero(scored.miss == 0)
        if len(feasible):
            points = self._space.places(scored.X[feasible])
            for index, end in self._ends.items():
                end.learn(Found(points, scored.F[feasible, index], self._rows + feasible))
        self._rows += len(scored.X)

    def propose(self, count: int, rng: np.random.Generator) -> NDArray | None:
        """Designs for the first end whose turn it is; None if all of them rest."""
        generation = self._rows // self._population
        for place, end in enumerate(self._ends.values()):
            if len(rows := end.kept().rows):
                idle = (self._rows - rows[0]) // self._population
                if (generation + place) % (1 + idle // _PATIENCE) == 0:
                    return self._space.values(end.propose(count, min(generation / _RIPE, 1), rng))
        return None


class Found(NamedTuple):
    """Designs as points of the space, with one objective and their rows among the evaluations."""

    points: NDArray
    values: NDArray
    rows: NDArray


class End:
    """The designs worth breeding from for one objective. They are of two kinds.

    An elite has the best designs on a mesh, one to a cell. On a coarse mesh it cannot gather in the
    first dip that it meets, and on the finest it closes in on the optimum. A challenger is the best
    design within one band of one variable's range. Challengers keep other valleys alive: another
    number of engines, say, or no wind turbine at all.
    """

    def __init__(self, space: Space) -> None:
        self._low, self._step, self._span = space.low, space.step, space.high - space.low
        self._found = [Found(np.zeros((0, len(space.low))), np.zeros(0), np.zeros(0, dtype=int))]

    def learn(self, found: Found) -> None:
        self._found.append(found)
        if len(self._found) > _MOST_UNSORTED:
            self.kept()

    def kept(self) -> Found:
        """The elites and the challengers, best first. Of equal designs, the earliest leads."""
        if len(self._found) > 1:
            points, values, rows = map(np.concatenate, zip(*self._found, strict=True))
            order = values.argsort(kind="stable")
            wanted = np.zeros(len(order) + 1, dtype=bool)
            wanted[self._elites(points[order])] = wanted[self._challengers(points[order])] = True
            order = order[wanted[:-1]]
            self._found = [Found(points[order], values[order], rows[order])]
        return self._found[0]

    def _shares(self, points: NDArray) -> NDArray:
        return (points - self._low) / np.where(self._span > 0, self._span, 1.0)

    def _elites(self, points: NDArray) -> NDArray:
        """For each mesh, the first of `points` that have no earlier one in their cell."""
        shares = self._shares(points)
        cells = row_keys(np.concatenate([np.floor(shares * mesh) for mesh in _MESHES]))
        firsts = [np.unique(own, return_index=True)[1] for own in cells.reshape(len(_MESHES), -1)]
        return np.array([np.resize(np.sort(first), max(_MESHES.values())) for first in firsts])

    def _challengers(self, points: NDArray) -> NDArray:
        """For each variable and band, the first of `points` in it, or their count if there is none.

        The lowest value has a band of its own, since it often means that a part is left out.
        """
        count, size = points.shape
        bands = np.minimum(np.ceil(self._shares(points) * _BANDS), _BANDS).astype(int)
        bands *= points - self._low > 0.51 * self._step
        first = np.full(size * (_BANDS + 1), count)
        cells = bands + np.arange(size) * (_BANDS + 1)
        np.minimum.at(first, cells.ravel(), np.arange(count).repeat(size))
        return first.reshape(size, -1)

    def propose(self, count: int, ripeness: float, rng: np.random.Generator) -> NDArray:
        """Points by three kinds of move. A `ripeness` from 0 to 1 favours the finer meshes."""
        points, free = self.kept().points, np.flatnonzero(self._span > 0)
        best, shape, column = points[0], (count, points.shape[1]), (count, 1)

        # Steps are differential evolution's (Storn and Price). Differences between good designs lie
        # along the ridge or the constraint's edge that they share, and shrink as they gather.
        elites = points[self._elites(points)]
        mesh = rng.binomial(len(elites) - 1, 0.1 + 0.7 * ripeness, count)
        size = np.take(list(_MESHES.values()), mesh)
        one, other, guide = rng.integers(size, size=(3, count))
        base = (size * rng.random(count) ** 3).astype(int)
        difference = rng.uniform(0.3, 1.0, column) * (elites[mesh, one] - elites[mesh, other])
        downhill = elites[mesh, np.minimum(base, guide)] - elites[mesh, np.maximum(base, guide)]
        steps = elites[mesh, base] + difference + rng.random(column) * downhill

        # Jumps move one variable or a few, by any distance, and on a grid by at least one step.
        chosen = free[rng.integers(len(free), size=count)]
        is_chosen = np.arange(len(best)) == chosen[:, None]
        moves = is_chosen | (rng.random(shape) < 0.7 / len(free))
        distance = np.maximum(self._span * _LEAST_JUMP ** rng.random(shape), self._step)
        jumps = moves * np.where(rng.random(shape) < 0.5, distance, -distance)

        # A challenger keeps its own variable, and borrows others from the best design or jumps in
        # them. Or it moves along the line to the best design.
        ranks = np.sort(self._challengers(points), axis=1)
        last = (ranks < len(points)).sum(axis=1) - 1
        rival = points[ranks[chosen, np.minimum(rng.geometric(0.4, count), last[chosen])]]
        borrowed = np.where(rng.random(shape) < 0.5, best, rival) + difference
        way = rng.random(column)
        varied = np.where(way < 0.35, borrowed, rival + np.roll(jumps, 1, axis=0))
        along = rival + rng.uniform(-0.5, 1.0, column) * (best - rival) + difference
        challenges = np.where(way < 0.7, np.where(is_chosen, rival, varied), along)

        kind = np.searchsorted([_STEPS, _STEPS + _JUMPS], rng.random(column))
        return np.choose(kind, [steps, best + jumps, challenges])
