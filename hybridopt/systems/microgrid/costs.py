"""A microgrid's ledger."""

from typing import Any

import numpy as np

from hybridopt.components.ledger import Ledger, Line, Purchase
from hybridopt.components.source.diesel import EngineYear
from hybridopt.components.storage.battery import Battery
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.microgrid.equipment import Machine, Product
from hybridopt.systems.microgrid.spec import MicrogridSpec
from hybridopt.systems.microgrid.variables import generators_kw, inverter_kw

_TERM = "investment"


def cost_terms(spec: MicrogridSpec) -> dict[str, str]:
    return {
        _TERM: "Investment",
        "replacements": "Replacements",
        "maintenance": "Maintenance",
        "fuel": "Fuel",
        **({"grid": "Grid bill"} if spec.grid.exists else {}),
        "salvage": "Salvage",
    }


def pieces(size: Any, owned: float, each: float) -> Any:
    """How many must be bought to have `size`."""
    return np.ceil(np.maximum(size - owned, 0) / each - 1e-6) + 0.0


def ledger_of(spec: MicrogridSpec, battery: Battery, designs: Arrays, year: Arrays) -> Ledger:
    costs, products, existing = spec.costs, spec.products, spec.existing
    pv_kwp, wind_kw, kwh = year["pv_kwp"], year["wind_rated_kw"], year["battery_kwh"]
    panels, *sources = costs.renewable_lines(_TERM, pv_kwp, wind_kw, existing.pv_kwp)
    bank, fitting, *upkeep = battery.lines(_TERM, costs, kwh, year["battery_life_years"])
    assert isinstance(fitting, Purchase)
    panel, unit = products.panel, products.battery
    lines = [
        *_counted(panels, existing.pv_kwp, panel, panel.rated_w / 1000 if panel else 1),
        *sources,
        *_counted(bank, existing.battery_kwh, unit, unit.kwh if unit else 1),
        fitting._replace(quantity=1.0 * (kwh > existing.battery_kwh * (1 + 1e-9))),
        *upkeep,
        *_generator_lines(spec, designs, year),
        *_counted(costs.controllers(_TERM, pv_kwp + wind_kw), existing.pv_kwp, None, 1),
    ]
    if "inverter_kw" in designs:
        inverter = costs.inverter(_TERM, inverter_kw(designs))
        lines += _chosen(inverter, _is(inverter.each_kw, existing.inverter_kw), products.inverters)
    if spec.grid.exists:
        use = designs["grid_connected"], year["grid_bought_kwh_per_year"], year["tariff_per_year"]
        lines += costs.grid_lines(_TERM, *use)
    return Ledger(costs, lines)


def _generator_lines(spec: MicrogridSpec, designs: Arrays, year: Arrays) -> list[Line]:
    """The lines of one or two generators. All the fuel is booked to the first."""
    first_kw, second_kw = generators_kw(designs)
    hours, starts = year["diesel_hours_per_year"], year["diesel_starts_per_year"]
    second = EngineYear(
        0.0, *(year.get(f"second_diesel_{n}_per_year", 0.0) for n in ("hours", "starts"))
    )
    first = EngineYear(year["fuel_l_per_year"], hours - second.hours, starts - second.starts)
    owned = _is(first_kw, spec.existing.diesel_kw)
    sets = [(first_kw, first, owned)]
    if second_kw.any():
        sets.append((second_kw, second, _is(second_kw, spec.existing.diesel_kw) & ~owned))
    lines: list[Line] = []
    for rated_kw, use, is_owned in sets:
        machine, *running = spec.costs.diesel_lines(_TERM, spec.diesel, 1, rated_kw, use)
        assert isinstance(machine, Purchase)
        if spec.diesel.calendar_years and spec.diesel.life_h:
            life_years = np.minimum(machine.life_years, spec.diesel.calendar_years)
            machine = machine._replace(life_years=life_years)
        lines += [*_chosen(machine, is_owned, spec.products.generators), *running]
    return lines


def _is(rated_kw: Any, listed_kw: float) -> Any:
    return np.abs(rated_kw - listed_kw) < 1e-9 * listed_kw


def _there(line: Purchase, quantity: Any) -> Purchase:
    return line._replace(item=f"{line.item}, there already", quantity=quantity, is_owned=True)


def _counted(line: Line, owned: float, product: Product | None, each: float) -> list[Line]:
    """A part that is bought by size, less what is `owned`, and in whole pieces of `product`."""
    assert isinstance(line, Purchase)
    new = line._replace(
        quantity=np.where(line.quantity > owned * (1 + 1e-9), line.quantity - owned, 0)
    )
    if product:
        price = line.price * each if product.price is None else product.price
        count = pieces(line.quantity, owned, each)
        new = line._replace(item=product.name, quantity=count, unit="pieces", price=price)
        line = line._replace(price=price / each)
    return [new, _there(line, np.minimum(line.quantity, owned))] if owned else [new]


def _chosen(line: Line, is_owned: Any, machines: list[Machine]) -> list[Line]:
    """A machine, as the product of its rating if there is one."""
    assert isinstance(line, Purchase)
    named, unlisted, price = [], line.quantity * ~is_owned, line.price
    for machine in machines:
        is_it = _is(line.each_kw, machine.kw)
        price = price if machine.price is None else np.where(is_it, machine.price, price)
        named.append(line._replace(item=machine.name, quantity=unlisted * is_it, price=price))
        unlisted = unlisted * ~is_it
    there = _there(line._replace(price=price), line.quantity * is_owned)
    return [line._replace(quantity=unlisted), *named, there]
