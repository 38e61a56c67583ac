"""Fitting the measured law to ageing tests, and its error on tests that are left out.

The fit is least squares on the capacity. Each test weighs the same, and its later check-ups most.
A few tests cannot fix sixteen coefficients, so each has a usual value and a spread. Where the tests
say nothing, it keeps that value. These are our assumptions, and the same for every cell.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.ageing_measured import Coefficients, Coverage, MeasuredLaw, Span, Steady

# Tests say something of cold wear if one of them is cycled at or below this.
COLD_TEST_C = 10.0
NO_COLD_WEAR = (-60.0, 2.0)

_FREE = -math.inf, math.inf
_RISING = 0.0, math.inf
# The usual value, its spread, and the bounds.
_PRIORS = {
    "calendar": (math.log(0.03), 1.5, *_FREE),
    "calendar_exponent": (0.5, 0.15, 0.3, 1.2),
    "calendar_heat": (0.5, 0.3, *_RISING),
    "calendar_heat_squared": (0.0, 0.05, *_FREE),
    "charge": (1.0, 1.0, *_FREE),
    "charge_squared": (0.0, 1.0, *_FREE),
    "charge_cubed": (0.0, 3.0, *_FREE),
    "charge_heat": (0.0, 0.3, *_FREE),
    "cycling": (math.log(0.03), 1.5, *_FREE),
    "cycling_exponent": (0.7, 0.2, 0.3, 2.0),
    "cycling_heat": (0.3, 0.3, *_RISING),
    "depth": (1.0, 1.5, *_RISING),
    "charge_c": (0.1, 0.1, *_RISING),
    "discharge_c": (0.05, 0.1, *_RISING),
    "cold": (math.log(0.01), 3.0, *_FREE),
    "cold_exponent": (2.0, 0.7, 1.0, 4.0),
}
# No check-up measures a capacity better than this.
_LEAST_SCATTER = 0.001


class CheckUps(NamedTuple):
    """Measured capacities from ageing tests, with one element for each measurement.

    Attributes
    ----------
    test
        The number of the test that it belongs to, from 0.
    conditions
        How that cell was stored or cycled, and for how long so far.
    loss
        The capacity lost, as a fraction of the new capacity.
    """

    test: NDArray
    conditions: Steady
    loss: NDArray

    def rows(self, chosen: NDArray) -> "CheckUps":
        """The check-ups that `chosen`, a mask or an array of indices, picks."""
        conditions = Steady(*(column[chosen] for column in self.conditions))
        return CheckUps(self.test[chosen], conditions, self.loss[chosen])


def coverage_of(data: CheckUps) -> Coverage:
    """The range of conditions, the longest time and the largest loss that some tests reached.

    If no cell was cycled, cycling counts as known at the law's reference point alone: 25 °C, 80 %
    depth and 1C, for 1,000 equivalent full cycles.
    """
    tests = data.conditions
    cycled = tests.efc > 0

    def span(values: NDArray, otherwise: float = 0.0) -> Span:
        return (float(values.min()), float(values.max())) if values.size else (otherwise,) * 2

    return Coverage(
        float(tests.days.max()),
        float(tests.efc.max()) or 1000.0,
        float(data.loss.max()),
        span(tests.temperature_c),
        span(tests.mean_soc),
        span(tests.temperature_c[cycled], 25.0),
        span(tests.depth[cycled], 0.8),
        span(tests.charge_c[cycled], 1.0),
        span(tests.discharge_c[cycled], 1.0),
    )


def fit(data: CheckUps, cold_wear: tuple[float, float]) -> MeasuredLaw:
    """The measured law that fits some ageing tests best.

    Parameters
    ----------
    data
        The check-ups. Those of day 0 are left out.
    cold_wear
        The coefficients `cold` and `cold_exponent`, which are used as given unless a cell was
        cycled at 10 °C or below.
    """
    from scipy.optimize import least_squares

    data = data.rows(data.conditions.days > 0)
    tests, coverage = data.conditions, coverage_of(data)
    given = () if coverage.cycled_c[0] <= COLD_TEST_C else cold_wear
    names = Coefficients._fields[: len(Coefficients._fields) - len(given)]
    usual, spread, low, high = np.array([_PRIORS[name] for name in names]).T
    weight = tests.days / np.bincount(data.test, tests.days)[data.test]
    cycled = (tests.efc > 0).astype(int)

    def law(x: NDArray) -> MeasuredLaw:
        return MeasuredLaw(Coefficients(*x.tolist(), *given), coverage)

    def misses(x: NDArray) -> NDArray:
        return law(x).losses(tests).sum(axis=0) - data.loss

    def residuals(x: NDArray, scatter: NDArray) -> NDArray:
        return np.concatenate([misses(x) * np.sqrt(weight) / scatter, (x - usual) / spread])

    # Stored and cycled cells scatter differently. Each round measures that for the next.
    x, errors = usual, 0.2 * data.loss
    for _ in range(3):
        squares, counts = (np.bincount(cycled, w)[cycled] for w in (weight * errors**2, weight))
        scatter = np.maximum(np.sqrt(squares / counts), _LEAST_SCATTER)
        options = {"bounds": (low, high), "x_scale": spread, "ftol": 1e-5, "args": (scatter,)}
        x = least_squares(residuals, x, **options).x
        errors = misses(x)
    return law(x)


def left_out(data: CheckUps, cold_wear: tuple[float, float]) -> Iterator[tuple[NDArray, NDArray]]:
    """Predict each test by a law that is fitted to the other tests alone.

    Parameters
    ----------
    data, cold_wear
        As for `fit`.

    Yields
    ------
    rows : NDArray
        The indices in `data` of one test's check-ups.
    loss : NDArray
        The loss predicted at each, as a fraction of the new capacity.
    """
    for test in np.unique(data.test):
        own = data.test == test
        law = fit(data.rows(~own), cold_wear)
        yield np.flatnonzero(own), law.losses(data.rows(own).conditions).sum(axis=0)
