"""Running, resuming and opening campaigns."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from hybridopt.analysis.report.page import REPORT, write_report
from hybridopt.analysis.run import Run
from hybridopt.api.head_start import head_start
from hybridopt.api.problems import build_problem, load_problem
from hybridopt.campaign.record import RunRecord
from hybridopt.campaign.run import recovery, runner
from hybridopt.campaign.run.workers import Workers
from hybridopt.campaign.search import algorithms, budget
from hybridopt.campaign.search.plan import cases_of, plan
from hybridopt.campaign.store import snapshot, writer
from hybridopt.campaign.store.reader import FRONT, RECORD, Store, read_record
from hybridopt.errors import InputError, warn
from hybridopt.outputs.files import inside, make_folder
from hybridopt.problem.assessment import UnusableResult
from hybridopt.problem.sizing import SizingProblem

Folder = str | os.PathLike[str]


class _Means(NamedTuple):
    """How a campaign is carried out."""

    jobs: int | None
    scheduler: str | None
    report: bool
    progress: bool
    algorithm: Any = None


def optimize(
    problem: SizingProblem | Folder,
    out: Folder | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    algorithm: Any = None,
) -> Run:
    """Search every case of a problem, store the results in a folder, and write a report.

    Parameters
    ----------
    problem
        A SizingProblem, a TOML file, or the name of a bundled problem.
    out
        A folder that holds no run yet. Default: a new one under runs/.
    jobs
        The most processor cores to use. Default: all. The result does not depend on it.
    scheduler
        A Dask scheduler to work on instead, such as "tcp://head:8786".
    progress
        Whether to show progress on standard error.
    algorithm
        Replaces `search.algorithm`. It is a name, or one of pymoo's population-based algorithms,
        such as `SMSEMOA(pop_size=64)`.

    Returns
    -------
    run : Run
        The finished run. If no design is feasible, its front is empty.

    Examples
    --------
    >>> run = ho.optimize("microgrid", out="runs/house")
    >>> run.recommended()["life_cycle_cost"]
    """
    if isinstance(problem, str | os.PathLike):
        problem = load_problem(problem)
    if not isinstance(problem, SizingProblem):
        raise InputError(f"optimize needs a SizingProblem, but got {problem!r:.60}.")
    if not hasattr(problem, "domain"):
        raise InputError(
            f"{type(problem).__name__}.__init__ must call "
            "super().__init__(variables=[...], metrics=[...])."
        )
    with output_folder(problem, out) as folder:
        return _start(problem, folder, _Means(jobs, scheduler, True, progress, algorithm))


def resume(
    folder: Folder,
    problem: SizingProblem | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    generations: int | None = None,
    algorithm: Any = None,
) -> Run:
    """Finish an interrupted run, or give any run more generations.

    Parameters
    ----------
    folder
        The run's folder.
    problem
        Needed only if the run was made with a class or function of your own, since a run stores no
        code.
    jobs
        The most processor cores to use. Default: all. The result does not depend on it.
    scheduler
        A Dask scheduler to work on instead, such as "tcp://head:8786".
    progress
        Whether to show progress on standard error.
    generations
        The number of generations to reach in all. Default: the run's own, so that a finished run is
        returned as it is.
    algorithm
        If the run was made with a pymoo object, a new one with the same settings.

    Returns
    -------
    run : Run
        The finished run, with the front that an unbroken run of that length would have had.
    """
    means = _Means(jobs, scheduler, True, progress, algorithm)
    return _resume(Path(folder).expanduser(), problem, means, generations)


def open_run(folder: Folder) -> Run:
    """Open the run in `folder`, finished or not. This runs no code from it and changes nothing."""
    Store(Path(folder).expanduser()).warn_of_strays()
    return Run(Path(folder).expanduser())


def run_or_resume(
    problem: SizingProblem,
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = True,
) -> Run:
    """The finished run of `problem` in `folder`, whether it was there whole, in part or not at all.

    A run of another problem is refused. Without `report` it gets no front.png or report.html.
    """
    means = _Means(jobs, scheduler, report, progress)
    if inside(folder, RECORD).exists():
        if (store := Store(folder)).record.status == "complete":
            # A study goes on to build on these results, with today's model.
            recovery.check_definition(folder, store.record, problem)
            recovery.check_results(store, problem)
        return _resume(folder, problem, means)
    return _start(problem, folder, means)


def stored_problem(folder: Folder) -> SizingProblem | None:
    """A run's problem, rebuilt from its own copies; None if that would take a user's code."""
    record = read_record(Path(folder))
    source = None if record.functions else snapshot.load(Path(folder), record)
    return None if source is None else build_problem(source)


@contextmanager
def output_folder(problem: SizingProblem, out: Folder | None, name: str = "") -> Iterator[Path]:
    """`out`, or else a new folder such as runs/wayside-20300131-142501, kept only if it is used."""
    if out is not None:
        yield Path(out).expanduser()
        return
    name = name or (problem.source.data["system"] if problem.source else problem.title)
    name = re.sub(r"\W+", "-", name.lower()).strip("-")[:40] or "run"
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in itertools.count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        with writer.writing(folder.parent):
            make_folder(folder.parent)
            # Making it claims the name, against a campaign that starts in the same second.
            with suppress(FileExistsError):
                folder.mkdir()
                break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()


def _start(problem: SizingProblem, folder: Path, means: _Means) -> Run:
    record = plan(problem, algorithms.label(means.algorithm))
    with writer.writing(folder):
        writer.refuse_taken(folder)
    if problem.source is not None:
        snapshot.check_unchanged(problem.source)
    with Workers(cases_of(problem), means.jobs, means.scheduler) as workers, writer.locked(folder):
        writer.create(folder, record, problem.source)
        with head_start(folder, problem, means.report and workers.has_spare_core):
            try:
                front = runner.complete(folder, problem, workers, means.progress, means.algorithm)
            except Exception as error:
                # After a fault in a user's own code, the mended script must find its folder free.
                in_code = isinstance(error, UnusableResult) or not isinstance(error, InputError)
                own = problem.source is None or record.functions or record.given_algorithm
                if in_code and own:
                    writer.withdraw_if_empty(folder)
                raise
            return reported(folder, problem, means.report, front)


def _resume(
    folder: Path, problem: SizingProblem | None, means: _Means, generations: int | None = None
) -> Run:
    store = Store(folder)
    store.warn_of_strays()
    if generations is not None:
        generations = budget.checked_generations(folder, store.record, generations)
    if problem is not None:
        problem = budget.aligned(problem, store.record, generations)
        recovery.check_definition(folder, store.record, problem)
    files = (FRONT, REPORT) if means.report else (FRONT,)
    whole = all(inside(folder, name).is_file() for name in files)
    if store.record.status == "complete" and whole and generations is None:
        return Run(folder)
    with writer.locked(folder):
        store = Store(folder)  # as its last writer left it
        if store.record.status == "complete" and generations is None:
            writer.write_front(folder)
            if means.report:
                report_again(Run(folder), problem)
            return Run(folder)
        recovery.check_algorithm(folder, store.record, algorithms.label(means.algorithm))
        problem = problem or problem_of(folder, store.record, f"resume({str(folder)!r}, problem)")
        problem = budget.aligned(problem, store.record)
        with Workers(cases_of(problem), means.jobs, means.scheduler) as workers:
            recovery.check_results(store, problem)
            recovery.warn_of_versions(folder, store.record)
            if generations is not None:
                problem = recovery.extend(folder, problem, generations)
                workers.take(cases_of(problem))
            front = runner.complete(folder, problem, workers, means.progress, means.algorithm)
        return reported(folder, problem, means.report, front)


def problem_of(folder: Path, record: RunRecord, call: str) -> SizingProblem:
    """The problem to carry a run on with. `call` shows how to pass one that it cannot hold."""
    if record.functions or (source := snapshot.load(folder, record)) is None:
        raise InputError(
            f"{folder} is a run {record.own_code}, and a run stores no code. "
            f"{call.partition('(')[0].capitalize()} it from Python: hybridopt.{call}"
        )
    try:
        problem = build_problem(source)
        what = recovery.changed_definition(record, problem)
    except InputError as error:
        what = f"its problem is now refused ({str(error).rstrip('.')})"
    if what:
        raise recovery.cannot_go_on(folder, record, what)
    return problem


def reported(folder: Path, problem: SizingProblem | None, report: bool, front: Any = None) -> Run:
    """`front` spares reading it from the folder again."""
    run = Run(folder)
    if front is not None:
        run.front = front
    if report:
        write_report(run, problem)
    return run


def report_again(run: Run, problem: SizingProblem | None) -> None:
    """Report on a stored run, which another release or another model may have written."""
    store, caution = Store(run.folder), ""
    try:
        if problem is None:
            problem = stored_problem(run.folder)
            if run.record.functions and run.record.problem:
                warn(
                    f"the report has no traces, because the run was {run.record.own_code}, and "
                    "stores no code. To get them, pass the problem: hybridopt.report(run, problem)"
                )
        if problem is not None and (what := recovery.outdated(store, problem)):
            caution = f"Today's model no longer gives what this run stored: {what}."
            if not set(run.cases) <= set(cases_of(problem)):
                problem = None
    except InputError as error:
        warn(f"the report has no traces, because its problem cannot be rebuilt: {error}")
        problem = None
    if not caution:
        write_report(run, problem)
        return
    caution += (
        f" {recovery.releases(store.record)} The report gives the stored figures. Start a new run "
        "before you act on them."
    )
    warn(f"{run.folder}: {caution}")
    write_report(run, problem, caution)
