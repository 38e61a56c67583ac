"""A diesel generator's fuel use: one curve per kW of rating, and how it changes with size."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridopt.engine.curves import Curve, curve_through, value_at
from hybridopt.engine.jit import kernel

# A trade chart's approximate figures for a 500 kW set. The value at idle continues the line
# through the first two.
REFERENCE_KW = 500.0
REFERENCE_LOADS = (0.0, 0.25, 0.5, 0.75, 1.0)
REFERENCE_L_PER_H = (13.2, 41.6, 70.0, 99.9, 135.1)

# The same chart's other ratings: litres an hour at idle, found in the same way, and at full load.
_CHART_KW = np.array([20.0, 60.0, 100.0, 250.0, 500.0, 1000.0, 2000.0])
_CHART_IDLE_L_PER_H = np.array([1.2, 2.6, 4.1, 7.2, 13.2, 25.8, 50.7])
_CHART_FULL_L_PER_H = np.array([6.1, 18.2, 28.0, 68.1, 135.1, 269.1, 537.1])
# Below the chart, both go as powers of the rating, after PGMcpp's fit to published data.
_IDLE_EXPONENT, _LOAD_EXPONENT = 0.7265 - 1, -0.1012


def burn_by_size(rated_kw: ArrayLike) -> tuple[NDArray, NDArray]:
    """The fuel that a typical diesel set of a given size burns, for each kW of its rating.

    The figures are interpolated in a trade chart of sets from 20 to 2,000 kW. Larger sets burn as
    its largest. Smaller ones follow the power laws that PGMcpp fits to published data.

    Parameters
    ----------
    rated_kw
        Rating of one set [kW].

    Returns
    -------
    idle : NDArray
        The burn with no load [L/h per kW].
    load : NDArray
        What full load adds to that [L/h per kW].
    """
    log_kw = np.log(np.maximum(rated_kw, 1e-3))
    below = np.minimum(log_kw - np.log(_CHART_KW[0]), 0.0)
    idle, load = (
        np.interp(log_kw, np.log(_CHART_KW), l_per_h / _CHART_KW) * np.exp(exponent * below)
        for l_per_h, exponent in (
            (_CHART_IDLE_L_PER_H, _IDLE_EXPONENT),
            (_CHART_FULL_L_PER_H - _CHART_IDLE_L_PER_H, _LOAD_EXPONENT),
        )
    )
    return idle, load


def fuel_curve(
    loads: Sequence[float] = REFERENCE_LOADS,
    l_per_h: Sequence[float] = REFERENCE_L_PER_H,
    rated_kw: float = REFERENCE_KW,
) -> Curve:
    """A diesel set's burn for each kW of its rating [L/h per kW], as a curve against its load.

    The defaults are a trade chart's approximate figures for a 500 kW set, extended to idle.

    Parameters
    ----------
    loads
        Rising fractions of the rating, from 0 to 1.
    l_per_h
        The burn at each load [L/h].
    rated_kw
        The rating of the set that those figures are for [kW].
    """
    return curve_through(loads, [rate / rated_kw for rate in l_per_h], len(REFERENCE_LOADS) - 1)


@kernel
def fuel_l_per_h(curve: Curve, rated_kw: float, load: float) -> float:
    """The fuel that a running diesel set burns [L/h].

    Parameters
    ----------
    curve
        From `fuel_curve`.
    rated_kw
        The set's rating [kW].
    load
        Its power, as a fraction of that rating.
    """
    return rated_kw * value_at(curve, load)
