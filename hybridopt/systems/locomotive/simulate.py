"""Designs on missions: the step's inputs from the problem's keys, and its results in fuel."""

import copy
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.source.step import Band, CurveFuel
from hybridopt.components.storage.battery import Battery, battery_of
from hybridopt.components.storage.kind import Storage
from hybridopt.components.storage.step import Bank, bank_kw
from hybridopt.components.storage.use import TOTALS, Use, use_of
from hybridopt.engine.records import Records, columns, empty_records, read, reciprocal, records
from hybridopt.inputs.rail.missions import Mission
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.systems.locomotive.batch import run_batch
from hybridopt.systems.locomotive.coasting import SurePower
from hybridopt.systems.locomotive.missions import MissionSet
from hybridopt.systems.locomotive.spec import LocomotiveSpec
from hybridopt.systems.locomotive.staging import SUMS, Plant, Rules, run_staged
from hybridopt.systems.locomotive.step import (
    Design,
    Filter,
    Flows,
    Outcome,
    Powertrain,
    Sample,
    run_traced,
)

# What `Simulator.run` returns that adds up over the missions of a day.
_DAILY = (
    *("fuel_l", "diesel_h", "auxiliary_h", "starts", "waiting_h", "resistor_kwh", "missing_kwh"),
    *("supercap_used_soc", "microcycle_damage", *TOTALS),
)
UNMET = ("unmet_at_limit_kwh", "unmet_when_empty_kwh")
# The variables of a design without storage, with their defaults.
STAGING = {"gensets": 1.0, "auxiliary_kw": 0.0, "idle_stop_s": 300.0}
# A start lasts a whole number of these, so that its sums are exact however steps are grouped.
_PARTS_OF_A_STEP = 2**27


