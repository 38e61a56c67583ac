"""A diesel set: its keys, its prices and its notices."""

import math
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from hybridopt.components.ledger import Line, Purchase, Yearly
from hybridopt.components.source.step import Engine, NoTimer, Timer
from hybridopt.engine.curves import Curve
from hybridopt.engine.records import reciprocal
from hybridopt.inputs.schema import (
    MAX_CURVE_POINTS,
    Fraction,
    NonNegative,
    Positive,
    PositiveOrFalse,
    Section,
    check_curve,
    one_of,
)
from hybridopt.models import genset


class FuelCurveKeys(Section):
    """A set's fuel curve, and how it is scaled to other ratings."""

    curve_rated_kw: Positive = Field(
        genset.REFERENCE_KW, description="Rating of the set that the fuel curve was measured on."
    )
    curve_loads: list[Fraction] = Field(
        list(genset.REFERENCE_LOADS),
        max_length=MAX_CURVE_POINTS,
        description="Loads of the fuel curve, as fractions of rating from 0 (idle) to 1.",
    )
    curve_l_per_h: list[NonNegative] = Field(
        list(genset.REFERENCE_L_PER_H),
        description="Litres an hour at each load. Default: a trade chart, extended to idle.",
    )
    curve_scaling: Annotated[str, one_of(("typical", "proportional"), "scaling")] = Field(
        "typical",
        description="How the fuel curve is scaled to other ratings. `typical`: small sets burn "
        "more per kWh, as in a trade chart. `proportional`: every size burns the same per kWh.",
    )

    @model_validator(mode="after")
    def _curve_fits(self) -> Self:
        check_curve("curve_loads", self.curve_loads, curve_l_per_h=self.curve_l_per_h)
        if any(b < a for a, b in pairwise(self.curve_l_per_h)):
            raise ValueError("curve_l_per_h falls as the load rises. Give litres per hour.")
        return self

    def curve(self) -> Curve:
        return genset.fuel_curve(self.curve_loads, self.curve_l_per_h, self.curve_rated_kw)

    def engine(self, sets: Any, each_kw: Any, efficiency: float = 1.0) -> Engine:
        """The kernel's record, with a column for each field, for equal sets behind a converter."""
        rated_kw = np.atleast_1d(sets * each_kw).astype(float)
        idle = load = np.ones(1)
        if self.curve_scaling == "typical":
            own, measured = genset.burn_by_size(each_kw), genset.burn_by_size(self.curve_rated_kw)
            idle, load = map(np.divide, own, measured)
        more_l_per_h = rated_kw * (idle - load) * self.curve_l_per_h[0] / self.curve_rated_kw
        bus_kw = rated_kw * efficiency
        return Engine._make((rated_kw, bus_kw, reciprocal(bus_kw), rated_kw * load, more_l_per_h))

    def burn_l_per_h(self, engine: Engine, power_kw: Any) -> NDArray:
        """The fuel of running sets at `power_kw`: the kernel's `CurveFuel`, for arrays."""
        l_per_h = np.interp(power_kw * engine.load_per_kw, self.curve_loads, self.curve_l_per_h)
        return l_per_h * engine.curve_kw / self.curve_rated_kw + engine.more_l_per_h


class EngineKeys(FuelCurveKeys):
    """What every system knows of its diesel sets."""

    life_h: PositiveOrFalse = Field(
        False, description="Running hours from one overhaul to the next; false for no overhaul."
    )

    def stand_ins(self) -> list[str]:
        if self.curve() != genset.fuel_curve():
            return []
        note = "Fuel curve: a trade chart's approximate figures, extended to idle."
        if self.curve_scaling == "proportional":
            note += (
                f" They are a {genset.REFERENCE_KW:g} kW set's, and small sets burn more per kWh."
            )
        return [note]

    def assumption(self, prices: "DieselPrices") -> str:
        if not self.life_h:
            return "A diesel set is never overhauled or replaced."
        share = prices.diesel_overhaul_fraction
        return f"Every {self.life_h:,.0f} running hours, a diesel set " + (
            "is replaced." if share == 1 else f"is overhauled for {share:.0%} of its price."
        )

    def idle_keys(self) -> dict[str, str]:
        return {} if self.life_h else {"costs.diesel_overhaul_fraction": "`life_h` is false"}


class SizedEngineKeys(EngineKeys):
    """A set whose rating is searched."""

    m3_per_kw: NonNegative = Field(0.03, description="Volume per kW [m³]. Default: assumed.")
    fixed_m3: NonNegative = Field(0.0, description="Volume of any set [m³].")

    def volume_m3(self, rated_kw: NDArray) -> NDArray:
        return self.m3_per_kw * rated_kw + self.fixed_m3 * (rated_kw > 0)


class TimerKeys(Section):
    """The part of `[ems]` that keeps an engine from starting and stopping too often."""

    min_on_s: NonNegative = Field(
        0.0, description="The shortest time for which the diesel runs once started [s]."
    )
    min_off_s: NonNegative = Field(
        0.0, description="The shortest time for which it stays off, whatever the demand [s]."
    )

    def timer(self, step_s: float) -> Timer | NoTimer:
        steps = [float(math.ceil(s / step_s - 1e-9)) for s in (self.min_on_s, self.min_off_s)]
        return Timer(*steps) if any(steps) else NoTimer()


class EngineYear(NamedTuple):
    """A year of a design's sets. The hours and the starts are those of each set."""

    fuel_l: Any
    hours: Any
    starts: Any


class DieselPrices(Section):
    """The part of `[costs]` that prices diesel sets."""

    fuel_per_l: NonNegative = Field(1.1, description="Diesel, delivered. Default: Olmos et al.")
    fuel_co2_kg_per_l: NonNegative = Field(
        2.7,
        description="The CO₂ from burning a litre. Default: the 22.58 lb a gallon of NREL's REopt, "
        "rounded.",
    )
    diesel_per_kw: NonNegative = Field(
        500.0, description="The price of a diesel set per kW of rating. Default: Olmos et al."
    )
    diesel_fixed: NonNegative = Field(
        0.0, description="Added to each set's price, whatever its rating."
    )
    diesel_per_start: NonNegative = Field(0.0, description="Wear and fuel of one start.")
    diesel_per_hour: NonNegative = Field(0.0, description="Upkeep per set and running hour.")
    diesel_upkeep_per_kw_h: NonNegative = Field(
        0.0, description="Upkeep per kW of rating and running hour."
    )
    diesel_overhaul_fraction: Fraction = Field(
        1.0, description="An overhaul's cost as a share of the set's price; 1 is a new set."
    )

    def diesel_lines(
        self, term: str, keys: EngineKeys, sets: Any, each_kw: Any, year: EngineYear
    ) -> list[Line]:
        """For `sets` equal sets, bought in the cost term `term`."""
        sets = sets * (each_kw > 0)
        with np.errstate(divide="ignore"):
            life_years = np.divide(keys.life_h, year.hours) if keys.life_h else None
        price = self.diesel_fixed + self.diesel_per_kw * each_kw
        hourly = self.diesel_per_hour + self.diesel_upkeep_per_kw_h * each_kw
        renewed = self.diesel_overhaul_fraction
        return [
            Purchase(term, "Diesel set", sets, "sets", price, life_years, renewed, each_kw),
            Yearly(
                "fuel", year.fuel_l * self.fuel_per_l, year.fuel_l * self.fuel_co2_kg_per_l / 1000
            ),
            Yearly(
                "maintenance", sets * (hourly * year.hours + self.diesel_per_start * year.starts)
            ),
        ]
