"""How the benchmarks take time and memory, and the designs that they take them on."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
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


def peer_output(python: str, script: str, *arguments: str | Path) -> list[str]:
    """The lines that one of our scripts prints in a peer's environment; none if it cannot run."""
    try:
        command = [python, "-P", Path(__file__).with_name(script), *arguments]
        return subprocess.check_output(command, text=True).splitlines()
    except (OSError, subprocess.CalledProcessError):
        print(f"Not measured: {python} cannot run {script}. `make bench` installs what it can.")
        return []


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


def margins(system: str, keys: dict[str, Any] | None = None, repeats: int = 3) -> None:
    """A bundled problem's search, with no report, with the stress tests and without."""
    from hybridopt.api.campaigns import run_or_resume
    from hybridopt.api.problems import load_problem

    def search(required: bool) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            problem = load_problem(system, {"margins.required": required} | (keys or {}))
            run_or_resume(problem, Path(scratch, "run"), jobs=1, report=False, progress=False)

    ratio = seconds(lambda: search(True), repeats) / seconds(lambda: search(False), repeats)
    print(f"A search with margins: {ratio:.2f}× the time of one without")
