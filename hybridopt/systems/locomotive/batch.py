"""Runs a batch of hybrids through their missions, side by side as in engine/sweep.py.

All lanes coast (coasting.py), and one whose step was not calm takes it again, in full. Where so
many do that coasting does not pay, all lanes take full steps for a while.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import borrowing, compiled, kernel
from hybridopt.engine.records import (
    LANES,
    Records,
    each_lane,
    lanes,
    lowest_lane,
    read,
    read_lane,
    write,
    write_lane,
)
from hybridopt.engine.sweep import CHUNK_STEPS, Turn, advance_lane, note_turns, with_room
from hybridopt.systems.locomotive.coasting import (
    NO_CALM,
    SurePower,
    calm_from,
    caught_up,
    charges_of,
    coast,
)
from hybridopt.systems.locomotive.step import Powertrain, Sample

# One lane's full step costs about as much as coasting saves on this many lanes.
_LANES_PER_FULL_STEP = 8
# How long all lanes take full steps, once coasting has stopped paying.
_FULL_STEPS = 100


class _Block(NamedTuple):
    """Lanes of records. While a lane coasts, its state is that from the start of its calm."""

    designs: Any
    states: Any
    turns: Any
    calms: Any
    charges: Any
    charges_before: Any  # the latest step


@compiled
def run_batch(
    model: Powertrain,
    sure: SurePower,
    samples: Records,
    edges: NDArray,
    designs: Records,
    outcomes: Records,
) -> None:
    """Write an `Outcome` for each mission and, within it, for each design.

    Mission k has the samples from `edges[k]` up to `edges[k + 1]`.
    """
    points, counts = np.empty((LANES, CHUNK_STEPS + 3)), np.empty(LANES, dtype=np.intp)
    blank, count = model.start(designs.blank), len(designs.values)
    block = _Block(
        lanes(designs.blank),
        lanes(blank),
        lanes(Turn(1.0, 0.0)),
        lanes(NO_CALM),
        lanes(charges_of(blank)),
        lanes(charges_of(blank)),
    )
    for mission in range(len(edges) - 1):
        for first in range(0, count, LANES):
            width = min(LANES, count - first)
            for lane in range(LANES):
                design = read(designs, first + min(lane, width - 1))
                state = model.start(design)
                write_lane(block.designs, lane, design)
                write_lane(block.states, lane, state)
                write_lane(block.turns, lane, Turn(1.0, state.soc))
                points[lane, 0], counts[lane] = state.soc, 1

            step = edges[mission]
            while step < edges[mission + 1]:
                points = with_room(points, counts, width)
                end = min(step + CHUNK_STEPS, edges[mission + 1])
                step = _stretch(model, sure, samples, block, width, step, end, points, counts)

            for lane in range(width):
                design, state = read_lane(block.designs, lane), read_lane(block.states, lane)
                points[lane, counts[lane]] = state.soc
                outcome = model.finish(design, state, points[lane, : counts[lane] + 1])
                write(outcomes, mission * count + first + lane, outcome)


@borrowing
def _stretch(
    model: Powertrain,
    sure: SurePower,
    samples: Records,
    block: _Block,
    width: int,
    step: int,
    end: int,
    points: NDArray,
    counts: NDArray,
) -> int:
    """Coast from `step` while that pays, and then take some full steps. Return the next step."""
    for lane in range(LANES):
        _begin_calm(model, sure, block, lane, step)
    loss = 0  # by coasting, in lanes. It may run up to a full step of every lane.
    while step < end and loss <= _LANES_PER_FULL_STEP * width:
        sample = read(samples, step)
        stirred = each_lane(_coast_lane, width, (model, block, sample, step))
        while stirred:
            lane = lowest_lane(stirred)
            stirred ^= 1 << lane
            _end_calm(block, block.charges_before, lane, step)
            if advance_lane(lane, model, block.designs, block.states, block.turns, sample):
                note_turns(1 << lane, block.turns, points, counts)
            _begin_calm(model, sure, block, lane, step + 1)
            loss += _LANES_PER_FULL_STEP
        loss, step = max(loss - width, 0), step + 1
    for lane in range(width):
        _end_calm(block, block.charges, lane, step)

    end = min(step + _FULL_STEPS, end)
    for full in range(step, end):
        arguments = model, block.designs, block.states, block.turns, read(samples, full)
        note_turns(each_lane(advance_lane, width, arguments), block.turns, points, counts)
    return end


@kernel
def _coast_lane(lane: int, model: Powertrain, block: _Block, sample: Sample, step: int) -> bool:
    """Take one lane through a step as if it were calm, and say if it was not."""
    design, before = read_lane(block.designs, lane), read_lane(block.charges, lane)
    after, is_calm = coast(model, design, read_lane(block.calms, lane), before, sample, step)
    write_lane(block.charges_before, lane, before)
    write_lane(block.charges, lane, after)
    return not is_calm


@kernel
def _begin_calm(model: Powertrain, sure: SurePower, block: _Block, lane: int, step: int) -> None:
    design, state = read_lane(block.designs, lane), read_lane(block.states, lane)
    direction = read_lane(block.turns, lane).direction
    write_lane(block.calms, lane, calm_from(model, sure, design, state, direction, step))
    write_lane(block.charges, lane, charges_of(state))


@kernel
def _end_calm(block: _Block, charges: Any, lane: int, step: int) -> None:
    state, calm = read_lane(block.states, lane), read_lane(block.calms, lane)
    write_lane(block.states, lane, caught_up(state, calm, read_lane(charges, lane), step))
