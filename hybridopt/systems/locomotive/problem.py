"""The locomotive's sizing problem: diesel rating, cut-off, battery cells and supercapacitors."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.ledger import Ledger
from hybridopt.components.storage.battery import Battery
from hybridopt.components.storage.use import Use
from hybridopt.errors import InputError
from hybridopt.outputs.text import rounded
from hybridopt.problem.assessment import GIVEN_UP, judge
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline, within
from hybridopt.problem.stress import first_unmet
from hybridopt.problem.system import MARGINS, SystemProblem
from hybridopt.systems.locomotive import notes, plots, rival
from hybridopt.systems.locomotive.costs import COST_TERMS, ledger_of, year_of
from hybridopt.systems.locomotive.metrics import CONSTRAINTS, OBJECTIVES, OF_SIZES_ALONE, metrics_of
from hybridopt.systems.locomotive.missions import load_missions
from hybridopt.systems.locomotive.simulate import STAGING, UNMET, Simulator
from hybridopt.systems.locomotive.sizing_rule import USUAL_CUTOFF_MHZ, sized_by_rule
from hybridopt.systems.locomotive.spec import LocomotiveSpec
from hybridopt.systems.locomotive.variables import DOMAIN, STAGING_DOMAIN

_STARTING_RATINGS = 8
_SCREEN_STEP_S = 5.0


class LocomotiveProblem(SystemProblem):
    Spec = LocomotiveSpec
    screen: Simulator | None = None  # of a hard case: a design that passes here need not be run
    trial: Self | None = None  # in a search: a design that fails here is given up

    def __init__(self, spec: LocomotiveSpec) -> None:
        self.spec, self.duty = spec, load_missions(spec.mission)
        self.simulator = simulator = Simulator(spec, self.duty)
        self.battery = battery = simulator.battery
        spec.costs.battery_price(battery.chemistry)  # a missing one is an error now
        # What the baseline serves, and the days of its candidates, which repriced copies share.
        self._scenarios: Sequence[LocomotiveProblem] = ()
        self._days: dict[bytes, Arrays] = {}
        self._rival: tuple[dict[str, float], float] | None = None
        if not spec.stages:
            kept = {
                section: {n: x for n, x in getattr(spec, section).items() if n not in STAGING}
                for section in ("variables", "design")
            }
            spec = spec.model_copy(update=kept)
        super().__init__(
            spec,
            title=f"Hybrid locomotive: {battery.cell.name}",
            domain=DOMAIN + STAGING_DOMAIN * spec.stages,
            defaults={"cutoff_mhz": USUAL_CUTOFF_MHZ, "supercap_cells": 0}
            | (STAGING if spec.stages else {}),
            metrics=metrics_of(simulator),
            constraints=list(CONSTRAINTS.values()),
            objectives=OBJECTIVES,
        )
        self.assumptions = notes.assumptions(simulator, self._conventional()["diesel_kw"])
        self.stand_ins = notes.stand_ins(simulator)

    def idle_keys(self) -> dict[str, str]:
        return notes.idle_keys(self.simulator, self._conventional()["diesel_kw"])

    def share_with(self, scenarios: Sequence["LocomotiveProblem"]) -> None:
        """Savings are measured against one locomotive that meets every scenario's peak."""
        self._scenarios, self._rival = scenarios, None
        self.assumptions = notes.assumptions(self.simulator, self._conventional()["diesel_kw"])

    def read_prices(self) -> None:
        self._rival = None

    def fewest_cells(self, diesel_kw: float, cutoff_mhz: float | None = None) -> dict[str, float]:
        """The design with the fewest cells that serves every mission and passes the required
        stress tests, ready for `simulate`.

        With a cut-off, it has the supercapacitors that carry all the demand above it; with none,
        it has no supercapacitors. Bounds and `[limits]` are not applied.
        """
        within(self.domain["diesel_kw"], [diesel_kw], "diesel_kw")
        if cutoff_mhz is not None:
            within(self.domain["cutoff_mhz"], [cutoff_mhz], "cutoff_mhz")
        design = self._by_rule(diesel_kw, cutoff_mhz)
        if math.isnan(design["battery_cells"]):
            raise InputError(
                f"no number of battery cells serves these missions with a diesel of {diesel_kw:g} "
                "kW: it cannot restore the charge that a day takes. Raise diesel_kw."
            )
        return design

    def _by_rule(self, diesel_kw: float, cutoff_mhz: float | None) -> dict[str, float]:
        hard = [case.simulator for case in self.hard_cases]
        return sized_by_rule(self.simulator, diesel_kw, cutoff_mhz, hard)

    def operate(self, designs: Arrays) -> Arrays:
        if self.screen is None:
            return self.simulator.operate(designs)
        day = self.screen.operate(designs)
        if (rows := self.stress_miss(designs, day) > 0).any():
            exact = self.simulator.operate({name: x[rows] for name, x in designs.items()})
            for name, values in exact.items():
                day[name][rows] = values
        return day

    def giving_up_early(self) -> Self:
        if (duty := self.duty.trial()) is None:
            return self
        self._chosen_rival()  # once, and not in every copy
        trial, hasty = copy.copy(self), copy.copy(self)
        trial.duty, trial.simulator = duty, self.simulator.on(duty)
        trial.hard_cases = [trial.hard_case(case.conditions) for case in self.hard_cases]
        hasty.trial = trial
        return hasty

    def operation(self, designs: Arrays) -> Arrays:
        if self.trial is None:
            return super().operation(designs) | {"given_up": np.zeros(len(designs["diesel_kw"]))}
        day = self.trial.operation(designs)
        failed = np.add.reduce([day[name] for name in (*UNMET, MARGINS.name) if name in day]) > 0
        day["worst_mission"][:] = list(self.duty.missions).index(self.trial.duty.dominant)
        if not failed.all():
            whole = super().operation({name: x[~failed] for name, x in designs.items()})
            for name, values in whole.items():
                day[name][~failed] = values
        return day | {"given_up": 1.0 * failed}

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        metrics = self._priced(designs, operation)
        # The stress table works out its own savings.
        before = np.nan if self.conditions.changes() else self._chosen_rival()[1]
        metrics["life_cycle_saving"] = before - metrics["life_cycle_cost"]
        violations = {part.name: operation[name] for name, part in CONSTRAINTS.items()}
        given_up = operation.get("given_up", np.zeros(len(designs["diesel_kw"]))) > 0
        if given_up.any():
            for name in metrics.keys() - OF_SIZES_ALONE:
                metrics[name] = np.where(given_up, np.nan, metrics[name])
        reason = self._reasons(violations, operation["worst_mission"], given_up)
        return metrics | violations | {"reason": reason}

    def _priced(self, designs: Arrays, day: Arrays) -> Arrays:
        costs, year = self.spec.costs, year_of(self.simulator, designs, day)
        ledger = ledger_of(self.simulator, costs, designs, year)
        return {
            **year,
            **ledger.present_values(COST_TERMS),
            "replacements": costs.discounting().replacements(year["battery_life_years"]),
        }

    def ledger(self, designs: Arrays, operation: Arrays) -> Ledger:
        year = year_of(self.simulator, designs, operation)
        return ledger_of(self.simulator, self.spec.costs, designs, year)

    def rival_ledger(self, design: Mapping[str, float]) -> Ledger:
        batch = self._rival_batch(design)
        return self.ledger(batch, self.operate(batch))

    def _rival_batch(self, design: Mapping[str, float]) -> Arrays:
        """Where staging is no variable, a baseline's design does not say how it is run."""
        return batch_of({**self._conventional(), **design})

    def _reasons(self, violations: Arrays, worst: NDArray, given_up: NDArray) -> NDArray:
        """In a set of several, the mission with the most unmet demand is named."""
        names, reasons = list(self.duty.missions), np.full(len(worst), "", dtype=object)
        unmet = violations["power"] + violations["stored_energy"] > 0
        for row in np.flatnonzero(given_up | unmet & (len(names) > 1)):
            missed = ", ".join(name for name, values in violations.items() if values[row] > 0)
            mission = names[int(worst[row])]
            place = f" on {mission}; {GIVEN_UP}" if given_up[row] else f"; worst on {mission}"
            reasons[row] = f"misses {missed or MARGINS.name}{place}"
        return reasons

    def meet(self, conditions: Conditions) -> None:
        self.simulator = self.simulator.under(conditions)

    def hard_case(self, conditions: Conditions) -> Self:
        """Where no timing can be lucky, a coarse and harder form of the missions is tried first."""
        case = self.under(conditions)
        finest_s = min(mission.step_s for mission in self.duty.missions.values())
        if conditions.resting_engine and 2 * finest_s <= _SCREEN_STEP_S:
            case.screen = case.simulator.on(self.duty.coarser(_SCREEN_STEP_S))
        return case

    def stress_miss(self, designs: Arrays, operation: Arrays) -> np.ndarray:
        misses = [np.maximum(operation[name], 0) / c.scale for name, c in CONSTRAINTS.items()]
        return np.sum(misses, axis=0)

    def failure(self, design: dict[str, float], operation: Arrays) -> str:
        name = list(self.duty.missions)[int(operation["worst_mission"][0])]
        trace = self.simulator.trace(design, self.duty.missions[name])
        if not (unmet := first_unmet(trace)):
            return f"the diesel cannot restore {rounded(operation['unrestored_kwh'][0])} kWh a day"
        row, how_much = unmet
        return f"on mission {name}, from {trace.time_s[row]:,.0f} s: {how_much}"

    def baseline(self) -> Baseline:
        if not self.spec.stages:
            return self._conventional_baseline()
        design = self._chosen_rival()[0]
        return self.baseline_of(self.rival_label(design), design)

    def rival_candidates(self) -> Arrays | None:
        """It is chosen already, with all scenarios in view, since each one's saving needs it."""
        return batch_of(self._chosen_rival()[0]) if self.spec.stages else None

    def rival_label(self, design: Mapping[str, float]) -> str:
        return f"Best without storage ({rival.in_words(design)})"

    def plain_baseline(self) -> Baseline | None:
        return self._conventional_baseline() if self.spec.stages else None

    def rival_under_stress(self, design: Mapping[str, float]) -> tuple[float, bool]:
        batch = self._rival_batch(design)
        day = self.operate(batch)
        return self._priced(batch, day)["life_cycle_cost"][0], not self.stress_miss(batch, day)[0]

    def _conventional_baseline(self) -> Baseline:
        design = self._conventional()
        batch = batch_of(design)
        results = self.results(batch, self.operation(batch))
        own = self.checked({name: batch[name] for name in self.domain if name in batch}, 1)
        label = f"Conventional locomotive ({rival.in_words(design)})"
        return Baseline(label, self.plain_row(own), self.plain_row(judge(self, results, 1)))

    def _duties(self) -> rival.Duties:
        return [
            (scenario.duty.peak_kw, conditions)
            for scenario in self._scenarios or [self]
            for conditions in (Conditions(), *scenario.spec.margins.hard_cases())
        ]

    def _conventional(self) -> dict[str, float]:
        return rival.conventional(self.spec, self._duties())

    def _chosen_rival(self) -> tuple[dict[str, float], float]:
        """The baseline's design, and its cost here. One that keeps `[limits]` comes first."""
        if self._rival is None:
            designs = batch_of(self._conventional())
            if self.spec.stages:
                designs = rival.candidates(self.spec, self._duties())
            scenarios = self._scenarios or [self]
            costs, beyond = zip(*(each.as_rivals(designs) for each in scenarios), strict=True)
            mean = np.average(costs, axis=0, weights=[each.weight for each in scenarios])
            best = np.lexsort((mean, np.any(beyond, axis=0)))[0]
            design = {name: float(values[best]) for name, values in designs.items()}
            self._rival = design, self.as_rivals(designs)[0][best]
        return self._rival

    def as_rivals(self, designs: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """The cost of designs without storage, and whether each is beyond `[limits]`."""
        key = np.array(list(designs.values())).tobytes()
        if key not in self._days:
            self._days[key] = self.operate(designs)
        metrics = self._priced(designs, self._days[key])
        beyond = np.zeros(len(designs["diesel_kw"]), dtype=bool)
        for name in self.limits.keys() & metrics.keys():
            beyond |= self.limits[name].miss(self.metric_info[name].ranked(metrics[name])) > 0
        return metrics["life_cycle_cost"], beyond

    def repair(self, designs: Arrays) -> Arrays:
        """With no battery to take the slow part, cut-offs give all but equal designs."""
        alone = (designs["battery_cells"] == 0) & self.spec.stages
        cutoff_mhz = np.where(alone, self.design["cutoff_mhz"], designs["cutoff_mhz"])
        return designs | {"cutoff_mhz": cutoff_mhz}

    def starting_designs(self) -> pd.DataFrame:
        """The baseline, and either store alone, just meeting the peak.

        A random draw never leaves a store out.
        """
        if "diesel_kw" in self.variables:
            rating = self.variables["diesel_kw"]
            ratings_kw = np.geomspace(max(rating.min, 1), max(rating.max, 1), _STARTING_RATINGS)
        else:
            ratings_kw = np.array([self.design["diesel_kw"]])
        hardest = (self.hard_cases or [self])[0].simulator
        cell_kw = hardest.sure_cell_kw
        supercap_kw = self.spec.supercap.cell_kw * self.spec.supercap.efficiency
        peak_kw, rows = 1.02 * hardest.peak_kw, []
        for diesel_kw in ratings_kw:
            rows += [
                (diesel_kw, peak_kw / cell_kw, 0),
                (diesel_kw, max(peak_kw - diesel_kw, 0) / cell_kw, 0),
                (diesel_kw, 0, 2 * peak_kw / supercap_kw),  # twice, since they soon run empty
            ]
        table = pd.DataFrame(rows, columns=["diesel_kw", "battery_cells", "supercap_cells"])
        if self.spec.stages:
            table = pd.concat([pd.DataFrame([self._chosen_rival()[0]]), table.assign(**STAGING)])
        searched = [self.variables[str(name)] for name in table if name in self.variables]
        return pd.DataFrame({v.name: v.snap(table[v.name]) for v in searched}).drop_duplicates()

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        return self.simulator.trace(design, self.duty.missions[self.duty.traced])

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        return plots.plot_trace(simulation, self.duty.traced, self.spec, axes)

    def cautions(self, simulation: Simulation) -> list[str]:
        design, lines = simulation.design, []
        moved = [n for n in STAGING if n in self.design and design[n] != self.design[n]]
        if moved and not self.simulator.is_staged(batch_of(design))[0]:
            lines.append(f"{', '.join(moved)}: no effect, since a design with storage has one set.")
        unmet_kwh = simulation.tables["missions"].set_index("mission").unmet_kwh
        if unmet_kwh.any() and not unmet_kwh[self.duty.traced] > 0:
            lines.append(
                f"the trace is of mission {self.duty.traced}, which is served. To see the demand "
                f"that is not met, set mission.trace={unmet_kwh.idxmax()}."
            )
        return lines

    def input_plots(self) -> dict[str, Any]:
        return {"missions": plots.plot_missions(self.duty)}

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        """The design on each mission, and the sizing rule for its rating and cut-off."""
        cutoffs = (None, design["cutoff_mhz"]) if design["cutoff_mhz"] else (None,)
        sized = pd.DataFrame([self._by_rule(design["diesel_kw"], cutoff) for cutoff in cutoffs])
        shown = ["feasible", "investment_cost", *OBJECTIVES]
        results = self.metrics(sized.dropna())[shown].astype({"feasible": "boolean"})
        rule = sized.astype({"battery_cells": "Int64"}).join(results).fillna({"feasible": False})
        return {"missions": self.by_mission(design), "fewest_cells": rule}

    def battery_use(self, design: dict[str, float]) -> tuple[Battery, Use] | None:
        if not design["battery_cells"]:
            return None
        return self.battery, self.simulator.use(self.operate(batch_of(design)))

    def by_mission(self, design: dict[str, float]) -> pd.DataFrame:
        """Each mission's indicators, and one design's results on one run of it."""
        runs = self.simulator.run(batch_of(design), list(self.duty.missions.values()))
        results = pd.DataFrame({name: values[:, 0] for name, values in runs.items()})
        kept = ["fuel_l", "diesel_h", "starts", "unmet_kwh", "resistor_kwh", "final_soc"]
        return self.duty.indicators.assign(
            runs_per_day=self.duty.runs_per_day,
            **{name: results[name] for name in kept},
            weighted_cycles=results.damage / self.battery.ageing.full_cycle_damage(),
            weighted_microcycles=results.microcycle_damage
            / self.battery.ageing.full_cycle_damage(),
        )

    def describe(self) -> dict[str, dict[str, str]]:
        return self.duty.describe() | {"Battery": self.battery.describe()}
