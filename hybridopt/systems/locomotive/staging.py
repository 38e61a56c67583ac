"""A locomotive without storage: equal sets that follow the load, and a small auxiliary set.

A set is started when those that run cannot meet the demand, and stopped when it has not been needed
for `idle_stop_s`. Running sets share the load equally. While none gives power, the auxiliary set
runs. Nothing is foreseen, so demand waits for a set that is starting:
demand = diesel + waiting + unmet - resistor.

There is no charge to follow, so time moves from one change to the next, and not by steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.source.step import CurveFuel, Engine
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import borrowing, compiled, kernel
from hybridopt.engine.records import Records, read

# The columns of `run_staged`'s result. Hours and starts are summed over the sets.
SUMS = (
    *("fuel_l", "diesel_h", "auxiliary_h", "starts"),
    *("waiting_h", "waiting_kwh", "unmet_kwh", "diesel_kwh"),
)
_FUEL, _HOURS, _AUXILIARY, _STARTS, _WAIT, _WAITING, _UNMET, _GIVEN = range(len(SUMS))


class Plant(NamedTuple):
    """One design. `main` is one of its `sets`."""

    sets: float
    main: Engine
    auxiliary: Engine
    idle_stop_s: float


class Rules(NamedTuple):
    """What all designs share."""

    fuel: CurveFuel
    start_s: float
    min_on_s: float


@compiled
def run_staged(
    rules: Rules, ends_s: NDArray, demand_kw: NDArray, plants: Records, sums: NDArray
) -> None:
    """Add up a mission of spells, each of one demand and lasting until its element of `ends_s`.

    `sums` is [design, spell, SUMS] for a trace, and else has one row for all spells. What the first
    spell needs is running as the mission begins.
    """
    for design in range(len(sums)):
        plant = read(plants, design)
        has_auxiliary = plant.auxiliary.bus_kw > 0
        ready_s, stop_s = np.zeros(int(plant.sets)), np.zeros(int(plant.sets))
        running, now_s, on_auxiliary = 0, 0.0, False
        for spell in range(len(ends_s)):
            row, end_s = spell if sums.shape[1] > 1 else 0, ends_s[spell]
            load_kw = larger(demand_kw[spell], 0.0)
            needed = _needed(plant, load_kw, spell == 0 and not has_auxiliary)
            while running < needed:
                ready_s[running] = now_s + (rules.start_s if spell else 0.0)
                stop_s[running] = now_s + rules.min_on_s
                sums[design, row, _STARTS] += 1
                running += 1
            for index in range(needed):
                stop_s[index] = larger(stop_s[index], end_s + plant.idle_stop_s)
            while now_s < end_s:
                while running > needed and stop_s[running - 1] <= now_s:
                    running -= 1
                until_s = smaller(end_s, stop_s[running - 1]) if running > needed else end_s
                online = running
                while online and ready_s[online - 1] > now_s:
                    online -= 1
                    until_s = smaller(until_s, ready_s[online])
                if has_auxiliary and not online and not on_auxiliary:
                    sums[design, row, _STARTS] += 1
                on_auxiliary = not online
                _add(
                    rules.fuel, plant, online, load_kw, (until_s - now_s) / 3600, sums, design, row
                )
                now_s = until_s


@kernel
def _needed(plant: Plant, load_kw: float, at_least_one: bool) -> int:
    shares = load_kw * plant.main.load_per_kw if load_kw > plant.auxiliary.bus_kw else 0.0
    return int(clamp(np.ceil(shares - 1e-9), 1.0 if at_least_one else 0.0, plant.sets))


@borrowing
def _add(
    fuel: CurveFuel,
    plant: Plant,
    online: int,
    load_kw: float,
    hours: float,
    sums: NDArray,
    design: int,
    row: int,
) -> None:
    """A time in which `online` sets give power. The work that waits is done later, at full load."""
    main, auxiliary = plant.main, plant.auxiliary
    engine, count = (main, online) if online else (auxiliary, 1)
    given_kw = smaller(load_kw, count * engine.bus_kw)
    possible_kw = larger(smaller(load_kw, plant.sets * main.bus_kw), given_kw)
    l_per_h = count * fuel.burn_l_per_h(engine, given_kw / count)
    if possible_kw > given_kw:
        waiting_kw = possible_kw - given_kw
        l_per_h += waiting_kw * main.load_per_kw * fuel.burn_l_per_h(main, main.bus_kw)
        sums[design, row, _WAIT] += hours * waiting_kw / load_kw
        sums[design, row, _WAITING] += hours * waiting_kw
    sums[design, row, _FUEL] += hours * l_per_h
    sums[design, row, _HOURS] += hours * online
    sums[design, row, _AUXILIARY] += hours if not online and auxiliary.bus_kw > 0 else 0.0
    sums[design, row, _UNMET] += hours * (load_kw - possible_kw)
    sums[design, row, _GIVEN] += hours * given_kw
