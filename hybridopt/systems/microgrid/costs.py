"""A microgrid's life-cycle cost: each part bought, replaced when worn, and sold at the end."""

import numpy as np
from numpy.typing import NDArray

from hybridopt.problem.common_metrics import cost_columns
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.microgrid.spec import MicrogridCosts

COST_TERMS = {
    "investment": "Investment",
    "replacements": "Replacements",
    "maintenance": "Maintenance",
    "fuel": "Fuel",
    "salvage": "Salvage",
}


def present_costs(
    costs: MicrogridCosts,
    battery_per_kwh: float,
    diesel_kw: NDArray,
    diesel_life_h: float,
    metrics: Arrays,
) -> Arrays:
    """`life_cycle_cost` and its terms, from a year's `metrics`. Salvage is negative."""
    money = costs.discounting()
    hours = metrics["diesel_hours_per_year"]
    with np.errstate(divide="ignore"):
        diesel_life_years = diesel_life_h / hours
    parts = (
        (metrics["pv_kwp"] * costs.pv_per_kw, costs.pv_life_years),
        (metrics["wind_rated_kw"] * costs.wind_per_kw, costs.wind_life_years),
        (metrics["battery_kwh"] * battery_per_kwh, metrics["battery_life_years"]),
        (diesel_kw * costs.diesel_per_kw, diesel_life_years),
    )
    upkeep = (
        metrics["pv_kwp"] * costs.pv_upkeep_per_kw_year
        + metrics["wind_rated_kw"] * costs.wind_upkeep_per_kw_year
        + metrics["battery_kwh"] * costs.battery_upkeep_per_kwh_year
        + diesel_kw * hours * costs.diesel_upkeep_per_kw_h
        + metrics["diesel_starts_per_year"] * costs.diesel_per_start
    )
    return cost_columns(
        investment=sum(price for price, _ in parts),
        replacements=sum(price * money.replacement_factor(life) for price, life in parts),
        maintenance=upkeep * money.annuity(),
        fuel=metrics["fuel_l_per_year"] * costs.fuel_per_l * money.annuity(),
        salvage=0.0 - sum(price * money.salvage_factor(life) for price, life in parts),
    )
