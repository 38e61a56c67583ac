"""A train's fastest run along a line: full effort, under the speed limits and braking curves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import compiled
from hybridopt.errors import InputError
from hybridopt.models.journey import Journey, wheel_force_n
from hybridopt.models.train import (
    DWELL_S,
    KMH_PER_M_S,
    Flags,
    Floats,
    Line,
    Names,
    Train,
    drive_force_n,
    running_resistance_n,
)

# A curve resists like a gradient of 700 / radius per mille: the usual 0.8 lb a ton and degree.
CURVE_PERMIL_M = 700.0
_CELL_M = 1.0


@dataclass(frozen=True)
class Course:
    """A line as one train meets it, cut into cells of at most a metre, with the train's speeds.

    Attributes
    ----------
    name, train
        The line's name, and the loaded train.
    sign
        1 on the way out, and -1 on the way back, where positions are negated so that they rise.
    nodes_m, speed_m_s
        The positions of the cells' edges [m], and the speed at each [m/s].
    track_n, electrified
        For each cell: the force of gradients and curves against the train [N], and whether it has a
        supply.
    halts, names, dwells_s, under_wire
        For each stop: its index in `nodes_m`, its name, its dwell [s], and whether it has a supply.
    """

    name: str
    train: Train
    sign: float
    nodes_m: Floats
    speed_m_s: Floats
    track_n: Floats
    electrified: Flags
    halts: NDArray[np.intp]
    names: Names
    dwells_s: Floats
    under_wire: Flags

    def journey(self) -> Journey:
        """The run at these speeds, with a dwell at every stop but the first."""
        speed_m_s = self.speed_m_s
        span_s = 2 * np.diff(self.nodes_m) / (speed_m_s[:-1] + speed_m_s[1:])
        force_n = wheel_force_n(self.train, speed_m_s, span_s, self.track_n)
        waits = np.flatnonzero(self.dwells_s[1:] > 1e-6) + 1
        at = self.halts[waits]
        return Journey(
            self.train,
            time_s=np.append(0, np.cumsum(np.insert(span_s, at, self.dwells_s[waits]))),
            position_m=self.sign * np.insert(self.nodes_m, at, self.nodes_m[at]) + 0,
            speed_m_s=np.insert(speed_m_s, at, 0),
            wheel_force_n=np.insert(force_n, at, 0),
            electrified=np.insert(self.electrified, at, self.under_wire[waits]),
            stop=np.insert(np.full(len(span_s), "", object), at, self.names[waits]),
        )


def drive(line: Line, train: Train, *, reverse: bool = False, dwell_s: float = DWELL_S) -> Journey:
    """The fastest run from a line's first stop to its last.

    It starts as the train leaves, and ends after the dwell at the stop where it arrives. A speed
    limit holds until the train's tail has left its section.

    Parameters
    ----------
    line, train
        The line with its stops, and the loaded train.
    reverse
        Whether to run from the last stop to the first.
    dwell_s
        The wait at stops that give none of their own [s]. Default: 30, assumed.

    Raises
    ------
    InputError
        If the train stalls on a gradient.
    """
    return fastest_course(line, train, reverse=reverse, dwell_s=dwell_s).journey()


def fastest_course(line: Line, train: Train, *, reverse: bool, dwell_s: float) -> Course:
    """The run of `drive`, which has the same parameters, as speeds against position."""
    sign = -1.0 if reverse else 1.0
    names = np.array([stop.name or f"stop {n}" for n, stop in enumerate(line.stops, 1)], object)
    line, names = (line.mirrored(), names[::-1]) if reverse else (line, names)
    nodes_m, halts = _grid(line, train.length_m)
    cells_m = np.diff(nodes_m)
    middles_m = nodes_m[:-1] + cells_m / 2
    section = np.searchsorted(line.edges_m[1:-1], middles_m)
    track_permil = line.gradient_permil + CURVE_PERMIL_M * line.curvature_per_m
    track_n = train.track_force_n(track_permil[section])

    limit_m_s = _speed_limits_kmh(line, train, middles_m) / KMH_PER_M_S
    ceiling_m_s = np.minimum(np.append(0, limit_m_s), np.append(limit_m_s, 0))
    ceiling_m_s[halts] = 0
    # v² + 2 b x is constant along a braking curve, so the lowest one ahead is a running minimum.
    slope = 2 * train.braking_m_s2 * (nodes_m - nodes_m[0])
    ceiling_squared = np.minimum.accumulate((ceiling_m_s**2 + slope)[::-1])[::-1] - slope

    speed_m_s, stall = accelerate(train, cells_m, ceiling_squared, track_n)
    if stall >= 0:
        raise InputError(
            f"{line.name}, position {sign * nodes_m[stall] + 0:,.0f} m"
            f"{' on the way back' if reverse else ''}: the train stalls on a gradient of "
            f"{line.gradient_permil[section[stall]]:g} per mille. It needs "
            f"{(track_n[stall] + train.davis_n[0]) / 1000:,.0f} kN there and starts with "
            f"{train.effort_n[0] / 1000:,.0f} kN. Check the gradient and its unit, "
            "or take a stronger or lighter train."
        )
    return Course(
        line.name,
        train,
        sign,
        nodes_m,
        speed_m_s,
        track_n,
        line.electrified[section],
        halts,
        names,
        np.array([dwell_s if s.dwell_s is None else s.dwell_s for s in line.stops], float),
        np.array([stop.electrified for stop in line.stops]),
    )


def accelerate(
    train: Train, cells_m: Floats, ceiling_squared: Floats, track_n: Floats
) -> tuple[Floats, int]:
    """The speeds of a train that starts from rest, and uses full effort up to a ceiling.

    Parameters
    ----------
    train
        The loaded train.
    cells_m, track_n
        Each cell's length [m], and the force of gradients and curves against the train in it [N].
    ceiling_squared
        The square of the highest speed allowed at each edge of a cell [m²/s²].

    Returns
    -------
    speed_m_s : Floats
        The speed at each edge [m/s].
    stall : int
        The index of the cell in which the train stalls, or -1 if it does not.
    """
    return _accelerate(
        cells_m,
        ceiling_squared,
        track_n,
        train.effort,
        np.array(train.davis_n, dtype=float),
        float(train.inertia_kg),
        float(train.max_acceleration_m_s2),
    )


def _grid(line: Line, train_length_m: float) -> tuple[Floats, NDArray[np.intp]]:
    """Positions at most a cell apart that include every change of the line, and the stops' indices.

    They are rounded to millimetres, so that no cell is short enough for rounding error to matter.
    """
    stops_m = np.round([stop.position_m for stop in line.stops], 3)
    nodes_m = np.concatenate(
        [
            np.arange(stops_m[0], stops_m[-1], _CELL_M),
            line.edges_m,
            line.edges_m + train_length_m,
            stops_m,
            (stops_m[:-1] + stops_m[1:]) / 2,
        ]
    )
    nodes_m = np.unique(np.clip(np.round(nodes_m, 3), stops_m[0], stops_m[-1]))
    return nodes_m, np.searchsorted(nodes_m, stops_m)


def _speed_limits_kmh(line: Line, train: Train, head_m: Floats) -> Floats:
    """The limit at each position of the head: a section's holds until the tail has left it."""
    limit_kmh = np.full(len(head_m), float(train.max_speed_kmh))
    starts = np.searchsorted(head_m, line.edges_m[:-1])
    ends = np.searchsorted(head_m, line.edges_m[1:] + train.length_m)
    for start, end, section_kmh in zip(starts, ends, line.speed_limit_kmh, strict=True):
        limit_kmh[start:end] = np.minimum(limit_kmh[start:end], section_kmh)
    return limit_kmh


