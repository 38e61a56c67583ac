"""A whole evaluation of the multiple unit (both ages, rainflow and cost) against its peers.

The one-design loop runs the very step that the vectorised kernel does. The plain Python is a script
as an engineer would write it, for the state machine alone. It finds the fuel, and counts no cycles.
"""

import bisect
import itertools
import math
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast
from unittest import mock

import numba
import numpy as np
import pandas as pd

import hybridopt as ho
from benchmarks.measure import (
    margins,
    peer_output,
    random_designs,
    seconds,
    wall_seconds,
    with_peak_gb,
)
from hybridopt.api.problems import bundled_folder
from hybridopt.engine.records import Records, read, write
from hybridopt.models.cells import LTO
from hybridopt.models.genset import REFERENCE_L_PER_H as L_PER_H
from hybridopt.models.genset import REFERENCE_LOADS as LOADS
from hybridopt.systems.multiple_unit import simulate
from hybridopt.systems.multiple_unit.problem import MultipleUnitProblem
from hybridopt.systems.multiple_unit.step import RuledUnit

ALTRIOS_PYTHON = os.environ.get("ALTRIOS_PYTHON", ".venv/altrios/bin/python")
REPEATS = 12
PAPER = bundled_folder("multiple-unit") / "paper.toml"
OHMS = [mohm / 1000 for mohm in LTO.resistance_mohm]
CONVERTER, LOW, MIDDLE, TOP_UP = 0.95, 0.3, 0.6, 0.25  # an efficiency, and three genset loads


def load(keys: dict[str, object] | None = None) -> MultipleUnitProblem:
    """The bundled problem, on its plain duty alone unless the keys ask for margins."""
    keys = {"margins.required": False} | (keys or {})
    return cast(MultipleUnitProblem, ho.load_problem("multiple-unit", keys))


def one_at_a_time(unit: RuledUnit, samples: Records, designs: Records, trips: Records) -> None:
    history = np.empty(len(samples.values) + 1)
    for index in range(len(designs.values)):
        design = read(designs, index)
        state = unit.start(design)
        for step in range(len(samples.values)):
            history[step] = state.soc
            state, _ = unit.advance(design, state, read(samples, step))
        history[-1] = state.soc
        write(trips, index, unit.finish(design, state, history))


def seconds_per_design(
    problem: MultipleUnitProblem, count: int, kernel: Callable[..., None] = simulate.run_batch
) -> float:
    """The time with `kernel` in place of the vectorised one, whose results it must give."""
    designs = random_designs(problem, count)
    expected = problem.metrics(designs)
    with mock.patch.object(simulate, "run_batch", kernel):
        pd.testing.assert_frame_equal(problem.metrics(designs), expected, rtol=1e-9)
        return seconds(lambda: problem.metrics(designs), REPEATS) / count


def plain_python(
    mission: list[tuple[float, bool]], gensets: float, modules: float, initial_soc: float
) -> float:
    """A new LTO unit's fuel on one trip [L], as problems/multiple-unit/paper.toml has it."""
    amps_per_soc, rated_kw = 3600 * LTO.capacity_ah, 500 * gensets
    full_kw, kw_per_w = CONVERTER * rated_kw, 20 * modules / LTO.energy_kwh / 1000
    most_in_a, most_out_a = (c * LTO.capacity_ah for c in (LTO.max_charge_c, LTO.max_discharge_c))
    wire_rise = LTO.max_charge_c / 3600
    genset_rise = min(TOP_UP * full_kw * CONVERTER / (20 * modules) / 3600, wire_rise)
    wire_left = sum(on_wire for _, on_wire in mission)
    off_left, in_stretch = len(mission) - wire_left, 0
    soc, mode, litres = initial_soc, 0, 0.0

    for step, (demand_kw, on_wire) in enumerate(mission):
        volts, ohms = between(soc, LTO.soc, LTO.ocv_v), between(soc, LTO.soc, OHMS)
        low_a = max(-most_in_a, (soc - 0.9) * amps_per_soc)
        high_a = min(most_out_a, (soc - 0.2) * amps_per_soc)
        low_kw = (volts - ohms * low_a) * low_a * kw_per_w / CONVERTER
        if on_wire:
            if not in_stretch:
                in_stretch = sum(1 for _ in itertools.takewhile(lambda s: s[1], mission[step:]))
            spare_soc = min(soc - initial_soc, 0) / in_stretch
            in_stretch, wire_left, mode = in_stretch - 1, wire_left - 1, 0
        else:
            off_left -= 1
            spare_soc = soc - (initial_soc - wire_rise * wire_left - genset_rise * off_left)
        amps = max(low_a, min(high_a, spare_soc * amps_per_soc))
        spare_kw = (volts - ohms * amps) * amps * kw_per_w
        spare_kw *= CONVERTER if amps > 0 else 1 / CONVERTER
        if on_wire:
            battery_kw = max(min(demand_kw, spare_kw), low_kw)
        else:
            if soc < (0.6 if mode < 0 else 0.5):
                mode = -1
            else:
                mode = 1 if soc > (0.7 if mode > 0 else 0.8) else 0
            if mode < 0 or demand_kw > full_kw:
                load = 1.0
            else:
                load = LOW if mode > 0 and demand_kw < MIDDLE * full_kw else MIDDLE
            genset_kw = min(max(load * full_kw, demand_kw - spare_kw), demand_kw - low_kw)
            genset_kw = max(0.0, min(full_kw, genset_kw))
            litres += gensets * between(genset_kw / full_kw, LOADS, L_PER_H) / 3600
            high_kw = (volts - ohms * high_a) * high_a * kw_per_w * CONVERTER
            battery_kw = max(low_kw, min(high_kw, demand_kw - genset_kw))
        watts = battery_kw / kw_per_w * (1 / CONVERTER if battery_kw > 0 else CONVERTER)
        amps = 2 * watts / (volts + math.sqrt(volts * volts - 4 * ohms * watts))
        soc = max(0.2, min(0.9, soc - amps / amps_per_soc))
    return litres


