"""Electricity bought through a meter: a catenary's, or a line's substations'."""

from dataclasses import replace
from typing import Any

from pydantic import Field

from hybridopt.components.ledger import Yearly
from hybridopt.inputs.schema import NonNegative, Section
from hybridopt.models.tariff import Rates, Tiers


class TariffKeys(Section):
    """The part of `[costs]` that prices a supply."""

    electricity_per_kwh: NonNegative = Field(
        0.06, description="Price at the meter. Default: Olmos et al."
    )
    electricity_co2_kg_per_kwh: NonNegative = Field(
        0.25,
        description="The CO₂ from generating a kWh. Default: assumed, near the EU's mean of 2022.",
    )

    def rates(self) -> Rates:
        return Rates((Tiers((self.electricity_per_kwh,)),), (0.0,))

    def energy_line(self, kwh_per_year: Any, term: str) -> Yearly:
        co2_t = kwh_per_year * self.electricity_co2_kg_per_kwh / 1000
        return Yearly(term, kwh_per_year * self.electricity_per_kwh, co2_t)


class DemandTariffKeys(TariffKeys):
    """The same, for a supply that also pays for its peak."""

    demand_per_kw_month: NonNegative = Field(
        0.0, description="Monthly charge on the highest 15-minute mean."
    )

    def rates(self) -> Rates:
        return replace(super().rates(), monthly_demand=(Tiers((self.demand_per_kw_month,)),) * 12)

    def demand_line(self, peak_kw: Any, term: str) -> Yearly:
        return Yearly(term, 12 * peak_kw * self.demand_per_kw_month)
