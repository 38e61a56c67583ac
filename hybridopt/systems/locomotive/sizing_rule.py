"""The fewest cells for a diesel rating and a cut-off: section V of Jaafar et al."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.records import LANES
from hybridopt.problem.definitions import Arrays
from hybridopt.systems.locomotive.simulate import Simulator

USUAL_CUTOFF_MHZ = 3.0  # the paper's; it has no effect without supercapacitors
_MOST_DOUBLINGS = 18  # 262,144 cells


def sized_by_rule(
    simulator: Simulator, diesel_kw: float, cutoff_mhz: float | None, hard: Sequence[Simulator] = ()
) -> dict[str, float]:
    """A design, with no supercapacitors for no cut-off, and NaN cells where none are enough.

    It also serves the `hard` cases.
    """
    design = {"diesel_kw": diesel_kw, "cutoff_mhz": cutoff_mhz or USUAL_CUTOFF_MHZ}
    supercaps = fewest_supercaps(simulator, cutoff_mhz) if cutoff_mhz else 0
    cells = fewest_battery_cells([*hard, simulator], design | {"supercap_cells": supercaps})
    return design | {"battery_cells": cells, "supercap_cells": supercaps}


def fewest_supercaps(simulator: Simulator, cutoff_mhz: float) -> int:
    """The fewest that give all of the filter's fast part, on every mission, within their limits.

    What the filter asks of them is read from a run with stores too large to reach any limit.
    """
    keys, ample = simulator.spec.supercap, 1e9
    design = {"diesel_kw": 0.0, "cutoff_mhz": cutoff_mhz, "battery_cells": ample}
    needed = 0.0
    for mission in simulator.duty.missions.values():
        flows = simulator.trace(design | {"supercap_cells": ample}, mission)
        bus_kw = flows.supercap_kw.to_numpy()
        cells_kw = np.maximum(bus_kw * keys.efficiency, bus_kw / keys.efficiency)
        given_wh = np.cumsum(cells_kw) * mission.step_s / 3.6
        by_energy = given_wh.max() / (keys.cell_wh * (keys.rest_soc - keys.min_soc))
        needed = max(needed, by_energy, np.abs(cells_kw).max() / keys.cell_kw)
        if keys.rest_soc < 1:  # room is kept for braking
            needed = max(needed, -given_wh.min() / (keys.cell_wh * (1 - keys.rest_soc)))
    return math.ceil(needed)


def fewest_battery_cells(simulators: Sequence[Simulator], design: dict[str, float]) -> float:
    """The fewest with which the rest of `design` is feasible, or NaN if no number is enough.

    A few more cells can move a stop of the diesel to just before a peak, so a feasible count may
    have an infeasible one above it. Hence every count is tried, where bisection would miss some.
    """
    names = list(simulators[0].duty.indicators.sort_values("peak_kw").mission[::-1])

    def feasible(counts: NDArray) -> NDArray:
        for simulator in simulators:
            counts = _feasible(simulator, design, counts, names) if len(counts) else counts
        return counts

    enough = feasible(np.array([0.0, *2.0 ** np.arange(_MOST_DOUBLINGS + 1)]))
    if not len(enough):
        return math.nan
    last = int(enough[0])
    least = max(_fewest_by_power(simulator, design) for simulator in simulators)
    for first in range(min(least, last), last, LANES):
        if len(found := feasible(np.arange(first, min(first + LANES, last), dtype=float))):
            return int(found[0])
    return last


def _fewest_by_power(simulator: Simulator, design: dict[str, float]) -> int:
    """A lower bound: the peak, with every source at its highest power."""
    battery, supercap = simulator.spec.battery, simulator.spec.supercap
    others_kw = design["diesel_kw"] + design["supercap_cells"] * supercap.cell_kw
    socs = np.linspace(battery.min_soc, battery.max_soc, 101)
    cell_kw = 1.01 * max(simulator.battery.cell_kw(soc) for soc in socs)
    return max(math.floor((simulator.peak_kw - others_kw) / cell_kw), 0)


def _feasible(
    simulator: Simulator, design: dict[str, float], counts: NDArray, names: list[str]
) -> NDArray:
    """The feasible ones of `counts`. A mission that stops them all moves to the top of `names`."""

    def designs() -> Arrays:
        rest = {name: np.full(len(counts), float(value)) for name, value in design.items()}
        return rest | {"battery_cells": counts}

    for name in list(names):
        unmet_kwh = simulator.run(designs(), [simulator.duty.missions[name]])["unmet_kwh"][0]
        counts = counts[unmet_kwh == 0]
        if not len(counts):
            names.insert(0, names.pop(names.index(name)))
            return counts
    return counts[simulator.operate(designs())["unrestored_kwh"] <= 0]
