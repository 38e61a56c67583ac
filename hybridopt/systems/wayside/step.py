"""One time step of the line: what each node draws, the load flow, and what the stores then hold.

It runs a block of designs side by side, one in each lane of a vector (engine/vectors.py).
"""

from typing import NamedTuple

from numpy.typing import NDArray

from hybridopt.components.storage.step import Store, store_after, store_range_kw
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import borrowing
from hybridopt.engine.vectors import Mask, Vector, anywhere, fetch, first_lane, put, spread, where
from hybridopt.models import dc_network as dc

# A site's power goes to its stores in this order, which spares the battery.
NAMES = ("supercap", "flywheel", "battery")
KINDS, BATTERY = len(NAMES), NAMES.index("battery")


class Grid(NamedTuple):
    """All that designs share. The fixed nodes are the stations, and then the substations."""

    ladder: dc.Ladder
    limits: dc.Voltages
    no_load_v: NDArray
    resistance_ohm: NDArray
    by_current: bool
    cues: NDArray  # [step, station], for current control
    start_v: NDArray  # each node's first guess
    current_limited: tuple[bool, ...]  # for each kind of store
    # A step keeps its last period's voltages while they leave at most this current unaccounted for.
    kept_a: float = 1e-8


class Control(NamedTuple):
    """A set discharges below one voltage and charges above another, ever harder by its gain."""

    discharge_v: Vector
    charge_v: Vector
    gain_w_per_v: Vector


class Level(NamedTuple):
    """One store's charge, the range of power that this allows, and its course in this period."""

    soc: Vector
    least_kw: Vector
    most_kw: Vector
    lowest: Vector
    highest: Vector
    fall: Vector  # the sum of all falls


class Sites(NamedTuple):
    """A block's storage, as tables of vectors. A set is one store of each kind."""

    stores: NDArray  # [scene, kind] of Store
    capacity_j: NDArray  # [kind]
    sets: NDArray  # [station]: how many stand there
    control: NDArray  # one Control


class State(NamedTuple):
    """The tables of vectors that a block's steps change. Steps and nodes count from the scene's."""

    levels: NDArray  # [station, kind] of Level
    volts: NDArray  # [node]
    error_a: NDArray  # [step]: the current that those voltages leave unaccounted for
    taken_w: NDArray  # [step, station]: what the site takes from the rail at those voltages
    # [station, instant], or empty. The day's step j, in scene k, starts at the instant j + k.
    battery_soc: NDArray


class Period(NamedTuple):
    """The steps of a scene, from `first` up to `last`."""

    scene: int
    first: int
    last: int
    step_s: float


@borrowing
def advance(
    grid: Grid,
    sites: Sites,
    state: State,
    period: Period,
    step: int,
    lanes: Mask,
    room: dc.Workspace,
    logged_soc: NDArray,
) -> None:
    """Solve one step for some `lanes`, and move the charges. The others repeat their last period.

    From one period to the next only the stores' limits change. Where none of them binds, the
    voltages still hold, and the load flow is left out.
    """
    ladder, stations, row = grid.ladder, len(sites.sets), step - period.first
    start = ladder.first[period.first]
    volts = state.volts[ladder.first[step] - start : ladder.first[step + 1] - start]
    error_a = fetch(state.error_a, row)
    stale = error_a > grid.kept_a
    for station in range(stations):
        node = ladder.node_of[step, station]
        if anywhere(fetch(sites.sets, station) > 0):
            element, at_v = _converter(grid, sites, state.levels, station, step), fetch(volts, node)
            change_w = dc.drawn_w(element, at_v) - fetch(state.taken_w, row * stations + station)
            stale |= abs(change_w) > grid.kept_a * at_v
            put(room.elements, node, element)
        else:
            put(room.elements, node, dc.NOTHING)
    stale &= lanes
    if anywhere(stale):
        place_loads(grid, step, room.elements)
        error_a = where(stale, dc.solve(ladder, step, grid.limits, room, volts, stale), error_a)
        put(state.error_a, row, error_a)
    for station in range(stations):
        if anywhere(fetch(sites.sets, station) > 0):
            taken_w = fetch(state.taken_w, row * stations + station)
            if anywhere(stale):
                node = ladder.node_of[step, station]
                element = fetch(room.elements, node, dc.Element)
                taken_w = where(stale, dc.drawn_w(element, fetch(volts, node)), taken_w)
                put(state.taken_w, row * stations + station, taken_w)
            _share_out(grid, sites, state, period.scene, step, station, -taken_w, logged_soc)


