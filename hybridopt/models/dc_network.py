"""The load flow of a DC railway: one or two tracks, joined at fixed nodes, with trains between.

Each node holds one `Element`, which draws a current that depends on its voltage. With the nodes in
order of position, each has at most two neighbours ahead of it, one on each track, so a Newton step
costs time in proportion to the number of nodes. docs/wayside.md gives the equations.

The network is solved for several designs at once. They share its nodes and links, and differ in
their elements, so elements and voltages are vectors with a lane for each (engine/vectors.py).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import borrowing, kernel
from hybridopt.engine.vectors import Mask, Vector, anywhere, fetch, put, spread, table, where

TRAIN = -1
# Nodes at one place are set this far apart, so that every conductance is finite.
MIN_LINK_M = 1e-3
# A solution leaves at most this much current unaccounted for at any node.
TOLERANCE_A = 1e-4
# A voltage that is held at a limit, short of where Newton's step would put it, counts at this rate.
_HELD_S = 1e3
_PLAIN_ITERATIONS, _ITERATIONS = 14, 200
# Where nothing holds the voltage, this conductance sends it far in the direction of the surplus.
_LEAK_S = 1e-4
# Along a shorter Newton step, the line search's slope is lost in rounding.
_SHORTEST_V = 1e-5


class Element(NamedTuple):
    """What a node draws from the line, as its voltage rises.

    A train or a converter draws `base_w` between `low_v` and `high_v`. The power changes by
    `gain_w_per_v` on the ramp down to `floor_v` and on the ramp up to `ceiling_v`, and is level
    beyond them. A substation has no ramps, and feeds `feed_s` amperes for each volt below `low_v`.
    """

    base_w: Vector
    gain_w_per_v: Vector
    feed_s: Vector
    floor_v: Vector
    low_v: Vector
    high_v: Vector
    ceiling_v: Vector


NOTHING = Element(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Voltages(NamedTuple):
    """The levels at which trains protect themselves, in rising order."""

    no_traction_v: float
    full_traction_v: float
    chopper_start_v: float
    chopper_v: float


class Ladder(NamedTuple):
    """The network at each of many steps. Step k has the nodes from `first[k]` to `first[k + 1]`.

    A node is linked to the next one by `near_s`, and by `far_s` to the node `far` of its step,
    which is the next on the other track.
    """

    first: NDArray
    fixed: NDArray  # the index among the fixed nodes, or TRAIN
    position_m: NDArray
    demand_w: NDArray
    near_s: NDArray
    far_s: NDArray
    far: NDArray
    node_of: NDArray  # [step, fixed node]: its place among the step's nodes


class Trains(NamedTuple):
    """One element for each train at each step. `demand_w` is negative when it brakes."""

    step: NDArray
    track: NDArray  # 0 or 1
    position_m: NDArray
    demand_w: NDArray


def ladder(fixed_m: NDArray, trains: Trains, steps: int, ohm_per_m: float, tracks: int) -> Ladder:
    """The nodes of a line at every time step, in order of position, and the links between them.

    Parameters
    ----------
    fixed_m : Positions of the stations and substations, at which the tracks are joined [m].
    trains : Where each train is and what it draws, at each step.
    steps : The number of time steps.
    ohm_per_m : Resistance of one track, conductor and running rail together [Ω/m].
    tracks : 1 or 2. On one track, trains of both directions share the conductor.
    """
    count = len(fixed_m)
    step = np.append(np.repeat(np.arange(steps), count), trains.step)
    position_m = np.append(np.tile(fixed_m, steps), trains.position_m)
    order = np.lexsort((position_m, step))

    def by_node(of_fixed: NDArray, of_trains: NDArray) -> NDArray:
        return np.append(np.tile(of_fixed, steps), of_trains)[order]

    step, position_m = step[order], position_m[order]
    fixed = by_node(np.arange(count), np.full(len(trains.step), TRAIN))
    track = by_node(np.zeros(count, int), trains.track % tracks)
    first = np.searchsorted(step, np.arange(steps + 1))
    node = np.arange(len(step))
    near_s, far_s, far = np.zeros(len(node)), np.zeros(len(node)), node + 1
    for side in range(tracks):
        on_it = (fixed != TRAIN) | (track == side)
        here_or_ahead = np.minimum.accumulate(np.where(on_it, node, len(node))[::-1])[::-1]
        ahead = np.append(here_or_ahead[1:], len(node))
        goes_on = ahead < first[step + 1]
        length_m = position_m[np.where(goes_on, ahead, node)] - position_m
        link_s = (on_it & goes_on) / (ohm_per_m * np.maximum(length_m, MIN_LINK_M))
        near_s += link_s * (ahead == node + 1)
        far_s += link_s * (ahead > node + 1)
        far = np.where(goes_on, np.maximum(far, ahead), far)
    demand_w = by_node(np.zeros(count), trains.demand_w)
    far = (far - first[step]).astype(np.uint32)
    node_of, is_fixed = np.empty((steps, count), np.uint32), fixed != TRAIN
    node_of[step[is_fixed], fixed[is_fixed]] = (node - first[step])[is_fixed]
    return Ladder(first, fixed.astype(np.int32), position_m, demand_w, near_s, far_s, far, node_of)


@kernel
def substation(no_load_v: float, resistance_ohm: float) -> Element:
    """A rectifier substation: a voltage behind a resistance and a diode. It takes no power back.

    Parameters
    ----------
    no_load_v : Its voltage when it feeds no current [V].
    resistance_ohm : How far the voltage falls for each ampere that it feeds [Ω].
    """
    return Element(0.0, 0.0, 1 / resistance_ohm, 0.0, no_load_v, 0.0, 0.0)


@kernel
def constant_power(demand_w: Vector, limits: Voltages) -> Element:
    """A train, which draws a set power as far as the line's voltage allows.

    A motoring train cuts its load linearly from `full_traction_v` to nothing at `no_traction_v`.
    A braking train's chopper takes over linearly from `chopper_start_v` to `chopper_v`.

    Parameters
    ----------
    demand_w : The power that it asks for, negative when it brakes [W].
    limits : The four voltages named above.
    """
    floor_v, full_v, start_v, ceiling_v = limits
    motoring = demand_w >= 0
    gain = abs(demand_w) / where(motoring, full_v - floor_v, ceiling_v - start_v)
    low_v, high_v = where(motoring, full_v, floor_v), where(motoring, ceiling_v, start_v)
    return Element(demand_w, gain, 0.0, floor_v, low_v, high_v, ceiling_v)


@kernel
def thresholds(
    discharge_v: Vector,
    charge_v: Vector,
    gain_w_per_v: Vector,
    discharge_w: Vector,
    charge_w: Vector,
) -> Element:
    """A store's converter under voltage control. It is idle between its two thresholds.

    Parameters
    ----------
    discharge_v : Below this it gives power to the line [V].
    charge_v : Above this it takes power from the line [V].
    gain_w_per_v : Its power for each volt past a threshold; above 0 [W/V].
    discharge_w, charge_w : The most that it can give, and the most that it can take [W].
    """
    floor_v, ceiling_v = (
        discharge_v - discharge_w / gain_w_per_v,
        charge_v + charge_w / gain_w_per_v,
    )
    return Element(0.0, gain_w_per_v, 0.0, floor_v, discharge_v, charge_v, ceiling_v)


@kernel
def drawn_w(element: Element, volts: Vector) -> Vector:
    """The power that an element takes from the line [W]. A substation's is negative.

    Parameters
    ----------
    element : What stands at a node.
    volts : The voltage there [V].
    """
    if not _has_ramps(element):
        return 0.0 - element.feed_s * larger(element.low_v - volts, spread(0.0)) * volts
    below = clamp(volts, element.floor_v, element.low_v) - element.low_v
    above = clamp(volts, element.high_v, element.ceiling_v) - element.high_v
    return element.base_w + element.gain_w_per_v * (below + above)


@kernel
def _has_ramps(element: Element) -> bool:
    """False for a substation, and for a node that holds NOTHING in every lane."""
    return anywhere(element.ceiling_v > 0)


@kernel
def _current(element: Element, volts: Vector) -> tuple[Vector, Vector]:
    """The current drawn [A] and its slope [S]. A ramp's ends count as part of it."""
    _, gain_w_per_v, feed_s, floor_v, low_v, high_v, ceiling_v = element
    if not _has_ramps(element):
        slope_s = where(volts <= low_v, feed_s, 0.0)
        return slope_s * (volts - low_v), slope_s
    on_lower = (floor_v <= volts) & (volts <= low_v) & (floor_v < low_v)
    on_upper = (high_v <= volts) & (volts <= ceiling_v) & (high_v < ceiling_v)
    per_volt = 1 / volts
    current_a = drawn_w(element, volts) * per_volt
    return current_a, (where(on_lower | on_upper, gain_w_per_v, 0.0) - current_a) * per_volt


