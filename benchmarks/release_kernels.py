"""Prints the time of an evaluation, with whichever version of hybridopt runs it. See release.py."""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import hybridopt as ho

DESIGNS = 2048
WORKS = {
    "step": ("multiple-unit", {}),
    "year": ("microgrid", {"ems.strategy": "load-following", "battery.initial_soc": 0}),
    "closed": ("microgrid", {}),
}


def main(problems: str, work: str) -> None:
    system, keys = WORKS[work]
    problem = ho.load_problem(Path(problems, system, "problem.toml"), keys)
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (DESIGNS, problem.n_var))
    designs, times_s = pd.DataFrame(problem.decode(problem.repaired(X))), []
    for _ in range(8):
        start = time.process_time()
        problem.metrics(designs)
        times_s.append(time.process_time() - start)
    each_s = min(times_s) / DESIGNS
    # The multiple unit runs its mission twice: new, and at the end of its life.
    print(1e9 * each_s / (2 * len(problem.mission.power_kw)) if work == "step" else 1e6 * each_s)


if __name__ == "__main__":
    main(*sys.argv[1:])
