"""From a problem's raw results to a verdict: limits, violations, feasibility and its reason."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from hybridopt.errors import InputError
from hybridopt.problem.definitions import Arrays, Constraint, Metric
from hybridopt.problem.spec import Limit

# In raw results: designs that are infeasible whatever their metrics and violations say.
FAILED = "<failed>"
# In raw results, before a name: a column of the operation, which a run keeps for new prices.
OPERATION = "<operation>"
# In a reason: the design's results are not whole. See `SizingProblem.giving_up_early`.
GIVEN_UP = "not simulated further"
# What tells of a mistake in the code, or of trouble with the machine, whatever the design.
_FAULTS = (
    *(InputError, NotImplementedError, NameError, AttributeError, TypeError, KeyError),
    *(ImportError, SyntaxError, Warning, MemoryError, OSError),
)
# Except these: a simulator that diverged may hang, or leave no file of results.
_NO_ANSWER = (TimeoutError, FileNotFoundError)
_RAISED = re.compile(r"(^|: )failed with \w+: ")


class UnusableResult(InputError):
    """What a problem's `compute` returned has the wrong form."""


class Assessable(Protocol):
    """What a verdict needs of a SizingProblem."""

    metric_info: dict[str, Metric]
    constraints: dict[str, Constraint]
    limits: dict[str, Limit]
    own_metrics: tuple[Any, ...]

    def compute(self, designs: Arrays) -> Mapping[str, Any]: ...


def is_fault(error: Exception) -> bool:
    """Whether no design can be blamed for an exception from a simulator."""
    return isinstance(error, _FAULTS) and not isinstance(error, _NO_ANSWER)


def limit_constraints(
    limits: Mapping[str, Limit], metrics: Mapping[str, Metric]
) -> list[Constraint]:
    """The constraint that stands for each entry of `[limits]`."""
    constraints = []
    for name, limit in limits.items():
        sides = {"below": limit.min, "above": limit.max}
        ends = {side: end for side, end in sides.items() if end is not None}
        label = f"{name} is " + " or ".join(f"{side} {end:g}" for side, end in ends.items())
        scale = max(map(abs, ends.values())) or 1.0
        constraints.append(
            Constraint(f"limit_{name}", metrics[name].unit, label=label, scale=scale)
        )
    return constraints


def assess(problem: Assessable, designs: Arrays, keep: bool = False) -> Arrays:
    """Evaluate a batch: every metric, `feasible`, each `violation_NAME` and `reason`.

    An exception is traced to its designs, which become infeasible, unless it is a fault that no
    design can be blamed for. Those pass through. With `keep`, the operation's columns are added.
    """
    count = len(next(iter(designs.values())))
    if count == 0:
        return _failed(problem, "", 0)
    try:
        raw = problem.compute({name: values.copy() for name, values in designs.items()})
    except Exception as error:
        if is_fault(error):
            raise
        if count == 1:
            return _failed(problem, f"failed with {type(error).__name__}: {error}", 1)
        halves = (slice(count // 2), slice(count // 2, None))
        batches = [{name: values[half] for name, values in designs.items()} for half in halves]
        return joined([assess(problem, batch, keep) for batch in batches])
    if not hasattr(raw, "keys"):
        raise UnusableResult(
            f"compute() returned {raw!r:.40}. Return a dict of every metric and constraint by name."
        )
    kept = {name: raw[name] for name in raw if keep and str(name).startswith(OPERATION)}
    return judge(problem, raw, count) | kept


def flattened(operation: Arrays) -> Arrays:
    """An operation as columns of floats, named for the store."""
    columns = {}
    for name, values in operation.items():
        dimensions = np.ndim(values)
        if dimensions == 1 and values.dtype.kind in "fiub":
            columns[OPERATION + name] = values.astype(float, copy=False)
        elif dimensions > 1:
            inner = np.ndindex(values.shape[1:])
            columns |= flattened({f"{name}{list(at)}": values[:, *at] for at in inner})
    return columns


def joined(parts: Sequence[Arrays]) -> Arrays:
    """Batches of results as one. Designs that raised have no operation, and get NaN for it."""
    if len(parts) == 1:
        return parts[0]

    def column(part: Arrays, name: str) -> np.ndarray:
        return part[name] if name in part else np.full(len(part["reason"]), np.nan)

    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([column(part, name) for part in parts]) for name in names}


def raised(reasons: Any) -> np.ndarray:
    """Which of `assess`'s reasons tell of an exception, in any scenario."""
    distinct = pd.Categorical(reasons)
    found = [bool(_RAISED.search(str(reason))) for reason in distinct.categories]
    return np.array([*found, False])[distinct.codes]  # a missing value's code is -1


def _failed(problem: Assessable, reason: str, count: int) -> Arrays:
    nothing = dict.fromkeys([*problem.metric_info, *problem.constraints], np.nan)
    return judge(problem, {**nothing, "reason": reason}, count)


def judge(problem: Assessable, raw: Mapping[str, Any], count: int) -> Arrays:
    """The columns of `assess`, from what `compute` returned for `count` designs."""
    # A system may judge a rival from figures of its own making. A user's metrics are added later.
    raw = {**{own.name: np.nan for own in problem.own_metrics}, **raw}
    metrics = {name: _column(raw, name, count) for name in problem.metric_info}
    ranked = {name: problem.metric_info[name].ranked(values) for name, values in metrics.items()}
    beyond = {
        f"limit_{name}": limit.miss(ranked[name])
        for name, limit in problem.limits.items()
        if f"limit_{name}" not in raw  # a robust problem measures them in each scenario
    }
    violations = {
        name: np.maximum(beyond[name] if name in beyond else _column(raw, name, count), 0.0)
        for name in problem.constraints
    }

    feasible, reason = _verdicts(ranked, violations, count)
    if FAILED in raw:
        feasible &= ~raw[FAILED]
    if "reason" in raw:
        told = np.broadcast_to(np.asarray(raw["reason"], dtype=object), count)
        reason = np.where(~feasible & (told != ""), told, reason)

    columns = {problem.constraints[name].column: values for name, values in violations.items()}
    return {**metrics, "feasible": feasible, **columns, "reason": reason}


def _verdicts(ranked: Arrays, violations: Arrays, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which designs are feasible, and why each of the others is not."""
    feasible, reason = np.ones(count, dtype=bool), np.full(count, "", dtype=object)
    for name, values in violations.items():
        if (missed := values > 0).any():
            reason[missed & ~feasible] += f", {name}"
            reason[missed & feasible] = f"misses {name}"
            feasible &= ~missed
    numbers = ranked | violations
    finite = np.isfinite(list(numbers.values())).reshape(len(numbers), count)
    for row in np.flatnonzero(feasible & ~finite.all(axis=0)):
        name = list(numbers)[finite[:, row].argmin()]
        feasible[row], reason[row] = False, f"{name} is not a finite number"
    return feasible, reason


def _column(raw: Mapping[str, Any], name: str, count: int) -> np.ndarray:
    if name not in raw:
        raise UnusableResult(f"compute() returned no '{name}'. Return every metric and constraint.")
    values = np.array(raw[name], dtype=float)
    if values.shape not in ((), (count,)):
        raise UnusableResult(
            f"compute() returned '{name}' with shape {values.shape} for {count} designs. "
            "Return one value per design."
        )
    return values if values.ndim else np.full(count, values)