class Simulator:
    """A problem's components and missions, ready for any batch of designs."""

    def __init__(self, spec: LocomotiveSpec, duty: MissionSet) -> None:
        self.spec, self.duty, self.conditions = spec, duty, Conditions()
        self.fit(battery_of(spec.battery), spec.supercap.storage())

    def fit(self, battery: Battery, supercap: Storage) -> None:
        self.battery, self.supercap, self.sure_power = battery, supercap, _sure_power(battery)
        # What one cell can give to the bus down to its lowest charge.
        self.sure_cell_kw = battery.cell_kw(battery.min_soc)

    def under(self, conditions: Conditions) -> Self:
        stressed = copy.copy(self)
        stressed.conditions = conditions
        if conditions.worn:
            stressed.fit(self.battery.aged(), self.supercap.aged())
        return stressed

    def on(self, duty: MissionSet) -> Self:
        moved = copy.copy(self)
        moved.duty = duty
        return moved

    @property
    def peak_kw(self) -> float:
        return self.duty.peak_kw * self.conditions.demand

    def demand_kw(self, mission: Mission) -> NDArray:
        power_kw, factor = np.asarray(mission.power_kw, float), self.conditions.demand
        return power_kw if factor == 1 else np.where(power_kw > 0, factor * power_kw, power_kw)

    def is_staged(self, designs: Arrays) -> NDArray:
        """Which designs staging.py runs. The others are hybrids, with one set."""
        bare = (designs["battery_cells"] == 0) & (designs["supercap_cells"] == 0)
        return bare & (self.spec.stages or "gensets" in designs)

    def plant(self, designs: Arrays) -> Arrays:
        """The `STAGING` variables as they apply."""
        staged = self.is_staged(designs)
        return {name: np.where(staged, designs.get(name, x), x) for name, x in STAGING.items()}

    def battery_kwh(self, designs: Arrays) -> NDArray:
        return designs["battery_cells"] * self.battery.cell.energy_kwh

    def use(self, day: Arrays) -> Use:
        """The battery's year, from what `operate` returns."""
        keys = self.spec.mission
        return use_of(day, keys.days_per_year, keys.hours_per_day, self.spec.initial_soc)

    def supercap_kwh(self, designs: Arrays) -> NDArray:
        return designs["supercap_cells"] * self.spec.supercap.cell_wh / 1000

    def operate(self, designs: Arrays) -> Arrays:
        """A mean day's totals, the energy unmet over the whole set, and where most of it is."""
        runs = self.run(designs, list(self.duty.missions.values()))
        daily = np.stack([runs[name] for name in _DAILY], axis=1)
        # Added one by one, since NumPy's sum would add a batch of one in another order.
        totals = sum(self.duty.runs_per_day[:, None, None] * daily, np.zeros(daily.shape[1:]))
        day = dict(zip(_DAILY, totals, strict=True))
        day |= {name: np.add.accumulate(runs[name])[-1] for name in UNMET}
        spare_h = 24 - self.spec.mission.hours_per_day
        day["unrestored_kwh"] = day["missing_kwh"] - spare_h * self._recharge_kw(designs)
        for name in ("fuel_l", "diesel_h"):  # a surplus of charge cannot make diesel
            day[name] = np.maximum(day[name], 0.0)
        # Staged sets are never made to rest, so it is they that have the margin.
        sets_kw = self._working_sets(designs) * designs["diesel_kw"] * self.is_staged(designs)
        sure_kw = sets_kw + designs["battery_cells"] * self.sure_cell_kw
        worst = runs["unmet_kwh"].argmax(axis=0).astype(float)
        return day | {"peak_margin_kw": sure_kw - self.peak_kw, "worst_mission": worst}

    def run(self, designs: Arrays, missions: Sequence[Mission]) -> Arrays:
        """The fields of `Outcome` and the fuel, with a row for each mission and a column for each
        design. Hours are those of each set.
        """
        staged, steps_s = self.is_staged(designs), np.array([m.step_s for m in missions])
        names = {*Outcome._fields, *_DAILY, "unmet_kwh"}
        result = {name: np.zeros((len(missions), len(staged))) for name in names}
        for rows, run in ((staged, self._run_staged), (~staged, self._run_hybrids)):
            some = {name: values[rows] for name, values in designs.items()}
            for step_s in np.unique(steps_s) if rows.any() else ():
                part = run(some, [mission for mission in missions if mission.step_s == step_s])
                cells = np.ix_(steps_s == step_s, rows)
                for name in names & part.keys():
                    result[name][cells] = part[name]
        return result

    def _run_hybrids(self, designs: Arrays, missions: Sequence[Mission]) -> Arrays:
        """The diesel afterwards restores the charge that is missing, as fast as the battery takes
        it. Its fuel and hours are included, and a surplus is credited at the same rate.
        """
        model, rows = self.inputs(designs, missions[0].step_s)
        edges = np.cumsum([0, *(len(mission.power_kw) for mission in missions)])
        outcomes = empty_records(Outcome, len(missions) * len(rows.values))
        run_batch(model, self.sure_power, self._samples(missions), edges, rows, outcomes)
        result = {name: x.reshape(len(missions), -1) for name, x in columns(outcomes).items()}
        missing_kwh = self._missing_kwh(designs, result) + result["waiting_kwh"]
        rated_kw, recharge_kw = designs["diesel_kw"], self._recharge_kw(designs)
        recharge_h = missing_kwh * reciprocal(recharge_kw)
        diesel = self.spec.diesel
        engine = diesel.engine(1, rated_kw)
        rated_l_per_h, recharge_l_per_h = (
            diesel.burn_l_per_h(engine, kw) for kw in (rated_kw, recharge_kw)
        )
        return result | {
            "fuel_l": result["diesel_h"] * rated_l_per_h + recharge_h * recharge_l_per_h,
            "diesel_h": result["diesel_h"] + recharge_h,
            "missing_kwh": missing_kwh,
            "unmet_kwh": sum(result[name] for name in UNMET),
        }

    def _run_staged(self, designs: Arrays, missions: Sequence[Mission]) -> Arrays:
        (rules, plants), braking_kwh = self._staged_inputs(designs), []
        sums = np.zeros((len(missions), len(plants.values), 1, len(SUMS)))
        for mission, own_sums in zip(missions, sums, strict=True):
            demand_kw = self.demand_kw(mission)
            ends = np.append(np.flatnonzero(demand_kw[1:] != demand_kw[:-1]) + 1, len(demand_kw))
            run_staged(rules, ends * float(mission.step_s), demand_kw[ends - 1], plants, own_sums)
            braking_kwh.append([np.maximum(-demand_kw, 0.0).sum() * mission.step_s / 3600])
        result = {name: sums[:, :, 0, index] for index, name in enumerate(SUMS)}
        return result | {
            "diesel_h": result["diesel_h"] / self.plant(designs)["gensets"],
            "unmet_at_limit_kwh": result["unmet_kwh"],
            "resistor_kwh": np.array(braking_kwh),
        }

    def _staged_inputs(self, designs: Arrays) -> tuple[Rules, Records]:
        diesel, plant = self.spec.diesel, self.plant(designs)
        plants = records(
            Plant,
            sets=self._working_sets(designs),
            main=diesel.engine(1, designs["diesel_kw"]),
            auxiliary=diesel.engine(1, plant["auxiliary_kw"]),
            idle_stop_s=plant["idle_stop_s"],
        )
        return Rules(CurveFuel(diesel.curve()), diesel.start_s, self.spec.ems.min_on_s), plants

    def _working_sets(self, designs: Arrays) -> NDArray:
        sets = self.plant(designs)["gensets"] * (designs["diesel_kw"] > 0)
        return np.maximum(sets - self.conditions.engines_out, 0.0)

    def trace(self, design: dict[str, float], mission: Mission) -> pd.DataFrame:
        batch, demand_kw = batch_of(design), self.demand_kw(mission)
        flows = empty_records(Flows, len(demand_kw))
        if self.is_staged(batch)[0]:
            flows.values[:] = 0.0
            own = self._staged_flows(batch, demand_kw, mission.step_s)
        else:
            model, designs = self.inputs(batch, mission.step_s)
            run_traced(model, self._samples([mission]), read(designs, 0), flows)
            own = {}
        head = {"time_s": mission.time_s, "demand_kw": demand_kw}
        return pd.DataFrame(head | columns(flows) | own)

    def _staged_flows(self, batch: Arrays, demand_kw: NDArray, step_s: float) -> Arrays:
        ends_s = step_s * np.arange(1.0, len(demand_kw) + 1)
        (rules, plants), sums = self._staged_inputs(batch), np.zeros((1, len(ends_s), len(SUMS)))
        run_staged(rules, ends_s, demand_kw.copy(), plants, sums)  # a read-only one is another type
        means = dict(zip(SUMS, sums[0].T * 3600 / step_s, strict=True))
        return {
            **{f"{name}_kw": means[f"{name}_kwh"] for name in ("diesel", "waiting", "unmet")},
            "resistor_kw": np.maximum(-demand_kw, 0.0),
            "sets_running": means["diesel_h"],
        }

    def _samples(self, missions: Sequence[Mission]) -> Records:
        """The missions, one after another."""
        demand_kw = np.concatenate([self.demand_kw(mission) for mission in missions])
        return Records(Sample(0.0), demand_kw.reshape(-1, 1))

    def inputs(self, designs: Arrays, step_s: float) -> tuple[Powertrain, Records]:
        """The model and the designs, as the kernels take them."""
        spec, step_h = self.spec, step_s / 3600
        model = Powertrain(
            step_h,
            self.battery.pack(step_h),
            spec.initial_soc,
            self.battery.blank_rates,
            spec.supercap.rest_soc,
            self.supercap.current_limited or None,
            Band(spec.ems.start_soc, spec.stop_soc),
            spec.ems.timer(step_s),
            round(spec.diesel.start_s / step_s * _PARTS_OF_A_STEP) / _PARTS_OF_A_STEP,
            float(math.ceil(spec.ems.min_off_s / step_s - 1e-9) * self.conditions.resting_engine),
        )
        supercap_kwh, efficiency = self.supercap_kwh(designs), spec.supercap.efficiency
        filter_s = time_constant_s(designs["cutoff_mhz"])
        high_pass: tuple[Any, ...] = (
            supercap_kwh * self.supercap.health * 3600 / filter_s,
            _mean_decay(step_s / (filter_s * efficiency)),
            _mean_decay(step_s * efficiency / filter_s),
        )
        rows = records(
            Design,
            engine=spec.diesel.engine(self._working_sets(designs), designs["diesel_kw"]),
            bank=self.battery.bank(designs["battery_cells"]),
            supercap=self.supercap.store(supercap_kwh, step_h),
            high_pass=Filter(*high_pass),
        )
        return model, rows

    def _missing_kwh(self, designs: Arrays, result: Arrays) -> NDArray:
        """The energy from the bus that brings both stores back to where they started."""
        share = self.battery.charging_share(result["final_soc"], self.spec.initial_soc)
        supercap_soc = self.spec.supercap.rest_soc - result["final_supercap_soc"]
        supercap_soc *= self.supercap.health
        supercap_kwh = self.supercap_kwh(designs) * supercap_soc / self.supercap.charge_efficiency
        return self.battery_kwh(designs) * share + supercap_kwh

    def _recharge_kw(self, designs: Arrays) -> NDArray:
        battery = self.battery
        battery_c = battery.max_charge_c * battery.health / battery.charge_efficiency
        accepted_kw = np.where(
            designs["battery_cells"] > 0,
            self.battery_kwh(designs) * battery_c,
            self.supercap_kwh(designs) * self.supercap.max_charge_c,
        )
        return np.minimum(self._working_sets(designs) * designs["diesel_kw"], accepted_kw)


