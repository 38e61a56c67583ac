"""Whether a problem still gives the results that a run stored.

A correction may touch only some designs, so as many are evaluated again as a few seconds allow,
and those that tell most come first.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.campaign.fronts import non_dominated
from hybridopt.campaign.record import CaseRecord
from hybridopt.campaign.search.legs import evaluate
from hybridopt.campaign.store.reader import Store
from hybridopt.problem.assessment import GIVEN_UP, raised
from hybridopt.problem.sizing import SizingProblem

# For all the cases together. However slow the problem, each case has its least designs checked.
CHECK_SECONDS = 3.0
LEAST_DESIGNS = 8
_MOST_DESIGNS = 50_000
# Looser than the rounding that differs between machines, and tighter than any change of input.
_SAME_RESULT = 1e-6
_LOT = "<lot>"


def changed_results(store: Store, problems: Mapping[str, SizingProblem]) -> str:
    """In words, the first stored results that the cases' problems no longer give; "" if none."""
    samples = _samples(store)
    for name, rows in samples.items():
        case, problem = store.record.cases[name], problems[name]
        what = _changed_design(case, problem, rows, CHECK_SECONDS / len(samples))
        if what := what or _changed_baseline(case, problem):
            return f"in case {name}, {what}" if len(store.record.cases) > 1 else what
    return ""


def _samples(store: Store) -> dict[str, pd.DataFrame]:
    """For each case that has begun, the rows to check, in the order in which to check them."""
    cases, lots = store.record.cases, np.random.default_rng(0)
    most = max(8 * LEAST_DESIGNS, _MOST_DESIGNS // len(cases))
    samples: dict[str, pd.DataFrame] = {}
    for chunk in store.chunks(store.schema.names):
        chunk[_LOT] = lots.random(len(chunk))
        for name, rows in chunk.groupby("case", observed=True):
            both = pd.concat([samples.get(str(name)), rows], ignore_index=True)
            samples[str(name)] = _most_telling(cases[str(name)], both, most)
    return samples


def _most_telling(case: CaseRecord, rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """Four kinds of design take turns: the front, the extremes, each way to miss, and any."""
    # A simulator that timed out may well answer now, and the model is no other for that.
    if not (failed := raised(rows["reason"])).all():
        rows = rows[~failed]
    rows = rows[~rows["reason"].astype(str).str.contains(GIVEN_UP)]
    rows = rows.sort_values(_LOT, ignore_index=True)
    violations = [constraint.column for constraint in case.constraints.values()]
    feasible = rows[rows["feasible"]]
    objectives = case.minimised(feasible)
    front = feasible.index[:0]
    if len(feasible):
        ends = feasible.index[objectives.argmin(axis=0)]
        front = ends.append(feasible.index[non_dominated(objectives)]).unique()
    numbers = rows[[*case.variables, *violations, *case.metrics]].dropna(axis=1, how="all")
    extremes = pd.unique(np.column_stack([numbers.idxmax(), numbers.idxmin()]).ravel())
    misses = (rows[["feasible", *violations]].astype(float) > 0).drop_duplicates().index
    kinds = [np.asarray(kind, dtype=int) for kind in (front, extremes, misses, rows.index)]
    turns = np.concatenate([np.arange(len(kind)) for kind in kinds])
    return rows.loc[pd.unique(np.concatenate(kinds)[turns.argsort(kind="stable")])[:most]]


def _changed_design(
    case: CaseRecord, problem: SizingProblem, rows: pd.DataFrame, seconds: float
) -> str:
    X = rows[list(problem.variables)].to_numpy(dtype=float)
    # A figure that is all but 0 has no digits to compare.
    noise = dict.fromkeys(case.metrics, 1e-9)
    noise |= {c.column: _SAME_RESULT * c.scale for c in case.constraints.values()}
    done, size = 0, 1
    while size > 0 and done < len(rows):
        then, batch = rows.iloc[done : done + size], evaluate(problem, X[done : done + size])
        if what := _compared(case, then, batch.results, noise):
            return what
        done += size
        if done == 1:  # it may have waited for a compiler, so its time tells nothing
            size = LEAST_DESIGNS - 1
        else:
            seconds -= batch.seconds
            size = int(size * min(8, seconds / max(batch.seconds, 1e-6)))
    return ""


def _compared(
    case: CaseRecord, then: pd.DataFrame, now: Mapping[str, Any], noise: Mapping[str, float]
) -> str:
    moved = {name: ~_same(now[name], then[name], atol) for name, atol in noise.items()}
    # A violation within rounding of 0 may turn the verdict. Anything else that turns it counts.
    missed = np.zeros(len(then), dtype=bool)
    for constraint in case.constraints.values():
        missed |= (then[constraint.column].to_numpy() > 0) | (now[constraint.column] > 0)
    turned = then["feasible"].to_numpy() != now["feasible"]
    changed = np.any([*moved.values(), turned & ~missed], axis=0)
    if not changed.any():
        return ""
    at = int(changed.argmax())
    row = then.iloc[at]
    facts = [_was(name, row[name], now[name][at]) for name in moved if moved[name][at]]
    if raised([now["reason"][at]]).all():
        facts = [f"it had results, and now it has none ({now['reason'][at]})"]
    elif turned[at]:
        verdict = "feasible and is now not" if row["feasible"] else "infeasible and is now feasible"
        facts.insert(0, f"it was {verdict}")
    design = ", ".join(f"{name} = {row[name]:g}" for name in case.variables)
    return f"for the design {design}".strip() + f", {_some(facts)}"


def _changed_baseline(case: CaseRecord, problem: SizingProblem) -> str:
    if case.baseline is None or (baseline := problem.baseline()) is None:
        return ""
    facts = []
    for name in case.metrics:
        if name in case.baseline.metrics and name in baseline.metrics:
            then, now = (_number(b.metrics[name]) for b in (case.baseline, baseline))
            if not _same(now, then, 1e-9):
                facts.append(_was(name, then, now))
    return f"for the baseline, {_some(facts)}" if facts else ""


def _number(value: Any) -> float:
    """A baseline's figure as run.json keeps it: NaN for all that is not a finite number."""
    return (
        float(value)
        if isinstance(value, int | float | np.number) and np.isfinite(value)
        else np.nan
    )


def _same(now: Any, then: Any, noise: float) -> Any:
    return np.isclose(now, then, rtol=_SAME_RESULT, atol=noise, equal_nan=True)


def _was(name: str, then: float, now: float) -> str:
    return f"{name} was {then:.9g} and is now {now:.9g}"


def _some(facts: list[str], most: int = 3) -> str:
    return "; ".join(facts[:most]) + f"; and {len(facts) - most} more differ" * (len(facts) > most)
