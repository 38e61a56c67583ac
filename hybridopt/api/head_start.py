"""On a first run, a second process compiles the report's kernels while this one does the search's.

They meet only in the kernel cache, which has locks and checksums. So whatever becomes of the second
process, the run is the same, and at worst compiles those kernels itself.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from hybridopt.api.problems import build_problem
from hybridopt.campaign.search.plan import cases_of
from hybridopt.campaign.store import snapshot
from hybridopt.campaign.store.reader import read_record
from hybridopt.problem.sizing import SizingProblem


class _Starter(event.Listener):
    """Numba calls it only when the cache has missed."""

    def __init__(self, folder: Path, due: bool) -> None:
        self.folder, self.due = folder, due
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _event: Any) -> None:
        if self.due:
            self.due, quiet = False, subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__, str(self.folder.absolute())]
            same_code = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            with suppress(OSError):
                self.process = subprocess.Popen(
                    command, stdin=quiet, stdout=quiet, stderr=quiet, env=same_code
                )

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def head_start(folder: Path, problem: SizingProblem, wanted: bool) -> Iterator[_Starter]:
    """Around the campaign and the report of a run that has been begun in `folder`.

    Only the distance from the optimum has kernels of its own that are worth a process.
    """
    has_gap = type(problem).optimality_gap is not SizingProblem.optimality_gap
    starter = _Starter(folder, bool(wanted and has_gap and problem.source and sys.executable))
    try:
        with event.install_listener("numba:compile", starter):
            yield starter
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()


def _measure_a_gap(folder: Path) -> None:
    record = read_record(folder)
    if not record.functions and (source := snapshot.load(folder, record)):
        case = next(iter(cases_of(build_problem(source)).values()))
        case.optimality_gap(case.design | {n: v.max for n, v in case.variables.items()})


if __name__ == "__main__":
    _measure_a_gap(Path(sys.argv[1]))
