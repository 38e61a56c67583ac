"""The multiple unit's variables: which exist in a problem, which are searched, and their sizes."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hybridopt.errors import InputError, warn
from hybridopt.problem.definitions import Arrays, Variable
from hybridopt.problem.spec import Range
from hybridopt.systems.multiple_unit.spec import GensetKeys, MultipleUnitSpec
from hybridopt.systems.multiple_unit.strategies.registry import PARAMETERS, Strategy

EACH_KW, STOP_AFTER = "each_genset_kw", "stop_after_s"
FUEL_CELLS, TANK_KG, WIRE_KM, DEPOT_KW = "fuel_cells", "tank_kg", "wire_km", "depot_kw"
NEVER_S = 3600.0  # at this delay, the top of its range, all gensets run off the catenary
# An engine needs a minute at idle to cool before it stops.
STOP_DELAYS_S = (60.0, 120.0, 300.0, 600.0, NEVER_S)
_USUAL_STOP_S = 300.0

_GENSETS = (("gensets",),)
_RATING = Variable(EACH_KW, 0, math.inf, unit="kW", label="Rating of each genset", needs=_GENSETS)
_STOP = Variable(
    STOP_AFTER, 0, NEVER_S, unit="s", label="Spare genset stops after", control=True, needs=_GENSETS
)


class Sizes(NamedTuple):
    """What a design buys."""

    gensets: Any
    each_kw: Any
    battery_kwh: Any
    fuel_cells: Any = 0.0
    tank_kg: Any = 0.0
    wire_km: Any = 0.0
    depot_kw: Any = 0.0
    chargers_kw: tuple[Any, ...] = ()  # for each of `supply.chargers`


def sizes_of(spec: MultipleUnitSpec, designs: Arrays) -> Sizes:
    return Sizes(
        designs["gensets"],
        designs.get(EACH_KW, spec.genset.rated_kw),
        designs["modules"] * spec.battery.module_kwh,
        fuel_cells=designs.get(FUEL_CELLS, 0.0),
        tank_kg=designs.get(TANK_KG, 0.0),
        wire_km=designs.get(WIRE_KM, 0.0),
        depot_kw=designs.get(DEPOT_KW, 0.0),
        chargers_kw=tuple(designs[name] for name in spec.supply.charger_variables()),
    )


def equipment_t(spec: MultipleUnitSpec, chemistry: str, sizes: Sizes) -> Any:
    """The mass of the engines and the storage."""
    return (
        spec.genset.mass_t(sizes.gensets * sizes.each_kw)
        + spec.battery.mass_t(chemistry, sizes.battery_kwh)
        + spec.fuel_cell.mass_t(sizes.fuel_cells, sizes.tank_kg)
    )


def extras_of(spec: MultipleUnitSpec) -> list[Variable]:
    """What a design may buy beside gensets and modules. The baseline has none of it."""
    if spec.has(DEPOT_KW) and not spec.mission.trips_per_day:
        raise InputError(f"{DEPOT_KW} needs a night. Set mission.trips_per_day.")
    named = [
        (FUEL_CELLS, Variable(FUEL_CELLS, 0, math.inf, integer=True, label="Fuel cells")),
        (FUEL_CELLS, Variable(TANK_KG, 0, math.inf, unit="kg", label="Hydrogen tank")),
        (WIRE_KM, Variable(WIRE_KM, 0, math.inf, unit="km", label="Further wire")),
        (DEPOT_KW, Variable(DEPOT_KW, 0, math.inf, unit="kW", label="Depot charger")),
    ]
    return [variable for name, variable in named if spec.has(name)] + [
        Variable(name, 0, math.inf, unit="kW", label=f"Charger at {stop}")
        for name, stop in spec.supply.charger_variables().items()
    ]


def domain_of(
    spec: MultipleUnitSpec, strategy: Strategy
) -> tuple[list[Variable], dict[str, float]]:
    """Every variable, and the defaults of those that have one."""
    low, high = _window_that_holds_the_start(spec)
    start = Variable(
        "initial_soc", low, high, label="Initial charge", control=True, needs=(("modules",),)
    )
    optional = [(start, float(np.clip(0.8, low, high)))]
    if spec.has(EACH_KW):
        optional.append((_RATING, spec.genset.rated_kw))
    if spec.ems.staging:
        optional.append((_STOP, _USUAL_STOP_S))
    optional += [(p.variable, p.default) for p in strategy.parameters]
    if spec.has(FUEL_CELLS):
        optional = [(_for_either_source(v), default) for v, default in optional]
    optional = [(variable, 0.0) for variable in extras_of(spec)] + optional
    counts = [
        Variable("gensets", 0, math.inf, integer=True, label="Gensets"),
        Variable("modules", 0, math.inf, integer=True, label="Battery modules"),
    ]
    return counts + [v for v, _ in optional], {v.name: default for v, default in optional}


def _for_either_source(variable: Variable) -> Variable:
    if not variable.control:
        return variable
    needs = ((*names, FUEL_CELLS) if "gensets" in names else names for names in variable.needs)
    return replace(variable, needs=tuple(needs))


def completed(spec: MultipleUnitSpec, strategy: Strategy) -> MultipleUnitSpec:
    """`spec` without the variables that its strategy lacks, and with ranges for those it tunes."""
    absent = PARAMETERS.keys() - strategy.names | (set() if spec.ems.staging else {STOP_AFTER})
    design = {name: value for name, value in spec.design.items() if name not in absent}
    variables = {name: span for name, span in spec.variables.items() if name not in absent}
    window = spec.battery.min_soc, spec.battery.max_soc
    for variable, default, span, held in strategy.parameters if strategy.tuned else ():
        if not held and variable.name not in design and variable.name not in variables:
            low, high = span or window
            variables[variable.name] = Range(min=min(low, default), max=max(high, default))
    if strategy.rule is None:
        variables.pop(STOP_AFTER, None)
    if EACH_KW in variables and _rules_out(variables[EACH_KW], spec.genset.rated_kw):
        warn(
            f"variables.{EACH_KW} is not searched, because it leaves out genset.rated_kw "
            f"({spec.genset.rated_kw:g}). Add that rating to it, or set it to false."
        )
        del variables[EACH_KW]
        design.setdefault(EACH_KW, spec.genset.rated_kw)
    return spec.model_copy(update={"design": design, "variables": variables})


def _rules_out(span: Range, rated_kw: float) -> bool:
    """Whether the user has named a rating that the search could not take."""
    is_named = rated_kw != GensetKeys.model_fields["rated_kw"].default
    return is_named and bool(span.of(_RATING).snap(rated_kw) != rated_kw)


def _window_that_holds_the_start(spec: MultipleUnitSpec) -> tuple[float, float]:
    low, high = spec.battery.min_soc, spec.battery.max_soc
    starts = {"design.initial_soc": spec.design.get("initial_soc", low)}
    if span := spec.variables.get("initial_soc"):
        starts |= {"variables.initial_soc.min": span.min, "variables.initial_soc.max": span.max}
    if outside := [f"{key} is {soc:g}" for key, soc in starts.items() if not low <= soc <= high]:
        raise InputError(
            f"{' and '.join(outside)}, outside the charge window of {low:g} to {high:g}. Change "
            "that, or battery.min_soc and battery.max_soc."
        )
    return low, high
