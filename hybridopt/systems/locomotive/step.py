"""One time step of the locomotive. Batches and traces share it.

Powers are in kW at the DC bus, and a store's is positive when it discharges:
demand = diesel + battery + supercap + waiting + unmet - resistor.
Demand waits for a diesel that is starting, and is unmet if no start would serve it.

The supercapacitors are the high-pass filter's own state. A first-order filter of time constant T
has passed, at any moment, an energy of T times its low-pass output. So that output is read from
the energy that the cells lack, divided by T. Their losses, and what they could not take at a
limit, are thereby made up at the filter's pace, and their charge cannot drift.
"""

from typing import Literal, NamedTuple

from numpy.typing import NDArray

from hybridopt.components.source.step import Band, Engine, NoTimer, Running, Timer, start_or_stop
from hybridopt.components.storage.exposure import NO_EXPOSURE, Even, Exposure, Tally, exposure_of
from hybridopt.components.storage.step import (
    Bank,
    Pack,
    Store,
    bank_after,
    bank_at,
    store_after,
    store_range_kw,
)
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import compiled, kernel, method
from hybridopt.engine.records import Records
from hybridopt.engine.sweep import trace
from hybridopt.models.rainflow import cycles_between_turns

MICROCYCLE_DEPTH = 0.1


class Filter(NamedTuple):
    """A gain is the high-pass output's mean over a step, per kW at the step's start."""

    low_pass_kw_per_soc: float
    discharge_gain: float
    charge_gain: float


class Design(NamedTuple):
    """One design at one length of step."""

    engine: Engine
    bank: Bank
    supercap: Store
    high_pass: Filter


class Sample(NamedTuple):
    demand_kw: float


class Flows(NamedTuple):
    diesel_kw: float
    battery_kw: float
    supercap_kw: float
    waiting_kw: float
    unmet_kw: float
    resistor_kw: float
    soc: float  # at the step's start
    supercap_soc: float


class State(NamedTuple):
    """The charges, the diesel's state, and then sums over the steps so far."""

    soc: float
    supercap_soc: float
    running: Running
    on_steps: float  # since the diesel was started
    short_steps: float  # since the battery last sufficed
    giving_steps: float
    waiting_steps: float
    waiting_kw: float
    unmet_at_limit_kw: float
    unmet_when_empty_kw: float
    resistor_kw: float
    supercap_used_soc: float
    c_rates: Tally


class Outcome(NamedTuple):
    """One design on one mission."""

    final_soc: float
    final_supercap_soc: float
    diesel_h: float
    starts: float
    waiting_h: float
    waiting_kwh: float
    unmet_at_limit_kwh: float
    unmet_when_empty_kwh: float
    resistor_kwh: float
    supercap_used_soc: float
    full_cycles: float
    damage: float
    microcycle_damage: float
    exposure: Exposure = NO_EXPOSURE


@kernel
def fast_part_kw(
    model: "Powertrain", design: Design, supercap_soc: float, demand_kw: float
) -> tuple[float, float, float]:
    """What the filter gives to the supercapacitors, and the least and the most that they allow.

    It is the exact mean over the step.
    """
    high_pass, current_limited = design.high_pass, model.supercap_current_limited is not None
    min_kw, max_kw = store_range_kw(design.supercap, supercap_soc, current_limited)
    fast_kw = demand_kw - (model.supercap_rest_soc - supercap_soc) * high_pass.low_pass_kw_per_soc
    fast_kw *= high_pass.discharge_gain if fast_kw > 0 else high_pass.charge_gain
    return clamp(fast_kw, min_kw, max_kw), min_kw, max_kw


