"""The locomotive's constraints and metrics."""

from hybridopt.problem import common_metrics
from hybridopt.problem.definitions import Constraint, Metric
from hybridopt.systems.locomotive.costs import COST_TERMS
from hybridopt.systems.locomotive.simulate import Simulator

# Each constraint, under the name of its violation in what `operate` returns.
CONSTRAINTS = {
    "unmet_at_limit_kwh": Constraint(
        "power",
        "kWh",
        label="Demand not met at the sources' power limits, or while the diesel must rest",
        scale=10,
    ),
    "unmet_when_empty_kwh": Constraint(
        "stored_energy", "kWh", label="Demand not met because the battery is empty", scale=10
    ),
    "unrestored_kwh": Constraint(
        "recharge", "kWh/day", label="Charge that the diesel cannot restore off duty", scale=10
    ),
}
OBJECTIVES = ("life_cycle_cost", "volume_m3", "battery_life_years", "fuel_l_per_day")
# The metrics that need no simulation.
OF_SIZES_ALONE = {
    *("investment_cost", "cost_diesel", "cost_battery", "cost_supercap"),
    *("volume_m3", "mass_t", "battery_kwh", "peak_margin_kw"),
}


def metrics_of(simulator: Simulator) -> list[Metric]:
    spec, currency = simulator.spec, simulator.spec.costs.currency
    total, *terms = common_metrics.life_cycle_cost(currency, COST_TERMS)
    return [
        common_metrics.investment(currency),
        total,
        common_metrics.VOLUME,
        common_metrics.battery_life(simulator.battery.ageing.calendar_years),
        common_metrics.FUEL_PER_DAY,
        Metric("life_cycle_saving", currency, maximise=True, label="Saving on the baseline"),
        common_metrics.CO2,
        common_metrics.MASS,
        common_metrics.REPLACEMENTS,
        Metric(
            "supercap_life_years",
            "years",
            maximise=True,
            label="Supercapacitor life",
            when_missing=spec.supercap.calendar_years,
            role="life",
        ),
        common_metrics.BATTERY_ENERGY,
        Metric("peak_margin_kw", "kW", maximise=True, label="Margin over the peak, diesel at rest"),
        Metric("diesel_starts_per_day", "1/day", label="Diesel starts"),
        Metric("diesel_hours_per_day", "h/day", label="Diesel running time"),
        Metric("auxiliary_hours_per_day", "h/day", label="Auxiliary set's running time"),
        Metric("waiting_min_per_day", "min/day", label="Time lost to starts"),
        Metric("resistor_kwh_per_day", "kWh/day", label="Energy lost in the resistor"),
        Metric("weighted_cycles_per_year", "1/year", label="Weighted cycles of a cell"),
        Metric("weighted_microcycles_per_year", "1/year", label="Weighted microcycles of a cell"),
        *terms,
    ]
