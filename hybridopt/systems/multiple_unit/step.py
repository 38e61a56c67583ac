"""One time step of the multiple unit. Every strategy, batch and trace runs through this step.

Powers are in kW at the DC bus, and the battery's is positive when it discharges:
demand = genset + battery + catenary + unmet - resistor.

A strategy asks for the gensets' power, the staging (staging.py) says how much of it they give, and
the battery, the catenary and the resistor close the balance. On a whole line (line_step.py) a
charger counts as catenary, and fuel cells as gensets.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hybridopt.components.source.step import CurveFuel, Engine
from hybridopt.components.storage.exposure import NO_EXPOSURE, Even, Exposure, Tally, exposure_of
from hybridopt.components.storage.step import Bank, BankNow, Pack, bank_after, bank_at, bank_kw
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import kernel, method
from hybridopt.engine.records import times_plus
from hybridopt.models.rainflow import repeating_cycles
from hybridopt.systems.multiple_unit.staging import Call, Sets

# The share of the battery's present power that is counted on for a coming peak.
_TRUSTED = 0.9


class Plant(NamedTuple):
    """What all designs share."""

    step_h: float
    efficiency: float  # of each converter
    pack: Pack
    fuel: CurveFuel
    staging: Any  # one of the kinds in staging.py, or fuel cells
    notice_steps: float  # how far ahead `Sample.coming_kw` looks, counting the present step
    blank_rates: Tally
    line: Any  # `AsGiven`, or `Equipped` from line_step.py


class NoParameters(NamedTuple):
    unused: float = 0.0


class Design(NamedTuple):
    """One design at one age."""

    engine: Engine
    sets: Sets
    bank: Bank
    parameters: Any  # the strategy's own record
    initial_soc: float
    catenary_soc_per_step: float  # how fast each source is counted on to restore the charge
    genset_soc_per_step: float
    is_rescued: float  # 1 if the gensets give more than they are asked for when the battery cannot
    is_new: float  # 1 at the beginning of life, 0 at its end
    arrival_soc: float  # the least charge at the trip's end, from which the night restores the rest
    reserve_soc: float  # what DP keeps back for a source that lags
    outfit: Any  # the line's own record


class Sample(NamedTuple):
    """One step of the mission. A rule may use all of it but `coming_kw`, which is for staging."""

    demand_kw: float
    catenary_share: float  # 1 / (steps left in this stretch of catenary), or 0 off the catenary
    catenary_steps_after: float
    genset_steps_after: float
    stretch_left: float  # the share still to come of this stretch without catenary
    coming_kw: float  # the highest demand off the catenary that the controller has notice of
    off_wire_soon: float  # 1 off the catenary, and from when gensets must start for its end


class AsGiven(NamedTuple):
    """A line that is the same for every design, whose catenary has no limit."""

    unused: float = 0.0

    @method
    def sample_for(self, design: Design, track: Sample) -> Sample:
        return track

    @method
    def has_limits(self) -> bool:
        """A constant, so that the compiler drops what it guards."""
        return False

    @method
    def supply_limit_kw(self, sample: Sample) -> float:
        return math.inf

    @method
    def charged_soc(self, design: Design) -> float:
        return design.initial_soc

    @method
    def lowest_of(self, soc_history: NDArray) -> float:
        return 0.0


class Flows(NamedTuple):
    genset_kw: float
    battery_kw: float
    catenary_kw: float
    unmet_kw: float
    resistor_kw: float
    soc: float  # at the step's start
    c_rate: float
    fuel_l_per_h: float
    gensets_running: float


class State(NamedTuple):
    """The charge, the strategy's memory, and sums over the steps so far."""

    soc: float
    memory: float
    stage: Any  # the staging's own record
    fuel_l_per_h: float
    catenary_kw: float
    unmet_kw: float
    c_rates: Tally


class Trip(NamedTuple):
    final_soc: float
    fuel_l: float
    catenary_kwh: float
    unmet_kwh: float
    charge_c: float
    discharge_c: float
    full_cycles: float
    damage: float
    set_hours: float  # summed over the gensets, as are the starts
    starts: float
    stack_loss: float  # of a fuel cell's voltage
    lowest_soc: float
    exposure: Exposure = NO_EXPOSURE


