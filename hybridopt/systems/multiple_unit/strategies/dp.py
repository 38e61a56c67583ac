"""Dynamic programming of the genset's power over a grid of charge: the kernels.

At each step the grid starts at the exact lowest charge that can still finish the trip, so the edge
of the feasible set is a grid point and is never interpolated across. It ends at the window's top,
or where the rest of the trip is too short to reach that edge. Above it, the cost is extrapolated.

The controls are even steps of load, and following the demand. The step itself raises a control
that would cross the edge, so every control is admissible.

The charge is the only state, so the staging must have no memory: it is `AllRun` or `Instant`.
Fuel cells are planned for as if they had no ramp, and then run with it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.step import BankNow, bank_at
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import borrowing, compiled, kernel
from hybridopt.engine.records import (
    LANES,
    Records,
    each_lane,
    lanes,
    read,
    read_lane,
    times_plus,
    write,
    write_lane,
)

# Imported so that the cache key covers it.
from hybridopt.systems.multiple_unit import line_step  # noqa: F401
from hybridopt.systems.multiple_unit.step import (
    Design,
    Plant,
    Sample,
    Trip,
    arrival,
    departure,
    share_power,
    tally,
)

_BISECTIONS = 42  # to within 1e-12 of the charge


class Prices(NamedTuple):
    """What DP minimises besides fuel, in litres of the same cost. All 0 for fuel alone."""

    catenary_l_per_kwh: float = 0.0
    wear_l_per_soc: float = 0.0  # per charge moved either way, at a low current
    wear_per_charge_c: float = 0.0  # its relative rise with the C-rate
    wear_per_discharge_c: float = 0.0
    final_l_per_soc: float = 0.0  # what charge left for the last catenary is worth


class Policy(NamedTuple):
    """The cost to go. Row k of each array is for the start of step `first + k`."""

    first: int
    controls: int
    prices: Prices
    floors: NDArray
    ceilings: NDArray
    costs_l: NDArray


class _Choice(NamedTuple):
    """What every state and control of one step share, with the grid of the next step."""

    plant: Plant
    design: Design
    prices: Prices
    sample: Sample
    controls: int
    floor_soc: float
    points_per_soc: float
    last_interval: float


class _Outcome(NamedTuple):
    """A control's cost in its own step, and where it ends: `above` the grid's point `lower`."""

    cost_l: float
    lower: float
    above: float


@borrowing
def _choice_at(plant: Plant, design: Design, policy: Policy, sample: Sample, row: int) -> _Choice:
    floor_soc, states = policy.floors[row + 1], policy.costs_l.shape[1]
    scale = (states - 1) / larger(policy.ceilings[row + 1] - floor_soc, 1e-12)
    grid = floor_soc, scale, states - 2.0
    return _Choice(plant, design, policy.prices, sample, policy.controls, *grid)


@kernel
def _wanted_kw(choice: _Choice, control: int) -> float:
    even_kw = choice.design.engine.bus_kw * (control - 1) / (choice.controls - 1)
    return choice.sample.demand_kw if control == 0 else even_kw


@kernel
def _outcome(choice: _Choice, battery: BankNow, wanted_kw: float) -> _Outcome:
    plant, design, prices, sample, _, floor_soc, points_per_soc, last_interval = choice
    stage = plant.staging.sets_at_departure(design.sets)
    soc, _, flows = share_power(plant, design, battery, stage, sample, wanted_kw, floor_soc)
    rise = larger(
        flows.c_rate * prices.wear_per_discharge_c, -flows.c_rate * prices.wear_per_charge_c
    )
    wear = prices.wear_l_per_soc * abs(flows.c_rate) * (1 + rise)
    rate = flows.fuel_l_per_h + prices.catenary_l_per_kwh * flows.catenary_kw + wear
    position = (soc - floor_soc) * points_per_soc
    lower = np.floor(clamp(position, 0.0, last_interval))
    return _Outcome(rate * plant.step_h, lower, position - lower)


@kernel
def _try_state(lane: int, choice: _Choice, batteries: Any, wanted_kw: float, outcomes: Any) -> bool:
    """Whether the battery could take more, so that a higher control would end otherwise."""
    battery = read_lane(batteries, lane)
    write_lane(outcomes, lane, _outcome(choice, battery, wanted_kw))
    return wanted_kw < choice.sample.demand_kw - battery.min_kw


@kernel
def _try_control(lane: int, choice: _Choice, battery: BankNow, first: int, outcomes: Any) -> bool:
    write_lane(outcomes, lane, _outcome(choice, battery, _wanted_kw(choice, first + lane)))
    return False


@borrowing
def _total_l(outcome: _Outcome, next_l: NDArray) -> float:
    """With the cost to go, interpolated in the next step's row."""
    lower = int(outcome.lower)
    low, high = next_l[np.uintp(lower)], next_l[np.uintp(lower + 1)]
    return outcome.cost_l + times_plus(high - low, outcome.above, low)


@kernel
def _gets_by(plant: Plant, design: Design, sample: Sample, soc: float, floor_soc: float) -> bool:
    """Whether, at full load, the step meets its demand and ends at `floor_soc` or above."""
    battery = bank_at(plant.pack, design.bank, soc)
    stage, full_kw = plant.staging.sets_at_departure(design.sets), design.engine.bus_kw
    after, _, flows = share_power(plant, design, battery, stage, sample, full_kw, floor_soc)
    return after >= floor_soc and flows.unmet_kw <= 1e-9


