"""The multiple unit's sizing problem: gensets, battery modules, initial charge and strategy."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hybridopt.components.ledger import Ledger
from hybridopt.components.storage.battery import Battery, battery_of
from hybridopt.components.storage.use import Use
from hybridopt.components.supply.service import ServiceTariff
from hybridopt.inputs.rail.missions import read_mission
from hybridopt.inputs.tables.checks import warn_if_implausible
from hybridopt.outputs.text import rounded
from hybridopt.problem import common_metrics
from hybridopt.problem.assessment import assess
from hybridopt.problem.definitions import Arrays, Constraint, Metric, Variable, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline
from hybridopt.problem.system import SystemProblem
from hybridopt.systems.multiple_unit import notes, rival, variables
from hybridopt.systems.multiple_unit.costs import Accounts
from hybridopt.systems.multiple_unit.line import notes as line_notes
from hybridopt.systems.multiple_unit.line import options, results
from hybridopt.systems.multiple_unit.line.day import day_of
from hybridopt.systems.multiple_unit.line.plots import plot_line
from hybridopt.systems.multiple_unit.line.simulate import LineSimulator, StackSimulator
from hybridopt.systems.multiple_unit.plots import plot_trace
from hybridopt.systems.multiple_unit.simulate import Simulator
from hybridopt.systems.multiple_unit.spec import MultipleUnitSpec
from hybridopt.systems.multiple_unit.strategies.registry import STRATEGIES, Strategy, strategy_of
from hybridopt.systems.multiple_unit.variables import FUEL_CELLS

# Section VI-C of Olmos et al. implies what a bay of this volume holds.
_PAPER_BAY_M3 = 2.46
_PAPER_KWH_PER_BAY = {"LTO": 180.0, "NMC": 300.0, "LFP": 200.0}
_ROUNDING_KWH = 1e-6  # a shortfall below this is rounding error
_STARTING_DESIGNS = 8
_MOST_PARENT_SIZES = 64  # values of each size to try for the starting designs
_MOST_PARENTS = 1024  # on a whole line, where every combination would be too many

_CONSTRAINTS = (
    Constraint("power", "kWh", label="Demand that is not met on a trip", scale=10),
    Constraint("power_aged", "kWh", label="Demand not met with the aged battery", scale=10),
    Constraint("charge_balance", "kWh", label="Charge missing at the trip's end", scale=10),
    Constraint("charge_balance_aged", "kWh", label="Charge missing in the aged battery", scale=10),
    Constraint("space", "bays", label="Gensets and modules that do not fit"),
)
_DUTY = ("power", "power_aged", "charge_balance", "charge_balance_aged", "tank")
_ORDER = Constraint("threshold_order", label="Thresholds out of rising order", scale=0.1)


class MultipleUnitProblem(SystemProblem):
    Spec = MultipleUnitSpec
    TAKES_OWN_STRATEGY = True
    verdict_only = False  # a hard case of the search, which needs neither wear nor DP's optimum

    def __init__(self, spec: MultipleUnitSpec) -> None:
        self.strategy = strategy_of(spec.ems.strategy)
        self.spec = spec
        spec = variables.completed(spec, self.strategy)
        self.trip = mission = read_mission(spec.mission.file, spec.mission)
        self.mission = day_of(mission, spec.mission)
        self.is_line = results.is_line(spec, mission)
        peak_kw = float(mission.power_kw.max())
        warn_if_implausible(mission.name, peak_kw, 20, 30_000, "kW", "mission.power_unit")
        self.battery = battery = battery_of(spec.battery)
        use = spec.tariff.use(spec.mission.service_h(self.mission))
        self.tariff = ServiceTariff(spec.tariff, spec.costs, use, has_meter=False)
        self.read_prices()
        self.simulator = self._simulator(self.strategy)
        self._rivals = rival.Rivals()
        self.modules_per_bay = self._modules_per_bay()

        total, *terms = common_metrics.life_cycle_cost(spec.costs.currency, self.accounts.terms)
        life = common_metrics.battery_life(battery.ageing.calendar_years)
        objectives = [total, common_metrics.VOLUME, life, common_metrics.FUEL_PER_DAY]
        domain, defaults = variables.domain_of(spec, self.strategy)
        super().__init__(
            spec,
            title=f"Multiple unit: {battery.cell.name}, {self.strategy.label}",
            domain=domain,
            defaults=defaults,
            metrics=[
                *objectives,
                common_metrics.investment(spec.costs.currency),
                common_metrics.CO2,
                common_metrics.MASS,
                common_metrics.REPLACEMENTS,
                Metric("genset_kw", "kW", label="Genset rating"),
                common_metrics.BATTERY_ENERGY,
                Metric("electricity_kwh_per_day", "kWh/day", label="Catenary energy"),
                Metric("genset_hours_per_day", "h/day", label="Running hours of all gensets"),
                Metric("genset_starts_per_day", "1/day", label="Starts of all gensets"),
                *results.metrics_of(spec, mission),
                *terms,
            ],
            constraints=[
                *_CONSTRAINTS,
                *results.constraints_of(spec),
                *([_ORDER] if self.strategy.ordered else []),
            ],
            objectives=[metric.name for metric in objectives],
        )
        self.assumptions = notes.assumptions(self.simulator, self.modules_per_bay)
        self.assumptions += self.tariff.assumptions
        self.stand_ins = notes.stand_ins(self.simulator, mission)

    def idle_keys(self) -> dict[str, str]:
        return (
            notes.idle_keys(self.simulator)
            | line_notes.idle_keys(self.spec, self.trip)
            | self.tariff.idle_keys
        )

    def read_prices(self) -> None:
        self.accounts = Accounts(self.spec, self.mission, self.battery, self.tariff)

    def _simulator(self, strategy: Strategy) -> Simulator:
        parts = self.spec, self.mission, self.battery, strategy
        economy = self.accounts.economy() if strategy.priced else None
        if not self.is_line:
            return Simulator(*parts, economy, self.conditions)
        stacks = None
        if self.spec.has(FUEL_CELLS):
            in_hydrogen = self.accounts.economy(for_stacks=True) if strategy.priced else None
            stacks = StackSimulator(*parts, in_hydrogen, self.conditions)
        return LineSimulator(*parts, economy, self.conditions, stacks)

    def meet(self, conditions: Conditions) -> None:
        battery = self.battery.aged() if conditions.worn else self.battery
        healths = (x * conditions.cold_capacity for x in (battery.health, battery.aged_health))
        self.battery = replace(battery, health=next(healths), aged_health=next(healths))
        if conditions.heating_kw:
            power_kw = self.mission.power_kw + conditions.heating_kw
            self.mission = replace(self.mission, power_kw=power_kw)
        self.read_prices()
        self.simulator, self._rivals = self._simulator(self.strategy), rival.Rivals()

    def hard_case(self, conditions: Conditions) -> Self:
        case = self.under(conditions)
        case.verdict_only = True
        return case

    def _modules_per_bay(self) -> int:
        vehicle, keys = self.spec.vehicle, self.spec.battery
        if vehicle.modules_per_bay is not None:
            return vehicle.modules_per_bay
        kwh_per_m3 = self.battery.kwh_per_m3
        if isinstance(keys.chemistry, str) and keys.chemistry in _PAPER_KWH_PER_BAY:
            kwh_per_m3 = keys.wh_per_l or _PAPER_KWH_PER_BAY[keys.chemistry] / _PAPER_BAY_M3
        return int(vehicle.bay_m3 * kwh_per_m3 / keys.module_kwh + 1e-9)

    def operate(self, designs: Arrays) -> Arrays:
        if self.conditions.changes():
            return self.simulator.trips_at_one_age(designs, self.verdict_only)
        return self.simulator.trips(designs)

    def changes_operation(self, key: str) -> bool:
        return self.strategy.priced or super().changes_operation(key)

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        money = self.accounts.metrics(variables.sizes_of(self.spec, designs), operation)
        return money | self.shortfalls(designs, operation)

    def shortfalls(self, designs: Arrays, operation: Arrays) -> Arrays:
        """With the sizes, which need no price either."""
        spec, gensets, modules = self.spec, designs["gensets"], designs["modules"]
        sizes = variables.sizes_of(spec, designs)
        rated_kw, battery_kwh = gensets * sizes.each_kw, sizes.battery_kwh

        def missing_kwh(final_soc: np.ndarray, capacity_share: float) -> np.ndarray:
            return (designs["initial_soc"] - final_soc) * battery_kwh * capacity_share

        shortfalls = {
            "power": operation["unmet_kwh"],
            "power_aged": operation["aged_unmet_kwh"],
            "charge_balance": missing_kwh(operation["final_soc"], self.battery.health),
            "charge_balance_aged": missing_kwh(
                operation["aged_final_soc"], self.battery.aged().health
            ),
        }
        found = {name: np.where(x < _ROUNDING_KWH, 0.0, x) for name, x in shortfalls.items()}
        bays = gensets + sizes.fuel_cells
        free_bays = spec.vehicle.bays - bays
        excess_bays = (modules - free_bays * self.modules_per_bay) / max(self.modules_per_bay, 1)
        found["space"] = np.maximum(excess_bays, -free_bays)
        if self.strategy.ordered:
            falls = -np.diff([designs[name] for name in self.strategy.names], axis=0)
            found[_ORDER.name] = np.maximum(falls, 0.0).sum(axis=0)
        mass_t = variables.equipment_t(spec, self.battery.chemistry, sizes)
        tank_m3 = sizes.tank_kg / spec.fuel_cell.tank_kg_per_m3
        return (
            found
            | results.appraised(self.accounts, self.trip, sizes, mass_t, operation)
            | {
                "volume_m3": bays * spec.vehicle.bay_m3
                + self.battery.volume_m3(battery_kwh)
                + tank_m3,
                "mass_t": mass_t,
                "genset_kw": rated_kw,
                "battery_kwh": battery_kwh,
            }
        )

    def ledger(self, designs: Arrays, operation: Arrays) -> Ledger:
        return self.accounts.ledger(variables.sizes_of(self.spec, designs), operation)

    def stress_miss(self, designs: Arrays, operation: Arrays) -> np.ndarray:
        """Bays and the order of thresholds are no part of the duty."""
        misses = self._misses(designs, operation)
        return np.sum([misses[name] for name in _DUTY if name in misses], axis=0)

    def failure(self, design: dict[str, float], operation: Arrays) -> str:
        misses = self.appraise(batch_of(design), operation)
        span = "day" if self.spec.mission.trips_per_day else "trip"
        for name, aged in (("power", False), ("power_aged", True)):
            if misses[name][0] > 0:
                text = notes.shortfall(self._trace(design, aged), aged, span)
                return line_notes.missed_charge(self.simulator, operation) + text
        if "tank" in misses and misses["tank"][0] > 0:
            return f"the day takes {misses['tank'][0]:.3g} kg more hydrogen than the tank may give"
        new_kwh, aged_kwh = misses["charge_balance"][0], misses["charge_balance_aged"][0]
        battery = "battery" if new_kwh else "worn battery"
        when = "in the morning" if span == "day" else "at the trip's end"
        return f"{when}, the {battery} lacks {rounded(new_kwh or aged_kwh)} kWh of its charge"

    def stress(self, design: dict[str, float]) -> pd.DataFrame | None:
        """On a whole line, with each test's lowest charge and the place where the power fails."""
        table = super().stress(design)
        if table is None or not self.is_line:
            return table
        tests = [Conditions(), *(test for test, _ in self.spec.margins.reported().values())]
        worst = [results.low_point(self.under(test).worst_trace(design), design) for test in tests]
        return pd.concat([table, pd.DataFrame(worst)], axis=1)

    def worst_trace(self, design: dict[str, float]) -> pd.DataFrame:
        """Under a stress test's conditions, or else with the parts worn."""
        return self._trace(design, aged=not self.conditions.changes())

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        bays, each = self.spec.vehicle.bays, self.modules_per_bay
        room = (bays - design["gensets"] - design.get(FUEL_CELLS, 0)) * each - design["modules"]
        full = f"the {bays} bays are full (vehicle.bays)"
        return dict.fromkeys(
            ["modules"] * (room < 1) + ["gensets"] * (room < each or design["gensets"] >= bays),
            full,
        )

    def repair(self, designs: Arrays) -> Arrays:
        """Modules fit the free bays, and thresholds rise."""
        designs = dict(designs)
        taken = designs["gensets"] + designs.get(FUEL_CELLS, 0)
        free_bays = np.maximum(self.spec.vehicle.bays - taken, 0)
        designs["modules"] = np.minimum(designs["modules"], free_bays * self.modules_per_bay)
        searched = [name for name in self.strategy.names if name in self.variables]
        if self.strategy.ordered and searched:
            designs.update(
                zip(searched, np.sort([designs[n] for n in searched], axis=0), strict=True)
            )
        return designs

    def starting_designs(self) -> pd.DataFrame:
        """The fair rival, so that it can win, and the best sizes for hand-set parameters."""
        tables = [self._best_for_hand_set_parameters()]
        if self.spec.baseline.kind == "best":
            design = self.baseline().design
            acting = [v for v in self.variables.values() if v.matters(design)]
            if all(v.snap(design[v.name]) == design[v.name] for v in acting):
                tables.append(pd.DataFrame([design], columns=list(self.variables), dtype=float))
        return pd.concat(tables, ignore_index=True)

    def _best_for_hand_set_parameters(self) -> pd.DataFrame:
        if not self.variables.keys() & self.strategy.names:
            return pd.DataFrame()
        axes = [self._parent_values(variable) for variable in self.variables.values()]
        if self.is_line and math.prod(map(len, axes)) > _MOST_PARENTS:
            random = np.random.default_rng(0)
            grid = np.column_stack([random.choice(axis, _MOST_PARENTS) for axis in axes])
        else:
            grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        X = np.unique(self.repaired(grid), axis=0)
        F, G = self.scores(assess(self, self.decode(X)))
        best = np.lexsort((F[:, 0], np.maximum(G, 0).sum(axis=1)))[:_STARTING_DESIGNS]
        return pd.DataFrame(X[best], columns=list(self.variables))

    def _parent_values(self, variable: Variable) -> np.ndarray:
        if variable.name in self.strategy.names:
            return np.array([self.design[variable.name]])
        if variable.name == variables.STOP_AFTER:
            return variable.snap([self.design[variable.name]])
        if variable.count <= _MOST_PARENT_SIZES:
            return variable.values()
        if variable.name == "initial_soc":
            return np.unique(variable.snap(np.arange(11) / 10))
        return np.linspace(variable.min, variable.max, _MOST_PARENT_SIZES)

    def baseline(self) -> Baseline:
        if self.spec.baseline.kind == "best":
            return self._rivals.cheapest(self, self.simulator.peak_kw())
        return rival.conventional(self, self.simulator.peak_kw())

    def rival_candidates(self) -> Arrays | None:
        if self.spec.baseline.kind != "best":
            return None
        return rival.candidates(self, self.simulator.peak_kw())

    def rival_miss(self, designs: Arrays, operation: Arrays) -> np.ndarray:
        """Where none that fits the bays can serve, one that does not fit is the better rival."""
        excess = np.maximum(designs["gensets"] - self.spec.vehicle.bays, 0)
        miss = super().rival_miss(designs, operation)
        return np.where(miss > 0, 1 + miss, excess / (1 + excess))

    def rival_label(self, design: Mapping[str, float]) -> str:
        return rival.label_of(self, design)

    def plain_baseline(self) -> Baseline | None:
        if self.spec.baseline.kind != "best":
            return None
        return rival.conventional(self, self.simulator.peak_kw())

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        return self._trace(design, aged=False)

    def _trace(self, design: dict[str, float], aged: bool) -> pd.DataFrame:
        return pd.DataFrame({"time_s": self.mission.time_s} | self.simulator.flows(design, aged))

    def design_plots(self, design: dict[str, float]) -> dict[str, Any]:
        plots = super().design_plots(design)
        if self.is_line and design["modules"] and self.mission.position_m is not None:
            plots["line"] = plot_line({self.title: (self, design)})
        return plots

    def side_by_side(self, designs: Mapping[str, dict[str, float]]) -> dict[str, list[Any]]:
        chosen = {name: (self.cases[name], design) for name, design in designs.items()}
        if not all(isinstance(case, type(self)) and case.is_line for case, _ in chosen.values()):
            return {}
        return options.side_by_side(chosen)

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        return plot_trace(simulation, self.spec.battery.min_soc, self.spec.battery.max_soc, axes)

    def battery_use(self, design: dict[str, float]) -> tuple[Battery, Use] | None:
        if not design["modules"]:
            return None
        return self.battery, self.accounts.use(self.operate(batch_of(design)))

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        return self.simulator.tables(design)

    def optimality_gap(self, design: dict[str, float]) -> dict[Metric, float]:
        """The fuel of DP with the same sizes and initial charge; NaN where even DP falls short."""
        batch = self.checked(batch_of(design), 1)
        name, unit, what = "fuel_l_per_day", "L/day", "Fuel"
        if design.get(FUEL_CELLS):
            name, unit, what = "hydrogen_kg_per_day", "kg/day", "Hydrogen"
        elif self.is_line and not design["gensets"]:
            return {}
        best = self.appraise(batch, self._simulator(STRATEGIES["dp"]).trips(batch))
        workable = best["power"][0] == 0 and best["charge_balance"][0] == 0
        least = float(best[name][0]) if workable else math.nan
        own = float(self.appraise(batch, self.operate(batch))[name][0])
        return {
            Metric(f"dp_{name}", unit, label=f"{what} under DP"): least,
            Metric("dp_gap_percent", "%", label=f"{what} above DP"): (
                100 * (own / least - 1) if least else math.nan
            ),
        }

    def describe(self) -> dict[str, dict[str, str]]:
        mission = self.trip.describe()
        mission["peak off the catenary"] = f"{self.simulator.peak_kw():.1f} kW"
        mission["trips a day"] = f"{self.accounts.trips_per_day:.2f}"
        if trips := self.spec.mission.trips_per_day:
            mission["trips a day"] = f"{trips}, in {self.accounts.service_h:.1f} h with layovers"
        return {"Mission": mission, "Battery": self.battery.describe()}
