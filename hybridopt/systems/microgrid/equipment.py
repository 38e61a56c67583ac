"""The keys of what can be bought, of what is there already, and of the inverter's price."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from hybridopt.components.ledger import Purchase
from hybridopt.inputs.schema import NonNegative, Positive, Section


class Product(Section):
    name: str = Field(description="As the bill shows it.")
    price: NonNegative | None = Field(
        None, description="The price of one, installed. Default: worked out from `[costs]`."
    )


class Panel(Product):
    rated_w: Positive = Field(ge=5, description="Peak power of one panel [W].")


class BatteryUnit(Product):
    kwh: Positive = Field(description="Nominal energy of one battery.")


class Machine(Product):
    kw: Positive = Field(description="Continuous rating [kW], not kVA.")


def _differ(machines: list[Machine]) -> list[Machine]:
    if len({machine.kw for machine in machines}) < len(machines):
        raise ValueError("two have the same `kw`. Keep one, or compare them in [cases].")
    return machines


Machines = Annotated[list[Machine], AfterValidator(_differ)]


class Products(Section):
    """What can be bought. The search takes whole panels and batteries, and the listed machines."""

    panel: Panel | None = Field(
        None, description="The panel to buy. `pv_area_m2` is then searched in whole panels."
    )
    battery: BatteryUnit | None = Field(
        None, description="The battery to buy. `battery_ah` is then searched in whole batteries."
    )
    generators: Machines = Field([], description="The choices for each generator.")
    inverters: Machines = Field([], description="The choices for the inverter.")


class Existing(Section):
    """What is there already. It costs nothing at the start, and is replaced as if new today."""

    pv_kwp: NonNegative = Field(
        0.0, description="Panels that the site already has. `pv_area_m2` includes them."
    )
    battery_kwh: NonNegative = Field(
        0.0,
        description="A battery that the site already has, of the kind in `[battery]`. `battery_ah` "
        "includes it.",
    )
    diesel_kw: NonNegative = Field(
        0.0, description="The rating of a generator that the site already has."
    )
    inverter_kw: NonNegative = Field(
        0.0, description="The rating of an inverter that the site already has."
    )


class InverterPrices(Section):
    """The part of `[costs]` that prices the converters."""

    inverter_per_kw: NonNegative = Field(
        287.0,
        description="The price per kW of rating. Default: the Danish Energy Agency's catalogue, "
        "for 2025.",
    )
    inverter_fixed: NonNegative = Field(300.0, description="For any inverter. Default: assumed.")
    inverter_life_years: Positive = Field(
        10.0, description="Of the inverter and the charge controllers. Default: assumed."
    )
    controller_per_kw: NonNegative = Field(
        100.0, description="Charge controllers, per kW of panels and turbine. Default: assumed."
    )

    def inverter(self, term: str, rated_kw: Any) -> Purchase:
        price, life_years = (
            self.inverter_fixed + self.inverter_per_kw * rated_kw,
            self.inverter_life_years,
        )
        return Purchase(
            term, "Inverter", 1.0 * (rated_kw > 0), "sets", price, life_years, 1.0, rated_kw
        )

    def controllers(self, term: str, source_kw: Any) -> Purchase:
        price, life_years = self.controller_per_kw, self.inverter_life_years
        return Purchase(
            term, "Charge controllers", source_kw * (price > 0), "kW", price, life_years
        )
