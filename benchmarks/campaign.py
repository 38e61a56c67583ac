"""Campaigns: the share of time in kernels, the gain from two cores, and a million evaluations.

Run it on a quiet machine with `python benchmarks/campaign.py [kernels] [cores] [million]`.
The report is left out of the times, except where a line says otherwise.
"""

import itertools
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume
from hybridopt.systems.multiple_unit import simulate

REPEATS = 3
_numbers = itertools.count()


def campaign(problem, scratch, jobs=1, report=False):
    """The wall time of a campaign, and its front.csv."""
    folder = scratch / str(next(_numbers))
    start = time.perf_counter()
    run_or_resume(problem, folder, jobs=jobs, report=report, progress=False)
    return time.perf_counter() - start, (folder / "front.csv").read_bytes()


def kernels(scratch):
    problem = ho.load_problem("multiple-unit")
    _, front = campaign(problem, scratch, report=True)
    kernel, spent = simulate.run_batch, []

    def timed_kernel(*arguments):
        start = time.perf_counter()
        kernel(*arguments)
        spent.append(time.perf_counter() - start)

    for report in (False, True):
        shares = []
        for _ in range(REPEATS):
            spent.clear()
            with mock.patch.object(simulate, "run_batch", timed_kernel):
                seconds, again = campaign(problem, scratch, report=report)
            assert again == front
            shares.append(sum(spent) / seconds)
        what = "with its report" if report else "to front.csv"
        share = statistics.median(shares)
        print(f"Default multiple-unit campaign, warm, {what}: {share:.0%} of wall time in kernels")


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
