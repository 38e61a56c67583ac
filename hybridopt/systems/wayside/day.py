"""A day on the line for a block of designs: every scene in its periodic state, weighted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.curves import smaller
from hybridopt.engine.jit import borrowing, compiled
from hybridopt.engine.vectors import Vector, anywhere, fetch, put, spread, where
from hybridopt.models import dc_network as dc
from hybridopt.systems.wayside.periodic import settle
from hybridopt.systems.wayside.scenes import Scenes
from hybridopt.systems.wayside.step import KINDS, Grid, Level, Period, Sites, State
from hybridopt.systems.wayside.tally import Day, Log, flow_at, plus


class Settling(NamedTuple):
    """`shortfall_j` would refill the stores that end emptier than they began."""

    shortfall_j: Vector
    steps_solved: Vector


class Usage(NamedTuple):
    """One store's day."""

    lowest_soc: Vector
    full_cycles: Vector


class Totals(NamedTuple):
    """A block's results, as tables of vectors."""

    day: NDArray  # one Day
    settling: NDArray  # one Settling
    usage: NDArray  # [station, kind] of Usage
    metered_j: NDArray  # [slot, substation]


@compiled
def simulate_day(
    grid: Grid,
    scenes: Scenes,
    sites: Sites,
    state: State,
    searches: NDArray,
    room: dc.Workspace,
    log: Log,
    totals: Totals,
) -> None:
    """Fill in `totals`, which comes in at 0. `state` is left with the batteries' charges."""
    _simulate_day(grid, scenes, sites, state, searches, room, log, totals)


@borrowing
def _simulate_day(
    grid: Grid,
    scenes: Scenes,
    sites: Sites,
    state: State,
    searches: NDArray,
    room: dc.Workspace,
    log: Log,
    totals: Totals,
) -> None:
    zero = shortfall_j = solved = spread(0.0)
    day = Day(zero, zero, zero, zero, spread(np.inf), zero, zero, zero)
    for scene in range(len(scenes.step_s)):
        period = Period(scene, scenes.first[scene], scenes.first[scene + 1], scenes.step_s[scene])
        periods, missing_j, unsettled = settle(grid, sites, state, period, searches, room, log.soc)
        repeats, feeds = scenes.repeats[scene], len(grid.no_load_v)
        # Stores that never settled may lose enough to lower the peak, so the meters count that too.
        refill_j = where(unsettled, missing_j / (feeds * (period.last - period.first)), 0.0)
        shortfall_j += repeats * missing_j
        solved += periods * (period.last - period.first)
        for step in range(period.first, period.last):
            metered_j = totals.metered_j[scenes.slot[step]]
            flow = flow_at(grid, state, period, step, room.elements, metered_j, log)
            for feed in range(feeds if anywhere(unsettled) else 0):
                put(metered_j, feed, fetch(metered_j, feed) + refill_j)
            day = plus(day, flow, period.step_s * repeats)
        for row in range(len(sites.sets) * KINDS):
            level = fetch(state.levels, row, Level)
            lowest, cycles = fetch(totals.usage, row, Usage) if scene else Usage(level.lowest, zero)
            put(
                totals.usage,
                row,
                Usage(smaller(lowest, level.lowest), cycles + repeats * level.fall),
            )
    put(totals.day, 0, day)
    put(totals.settling, 0, Settling(shortfall_j, solved))
