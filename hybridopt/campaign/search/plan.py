"""From a problem to the record of its campaign: the cases, and how each will be searched."""

import math
import platform
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from hybridopt import __version__
from hybridopt.campaign.record import (
    PYMOO,
    SINGLE_CASE,
    CaseRecord,
    FunctionRecord,
    RunRecord,
    SearchRecord,
)
from hybridopt.campaign.search import algorithms
from hybridopt.campaign.search.driver import Driver
from hybridopt.campaign.search.evolution import Evolution
from hybridopt.campaign.search.exhaustive import Exhaustive, check_grid, grid_size
from hybridopt.errors import InputError
from hybridopt.inputs import limits
from hybridopt.problem.sizing import SizingProblem

_PACKAGES = ("numpy", "numba", "pandas", "pyarrow", "pymoo", "moocore", "joblib")


def cases_of(problem: SizingProblem) -> dict[str, SizingProblem]:
    return problem.cases or {SINGLE_CASE: problem}


@cache
def versions() -> dict[str, str]:
    ours = {"hybridopt": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _PACKAGES}


def plan(problem: SizingProblem, algorithm: str | None = None) -> RunRecord:
    """The record of a campaign that has not begun. What cannot be searched is refused here.

    `algorithm`, a name or the label of an object, takes the place of the problem's own.
    """
    cases = {
        name: plan_case(case, f"case {name}, " if problem.cases else "", algorithm)
        for name, case in cases_of(problem).items()
    }
    return RunRecord(
        title=problem.title,
        system=problem.source.data["system"] if problem.source else None,
        problem_class=type(problem).__name__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        seeds=sorted({search.seed for case in cases.values() for search in case.searches}),
        versions=versions(),
        functions=[
            FunctionRecord(kind=function.KIND, name=function.name, sha256=function.sha256)
            for function in problem.user_functions()
        ],
        given_algorithm=algorithm,
        cases=cases,
    )


def plan_case(problem: SizingProblem, place: str, given: str | None) -> CaseRecord:
    algorithm = _algorithm(problem, place, given)
    seeds = problem.search.seeds[:1] if algorithm == "exhaustive" else problem.search.seeds
    return CaseRecord(
        title=problem.title,
        labels=problem.case_labels,
        variables=problem.variables,
        fixed={
            name: replace(problem.domain[name], min=value, max=value, step=None)
            for name, value in problem.design.items()
            if name not in problem.variables
        },
        metrics=problem.metric_info,
        constraints=problem.constraints,
        limits={name: end.model_dump(exclude_none=True) for name, end in problem.limits.items()},
        objectives=problem.objectives,
        search=problem.search.model_dump(exclude={"objectives"}),
        algorithm=algorithm,
        searches=[SearchRecord(seed=seed) for seed in seeds],
        assumptions=problem.assumptions,
        stand_ins=problem.stand_ins,
        description={
            str(heading): {str(name): str(text) for name, text in facts.items()}
            for heading, facts in problem.describe().items()
        },
    )


def _algorithm(problem: SizingProblem, place: str, given: str | None) -> str:
    for name, variable in problem.variables.items():
        if not math.isfinite(variable.max - variable.min):
            raise InputError(f"{place}variables.{name}: a search needs a finite min and max.")
    cure = "Name fewer in search.objectives."
    count = len(problem.objectives)
    limits.refuse_above(limits.MAX_OBJECTIVES, count, "objectives", f"{place}search", cure)
    search, algorithm = problem.search, given or problem.search.algorithm
    if algorithm == "exhaustive":
        check_grid(problem, place)
        return "exhaustive"
    # Whoever brings an algorithm of their own wants to see it at work.
    enumerates = search.enumerate_small and not algorithm.endswith(PYMOO)
    budget = search.population * search.generations if enumerates else 1
    small = grid_size(problem) <= min(budget, limits.MAX_GRID_DESIGNS)
    return "exhaustive" if small else algorithm


def is_portable(algorithm: str) -> bool:
    return algorithm not in algorithms.NAMED and not algorithm.endswith(PYMOO)


def new_driver(
    problem: SizingProblem, algorithm: str, case: str, seed: int, given: Any = None
) -> Driver:
    """`given` is the user's pymoo algorithm, if `algorithm` is its label."""
    if algorithm == "exhaustive":
        return Exhaustive(problem, case, seed)
    if is_portable(algorithm):
        return Evolution(problem, case, seed, algorithm)
    from hybridopt.campaign.search.borrowed import Borrowed  # much of pymoo, which few runs need

    if algorithm in algorithms.NAMED:
        given = algorithms.named(algorithm, problem.search.population, problem.n_obj)
    return Borrowed(problem, case, seed, given)


def most_evaluations(problem: SizingProblem, algorithm: str) -> int:
    """An upper bound for one search, known before it has a driver."""
    if algorithm == "exhaustive":
        return int(grid_size(problem))
    return problem.search.population * problem.search.generations
