"""Running a study into a folder of its own, and taking it up again."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
from filelock import FileLock, Timeout
from pydantic import BaseModel

from hybridopt import __version__
from hybridopt.api.problems import build_problem, bundled_folder
from hybridopt.campaign.store import inside
from hybridopt.errors import InputError, choose
from hybridopt.inputs.problem_file import ProblemFile, dotted
from hybridopt.inputs.schema import validate
from hybridopt.outputs.files import write_bytes, write_json
from hybridopt.studies.content import Content, Study, write_results, write_study_report
from hybridopt.studies.context import Context, changed_inputs

FORMAT = 1
RECORD = "study.json"


class Entry(NamedTuple):
    """`module` has `study(context: Context) -> Content`. `file` is in problems/SYSTEM."""

    system: str
    module: str
    extends: bool = False
    file: str = "problem.toml"


# One line a study, such as: "wayside": Entry("wayside", "hybridopt.studies.wayside"),
STUDIES: dict[str, Entry] = {}


class StudyRecord(BaseModel):
    """The whole of study.json. `overrides` has each value as text, for people to read."""

    format: int = FORMAT
    status: Literal["running", "complete"] = "running"
    study: str
    extended: bool
    overrides: dict[str, str]
    version: str = __version__
    problem: dict[str, Any]
    content: dict[str, Any] | None = None


def reproduce(
    study: str,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    extended: bool = False,
    progress: bool = False,
) -> Study:
    """Compute a paper's results afresh, and set them beside the published ones.

    `study` is "lib-ems", "locomotive", "wayside" or "lead-acid". `out` is a new folder, by default
    under runs/. `overrides` sets problem keys, as in `load_problem`.
    """
    name = choose(study, STUDIES, "study")
    entry, overrides = STUDIES[name], overrides or {}
    if extended and not entry.extends:
        raise InputError(f"the study '{name}' has no extended form. Leave --extended out.")
    bundled = ProblemFile.read(bundled_folder(entry.system) / entry.file, name)
    file = bundled.overridden(overrides)
    build_problem(file)

    folder = Path(out or f"runs/{name}-{datetime.now(UTC):%Y%m%d-%H%M%S}")
    if (folder / RECORD).exists():
        raise InputError(
            f"{folder} holds a study already. Choose another folder, or finish that one with "
            f"`hybridopt resume {folder}`."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose another.")
    with _writing(folder):
        record = StudyRecord(
            study=name,
            extended=extended,
            overrides={key: _as_text(value) for key, value in dotted(overrides).items()},
            problem=file.map_files(lambda _key, source: _copied(source, folder)).data,
        )
        write_json(folder / RECORD, record.model_dump())
        return _finish(folder, record, jobs, scheduler, progress)


def is_study(folder: str | os.PathLike[str]) -> bool:
    return (Path(folder) / RECORD).is_file()


def resume_study(
    folder: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Finish an interrupted study. A finished one is only opened."""
    folder = Path(folder)
    record = _read(folder)
    if record.status == "complete":
        return _opened(folder, record)
    with _writing(folder):
        return _finish(folder, record, jobs, scheduler, progress)


def report_study(folder: str | os.PathLike[str]) -> Path:
    """Write a finished study's report.html again, from what it stored."""
    folder = Path(folder)
    record = _read(folder)
    if record.status != "complete":
        raise InputError(f"{folder} is not finished. Run `hybridopt resume {folder}` first.")
    return write_study_report(_opened(folder, record), record.overrides)


def _finish(
    folder: Path, record: StudyRecord, jobs: int | None, scheduler: str | None, progress: bool
) -> Study:
    def say(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    entry = STUDIES[choose(record.study, STUDIES, "study")]
    stored = ProblemFile(record.problem, record.study)
    context = Context(
        folder=folder,
        file=stored.map_files(lambda _key, name: _stored_input(folder, name)),
        overridden=list(record.overrides),
        jobs=jobs,
        scheduler=scheduler,
        extended=record.extended,
        progress=progress,
        say=say,
    )
    content = import_module(entry.module).study(context)
    study = Study(folder, content, changed_inputs(context.overridden))
    write_results(study)
    write_study_report(study, record.overrides)
    record.status, record.content = "complete", content.stored()
    write_json(folder / RECORD, record.model_dump())
    return study


def _read(folder: Path) -> StudyRecord:
    path = inside(folder, RECORD)
    try:
        data = json.loads(path.read_bytes())
        version = int(data["format"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    if version > FORMAT:
        raise InputError(
            f"{path}: a newer hybridopt wrote this study, in format {version}, and this one reads "
            f"format {FORMAT}. Upgrade hybridopt."
        )
    return validate(StudyRecord, data, str(path))


def _opened(folder: Path, record: StudyRecord) -> Study:
    try:
        content = Content.restored(record.content or {}, folder)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{folder / RECORD} is damaged ({error!r}). Restore it from a copy."
        ) from None
    return Study(folder, content, changed_inputs(list(record.overrides)))


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=0):
            yield
    except Timeout:
        raise InputError(f"another process is writing to {folder}. Wait for it to end.") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None


def _copied(source: Path | pd.DataFrame, folder: Path) -> str:
    if isinstance(source, pd.DataFrame):
        name, data = "table.parquet", source.to_parquet()
    else:
        name, data = source.name, source.read_bytes()
    stored = f"inputs/{hashlib.sha256(data).hexdigest()[:8]}/{name}"
    (folder / stored).parent.mkdir(parents=True, exist_ok=True)
    write_bytes(folder / stored, data)
    return stored


def _stored_input(folder: Path, name: str) -> Path | pd.DataFrame:
    path = inside(folder, name).absolute()
    return pd.read_parquet(path) if path.name == "table.parquet" else path


def _as_text(value: Any) -> str:
    return "a DataFrame" if isinstance(value, pd.DataFrame) else str(value)
