"""Picking an interrupted campaign up again, and making sure that it is the same problem."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from hybridopt.campaign.driver import Driver, Scored
from hybridopt.campaign.legs import evaluate
from hybridopt.campaign.plan import plan
from hybridopt.campaign.record import CaseRecord, RunRecord
from hybridopt.campaign.store import Store
from hybridopt.errors import InputError, warn
from hybridopt.inputs.problem_file import ProblemFile
from hybridopt.problem.sizing import SizingProblem

# Looser than the rounding that differs between machines, and tighter than any change of input.
_SAME_RESULT = 1e-6
_BREEDING_PACKAGES = ("hybridopt", "numpy", "pymoo")


def _different(folder: Path, what: str) -> InputError:
    return InputError(
        f"{folder} was begun with a different problem: {what}. Resume it with the problem and the "
        "release that began it, or start a new run."
    )


def check_definition(folder: Path, record: RunRecord, problem: SizingProblem) -> None:
    """Refuse a problem that is not laid out as the stored one."""
    fresh = plan(problem)
    if list(fresh.cases) != list(record.cases):
        raise _different(folder, "its cases differ")
    for name, stored in record.cases.items():
        then, now = _definition(stored, stored), _definition(fresh.cases[name], stored)
        for part in then:
            if then[part] != now[part]:
                raise _different(folder, f"its {part} differ")
    if record.problem is not None and problem.source is not None:
        then = _keys(ProblemFile(record.problem, ""))
        if not _holds(_keys(problem.source), then):
            raise _different(folder, "its keys differ")
    changed = [n for n in _BREEDING_PACKAGES if record.versions.get(n) != fresh.versions[n]]
    if changed and record.status != "complete":
        warn(
            f"{folder} was begun with another version of {' and '.join(changed)}, so its front "
            "may differ from that of an unbroken run."
        )


def _definition(case: CaseRecord, stored: CaseRecord) -> dict[str, Any]:
    """What must not change. A later release may add metrics and search keys, or reword labels."""
    return {
        "variables": [(v.name, v.min, v.max, v.spacing) for v in case.variables.values()],
        "fixed values": {name: case.design.get(name) for name in stored.fixed},
        "metrics": [name for name in stored.metrics if name in case.metrics],
        "objectives": [(name, case.metrics[name].maximise) for name in case.objectives],
        "constraints": list(case.constraints),
        "limits": case.limits,
        "search settings": [case.algorithm, *(case.search.get(key) for key in stored.search)],
    }


def _keys(source: ProblemFile) -> dict[str, Any]:
    return to_jsonable_python(source.map_files(lambda _key, _file: "").data)


def _holds(now: Any, then: Any) -> bool:
    """Whether every stored key has the same value now."""
    if isinstance(now, dict) and isinstance(then, dict):
        return all(key in now and _holds(now[key], value) for key, value in then.items())
    if isinstance(now, list) and isinstance(then, list):
        return len(now) == len(then) and all(map(_holds, now, then))
    return bool(now == then)


def check_results(store: Store, case: str, problem: SizingProblem, rows: pd.DataFrame) -> None:
    """Evaluate one stored design again, so that one front never mixes two models."""
    row = rows.loc[[rows["feasible"][::-1].idxmax()]]
    results = evaluate(problem, row[list(problem.variables)].to_numpy(dtype=float)).results
    for name in store.record.cases[case].metrics:
        then, now = row[name].iloc[0], results[name][0]
        if not np.isclose(now, then, rtol=_SAME_RESULT, atol=1e-9, equal_nan=True):
            what = f"a design's {name} was {then:.9g} and is now {now:.9g}"
            raise _different(store.folder, what)


def restore(
    store: Store, driver: Driver, problem: SizingProblem, state: dict[str, Any], rows: pd.DataFrame
) -> None:
    """Bring a new driver to its checkpoint. `rows` are the evaluations of its case."""
    rows = rows[rows["seed"] == driver.seed]
    X = rows[list(problem.variables)].to_numpy(dtype=float)
    try:
        if len(rows) != state["evaluations"]:
            raise ValueError(f"it counts {state['evaluations']} evaluations of {len(rows)}")
        driver.restore(problem, state, Scored.of(problem, X, rows))
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{store.folder}: the checkpoint of case {driver.case}, seed {driver.seed} is damaged "
            f"({error}). Restore the folder from a copy, or start a new run."
        ) from None
