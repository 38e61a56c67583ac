"""A scene repeats all through its part of the day, so it is run until its stores repeat too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.step import Store, store_range_kw
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import borrowing, kernel
from hybridopt.engine.vectors import Mask, Vector, anywhere, fetch, put, spread, where
from hybridopt.models import dc_network as dc
from hybridopt.systems.wayside.scenes import QUARTER_S
from hybridopt.systems.wayside.step import KINDS, Grid, Level, Period, Sites, State, advance

MAX_PERIODS = 25
# A site has settled when a period moves its charge by less than this share of its output. Of a
# period longer than a quarter of an hour, only that much output counts, since the drift falls on
# one meter reading.
_SETTLED = 1e-3
# A smaller change of charge is rounding error, whose sign must not steer the search.
_ROUNDING = 1e-11


class Search(NamedTuple):
    """One store's search for a charge that a period returns to."""

    start: Vector  # of the next period
    trial: Vector  # the start of the last one
    drift: Vector  # how far that one moved the charge
    reach: Vector  # the longest move of the start that is still allowed


@borrowing
def settle(
    grid: Grid,
    sites: Sites,
    state: State,
    period: Period,
    searches: NDArray,
    room: dc.Workspace,
    logged_soc: NDArray,
) -> tuple[Vector, Vector, Mask]:
    """Repeat a scene from empty stores until they return to their start.

    `searches` has room for every store of every station. Returns the periods run, the energy
    from the rail that would make good the last one's loss [J], and the lanes that never settled.
    """
    start = grid.ladder.first[period.first]
    for node in range(start, grid.ladder.first[period.last]):
        put(state.volts, node - start, grid.start_v[node])
    for row in range(period.last - period.first):
        put(state.error_a, row, np.inf)
    periods = missing_j = spread(0.0)
    unsettled = periods < 1
    for count in range(MAX_PERIODS):
        for row in range(len(sites.sets) * KINDS):
            store = fetch(sites.stores, period.scene * KINDS + row % KINDS, Store)
            if count == 0:
                put(searches, row, Search(store.min_soc, 0.0, 0.0, 1.0))
            search = fetch(searches, row, Search)
            soc = where(unsettled, search.start, search.trial)  # a settled lane repeats itself
            least_kw, most_kw = store_range_kw(store, soc, grid.current_limited[row % KINDS])
            put(state.levels, row, Level(soc, least_kw, most_kw, soc, soc, 0.0))
        for step in range(period.first, period.last):
            advance(grid, sites, state, period, step, unsettled, room, logged_soc)
        drifting, lost_j = _review(sites, state.levels, period, unsettled, searches)
        periods, missing_j = (
            where(unsettled, count + 1, periods),
            where(unsettled, lost_j, missing_j),
        )
        unsettled &= drifting
        if not anywhere(unsettled):
            break
    return periods, missing_j, unsettled


@borrowing
def _review(
    sites: Sites, levels: NDArray, period: Period, lanes: Mask, searches: NDArray
) -> tuple[Mask, Vector]:
    """Choose the next charges of some `lanes`. Returns which still drift, and their loss [J]."""
    scene, first, last_step, step_s = period
    tolerance = _SETTLED * smaller(QUARTER_S / ((last_step - first) * step_s), 1.0)
    zero = missing_j = spread(0.0)
    drifting = zero > 0
    for station in range(len(sites.sets)):
        output_j = drift_j = lost_j = zero
        for kind in range(KINDS):
            store, row = fetch(sites.stores, scene * KINDS + kind, Store), station * KINDS + kind
            last, level = fetch(searches, row, Search), fetch(levels, row, Level)
            search = _next(store, last, level)
            put(searches, row, where(lanes, search, last))
            output_j += level.fall * fetch(sites.capacity_j, kind)
            drift_j += abs(search.drift) * fetch(sites.capacity_j, kind)
            lost_j += larger(-search.drift, zero) * 1000 * store.charge_kw_per_soc * step_s
        drifting |= drift_j > tolerance * output_j + 1.0
        missing_j += fetch(sites.sets, station) * lost_j
    return drifting, missing_j


@kernel
def _next(store: Store, last: Search, level: Level) -> Search:
    """After a period that went from `last.start` to `level`.

    A large store drifts for hundreds of periods before it meets the end of its window. The secant
    rule goes there at once, and its reach is halved whenever it overshoots.
    """
    start, shift = last.start, last.start - last.trial
    drift = where(abs(level.soc - start) > _ROUNDING, level.soc - start, 0.0)
    reach = where(drift * last.drift < 0, smaller(last.reach, abs(shift)) / 2, last.reach)
    has_secant = (abs(last.drift) > 0) & (abs(shift) > _ROUNDING)
    slope = clamp((last.drift - drift) / where(has_secant, shift, 1.0), spread(1e-9), spread(1.0))
    room = where(drift > 0, store.max_soc - level.highest, level.lowest - store.min_soc)
    move = abs(drift)
    leap = smaller(smaller(move / slope, move + room), reach)
    move = where(has_secant, larger(move, leap), move)
    trial = clamp(start + where(drift < 0, -move, move), store.min_soc, store.max_soc)
    return Search(trial, start, drift, reach)
