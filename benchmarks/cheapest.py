"""How far the cheapest design of a default run lies above that of a long reference search.

The reference is SciPy's differential evolution on the cost alone, started afresh until its budget
is spent. It shares no operator with our search, and is worked out anew each time. Its first start
has the designs that the problem suggests, since a random draw never leaves a part out. A gap below
0 means that the run beat it, so each line ends with the worst gap to the best that either found.

    python -m benchmarks.cheapest [--seeds N] [--effort FACTOR] [PROBLEM ...]
"""

import argparse
import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume
from hybridopt.campaign.search.driver import starting_rows
from hybridopt.campaign.search.operators import Space
from hybridopt.problem.assessment import assess

FORMAT_1 = Path(__file__).parents[1] / "tests/campaign/format_1/problems"
# Each system's reference: the designs that it evaluates at most, and its population.
BUDGETS = {
    "multiple-unit": (10_000, 128),
    "microgrid": (60_000, 128),
    "locomotive": (8_000, 64),
    "wayside": (8_000, 64),
}
COST = "life_cycle_cost"
_INFEASIBLE = 1e15


def reference(problem: ho.SizingProblem, budget: float, population: int) -> float:
    space, known = Space(problem.variables.values()), {}

    def costs(points: NDArray) -> NDArray:
        X = problem.repaired(space.values(points.T.copy()))
        keys = [row.tobytes() for row in X]
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            results = assess(problem, problem.decode(X[list(new.values())]))
            penalty = _INFEASIBLE * (1 + problem.scores(results)[1].sum(axis=1))
            found = np.where(results["feasible"], results[COST], penalty)
            known.update(zip(new, found, strict=True))
        return np.array([known[key] for key in keys])

    for seed in itertools.count():
        before, rng = len(known), np.random.default_rng(seed)
        first = rng.uniform(space.low, space.high, (population, problem.n_var))
        if seed == 0:
            starts = space.places(starting_rows(problem))[: population // 2]
            first[: len(starts)] = starts
        differential_evolution(
            costs,
            list(zip(space.low, space.high, strict=True)),
            strategy=("randtobest1bin", "best1bin")[seed % 2],
            init=first,
            maxiter=min(200, int((budget - before) / population)),
            tol=1e-6,
            mutation=(0.4, 1.0),
            recombination=0.9,
            seed=rng,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        if len(known) >= 0.9 * budget or len(known) == before:
            break
    return float(min(known.values()))


def cheapest(problem: ho.SizingProblem) -> NDArray:
    """The least cost that each seed finds."""
    with tempfile.TemporaryDirectory() as scratch:
        run = run_or_resume(problem, Path(scratch, "run"), jobs=1, report=False, progress=False)
        return run.evaluations.query("feasible").groupby("seed")[COST].min().to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help="bundled names or files, without [cases]")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=1.0, help="on the reference's budget")
    given = parser.parse_args()
    usual = [name for system in BUDGETS for name in (FORMAT_1 / f"{system}.toml", system)]
    warnings.simplefilter("ignore", ho.InputWarning)
    for name in given.problems or usual:
        problem = ho.load_problem(name, {"search.seeds": list(range(1, given.seeds + 1))})
        assert problem.source is not None
        keys = problem.source.data
        budget, population = BUDGETS[keys["system"]]
        least, found = reference(problem, given.effort * budget, population), cheapest(problem)
        gaps = ", ".join(f"{100 * (cost / least - 1):+.3f}" for cost in found)
        worst = 100 * (found.max() / min(least, found.min()) - 1)
        print(
            f"{keys['system']}, format {keys['format']}: reference {least:,.0f}; "
            f"gap by seed {gaps} %; to the best known, at most {worst:.3f} %",
            flush=True,
        )


if __name__ == "__main__":
    main()
