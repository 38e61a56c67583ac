"""Panels and turbines: their keys and their prices."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hybridopt.components.ledger import Line, Purchase, Yearly
from hybridopt.inputs.schema import Efficiency, Fraction, NonNegative, Positive, Section, rises


class PvKeys(Section):
    """The panels. The defaults are assumptions, usual for silicon modules."""

    efficiency: Efficiency = Field(
        0.2, description="The panels' efficiency at 25 °C, which is also their kWp per m²."
    )
    derating: Efficiency = Field(
        0.9, description="Share left after dirt, mismatch and age. Not applied to a given yield."
    )
    loss_per_k: NonNegative = Field(
        0.004, le=0.02, description="Share of power lost per kelvin of cell temperature."
    )
    tilt_deg: NonNegative | None = Field(
        None,
        le=90,
        description="From the horizontal. Default: the latitude, within 10 to 60; flat where the "
        "site's position is unknown.",
    )
    azimuth_deg: NonNegative | None = Field(
        None, le=360, description="Clockwise from north. Default: towards the equator."
    )
    albedo: Fraction = Field(0.2, description="Reflectance of the ground.")


class WindKeys(Section):
    """The turbine. The defaults are assumptions, usual for a small one."""

    efficiency: Efficiency = Field(
        0.35,
        le=0.593,
        description="The share of the wind's power that reaches the terminals, at the rated speed.",
    )
    cut_in_m_s: NonNegative = Field(3.0, description="Below this speed it gives nothing.")
    rated_m_s: Positive = Field(
        11.0, le=50, description="Speed at the rating. With `efficiency`, sets the kW of one m²."
    )
    cut_out_m_s: Positive = Field(25.0, description="Above this speed it stops.")
    hub_height_m: Positive = Field(20.0, le=300, description="Height of the rotor's centre.")
    shear: Fraction = Field(
        0.14,
        description="The exponent by which wind speed grows with height; 0.14 suits open land.",
    )
    curve_m_s: list[NonNegative] | None = Field(
        None, description="Speeds of a maker's power curve, which replaces the cubic law."
    )
    curve_share: list[Annotated[NonNegative, Field(le=1.2)]] | None = Field(
        None, description="Power at each of `curve_m_s`, as a share of the rating."
    )

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s < self.cut_out_m_s:
            raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s should rise in that order.")
        speeds, shares = self.curve_m_s or [], self.curve_share or []
        if len(speeds) != len(shares) or len(speeds) == 1:
            raise ValueError("give curve_m_s and curve_share the same two or more points.")
        if not rises(speeds):
            raise ValueError("curve_m_s should rise. Sort the points.")
        return self


class RenewablePrices(Section):
    """The part of `[costs]` that prices them. The defaults are Microgrids.py's for Ouessant."""

    pv_per_kw: NonNegative = Field(1200.0, description="Panels, installed, per kWp.")
    pv_upkeep_per_kw_year: NonNegative = Field(20.0, description="Per kWp and year.")
    pv_life_years: Positive = Field(25.0, description="Until the panels are replaced.")
    pv_fixed: NonNegative = Field(
        300.0, description="Paid once for any panels: wiring and protection. Default: assumed."
    )
    wind_fixed: NonNegative = Field(
        1500.0, description="Paid once for any turbine: its mast and cable. Default: assumed."
    )
    wind_per_kw: NonNegative = Field(3500.0, description="The turbine, installed.")
    wind_upkeep_per_kw_year: NonNegative = Field(100.0, description="Per kW of rating and year.")
    wind_life_years: Positive = Field(25.0, description="Until the turbine is replaced.")

    def renewable_lines(self, term: str, pv_kwp: Any, wind_kw: Any, owned_kwp: float) -> list[Line]:
        """The ledger's lines, panels first. Their installation is paid only above `owned_kwp`."""
        has_new = 1.0 * (pv_kwp > owned_kwp * (1 + 1e-9))
        return [
            Purchase(term, "Panels", pv_kwp, "kWp", self.pv_per_kw, self.pv_life_years),
            Purchase(term, "Panel installation", has_new, "sets", self.pv_fixed),
            Purchase(term, "Wind turbine", wind_kw, "kW", self.wind_per_kw, self.wind_life_years),
            Purchase(term, "Turbine installation", 1.0 * (wind_kw > 0), "sets", self.wind_fixed),
            Yearly("maintenance", pv_kwp * self.pv_upkeep_per_kw_year),
            Yearly("maintenance", wind_kw * self.wind_upkeep_per_kw_year),
        ]
