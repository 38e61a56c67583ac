"""What the multiple unit's results assume, in words for the report."""

import numpy as np
import pandas as pd

from hybridopt.inputs.rail.missions import Mission
from hybridopt.problem.stress import first_unmet
from hybridopt.systems.multiple_unit.line import notes as line_notes
from hybridopt.systems.multiple_unit.line.simulate import LineSimulator
from hybridopt.systems.multiple_unit.simulate import Simulator
from hybridopt.systems.multiple_unit.spec import Costs
from hybridopt.systems.multiple_unit.strategies.registry import PARAMETERS, STRATEGY_KEYS
from hybridopt.systems.multiple_unit.variables import EACH_KW, FUEL_CELLS, STOP_AFTER


def assumptions(simulator: Simulator, modules_per_bay: int) -> list[str]:
    spec = simulator.spec
    battery, costs, duty = spec.battery, spec.costs, spec.mission
    rating = f"{spec.genset.rated_kw:g} kW genset"
    genset = "genset of any of the ratings," if spec.has(EACH_KW) else rating
    on_line = [
        "The sizes do not change the train's mass, and so not the mission.",
        f"{_staging(simulator)} The catenary takes no power back, and under it the battery only "
        "charges. It gives any power, even at a platform, unless [supply] limits it.",
    ]
    if isinstance(simulator, LineSimulator):
        on_line = [_staging(simulator), *line_notes.assumptions(simulator)]
    hours = f"{duty.service_h(simulator.mission):.4g}"
    goal = "regain in the night" if duty.trips_per_day else "end the trip with"
    is_flat = spec.tariff.is_flat
    notes = [
        f"The trip repeats for {hours} h a day on {duty.days_per_year:g} days a "
        f"year. Diesel costs {costs.fuel_per_l:g} {costs.currency}/L and electricity "
        + (f"{costs.electricity_per_kwh:g} {costs.currency}/kWh." if is_flat else "its tariff."),
        f"{costs.assumption()} {spec.genset.assumption(costs)}",
        f"A design must meet every step's demand and {goal} its initial charge, both "
        f"new and with {100 * battery.aged_capacity:g} % of its capacity and "
        f"{100 * battery.aged_resistance:g} % of its resistance. The charge stays within "
        f"{100 * battery.min_soc:g} to {100 * battery.max_soc:g} %, and what a trip gains earns "
        "no credit.",
        *simulator.battery.assumptions(),
        f"Each of {spec.vehicle.bays} bays holds a {genset} or "
        f"{modules_per_bay} modules of {battery.module_kwh:g} kWh.",
        *on_line,
        spec.margins.assumption(),
    ]
    if spec.model.reading == "published":
        notes.append(
            "The followers and the state machine run as the paper prints them: of these, only PF "
            "raises the gensets' load when the battery falls short, and none to restore the charge."
        )
    if simulator.strategy.rule is None:
        notes.append("DP knows the whole trip in advance: it is a bound, not a controller.")
    return notes


def _staging(simulator: Simulator) -> str:
    spec = simulator.spec
    if not spec.ems.staging:
        return "The gensets share the load equally, idle off the catenary and are off under it."
    if simulator.strategy.rule is None:
        return (
            "Under DP, in the baseline too, the gensets that burn least run at each step, and a "
            "start takes no time and costs nothing."
        )
    notice_s = (simulator.plant.notice_steps - 1) * simulator.plant.step_h * 3600
    return (
        "Only the gensets that are needed run, in the baseline too, and they take turns. A start "
        f"takes {spec.genset.start_s:g} s and costs {spec.costs.diesel_per_start:g} "
        f"{spec.costs.currency}. The timetable gives {notice_s:g} s of notice of the demand."
    )


def shortfall(trace: pd.DataFrame, aged: bool, span: str) -> str:
    """When and where the demand is first not met: by the kilometre, or else by the catenary."""
    row, amount = first_unmet(trace) or (0, "a little of the demand is not met")
    time_s = trace["time_s"].to_numpy()
    wired = np.flatnonzero(trace["electrified"].to_numpy()[:row])
    place = "before any catenary" if trace["electrified"].any() else "off the catenary"
    if "position_m" in trace:
        place = f"at km {trace['position_m'].iloc[row] / 1000:.1f}"
    elif trace["electrified"].iloc[row]:
        place = "under the catenary"
    elif len(wired):
        place = f"{(time_s[row] - time_s[wired[-1] + 1]) / 60:.1f} min after the catenary ends"
    worn = " with the worn battery" if aged else ""
    return f"from {time_s[row]:g} s into the {span}, {place}, {amount}{worn}"


def stand_ins(simulator: Simulator, mission: Mission) -> list[str]:
    spec, usual = simulator.spec, Costs()
    notes = [f"Mission: {mission.stand_in}"] if mission.stand_in else []
    notes += spec.genset.stand_ins() + simulator.battery.circuit_stand_ins()
    notes += spec.fuel_cell.stand_ins() if spec.has(FUEL_CELLS) else []
    costs = spec.costs
    if costs.train == usual.train or costs.maintenance_per_year == usual.maintenance_per_year:
        notes.append("Train and maintenance costs: round figures, the same for every design.")
    return notes


def idle_keys(simulator: Simulator) -> dict[str, str]:
    spec, strategy = simulator.spec, simulator.strategy
    others = [name for name in PARAMETERS if name not in strategy.names]
    unread = [key for key in STRATEGY_KEYS if key not in strategy.reads]
    unread += [key.replace("genset.", "fuel_cell.") for key in unread if key.startswith("genset.")]
    unread += [f"{table}.{name}" for table in ("design", "variables") for name in others]
    unread += [] if strategy.printed else ["model.reading"]
    idle = dict.fromkeys(unread, f"the strategy {spec.ems.strategy} does not use it")
    if strategy.printed and spec.model.reading == "published":
        idle["ems.top_up_load"] = "the published rules do not restore the charge"
    timing = ["genset.start_s", "ems.notice_s"]
    if not spec.ems.staging:
        timing += [f"design.{STOP_AFTER}"]
        idle |= dict.fromkeys(timing, "ems.staging is false")
    elif strategy.rule is None:
        timing += ["costs.diesel_per_start"]
        idle |= dict.fromkeys(timing, "under DP a start is instant and free")
    return idle | spec.genset.idle_keys() | simulator.battery.idle_keys(True, has_circuit=True)
