"""How long the command takes to start, and what the first run after installation adds."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import COMMAND, wall_seconds
from hybridopt.api.problems import SYSTEMS


def wall_s(command: Sequence[str | Path], **environment: str) -> float:
    env = os.environ | environment
    return wall_seconds(lambda: subprocess.run(command, check=True, capture_output=True, env=env))


def main() -> None:
    ours_s, pandas_s = (
        min(wall_s(command) for _ in range(7))
        for command in ([*COMMAND, "--help"], [sys.executable, "-c", "import pandas"])
    )
    print(f"hybridopt --help takes {ours_s / pandas_s:.2f} of the time of importing pandas")
    for system in SYSTEMS:
        with tempfile.TemporaryDirectory() as scratch:
            first_s, second_s = (
                wall_s(
                    [*COMMAND, "run", system, "--out", Path(scratch) / name],
                    NUMBA_CACHE_DIR=scratch,
                )
                for name in ("first", "second")
            )
        print(f"hybridopt run {system}: {first_s:.0f} s at first, and then {second_s:.0f} s")


if __name__ == "__main__":
    main()
