"""Picking designs from a front: the best in one metric, the knee, and by weights or limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.errors import InputError, suggest
from hybridopt.inputs.schema import validate
from hybridopt.problem.definitions import Metric
from hybridopt.problem.spec import Limit


def minimised(table: pd.DataFrame, metrics: Sequence[Metric]) -> NDArray:
    """A column for each metric, on which less is better."""
    return np.column_stack([metric.minimised(table[metric.name]) for metric in metrics])


def scaled(F: NDArray, among: NDArray | None = None) -> NDArray:
    """Objectives from 0 at the best to 1 at the worst of the rows of `among`, or of `F` itself.

    A column with no spread there has no scale, and is only shifted.
    """
    among = F if among is None else among
    span = np.ptp(among, axis=0)
    return (F - among.min(axis=0)) / np.where(span > 0, span, 1.0)


def position_of_best(table: pd.DataFrame, metric: Metric, objectives: Sequence[Metric]) -> int:
    """The row that is best in `metric`. The objectives break ties, in their order."""
    return int(np.lexsort(minimised(table, [metric, *objectives]).T[::-1])[0])


def position_of_knee(table: pd.DataFrame, objectives: Sequence[Metric]) -> int:
    """The row of a front that is nearest its ideal point, each objective scaled to its range.

    Unlike the distance from the plane through the extreme designs, this needs no two extremes to
    differ, and on a concave front it still picks a compromise.
    """
    return int(np.argmin((scaled(minimised(table, objectives)) ** 2).sum(axis=1)))


def position_by_weights(
    table: pd.DataFrame, weights: Mapping[str, float], metrics: Mapping[str, Metric]
) -> int:
    """The row with the least weighted sum of metrics, each scaled to its range in `table`."""
    weighted = [metric_named(name, metrics, "weights") for name in weights]
    try:
        shares = np.array(list(weights.values()), dtype=float)
    except (TypeError, ValueError):
        shares = np.array([np.nan])
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(
            f"weights: give numbers of 0 or more, at least one above 0, not {dict(weights)}. "
            "Each metric already knows whether more is better."
        )
    return int(np.argmin(scaled(minimised(table, weighted)) @ shares))


def within_limits(
    table: pd.DataFrame, limits: Mapping[str, Any], metrics: Mapping[str, Metric]
) -> pd.DataFrame:
    """The rows that keep `limits`, which have the form of a problem file's and may name variables.

    If none does, the error says how far the rows reach.
    """
    columns = [str(name) for name in table.select_dtypes("number")]
    for name, given in limits.items():
        if name not in columns:
            raise InputError(f"limits: unknown name '{name}'. {suggest(name, columns)}")
        limit = validate(Limit, given, f"limits.{name}")
        values = metrics.get(name, Metric(name)).ranked(table[name])
        low = -np.inf if limit.min is None else limit.min
        high = np.inf if limit.max is None else limit.max
        kept = (values >= low) & (values <= high)
        if not kept.any():
            raise InputError(
                f"limits.{name}: no design keeps this limit and those before it. The designs left "
                f"go from {np.nanmin(values):g} to {np.nanmax(values):g}. Loosen a limit."
            )
        table = table[kept]
    return table


def metric_named(name: str, metrics: Mapping[str, Metric], place: str) -> Metric:
    if name not in metrics:
        raise InputError(f"{place}: unknown metric '{name}'. {suggest(str(name), metrics)}")
    return metrics[name]