@compiled
def find_floors(
    plant: Plant, samples: Records, design: Design, first: int, floors: NDArray
) -> bool:
    """Fill in the lowest workable charges, back from `floors[-1]`. False if none will do."""
    for row in range(len(floors) - 2, -1, -1):
        sample = plant.line.sample_for(design, read(samples, first + row))
        low, high = plant.pack.min_soc + design.reserve_soc, plant.pack.max_soc
        if _gets_by(plant, design, sample, low, floors[row + 1]):
            high = low
        elif not _gets_by(plant, design, sample, high, floors[row + 1]):
            return False
        for _ in range(_BISECTIONS if high > low else 0):
            middle = 0.5 * (low + high)
            if _gets_by(plant, design, sample, middle, floors[row + 1]):
                high = middle
            else:
                low = middle
        floors[row] = high
    return True


def ceilings_over(plant: Plant, design: Design, floors: NDArray) -> NDArray:
    """The charges from which the highest current, held to the end, stays clear of every floor."""
    step_soc = design.bank.max_discharge_a * plant.pack.soc_per_amp
    spent = step_soc * np.arange(len(floors))
    highest = np.maximum.accumulate((floors + spent)[::-1])[::-1]
    return np.minimum(highest - spent + step_soc, plant.pack.max_soc)


@compiled
def fill_costs(plant: Plant, samples: Records, design: Design, policy: Policy) -> None:
    """The backward pass. The vector lanes go across states of charge."""
    first, controls, prices, floors, ceilings, costs_l = policy
    rows, states = costs_l.shape
    batteries = lanes(bank_at(plant.pack, design.bank, plant.pack.max_soc))
    outcomes = lanes(_Outcome(0.0, 0.0, 0.0))

    spacing = (ceilings[rows - 1] - floors[rows - 1]) / (states - 1)
    for state in range(states):
        costs_l[rows - 1, state] = -prices.final_l_per_soc * spacing * state
    for row in range(rows - 2, -1, -1):
        sample = plant.line.sample_for(design, read(samples, first + row))
        choice, next_l = _choice_at(plant, design, policy, sample, row), costs_l[row + 1]
        spacing = (ceilings[row] - floors[row]) / (states - 1)
        for start in range(0, states, LANES):
            least_l = costs_l[row, start : start + LANES]
            for lane in range(LANES):
                soc = smaller(floors[row] + spacing * (start + lane), plant.pack.max_soc)
                write_lane(batteries, lane, bank_at(plant.pack, design.bank, soc))
            forced_kw = np.inf  # the step raises any control to this, whatever the charge
            for lane in range(len(least_l)):
                least_l[lane] = np.inf
                lacking_kw = sample.demand_kw - read_lane(batteries, lane).max_kw
                forced_kw = smaller(forced_kw, lacking_kw * design.is_rescued)
            for control in range(1 if sample.catenary_share > 0 else controls + 1):
                if 0 < control < controls and _wanted_kw(choice, control + 1) <= forced_kw:
                    continue
                work = choice, batteries, _wanted_kw(choice, control), outcomes
                has_room = each_lane(_try_state, len(least_l), work)
                for lane in range(len(least_l)):
                    total_l = _total_l(read_lane(outcomes, lane), next_l)
                    least_l[lane] = smaller(total_l, least_l[lane])
                if control > 0 and not has_room:
                    break


@compiled
def follow(plant: Plant, samples: Records, design: Design, policy: Policy, flows: Records) -> Trip:
    """Run a policy forward, writing every step's flows. The vector lanes go across controls.

    Where the policy has no row, or the charge is below its floor, the gensets run at full load. No
    control keeps more charge, so a policy with no rows tests whether the trip can be made at all.
    """
    first, controls, _, floors, _, costs_l = policy
    history, outcomes = np.empty(len(samples.values) + 1), lanes(_Outcome(0.0, 0.0, 0.0))
    state, last = departure(plant, design), len(floors) - 1
    for step in range(len(samples.values)):
        sample, row = plant.line.sample_for(design, read(samples, step)), step - first
        battery = bank_at(plant.pack, design.bank, state.soc)
        best_kw, floor_soc = design.engine.bus_kw, plant.pack.min_soc
        if sample.catenary_share == 0 and 0 <= row < last and state.soc > floors[row] - 1e-9:
            choice, next_l = _choice_at(plant, design, policy, sample, row), costs_l[row + 1]
            best, best_l = controls, np.inf
            for start in range(0, controls + 1, LANES):
                width = min(LANES, controls + 1 - start)
                each_lane(_try_control, width, (choice, battery, start, outcomes))
                for lane in range(width):
                    total_l = _total_l(read_lane(outcomes, lane), next_l)
                    if total_l < best_l:
                        best, best_l = start + lane, total_l
            best_kw, floor_soc = _wanted_kw(choice, best), choice.floor_soc
        soc, stage, flow = share_power(
            plant, design, battery, state.stage, sample, best_kw, floor_soc
        )
        write(flows, step, flow)
        history[step] = state.soc
        state = tally(state, soc, 0.0, stage, flow)
    history[-1] = state.soc
    return arrival(plant, design, state, history)
