"""Piecewise-linear curves in a form that vectorises: a sum of hinges, with no table look-up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybridopt.engine.jit import kernel
from hybridopt.engine.records import times_plus
from hybridopt.engine.vectors import where


class Curve(NamedTuple):
    """offset + Σ bends[i] · max(x, knots[i]): level before the knots, straight after them."""

    offset: float
    knots: tuple[float, ...]
    bends: tuple[float, ...]


def curve_through(x: Sequence[float], y: Sequence[float], min_knots: int = 1) -> Curve:
    """The curve through points of rising `x`.

    A kernel is compiled for a number of knots, so `min_knots` pads curves to a common length.
    """
    knots = np.asarray(x, dtype=float)[:-1]
    bends = np.diff(np.diff(y) / np.diff(x), prepend=0.0)
    padding = (0.0,) * (min_knots - len(knots))
    return Curve(
        float(y[0] - bends @ knots), (*knots.tolist(), *padding), (*bends.tolist(), *padding)
    )


@kernel
def value_at(curve: Curve, x: float) -> float:
    total = curve.offset
    for index in range(len(curve.knots)):
        total = times_plus(curve.bends[index], larger(x, curve.knots[index]), total)
    return total


# Numba's min and max take care over NaN, at several instructions each. These take one.


@kernel
def larger(a: float, b: float) -> float:
    return where(a > b, a, b)


@kernel
def smaller(a: float, b: float) -> float:
    return where(a < b, a, b)


@kernel
def clamp(value: float, low: float, high: float) -> float:
    """`value` within `low` and `high`; `high` wins if they cross."""
    return smaller(larger(value, low), high)
