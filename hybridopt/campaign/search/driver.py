"""What every search algorithm offers the campaign: ask, tell, and a checkpoint of plain data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.campaign.record import Stop
from hybridopt.problem.definitions import Arrays
from hybridopt.problem.sizing import SizingProblem

BATCH_SECONDS = 1.0
_MOST_BATCH_DESIGNS = 16_384
_MOST_GROWTH = 16


class Scored(NamedTuple):
    """Designs, their objectives (less is better) and their summed violation (0 if feasible)."""

    X: NDArray
    F: NDArray
    miss: NDArray

    @classmethod
    def of(cls, problem: SizingProblem, X: NDArray, results: Arrays) -> "Scored":
        F, G = problem.scores(results)
        return cls(X, F, G.sum(axis=1))

    @classmethod
    def joined(cls, parts: list["Scored"]) -> "Scored":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, index: Any) -> "Scored":
        return Scored(self.X[index], self.F[index], self.miss[index])


@dataclass
class Pace:
    """How many designs to evaluate at once, so that an interruption loses little.

    It follows the clock, and so must never change which designs are evaluated, or their order.
    """

    batch: int = 1
    _least_seconds: float = math.inf
    _designs: int = 0
    _seconds: float = 0.0

    @property
    def design_seconds(self) -> float:
        """The mean time of a design, or 0 while it is unknown."""
        return self._seconds / self._designs if self._designs else 0.0

    def observe(self, count: int, seconds: float) -> None:
        seconds = max(seconds, 1e-6)
        if math.isfinite(self._least_seconds):  # the first batch may have waited for a compiler
            self._designs += count
            self._seconds += seconds
        self._least_seconds = min(self._least_seconds, seconds)
        # Where one design costs as much as a block of them, small batches would only waste time.
        budget = max(BATCH_SECONDS, 2.5 * self._least_seconds)
        fits = max(1, int(count * budget / seconds))
        if seconds <= budget:
            fits = max(self.batch, min(fits, count * _MOST_GROWTH))
        self.batch = min(fits, _MOST_BATCH_DESIGNS)


class Driver(ABC):
    """One seed's search of one case. A portable one holds no problem, so it is cheap to send.

    `ask` may be called several times in a row. One `tell` then answers for all of them, in order.
    """

    PORTABLE: ClassVar[bool] = True  # if not, it stays on the launcher, and only its designs travel

    def __init__(self, case: str, seed: int) -> None:
        self.case = case
        self.seed = seed
        self.generation = 1
        self.evaluated = 0
        self.stopped: Stop | None = None
        self.pace = Pace()

    @property
    @abstractmethod
    def width(self) -> int:
        """How many designs can be evaluated side by side."""

    @property
    @abstractmethod
    def remaining(self) -> int:
        """The most designs that are still to be evaluated."""

    @property
    def needs_grades(self) -> bool:
        """Whether it matters, in this generation, by how much an infeasible design misses."""
        return True

    @abstractmethod
    def ask(self, count: int) -> NDArray:
        """About `count` designs of the present generation; none if it is all handed out."""

    @abstractmethod
    def tell(self, problem: SizingProblem, X: NDArray, results: Arrays) -> None:
        """Take the results of everything that has been asked for."""

    @abstractmethod
    def restore(self, problem: SizingProblem, state: dict[str, Any], past: Scored) -> None:
        """Carry on from a checkpoint and from all the search's evaluations, in their order."""

    def checkpoint(self) -> dict[str, Any]:
        return {
            "case": self.case,
            "seed": self.seed,
            "generations": self.generation,
            "evaluations": self.evaluated,
            "stopped": self.stopped,
        }


def starting_rows(problem: SizingProblem) -> NDArray:
    table = problem.starting_designs()
    if len(table) == 0:
        return np.zeros((0, problem.n_var))
    designs = problem.checked({str(name): table[name] for name in table}, len(table))
    return problem.repaired(problem.encode(designs))


def row_keys(X: NDArray) -> NDArray[np.uint64]:
    """A 64-bit hash of each row. A million designs collide, and lose one, once in 4e7 searches."""
    keys = np.zeros(len(X), dtype=np.uint64)
    for column in np.ascontiguousarray(X.T + 0.0).view(np.uint64):  # + 0.0 turns -0.0 into 0.0
        keys = (keys ^ column) + np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's constants
        keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        keys ^= keys >> np.uint64(31)
    return keys
