"""The wayside network: the gain from its lanes, against a dense NumPy solve, and on a longer line.

Run it with `python -m benchmarks.wayside [DATA]`, where the folder DATA holds TTOBench's
ttobench/CN_Songjiazhuang_Yizhuang.json. The default is ../shared/data.
"""

import statistics
import sys
import time
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import hybridopt as ho
from benchmarks.measure import margins, seconds, timed
from hybridopt.models.train import Line
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.systems.wayside.problem import WaysideProblem
from tests.systems.wayside.dense_day import DenseHeadway
from tests.systems.wayside.paper import PAPER
from tests.systems.wayside.real_lines import yizhuang

DATA = Path(__file__).absolute().parents[2] / "shared" / "data"
REPEATS = 5
ONE_HEADWAY = {"timetable": {"headway_s": 300, "offsets": [0.45]}}
EVERYWHERE = {"supercap_kwh": 6, "supercap_kw": 900, "sites": 1000}


def load(keys: dict[str, Any]) -> WaysideProblem:
    return cast(WaysideProblem, ho.load_problem(PAPER, keys))


def varied(problem: WaysideProblem, count: int) -> Arrays:
    """Designs that differ in size and in their thresholds, as those of a search do."""
    rng = np.random.default_rng(1)
    spans = {
        "supercap_kwh": (3, 15),
        "supercap_kw": (500, 2500),
        "charge_above_v": (10, 40),
        "discharge_below_v": (-5, 10),
    }
    drawn = {name: rng.uniform(*span, count) for name, span in spans.items()}
    return problem.checked(drawn | {"sites": [EVERYWHERE["sites"]] * count}, count)


def step_seconds(problem: WaysideProblem, count: int) -> float:
    """The time of one design's step with all its bookkeeping, in a batch of `count`."""
    designs = varied(problem, count)
    batch_s, outcome = timed(lambda: problem.simulator.run(designs))
    assert not outcome.days["failed_steps"].any()
    return batch_s / outcome.days["steps_solved"].sum()


def against_one_at_a_time(problem: WaysideProblem) -> None:
    designs = varied(problem, 32)
    rows = [{name: values[[row]] for name, values in designs.items()} for row in range(32)]
    alone_s = seconds(lambda: [problem.simulator.run(row) for row in rows])
    together_s = seconds(lambda: problem.simulator.run(designs))
    print(f"A batch of 32 on the paper's line: {alone_s / together_s:.1f}× one design at a time")


def against_dense(problem: WaysideProblem) -> None:
    """Both sides start from the same first guesses, and solve to the same tolerance."""
    simulator, ratios = problem.simulator, []
    design = problem.design | EVERYWHERE
    headway, outcome = DenseHeadway(simulator, design), simulator.run(batch_of(design), logged=True)
    steps = int(outcome.days["steps_solved"][0])
    for _ in range(REPEATS):
        volts, soc = simulator.grid.start_v.copy(), np.full(outcome.sets.shape[1], headway.floor)
        start = time.process_time()
        for _ in range(steps // len(headway.cases)):
            soc, _ = headway.period(soc, volts)
        ratios.append((time.process_time() - start) / steps / step_seconds(problem, 64))
        error = np.abs(outcome.log.volts / volts - 1).max()
        assert error < 1e-6
    print(
        f"Yizhuang, {len(volts) / len(headway.cases):.0f} nodes, storage at every station: "
        f"{statistics.median(ratios):.0f}× the dense solve for each step "
        f"(voltages agree to {error:.0e})"
    )


def repeated(line: Line, times: int) -> pd.DataFrame:
    """`line` laid end to end, as a route table."""
    stop_m = [stop.position_m for stop in line.stops]
    row_m = np.union1d(line.edges_m, stop_m)[:-1]
    section = np.searchsorted(line.edges_m, row_m, side="right") - 1
    once = pd.DataFrame(
        {
            "position_m": row_m,
            "speed_limit_kmh": line.speed_limit_kmh[section],
            "gradient_permil": line.gradient_permil[section],
            "stop": np.isin(row_m, stop_m).astype(int),
        }
    )
    laps = [once.assign(position_m=row_m + lap * line.length_m) for lap in range(times + 1)]
    return pd.concat(laps, ignore_index=True).head(times * len(once) + 1)


def ten_times_longer(problem: WaysideProblem, keys: dict[str, Any]) -> None:
    longer = load(keys | {"line.file": repeated(problem.simulator.line, 10)})
    nodes = len(longer.simulator.grid.start_v) / len(problem.simulator.grid.start_v)
    ratios = [step_seconds(longer, 16) / step_seconds(problem, 16) for _ in range(REPEATS)]
    print(
        f"Ten times the line, with {nodes:.1f}× the nodes: "
        f"{statistics.median(ratios):.1f}× the time for each step"
    )


def main(data: str | Path = DATA) -> None:
    against_one_at_a_time(load({}))
    margins("wayside", repeats=2)
    if not (Path(data) / "ttobench").is_dir():
        print(f"Not measured: TTOBench's Yizhuang line is not in {data}/ttobench.")
        return
    keys = yizhuang(Path(data)) | ONE_HEADWAY
    problem = load(keys)
    against_dense(problem)
    ten_times_longer(problem, keys)


if __name__ == "__main__":
    main(*sys.argv[1:])