@kernel
def share_power(
    plant: Plant,
    design: Design,
    battery: BankNow,
    stage: Any,
    sample: Sample,
    wanted_kw: float,
    floor_soc: float,
) -> tuple[float, Any, Flows]:
    """The charge and the staging's record after one step, and the step's flows.

    Off the catenary the gensets are asked for `wanted_kw`, or more to meet the demand and keep the
    charge above `floor_soc` (if `design.is_rescued`), or less if the battery cannot take the
    surplus. Under the catenary they give nothing: the battery takes what braking gives, or else an
    even share, over this stretch of catenary, of the charge that it lacks. What a limited supply
    cannot give comes from the battery, and then from the gensets.
    """
    demand_kw, soc, pack, bank = sample.demand_kw, battery.soc, plant.pack, design.bank
    electrified, line = sample.catenary_share > 0, plant.line
    limit_kw = line.supply_limit_kw(sample)
    if electrified:
        spare_soc = smaller(soc - line.charged_soc(design), 0.0) * sample.catenary_share
    else:
        spare_soc = soc - floor_soc
    spare_kw = _spending_kw(pack, bank, battery, spare_soc)

    asked_kw = 0.0
    if not electrified:
        least_kw = (demand_kw - spare_kw) * design.is_rescued
        asked_kw = clamp(wanted_kw, least_kw, demand_kw - battery.min_kw)
        asked_kw = clamp(asked_kw, 0.0, design.engine.bus_kw)
    elif line.has_limits():
        asked_kw = clamp(demand_kw - limit_kw - battery.max_kw, 0.0, design.engine.bus_kw)
    soon_kw = sample.coming_kw - _reserve_kw(plant, design, battery, floor_soc)
    call = Call(asked_kw, soon_kw, not electrified, sample.off_wire_soon)
    stage, gensets = plant.staging.run_sets(plant.fuel, design.engine, design.sets, stage, call)

    net_kw = demand_kw - gensets.power_kw
    if not electrified:
        battery_kw = clamp(net_kw, battery.min_kw, battery.max_kw)
    elif line.has_limits():
        wanted_battery_kw = larger(smaller(net_kw, spare_kw), net_kw - limit_kw)
        battery_kw = clamp(wanted_battery_kw, battery.min_kw, battery.max_kw)
    else:
        battery_kw = larger(smaller(demand_kw, spare_kw), battery.min_kw)
    rest_kw = net_kw - battery_kw
    lacking_kw = larger(rest_kw, 0.0)
    if line.has_limits():
        catenary_kw = smaller(lacking_kw, limit_kw)
        unmet_kw = lacking_kw - catenary_kw
    else:
        catenary_kw = lacking_kw if electrified else 0.0
        unmet_kw = 0.0 if electrified else lacking_kw

    after, used_soc = bank_after(pack, bank, battery, battery_kw)
    flows = Flows(
        gensets.power_kw,
        battery_kw,
        catenary_kw,
        unmet_kw,
        lacking_kw - rest_kw,
        soc,
        used_soc * (1 / plant.step_h),
        gensets.fuel_l_per_h,
        gensets.running,
    )
    return after, stage, flows


@kernel
def _spending_kw(pack: Pack, bank: Bank, battery: BankNow, soc: float) -> float:
    """The power that uses this much charge in one step, or the nearest that the battery allows."""
    current_a = clamp(soc * pack.amps_per_soc, battery.min_a, battery.max_a)
    return bank_kw(pack, bank, battery.ocv_v, battery.resistance_ohm, current_a)


@kernel
def _reserve_kw(plant: Plant, design: Design, battery: BankNow, floor_soc: float) -> float:
    """What the battery can be counted on to give for as long as the controller has notice."""
    risen_soc = floor_soc + design.genset_soc_per_step * plant.notice_steps
    spare_soc = battery.soc - clamp(risen_soc, plant.pack.min_soc, design.initial_soc)
    each_step = spare_soc * (1 / plant.notice_steps)
    return _TRUSTED * _spending_kw(plant.pack, design.bank, battery, each_step)


@kernel
def top_up_floor(design: Design, sample: Sample) -> float:
    """The lowest charge from which the rest of the trip is expected to restore the initial one."""
    soc = times_plus(-design.catenary_soc_per_step, sample.catenary_steps_after, design.arrival_soc)
    return times_plus(-design.genset_soc_per_step, sample.genset_steps_after, soc)


@kernel
def departure(plant: Plant, design: Design) -> State:
    stage = plant.staging.sets_at_departure(design.sets)
    return State(design.initial_soc, 0.0, stage, 0.0, 0.0, 0.0, plant.blank_rates)


@kernel
def tally(state: State, soc: float, memory: float, stage: Any, flows: Flows) -> State:
    return State(
        soc,
        memory,
        stage,
        state.fuel_l_per_h + flows.fuel_l_per_h,
        state.catenary_kw + flows.catenary_kw,
        state.unmet_kw + flows.unmet_kw,
        state.c_rates.after_step(flows.c_rate, soc, Even(0.0)),
    )


@kernel
def arrival(plant: Plant, design: Design, state: State, soc_history: NDArray) -> Trip:
    """A trip's totals. It repeats, so its cycles close. Wear is counted on the new battery only."""
    full_cycles, damage, exposure = 0.0, 0.0, NO_EXPOSURE
    charge_c, discharge_c = state.c_rates.means()
    if design.is_new:
        cycles = repeating_cycles(soc_history, plant.pack.gate)
        full_cycles, damage = plant.pack.ageing.wear(cycles, charge_c, discharge_c)
        exposure = exposure_of(state.c_rates, cycles, charge_c, discharge_c, plant.step_h)
    hours = plant.step_h
    set_hours, starts, stack_loss = plant.staging.use_of_sets(design.sets, state.stage)
    return Trip(
        state.soc,
        state.fuel_l_per_h * hours,
        state.catenary_kw * hours,
        state.unmet_kw * hours,
        charge_c,
        discharge_c,
        full_cycles,
        damage,
        set_hours,
        starts,
        stack_loss,
        plant.line.lowest_of(soc_history),
        exposure,
    )


class RuledUnit(NamedTuple):
    """The unit under a causal rule (see strategies/rules.py), as a model for engine/sweep.py."""

    plant: Plant
    rule: Any

    @method
    def start(self, design: Design) -> State:
        return departure(self.plant, design)

    @method
    def advance(self, design: Design, state: State, sample: Sample) -> tuple[State, Flows]:
        battery = bank_at(self.plant.pack, design.bank, state.soc)
        load = memory = 0.0
        if sample.catenary_share == 0:
            load, memory = self.rule.decide(self.plant, design, battery, sample, state.memory)
        wanted_kw = self.plant.staging.usual_load(load) * design.engine.bus_kw
        floor_soc = top_up_floor(design, sample)
        soc, stage, flows = share_power(
            self.plant, design, battery, state.stage, sample, wanted_kw, floor_soc
        )
        memory = self.rule.remember(memory, flows.genset_kw * design.engine.load_per_kw)
        return tally(state, soc, memory, stage, flows), flows

    @method
    def finish(self, design: Design, state: State, turning_points: NDArray) -> Trip:
        return arrival(self.plant, design, state, turning_points)
