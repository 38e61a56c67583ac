"""One time step of the microgrid. Every strategy, batch and trace runs through this step.

Panels, turbine and battery are on the DC bus. The load, the generators and the grid are beyond the
inverter, if there is one. Powers are in kW, and the battery's is positive when it discharges:
demand + loss = pv + wind + diesel + battery + grid + unmet - spilled.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from hybridopt.components.inverter import Inverter, OneBus
from hybridopt.components.source.step import (
    Band,
    CurveFuel,
    Engine,
    NoTimer,
    Running,
    Timer,
    start_or_stop,
)
from hybridopt.components.storage.exposure import (
    NO_EXPOSURE,
    Climate,
    Even,
    Exposure,
    Tally,
    exposure_of,
)
from hybridopt.components.storage.step import Store, store_after
from hybridopt.components.supply.step import (
    Bus,
    Grid,
    Meter,
    Metered,
    NoGrid,
    Settings,
)
from hybridopt.engine.curves import clamp
from hybridopt.engine.jit import compiled, method
from hybridopt.engine.records import Records
from hybridopt.engine.sweep import sweep, trace
from hybridopt.models.ageing import AgeingLaw
from hybridopt.models.rainflow import cycles_between_turns, depths_between
from hybridopt.systems.microgrid.generators import OneSet, PublishedFuel, Staging, TwoSets
from hybridopt.systems.microgrid.own import BuiltIn, Order, Own

_ROUNDING_KW = 1e-9


class Design(NamedTuple):
    """Load following is the case of a band and a target below any charge."""

    initial_soc: float
    initial_running: float
    pv_kw: float  # ratings, at the bus
    wind_kw: float
    engine: Engine
    second: Engine
    battery: Store
    band: Band
    target_soc: float  # what the generator charges to
    link: Inverter | OneBus
    grid: Settings
    parameters: Any = 0.0  # of a user's rule


class Sample(NamedTuple):
    demand_kw: float
    pv_yield: float
    wind_yield: float
    peak_kw: float  # the highest demand within the step
    hour: Any  # an Hour with a Grid, and else a NoHour
    climate: Climate | Even
    time_s: float = 0.0  # only a user's rule reads the clock
    hour_of_day: float = 0.0


class Flows(NamedTuple):
    pv_kw: float
    wind_kw: float
    diesel_kw: float
    battery_kw: float
    unmet_kw: float
    spilled_kw: float
    soc: float  # at the step's start
    diesel_on: float
    fuel_l_per_h: float
    grid_kw: float
    loss_kw: float
    overload_kw: float  # what a short peak lacks, in a step whose mean is met


class State(NamedTuple):
    """The charge, the generator's state, and sums over the steps so far."""

    soc: float
    running: Running
    fuel_l_per_h: float
    diesel_kw: float
    unmet_kw: float
    spilled_kw: float
    soc_rates: Tally  # per step, not per hour
    overload_kw: float  # the largest
    staging: Staging
    metered: Metered
    mind: Any  # of a user's rule


class Totals(NamedTuple):
    final_soc: float
    final_running: float
    diesel_hours: float
    diesel_starts: float
    fuel_l: float
    diesel_kwh: float
    unmet_kwh: float
    spilled_kwh: float
    cycles: float
    full_cycles: float
    damage: float
    shallow_damage: float
    second_hours: float
    second_starts: float
    overload_kw: float
    ready_soc: float  # the sum of the charges at which the grid is there
    exposure: Exposure = NO_EXPOSURE


