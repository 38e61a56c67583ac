"""The work that a worker does: a batch of designs, or a leg (about a second) of one search."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.campaign.search.driver import Driver
from hybridopt.problem.assessment import assess, joined
from hybridopt.problem.definitions import Arrays
from hybridopt.problem.sizing import SizingProblem


class Batch(NamedTuple):
    X: NDArray
    results: Arrays
    seconds: float


class Leg(NamedTuple):
    """A driver that has moved on, the rows that it evaluated and its checkpoint after them."""

    driver: Driver
    rows: Arrays
    checkpoint: dict[str, Any]


def evaluate(problem: SizingProblem, X: NDArray, needs_grades: bool = True) -> Batch:
    start = time.perf_counter()
    problem = problem if needs_grades else problem.giving_up_early()
    results = assess(problem, problem.decode(X), keep=True)
    return Batch(X, results, time.perf_counter() - start)


def tell(problem: SizingProblem, driver: Driver, batches: Sequence[Batch]) -> Arrays:
    """Give a driver the batches that it asked for, and return their rows for the store."""
    slowest = max(batches, key=lambda batch: batch.seconds)
    driver.pace.observe(len(slowest.X), slowest.seconds)
    X = np.concatenate([batch.X for batch in batches])
    results = joined([batch.results for batch in batches])
    rows = _rows(problem, driver.generation, X, results)
    driver.tell(problem, X, results)
    return rows


def advance(problem: SizingProblem, driver: Driver, seconds: float) -> Leg:
    """Search until `seconds` have passed or the search stops."""
    end = time.perf_counter() + seconds
    rows = []
    while True:
        batch = evaluate(problem, driver.ask(driver.pace.batch), driver.needs_grades)
        rows.append(tell(problem, driver, [batch]))
        if driver.stopped or time.perf_counter() >= end:
            return Leg(driver, joined(rows), driver.checkpoint())


def standstill(problem: SizingProblem, driver: Driver) -> Leg:
    """A leg of no designs, which records that a search turned out to be over."""
    X = np.zeros((0, problem.n_var))
    rows = _rows(problem, driver.generation, X, evaluate(problem, X).results)
    return Leg(driver, rows, driver.checkpoint())


def _rows(problem: SizingProblem, generation: int, X: NDArray, results: Arrays) -> Arrays:
    generations = np.full(len(X), generation, dtype=np.int32)
    return {"generation": generations, **dict(zip(problem.variables, X.T, strict=True)), **results}
