"""From sizes to a year's totals or its trace, with the year closed on itself."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.inverter import Inverter, OneBus
from hybridopt.components.source.step import Band, CurveFuel
from hybridopt.components.storage.battery import battery_of
from hybridopt.components.supply.outlook import hours_of
from hybridopt.components.supply.step import Grid, Hour, Meter, NoGrid, NoHour, Settings
from hybridopt.engine.records import Records, columns, empty_records, read, records
from hybridopt.inputs.site.site_time import into_year_s
from hybridopt.models.constants import DAY_S, HOUR_S
from hybridopt.models.renewables import rotor_kw_per_m2
from hybridopt.models.tariff import READINGS, TERMS
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.systems.microgrid.connection import connect
from hybridopt.systems.microgrid.generators import OneSet, PublishedFuel, TwoSets
from hybridopt.systems.microgrid.outages import WorstOutages
from hybridopt.systems.microgrid.own import BuiltIn, Now, Own
from hybridopt.systems.microgrid.site import Site
from hybridopt.systems.microgrid.spec import MicrogridSpec
from hybridopt.systems.microgrid.step import (
    Design,
    Flows,
    Microgrid,
    Sample,
    Totals,
    run_batch,
    run_traced,
)
from hybridopt.systems.microgrid.variables import generators_kw, inverter_kw

_LEAD_IN_S = 14 * DAY_S
_MOST_PASSES = 4
_CLOSED_SOC = 1e-6
_NEVER = -1.0
# A charge this close to a threshold has reached it.
_SOC_ROUNDING = 1e-9
# The state at a year's start and at its end, as the first columns of Design and of Totals.
_SOC, _RUNNING = map(Design._fields.index, ("initial_soc", "initial_running"))
_START = [_SOC, _RUNNING]
_END = [Totals._fields.index("final_soc"), Totals._fields.index("final_running")]
_TOTALS = list(columns(empty_records(Totals, 0)))
_BILL = ("bought_kwh", "sold_kwh", *TERMS)
# So many designs' meter readings stay in the processor's cache.
_METERED_AT_ONCE = 256


class Simulator:
    def __init__(self, spec: MicrogridSpec, site: Site) -> None:
        self.spec, self.site, self.battery = spec, site, battery_of(spec.battery, site.battery_c)
        converters, published = spec.converters, spec.model.reading == "published"
        if published and spec.battery.gate is None:
            self.battery = replace(self.battery, gate=0.0)
        battery = self._as_run = self.battery
        if published:  # Eq. 8 multiplies what it gives by its efficiency, where it should divide
            self._as_run = replace(battery, discharge_efficiency=1 / battery.discharge_efficiency)
        self.own = own = spec.ems.own_strategy
        self.model = Microgrid(
            site.step_s / HOUR_S,
            PublishedFuel() if published else CurveFuel(spec.diesel.curve()),
            spec.ems.timer(site.step_s),
            battery.ageing,
            battery.blank_rates,
            # Rounding must not decide for a cycle of exactly either depth.
            battery.gate and battery.gate + _SOC_ROUNDING,
            battery.cell.first_depth - _SOC_ROUNDING,
            OneSet(spec.diesel.min_load),
            Grid() if spec.grid.exists else NoGrid(),
            Own(own.rule(Now), float(site.step_s)) if own else BuiltIn(),
        )
        # What one unit of each size is rated at.
        self.kwp_per_m2 = spec.pv.efficiency
        self.wind_kw_per_m2 = rotor_kw_per_m2(spec.wind.efficiency, spec.wind.rated_m_s)
        self.kwh_per_ah = spec.battery.bus_v / 1000
        # The share of a generator's power that is counted where the demand is.
        self.diesel_efficiency = 1.0 if spec.has_inverter else converters.diesel_efficiency
        self.conditions = Conditions()

        self.connection = connect(spec, site) if spec.grid.exists else None
        self._hour: Hour | NoHour = NoHour()
        if self.connection:
            tariff, out = self.connection.tariff, converters.load_efficiency
            stored = battery.charge_efficiency * battery.discharge_efficiency
            round_trip = converters.diesel_efficiency * stored * out
            series = self.connection.available, site.load_kw, site.pv_yield
            self._hour = hours_of(tariff, *series, out, round_trip)
            self._meter_steps = tariff.meter_steps()
            self._outages = WorstOutages(site.load_kw, site.step_s)
        self._take_samples()

    def _take_samples(self) -> None:
        spec, site = self.spec, self.site
        self.demand_kw = self.peak_kw = site.load_kw / spec.converters.load_efficiency
        if spec.has_inverter:
            self.demand_kw = site.load_kw
            self.peak_kw = site.peak_kw * spec.load.peak_factor + spec.load.surge_kw
        time_s = np.arange(len(site.load_kw)) * site.step_s
        self.samples = records(
            Sample,
            demand_kw=self.demand_kw,
            pv_yield=site.pv_yield,
            wind_yield=site.wind_yield,
            peak_kw=self.peak_kw,
            hour=self._hour,
            time_s=time_s,
            hour_of_day=(into_year_s(site.start) + time_s) % DAY_S / HOUR_S,
            climate=self.battery.climate(),
        )

    def meet(self, conditions: Conditions) -> None:
        """On a copy: a year of other conditions. The controller still expects the usual one."""
        self.conditions, site = conditions, self.site
        self.site = replace(
            site,
            load_kw=site.load_kw * conditions.demand,
            peak_kw=site.peak_kw * conditions.demand,
            pv_yield=site.pv_yield * conditions.renewables,
            wind_yield=site.wind_yield * conditions.renewables,
        )
        if conditions.worn:
            self._as_run = self._as_run.aged()
        self._take_samples()

    def totals(self, designs: Arrays) -> tuple[Arrays, Arrays]:
        """The fields of Totals, over the whole of the site's series, and any grid's yearly bill."""
        table, two = self.designs(designs), self._ratings_kw(designs)[1] > 0
        names = [*_TOTALS, *_BILL * bool(self.connection)]
        values = np.empty((len(two), len(names)))
        for rows, model in ((~two, self.model), (two, self._with_two_sets)):
            if rows.any():
                values[rows] = self._closed(model, table._replace(values=table.values[rows]))
        found = dict(zip(names, np.ascontiguousarray(values.T), strict=True))
        totals = {name: found.pop(name) for name in _TOTALS}
        if self.conditions.engines_out:  # the second set has run as the first
            for name in ("hours", "starts"):
                first, second = f"diesel_{name}", f"second_{name}"
                totals[first], totals[second] = totals[second], totals[first]
        return totals, found

    def flows(self, design: dict[str, float]) -> Arrays:
        batch = batch_of(design)
        table = self.designs(batch)
        model = self._with_two_sets if self._ratings_kw(batch)[1][0] else self.model
        self._closed(model, table)
        flows = empty_records(Flows, len(self.demand_kw))
        run_traced(model, self.samples, read(table, 0), flows)
        return columns(flows)

    def outage_hours(self, designs: Arrays, ready_soc: NDArray) -> NDArray:
        """From the reserve, or from the mean charge while the grid is there if that is lower."""
        assert self.connection
        battery, link = self._store(designs), self._link(designs)
        assert isinstance(link, Inverter)
        mean_soc = ready_soc / max(self.connection.available.sum(), 1)
        spare_soc = np.maximum(np.minimum(designs["reserve_soc"], mean_soc) - battery.min_soc, 0)
        kwh = spare_soc * battery.discharge_kw_per_soc * self.model.step_h * link.out_efficiency
        diesel_kw, more = np.add(*self._ratings_kw(designs)), self.conditions.demand
        is_strong = diesel_kw + link.peak_kw >= self.peak_kw.max() * (1 - 1e-9)
        return is_strong * self._outages.survived_h(kwh / more, diesel_kw / more)

    @property
    def _with_two_sets(self) -> Microgrid:
        return self.model._replace(sets=TwoSets(self.spec.diesel.min_load))

    def _ratings_kw(self, designs: Arrays) -> tuple[NDArray, ...]:
        """Of the two sets that can run. The larger is the first to be out."""
        ratings = generators_kw(designs)
        return (*ratings[self.conditions.engines_out :], 0 * ratings[0], 0 * ratings[0])[:2]

    def _store(self, designs: Arrays) -> Any:
        kwh = designs["battery_ah"] * self.kwh_per_ah
        min_soc: Any = np.where(kwh > 0, 1 - designs["max_dod"], 0.0)
        return self._as_run.store(kwh, self.model.step_h)._replace(min_soc=min_soc)

    def _link(self, designs: Arrays) -> Inverter | OneBus:
        if not self.spec.has_inverter:
            return OneBus()
        out, back = self.spec.converters.load_efficiency, self.spec.converters.diesel_efficiency
        rated_kw: Any = inverter_kw(designs)
        peak_kw = np.minimum(rated_kw, self._store(designs).max_discharge_kw * out)
        return Inverter(rated_kw, peak_kw, out, back, 1 / out, 1 / back)

    def _settings(self, designs: Arrays, min_soc: NDArray) -> Settings:
        if not self.connection:
            return Settings(*[0.0] * len(Settings._fields))
        reserve_soc = np.maximum(designs["reserve_soc"], min_soc)
        limits_kw = (kw * designs["grid_connected"] for kw in self.spec.grid.limits_kw())
        kept_soc = np.maximum(designs["peak_soc"], reserve_soc)
        return Settings._make(
            (*limits_kw, reserve_soc, kept_soc, designs["cheap_soc"], designs["peak_share"])
        )

    def designs(self, designs: Arrays) -> Records:
        spec, converters = self.spec, self.spec.converters
        battery, has_battery = self._store(designs), designs["battery_ah"] > 0
        first, second = (
            spec.diesel.engine(1, kw, self.diesel_efficiency) for kw in self._ratings_kw(designs)
        )
        charges = has_battery & (spec.ems.strategy == "thresholds")
        start_soc: Any = np.where(charges, designs.get("diesel_start_soc", _NEVER), _NEVER)
        stop_soc: Any = np.where(charges, designs.get("diesel_stop_soc", _NEVER), _NEVER)
        return records(
            Design,
            initial_soc=np.maximum(battery.min_soc, (spec.battery.initial_soc or 0) * has_battery),
            initial_running=0.0,
            pv_kw=designs["pv_area_m2"] * self.kwp_per_m2 * converters.pv_efficiency,
            wind_kw=designs["rotor_area_m2"] * self.wind_kw_per_m2 * converters.wind_efficiency,
            engine=first,
            second=second,
            battery=battery,
            band=Band(np.minimum(start_soc, stop_soc) - _SOC_ROUNDING, stop_soc - _SOC_ROUNDING),
            target_soc=stop_soc,
            link=self._link(designs),
            grid=self._settings(designs, battery.min_soc),
            parameters=self.own.record(designs) if self.own else 0.0,
        )

    def _run(self, model: Microgrid, table: Records, designs: NDArray, first: int = 0) -> NDArray:
        """A row of Totals for each design, from the step `first` on, and then any year's _BILL."""
        if self.connection and len(designs) > _METERED_AT_ONCE:
            parts = np.split(designs, range(_METERED_AT_ONCE, len(designs), _METERED_AT_ONCE))
            return np.concatenate([self._run(model, table, part, first) for part in parts])
        samples = self.samples._replace(values=self.samples.values[first:])
        totals, meter = empty_records(Totals, len(designs)), None
        if self.connection:
            shape = self.connection.tariff.registers + 1, len(READINGS), len(designs)
            meter = Meter(self._meter_steps[first:], np.zeros(shape))
        run_batch(model, samples, table._replace(values=designs), totals, meter)
        if first or not (self.connection and meter):
            return totals.values
        bill = self.connection.tariff.yearly(meter.readings[:-1])
        return np.column_stack([totals.values, *(bill[name] for name in _BILL)])

    def _closed(self, model: Microgrid, table: Records) -> NDArray:
        """The rows of a year that ends with the charge that it starts with, or failing that more.

        It sets each design's initial state. A battery forgets its past whenever it is full, empty
        or at the stop threshold, so the year's last days nearly always give the state at its end.
        """
        designs = table.values
        if self.spec.battery.initial_soc is not None:
            return self._run(model, table, designs)
        result = np.empty((len(designs), len(_TOTALS) + len(_BILL) * bool(self.connection)))
        lead_in = max(len(self.demand_kw) - round(_LEAD_IN_S / self.site.step_s), 0)
        trial = designs.copy()
        trial[:, _START] = self._run(model, table, designs, lead_in)[:, _END]
        surplus = np.full(len(designs), np.inf)
        rows = np.arange(len(designs))
        for _ in range(_MOST_PASSES):
            totals = self._run(model, table, trial)
            gained = totals[:, _END[0]] - trial[:, _SOC]
            better = (gained > -_CLOSED_SOC) & (gained < surplus[rows])
            kept = rows[better]
            surplus[kept], result[kept] = gained[better], totals[better]
            designs[kept] = trial[better]
            unclosed = np.abs(gained) >= _CLOSED_SOC
            if not unclosed.any():
                return result
            rows, trial = rows[unclosed], trial[unclosed]
            trial[:, _START] = totals[unclosed][:, _END]
        rows = np.flatnonzero(np.isinf(surplus))  # these still start empty, and so owe nothing
        if len(rows):
            result[rows] = self._run(model, table, designs[rows])
        return result
