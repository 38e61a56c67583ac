"""Running a study into a folder of its own, and taking it up again."""

import os
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
from pydantic import BaseModel, Field

from hybridopt import __version__
from hybridopt.api.campaigns import output_folder
from hybridopt.api.problems import build_problem, bundled_folder
from hybridopt.campaign.record import InputRecord
from hybridopt.campaign.store import snapshot, writer
from hybridopt.campaign.store.reader import INPUTS, read_versioned
from hybridopt.errors import InputError, choose
from hybridopt.inputs.problem_file import ProblemFile, dotted
from hybridopt.inputs.schema import validate
from hybridopt.outputs.files import STUDY_RECORD, inside, write_json
from hybridopt.studies.content import Content, Study, write_results, write_study_report
from hybridopt.studies.context import Context

FORMAT = 1
RECORD = STUDY_RECORD
MAX_LINES = 200


class Entry(NamedTuple):
    """`module` has `study(context: Context) -> Content`. `file` is in problems/SYSTEM.

    The module may also have `starting_keys(overridden, across_lines)`, which gives keys to set in
    `file` before the user's.
    """

    system: str
    module: str
    extends: bool = False
    file: str = "problem.toml"
    has_lines: bool = False


STUDIES: dict[str, Entry] = {
    "lib-ems": Entry("multiple-unit", "hybridopt.studies.lib_ems", True, "lib-ems.toml", True),
    "wayside": Entry("wayside", "hybridopt.studies.wayside", file="paper.toml"),
    "locomotive": Entry("locomotive", "hybridopt.studies.locomotive", file="paper.toml"),
    "lead-acid": Entry("microgrid", "hybridopt.studies.lead_acid", file="paper.toml"),
}


class StudyRecord(BaseModel):
    """The whole of study.json. `overrides` has each value as text, for people to read."""

    format: int = FORMAT
    status: Literal["running", "complete"] = "running"
    study: str
    extended: bool
    lines: int | None = Field(None, ge=1, le=MAX_LINES)
    overrides: dict[str, str]
    version: str = __version__
    inputs: dict[str, InputRecord] = {}
    problem: dict[str, Any] | None = None
    content: dict[str, Any] | None = None


def reproduce(
    study: str,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    extended: bool = False,
    lines: int | None = None,
    progress: bool = True,
) -> Study:
    """Compute a paper's results afresh, and set them beside the published ones.

    Parameters
    ----------
    study
        "lib-ems", "locomotive", "wayside" or "lead-acid".
    out
        An empty or new folder. Default: a new one under runs/.
    overrides
        Problem keys to change, as for `load_problem`.
    jobs
        The most processor cores to use. Default: all. The result does not depend on it.
    scheduler
        A Dask scheduler to work on instead, such as "tcp://head:8786".
    extended
        For "lib-ems", whether to add strategies and tests that the paper does not have.
    lines
        For "lib-ems", test the paper's findings on this many invented lines, from light to heavy.
        At most 200.
    progress
        Whether to show progress on standard error.
    """
    name = choose(study, STUDIES, "study")
    entry, overrides = STUDIES[name], overrides or {}
    if extended and not entry.extends:
        raise InputError(f"the study '{name}' has no extended form. Leave --extended out.")
    bundled = ProblemFile.read(bundled_folder(entry.system) / entry.file, name)
    if lines is not None:
        lines = _checked_lines(lines, name, extended)
    if starting_keys := getattr(import_module(entry.module), "starting_keys", None):
        bundled = bundled.overridden(starting_keys(list(dotted(overrides)), lines is not None))
    file = bundled.overridden(overrides)
    problem = build_problem(file)
    record = StudyRecord(
        study=name,
        extended=extended,
        lines=lines,
        overrides={key: _as_text(value) for key, value in dotted(overrides).items()},
    )
    with output_folder(problem, out, name) as folder:
        _refuse_taken(folder)
        with writer.locked(folder):
            _refuse_taken(folder)
            with writer.writing(folder):
                snapshot.copy_problem(file, folder, record)
                write_json(inside(folder, RECORD), record.model_dump())
            try:
                return _finish(folder, record, jobs, scheduler, progress)
            except KeyboardInterrupt:
                print(f"Interrupted. To finish: hybridopt resume {folder}", file=sys.stderr)
                raise


