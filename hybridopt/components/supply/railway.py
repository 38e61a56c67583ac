"""What feeds a train: the wire's limits, and the chargers and further wire that could be built."""

import re
from typing import Any, Self

from pydantic import Field, model_validator

from hybridopt.components.ledger import Line, Purchase, Yearly
from hybridopt.inputs.schema import Count, Fraction, NonNegative, Number, Positive, Section

MAX_CHARGERS = 6


class SupplyKeys(Section):
    moving_kw: NonNegative | None = Field(
        None, description="The most that the wire gives to the bus. Default: no limit."
    )
    standstill_kw: NonNegative | None = Field(
        None, description="The same while the train stands. Default: `moving_kw`."
    )
    chargers: list[str] = Field(
        [],
        max_length=MAX_CHARGERS,
        description="Stops that could have a charger. `Oak Hill` makes the variable "
        "`charger_oak_hill_kw`, its rating at the bus.",
    )
    connect_s: NonNegative = Field(
        30.0, description="The time from arrival until a charger gives power. Default: assumed."
    )
    wire_from_km: Number | None = Field(
        None,
        description="The kilometre at which new overhead wire would start. Its length is the "
        "variable `wire_km`.",
    )
    wire_backwards: bool = Field(
        False, description="Whether the new wire runs from there towards lower kilometres."
    )

    @model_validator(mode="after")
    def _chargers_differ(self) -> Self:
        if len(self.charger_variables()) < len(self.chargers):
            raise ValueError("chargers names a stop twice. Give each one once.")
        return self

    def limits_kw(self) -> tuple[float | None, float | None]:
        """The most that the wire gives on the move and at standstill; None for no limit."""
        return self.moving_kw, self.moving_kw if self.standstill_kw is None else self.standstill_kw

    def charger_variables(self) -> dict[str, str]:
        """Each charger's stop, by the name of its variable."""
        words = {stop: "_".join(re.findall(r"\w+", stop.casefold())) for stop in self.chargers}
        return {f"charger_{name}_kw": stop for stop, name in words.items()}


class SupplyPrices(Section):
    """The part of `[costs]` that prices what is built beside the track."""

    fleet: Count = Field(
        1, ge=1, description="Trains that share the chargers, further wire and filling station."
    )
    charger_per_kw: NonNegative = Field(
        1000.0, description="On the line and in the depot. Default: ALTRIOS's, there in USD."
    )
    charger_fixed: NonNegative = Field(
        500_000.0, description="Works and grid connection at a stop. Default: assumed."
    )
    charger_life_years: Positive = Field(15.0, description="Default: as in ALTRIOS.")
    wire_per_km: NonNegative = Field(
        2_000_000.0,
        description="The price of new overhead wire. Default: a VDE study's, for Germany.",
    )
    wire_fixed: NonNegative = Field(
        1_000_000.0, description="Paid once for the supply to any new wire. Default: assumed."
    )
    wire_life_years: Positive = Field(50.0, description="Default: assumed.")
    supply_upkeep_fraction: Fraction = Field(
        0.01, description="Yearly, as a share of the price of chargers and wire. Default: assumed."
    )

    def supply_lines(self, chargers_kw: dict[str, Any], wire_km: Any, depot_kw: Any) -> list[Line]:
        """One train's share of the chargers and wire. It pays in full for its depot charger."""
        share, term = 1 / self.fleet, "infrastructure"
        shared = f", shared by {self.fleet} trains" * (self.fleet > 1)
        per_kw, lasts = self.charger_per_kw, self.charger_life_years
        parts = [
            Purchase(term, f"Charger at {stop}{shared}", kw, "kW", share * per_kw, lasts)
            for stop, kw in chargers_kw.items()
        ]
        sites = sum((1.0 * (kw > 0) for kw in chargers_kw.values()), 0.0)
        per_km, feed = share * self.wire_per_km, share * self.wire_fixed
        parts += [
            Purchase(term, f"Chargers' works{shared}", sites, "lot", share * self.charger_fixed),
            Purchase(term, f"Further wire{shared}", wire_km, "km", per_km, self.wire_life_years),
            Purchase(term, f"Wire's feed{shared}", 1.0 * (wire_km > 0), "lot", feed),
            Purchase(term, "Depot charger", depot_kw, "kW", per_kw, lasts),
        ]
        upkeep = self.supply_upkeep_fraction * sum(part.cost for part in parts)
        return [*parts, Yearly(term, upkeep)]