def _sure_power(battery: Battery) -> SurePower:
    """Power at a fixed current is straight between the points of the cell's curves."""
    pack, cells = battery.pack(1.0), np.full(1, 1000 / battery.health)  # a kW for each watt
    bank = Bank._make(float(np.squeeze(field)) for field in battery.bank(cells))
    into_w, out_w = [], []
    for soc in {pack.min_soc, pack.max_soc, *battery.cell.soc}:
        if pack.min_soc <= soc <= pack.max_soc:
            ocv_v, ohm = pack.terminals.source_at(soc)
            ohm *= bank.resistance_factor
            into_w.append(bank_kw(pack, bank, ocv_v, ohm, -pack.max_charge_a))
            out_w.append(bank_kw(pack, bank, ocv_v, ohm, bank.max_discharge_a))
    clear_of_rounding = 1 - 1e-9
    return SurePower(clear_of_rounding * max(into_w), clear_of_rounding * min(out_w))


def time_constant_s(cutoff_mhz: NDArray | float) -> NDArray:
    """A cut-off of 0 passes everything, as does a time constant of millennia."""
    return 1000 / (2 * math.pi * np.maximum(cutoff_mhz, 1e-12))


def _mean_decay(time_constants: NDArray | float) -> NDArray:
    """The mean of exp(-t) from 0 to `time_constants`."""
    return -np.expm1(-time_constants) / time_constants
