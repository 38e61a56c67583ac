"""The microgrid's sizing problem: what to buy, and the thresholds that run it."""

import copy
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.components.ledger import Ledger
from hybridopt.components.storage.battery import Battery
from hybridopt.components.storage.use import Use
from hybridopt.models.constants import HOUR_S, YEAR_S
from hybridopt.models.rainflow import count_cycles
from hybridopt.outputs.text import rounded
from hybridopt.problem.definitions import Arrays, Constraint, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline
from hybridopt.problem.stress import first_unmet
from hybridopt.problem.system import SystemProblem
from hybridopt.systems.microgrid import bounds, notes, plots, rival
from hybridopt.systems.microgrid.costs import cost_terms, ledger_of
from hybridopt.systems.microgrid.metrics import BILL_TERMS, battery_use, metrics_of, operation_of
from hybridopt.systems.microgrid.simulate import Simulator
from hybridopt.systems.microgrid.site import read_site
from hybridopt.systems.microgrid.spec import MicrogridSpec
from hybridopt.systems.microgrid.variables import AREAS, SETTINGS, THRESHOLDS, domain_of

# The search treats a size below this share of its bound as none.
_NEGLIGIBLE = 0.01
_ROUNDING = 1e-12
# The controller acts on these prices, and the meter counts by them.
_TARIFF_KEYS = ("electricity_per_kwh", "export_per_kwh", "demand_per_kw_month", "fixed_per_month")

_ORDER = Constraint("threshold_order", label="The generator stops below its start", scale=0.1)
_PEAKS = Constraint("short_peaks", "kW", label="A short peak is not met")


