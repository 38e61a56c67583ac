"""What a whole line's results assume, and which of its keys a problem does not use."""

import numpy as np

from hybridopt.components.source.fuel_cell import HydrogenPrices
from hybridopt.inputs.rail.missions import Mission
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.multiple_unit.line.simulate import LineSimulator
from hybridopt.systems.multiple_unit.simulate import Simulator
from hybridopt.systems.multiple_unit.spec import MultipleUnitSpec
from hybridopt.systems.multiple_unit.variables import DEPOT_KW, FUEL_CELLS, WIRE_KM, extras_of


def assumptions(simulator: LineSimulator) -> list[str]:
    spec = simulator.spec
    supply, costs, vehicle = spec.supply, spec.costs, spec.vehicle
    limits = ["any power" if kw is None else f"{kw:,g} kW" for kw in supply.limits_kw()]
    notes = [
        f"The wire gives {limits[0]} on the move and {limits[1]} at standstill, to every option "
        "and to the baseline, and takes none back. A unit with no engine takes all the charge "
        "that it can get.",
        "The sizes do not change the train's mass, and so not the mission.",
    ]
    if vehicle.fitted_t is not None and simulator.mission.kw_per_t is not None:
        notes[-1] = (
            f"Engines and storage of more than {vehicle.fitted_t:g} t draw more power, and lighter "
            "ones less. Every design keeps the mission's speeds."
        )
    if spec.mission.trips_per_day:
        notes.append(
            f"The charge carries through {spec.mission.trips_per_day} trips. The depot then has "
            f"{simulator.night_h:.1f} h to restore it, in which the train itself draws nothing."
        )
    if extras_of(spec):
        notes.append(
            f"All costs are one train's. A fleet of {costs.fleet} shares what is built beside the "
            "line, and no train waits for another's charger. The baseline pays for none of it."
        )
    if spec.has(FUEL_CELLS):
        price = f"{costs.hydrogen_per_kg:g} {costs.currency}/kg"
        notes.append(f"Hydrogen costs {price}. {spec.fuel_cell.assumption()}")
    return notes


def missed_charge(simulator: Simulator, operation: Arrays) -> str:
    """The start of a failure's reason, if one design fails for want of a charge."""
    if not isinstance(simulator, LineSimulator) or operation["missed"][0] < 0:
        return ""
    steps = np.flatnonzero(simulator.layout.occasion == operation["missed"][0])
    mission = simulator.mission
    stop = "" if mission.stop is None else mission.stop[steps[len(steps) // 2]]
    return f"with no charge at {stop or 'the stop'} at {mission.time_s[steps[0]]:g} s: "


def idle_keys(spec: MultipleUnitSpec, trip: Mission) -> dict[str, str]:
    idle: dict[str, str] = {}

    def unless(is_used: object, reason: str, *keys: str) -> None:
        idle.update({} if is_used else dict.fromkeys(keys, reason))

    supply, vehicle, is_day = spec.supply, spec.vehicle, spec.mission.trips_per_day
    unless(is_day, "mission.trips_per_day is not set", "mission.layover_s")
    unless(not is_day, "mission.trips_per_day sets the day", "mission.hours_per_day")
    has_speeds = trip.speed_kmh is not None
    unless(has_speeds, "the mission has no column speed_kmh", "supply.standstill_kw")
    unless(supply.chargers, "supply.chargers is empty", "supply.connect_s", "costs.charger_fixed")
    charges, of_chargers = supply.chargers or spec.has(DEPOT_KW), ("per_kw", "life_years")
    unless(charges, "there is no charger", *(f"costs.charger_{name}" for name in of_chargers))
    of_wire = (f"costs.wire_{name}" for name in ("per_km", "fixed", "life_years"))
    no_wire = f"{WIRE_KM} is neither a variable nor in [design]"
    unless(spec.has(WIRE_KM), no_wire, "supply.wire_from_km", "supply.wire_backwards", *of_wire)
    builds, nothing = charges or spec.has(WIRE_KM), "nothing is built beside the line"
    unless(builds, nothing, "costs.supply_upkeep_fraction")
    unless(supply.chargers or spec.has(WIRE_KM) or spec.has(FUEL_CELLS), nothing, "costs.fleet")
    of_hydrogen = (f"costs.{name}" for name in HydrogenPrices.model_fields)
    no_stacks = f"{FUEL_CELLS} is neither a variable nor in [design]"
    unless(spec.has(FUEL_CELLS), no_stacks, "fuel_cell", *of_hydrogen)
    of_axles = "vehicle.mass_t", "vehicle.axles", "vehicle.max_axle_t"
    unless(vehicle.limits_axles, f"an axle load needs all of {', '.join(of_axles)}", *of_axles)
    weighs = vehicle.limits_axles or trip.kw_per_t is not None
    unless(weighs, "the mission has no column power_kw_per_t", "vehicle.fitted_t")
    return idle