def _checked_lines(lines: Any, study: str, extended: bool) -> int:
    if not STUDIES[study].has_lines:
        raise InputError(f"the study '{study}' has no family of lines. Leave --lines out.")
    if extended:
        raise InputError("--lines runs the paper's rules alone. Leave out either it or --extended.")
    if isinstance(lines, bool) or not hasattr(lines, "__index__") or not 1 <= lines <= MAX_LINES:
        raise InputError(f"--lines is {lines!r}. Give a whole number from 1 to {MAX_LINES}.")
    return int(lines)


def _refuse_taken(folder: Path) -> None:
    """A study names its own files, so any file that is there already might be overwritten."""
    with writer.writing(folder):
        writer.refuse_taken(folder)
        found = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if found - {writer.LOCK, INPUTS}:
        raise InputError(f"{folder} is not empty. Choose a new folder.")


def is_study(folder: str | os.PathLike[str]) -> bool:
    return (Path(folder) / RECORD).is_file()


def resume_study(
    folder: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Study:
    """Finish an interrupted study, or open a finished one.

    Parameters
    ----------
    folder
        The study's folder.
    jobs
        The most processor cores to use. Default: all. The result does not depend on it.
    scheduler
        A Dask scheduler to work on instead, such as "tcp://head:8786".
    progress
        Whether to show progress on standard error.
    """
    folder = Path(folder).expanduser()
    record = _read(folder)
    if record.status == "complete":
        return _opened(folder, record)
    with writer.locked(folder):
        return _finish(folder, record, jobs, scheduler, progress)


def report_study(folder: str | os.PathLike[str]) -> Path:
    """Write a finished study's report.html again, from what it stored."""
    folder = Path(folder).expanduser()
    record = _read(folder)
    if record.status != "complete":
        raise InputError(f"{folder} is not finished. Run `hybridopt resume {folder}` first.")
    study = _opened(folder, record)
    with writer.writing(folder):
        return write_study_report(study, record.overrides)


def _finish(
    folder: Path, record: StudyRecord, jobs: int | None, scheduler: str | None, progress: bool
) -> Study:
    def say(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    entry = STUDIES[choose(record.study, STUDIES, "study")]
    stored = snapshot.load(folder, record, RECORD)
    if stored is None:
        raise InputError(f"{folder / RECORD} has no problem. Restore it from a copy.")
    context = Context(
        folder=folder,
        file=ProblemFile(stored.data, record.study),
        overridden=list(record.overrides),
        jobs=jobs,
        scheduler=scheduler,
        extended=record.extended,
        lines=record.lines,
        progress=progress,
        say=say,
    )
    content = import_module(entry.module).study(context)
    study = Study(folder, content, context.overridden)
    record.status, record.content = "complete", content.stored()
    with writer.writing(folder):
        write_results(study)
        write_study_report(study, record.overrides)
        write_json(inside(folder, RECORD), record.model_dump())
    return study


def _read(folder: Path) -> StudyRecord:
    path = inside(folder, RECORD)
    return validate(StudyRecord, read_versioned(path, "study", FORMAT), str(path))


def _opened(folder: Path, record: StudyRecord) -> Study:
    try:
        content = Content.restored(record.content or {}, folder)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{folder / RECORD} is damaged ({error!r}). Restore it from a copy."
        ) from None
    return Study(folder, content, list(record.overrides))


def _as_text(value: Any) -> str:
    return "a DataFrame" if isinstance(value, pd.DataFrame) else str(value)
