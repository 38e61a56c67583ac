"""A fuel cell and its hydrogen tank: their keys, their prices and their notices."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from hybridopt.components.ledger import Line, Purchase, Yearly
from hybridopt.components.source.fuel_cell_step import StackLaw
from hybridopt.components.source.step import Engine
from hybridopt.engine.curves import Curve
from hybridopt.engine.records import reciprocal
from hybridopt.inputs.schema import (
    MAX_CURVE_POINTS,
    Efficiency,
    Fraction,
    NonNegative,
    Positive,
    Section,
    rises,
)
from hybridopt.models import fuel_cell
from hybridopt.models.genset import fuel_curve

_WEAR = "Default: a stand-in, widely quoted after Pei et al. (2008)."


class FuelCellKeys(Section):
    rated_kw: Positive = Field(
        200.0, description="Net rating of one fuel cell. Default: the Mireo Plus H's."
    )
    curve_loads: list[Efficiency] = Field(
        list(fuel_cell.REFERENCE_LOADS),
        min_length=2,
        max_length=MAX_CURVE_POINTS - 1,
        description="Loads of the efficiency curve, as fractions of rating, rising to 1.",
    )
    curve_efficiency: list[Efficiency] = Field(
        list(fuel_cell.REFERENCE_EFFICIENCIES),
        description="The efficiency at each load, on the lower heating value. Default: FASTSim's "
        "generic curve.",
    )
    ramp_per_s: Positive = Field(
        0.05, description="Fastest change of load, as a share of rating a second. Default: assumed."
    )
    min_load: Fraction = Field(
        0.1,
        description="The least share of its rating that a running stack gives, since idling wears "
        "it.",
    )
    usual_max_load: Efficiency = Field(
        0.9,
        description="The highest load under the rules and ECMS, unless the battery falls short.",
    )
    low_load: Efficiency = Field(
        0.15, description="The low load that the rule-based strategies ask for. Default: assumed."
    )
    middle_load: Efficiency = Field(0.4, description="Their middle load. Default: assumed.")
    best_load: Efficiency = Field(0.6, description="The load that `pf` holds. Default: assumed.")
    loss_per_start: NonNegative = Field(
        1.96e-5, description=f"The share of its voltage that a stack loses at each start. {_WEAR}"
    )
    loss_per_idle_h: NonNegative = Field(
        1.26e-5, description="The same for each hour below 10 % of the rating."
    )
    loss_per_high_h: NonNegative = Field(
        1.47e-5, description="The same for each hour above 90 % of the rating."
    )
    loss_per_swing: NonNegative = Field(
        5.93e-7, description="The same, for a change of load by the whole rating, either way."
    )
    worn_loss: Positive = Field(
        0.1, lt=1, description="The share of its voltage that a stack has lost when it is replaced."
    )
    life_h: Positive = Field(
        30_000.0, description="The most running hours of a stack, however used. Default: assumed."
    )
    kg_per_kw: NonNegative = Field(
        5.0, description="The mass of a fuel cell with its cooling. Default: assumed."
    )
    tank_usable: Efficiency = Field(
        0.9, description="The share of the tank that a day may use. Default: assumed."
    )
    tank_kg_per_kg: NonNegative = Field(
        20.0, description="Mass of the full tank for each kg of hydrogen. Default: assumed."
    )
    tank_kg_per_m3: Positive = Field(
        16.0, description="Hydrogen in each m³ of the installed tank. Default: assumed, at 350 bar."
    )

    @model_validator(mode="after")
    def _curve_fits(self) -> Self:
        loads = self.curve_loads
        if loads[-1] != 1 or not rises(loads):
            raise ValueError("curve_loads should rise to 1.")
        if len(self.curve_efficiency) != len(loads):
            raise ValueError(f"curve_loads has {len(loads)} values. Give as many efficiencies.")
        if (np.diff(np.divide(loads, self.curve_efficiency)) < 0).any():
            raise ValueError("curve_efficiency rises so fast that more power takes less hydrogen.")
        if not self.low_load <= self.middle_load <= self.best_load:
            raise ValueError("low_load, middle_load and best_load should be in rising order.")
        if self.min_load > self.usual_max_load:
            raise ValueError("min_load is above usual_max_load. Swap them.")
        return self

    def curve(self) -> Curve:
        """The hydrogen against load, counted as litres of diesel of equal energy, as kernels do."""
        loads, kg_per_h = fuel_cell.hydrogen_curve(self.curve_loads, self.curve_efficiency)
        return fuel_curve(loads.tolist(), kg_per_h.tolist(), fuel_cell.KG_PER_LITRE)

    def engine(self, count: NDArray, efficiency: float, worn: bool) -> Engine:
        """The kernel's record. A `worn` stack gives less power from the same hydrogen."""
        rated_kw = count * self.rated_kw
        bus_kw = rated_kw * efficiency * (1 - self.worn_loss * worn)
        return Engine._make((rated_kw, bus_kw, reciprocal(bus_kw), rated_kw, 0.0))

    def law(self, step_s: float) -> StackLaw:
        hourly = (loss * step_s / 3600 for loss in (self.loss_per_idle_h, self.loss_per_high_h))
        wear = fuel_cell.StackWear._make((self.loss_per_start, *hourly, self.loss_per_swing))
        return StackLaw(
            min(self.ramp_per_s * step_s, 1.0), self.min_load, self.usual_max_load, wear
        )

    def mass_t(self, count: Any, tank_kg: Any) -> Any:
        return (count * self.rated_kw * self.kg_per_kw + tank_kg * self.tank_kg_per_kg) / 1000

    def life_years(self, year: "StackYear") -> Any:
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(year.loss / self.worn_loss, year.hours / self.life_h)

    def assumption(self) -> str:
        return (
            f"The fuel cells run together, and change load by at most {100 * self.ramp_per_s:g} % "
            f"a second. A stack is replaced at {100 * self.worn_loss:g} % loss of voltage, or "
            f"after {self.life_h:,.0f} running hours. The hydrogen paid for is a new stack's. "
            f"{100 * self.tank_usable:g} % of the tank must last the day with a worn one."
        )

    def stand_ins(self) -> list[str]:
        usual, notes = FuelCellKeys(), []
        if self.curve_efficiency == usual.curve_efficiency:
            notes.append("Fuel cell efficiency: a generic model curve, from NREL's FASTSim.")
        if self.loss_per_start == usual.loss_per_start:
            notes.append("Fuel cell wear: second-hand figures by mode of operation.")
        return notes


