"""The wayside sizing problem: which storage, how large, at which stations, at which voltages."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.ledger import Ledger
from hybridopt.components.storage.battery import Battery
from hybridopt.components.storage.use import Use
from hybridopt.components.supply.service import ServiceTariff
from hybridopt.errors import warn
from hybridopt.problem import common_metrics
from hybridopt.problem.definitions import Arrays, Constraint, Metric, Variable, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline
from hybridopt.problem.system import SystemProblem
from hybridopt.systems.wayside import doubts, notes
from hybridopt.systems.wayside.costs import COST_TERMS, NEVER_DAYS, Accounts, payback_days
from hybridopt.systems.wayside.detail import Detail
from hybridopt.systems.wayside.margins import REFERENCES, beyond
from hybridopt.systems.wayside.plots import plot_line, plot_trace
from hybridopt.systems.wayside.simulate import THRESHOLDS, Simulator
from hybridopt.systems.wayside.spec import LABELS, SIZES, WaysideSpec
from hybridopt.systems.wayside.stage1.equations import Equations
from hybridopt.systems.wayside.stage1.from_line import stage1_spec
from hybridopt.systems.wayside.stage1.spec import CHOICES, SAVINGS_PERCENT

# The search drops a store below this share of its variables' ranges, unless it is the largest.
_NEGLIGIBLE = 0.01
_LARGEST = 1e7

_DOMAIN = (
    *(
        Variable(f"{name}_{unit.lower()}", 0, _LARGEST, unit=unit, label=f"{label} {what} per site")
        for name, label in LABELS.items()
        for unit, what in (("kWh", "energy"), ("kW", "power"))
    ),
    *(
        Variable(name, -math.inf, math.inf, unit="V", label=label, control=True, needs=(SIZES,))
        for name, label in (
            ("charge_above_v", "Charges above no-load by"),
            ("discharge_below_v", "Discharges below it by"),
        )
    ),
)
_CONSTRAINTS = (
    Constraint(
        "collapse", "V", label="Voltage short of where a train gets half its load", scale=50
    ),
    Constraint("traction", "kWh/day", label="Demand that is cut, beyond the allowance", scale=100),
    Constraint("convergence", "steps", label="Steps of the load flow that did not converge"),
)


class WaysideProblem(SystemProblem):
    Spec = WaysideSpec
    DUTY_LIMITS = ("min_voltage_v", "rescue_margin")
    run_tables = ("sites",)
    plain: Simulator | None = None  # under stress, the same trains on a plain day
    whole_day: Self | None = None  # in a hard case on a sample, the same case on all of the day

    def __init__(self, spec: WaysideSpec) -> None:
        self.simulator = simulator = Simulator(spec)
        for message in doubts.ignored_inputs(simulator) + doubts.hidden_peaks(simulator):
            warn(message)
        self.spec, spec = spec, simulator.places.fitted(spec)
        if spec.storage.control == "current":
            kept = {name: span for name, span in spec.variables.items() if name not in THRESHOLDS}
            spec = spec.model_copy(update={"variables": kept})
        use = simulator.timetable.trains_by_hour()
        self.tariff = ServiceTariff(spec.tariff, spec.costs, use, has_meter=True)
        self.read_prices()
        self._sample = simulator.sampled() if spec.margins.hard_cases() else simulator
        currency = spec.costs.currency
        total, *terms = common_metrics.life_cycle_cost(currency, COST_TERMS)
        super().__init__(
            spec,
            title=f"Wayside storage: {simulator.line.name}",
            domain=[*_DOMAIN, *simulator.places.domain],
            defaults=simulator.no_storage | simulator.places.defaults,
            metrics=[
                common_metrics.investment(currency),
                total,
                common_metrics.VOLUME,
                Metric("energy_kwh_per_day", "kWh/day", label="Energy bought"),
                Metric("peak_demand_kw", "kW", label="Peak demand"),
                Metric("payback_days", "days", label="Payback", when_missing=NEVER_DAYS),
                Metric("min_voltage_v", "V", maximise=True, label="Lowest voltage at a train"),
                Metric("saved_kwh_per_day", "kWh/day", maximise=True, label="Energy saved"),
                Metric(
                    "net_saving_per_year", f"{currency}/year", maximise=True, label="Net saving"
                ),
                Metric("chopper_kwh_per_day", "kWh/day", label="Energy burnt in choppers"),
                Metric("unmet_kwh_per_day", "kWh/day", label="Traction cut"),
                Metric(
                    "rescue_margin", maximise=True, label="Reserve over a stranded train's need"
                ),
                *(
                    common_metrics.life_of(name, LABELS[name], kind.ageing.calendar_years)
                    for name, kind in simulator.kinds.items()
                ),
                common_metrics.CO2,
                common_metrics.REPLACEMENTS,
                *terms,
            ],
            constraints=_CONSTRAINTS,
            objectives=["life_cycle_cost", "investment_cost", "energy_kwh_per_day"],
        )
        self.assumptions = (
            notes.assumptions(simulator, self.needs_storage) + self.tariff.assumptions
        )
        self.stand_ins = notes.stand_ins(simulator)

    def read_prices(self) -> None:
        self.accounts = Accounts(self.simulator, self.spec.costs, self.tariff)

    def idle_keys(self) -> dict[str, str]:
        return doubts.idle_keys(self.simulator, self.needs_storage) | self.tariff.idle_keys

    def share_with(self, scenarios: Sequence[Any]) -> None:
        self.assumptions = [
            *notes.assumptions(self.simulator, self.needs_storage),
            *self.tariff.assumptions,
            "Each scenario pays the demand charge on its own peak. If they share a month, as "
            "weekdays and weekends do, the real charge is on the highest.",
        ]

    def from_means(self, means: Arrays) -> Arrays:
        extra = means["investment_cost"] - self.accounts.before.investment
        return {"payback_days": payback_days(extra, means["net_saving_per_year"])}

    def ledger(self, designs: Arrays, operation: Arrays) -> Ledger:
        return self.accounts.ledger(designs, operation)

    def operate(self, designs: Arrays, plain_saved_kwh: NDArray | None = None) -> Arrays:
        """Under stress, it adds the savings to compare with. A plain day's may be known already."""
        operation = self.simulator.operate(designs)
        if self.plain is not None:
            if plain_saved_kwh is None:
                plain_saved_kwh = self.plain.saved_kwh(designs)
            operation["plain_saved_kwh"] = plain_saved_kwh
            if exact := self.simulator.without_lag():
                operation["unlagged_saved_kwh"] = exact.saved_kwh(designs)
        return operation

    def shortfalls(self, designs: Arrays, operation: Arrays) -> Arrays:
        network = self.spec.network
        allowed_kwh = network.max_unmet_fraction * self.simulator.drawn_kwh
        return {
            "collapse": (network.full_traction_v + network.no_traction_v) / 2 - operation["min_v"],
            "traction": operation["unmet_kwh"] - allowed_kwh,
            "convergence": operation["failed_steps"],
            "min_voltage_v": operation["min_v"],
            "rescue_margin": operation["rescue_margin"],
        }

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        shortfalls = self.shortfalls(designs, operation)
        worst = np.max([shortfalls[constraint.name] for constraint in _CONSTRAINTS], axis=0)
        reasons, columns = np.full(len(worst), "", dtype=object), operation | shortfalls
        for index in np.flatnonzero(worst > 0):
            reasons[index] = self._reason({name: x[index] for name, x in columns.items()})
        return {
            **self.accounts.metrics(designs, operation),
            **shortfalls,
            "chopper_kwh_per_day": operation["chopper_kwh"],
            "unmet_kwh_per_day": operation["unmet_kwh"],
            "reason": reasons,
        }

    def _reason(self, day: Mapping[str, float]) -> str:
        if day["convergence"]:
            return (
                f"the load flow does not converge in {day['convergence']:.0f} steps, the last "
                + self.simulator.where_and_when(day["failed_node"])
            )
        lowest = f"{day['min_v']:.0f} V {self.simulator.where_and_when(day['min_node'])}"
        if day["collapse"] > 0:
            return f"the supply collapses to {lowest}"
        share = day["unmet_kwh"] / self.simulator.drawn_kwh
        return f"low voltage cuts {100 * share:.2g} % of the trains' demand; the lowest is {lowest}"

    @cached_property
    def needs_storage(self) -> bool:
        """Whether the line fails its plain duty without storage. Copies under stress inherit it."""
        return any(miss[0] > 0 for miss in self._misses_without_storage().values())

    def meet(self, conditions: Conditions) -> None:
        self.plain = None if self.needs_storage else self.simulator
        self.simulator = self.simulator.under(conditions)
        self.read_prices()
        self._excused = self._misses_without_storage()

    def hard_case(self, conditions: Conditions) -> Self:
        """On a sample of the day, but for the cases that a weak line's storage is sized by."""
        if self.needs_storage and conditions.supply_voltage <= 1:
            return self.under(conditions)
        part = copy.copy(self)
        part.simulator = self._sample
        case = part.under(conditions)
        if case.plain is not None:
            case.whole_day = self.under(conditions)
        return case

    def hard_miss(self, designs: Arrays, plain: Arrays, rows: NDArray) -> NDArray:
        """Where the sample is too close to call, the whole day decides."""
        sample, day = self.operate(designs), self.whole_day
        miss = self.stress_miss(designs, sample)
        if day is not None and (close := self.spec.margins.is_close(sample)).any():
            some = {name: values[close] for name, values in designs.items()}
            operation = day.operate(some, plain["saved_kwh"][rows[close]])
            miss[close] = day.stress_miss(some, operation)
        return miss

    def _misses_without_storage(self) -> Arrays:
        nothing = batch_of(self.simulator.no_storage)
        return super()._misses(nothing, self.simulator.idle_operation())

    def _misses(self, designs: Arrays, operation: Arrays) -> Arrays:
        misses = super()._misses(designs, operation)
        if self.plain is None:
            return misses
        return beyond(misses, self._excused) | self.spec.margins.lost_savings(operation)

    def failure(self, design: dict[str, float], operation: Arrays) -> str:
        batch = batch_of(design)
        missed = [name for name, miss in self._misses(batch, operation).items() if miss[0] > 0]
        day = {name: values[0] for name, values in operation.items()}
        reasons = []
        if set(missed) & {constraint.name for constraint in _CONSTRAINTS}:
            reasons.append(self.appraise(batch, operation)["reason"][0])
        reasons += [self.constraints[name].label for name in missed if name.startswith("limit_")]
        if "limit_min_voltage_v" in missed:
            reasons.append(f"{day['min_v']:.0f} V {self.simulator.where_and_when(day['min_node'])}")
        if lost := [name for name in REFERENCES if name in missed]:
            reasons.append(
                f"the whole line saves {day['saved_kwh']:,.0f} kWh a day, in place of "
                f"{day[lost[0]]:,.0f} {REFERENCES[lost[0]]}"
            )
        return "; ".join(reasons)

    def rival_under_stress(self, design: Mapping[str, float]) -> tuple[float, bool]:
        nothing, day = batch_of(self.simulator.no_storage), self.simulator.idle_operation()
        holds = not any(miss[0] > 0 for miss in self._misses_without_storage().values())
        return self.appraise(nothing, day)["life_cycle_cost"][0], holds

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        caps = self.simulator.places.caps(design)
        if self.simulator.thresholds_v(batch_of(design))[1][0] >= self.simulator.limits.chopper_v:
            caps["charge_above_v"] = "the rail never passes network.chopper_v"
        return caps

    def repair(self, designs: Arrays) -> Arrays:
        """No token stores, no power that a store cannot use, and one way to write each placing."""
        designs = dict(designs)
        places, shares = self.simulator.places, {}
        for name, kind in self.simulator.kinds.items():
            kwh, kw = f"{name}_kwh", f"{name}_kw"
            if kw in self.variables:
                most_kw = designs[kwh] * max(kind.max_charge_c, kind.max_discharge_c)
                designs[kw] = self.variables[kw].snap(np.minimum(designs[kw], most_kw))
            spans = [self.variables.get(size) for size in (kwh, kw)]
            if all(span and span.min == 0 for span in spans):
                shares[kwh, kw] = np.minimum(*(designs[s.name] / (s.max or 1) for s in spans if s))
        placed = places.sets(designs).any(axis=1)
        for sizes, share in shares.items():
            least = np.minimum(_NEGLIGIBLE, np.max(list(shares.values()), axis=0))
            for size in sizes:
                designs[size] = designs[size] * (placed & (share > 0) & (share >= least))
        if "discharge_below_v" in self.variables:
            lowest = self.spec.storage.min_dead_band_v - designs["charge_above_v"]
            designs["discharge_below_v"] = np.maximum(designs["discharge_below_v"], lowest)
        if self._searches_every_place():
            designs |= places.plainest(designs)
        nothing = sum(designs[size] for size in SIZES) == 0
        for name, value in (self.simulator.thresholds | places.nowhere).items():
            designs[name] = np.where(nothing, value, designs[name])
        return designs

    def _searches_every_place(self) -> bool:
        """Whether the plainest way to write any placing is within the variables' ranges."""
        places = self.simulator.places
        spans = [self.variables.get(name) for name in places.defaults]
        return all(
            span and span.min <= 1 and span.spacing == 1 and span.max >= len(places.names)
            for span in spans[1:]
        ) and bool(spans[0] and spans[0].min <= 1 and spans[0].spacing == 1)

    def starting_designs(self) -> pd.DataFrame:
        """No storage, and stage 1's least and greatest sizes, at one station and at all.

        Stage 1 sizes a store for one train. A lone site also serves the other track and the next
        stations, so the cheapest kind starts there at twice the greatest size too.
        """
        equations, places = Equations(stage1_spec(self.simulator)), self.simulator.places
        lone = [places.defaults | {"sites": 1}] if places.spread else []
        choices = sorted(CHOICES, key=lambda name: equations.closed_form(name, 15)["cost"])
        rows = [dict.fromkeys(SIZES, 0.0) | places.defaults]
        rows += [equations.closed_form(choices[0], 2 * SAVINGS_PERCENT[-1]) | at for at in lone]
        for choice in choices:
            for percent in (SAVINGS_PERCENT[-1], SAVINGS_PERCENT[0]):
                sizes = equations.closed_form(choice, percent)
                rows += [sizes | at for at in (places.defaults, *lone)]
        table = pd.DataFrame(rows)
        return pd.DataFrame(
            {name: v.snap(table[name]) for name, v in self.variables.items() if name in table}
        )

    def baseline(self) -> Baseline:
        return self.baseline_of("No storage", self.simulator.no_storage)

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        return Detail(self.simulator, design).trace()

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        return plot_trace(simulation, Detail(self.simulator, simulation.design), axes)

    def battery_use(self, design: dict[str, float]) -> tuple[Battery, Use] | None:
        if not design["battery_kwh"]:
            return None
        operation = self.operate(batch_of(design))
        if not operation["sets"][0]:
            return None
        return self.simulator.battery, self.accounts.battery_use(operation)

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        detail = Detail(self.simulator, design)
        return {
            "sites": detail.storage(),
            "substations": detail.substations(),
            "profile": detail.profile(),
        }

    def cautions(self, simulation: Simulation) -> list[str]:
        return notes.cautions(self.simulator, simulation.design)

    def describe(self) -> dict[str, dict[str, str]]:
        return notes.describe(self.simulator, self.baseline().metrics["reason"])

    def input_plots(self) -> dict[str, Any]:
        without = Detail(self.simulator, self.simulator.no_storage)
        return {"line": plot_line(without, self.title, self.stand_ins)}
