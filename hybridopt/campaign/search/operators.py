"""The genetic operators, on whole arrays.

Crossover and mutation are pymoo's, with its NSGA-II settings. Its selection and survival classes
work on one Python object per design, which would cost as much as the simulation. The method is from
Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm: NSGA-II".
"""

from collections.abc import Iterable

import moocore
import numpy as np
from numpy.typing import NDArray
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

from hybridopt.problem.definitions import Variable

_CROSSOVER_PROBABILITY = 0.9
_CROSSOVER_ETA = 15.0
_MUTATION_ETA = 20.0


class Space:
    """The box that designs are bred in.

    It reaches half a step past the ends of a grid, so that rounding gives the ends a full share.
    A variable with a list of values is bred by its place in the list, however they are spaced.
    """

    def __init__(self, variables: Iterable[Variable]) -> None:
        variables = list(variables)
        self._lists = {i: np.array(v.choices) for i, v in enumerate(variables) if v.choices}
        for index, listed in self._lists.items():
            variables[index] = Variable("place", 0, len(listed) - 1, integer=True)
        self.step = np.array([(v.spacing or 0.0) * (v.count > 1) for v in variables])
        self.low = np.array([v.min for v in variables]) - self.step / 2
        self.high = np.array([v.snap(v.max) for v in variables]) + self.step / 2
        self.free = max(1, sum(v.count > 1 for v in variables))

    def sample(self, count: int, rng: np.random.Generator) -> NDArray:
        """A Latin hypercube."""
        shape = (count, len(self.low))
        strata = rng.random(shape).argsort(axis=0)
        return self.values(self.low + (strata + rng.random(shape)) / count * (self.high - self.low))

    def offspring(self, parents: NDArray, count: int, rng: np.random.Generator) -> NDArray:
        """`count` children, by binary tournament among `parents`, which are sorted best first."""
        pairs, parents = (count + 1) // 2, self.places(parents)
        mates = parents[rng.integers(len(parents), size=(2, 2, pairs)).min(axis=0)]
        crossing = 0.5 * (rng.random((pairs, 1)) < _CROSSOVER_PROBABILITY)
        eta, exchange = np.full((pairs, 1), _CROSSOVER_ETA), np.full((pairs, 1), 0.5)
        crossed = cross_sbx(mates, self.low, self.high, eta, crossing, exchange, random_state=rng)
        children = crossed.reshape(2 * pairs, -1)[:count]

        spread, chance = np.full(count, _MUTATION_ETA), np.full(count, min(0.5, 1 / self.free))
        move = (
            mut_pm(children, self.low, self.high, spread, chance, False, random_state=rng)
            - children
        )
        # On a coarse grid, rounding would undo nearly every mutation.
        return self.values(children + np.sign(move) * np.maximum(np.abs(move), self.step))

    def places(self, X: NDArray) -> NDArray:
        """Designs as points of the box."""
        X = X.copy()
        for index, listed in self._lists.items():
            X[:, index] = np.searchsorted(listed, X[:, index])
        return X

    def values(self, X: NDArray) -> NDArray:
        """The reverse of `places`, in place. `repaired` then rounds them to the grids."""
        for index, listed in self._lists.items():
            X[:, index] = listed.take(np.rint(X[:, index]).astype(int), mode="clip")
        return X


def by_rank_and_crowding(F: NDArray, miss: NDArray) -> NDArray:
    """NSGA-II's order, best first: the feasible by front and crowding, the rest by their miss."""
    rank, crowding = np.zeros(len(F), dtype=int), np.zeros(len(F))
    feasible = miss == 0
    if feasible.any():
        rank[feasible] = moocore.pareto_rank(F[feasible])
        crowding[feasible] = crowding_distance(F[feasible], rank[feasible])
    return np.lexsort((-crowding, rank, miss))


def by_first_objective(F: NDArray, miss: NDArray) -> NDArray:
    """The GA's order, best first. The other objectives only break ties."""
    return np.lexsort((*F.T[::-1], miss))


def crowding_distance(F: NDArray, rank: NDArray) -> NDArray:
    """The gap between each design's neighbours on its own front, summed over the objectives."""
    sizes = np.bincount(rank)
    sizes = sizes[sizes > 0]
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    distance = np.zeros(len(F))
    for objective in F.T:
        order = np.lexsort((objective, rank))
        values = objective[order]
        span = values[last] - values[first]
        gap = np.zeros(len(F))
        gap[1:-1] = values[2:] - values[:-2]
        gap /= np.repeat(np.where(span > 0, span, np.inf), sizes)
        gap[first] = gap[last] = np.where(span > 0, np.inf, 0.0)
        distance[order] += gap
    return distance
