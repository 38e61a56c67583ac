"""From one trip to days and years, and to the ledger: Eqs. 7 to 12 and 16 of Olmos et al."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hybridopt.components.ledger import Ledger, Line, Purchase, Yearly
from hybridopt.components.source.diesel import EngineYear
from hybridopt.components.source.fuel_cell import StackYear
from hybridopt.components.storage.battery import Battery
from hybridopt.components.storage.use import Use, use_of
from hybridopt.components.supply.service import ServiceTariff
from hybridopt.inputs.rail.missions import Mission
from hybridopt.models.fuel_cell import KG_PER_LITRE
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.multiple_unit.spec import MultipleUnitSpec
from hybridopt.systems.multiple_unit.step import Design, Trip
from hybridopt.systems.multiple_unit.strategies.optimal import Economy
from hybridopt.systems.multiple_unit.variables import FUEL_CELLS, Sizes, extras_of

COST_TERMS = {
    "train": "Train",
    "maintenance": "Maintenance",
    "gensets": "Gensets",
    "battery": "Battery",
    "replacements": "Replacements",
    "fuel": "Fuel",
    "electricity": "Electricity",
    "salvage": "Salvage",
}


class Accounts:
    """Scales one trip to days and years, and prices it."""

    def __init__(
        self, spec: MultipleUnitSpec, mission: Mission, battery: Battery, tariff: ServiceTariff
    ) -> None:
        self.spec, self.battery, self.tariff = spec, battery, tariff
        self.battery_per_kwh = spec.costs.battery_price(battery.chemistry)
        self.service_h = spec.mission.service_h(mission)
        self.has_extras, self.has_stacks = bool(extras_of(spec)), spec.has(FUEL_CELLS)
        self.terms = COST_TERMS | ({"infrastructure": "Infrastructure"} if self.has_extras else {})
        if self.has_stacks:
            self.terms |= {"fuel_cells": "Fuel cells and tank", "hydrogen": "Hydrogen"}
        self.trips_per_day = self.service_h * 3600 / mission.duration_s
        self.trips_per_year = self.trips_per_day * spec.mission.days_per_year
        vehicle = spec.vehicle
        self.meter_per_bus = 1 / (vehicle.converter_efficiency * vehicle.catenary_efficiency)

    def ledger(self, sizes: Sizes, trip: Mapping[str, Any], life_years: Any = None) -> Ledger:
        """The ledger, from the fields of a new battery's `Trip`. The gensets share the hours."""
        costs, genset, trips = self.spec.costs, self.spec.genset, self.trips_per_year
        gensets, each_kw, battery_kwh = sizes[:3]
        extras, trip = self._extra_lines(sizes, trip), self._of_gensets(sizes, trip)
        if life_years is None:
            life_years = self.battery.years_of(battery_kwh, self.use(trip))
        each = trips / np.maximum(gensets, 1)
        year = EngineYear(trips * trip["fuel_l"], each * trip["set_hours"], each * trip["starts"])
        lines = [
            Purchase("train", "Train", 1, "unit", costs.train),
            Yearly("maintenance", costs.maintenance_per_year),
            *costs.diesel_lines("gensets", genset, gensets, each_kw, year),
            *self.battery.lines("battery", costs, battery_kwh, life_years),
            *self.tariff.lines(
                costs, trips * trip["catenary_kwh"] * self.meter_per_bus, "electricity"
            ),
        ]
        return Ledger(costs, lines + extras)

    def _of_gensets(self, sizes: Sizes, trip: Mapping[str, Any]) -> Mapping[str, Any]:
        """`trip` with no genset use for fuel cell designs, whose stacks fill the same fields."""
        if not self.has_stacks:
            return trip
        names = ("fuel_l", "set_hours", "starts")
        return {**trip, **{name: trip[name] * (sizes.fuel_cells == 0) for name in names}}

    def stack_year(self, sizes: Sizes, trip: Mapping[str, Any]) -> StackYear:
        trips = self.trips_per_year * (sizes.fuel_cells > 0)
        hours = trips * trip["set_hours"] / np.maximum(sizes.fuel_cells, 1)
        return StackYear(trips * trip["fuel_l"] * KG_PER_LITRE, hours, trips * trip["stack_loss"])

    def _extra_lines(self, sizes: Sizes, trip: Mapping[str, Any]) -> list[Line]:
        if not self.has_extras:
            return []
        spec, costs = self.spec, self.spec.costs
        chargers_kw = dict(zip(spec.supply.chargers, sizes.chargers_kw, strict=False))
        lines = costs.supply_lines(chargers_kw, sizes.wire_km, sizes.depot_kw)
        if not self.has_stacks:
            return lines
        bought, year = (sizes.fuel_cells, sizes.tank_kg), self.stack_year(sizes, trip)
        return costs.hydrogen_lines(spec.fuel_cell, *bought, year, costs.fleet) + lines

    def metrics(self, sizes: Sizes, trip: Mapping[str, Any]) -> Arrays:
        life_years, trips = (
            self.battery.years_of(sizes.battery_kwh, self.use(trip)),
            self.trips_per_day,
        )
        money = self.ledger(sizes, trip, life_years).present_values(self.terms)
        trip = self._of_gensets(sizes, trip)
        return money | {
            "battery_life_years": life_years,
            "replacements": self.spec.costs.discounting().replacements(life_years),
            "fuel_l_per_day": trip["fuel_l"] * trips,
            "electricity_kwh_per_day": trip["catenary_kwh"] * self.meter_per_bus * trips,
            "genset_hours_per_day": trip["set_hours"] * trips,
            "genset_starts_per_day": trip["starts"] * trips,
        }

    def economy(self, for_stacks: bool = False) -> Economy:
        """The same prices, in the form that `dp-cost` takes."""
        costs = self.spec.costs
        per_l = costs.hydrogen_per_kg * KG_PER_LITRE if for_stacks else costs.fuel_per_l
        l_per_kwh = self.tariff.mean_per_kwh(costs) * self.meter_per_bus / per_l
        wear_l, cost = partial(self._trip_wear_l, per_l), partial(self._life_cycle_cost, for_stacks)
        return Economy(l_per_kwh, wear_l, cost)

    def use(self, trip: Mapping[str, Any]) -> Use:
        """The battery's year. Out of service, it keeps the charge with which a trip ends."""
        hours = self.service_h / self.trips_per_day
        return use_of(trip, self.trips_per_year, hours, trip["final_soc"])

    def _battery_kwh(self, design: Design) -> float:
        return 1000 * design.bank.kw_per_cell_w / self.battery.health * self.battery.cell.energy_kwh

    def _life_cycle_cost(self, for_stacks: bool, design: Design, trip: Trip) -> float:
        """For `dp-cost`: the cost of one trip's way of running, with the night's recharge."""
        each_kw, count = design.engine.rated_kw * design.sets.share_each, design.sets.installed
        kwh = self._battery_kwh(design)
        sizes = Sizes(0.0, 0.0, kwh, count) if for_stacks else Sizes(count, each_kw, kwh)
        if design.arrival_soc < design.initial_soc:
            night_kwh = kwh * self.battery.health * max(design.initial_soc - trip.final_soc, 0.0)
            trip = trip._replace(catenary_kwh=trip.catenary_kwh + night_kwh)
        return self.metrics(sizes, trip._asdict())["life_cycle_cost"].item()

    def _trip_wear_l(self, per_l: float, design: Design, trip: Trip) -> float:
        """What a trip's wear costs at the margin: 100 times the yearly cost of 1 % more of it."""
        kwh = self._battery_kwh(design)
        life_years = self.battery.years_of(
            kwh, self.use(trip._asdict()).busier(np.array([1, 1.01]))
        )
        yearly = kwh * self.battery_per_kwh / life_years
        per_trip = (yearly[1] - yearly[0]) / 0.01 / self.trips_per_year
        return float(per_trip / per_l)
