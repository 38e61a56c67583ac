"""The second process that compiles the report's kernels on a first run."""

from numba.core import event

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume
from hybridopt.api.head_start import head_start


def miss_the_cache():
    with event.trigger_event("numba:compile"):
        pass


def test_it_starts_on_a_miss_changes_no_file_and_ends_with_the_run(tmp_path):
    problem = ho.load_problem("multiple-unit", {"search.population": 4, "search.generations": 1})
    run_or_resume(problem, tmp_path, jobs=1, report=False, progress=False)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    with head_start(tmp_path, problem, wanted=False) as starter:
        miss_the_cache()
    assert starter.process is None
    with head_start(tmp_path, problem, wanted=True) as starter:
        assert starter.process is None
        miss_the_cache()
        assert starter.process.wait(600) == 0
    with head_start(tmp_path, problem, wanted=True) as starter:
        miss_the_cache()
    assert starter.process.returncode not in (None, 0)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before