@borrowing
def place_loads(grid: Grid, step: int, elements: NDArray) -> None:
    """Write the elements that all designs share: the trains and the substations."""
    ladder, stations, first = grid.ladder, grid.cues.shape[1], grid.ladder.first[step]
    for node in range(first, ladder.first[step + 1]):
        fixed = ladder.fixed[node]
        if fixed == dc.TRAIN:
            put(elements, node - first, dc.constant_power(ladder.demand_w[node], grid.limits))
        elif fixed >= stations:
            feed = fixed - stations
            element = dc.substation(grid.no_load_v[feed], grid.resistance_ohm[feed])
            put(elements, node - first, element)


@borrowing
def _converter(grid: Grid, sites: Sites, levels: NDArray, station: int, step: int) -> dc.Element:
    """A site as the rail sees it, within what its stores can give and take."""
    sets, give_w, take_w = fetch(sites.sets, station), spread(0.0), spread(0.0)
    for kind in range(KINDS):
        level = fetch(levels, station * KINDS + kind, Level)
        give_w += 1000 * sets * level.most_kw
        take_w -= 1000 * sets * level.least_kw
    if grid.by_current:
        cue = grid.cues[step, station]
        demand_w = take_w if cue < 0 else -give_w if cue > 0 else spread(0.0)
        return where(sets > 0, dc.constant_power(demand_w, grid.limits), dc.NOTHING)
    discharge_v, charge_v, gain_w_per_v = fetch(sites.control, 0, Control)
    gain_w_per_v *= larger(sets, spread(1.0))
    return where(
        sets > 0, dc.thresholds(discharge_v, charge_v, gain_w_per_v, give_w, take_w), dc.NOTHING
    )


@borrowing
def _share_out(
    grid: Grid,
    sites: Sites,
    state: State,
    scene: int,
    step: int,
    station: int,
    given_w: Vector,
    logged_soc: NDArray,
) -> None:
    """Each store of a set in turn gives what it can of the set's share of `given_w`."""
    left_kw = given_w / (1000 * larger(fetch(sites.sets, station), spread(1.0)))
    for kind in range(KINDS):
        if not anywhere(fetch(sites.capacity_j, kind) > 0):
            continue
        store, row = fetch(sites.stores, scene * KINDS + kind, Store), station * KINDS + kind
        before, least_kw, most_kw, lowest, highest, fall = fetch(state.levels, row, Level)
        soc = before
        if anywhere(abs(left_kw) > 0):
            given_kw = clamp(left_kw, least_kw, most_kw)
            left_kw -= given_kw
            soc, _ = store_after(store, before, given_kw)
            least_kw, most_kw = store_range_kw(store, soc, grid.current_limited[kind])
            lowest, highest = smaller(lowest, soc), larger(highest, soc)
            fall += larger(before - soc, spread(0.0))
            put(state.levels, row, Level(soc, least_kw, most_kw, lowest, highest, fall))
        if kind == BATTERY and state.battery_soc.size:
            instant = station * state.battery_soc.shape[1] + step + scene
            put(state.battery_soc, instant, before)
            put(state.battery_soc, instant + 1, soc)
        if logged_soc.size:
            logged_soc[station, kind, step] = first_lane(before)
