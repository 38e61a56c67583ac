"""Rainflow cycle counting after ASTM E1049-85, for open and for repeating histories."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.jit import compiled, routine


class Cycles(NamedTuple):
    """One element per counted range; `count` is 1 for a full cycle and 0.5 for a half."""

    depth: NDArray
    mean: NDArray
    count: NDArray  # type: ignore[assignment]


@compiled
def count_cycles(series: NDArray, repeating: bool, gate: float) -> Cycles:
    """`rainflow`, for Python callers."""
    return rainflow(series, repeating, gate)


@routine
def rainflow(series: NDArray, repeating: bool, gate: float) -> Cycles:
    """The cycles of `series`, leaving out ripples no larger than `gate`.

    A `repeating` history is followed by itself, so all its cycles close (section 5.4.5 of the
    standard). An open one leaves half cycles (section 5.4.4).
    """
    points = _reversals(series)
    if repeating and len(points) > 1:
        points = _reversals(_from_highest(points))
    if gate > 0:
        points = _gated(points, gate)
    return _count(points, repeating)


@routine
def _reversals(series: NDArray) -> NDArray:
    """The first value, the peaks and valleys, and the last. A plateau counts once."""
    points = np.empty(len(series))
    if len(series) == 0:
        return points
    points[0] = previous = series[0]
    last = direction = 0
    for value in series:
        # Without branches, which noise would mispredict: a turn opens a new slot, and any other
        # value overwrites the current one.
        slope = int(value > previous) - int(value < previous)
        last += (slope != 0) & (slope != direction)
        direction = slope if slope != 0 else direction
        points[np.uintp(last)] = previous = value
    return points[: last + 1]


@routine
def _from_highest(points: NDArray) -> NDArray:
    """One period, from its highest value round to that value again."""
    highest = 0
    for index in range(len(points)):
        if points[index] > points[highest]:
            highest = index
    period = np.empty(len(points) + 1)
    for index in range(len(period)):
        source = highest + index
        period[index] = points[source if source < len(points) else source - len(points)]
    return period


@routine
def _gated(points: NDArray, gate: float) -> NDArray:
    """The reversals that the series retreats from by more than `gate`. Overwrites `points`."""
    if len(points) == 0:
        return points
    low = high = points[0]
    last, direction = 0, 0.0
    for value in points:
        if direction == 0:  # still within the gate of the start
            low, high = min(low, value), max(high, value)
            if high - low > gate:
                direction = 1.0 if value == high else -1.0
                points[0] = low if direction > 0 else high
                last = 1
                points[1] = value
        elif direction * (value - points[last]) > 0:
            points[last] = value
        elif direction * (points[last] - value) > gate:
            last += 1
            points[last] = value
            direction = -direction
    return points[: last + 1]


@routine
def _count(points: NDArray, closed: bool) -> Cycles:
    """The three-point rule. The stack lives in the part of `points` that is already read."""
    depth, mean, count = np.empty(len(points)), np.empty(len(points)), np.empty(len(points))
    found = bottom = top = 0
    for value in points:
        while top - bottom >= 2:
            older, newer = points[np.uintp(top - 2)], points[np.uintp(top - 1)]
            if abs(value - newer) < abs(newer - older):
                break
            slot = np.uintp(found)
            depth[slot], mean[slot] = abs(newer - older), 0.5 * (newer + older)
            if top - bottom == 2 and not closed:  # the range holds the starting point
                count[slot] = 0.5
                bottom += 1
            else:
                count[slot] = 1.0
                top -= 2
            found += 1
        points[np.uintp(top)] = value
        top += 1
    for index in range(bottom, top - 1):
        older, newer = points[index], points[index + 1]
        depth[found], mean[found], count[found] = abs(newer - older), 0.5 * (newer + older), 0.5
        found += 1
    return Cycles(depth[:found], mean[:found], count[:found])
