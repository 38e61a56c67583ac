"""Taking a stored run on: with the search that began it, and to more generations."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybridopt.campaign.record import SINGLE_CASE, RunRecord
from hybridopt.errors import InputError
from hybridopt.inputs.schema import validate
from hybridopt.problem.sizing import SizingProblem
from hybridopt.problem.spec import Search


def _with_generations(problem: SizingProblem, generations: int) -> SizingProblem:
    changed = copy.copy(problem)
    changed.search = problem.search.model_copy(update={"generations": generations})
    if (source := problem.source) is not None:
        keys = source.overridden({"search.generations": generations}).data
        changed.source = replace(source, data=keys)
    return changed


def aligned(problem: SizingProblem, record: RunRecord, asked: int | None = None) -> SizingProblem:
    """`problem` with the run's generations, if its own are a past limit or are now `asked` for.

    A run from before the local search goes on without one, as it would have unbroken.
    """
    allowed = {*record.generation_limits, asked} - {None}

    def align(case: SizingProblem, search: Mapping[str, Any]) -> SizingProblem:
        if search and "local_search" not in search:
            case = copy.copy(case)
            case.search = case.search.model_copy(update={"local_search": False})
        if case.search.generations in allowed and "generations" in search:
            return _with_generations(case, search["generations"])
        return case

    if not allowed and all("local_search" in case.search for case in record.cases.values()):
        return problem
    whole = copy.copy(align(problem, (record.problem or {}).get("search", {})))
    whole.cases = {
        name: align(case, record.cases[name].search) if name in record.cases else case
        for name, case in problem.cases.items()
    }
    if not problem.cases and SINGLE_CASE in record.cases:
        whole.search = align(problem, record.cases[SINGLE_CASE].search).search
    return whole


def checked_generations(folder: Path, record: RunRecord, generations: Any) -> int:
    if record.repriced:
        raise InputError(
            f"{folder} was priced again from another run, whose search was made at other prices. "
            "Extend that run and price it again, or start a new one."
        )
    return validate(Search, {"generations": generations}, "resume").generations


def set_generations(folder: Path, record: RunRecord, generations: int) -> None:
    """Change the limit of every case that has one. Its searches' counts must be up to date."""
    cases = [case for case in record.cases.values() if case.algorithm != "exhaustive"]
    reached = max((search.generations for case in cases for search in case.searches), default=0)
    if generations < reached:
        raise InputError(
            f"{folder} has reached generation {reached} already. Ask for that many or more: the "
            "number is of generations in all."
        )
    limits = {case.search["generations"] for case in record.cases.values()}
    if record.problem is not None:
        limits.add(record.problem["search"]["generations"])
        record.problem["search"]["generations"] = generations
    record.generation_limits = sorted({*record.generation_limits, *limits, generations})
    for case in cases:
        case.search["generations"] = generations
