"""What a microgrid's results rest on, in words."""

import numpy as np

from hybridopt.components.source.diesel import FuelCurveKeys
from hybridopt.components.supply.grid import GridKeys, GridPrices
from hybridopt.models.cells import LI_ION, PRICES_PER_KWH
from hybridopt.outputs.text import rounded
from hybridopt.systems.microgrid.outages import LONGEST_H
from hybridopt.systems.microgrid.simulate import Simulator


def assumptions(simulator: Simulator) -> list[str]:
    spec, battery = simulator.spec, simulator.battery
    costs, initial_soc = spec.costs, spec.battery.initial_soc
    lines = [
        *simulator.site.caveats,
        f"The simulated year repeats. {costs.assumption()} {spec.diesel.assumption(costs)}",
        "The year starts with the charge that it ends with, so stored energy is never free."
        if initial_soc is None
        else f"Every year starts at {initial_soc:.0%} charge, whatever it ends with.",
        f"Powers are means over {simulator.site.step_s / 60:g} minutes. {_peaks(simulator)}",
        *_grid(simulator),
        spec.margins.assumption(),
        *battery.assumptions(),
        "A generator starts whenever the other sources would fall short, and the seconds that this "
        "takes are not counted. It runs for whole steps, at "
        f"{spec.diesel.min_load:.0%} load or more.",
        "Volume counts the battery and the generator, and not panels, turbine or fuel.",
        "Default prices are examples. Put your own quotes into [costs] or [products].",
    ]
    if spec.diesel.life_h and spec.diesel.calendar_years:
        lines.append(f"A generator lasts {spec.diesel.calendar_years:g} years at most.")
    if any(dict(spec.existing).values()):
        lines.append("What is there already costs nothing today, and lasts as if it were new.")
    kind, per_kwh = battery.chemistry, costs.battery_price(battery.chemistry)
    quoted = spec.products.battery and spec.products.battery.price is not None
    if not quoted and kind in LI_ION and per_kwh == PRICES_PER_KWH[kind]:
        lines.append(
            f"The {kind} price of {per_kwh:g} per kWh is that of a railway pack. "
            "Stationary banks cost far less: set costs.battery_per_kwh."
        )
    if spec.model.reading == "published":
        lines.append(
            "The published reading lets the battery give more than it loses, and the generator "
            "idle for free. Do not size with it."
        )
    return lines


def _peaks(simulator: Simulator) -> str:
    if not simulator.spec.has_inverter:
        return "Shorter peaks, self-discharge and the converters' ratings are not modelled."
    if (simulator.peak_kw > simulator.demand_kw).any():
        peaks = f"Short peaks of up to {simulator.peak_kw.max():.4g} kW must be met too."
    else:
        peaks = "No shorter peaks are allowed for (load.surge_kw, load.peak_factor)."
    return f"{peaks} Self-discharge and the inverter's idle draw are not modelled."


def _grid(simulator: Simulator) -> list[str]:
    if not (grid := simulator.connection):
        return []
    return [
        *grid.caveats,
        f"The grid is there {grid.notes['available']}. Its tariff keeps local standard time, has "
        "no holidays, and never rises. Only a surplus of sun and wind is sold.",
        *([grid.notes["demand"]] if "demand" in grid.notes else []),
        "An outage is survived from the battery's reserve, at the worst time of the year, with no "
        f"sun or wind and with fuel at hand. {LONGEST_H:g} hours stands for a week or more.",
    ]


def lost_load(simulator: Simulator, design: dict[str, float]) -> list[str]:
    """A small share of the energy may be many hours, in which a real plant would trip."""
    site, unmet_kw = simulator.site, simulator.flows(design)["unmet_kw"]
    hours = np.sum(unmet_kw > 1e-6) * simulator.model.step_h / site.years
    if not hours:
        return []
    return [
        f"For {hours:,.4g} hours a year, up to {rounded(unmet_kw.max())} kW of the load is not "
        "met. Something must then be switched off, or the plant trips. With "
        "limits.unmet_fraction.max = 0, a search allows none of that."
    ]


def stand_ins(simulator: Simulator) -> list[str]:
    spec, grid = simulator.spec, simulator.connection
    curve = spec.diesel.stand_ins() * (spec.model.reading == "physical")
    return simulator.site.stand_ins + (grid.stand_ins if grid else []) + curve


def idle_settings(simulator: Simulator) -> dict[str, str]:
    """The grid's thresholds that its tariff gives nothing to do, and why."""
    idle: dict[str, str] = {}
    if grid := simulator.connection:
        if not np.ptp(grid.tariff.buy):
            idle["cheap_soc"] = "every hour has the same price"
        if not grid.tariff.charges_demand.any():
            idle |= dict.fromkeys(("peak_soc", "peak_share"), "the tariff has no demand charge")
    return idle


def _idle_equipment(simulator: Simulator) -> dict[str, str]:
    spec = simulator.spec
    idle: dict[str, str] = {}
    if simulator.connection:
        idle |= simulator.connection.idle_keys
    else:
        keys = [f"grid.{name}" for name in GridKeys.model_fields if name != "max_kw"]
        keys += ["tariff", "availability", *(f"costs.{name}" for name in GridPrices.model_fields)]
        idle |= dict.fromkeys(keys, "the site has no grid (grid.max_kw)")
    if not spec.diesel.life_h:
        idle["diesel.calendar_years"] = "`life_h` is false"
    if not spec.has_inverter:
        keys = ["load.peak_factor", "load.surge_kw", "existing.inverter_kw", "products.inverters"]
        keys += ["costs.inverter_per_kw", "costs.inverter_fixed"]
        keys += ["costs.inverter_life_years"] * (not spec.costs.controller_per_kw)
        idle |= dict.fromkeys(keys, 'converters.coupling is "dc"')
    for product, price in (("panel", "pv_per_kw"), ("battery", "battery_per_kwh")):
        if getattr(getattr(spec.products, product), "price", None) is not None:
            idle[f"costs.{price}"] = f"products.{product} has its own price"
    return idle


def idle_keys(simulator: Simulator) -> dict[str, str]:
    spec = simulator.spec
    idle = simulator.site.idle_keys | spec.diesel.idle_keys() | _idle_equipment(simulator)
    if spec.model.reading == "published":
        curve = [f"diesel.{name}" for name in FuelCurveKeys.model_fields]
        idle |= dict.fromkeys(curve, "the published reading has its own fuel equation")
    for name in ("min_on_s", "min_off_s"):
        if getattr(spec.ems, name) <= simulator.site.step_s:
            idle[f"ems.{name}"] = f"a step already lasts {simulator.site.step_s:g} s"
    is_aged = any(test.worn for test, _ in spec.margins.reported().values())
    return idle | simulator.battery.idle_keys(is_aged, has_circuit=False)