class Microgrid(NamedTuple):
    """What all designs share, as a model for engine/sweep.py."""

    step_h: float
    fuel: CurveFuel | PublishedFuel
    timer: Timer | NoTimer
    ageing: AgeingLaw
    blank_rates: Tally
    gate: float
    first_depth: float
    sets: OneSet | TwoSets
    grid: Grid | NoGrid
    rule: BuiltIn | Own = BuiltIn()

    @method
    def start(self, design: Design) -> State:
        running = Running(design.initial_running, 0.0, 0.0, 0.0)
        sums = 0.0, 0.0, 0.0, 0.0
        staging, metered = Staging(running, running), Metered(0.0, 0.0, 0.0)
        last = staging, metered, self.rule.first_mind()
        return State(design.initial_soc, running, *sums, self.blank_rates, 0.0, *last)

    @method
    def advance(self, design: Design, state: State, sample: Sample) -> tuple[State, Flows]:
        """A generator starts when the battery and the grid would fall short, or with no grid below
        its threshold. It then gives what brings the battery to the stop threshold, within the
        limits of both. The grid follows its own rule, and the battery takes or gives the rest.
        """
        soc, battery, link, grid = state.soc, design.battery, design.link, self.grid
        pv_kw, wind_kw = design.pv_kw * sample.pv_yield, design.wind_kw * sample.wind_yield
        min_kw, max_kw = sample.climate.allowed_kw(battery, soc)
        demand_kw, renewable_kw = link.sides_kw(sample.demand_kw, pv_kw, wind_kw)
        bus = Bus(design.pv_kw, renewable_kw, battery, soc, min_kw, max_kw)
        import_kw, export_kw = grid.limits_kw(design.grid, sample.hour)
        own_kw = grid.beyond_kw(demand_kw, import_kw)
        most_kw = link.to_ac_kw(renewable_kw + max_kw)
        peak_kw = link.beyond_peak_kw(grid.beyond_kw(sample.peak_kw, import_kw), most_kw)

        start_soc = grid.while_down(import_kw, design.band.start_soc)
        band = Band(start_soc, grid.while_down(import_kw, design.band.stop_soc))
        is_short = (own_kw > most_kw) | (peak_kw > _ROUNDING_KW)
        target_soc = grid.while_down(import_kw, design.target_soc)
        wanted_kw = own_kw - link.to_ac_kw(bus.towards_kw(target_soc))
        usual = Order(band, wanted_kw, is_short)
        (band, wanted_kw, _), mind = self.rule.overrule(
            design, state, sample, bus, usual, import_kw
        )
        running = start_or_stop(design.engine, self.timer, band, state.running, soc, is_short)
        made = self.sets.generate(self.fuel, design, state.staging, running.on, wanted_kw, peak_kw)

        need_kw = demand_kw - made.power_kw
        bought_kw = grid.buy_kw(design.grid, sample.hour, state.metered, bus, link, need_kw)
        need_kw -= bought_kw
        battery_kw = clamp(link.to_dc_kw(need_kw) - renewable_kw, min_kw, max_kw)
        rest = link.settle(need_kw, renewable_kw + battery_kw, export_kw)
        overload_kw = link.overload_kw(peak_kw - made.capacity_kw, rest.unmet_kw)
        grid_kw = bought_kw - rest.sold_kw
        soc_after, used_soc = store_after(battery, soc, battery_kw)
        after = State(
            soc_after,
            running,
            state.fuel_l_per_h + made.fuel_l_per_h,
            state.diesel_kw + made.power_kw,
            state.unmet_kw + rest.unmet_kw,
            state.spilled_kw + rest.spilled_kw,
            state.soc_rates.after_step(used_soc, soc_after, sample.climate),
            link.worst_kw(state.overload_kw, overload_kw),
            made.staging,
            grid.metered(sample.hour, state.metered, grid_kw, soc),
            self.rule.noting(design, mind, made.power_kw),
        )
        powers = pv_kw, wind_kw, made.power_kw, battery_kw, rest.unmet_kw, rest.spilled_kw
        more = made.fuel_l_per_h, grid_kw, rest.loss_kw, overload_kw
        return after, Flows(*powers, soc, running.on, *more)

    @method
    def finish(self, design: Design, state: State, turning_points: NDArray) -> Totals:
        """The period repeats, so its cycles close."""
        self.rule.check_mind(state.mind)
        hours = self.step_h
        charge, discharge = state.soc_rates.means()
        cycles = cycles_between_turns(turning_points, self.gate)
        wear = self.ageing.wear(cycles, charge / hours, discharge / hours)
        exposure = exposure_of(state.soc_rates, cycles, charge / hours, discharge / hours, hours)
        shallow = depths_between(cycles, 0.0, self.first_depth)
        first, second = self.sets.each_set(state.running, state.staging)
        return Totals(
            state.soc,
            state.running.on,
            first.steps * hours,
            first.starts,
            state.fuel_l_per_h * hours,
            state.diesel_kw * hours,
            state.unmet_kw * hours,
            state.spilled_kw * hours,
            float(len(cycles.depth)),
            wear.full_cycles,
            wear.damage,
            self.ageing.wear(shallow, charge / hours, discharge / hours).damage,
            second.steps * hours,
            second.starts,
            state.overload_kw,
            state.metered.ready_soc,
            exposure,
        )


@compiled
def run_batch(
    model: Microgrid, samples: Records, designs: Records, totals: Records, meter: Meter | None
) -> None:
    sweep(model, samples, designs, totals, meter)


@compiled
def run_traced(model: Microgrid, samples: Records, design: Design, flows: Records) -> None:
    trace(model, samples, design, flows)
