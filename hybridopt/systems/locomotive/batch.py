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
    lanes,
    lowest_lane,
    read,
    read_lane,
    write,
    write_lane,
)
from hybridopt.engine.sweep import _CHUNK_STEPS, _heading, _Turn, _with_room
from hybridopt.systems.locomotive.coasting import (
    SurePower,
    calm_from,
    caught_up,
    charges_of,
    coast,
)
from hybridopt.systems.locomotive.step import Powertrain, Sample

_VECTOR = 8  # spare lanes fill the last vector, since that is quicker than a few lanes on their own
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
    points, counts = np.empty((LANES, _CHUNK_STEPS + 3)), np.empty(LANES, dtype=np.intp)
    blank, count = model.start(designs.blank), len(designs.values)
    block = _Block(
        lanes(designs.blank),
        lanes(blank),
        lanes(_Turn(1.0, 0.0)),
        lanes(calm_from(model, sure, designs.blank, blank, 1.0, edges[0])),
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
                write_lane(block.turns, lane, _Turn(1.0, state.soc))
                points[lane, 0], counts[lane] = state.soc, 1

            step = edges[mission]
            while step < edges[mission + 1]:
                points = _with_room(points, counts, width)
                end = min(step + _CHUNK_STEPS, edges[mission + 1])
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
    filled = -(-width // _VECTOR) * _VECTOR
    used_lanes = -1 if width == LANES else (1 << width) - 1  # a bit for each
    for lane in range(filled):
        _begin_calm(model, sure, block, lane, step)

    loss = 0  # by coasting, in lanes. It may run up to a full step of every lane.
    while step < end and loss <= _LANES_PER_FULL_STEP * width:
        sample, stirred = read(samples, step), 0
        for lane in range(filled):
            design, calm = read_lane(block.designs, lane), read_lane(block.calms, lane)
            before = read_lane(block.charges, lane)
            after, is_calm = coast(model, design, calm, before, sample, step)
            write_lane(block.charges_before, lane, before)
            write_lane(block.charges, lane, after)
            stirred |= int(not is_calm) << lane
        stirred &= used_lanes
        while stirred:
            lane = np.intp(lowest_lane(stirred))
            stirred &= stirred - 1
            _end_calm(block, block.charges_before, lane, step)
            if _full_step(model, block, lane, sample):
                points[lane, counts[lane]] = read_lane(block.turns, lane).soc_before
                counts[lane] += 1
            _begin_calm(model, sure, block, lane, step + 1)
            loss += _LANES_PER_FULL_STEP
        loss, step = max(loss - width, 0), step + 1
    for lane in range(width):
        _end_calm(block, block.charges, lane, step)

    end = min(step + _FULL_STEPS, end)
    for full in range(step, end):
        sample, turned = read(samples, full), 0
        for lane in range(filled):
            turned |= int(_full_step(model, block, lane, sample)) << lane
        turned &= used_lanes
        while turned:
            lane = np.intp(lowest_lane(turned))
            turned &= turned - 1
            points[lane, counts[lane]] = read_lane(block.turns, lane).soc_before
            counts[lane] += 1
    return end


@kernel
def _full_step(model: Powertrain, block: _Block, lane: int, sample: Sample) -> bool:
    """Whether the charge has turned."""
    before, direction = read_lane(block.states, lane), read_lane(block.turns, lane).direction
    after, _ = model.advance(read_lane(block.designs, lane), before, sample)
    turn = _Turn(_heading(direction, after.soc - before.soc), before.soc)
    write_lane(block.states, lane, after)
    write_lane(block.turns, lane, turn)
    return turn.direction != direction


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