@compiled
def _accelerate(
    cells_m: Floats,
    ceiling_squared: Floats,
    track_n: Floats,
    drive: tuple[Floats, Floats, float],
    davis_n: Floats,
    inertia_kg: float,
    max_acceleration_m_s2: float,
) -> tuple[Floats, int]:
    """One step of the implicit midpoint rule on v² for each cell, solved by bisection.

    That stays stable where a heavy train crawls, and never asks more force than the drive has.
    """
    speed_m_s = np.zeros(len(ceiling_squared))
    start = 0.0
    for i in range(len(cells_m)):
        low = 0.0
        high = end = min(ceiling_squared[i + 1], start + 2 * max_acceleration_m_s2 * cells_m[i])
        for _ in range(40):
            middle_m_s = math.sqrt((start + end) / 2)
            spare_n = drive_force_n(middle_m_s, drive) - running_resistance_n(middle_m_s, davis_n)
            if inertia_kg * (end - start) / (2 * cells_m[i]) <= spare_n - track_n[i]:
                low = end
            else:
                high = end
            if low == high:
                break
            end = (low + high) / 2
        if low == 0 and (start == 0 or ceiling_squared[i + 1] > 0):
            return speed_m_s, i
        start = low
        speed_m_s[i + 1] = math.sqrt(low)
    return speed_m_s, -1
