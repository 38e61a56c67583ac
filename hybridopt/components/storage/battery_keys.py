"""The keys and the prices that every system's battery takes."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from hybridopt.components.storage.ageing_keys import ColdKeys, Law, RatedAt, Temperature
from hybridopt.components.storage.own_cell import CellKeys
from hybridopt.errors import InputError, suggest
from hybridopt.inputs.schema import (
    AS_TABLE,
    AS_VALUE,
    VALUE_OR_TABLE,
    Efficiency,
    Fraction,
    NonNegative,
    Number,
    Positive,
    Section,
    Source,
    one_of,
)
from hybridopt.models.cells import CELLS, PRICES_PER_KWH, Cell

Chemistry = Annotated[
    Annotated[str, one_of(CELLS, "chemistry"), AS_VALUE] | Annotated[CellKeys, AS_TABLE],
    VALUE_OR_TABLE,
]

# For each system's FORMAT_1.
FORMAT_1_BATTERY = {"battery.ageing": "paper", "battery.extrapolate": True}


class BatteryKeys(Section):
    """A cell, and changes to its figures. `hybridopt check` shows what they come to."""

    # Each way, for a cell whose own losses are in its resistance.
    LI_ION_EFFICIENCY: ClassVar[float] = 1.0
    # For a law under which a ripple does next to no damage.
    FINE_GATE: ClassVar[float] = 0.0

    chemistry: Chemistry = Field(
        "LTO", description=f"One of {', '.join(CELLS)}, or a Li-ion cell given in full."
    )
    ageing: Law = Field(
        "measured",
        description="`measured`, `paper`, a file of ageing tests to fit, or `LTO`, `NMC` or `LFP` "
        "for that cell's measured law. See [ageing.md](ageing.md).",
    )
    extrapolate: bool = Field(
        False,
        description="Whether the `paper` law, or a curve of cycles against depth, may predict a "
        "longer life outside the range of its data.",
    )
    cycle_life_file: Source | None = Field(
        None,
        description="A maker's table of `depth` and `cycles`. Its fit replaces the cell's law.",
    )
    cycles: Positive | None = Field(
        None,
        description="The cycle life from a datasheet. A measured law is scaled to meet it. Under "
        "any other law, the battery lasts this many full cycles, and a shallow cycle counts in "
        "proportion to its energy, or by Ni-Cd's power law.",
    )
    calendar_years: Positive | None = Field(
        None,
        description="The life with no cycling [years], which no design exceeds. A measured law is "
        "scaled to meet it. Default: the cell's.",
    )
    rated_at: RatedAt = RatedAt()
    gate: NonNegative | None = Field(
        None,
        le=0.5,
        description="Ripples of charge up to this fraction are not cycles. Default: 0.01 for a "
        "maker's curve and in a microgrid, and otherwise none.",
    )
    temperature_c: Temperature = Field(
        20.0,
        description="The temperature around the cells [°C]: one value, a list for equal parts of "
        "the year from 1 January, or in a microgrid `weather`.",
    )
    cooling_w_per_k_kwh: Positive | None = Field(
        None,
        description="The heat that cooling removes [W], per kWh of battery and per kelvin that the "
        "cells are above their surroundings. Default: 5, assumed, under a measured law; other laws "
        "ignore self-heating.",
    )
    cold: ColdKeys | None = Field(
        None, description="A datasheet's limits in the cold. Default: none."
    )
    efficiency: Efficiency | None = Field(
        None,
        description="The efficiency of charging, and that of discharging. Any loss in the cell's "
        "resistance is added. Default: the cell's.",
    )
    charge_efficiency: Efficiency | None = Field(None, description="Default: `efficiency`.")
    discharge_efficiency: Efficiency | None = Field(None, description="Default: `efficiency`.")
    max_c_rate: Positive | None = Field(
        None,
        description="The highest power over the nominal energy, in charge and in discharge [1/h]. "
        "Default: the cell's.",
    )
    max_charge_c: Positive | None = Field(None, description="Default: `max_c_rate`.")
    max_discharge_c: Positive | None = Field(None, description="Default: `max_c_rate`.")
    wh_per_l: Positive | None = Field(
        None, description="Energy density of the installed battery. Default: the cell's."
    )
    state_of_health: Efficiency = Field(
        1.0,
        description="The share of its new capacity and power that the battery has in every result.",
    )
    aged_capacity: Efficiency = Field(
        0.8, description="Share of the capacity that is left in the end-of-life check."
    )
    aged_resistance: Number = Field(
        1.5, ge=1, description="Factor on the resistance in the end-of-life check."
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_out_a_fit(cls, keys: Any) -> Any:
        """What `ho.fit_ageing` returns stands for the keys that fit it again."""
        if isinstance(keys, dict) and hasattr(keys.get("ageing"), "battery_keys"):
            own = keys["ageing"].battery_keys
            return own | keys | {"ageing": own["ageing"]}
        return keys

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        follows_cell = isinstance(self.ageing, str) and self.ageing in ("paper", "measured")
        if self.cycle_life_file is not None and not follows_cell:
            raise ValueError("ageing and cycle_life_file both give the cycle life. Remove one.")
        if follows_cell and not isinstance(self.chemistry, str) and not self.chemistry.ageing:
            raise ValueError(
                'a cell of your own needs an ageing law. Set battery.ageing to "LTO", "NMC", "LFP" '
                "or a file of tests, or give chemistry.ageing."
            )
        if self.cycles and self.cycle_life_file is not None:
            raise ValueError("cycles and cycle_life_file both give the cycle life. Remove one.")
        return self

    def listed_cell(self) -> Cell:
        """The cell of `chemistry`, before any other key changes it."""
        return CELLS[self.chemistry] if isinstance(self.chemistry, str) else self.chemistry.cell()

    def window(self) -> tuple[float, float]:
        return 0.0, 1.0


class WindowedBatteryKeys(BatteryKeys):
    """A battery whose charge window is no variable."""

    min_soc: Fraction = Field(
        0.2, description="The lowest state of charge allowed. Default: Olmos et al."
    )
    max_soc: Fraction = Field(
        0.9, description="The highest state of charge allowed. Default: Olmos et al."
    )

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError("min_soc should be below max_soc.")
        return self

    def window(self) -> tuple[float, float]:
        return self.min_soc, self.max_soc


def _over_catalogue(given: Any) -> Any:
    """A table changes only the prices that it names."""
    if not isinstance(given, dict):
        return given
    spelling = {name.casefold(): name for name in PRICES_PER_KWH}
    return PRICES_PER_KWH | {spelling.get(name.casefold(), name): x for name, x in given.items()}


PriceByChemistry = Annotated[
    Annotated[NonNegative, AS_VALUE] | Annotated[dict[str, NonNegative], AS_TABLE],
    VALUE_OR_TABLE,
    BeforeValidator(_over_catalogue),
]


class BatteryPrices(Section):
    """The part of `[costs]` that prices a battery."""

    battery_per_kwh: PriceByChemistry = Field(
        PRICES_PER_KWH,
        description="Per nominal kWh: one price, or a table by chemistry. Default: Olmos et al. "
        "for Li-ion railway packs, Jaafar et al. for Ni-Cd, and 200 assumed for lead-acid.",
    )
    battery_fixed: NonNegative = Field(
        0.0, description="Paid once for any battery: its housing, protection and fitting."
    )
    battery_upkeep_per_kwh_year: NonNegative = Field(
        0.0, description="Yearly upkeep per nominal kWh of battery."
    )

    def battery_price(self, name: str) -> float:
        """Per kWh. Beside a cell of the catalogue, any other name must be a misspelling."""
        key, prices = "costs.battery_per_kwh", self.battery_per_kwh
        if not isinstance(prices, dict):
            return prices
        if name not in prices:
            raise InputError(f"{key}: no price for the battery '{name}'. Set {key} to a number.")
        for other in prices:
            if name in CELLS and other not in CELLS:
                raise InputError(f"{key}.{other}: unknown battery. {suggest(other, CELLS)}")
        return prices[name]