class MicrogridProblem(SystemProblem):
    Spec = MicrogridSpec
    TAKES_OWN_STRATEGY = True
    DUTY_LIMITS = ("unmet_fraction", "outage_hours_survived")

    def __init__(self, spec: MicrogridSpec) -> None:
        self.spec = spec
        needs = [s for s, area in AREAS.items() if _may_have(spec, area)]
        self.site = site = read_site(spec, needs)
        self.simulator = simulator = Simulator(spec, site)
        self.maxima = bounds.site_maxima(simulator)
        self.has_thresholds = spec.ems.strategy == "thresholds"
        domain, self._lacking = domain_of(spec)
        absent = [AREAS[source] for source in site.absent]
        self._idle_settings = notes.idle_settings(simulator)
        unsearched = {*self._lacking, *self._idle_settings}
        spans = bounds.resolved(_without(spec.variables, unsearched), simulator)
        defaults = _without(bounds.usual_sizes(simulator) | SETTINGS, self._lacking)
        if own := simulator.own:
            spans, defaults = own.ranges(spec.design) | spans, defaults | own.defaults()
        metrics = metrics_of(simulator)
        peaks = replace(_PEAKS, scale=float(simulator.peak_kw.max()))
        self._rivals: list[tuple[Arrays, Arrays]] = []  # copies with other prices share it
        super().__init__(
            spec.model_copy(
                update={"variables": spans, "design": _without(spec.design, self._lacking)}
            ),
            title=f"Microgrid: {simulator.battery.cell.name}, "
            + str(spec.ems.strategy).replace("-", " "),
            domain=[replace(v, max=0) if v.name in absent else v for v in domain],
            defaults=defaults,
            metrics=metrics,
            constraints=[_ORDER] * self.has_thresholds + [peaks] * spec.has_inverter,
            objectives=[metric.name for metric in metrics[:4]],
        )
        self.assumptions = notes.assumptions(simulator)
        self.stand_ins = notes.stand_ins(simulator)
        largest = self.design | {name: variable.max for name, variable in self.variables.items()}
        allowed = self.limits["unmet_fraction"].max
        bounds.warn_if_too_small(simulator, largest, self.maxima, 1 if allowed is None else allowed)

    def idle_keys(self) -> dict[str, str]:
        given = self.spec.design
        return notes.idle_keys(self.simulator) | {
            f"design.{name}": why
            for name, why in (self._lacking | self._idle_settings).items()
            if given.get(name) not in (None, SETTINGS.get(name))
        }

    def changes_operation(self, key: str) -> bool:
        is_tariff = self.spec.grid.exists and key.removeprefix("costs.") in _TARIFF_KEYS
        return is_tariff or super().changes_operation(key)

    def meet(self, conditions: Conditions) -> None:
        self.simulator = copy.copy(self.simulator)
        self.simulator.meet(conditions)
        self.site, self._rivals = self.simulator.site, []

    def operate(self, designs: Arrays) -> Arrays:
        return operation_of(self.simulator, designs)

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        money = self.spec.costs.discounting()
        costs = self.ledger(designs, operation).present_values(cost_terms(self.spec))
        served = 1 - operation["unmet_fraction"]
        load_kwh = self.site.load_kw.mean() * YEAR_S / HOUR_S
        served_kwh = load_kwh * np.where(served > 1e-9, served, np.nan)
        results = self.shortfalls(designs, operation) | costs
        results["cost_per_kwh"] = costs["life_cycle_cost"] / money.annuity() / served_kwh
        results["replacements"] = money.replacements(operation["battery_life_years"])
        if self.spec.grid.exists:
            factor = self.spec.costs.bill_factor
            results |= {name: factor * operation[name] for name in BILL_TERMS}
            results["grid_bill_per_year"] = factor * operation["tariff_per_year"]
        return results

    def shortfalls(self, designs: Arrays, operation: Arrays) -> Arrays:
        if not self.has_thresholds:
            return operation
        crossed = designs["diesel_start_soc"] - designs["diesel_stop_soc"]
        return operation | {_ORDER.name: np.where(_charges_from_diesel(designs), crossed, 0.0)}

    def ledger(self, designs: Arrays, operation: Arrays) -> Ledger:
        return ledger_of(self.spec, self.simulator.battery, designs, operation)

    def failure(self, design: dict[str, float], operation: Arrays) -> str:
        trace, reason = self.trace(design), super().failure(design, operation)
        if operation[_PEAKS.name][0] and _PEAKS.name in self.constraints:
            row = int(self.simulator.flows(design)["overload_kw"].argmax())
            found = row, f"a short peak lacks {rounded(operation[_PEAKS.name][0])} kW"
        elif "unmet_fraction" in reason and (unmet := first_unmet(trace)):
            share = operation["unmet_fraction"][0]
            found = unmet[0], f"{share:.2%} of the load is lost: {unmet[1]}, first"
        elif "outage_hours_survived" in reason:
            return f"it survives an outage of only {operation['outage_hours_survived'][0]:.3g} h"
        else:
            return reason
        moment = self.site.start + timedelta(seconds=found[0] * self.site.step_s)
        return f"{found[1]} on {moment.day} {moment:%B at %H:%M}"

    def notices(self, design: dict[str, float]) -> list[str]:
        return [*notes.lost_load(self.simulator, design), *super().notices(design)]

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        products = self.spec.products
        lists = {"diesel_kw": "generators", "inverter_kw": "inverters"}
        return {
            name: f"products.{key} lists none larger"
            for name, key in lists.items()
            if (machines := getattr(products, key))
            and design.get(name, 0) >= max(machine.kw for machine in machines)
        }

    def repair(self, designs: Arrays) -> Arrays:
        """Tiny sizes become 0, no machine is smaller than an owned one, and thresholds rise."""
        designs = dict(designs)

        def move(name: str, values: np.ndarray) -> None:
            if name in self.variables:
                designs[name] = self.variables[name].snap(values)

        owned = bounds.owned_sizes(self.simulator)
        for name in set(bounds.SIZES) & set(self.variables):
            variable, sizes = self.variables[name], designs[name]
            if variable.min == 0 and math.isinf(variable.count) and not variable.least:
                crumb = _NEGLIGIBLE * min(variable.max, self.maxima[name])
                move(name, np.where(sizes < crumb, 0.0, sizes))
            if name in ("diesel_kw", "inverter_kw") and math.isinf(variable.count):
                move(name, np.maximum(designs[name], owned[name] * (designs[name] > 0)))
        if "second_diesel_kw" in designs:
            move("second_diesel_kw", np.minimum(designs["second_diesel_kw"], designs["diesel_kw"]))
        if self.spec.grid.exists:
            move("reserve_soc", np.maximum(designs["reserve_soc"], 1 - designs["max_dod"]))
            for name in ("peak_soc", "cheap_soc"):
                move(name, np.maximum(designs[name], designs["reserve_soc"]))
        if self.has_thresholds:
            start, stop = THRESHOLDS
            move(start, np.maximum(designs[start], 1 - designs["max_dod"]))
            move(stop, np.maximum(designs[stop], designs[start]))
            move(start, np.minimum(designs[start], designs[stop]))
        return designs

    def starting_designs(self) -> pd.DataFrame:
        """The file's design, the baseline, and the largest sizes, which miss the least."""
        largest = {name: v.max for name, v in self.variables.items() if name in bounds.SIZES}
        rows = [self.design, self._rival(), self.design | largest]
        return pd.DataFrame(self.encode(pd.DataFrame(rows)), columns=list(self.variables))

    def _conventional(self) -> dict[str, float]:
        """One generator for the peak, beside any grid."""
        design = rival.as_it_is(self.simulator, self.design)
        return design | {"diesel_kw": bounds.peak_diesel_kw(self.simulator)}

    def rival_candidates(self) -> Arrays | None:
        if self.spec.baseline.kind == "conventional":
            return None
        simulators = [self.simulator, *(case.simulator for case in self.hard_cases)]
        need_kw = max(map(bounds.peak_diesel_kw, simulators))
        return rival.candidates(self.simulator, self.design, need_kw)

    def rival_label(self, design: Mapping[str, float]) -> str:
        return rival.label(self.simulator, design)

    def _rival(self, *, only_one_set: bool = False) -> dict[str, float]:
        """The cheapest candidate that passes the tests, or else the one that misses least."""
        if not self._rivals:
            if (candidates := self.rival_candidates()) is None:
                return self._conventional()
            self._rivals.append((candidates, self.operation(candidates)))
        designs, operation = self._rivals[0]
        miss = self.rival_miss(designs, operation)
        unwanted = only_one_set & (designs.get("second_diesel_kw", 0 * miss) > 0)
        best = np.lexsort((self.appraise(designs, operation)["life_cycle_cost"], miss, unwanted))[0]
        return {name: float(values[best]) for name, values in designs.items()}

    def baseline(self) -> Baseline:
        design = self._rival()
        return self.baseline_of(self.rival_label(design), design)

    def plain_baseline(self) -> Baseline | None:
        """One set, where the baseline stages two."""
        if not self._rival().get("second_diesel_kw"):
            return None
        design = self._rival(only_one_set=True)
        plain = self.baseline_of(self.rival_label(design), design)
        return plain if plain.metrics["feasible"] else None

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        """`demand_kw` includes the converters' losses, so that the sources add up to it."""
        site, flows = self.site, self.simulator.flows(design)
        time_s = np.arange(len(site.load_kw)) * site.step_s
        first = {"time_s": time_s, "demand_kw": self.simulator.demand_kw + flows["loss_kw"]}
        last = {"load_kw": site.load_kw}
        if grid := self.simulator.connection:
            last |= {"grid_on": 1 * grid.available, "price_per_kwh": grid.tariff.buy}
        hidden = ["loss_kw", "overload_kw", *["grid_kw"] * (not grid)]
        return pd.DataFrame(first | _without(flows, hidden) | last).astype({"diesel_on": int})

    def battery_use(self, design: dict[str, float]) -> tuple[Battery, Use] | None:
        if not design["battery_ah"]:
            return None
        totals, _ = self.simulator.totals(batch_of(design))
        return self.simulator.battery, battery_use(self.simulator, totals)

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        """The rainflow cycles behind the battery's life, and the grid's bill month by month."""
        flows, tables = self.simulator.flows(design), {}
        if design["battery_ah"] > 0:
            cycles = count_cycles(flows["soc"], True, self.simulator.model.gate)
            tables["cycles"] = pd.DataFrame(cycles._asdict())
        if (grid := self.simulator.connection) and design["grid_connected"]:
            tables["grid_bill"] = grid.monthly_bill(flows["grid_kw"], self.spec.costs.bill_factor)
        return tables

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        return plots.plot_trace(simulation, self.site, axes)

    def cautions(self, simulation: Simulation) -> list[str]:
        design = simulation.design
        floor, start = 1 - design["max_dod"], design.get("diesel_start_soc", 1.0)
        if not (design["battery_ah"] and design["diesel_kw"]) or start > floor - _ROUNDING:
            return []
        return [
            f"diesel_start_soc ({start:g}) is below the floor of {floor:g} that max_dod sets, so "
            "the generator starts only when the battery falls short. To have it charge sooner, "
            "raise diesel_start_soc and diesel_stop_soc."
        ]

    def input_plots(self) -> dict[str, Any]:
        return plots.input_plots(self.site, self.simulator.battery.cell, self.simulator.connection)

    def describe(self) -> dict[str, dict[str, str]]:
        bank = self.simulator.battery.describe() | {"bank": f"{self.spec.battery.bus_v:g} V"}
        grid = self.simulator.connection
        return self.site.notes | ({"Grid": grid.notes} if grid else {}) | {"Battery": bank}


def _may_have(spec: MicrogridSpec, size: str) -> bool:
    span = spec.variables.get(size)
    owned = size == "pv_area_m2" and spec.existing.pv_kwp > 0
    return owned or spec.design.get(size, 0) != 0 or (span is not None and span.max != 0)


def _without(table: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name not in names}


def _charges_from_diesel(designs: Arrays) -> np.ndarray:
    return (designs["battery_ah"] > 0) & (designs["diesel_kw"] > 0)
