"""What a design costs, what it saves and when it pays back."""

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.constants import DAYS_PER_YEAR
from hybridopt.problem import common_metrics
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.wayside.spec import WaysideSpec
from hybridopt.systems.wayside.technologies import technologies

COST_TERMS = {
    "investment": "Investment",
    "replacements": "Replacements, less what is left at the end",
    "maintenance": "Maintenance",
    "energy": "Energy",
    "demand": "Demand charge",
}
# A payback that would take longer than this never comes.
NEVER_DAYS = 200 * DAYS_PER_YEAR


def payback_days(investment: NDArray, net_per_year: NDArray) -> NDArray:
    pays = (investment > 0) & (net_per_year * NEVER_DAYS > investment * DAYS_PER_YEAR)
    return DAYS_PER_YEAR * investment / np.where(pays, net_per_year, np.nan)


class Ledger:
    """`without` is the operation of the line with no storage."""

    def __init__(self, spec: WaysideSpec, without: Arrays) -> None:
        self.spec, self.kinds, self.without = spec, technologies(spec), without

    def metrics(self, designs: Arrays, operation: Arrays) -> Arrays:
        spec, costs, sets = self.spec, self.spec.costs, operation["sets"]
        discounting = costs.discounting()
        investment = costs.per_site * operation["sites"]
        replacements = wear_per_year = volume_m3 = rated_kw = np.zeros(len(sets))
        lives = {}
        for name, kind in self.kinds.items():
            kwh, kw = sets * designs[f"{name}_kwh"], sets * designs[f"{name}_kw"]
            life = self._life_years(name, operation)
            lives[name] = np.where(kwh > 0, life, np.nan)
            cells = kwh * kind.per_kwh  # the part that wears out
            investment = investment + cells + kw * kind.per_kw
            renewed = discounting.replacement_factor(life) - discounting.salvage_factor(life)
            replacements = replacements + cells * renewed
            wear_per_year = wear_per_year + cells / life
            volume_m3 = volume_m3 + kwh / kind.kwh_per_m3 + kw / spec.storage.converter_kw_per_m3
            rated_kw = rated_kw + kw

        standby_kw = spec.storage.standby_fraction * rated_kw
        kwh, peak_kw = self._bought(operation, standby_kw)
        kwh_without, peak_kw_without = self._bought(self.without, 0.0)
        # Traction that is cut saves nothing: the train makes up for it later.
        owed_kwh, owed_without = (
            kwh + operation["unmet_kwh"],
            kwh_without + self.without["unmet_kwh"],
        )
        per_daily_kwh = costs.days_per_year * costs.electricity_per_kwh
        per_peak_kw = 12 * costs.demand_per_kw_month
        maintenance = costs.maintenance_fraction * investment
        saved = (owed_without - owed_kwh) * per_daily_kwh + (
            peak_kw_without - peak_kw
        ) * per_peak_kw
        net = saved - wear_per_year - maintenance
        annuity = discounting.annuity()
        return {
            "investment_cost": investment,
            **common_metrics.cost_columns(
                investment=investment,
                replacements=replacements,
                maintenance=annuity * maintenance,
                energy=annuity * per_daily_kwh * owed_kwh,
                demand=annuity * per_peak_kw * peak_kw,
            ),
            "volume_m3": volume_m3,
            "energy_kwh_per_day": kwh,
            "saved_kwh_per_day": owed_without - owed_kwh,
            "peak_demand_kw": peak_kw,
            "net_saving_per_year": net,
            "payback_days": payback_days(investment, net),
            "battery_life_years": lives["battery"],
            "replacements": discounting.replacements(lives["battery"]),
        }

    def _bought(self, operation: Arrays, standby_kw: NDArray | float) -> tuple[NDArray, NDArray]:
        """A day's energy, with the charge that storage failed to restore, and the billed peak."""
        by_line = self.spec.costs.demand_meter == "line"
        return (
            operation["substation_kwh"] + operation["shortfall_kwh"] + 24 * standby_kw,
            operation["line_peak_kw" if by_line else "substation_peaks_kw"] + standby_kw,
        )

    def _life_years(self, name: str, operation: Arrays) -> NDArray:
        days, cycles = self.spec.costs.days_per_year, operation[f"{name}_cycles"]
        if name == "battery":
            damage = operation["battery_damage"]
        else:
            damage = cycles / getattr(self.spec, name).cycles
        return self.kinds[name].ageing.life_years(days * cycles, days * damage)