@kernel
def _short_of_ramps(element: Element, volts: Vector, target_v: Vector) -> Vector:
    """`target_v`, or a point on the first ramp that the way there would jump over."""
    if not _has_ramps(element):
        return target_v
    _, _, _, floor_v, low_v, high_v, ceiling_v = element
    least, most = smaller(volts, target_v), larger(volts, target_v)
    over_lower = (least < floor_v) & (floor_v < low_v) & (low_v < most)
    over_upper = (least < high_v) & (high_v < ceiling_v) & (ceiling_v < most)
    lower_first = over_lower & ((target_v > volts) | ~over_upper)
    middle_v = where(lower_first, floor_v + low_v, high_v + ceiling_v) / 2
    return where(over_lower | over_upper, middle_v, target_v)


class _Norton(NamedTuple):
    """An element made linear: it draws `slope_s` times the voltage, less `source_a`."""

    slope_s: Vector
    source_a: Vector


class _Removed(NamedTuple):
    """A node's voltage is `own_v`, plus these shares of the next node's and of the far one's."""

    own_v: Vector
    near: Vector
    far: Vector
    leak_s: Vector


class Workspace(NamedTuple):
    """Room to solve one step, with a row for each node. The caller writes the `elements`."""

    elements: NDArray
    nortons: NDArray
    removed: NDArray
    target_v: NDArray


