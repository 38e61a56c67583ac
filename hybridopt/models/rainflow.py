"""Rainflow counting, which splits an irregular history of charge into cycles of known depth.

It follows ASTM E1049-85, "Standard Practices for Cycle Counting in Fatigue Analysis".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import borrowing, compiled, routine

# Below this many reversals, cycles come in the order in which the standard counts them.
_IN_ORDER_POINTS = 500
_FEW_POINTS = 24  # the same, where the order does not matter


class Cycles(NamedTuple):
    """The cycles that a rainflow count found, with one element for each.

    Attributes
    ----------
    depth, mean
        The cycle's range and its middle, in the unit of the series.
    count
        1 for a full cycle, and 0.5 for a half.
    """

    depth: NDArray
    mean: NDArray
    count: NDArray  # type: ignore[assignment]


def count_cycles(series: NDArray, repeating: bool, gate: float) -> Cycles:
    """The cycles of a series, by rainflow counting.

    Parameters
    ----------
    series
        Finite values in order of time, such as states of charge.
    repeating
        Whether the history is followed by itself, as a trip is. All its cycles then close.
        Otherwise, what is left open counts as half cycles.
    gate
        Ripples no larger than this are left out, in the unit of the series.

    References
    ----------
    ASTM E1049-85, sections 5.4.4 (open) and 5.4.5 (repeating).
    """
    return _compiled_rainflow(series, repeating, gate, np.empty((4, len(series) + 1)))


@compiled
def _compiled_rainflow(series: NDArray, repeating: bool, gate: float, room: NDArray) -> Cycles:
    """`room` has a row for the reversals, and one for each field of the result."""
    points = _reversals(series, room[0])
    if repeating and len(series) > 1:
        return _closed(points, gate, room, _IN_ORDER_POINTS)
    points = _gated(points, gate) if gate > 0 else points
    cycles = Cycles(room[1], room[2], room[3])
    found, left = _peel_down(points, cycles, _IN_ORDER_POINTS)
    return _three_point(points[:left], False, cycles, found)


@routine
def repeating_cycles(series: NDArray, gate: float) -> Cycles:
    """`count_cycles` for a repeating history, for callers that are themselves compiled."""
    room = np.empty((4, len(series) + 1))
    return _closed(_reversals(series, room[0]), gate, room, _FEW_POINTS)


@routine
def cycles_between_turns(turning_points: NDArray, gate: float) -> Cycles:
    """`repeating_cycles` for a history of peaks and valleys alone, which it overwrites."""
    return _closed(turning_points, gate, np.empty((4, len(turning_points) + 1)), _FEW_POINTS)


@routine
def _closed(points: NDArray, gate: float, room: NDArray, few: int) -> Cycles:
    """The cycles of repeating reversals. Only those that peeling leaves need joining end to end."""
    cycles = Cycles(room[1], room[2], room[3])
    found, left = _peel_down(points, cycles, few)
    period = _from_highest(points[:left])
    cycles = _three_point(_reversals(period, period), True, cycles, found)
    # Where all cycles close, dropping the small ones does what `_gated` does, and faster.
    return depths_between(cycles, gate, np.inf)


@routine
def depths_between(cycles: Cycles, low: float, high: float) -> Cycles:
    """The cycles that are deeper than `low` and shallower than `high`.

    All of `cycles` must be full ones. Its arrays are overwritten.
    """
    depth, mean, count = cycles
    kept = 0
    for index in range(len(depth)):
        inside = (depth[index] > low) & (depth[index] < high)
        depth[np.uintp(kept)], mean[np.uintp(kept)] = depth[index], mean[index]
        kept += inside
    return Cycles(depth[:kept], mean[:kept], count[:kept])


@routine
def _reversals(series: NDArray, points: NDArray) -> NDArray:
    """The first value, the peaks and valleys, and the last. A plateau counts once."""
    if len(series) == 0:
        return points[:0]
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
    highest, top = 0, points[0]
    for index in range(len(points)):
        if points[index] > top:
            highest, top = index, points[index]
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


@borrowing
def _peel_down(points: NDArray, cycles: Cycles, few: int) -> tuple[int, int]:
    """`_peel` until `few` points are left, or it stops paying."""
    found, left = 0, len(points)
    while left > few:
        before = left
        found, left = _peel(points[:left], cycles, found)
        if left > 0.8 * before:
            break
    for index in range(found):
        cycles.count[index] = 1.0
    return found, left


@borrowing
def _peel(points: NDArray, cycles: Cycles, found: int) -> tuple[int, int]:
    """Take out each range that lies within both its neighbours; return the cycles and points left.

    The three-point rule would count each as a full cycle. This pass has no branch to mispredict,
    and takes two thirds of the points from noise.
    """
    depth, mean, _ = cycles
    older, newer = points[1], points[2]
    before, span = abs(older - points[0]), abs(newer - older)
    kept, follows_cycle = 1, 0
    for index in range(3, len(points)):
        value = points[np.uintp(index)]
        after = abs(value - newer)
        closes = int((span < before) & (span <= after))
        depth[np.uintp(found)], mean[np.uintp(found)] = span, 0.5 * (newer + older)
        found += closes
        points[np.uintp(kept)] = older
        kept += 1 - closes - follows_cycle
        older, newer, before, span, follows_cycle = newer, value, span, after, closes
    points[kept] = older
    kept += 1 - follows_cycle
    points[kept] = newer
    return found, kept + 1


@routine
def _three_point(points: NDArray, closed: bool, cycles: Cycles, found: int) -> Cycles:
    """The standard's rule. The stack lives in the part of `points` that is already read."""
    depth, mean, count = cycles
    bottom = top = 0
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