class Powertrain(NamedTuple):
    """What all designs share, as a model for batch.py and engine/sweep.py.

    For the first `resting_steps` of every need beyond the battery, the diesel gives nothing. That
    is the worst timing: it stopped just before.
    """

    step_h: float
    pack: Pack
    initial_soc: float
    blank_rates: Tally
    supercap_rest_soc: float
    supercap_current_limited: Literal[True] | None  # a type of its own spares the step a root
    band: Band
    timer: Timer | NoTimer
    start_steps: float
    resting_steps: float

    @method
    def start(self, design: Design) -> State:
        # No battery counts as a full one, so that it never calls for the diesel.
        soc = self.initial_soc if design.bank.kw_per_cell_w > 0 else self.pack.max_soc
        at_rest = Running(0.0, 0.0, 0.0, 0.0)
        sums = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        return State(soc, self.supercap_rest_soc, at_rest, *sums, self.blank_rates)

    @method
    def advance(self, design: Design, state: State, sample: Sample) -> tuple[State, Flows]:
        battery = bank_at(self.pack, design.bank, state.soc)
        fast_kw, fast_min_kw, fast_max_kw = fast_part_kw(
            self, design, state.supercap_soc, sample.demand_kw
        )
        slow_kw = sample.demand_kw - fast_kw
        is_short = slow_kw > battery.max_kw
        running = start_or_stop(
            design.engine, self.timer, self.band, state.running, state.soc, is_short
        )
        on_steps = (state.on_steps + 1) * running.on
        short_steps = state.short_steps + 1 if is_short else 0.0
        called = 0.0 if is_short & (short_steps <= self.resting_steps) else running.on
        giving = clamp(on_steps - self.start_steps, 0.0, called)  # a share of the step
        diesel_kw = giving * design.engine.bus_kw
        battery_kw = clamp(slow_kw - diesel_kw, battery.min_kw, battery.max_kw)
        # In this order a demand that is met leaves exactly 0, and no rounding error.
        asked_kw = fast_kw + (slow_kw - diesel_kw - battery_kw)
        supercap_kw = clamp(asked_kw, fast_min_kw, fast_max_kw)
        lacking_kw = larger(asked_kw - supercap_kw, 0.0)
        waiting_kw = smaller(lacking_kw, (called - giving) * design.engine.bus_kw)
        unmet_kw = lacking_kw - waiting_kw
        resistor_kw = larger(supercap_kw - asked_kw, 0.0)

        soc, used_soc = bank_after(self.pack, design.bank, battery, battery_kw)
        supercap_soc, fast_soc = store_after(design.supercap, state.supercap_soc, supercap_kw)
        unmet_when_empty_kw = unmet_kw if battery.max_a < design.bank.max_discharge_a else 0.0
        after = State(
            soc,
            supercap_soc,
            running,
            on_steps,
            short_steps,
            state.giving_steps + giving,
            state.waiting_steps + waiting_kw * (1 / larger(sample.demand_kw, 1e-9)),
            state.waiting_kw + waiting_kw,
            state.unmet_at_limit_kw + (unmet_kw - unmet_when_empty_kw),
            state.unmet_when_empty_kw + unmet_when_empty_kw,
            state.resistor_kw + resistor_kw,
            state.supercap_used_soc + larger(fast_soc, 0.0),
            state.c_rates.after_step(used_soc * (1 / self.step_h), soc, Even(0.0)),
        )
        powers = diesel_kw, battery_kw, supercap_kw, waiting_kw, unmet_kw, resistor_kw
        return after, Flows(*powers, state.soc, state.supercap_soc)

    @method
    def finish(self, design: Design, state: State, turning_points: NDArray) -> Outcome:
        """The charge is restored before the next mission, so the cycles close."""
        charge_c, discharge_c = state.c_rates.means()
        cycles = cycles_between_turns(turning_points, self.pack.gate)
        wear = self.pack.ageing.wear(cycles, charge_c, discharge_c)
        exposure = exposure_of(state.c_rates, cycles, charge_c, discharge_c, self.step_h)
        for index in range(len(cycles.depth)):
            if cycles.depth[index] > MICROCYCLE_DEPTH - 1e-9:  # whatever the rounding
                cycles.count[index] = 0.0
        return Outcome(
            state.soc,
            state.supercap_soc,
            state.giving_steps * self.step_h,
            state.running.starts,
            state.waiting_steps * self.step_h,
            state.waiting_kw * self.step_h,
            state.unmet_at_limit_kw * self.step_h,
            state.unmet_when_empty_kw * self.step_h,
            state.resistor_kw * self.step_h,
            state.supercap_used_soc,
            wear.full_cycles,
            wear.damage,
            self.pack.ageing.wear(cycles, charge_c, discharge_c).damage,
            exposure,
        )


@compiled
def run_traced(model: Powertrain, samples: Records, design: Design, flows: Records) -> None:
    trace(model, samples, design, flows)
