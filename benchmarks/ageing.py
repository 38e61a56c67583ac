"""An evaluation under the measured law, and under a user's, against one under the paper's."""

import math
import warnings
from typing import Any

import hybridopt as ho
from benchmarks.measure import random_designs, timed

# A generation of the usual size, and fewer for the slow system.
DESIGNS = {"multiple-unit": 128, "locomotive": 128, "microgrid": 128, "wayside": 32}
ROUNDS = 7


@ho.ageing_law(calendar_years=10)
def own(cycle: Any) -> float:
    return cycle.depth * math.exp(0.5 * cycle.depth + 0.1 * cycle.charge_c) / 10_000


def compare(system: str) -> None:
    laws: dict[str, dict[str, Any]] = {
        "paper": {"battery.ageing": "paper"},
        "measured": {},
        "measured, with seasons": {"battery.temperature_c": [5, 15, 30, 15]},
    }
    if system == "microgrid":
        laws |= {"measured, with the weather": {"battery.temperature_c": "weather"}}
        laws |= {"a user's": {"battery.ageing": own}}
    problems = [ho.load_problem(system, {"battery.chemistry": "LFP"} | x) for x in laws.values()]
    designs = random_designs(problems[0], DESIGNS[system])
    # In turns, so that a busy moment falls on all alike. The first round compiles.
    rounds = [[timed(lambda p=p: p.metrics(designs))[0] for p in problems] for _ in range(ROUNDS)]
    paper_s, *others_s = map(min, zip(*rounds, strict=True))
    ratios = (f"{name} {s / paper_s:.2f}×" for name, s in zip([*laws][1:], others_s, strict=True))
    print(f"{system}, against the paper's law: {'; '.join(ratios)}", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", ho.InputWarning)
    for system in DESIGNS:
        compare(system)


if __name__ == "__main__":
    main()
