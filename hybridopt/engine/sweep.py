"""Runs a model through time: a whole batch of designs side by side, or one design with a trace.

Time is serial but designs are independent, so the vector lanes go across designs. A model is a
NamedTuple of scalars and tuples (no arrays) with three `@method`s over records (see records.py):

    start(design) -> state
    advance(design, state, sample) -> (state, flows)
    finish(design, state, turning_points) -> result

`sample` is one step's inputs, `state` has a field `soc`, and `turning_points` is an array of the
first, the last and every reversing value of it, which `finish` may overwrite. Only the trace keeps
`flows`.

To vectorise, `advance` must be straight-line arithmetic: `larger`, `smaller`, sqrt and conditional
expressions, `&` and `|` rather than `and` and `or`, and no exp, pow or indexing by a value that
differs between designs. Work out what is constant for a design beforehand, with NumPy.

A system calls these from `@compiled` functions of its own, whose cache key then covers its model.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import borrowing, kernel, routine
from hybridopt.engine.records import (
    LANES,
    Records,
    each_lane,
    lanes,
    lowest_lane,
    read,
    read_lane,
    times_plus,
    write,
    write_lane,
)

# Room for turning points is checked once per this many steps.
CHUNK_STEPS = 1000


class Turn(NamedTuple):
    direction: float  # of the charge's latest change: 1 or -1
    soc_before: float


@routine
def sweep(
    model: Any, samples: Records, designs: Records, results: Records, watcher: Any = None
) -> None:
    """Write each design's result. Memory holds one block's turning points and no traces.

    A `watcher` keeps sums that a state has no room for. After each step, its method
    `watch(step, first, width, states)` sees the lanes of the designs from `first` on.
    """
    points = np.empty((LANES, CHUNK_STEPS + 3))
    counts = np.empty(LANES, dtype=np.intp)
    block = lanes(designs.blank)
    states = lanes(model.start(designs.blank))
    turns = lanes(Turn(1.0, 0.0))
    steps = len(samples.values)

    for first in range(0, len(designs.values), LANES):
        width = min(LANES, len(designs.values) - first)
        for lane in range(LANES):  # spare lanes repeat the last design
            design = read(designs, first + min(lane, width - 1))
            state = model.start(design)
            write_lane(block, lane, design)
            write_lane(states, lane, state)
            write_lane(turns, lane, Turn(1.0, state.soc))
            points[lane, 0] = state.soc
            counts[lane] = 1

        for chunk in range(0, steps, CHUNK_STEPS):
            points = with_room(points, counts, width)
            for step in range(chunk, min(chunk + CHUNK_STEPS, steps)):
                sample = read(samples, step)
                reversed_lanes = each_lane(
                    advance_lane, width, (model, block, states, turns, sample)
                )
                if watcher is not None:
                    watcher.watch(step, first, width, states)
                note_turns(reversed_lanes, turns, points, counts)

        for lane in range(width):
            state = read_lane(states, lane)
            points[lane, counts[lane]] = state.soc
            turning_points = points[lane, : counts[lane] + 1]
            write(
                results, first + lane, model.finish(read_lane(block, lane), state, turning_points)
            )


@kernel
def advance_lane(lane: int, model: Any, block: Any, states: Any, turns: Any, sample: Any) -> bool:
    """Take one lane through one step, and say if its charge has turned."""
    before = read_lane(states, lane)
    after, _ = model.advance(read_lane(block, lane), before, sample)
    direction = read_lane(turns, lane).direction
    turn = Turn(_heading(direction, after.soc - before.soc), before.soc)
    write_lane(states, lane, after)
    write_lane(turns, lane, turn)
    return turn.direction != direction


@borrowing
def note_turns(turned: int, turns: Any, points: NDArray, counts: NDArray) -> None:
    """Add a turning point for each lane whose bit is set in `turned`."""
    while turned:
        lane = lowest_lane(turned)
        turned ^= 1 << lane
        points[lane, np.uintp(counts[lane])] = read_lane(turns, lane).soc_before
        counts[lane] += 1


@kernel
def _heading(direction: float, change: float) -> float:
    """The sign of `change`, or `direction` if there is none.

    Written as a choice, this compiles to a masked store, which is very slow on AMD processors.
    """
    return math.copysign(1.0, times_plus(direction, 1e-300, change))


@routine
def with_room(points: NDArray, counts: NDArray, width: int) -> NDArray:
    """`points`, or a longer copy, in which every lane can turn at each step of one more chunk."""
    most = 0
    for lane in range(width):
        most = max(most, counts[lane])
    if most + CHUNK_STEPS < points.shape[1]:
        return points
    longer = np.empty((LANES, 2 * points.shape[1] + 1))
    for lane in range(width):
        for index in range(counts[lane]):
            longer[lane, index] = points[lane, index]
    return longer


@routine
def trace(model: Any, samples: Records, design: Any, flows: Records) -> Any:
    """Write one design's flows at every step, and return its final state."""
    state = model.start(design)
    for step in range(len(samples.values)):
        state, flow = _traced_step(model, design, state, read(samples, step))
        write(flows, step, flow)
    return state


@kernel
def _traced_step(model: Any, design: Any, state: Any, sample: Any) -> Any:
    """Numba compiles a method once for each kind of caller, so this is a kernel as in a batch."""
    return model.advance(design, state, sample)
