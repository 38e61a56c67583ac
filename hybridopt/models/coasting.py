"""The speeds that take a train from one stop to the next in a given time, on the least energy.

Time gets a price in watts. At one price, dynamic programming over position and speed picks, stage
by stage, one of the ways to drive that optimal control allows: cruise, coast, full effort, or
braking with the drive alone. The price is bisected until two runs enclose the given time, and a
blend of the two meets it. Speeds are held as squares, in which force is linear.

References
----------
Albrecht, Howlett, Pudney, Vu and Zhou, "The key principles of optimal train control" (2016).
"""

import math
from typing import NamedTuple

import numpy as np

from hybridopt.engine.jit import borrowing, compiled
from hybridopt.models.driving import accelerate
from hybridopt.models.train import KMH_PER_M_S, Floats, Train, drive_force_n, running_resistance_n

_SPEEDS = 64
_STAGES, _MOST_CELLS_A_STAGE = 200, 25
_PRICES_W_PER_KG = 1e-5, 1e4
_BISECTIONS = 13
_STALLED_S = 1e12
# Each change in the way to drive costs this share of the kinetic energy at the cruising speed.
# Without it, the grid's own error has the train switch on and off from stage to stage.
_CHANGE_SHARE = 0.005


class _Vehicle(NamedTuple):
    effort: tuple[Floats, Floats, float]
    davis_n: Floats
    inertia_kg: float
    max_acceleration_m_s2: float
    braking_m_s2: float
    efficiency: float
    regeneration: float


class _Aim(NamedTuple):
    """A price of time, and the squares of the speeds that go with it."""

    price_w: float
    crawl: float  # the slowest
    cruise: float  # held by traction
    descent: float  # held by the drive's brake


def speeds_for(
    time_s: float, train: Train, cells_m: Floats, track_n: Floats, fastest_m_s: Floats
) -> Floats:
    """The speeds [m/s] of the run between two stops that takes `time_s` on the least energy.

    They hold at the edges of the cells, which are the short stretches that the way is cut into.

    Parameters
    ----------
    time_s
        The running time to meet [s]. If it is too short, the fastest run is returned.
    train
        The loaded train.
    cells_m
        The length of each cell [m].
    track_n
        The force of gradients and curves against the train in each cell [N].
    fastest_m_s
        The speeds of the fastest run, at the cells' edges [m/s].
    """

    def driven(ceiling: Floats) -> Floats:
        return accelerate(train, cells_m, ceiling, track_n)[0]

    def late_s(speed_m_s: Floats) -> float:
        return running_time_s(cells_m, speed_m_s) - time_s

    if late_s(fastest_m_s) >= -1e-6:
        return fastest_m_s
    early, late = fastest_m_s, None
    low, high = np.log(_PRICES_W_PER_KG)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        price_w = math.exp(middle) * train.inertia_kg
        run = driven(_cheapest(price_w, train, cells_m, track_n, fastest_m_s))
        if late_s(run) < 0:
            early, high = run, middle
        else:
            late, low = run, middle

    def ceiling(share: float) -> Floats:
        if late is None:  # More time saves nothing, as where the train rolls all the way.
            return np.minimum(early, share * early.max()) ** 2
        return share * early**2 + (1 - share) * late**2

    from scipy.optimize import brentq

    return driven(ceiling(brentq(lambda x: late_s(driven(ceiling(x))), 0, 1, xtol=1e-10)))


def running_time_s(cells_m: Floats, speed_m_s: Floats) -> float:
    """The time to cross some cells, at a constant acceleration in each [s]; 1e12 after a stall.

    Parameters
    ----------
    cells_m
        The length of each cell [m].
    speed_m_s
        The speeds at their edges [m/s].
    """
    sums_m_s = speed_m_s[:-1] + speed_m_s[1:]
    return float(np.sum(2 * cells_m / sums_m_s)) if sums_m_s.all() else _STALLED_S


