"""The microgrid's variables, and which of them a given site has."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hybridopt.problem.definitions import Arrays, Variable
from hybridopt.systems.microgrid.spec import MicrogridSpec

AREAS = {"pv": "pv_area_m2", "wind": "rotor_area_m2"}
ON_THE_BUS = (*AREAS.values(), "battery_ah")
GENERATORS = ("diesel_kw", "second_diesel_kw")
THRESHOLDS = ("diesel_start_soc", "diesel_stop_soc")
# The first three are from Table 1 of Layadi et al.
SETTINGS = {"max_dod": 0.7, "diesel_start_soc": 0.35, "diesel_stop_soc": 0.7}
SETTINGS |= {"reserve_soc": 0.0, "cheap_soc": 1.0, "peak_soc": 0.0, "peak_share": 1.0}


def _setting(name: str, label: str, *needs: tuple[str, ...], most: float = 1) -> Variable:
    return Variable(name, 0, most, label=label, control=True, needs=(("battery_ah",), *needs))


_EVERY_SITE = (
    Variable("pv_area_m2", 0, math.inf, unit="m²", label="Panel area"),
    Variable("rotor_area_m2", 0, math.inf, unit="m²", label="Rotor area"),
    Variable("battery_ah", 0, math.inf, unit="Ah", label="Battery capacity"),
    Variable("diesel_kw", 0, math.inf, unit="kW", label="Generator rating"),
    _setting("max_dod", "Depth limit"),
)
_WITH_THRESHOLDS = (
    _setting("diesel_start_soc", "Generator starts at", GENERATORS[:1]),
    _setting("diesel_stop_soc", "Generator stops at", GENERATORS[:1]),
)
_WITH_INVERTER = (
    Variable("inverter_kw", 0, math.inf, unit="kW", label="Inverter rating", needs=(ON_THE_BUS,)),
    Variable(
        "second_diesel_kw",
        0,
        math.inf,
        unit="kW",
        label="Second generator",
        needs=(GENERATORS[:1],),
    ),
)
_CONNECTED = ("grid_connected",)
_WITH_GRID = (
    Variable("grid_connected", 0, 1, integer=True, label="Grid connections"),
    _setting("reserve_soc", "Reserve for outages", _CONNECTED),
    _setting("cheap_soc", "Cheap hours charge up to", _CONNECTED),
    _setting("peak_soc", "Charge kept for peaks", _CONNECTED),
    _setting(
        "peak_share", "Share of the month's peak load that is bought", _CONNECTED, most=math.inf
    ),
)


def domain_of(spec: MicrogridSpec) -> tuple[list[Variable], dict[str, str]]:
    """The site's variables, and why it lacks each of the others."""
    own = spec.ems.own_strategy
    strategy = f"the strategy {own}" if own else "load following"
    groups = (
        (_WITH_THRESHOLDS, spec.ems.strategy == "thresholds", f"{strategy} has no thresholds"),
        (_WITH_INVERTER, spec.has_inverter, 'converters.coupling is "dc"'),
        (_WITH_GRID, spec.grid.exists, "the site has no grid"),
    )
    domain = [*_EVERY_SITE, *(v for group, is_there, _ in groups if is_there for v in group)]
    lacking = {v.name: why for group, is_there, why in groups if not is_there for v in group}
    # Where some are there already, a count would not say how many to buy.
    named = {
        "pv_area_m2": None if spec.existing.pv_kwp else spec.products.panel,
        "battery_ah": None if spec.existing.battery_kwh else spec.products.battery,
    }
    domain = [replace(v, product=p.name) if (p := named.get(v.name)) else v for v in domain]
    domain += own.variables((("battery_ah",), GENERATORS[:1])) if own else []
    return domain, {
        name: why for name, why in lacking.items() if not own or name not in own.parameters
    }


def generators_kw(designs: Arrays) -> tuple[NDArray, NDArray]:
    """The larger rating and the smaller. A second set needs a first."""
    first = designs["diesel_kw"]
    second = designs.get("second_diesel_kw", 0.0) * (first > 0)
    return np.maximum(first, second), np.minimum(first, second)


def inverter_kw(designs: Arrays) -> NDArray:
    """A design with nothing on its DC bus has no inverter."""
    return designs["inverter_kw"] * (sum(designs[name] for name in ON_THE_BUS) > 0)
