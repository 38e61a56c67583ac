"""The powers on the line in a scene's periodic state, and their sums over the day.

Powers are in W at the rail, and storage is positive when it discharges:
demand = substations + storage + unmet - line loss - choppers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.curves import larger, smaller
from hybridopt.engine.jit import borrowing, kernel
from hybridopt.engine.records import Records, write
from hybridopt.engine.vectors import Vector, fetch, first_lane, put, spread, where
from hybridopt.models import dc_network as dc
from hybridopt.systems.wayside.step import Grid, Period, State, place_loads


class Flow(NamedTuple):
    """One step. Powers are the whole line's; the node is that of the lowest train's voltage."""

    substation_w: Vector
    storage_w: Vector
    unmet_w: Vector
    chopper_w: Vector
    line_loss_w: Vector
    min_v: Vector
    min_node: Vector
    failed: Vector  # 1 if the load flow did not converge


class Day(NamedTuple):
    """The sums and the extremes of a day's steps."""

    substation_j: Vector
    unmet_j: Vector
    chopper_j: Vector
    line_loss_j: Vector
    min_v: Vector
    min_node: Vector
    failed_steps: Vector
    failed_node: Vector


class Log(NamedTuple):
    """The last period of every scene, for the first lane. With empty arrays, none is kept."""

    volts: NDArray
    drawn_w: NDArray  # at each node
    flows: Records
    soc: NDArray  # [station, kind, step], at the step's start


@borrowing
def flow_at(
    grid: Grid,
    state: State,
    period: Period,
    step: int,
    elements: NDArray,
    metered_j: NDArray,
    log: Log,
) -> Flow:
    """Sum up a solved step, log it, and add each substation's energy to its row of `metered_j`."""
    ladder, stations, row = grid.ladder, grid.cues.shape[1], step - period.first
    first, start = ladder.first[step], ladder.first[period.first]
    volts = state.volts[first - start : ladder.first[step + 1] - start]
    place_loads(grid, step, elements)
    zero = substation_w = storage_w = unmet_w = chopper_w = spread(0.0)
    min_v, min_node = spread(np.inf), spread(first)
    for place in range(len(volts)):
        node, at_v = first + place, fetch(volts, place)
        fixed = ladder.fixed[node]
        if 0 <= fixed < stations:
            drawn_w = fetch(state.taken_w, row * stations + fixed)
            storage_w -= drawn_w
        else:
            drawn_w = dc.drawn_w(fetch(elements, place, dc.Element), at_v)
        if fixed == dc.TRAIN:
            unmet_w += larger(ladder.demand_w[node] - drawn_w, zero)
            chopper_w += larger(drawn_w - ladder.demand_w[node], zero)
            min_v, min_node = smaller(at_v, min_v), where(at_v < min_v, node, min_node)
        elif fixed >= stations:
            substation_w -= drawn_w
            feed = fixed - stations
            put(metered_j, feed, fetch(metered_j, feed) - drawn_w * period.step_s)
        if len(log.volts):
            log.volts[node], log.drawn_w[node] = first_lane(at_v), first_lane(drawn_w)
    loss_w = dc.line_loss_w(ladder, step, volts)
    failed = where(fetch(state.error_a, row) <= dc.TOLERANCE_A, 0.0, 1.0)
    flow = Flow(substation_w, storage_w, unmet_w, chopper_w, loss_w, min_v, min_node, failed)
    if len(log.volts):
        write(log.flows, step, first_lane(flow))
    return flow


@kernel
def plus(day: Day, flow: Flow, daily_s: float) -> Day:
    """With one more step, which stands for `daily_s` of the day."""
    return Day(
        day.substation_j + flow.substation_w * daily_s,
        day.unmet_j + flow.unmet_w * daily_s,
        day.chopper_j + flow.chopper_w * daily_s,
        day.line_loss_j + flow.line_loss_w * daily_s,
        smaller(flow.min_v, day.min_v),
        where(flow.min_v < day.min_v, flow.min_node, day.min_node),
        day.failed_steps + flow.failed,
        where(flow.failed > 0, flow.min_node, day.failed_node),
    )