def workspace(network: Ladder) -> Workspace:
    """Room for `solve` to work on any one step of `network`."""
    nodes = int(np.diff(network.first).max())
    widths = len(Element._fields), len(_Norton._fields), len(_Removed._fields), 1
    return Workspace(*(table(nodes, width) for width in widths))


@borrowing
def solve(
    network: Ladder, step: int, limits: Voltages, room: Workspace, volts: NDArray, lanes: Mask
) -> Vector:
    """Find the voltages at which the currents add up at every node, for one time step.

    It uses Newton's method, which may circle among the elements' ramps. It then goes on with a line
    search, which lowers the network's co-content at every iteration, and so cannot circle. A lane
    is left alone once it has converged, so its result does not depend on the other lanes.

    Parameters
    ----------
    network : The nodes and links, from `ladder`.
    step : Which of its steps to solve.
    limits : The voltages are kept between its `no_traction_v` and its `chopper_v`.
    room : Holds the element of each of the step's nodes.
    volts : A first guess of their voltages, which is improved in place [V].
    lanes : The lanes to work on.

    Returns
    -------
    For those lanes, the most current that is unaccounted for at any node [A]. Above TOLERANCE_A the
    lane did not converge, though its voltages are finite.
    """
    first, count = network.first[step], len(volts)
    lowest_v, highest_v = spread(limits.no_traction_v), spread(limits.chopper_v)
    for node in range(count):
        current_a, slope_s = _current(fetch(room.elements, node, Element), fetch(volts, node))
        put(room.nortons, node, _Norton(slope_s, slope_s * fetch(volts, node) - current_a))
    zero = error_a = share = spread(0.0)
    for iteration in range(_ITERATIONS):
        worst_a, held_v = _solve_linear(network, first, room, volts), zero
        searching = iteration >= _PLAIN_ITERATIONS
        if searching:
            share = _line_search(network, first, lowest_v / 2, room, volts, lanes)
        for node in range(count):
            element = fetch(room.elements, node, Element)
            old_v, target_v = fetch(volts, node), fetch(room.target_v, node)
            if searching:
                new_v = old_v + share * (target_v - old_v)
            else:
                new_v = _short_of_ramps(element, old_v, target_v)
            new_v = where(lanes, clamp(new_v, lowest_v, highest_v), old_v)
            current_a, slope_s = _current(element, new_v)
            linear = fetch(room.nortons, node, _Norton)
            expected_a = linear.slope_s * target_v - linear.source_a
            worst_a = larger(worst_a, abs(current_a - expected_a))
            held_v = larger(held_v, abs(new_v - target_v))
            put(room.nortons, node, _Norton(slope_s, slope_s * new_v - current_a))
            put(volts, node, new_v)
        error_a = where(lanes, larger(worst_a, _HELD_S * held_v), error_a)
        lanes &= ~(error_a <= TOLERANCE_A)
        if not anywhere(lanes):
            break
    return error_a


