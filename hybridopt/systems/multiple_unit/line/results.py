"""The metrics and constraints that a whole line adds. A problem has only those that it can use."""

from typing import Any

import numpy as np
import pandas as pd

from hybridopt.inputs.rail.missions import Mission
from hybridopt.models.fuel_cell import KG_PER_LITRE
from hybridopt.problem.definitions import Arrays, Constraint, Metric
from hybridopt.problem.stress import first_unmet
from hybridopt.systems.multiple_unit.costs import Accounts
from hybridopt.systems.multiple_unit.spec import MultipleUnitSpec
from hybridopt.systems.multiple_unit.variables import DEPOT_KW, FUEL_CELLS, Sizes, extras_of

_LOWEST = Metric(
    "lowest_soc", maximise=True, label="Lowest charge of the worn battery", when_missing=1.0
)
_DEPOT = Metric("depot_kwh_per_day", "kWh/day", label="Of the electricity, from the depot")
_AXLE = Metric("axle_load_t", "t", label="Axle load")
_HYDROGEN = Metric("hydrogen_kg_per_day", "kg/day", label="Hydrogen", role="fuel")


def is_line(spec: MultipleUnitSpec, trip: Mission) -> bool:
    """Whether a problem needs the line's simulator."""
    supply, tests = spec.supply, spec.margins.tests.values()
    return bool(
        supply.moving_kw is not None
        or (supply.standstill_kw is not None and trip.speed_kmh is not None)
        or (spec.vehicle.fitted_t is not None and trip.kw_per_t is not None)
        or spec.mission.trips_per_day
        or spec.margins.missed_charge
        or any(test.missed_charge for test in tests)
        or extras_of(spec)
    )


def metrics_of(spec: MultipleUnitSpec, trip: Mission) -> list[Metric]:
    life = Metric("stack_life_years", "years", maximise=True, label="Stack life", when_missing=1e3)
    return (
        [_HYDROGEN, life] * spec.has(FUEL_CELLS)
        + [_DEPOT] * spec.has(DEPOT_KW)
        + [_LOWEST] * is_line(spec, trip)
        + [_AXLE] * spec.vehicle.limits_axles
    )


def constraints_of(spec: MultipleUnitSpec) -> list[Constraint]:
    of_stacks = [
        Constraint("tank", "kg", label="Hydrogen that the tank lacks for a day", scale=10),
        Constraint("one_source", label="Gensets beside fuel cells"),
    ]
    axle = Constraint("axle_load", "t", label="Axle load above the line's limit")
    return of_stacks * spec.has(FUEL_CELLS) + [axle] * spec.vehicle.limits_axles


def appraised(
    accounts: Accounts, trip: Mission, sizes: Sizes, mass_t: Any, operation: Arrays
) -> Arrays:
    """The values of these metrics and constraints, with engines and storage of `mass_t`."""
    spec, trips, found = accounts.spec, accounts.trips_per_day, {}
    vehicle: Any = spec.vehicle
    if vehicle.limits_axles:
        found[_AXLE.name] = (vehicle.mass_t - (vehicle.fitted_t or 0) + mass_t) / vehicle.axles
        found["axle_load"] = found[_AXLE.name] - vehicle.max_axle_t - 1e-9
    if is_line(spec, trip):
        found[_LOWEST.name] = np.where(sizes.battery_kwh > 0, operation["aged_lowest_soc"], np.nan)
        found[_DEPOT.name] = operation["depot_kwh"] * accounts.meter_per_bus * trips
    if accounts.has_stacks:
        keys, has_any = spec.fuel_cell, sizes.fuel_cells > 0
        life_years = keys.life_years(accounts.stack_year(sizes, operation))
        kg_per_l = has_any * trips * KG_PER_LITRE
        found[_HYDROGEN.name] = operation["fuel_l"] * kg_per_l
        found["stack_life_years"] = np.where(np.isfinite(life_years), life_years, np.nan)
        found["tank"] = operation["most_fuel_l"] * kg_per_l - sizes.tank_kg * keys.tank_usable
        found["one_source"] = np.minimum(sizes.gensets, sizes.fuel_cells)
    return found


def low_point(trace: pd.DataFrame, design: dict[str, float]) -> dict[str, float]:
    """The lowest charge in a trace, and the kilometre at which the demand is first not met."""
    unmet = first_unmet(trace) if "position_m" in trace else None
    return {
        "lowest_soc": trace["soc"].min() if design["modules"] else np.nan,
        "stops_at_km": trace["position_m"].iloc[unmet[0]] / 1000 if unmet else np.nan,
    }
