"""How the benchmarks take time and memory, and the designs that they take them on."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from hybridopt.problem.sizing import SizingProblem

T = TypeVar("T")

COMMAND = [sys.executable, "-m", "hybridopt"]


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    """The seconds that one run takes, by default of the processor, and its result."""
    start = clock()
    result = work()
    return clock() - start, result


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs."""
    return min(timed(work)[0] for _ in range(repeats))


def wall_seconds(work: Callable[[], object]) -> float:
    """The wall time of one run, for work that other processes do."""
    return timed(work, time.perf_counter)[0]


def peak_gb() -> float:
    """The most memory that this process has held. Needs Linux or macOS."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def apart(work: Callable[..., T], *arguments: Any) -> T:
    """The result of `work` in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result()


def with_peak_gb(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The result of `work` in a fresh process, and the most memory that the process held."""
    return apart(_measured, work, *arguments)


def _measured(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    return work(*arguments), peak_gb()


def random_designs(problem: "SizingProblem", count: int) -> pd.DataFrame:
    """The same repaired designs on every run."""
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (count, problem.n_var))
    return pd.DataFrame(problem.decode(problem.repaired(X)))