def between(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    right = min(bisect.bisect_right(xs, x), len(xs) - 1)
    share = (x - xs[right - 1]) / (xs[right] - xs[right - 1])
    return ys[right - 1] + share * (ys[right] - ys[right - 1])


def against_peers() -> None:
    problem = cast(MultipleUnitProblem, ho.load_problem(PAPER))
    columns = problem.mission.power_kw.tolist(), problem.mission.electrified.tolist()
    mission = list(zip(*columns, strict=True))
    step_s = seconds_per_design(problem, 2048) / (2 * len(mission))
    some = random_designs(problem, 16).query("modules > 0")
    rows = some[["gensets", "modules", "initial_soc"]].to_numpy().tolist()

    def script() -> list[float]:
        return [plain_python(mission, *row) for row in rows]

    trips = problem.simulator.trips(problem.checked(dict(some), len(some)))
    np.testing.assert_allclose(script(), trips["fuel_l"], rtol=1e-9)
    plain_s = seconds(script, REPEATS) / len(rows) / len(mission)
    print(f"The paper's unit: {1e9 * step_s:.1f} ns a step; {plain_s / step_s:,.0f}× plain Python")
    for line in peer_output(ALTRIOS_PYTHON, "altrios_peer.py")[-1:]:
        print(f"    {float(line) / step_s:.0f}× ALTRIOS's hybrid locomotive, a richer model")


def speed() -> None:
    compiled_loop = numba.njit(one_at_a_time, error_model="numpy")
    for strategy, staging in itertools.product(("sm", "fuzzy", "ecms"), (False, True)):
        problem = load({"ems.strategy": strategy, "ems.staging": staging})
        ours_s = seconds_per_design(problem, 2048)
        step_s = ours_s / (2 * len(problem.mission.power_kw))
        print(
            f"{strategy}{', staged' * staging}: {1e9 * step_s:.1f} ns a step; "
            f"{seconds_per_design(problem, 512, compiled_loop) / ours_s:.1f}× one design at a time"
        )


def _many_designs() -> int:
    bundled = load().mission
    mission = pd.DataFrame(
        {
            "time_s": np.arange(20_000),
            "power_kw": np.resize(bundled.power_kw, 20_000),
            "electrified": np.resize(bundled.electrified, 20_000).astype(int),
        }
    )
    problem = load({"mission.file": mission})
    return len(problem.metrics(random_designs(problem, 100_000)))


def memory() -> None:
    count, peak_gb = with_peak_gb(_many_designs)
    print(f"{count:,} designs on 20,000 steps, in one call: {peak_gb:.2f} GB at the peak")


def _whole_study(jobs: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "study"
        return wall_seconds(lambda: ho.reproduce("lib-ems", folder, jobs=jobs, progress=False))


def study() -> None:
    """Peak memory is taken with one job, so that one process holds it all."""
    _, peak_gb = with_peak_gb(_whole_study, 1)  # compiles whatever is not yet cached
    print(f"The 24-case study: {_whole_study(2):.0f} s on two cores; {peak_gb:.2f} GB with one job")


def main() -> None:
    against_peers()
    speed()
    margins("multiple-unit")
    memory()
    study()


if __name__ == "__main__":
    main()
