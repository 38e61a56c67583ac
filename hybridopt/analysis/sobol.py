"""Samples of the uncertain keys, and the tables that their outcomes give.

The samples are Saltelli's design on Sobol's sequence. After them come the file's own values, and
then each key alone at its min and at its max.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.analysis.sweep import Outcome, Samples
from hybridopt.problem.uncertain import UncertainKey

_RESAMPLES = 200
# Differences below this share of a value are rounding error.
_ROUNDING = 1e-12
_INDICES = ("S1", "S1_conf", "ST", "ST_conf")


def _space(keys: Sequence[UncertainKey]) -> dict:
    """Half a unit beyond each end of a count makes its ends as likely as the values between."""
    bounds = [[key.min - 0.5 * key.integer, key.max + 0.5 * key.integer] for key in keys]
    return {"num_vars": len(keys), "names": [key.name for key in keys], "bounds": bounds}


def draw(keys: Sequence[UncertainKey], count: int, seed: int) -> Samples:
    """The contest is held on the 2 × `count` independent samples, and on the file's own values."""
    from SALib.sample import sobol

    values = sobol.sample(_space(keys), count, calc_second_order=False, seed=seed)
    ends = np.full((1 + 2 * len(keys), len(keys)), np.nan)
    for column, key in enumerate(keys):
        if key.integer:
            values[:, column] = np.rint(values[:, column]).clip(key.min, key.max)
        ends[1 + 2 * column : 3 + 2 * column, column] = key.min, key.max
    independent = np.tile([True, *[False] * len(keys), True], count)
    return Samples(keys, np.vstack([values, ends]), np.r_[independent, np.arange(len(ends)) == 0])


def nominal_row(samples: Samples) -> int:
    return len(samples.values) - 1 - 2 * len(samples.keys)


def independent_rows(samples: Samples) -> NDArray:
    return np.flatnonzero(samples.contest)[:-1]


def index_table(samples: Samples, outcome: Outcome, seed: int) -> pd.DataFrame:
    """A row for each key. An output that never moves has indices of 0, and one with a gap none."""
    from SALib.analyze import sobol

    keys, split = samples.keys, nominal_row(samples)
    output, ends = outcome.metric[:split], outcome.metric[split + 1 :]
    feasible = outcome.feasible[split + 1 :]
    if not np.isfinite(output).all():
        found = dict.fromkeys(_INDICES, np.nan)
    elif np.ptp(outcome.metric[independent_rows(samples)]) <= _ROUNDING * np.abs(output).max():
        found = dict.fromkeys(_INDICES, 0.0)
    else:
        # SALib takes a seed of 0 for no seed.
        found = sobol.analyze(_space(keys), output, False, _RESAMPLES, seed=seed + 1)
    return pd.DataFrame(
        {"key": [key.name for key in keys]}
        | {name: found[name] + 0.0 for name in _INDICES}
        | {
            "min": [key.min for key in keys],
            "max": [key.max for key in keys],
            "relative": [key.relative for key in keys],
            "nominal": outcome.metric[split],
            "at_min": ends[0::2],
            "at_max": ends[1::2],
            "feasible_at_min": feasible[0::2],
            "feasible_at_max": feasible[1::2],
        }
    )


def _shares(costs: NDArray) -> NDArray:
    """For each column, its share of the rows in which it is the least. A tie is split evenly."""
    least = np.fmin.reduce(costs, axis=1, keepdims=True)
    wins = costs <= least + _ROUNDING * np.abs(least)
    return (wins / np.maximum(wins.sum(axis=1, keepdims=True), 1)).mean(axis=0)


def standings(costs: NDArray) -> pd.DataFrame:
    """A row for each column of `costs`, whose last row is at the file's own values.

    Shares are of all the samples. Costs and regrets are over those in which it is feasible.
    """
    sampled = pd.DataFrame(costs[:-1])
    regret = sampled.sub(sampled.min(axis=1), axis=0)
    return pd.DataFrame(
        {
            "cheapest_share": _shares(costs[:-1]),
            "feasible_share": sampled.notna().mean(),
            "nominal_cost": costs[-1],
            "mean_cost": sampled.mean(),
            "mean_regret": regret.mean(),
            "max_regret": regret.max(),
        }
    )


def case_standings(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """As `standings`, for each case's cheapest feasible design in each sample."""
    best = np.column_stack([np.fmin.reduce(one.costs, axis=1) for one in outcomes.values()])
    return pd.DataFrame({"case": list(outcomes)}).join(standings(best))