@borrowing
def _solve_linear(network: Ladder, first: int, room: Workspace, volts: NDArray) -> Vector:
    """Write the linearised network's voltages to `target_v`; return the current that leaks took.

    Nodes are removed in turn by the star-mesh rule, which never subtracts one large conductance
    from another, so very short links cost no accuracy. The removed part of the line leaves a shunt
    and a source at the next node and at the far one, and a link between the two.
    """
    zero = next_s = next_a = far_shunt_s = far_a = near_link_s = far_link_s = spread(0.0)
    held_s = held_a = zero  # what earlier nodes left at the next one, as their far node
    for node in range(len(volts)):
        at = np.uintp(first + node)  # with an unsigned index, Numba tests for no negative one
        near_s, far_s = network.near_s[at] + near_link_s, network.far_s[at] + far_link_s
        slope_s, source_a = fetch(room.nortons, node, _Norton)
        shunt_s, source_a = slope_s + next_s, source_a + next_a
        total_s, leak_s = shunt_s + (near_s + far_s), zero
        afloat = total_s < _LEAK_S  # or past the greatest power that the line can carry
        if anywhere(afloat):
            leak_s, shunt_s = where(afloat, _LEAK_S - shunt_s, 0.0), where(afloat, _LEAK_S, shunt_s)
            total_s = shunt_s + (near_s + far_s)
            source_a += leak_s * fetch(volts, node)
        ohm = 1 / total_s
        near, far = near_s * ohm, far_s * ohm
        put(room.removed, node, _Removed(source_a * ohm, near, far, leak_s))
        next_s, next_a = near * shunt_s + held_s, near * source_a + held_a
        far_shunt_s, far_a = far * shunt_s + far_shunt_s, far * source_a + far_a
        if network.far[at] == node + 2:  # the far node is the next one's neighbour
            near_link_s, held_s, held_a = near * far_s, far_shunt_s, far_a
            far_link_s = far_shunt_s = far_a = zero
        else:
            far_link_s = near * far_s
            near_link_s = held_s = held_a = zero
    leaked_a = next_v = second_v = far_v = zero
    for node in range(len(volts) - 1, -1, -1):
        own_v, near, far, leak_s = fetch(room.removed, node, _Removed)
        far_v = second_v if network.far[np.uintp(first + node)] == node + 2 else far_v
        next_v, second_v = own_v + far * far_v + near * next_v, next_v
        put(room.target_v, node, next_v)
        leaked_a += leak_s * abs(next_v - fetch(volts, node))
    return leaked_a


@borrowing
def _line_search(
    network: Ladder, first: int, most_v: Vector, room: Workspace, volts: NDArray, lanes: Mask
) -> Vector:
    """The share of the way to `target_v` at which the co-content stops falling.

    It moves no node by more than `most_v`.
    """
    longest_v = link_start = link_growth = low = spread(0.0)
    for node in range(len(volts)):
        own_v = fetch(volts, node)
        way_v = fetch(room.target_v, node) - own_v
        longest_v = larger(longest_v, abs(way_v))
        for other, link_s in (
            (node + 1, network.near_s[first + node]),
            (np.intp(network.far[first + node]), network.far_s[first + node]),
        ):
            if link_s > 0:
                other_v = fetch(volts, other)
                change_v = way_v - (fetch(room.target_v, other) - other_v)
                link_start += link_s * (own_v - other_v) * change_v
                link_growth += link_s * (change_v * change_v)
    long = longest_v >= _SHORTEST_V
    share = high = smaller(spread(1.0), most_v / where(long, longest_v, most_v))
    for _ in range(24):
        slope = link_start + share * link_growth
        for node in range(len(volts)):
            way_v = fetch(room.target_v, node) - fetch(volts, node)
            trial_v = fetch(volts, node) + share * way_v
            slope += _current(fetch(room.elements, node, Element), trial_v)[0] * way_v
        low, high = where(slope > 0, low, share), where(slope > 0, share, high)
        if not anywhere(lanes & long & (low < high)):
            break
        share = (low + high) / 2
    return where(long, high, 1.0)


@borrowing
def line_loss_w(network: Ladder, step: int, volts: NDArray) -> Vector:
    """The heat in the conductor rails and the running rails [W].

    Parameters
    ----------
    network : The nodes and links, from `ladder`.
    step : One of its steps.
    volts : The voltages of that step's nodes [V].
    """
    first, loss_w = network.first[step], spread(0.0)
    for node in range(len(volts) - 1):
        near_v = fetch(volts, node) - fetch(volts, node + 1)
        far_v = fetch(volts, node) - fetch(volts, network.far[first + node])
        loss_w += network.near_s[first + node] * (near_v * near_v)
        loss_w += network.far_s[first + node] * (far_v * far_v)
    return loss_w
