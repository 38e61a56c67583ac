"""This checkout beside release 0.1.0, on that release's own problem files.

    python -m benchmarks.release [SYSTEM ...] [study] [kernels]

`make bench` installs the release in .venv/release, with its source in .venv/release/src. Whole
commands are timed by the wall clock, each side in turn, so run it on a quiet machine. Holding a
command to one core needs Linux.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

import hybridopt as ho
from benchmarks.measure import wall_seconds
from hybridopt.campaign.fronts import hypervolume

RELEASE = Path(os.environ.get("RELEASE_ENV", ".venv/release")).resolve()
PYTHONS = {"then": str(RELEASE / "bin" / "python"), "now": sys.executable}
PROBLEMS = RELEASE / "src" / "problems"
SYSTEMS = ("multiple-unit", "microgrid", "locomotive", "wayside")
REPEATS = 3
_numbers = count()


def _hold_to_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


class Side:
    """One of the two versions, whose kernel cache starts empty."""

    def __init__(self, name: str, scratch: Path) -> None:
        self.python, self.scratch = PYTHONS[name], scratch
        self.cache = scratch / f"cache-{name}"
        self.folder = scratch

    def call(self, *words: object, one_core: bool = False) -> str:
        return subprocess.check_output(
            [self.python, *map(str, words)],
            cwd=self.scratch,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)},
            stderr=subprocess.DEVNULL,
            preexec_fn=_hold_to_one_core if one_core else None,
            text=True,
        )

    def wall_s(self, *words: object, one_core: bool = False) -> float:
        self.folder = self.scratch / str(next(_numbers))
        command = "-m", "hybridopt", *words, "--out", self.folder
        return wall_seconds(lambda: self.call(*command, one_core=one_core))

    def first_s(self, *words: object) -> float:
        shutil.rmtree(self.cache, ignore_errors=True)
        return self.wall_s(*words)


def compare(label: str, sides: list[Side], work: Callable[[Side], float], repeats: int) -> None:
    """The least of each side's times."""
    then, now = np.min([[work(side) for side in sides] for _ in range(repeats)], axis=0)
    print(f"{label:<44}{then:8.2f} then{now:8.2f} now{then / now:7.2f}×", flush=True)


def fronts(file: Path, sides: list[Side]) -> None:
    """Both fronts' designs in today's model, since some of the release's results were corrected."""
    problem, scores = ho.load_problem(file), []
    for side in sides:
        designs = pd.read_csv(side.folder / "front.csv")
        F, G = problem.evaluate(problem.encode(designs), return_values_of=["F", "G"])
        scores.append(F[(G <= 0).all(axis=1)])
    low, span = np.vstack(scores).min(axis=0), np.ptp(np.vstack(scores), axis=0)
    then, now = (hypervolume((F - low) / span, np.full(len(span), 1.1)) for F in scores)
    cheaper = 100 * (1 - scores[1][:, 0].min() / scores[0][:, 0].min())
    print(f"    its front: {now / then:.4f}× the hypervolume; its cheapest {cheaper:.2f} % cheaper")


def runs(sides: list[Side], system: str) -> None:
    file = PROBLEMS / system / "problem.toml"
    compare(f"{system}, first run [s]", sides, lambda s: s.first_s("run", file), 2)
    compare("    warm [s]", sides, lambda s: s.wall_s("run", file), REPEATS)
    compare(
        "    warm, one core [s]", sides, lambda s: s.wall_s("run", file, one_core=True), REPEATS
    )
    fronts(file, sides)


def study(sides: list[Side]) -> None:
    """Today's `reproduce` searches more than the release's did, so the same searches follow."""
    mission = PROBLEMS / "multiple-unit" / "mission.csv"
    words = "reproduce", "lib-ems", "--set", f"mission.file={mission}"
    compare("The 24-case study, first run [s]", sides, lambda s: s.first_s(*words), 1)
    compare("    warm [s]", sides, lambda s: s.wall_s(*words), 1)
    cases = mission.with_name("lib-ems.toml")
    compare("    the release's 24 cases, by `run` [s]", sides, lambda s: s.wall_s("run", cases), 2)


def kernels(sides: list[Side]) -> None:
    script = Path(__file__).with_name("release_kernels.py").resolve()
    for work, label in {
        "step": "A step of the multiple unit [ns]",
        "year": "A microgrid year, load following [µs]",
        "closed": "    with thresholds, and closed [µs]",
    }.items():
        compare(label, sides, lambda s, w=work: float(s.call("-P", script, PROBLEMS, w)), 6)


def main(*parts: str) -> None:
    if not PROBLEMS.is_dir():
        print(f"Not measured: release 0.1.0 is not in {RELEASE}. `make bench` installs it.")
        return
    compileall.compile_dir(Path(ho.__file__).parent, quiet=1)  # as pip did for the release
    works = {name: partial(runs, system=name) for name in SYSTEMS}
    works |= {"study": partial(study), "kernels": partial(kernels)}
    for part in parts or works:
        with tempfile.TemporaryDirectory() as scratch:
            works[part]([Side(name, Path(scratch)) for name in PYTHONS])


if __name__ == "__main__":
    main(*sys.argv[1:])