class StackYear(NamedTuple):
    """A year of a design's fuel cells. The hours and the loss are those of each."""

    hydrogen_kg: Any
    hours: Any
    loss: Any


class HydrogenPrices(Section):
    """The part of `[costs]` that prices fuel cells and their hydrogen."""

    hydrogen_per_kg: Positive = Field(
        7.0, description="The price at the filling station. Default: assumed."
    )
    hydrogen_co2_kg_per_kg: NonNegative = Field(
        10.0,
        description="The CO₂ from making a kg. Default: assumed, for steam reforming of natural "
        "gas.",
    )
    fuel_cell_per_kw: NonNegative = Field(
        1600.0,
        description="The price per kW of rating. Default: the Danish Energy Agency's, for a "
        "stationary PEM fuel cell.",
    )
    stack_fraction: Fraction = Field(
        0.5, description="A new stack, as a share of the fuel cell's price. Default: assumed."
    )
    fuel_cell_per_hour: NonNegative = Field(
        1.5, description="Upkeep per fuel cell and running hour. Default: assumed."
    )
    tank_per_kg: NonNegative = Field(
        1000.0, description="For each kg of hydrogen that it holds. Default: assumed."
    )
    hydrogen_station: NonNegative = Field(
        3_000_000.0, description="The filling station, which the fleet shares. Default: assumed."
    )

    def hydrogen_lines(
        self, keys: FuelCellKeys, count: Any, tank_kg: Any, year: StackYear, fleet: int
    ) -> list[Line]:
        """For one vehicle of the `fleet` that shares the filling station."""
        price, life_years = self.fuel_cell_per_kw * keys.rated_kw, keys.life_years(year)
        renewal = life_years, self.stack_fraction, keys.rated_kw
        station = (
            f"Filling station{f', shared by {fleet} trains' * (fleet > 1)}",
            1.0 * (count > 0),
            "lot",
        )
        co2_t = year.hydrogen_kg * self.hydrogen_co2_kg_per_kg / 1000
        return [
            Purchase("fuel_cells", "Fuel cell", count, "sets", price, *renewal),
            Purchase("fuel_cells", "Hydrogen tank", tank_kg, "kg", self.tank_per_kg),
            Purchase("infrastructure", *station, self.hydrogen_station / fleet),
            Yearly("hydrogen", year.hydrogen_kg * self.hydrogen_per_kg, co2_t),
            Yearly("maintenance", count * year.hours * self.fuel_cell_per_hour),
        ]
