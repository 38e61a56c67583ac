"""NSGA-II and the GA: an elitist loop that never evaluates a design twice.

Part of each generation comes from the local search (local.py), and competes like any other child.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridopt.campaign.search.driver import Driver, Scored, row_keys, starting_rows
from hybridopt.campaign.search.local import SHARE, LocalSearch
from hybridopt.campaign.search.operators import Space, by_first_objective, by_rank_and_crowding
from hybridopt.campaign.search.stall import StallRule
from hybridopt.problem.definitions import Arrays
from hybridopt.problem.sizing import SizingProblem

# Rounds of breeding, and then of random sampling, before a generation is left short.
_BREEDING_TRIES = 4
_SAMPLING_TRIES = 4


class Evolution(Driver):
    """The state between generations is the population, the generator and the designs seen.

    A checkpoint keeps the first two as they were before the present generation was bred. Breeding
    it again gives the same designs, so a search can stop and carry on within a generation.
    """

    def __init__(self, problem: SizingProblem, case: str, seed: int, algorithm: str = "") -> None:
        super().__init__(case, seed)
        self._settings = problem.search
        self._is_ga = (algorithm or problem.search.algorithm) == "ga"
        self._space = Space(problem.variables.values())
        wanted = self._settings.local_search and (self._space.high > self._space.low).any()
        self._local = LocalSearch(problem, self._space, self._is_ga) if wanted else None
        self._rng = np.random.Generator(np.random.PCG64(seed))
        self._seen = np.zeros(0, dtype=np.uint64)
        # The population, best first, and its rows among the search's evaluations.
        self._population = Scored(
            np.zeros((0, problem.n_var)), np.zeros((0, problem.n_obj)), np.zeros(0)
        )
        self._members = np.zeros(0, dtype=int)
        self._queue: NDArray = self._population.X
        self._told: list[Scored] = []
        self._stall = StallRule(self._settings, *[self._guides(self._population)] * 2)
        self._checked_rows = 0  # at the stall rule's last check
        self._breed(problem)

    @property
    def width(self) -> int:
        return self._settings.population

    @property
    def remaining(self) -> int:
        later = (self._settings.generations - self.generation) * self._settings.population
        return 0 if self.stopped else len(self._queue) + later

    @property
    def needs_grades(self) -> bool:
        """Once the population is full of feasible designs, no infeasible one can enter it."""
        return int(np.count_nonzero(self._population.miss == 0)) < self._settings.population

    def ask(self, count: int) -> NDArray:
        X, self._queue = self._queue[:count], self._queue[count:]
        return X

    def tell(self, problem: SizingProblem, X: NDArray, results: Arrays) -> None:
        self._take(problem, Scored.of(problem, X, results))

    def _take(self, problem: SizingProblem, scored: Scored) -> None:
        self._told.append(scored)
        self.evaluated += len(scored.X)
        if len(self._queue):
            return
        children, self._told = Scored.joined(self._told), []
        self._survive(children)
        if self._local:
            self._local.learn(children)
        if self.generation >= self._settings.generations:
            self.stopped = "generations"
        elif self._stalled(children):
            self.stopped = "stalled"
        else:
            self._breed(problem)
            if len(self._queue):
                self.generation += 1
            else:
                self.stopped = "no new designs"

    def _survive(self, children: Scored) -> None:
        # Children come first and so win ties, which lets the population drift across a plateau.
        everyone = Scored.joined([children, self._population])
        rows = np.arange(self.evaluated - len(children.X), self.evaluated)
        order = by_first_objective if self._is_ga else by_rank_and_crowding
        kept = order(everyone.F, everyone.miss)[: self._settings.population]
        self._population = everyone.rows(kept)
        self._members = np.concatenate([rows, self._members])[kept]

    def _breed(self, problem: SizingProblem) -> None:
        """Queue a generation of designs that have not been seen."""
        self._rng_before = self._rng.bit_generator.state
        self._rows_before = self.evaluated
        size, parents = self._settings.population, self._population.X
        found = [] if len(parents) else [self._admit(starting_rows(problem))]
        share = int(SHARE * size)
        if self._local and (near := self._local.propose(2 * share, self._rng)) is not None:
            found.append(self._admit(problem.repaired(near), share))
        brood = 2 * (size - sum(map(len, found)))
        for attempt in range(_BREEDING_TRIES + _SAMPLING_TRIES):
            if (short := size - sum(map(len, found))) <= 0:
                break
            if len(parents) and attempt < _BREEDING_TRIES:
                X = self._space.offspring(parents, brood, self._rng)
            else:
                X = self._space.sample(size if attempt else short, self._rng)
            found.append(self._admit(problem.repaired(X), short))
        self._queue = np.concatenate(found)

    def _admit(self, X: NDArray, most: int | None = None) -> NDArray:
        """The first rows of `X` that are new, which count as seen from now on."""
        keys, first = np.unique(row_keys(X), return_index=True)
        places = np.searchsorted(self._seen, keys)
        new = np.flatnonzero(places == np.searchsorted(self._seen, keys, side="right"))
        new = np.sort(new[np.argsort(first[new])[:most]])
        self._seen = np.insert(self._seen, places[new], keys[new])
        return X[np.sort(first[new])]

    def _guides(self, scored: Scored) -> NDArray:
        """The objectives that steer the search, of the feasible designs."""
        F = scored.F[scored.miss == 0]
        return F[:, :1] if self._is_ga else F

    def _stalled(self, children: Scored) -> bool:
        if self._stall.is_due(self.generation):
            self._checked_rows = self.evaluated
        return self._stall.stalled(self.generation, self._guides(children))

    def checkpoint(self) -> dict[str, Any]:
        if self.stopped:
            return super().checkpoint()
        return super().checkpoint() | {
            "rng": self._rng_before,
            "population": self._members.tolist(),
            "rows_before": self._rows_before,
            "rows_at_stall_check": self._checked_rows,
        }

    def restore(self, problem: SizingProblem, state: dict[str, Any], past: Scored) -> None:
        if state["stopped"]:
            self._replay(problem, past)
            return
        self.generation, self.evaluated = int(state["generations"]), int(state["rows_before"])
        settled, begun = past.rows(slice(self.evaluated)), past.rows(slice(self.evaluated, None))
        self._members = np.array(state["population"], dtype=int)
        self._population = settled.rows(self._members)
        self._checked_rows = int(state["rows_at_stall_check"])
        checked = settled.rows(slice(self._checked_rows))
        self._stall = StallRule(self._settings, self._guides(settled), self._guides(checked))
        self._seen = np.unique(row_keys(settled.X))
        if self._local:
            self._local.learn(settled)
        self._rng.bit_generator.state = state["rng"]
        self._breed(problem)
        # Matched by value, since another version of NumPy or pymoo may breed other designs.
        self._admit(begun.X)
        self._queue = self._queue[~np.isin(row_keys(self._queue), row_keys(begun.X))]
        self._take(problem, begun)

    def _replay(self, problem: SizingProblem, past: Scored) -> None:
        """A finished search kept no state, so breed its generations again, on their results."""
        while self.evaluated < len(past.X) and not self.stopped:
            rows = past.rows(slice(self.evaluated, self.evaluated + len(self._queue)))
            self._admit(rows.X)  # another version of NumPy or pymoo may have bred others
            self._queue = self._queue[:0]
            self._take(problem, rows)
        self.evaluated = len(past.X)
