"""A batch of designs through the kernel, in blocks that fill the lanes of a vector."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.exposure import Exposure
from hybridopt.engine.records import empty_records
from hybridopt.engine.vectors import WIDTH, table
from hybridopt.models import dc_network as dc
from hybridopt.models.ageing import AgeingLaw
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.wayside.day import Settling, Totals, Usage, simulate_day
from hybridopt.systems.wayside.periodic import Search
from hybridopt.systems.wayside.scenes import QUARTER_S, QUARTERS, Scenes
from hybridopt.systems.wayside.step import BATTERY, KINDS, Grid, Level, Sites, State
from hybridopt.systems.wayside.tally import Day, Flow, Log
from hybridopt.systems.wayside.wear import battery_wear


class Outcome(NamedTuple):
    """A batch's results."""

    sets: NDArray  # [design, station]
    days: Arrays
    use: Usage  # each field is [design, station, kind]
    wear: NDArray  # [design, station]: the battery's damage, and then its exposure's fields
    quarter_w: NDArray  # [design, quarter of an hour, substation]
    log: Log


def simulate(
    grid: Grid,
    scenes: Scenes,
    fleet: Sites,
    ageing: tuple[AgeingLaw, float] | None = None,
    logged: bool = False,
) -> Outcome:
    """A day for each design of `fleet`, whose tables have a last axis for the designs.

    The batteries' wear is counted if there is `ageing`, a law and its gate. A batch of one design
    can be `logged`.
    """
    stations, count = fleet.sets.shape
    order = _alike_together(fleet)
    # The last block is filled up with copies of its last design, which add no iterations.
    blocks = order[np.arange(-(-count // WIDTH) * WIDTH).clip(max=count - 1)].reshape(-1, WIDTH)
    wears = ageing is not None and bool(fleet.capacity_j[BATTERY].any())
    state, searches = (
        _state(grid, scenes, stations, wears),
        table(stations, KINDS, len(Search._fields)),
    )
    room, log = dc.workspace(grid.ladder), _log(grid, stations, logged)
    sites = Sites(*(table(*values.shape[:-1]) for values in fleet))
    totals = Totals(
        day=table(len(Day._fields)),
        settling=table(len(Settling._fields)),
        usage=table(stations, KINDS, len(Usage._fields)),
        metered_j=table(scenes.slots_in_quarter.shape[1], len(grid.no_load_v)),
    )
    results = [np.empty((*total.shape[:-1], count)) for total in totals]
    wear = np.zeros((count, stations, 1 + len(Exposure._fields)))
    course = scenes.first, scenes.step_s, scenes.repeats

    for designs in blocks:
        for block, values in zip(sites, fleet, strict=True):
            block[:] = values[..., designs]
        for sums in (*totals, state.taken_w):
            sums.fill(0.0)
        simulate_day(grid, scenes, sites, state, searches, room, log, totals)
        for result, total in zip(results, totals, strict=True):
            result[..., designs] = total
        if ageing is not None:
            is_new = np.diff(designs, prepend=-1) != 0
            for station, lane in np.argwhere(sites.sets * sites.capacity_j[BATTERY] * is_new):
                soc = state.battery_soc[station, :, lane].copy()
                battery_wear(soc, *course, *ageing, wear[designs[lane], station])

    day, settling, usage, metered_j = results
    quarter_w = _quarters_w(scenes, metered_j)
    days: dict[str, Any] = {
        **Day(*day)._asdict(),
        **Settling(*settling)._asdict(),
        # Python's `sum`, since NumPy's would add a batch of one in another order.
        "line_peak_w": np.max(sum(quarter_w), axis=0),
        "substation_peaks_w": sum(quarter_w.max(axis=1)),
    }
    return Outcome(fleet.sets.T, days, Usage(*usage.transpose(2, 3, 0, 1)), wear, quarter_w.T, log)


def _alike_together(fleet: Sites) -> NDArray:
    """An order of the designs. A block takes as long as its slowest lane, at every step."""
    discharge_v, _, _ = fleet.control
    return np.lexsort((discharge_v, *fleet.sets, *(fleet.capacity_j > 0)))


def _state(grid: Grid, scenes: Scenes, stations: int, wears: bool) -> State:
    steps = np.diff(scenes.first).max()
    return State(
        levels=table(stations, KINDS, len(Level._fields)),
        volts=table(np.diff(grid.ladder.first[scenes.first]).max()),
        error_a=table(steps),
        taken_w=table(steps, stations),
        battery_soc=table(stations * wears, scenes.first[-1] + len(scenes.step_s)),
    )


def _log(grid: Grid, stations: int, logged: bool) -> Log:
    nodes, steps = len(grid.start_v) * logged, (len(grid.ladder.first) - 1) * logged
    soc = np.zeros((stations, KINDS, steps))
    return Log(np.empty(nodes), np.empty(nodes), empty_records(Flow, steps), soc)


def _quarters_w(scenes: Scenes, metered_j: NDArray) -> NDArray:
    """[substation, quarter of an hour, design]: the mean power, from each slot's meter readings."""
    _, feeds, count = metered_j.shape
    quarter_w = np.zeros((feeds, QUARTERS, count))
    for runs, slot_j in zip(scenes.slots_in_quarter.T, metered_j, strict=True):
        quarters = np.flatnonzero(runs)
        quarter_w[:, quarters] += runs[quarters, None] * slot_j[:, None] / QUARTER_S
    return quarter_w
