"""Campaigns: the share of time in kernels, the gain from two cores, and a million evaluations.

Run it on a quiet machine with `python -m benchmarks.campaign [kernels] [cores] [million]`.

`kernels` runs the bundled multiple unit with its default search on one core, with the kernels
compiled beforehand. It divides the wall time inside the compiled kernels (the batch simulation and,
for the report, the traces and DP) by the wall time of three ever wider spans:

    the campaign      from a loaded problem to a finished run folder with its front.csv: breeding,
                      sorting, costs, the store and the reduction to the front
    with its report   the same, and front.png and report.html
    the command       all of `hybridopt run multiple-unit` in a new process: Python's start, the
                      imports, loading Numba's cache, reading the problem, and the exit too

`cores` times the first of these spans.
"""

import itertools
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume
from hybridopt.systems.multiple_unit import optimal, simulate

REPEATS = 3
KERNELS = {
    simulate: ("run_batch", "run_traced"),
    optimal: ("find_floors", "fill_costs", "follow"),
}
_numbers = itertools.count()


def campaign(problem, scratch, jobs=1, report=False):
    """The wall time of a campaign, and its front.csv."""
    folder = scratch / str(next(_numbers))
    start = time.perf_counter()
    run_or_resume(problem, folder, jobs=jobs, report=report, progress=False)
    return time.perf_counter() - start, (folder / "front.csv").read_bytes()


def command(scratch):
    """The wall time of the whole command, and its front.csv."""
    folder = scratch / str(next(_numbers))
    words = ["-m", "hybridopt", "run", "multiple-unit", "--jobs", "1", "--out", folder]
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    return time.perf_counter() - start, (folder / "front.csv").read_bytes()


@contextmanager
def kernel_seconds():
    """A list that gets the wall time of each call of a kernel."""
    spent = []

    def timed(kernel):
        def call(*arguments):
            start = time.perf_counter()
            result = kernel(*arguments)
            spent.append(time.perf_counter() - start)
            return result

        return call

    with ExitStack() as stack:
        for module, names in KERNELS.items():
            for name in names:
                stack.enter_context(mock.patch.object(module, name, timed(getattr(module, name))))
        yield spent


def kernels(scratch):
    problem = ho.load_problem("multiple-unit")
    _, front = campaign(problem, scratch, report=True)
    shares = {"the campaign": [], "with its report": [], "the command": []}
    for _ in range(REPEATS):
        for span, report in (("the campaign", False), ("with its report", True)):
            with kernel_seconds() as spent:
                seconds, again = campaign(problem, scratch, report=report)
            assert again == front
            shares[span].append(sum(spent) / seconds)
        # The command makes the same kernel calls as the run with a report just before it.
        seconds, again = command(scratch)
        assert again == front
        shares["the command"].append(sum(spent) / seconds)
    print("Wall time in kernels, default multiple unit, one core, kernels compiled:")
    print(f"  {statistics.median(shares['the campaign']):.0%} of the campaign, up to front.csv")
    print(f"  {statistics.median(shares['with its report']):.0%} with front.png and report.html")
    print(
        f"  {statistics.median(shares['the command']):.0%} of the command, with start and imports"
    )


def cores(scratch):
    cases = {"battery.chemistry": ["LTO", "NMC", "LFP"], "ems.strategy": ["sm", "ipf-cs"]}
    problem = ho.load_problem("multiple-unit", {"cases": cases})
    _, front = campaign(problem, scratch, jobs=2)
    gains = []
    for _ in range(REPEATS):
        (one, first), (two, second) = (campaign(problem, scratch, jobs) for jobs in (1, 2))
        assert first == second == front
        gains.append(one / two)
    print(f"Six cases, two cores against one: {statistics.median(gains):.2f}×")


class Dtlz2(ho.SizingProblem):
    """Deb, Thiele, Laumanns and Zitzler's sphere, padded to as many columns as a bundled system."""

    def __init__(self):
        super().__init__(
            variables=[ho.Variable(f"x{i}", 0, 1) for i in range(8)],
            metrics=[ho.Metric(f"f{i}") for i in range(16)],
            constraints=[ho.Constraint(f"g{i}") for i in range(5)],
            search={"objectives": ["f0", "f1", "f2", "f3"], "population": 2000, "generations": 500},
        )

    def compute(self, designs):
        x = np.array(list(designs.values()))
        radius = 1 + ((x[3:] - 0.5) ** 2).sum(axis=0)
        cos, sin = np.cos(x[:3] * np.pi / 2), np.sin(x[:3] * np.pi / 2)
        f = radius * np.array([cos.prod(axis=0), cos[0] * cos[1] * sin[2], cos[0] * sin[1], sin[0]])
        metrics = {f"f{i}": f[i % 4] + i // 4 for i in range(16)}
        return metrics | {f"g{i}": x[3 + i] - 0.9 for i in range(5)}


def _write_open_and_reduce(folder):
    run_or_resume(Dtlz2(), folder, jobs=1, report=False, progress=False)
    run = ho.open_run(folder)
    counts = len(run.evaluations), len(run.front)
    assert np.median(np.linalg.norm(run.front[["f0", "f1", "f2", "f3"]], axis=1)) < 1.05
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return *counts, peak * (1 if sys.platform == "darwin" else 1024)


def million(scratch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        evaluations, front, peak = fresh.submit(_write_open_and_reduce, scratch / "big").result()
    assert evaluations == 1_000_000
    print(
        f"{evaluations:,} evaluations written, opened and reduced to a front of {front:,}: "
        f"{peak / 1e9:.2f} GB at the peak"
    )


def main(names=()):
    parts = {part.__name__: part for part in (kernels, cores, million)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:])