def _cheapest(
    price_w: float, train: Train, cells_m: Floats, track_n: Floats, fastest_m_s: Floats
) -> Floats:
    """The squared speeds of the run with the least sum of energy and priced time."""
    speeds_m_s = np.linspace(0, fastest_m_s.max(), _SPEEDS + 1)[1:]
    _, b, c = train.davis_n
    # A held speed v is best where v² dR/dv, over the efficiency on its way, equals the price.
    worth_w = speeds_m_s**2 * KMH_PER_M_S * (b + 2 * c * KMH_PER_M_S * speeds_m_s)
    efficiency = train.drive_efficiency
    held_m_s = np.interp([price_w * efficiency, price_w / efficiency], worth_w, speeds_m_s)
    # With both on the grid, interpolation gives no reason to hunt around them.
    grid = np.union1d(speeds_m_s**2, held_m_s**2)
    stride = int(np.clip(len(cells_m) // _STAGES, 1, _MOST_CELLS_A_STAGE))
    starts = np.arange(0, len(cells_m), stride)
    stages_m = np.add.reduceat(cells_m, starts)
    numbers = train.inertia_kg, train.max_acceleration_m_s2, train.braking_m_s2, efficiency
    return _plan(
        _Vehicle(
            train.effort,
            np.array(train.davis_n, float),
            *map(float, (*numbers, train.regeneration)),
        ),
        _Aim(price_w, grid[0], *held_m_s**2),
        grid,
        (cells_m, track_n, fastest_m_s**2),
        (stages_m, np.add.reduceat(cells_m * track_n, starts) / stages_m),
        np.append(starts, len(cells_m)),
    )


@borrowing
def _after(vehicle: _Vehicle, effort: float, start: float, way_m: float, track_n: float) -> float:
    """The squared speed after `way_m` at a share `effort` of the drive's force."""
    end = start
    for _ in range(2):
        speed_m_s = math.sqrt((start + max(end, 0.0)) / 2)
        force_n = effort * drive_force_n(speed_m_s, vehicle.effort) if effort else 0.0
        force_n -= float(running_resistance_n(speed_m_s, vehicle.davis_n)) + track_n
        end = start + 2 * way_m * force_n / vehicle.inertia_kg
    return end


@borrowing
def _choices(
    vehicle: _Vehicle, aim: _Aim, start: float, way_m: float, track_n: float, top: float
) -> tuple[float, float, float, float]:
    """The squared speed after cruising, coasting, full effort and braking; at most `top`."""
    full = _after(vehicle, 1.0, start, way_m, track_n)
    full = max(min(full, start + 2 * way_m * vehicle.max_acceleration_m_s2, top), 0.0)
    floor = min(aim.crawl, full)
    coast = min(max(_after(vehicle, 0.0, start, way_m, track_n), floor), full)
    brake = _after(vehicle, -vehicle.regeneration, start, way_m, track_n)
    brake = min(max(brake, start - 2 * way_m * vehicle.braking_m_s2, floor), coast)
    cruise = min(max(min(max(coast, aim.cruise), aim.descent), brake), full)
    return cruise, coast, full, brake


@borrowing
def _stage_j(
    vehicle: _Vehicle, price_w: float, start: float, end: float, way_m: float, track_n: float
) -> float:
    """The energy and the priced time from one squared speed to another."""
    speed_m_s = math.sqrt((start + end) / 2)
    force_n = vehicle.inertia_kg * (end - start) / (2 * way_m) + track_n
    force_n += float(running_resistance_n(speed_m_s, vehicle.davis_n))
    time_j = price_w * 2 * way_m / max(math.sqrt(start) + math.sqrt(end), 1e-3)
    if force_n > 0:
        return time_j + way_m * force_n / vehicle.efficiency
    most_n = vehicle.regeneration * drive_force_n(speed_m_s, vehicle.effort)
    return time_j + way_m * max(force_n, -most_n) * vehicle.efficiency


@borrowing
def _weigh(
    costs_j: Floats,
    vehicle: _Vehicle,
    aim: _Aim,
    grid: Floats,
    ahead_j: Floats,
    start: float,
    stage: tuple[float, float, float],
) -> None:
    """Set each choice's cost from a stage's start. `ahead_j[speed, choice]` is from its end."""
    way_m, track_n, top = stage
    ends = _choices(vehicle, aim, start, way_m, track_n, top)
    for choice in range(4):
        end = ends[choice]
        above = min(max(int(np.searchsorted(grid, end)), 1), len(grid) - 1)
        low, high = grid[above - 1], min(grid[above], top)
        share = (end - low) / (high - low) if end > low else 0.0
        cost_j = (1 - share) * ahead_j[above - 1, choice] + share * ahead_j[above, choice]
        if end == 0 and top > 0:  # A stall, at a cost that interpolation can bear.
            cost_j += 100 * vehicle.inertia_kg * grid[-1]
        costs_j[choice] = cost_j + _stage_j(vehicle, aim.price_w, start, end, way_m, track_n)


@compiled
def _plan(
    vehicle: _Vehicle,
    aim: _Aim,
    grid: Floats,
    cells: tuple[Floats, Floats, Floats],
    stages: tuple[Floats, Floats],
    edges: np.ndarray,
) -> Floats:
    """Costs backwards over the stages, and then the run forwards over their cells.

    A point of the grid above the fastest run stands for the speed of that run.
    """
    (cells_m, track_n, top), (stages_m, stage_n) = cells, stages
    change_j = _CHANGE_SHARE * vehicle.inertia_kg * aim.cruise / 2
    least_j = np.zeros((len(edges), len(grid), 4))  # by the choice in the stage before
    costs_j = np.zeros(4)
    for k in range(len(stages_m) - 1, 0, -1):
        stage = stages_m[k], stage_n[k], top[edges[k + 1]]
        for j in range(len(grid)):
            if j == 0 or grid[j - 1] < top[edges[k]]:
                start = min(grid[j], top[edges[k]])
                _weigh(costs_j, vehicle, aim, grid, least_j[k + 1], start, stage)
            changed_j = costs_j.min() + change_j
            for before in range(4):
                least_j[k, j, before] = min(costs_j[before], changed_j)
    run, choice = np.zeros(len(top)), 0
    for k in range(len(stages_m)):
        stage = stages_m[k], stage_n[k], top[edges[k + 1]]
        _weigh(costs_j, vehicle, aim, grid, least_j[k + 1], run[edges[k]], stage)
        if costs_j.min() + change_j < costs_j[choice]:
            choice = int(costs_j.argmin())
        for i in range(edges[k], edges[k + 1]):
            run[i + 1] = _choices(vehicle, aim, run[i], cells_m[i], track_n[i], top[i + 1])[choice]
    return run
