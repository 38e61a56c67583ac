"""Writing a run folder: one writer at a time, and whole files only.

A file of evaluations carries, in its footer, the checkpoints of the searches that it advances.
One rename commits both, so after a crash they always agree.
"""

import errno
import json
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hybridopt.campaign.record import CaseRecord, RunRecord, SearchRecord, Stop
from hybridopt.campaign.search.legs import Leg
from hybridopt.campaign.store import snapshot
from hybridopt.campaign.store.failures import Failures
from hybridopt.campaign.store.reader import (
    EVALUATIONS,
    FRONT,
    INPUTS,
    LOCK,
    RECORD,
    SIMULATIONS,
    Store,
    evaluation_schema,
    open_part,
    part_name,
)
from hybridopt.campaign.store.simulations import write_simulations
from hybridopt.errors import InputError
from hybridopt.inputs.problem_file import ProblemFile
from hybridopt.outputs.files import (
    FileInUse,
    atomic,
    holds_run,
    inside,
    make_folder,
    write_csv,
    write_json,
)
from hybridopt.problem.assessment import joined
from hybridopt.problem.definitions import Arrays

FLUSH_SECONDS = 1.0
_CHECKPOINTS = b"hybridopt.checkpoints"
_REPORTED = ("front.png", "report.html", "shortlist.csv", "recommended.json")
_RESULTS = (EVALUATIONS, SIMULATIONS, FRONT, *_REPORTED)
# `simulate` writes these too, and a run may follow it into one folder.
_BOOKS = ("bill.csv", "cash_flow.csv", "stress.csv", "sites.csv")

Key = tuple[str, int]
"""A search: its case and its seed."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Puts a failure to write, such as a full disk, in plain words."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        cure = "Choose another folder, or check its permissions."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = "there is no space left (a full disk or quota)"
            cure = "Free some space, and start again."
            if (folder / RECORD).is_file():
                cure = f"Free some space, then finish the run with: hybridopt resume {folder}"
        raise InputError(f"cannot write to {folder}: {cause}. {cure}") from error


def refuse_taken(folder: Path) -> None:
    """Refuse a folder in which a new run would overwrite anything."""
    if holds_run(folder):
        raise InputError(
            f"{folder} holds a run already. Choose another folder, or finish that run with: "
            f"hybridopt resume {folder}"
        )
    # Inputs beside a lock are ours, from a start that was cut short before it wrote run.json.
    results = _RESULTS if (folder / "metrics.json").exists() else (*_RESULTS, *_BOOKS)
    for name in results if (folder / LOCK).exists() else (INPUTS, *results):
        if inside(folder, name).exists():
            raise InputError(f"{folder / name} exists already. Choose another folder.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The right to write to a folder. The system releases it when the process dies."""
    with writing(folder):
        make_folder(folder)
        path = inside(folder, LOCK)
        if path.is_symlink():  # locking may empty the file that it leads to
            raise InputError(f"{path} is a link, so it is not used. Remove it.")
        lock = filelock.FileLock(path, blocking=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"{folder}: another campaign is writing to this folder. Wait for it, or stop it."
            ) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # Windows removes it, and `refuse_taken` looks for it
            path.touch(exist_ok=False)


def create(folder: Path, record: RunRecord, source: ProblemFile | None) -> None:
    """Begin a run in a locked folder. It exists, and can be resumed, once run.json does."""
    refuse_taken(folder)
    with writing(folder):
        inside(folder, INPUTS).mkdir(exist_ok=True)
        if source is not None:
            snapshot.save(source, folder, record)
        write_record(folder, record)


def withdraw_if_empty(folder: Path) -> None:
    """Undo `create` in a locked folder, unless a design has been stored with a result since."""
    with suppress(OSError, InputError):
        store = Store(folder)
        failures = Failures.of(store)
        if failures.failed == failures.evaluated:
            for part in store.parts:
                part.unlink()
            if (evaluations := inside(folder, EVALUATIONS)).exists():
                evaluations.rmdir()
            inside(folder, RECORD).unlink()
            shutil.rmtree(inside(folder, SIMULATIONS), ignore_errors=True)


def write_record(folder: Path, record: RunRecord) -> None:
    # A user's bounds may be NumPy numbers, which pydantic would warn of and write_json converts.
    write_json(inside(folder, RECORD), record.model_dump(warnings=False))


def write_front(folder: Path) -> pd.DataFrame:
    front = Store(folder).front()
    try:
        with writing(folder):
            write_csv(inside(folder, FRONT), front)
    except FileInUse as error:
        raise FileInUse(f"{error} Nothing is lost. To finish: hybridopt resume {folder}") from error
    return front


def write_part(
    folder: Path,
    record: RunRecord,
    name: str,
    pieces: list[tuple[str, int, Arrays]],
    checkpoints: list[dict[str, Any]],
) -> None:
    """One file of evaluations, from the rows of some searches, each with its case and seed."""
    schema = evaluation_schema(record)
    tables = [_table(schema, record.cases[c].design | {"seed": s}, c, r) for c, s, r in pieces]
    table = pa.concat_tables([schema.empty_table(), *tables]).combine_chunks()
    with writing(folder):
        write_simulations(folder, name, [rows for *_, rows in pieces])
        make_folder(inside(folder, EVALUATIONS))
        # Written through Python's own file, whose errors tell a full disk from other faults.
        with (
            atomic(inside(folder, f"{EVALUATIONS}/{name}")) as draft,
            draft.open("wb") as file,
            pq.ParquetWriter(file, schema, write_page_checksum=True) as parquet,
        ):
            parquet.write_table(table)
            parquet.add_key_value_metadata({_CHECKPOINTS: json.dumps(checkpoints)})


def _table(schema: pa.Schema, constants: dict[str, Any], case: str, rows: Arrays) -> pa.Table:
    count, columns = len(rows["generation"]), []
    for field in schema:
        if field.name == "case":
            column = pa.DictionaryArray.from_arrays(np.zeros(count, dtype=np.int32), [case])
        elif field.name == "reason":
            column = pa.array(map(str, rows["reason"]), pa.string()).dictionary_encode()
        elif field.name in rows:
            column = pa.array(rows[field.name])
        else:
            column = pa.array(np.full(count, constants.get(field.name, np.nan)))
        columns.append(column.cast(field.type))
    return pa.Table.from_arrays(columns, schema=schema)


def _stop_under(case: CaseRecord, search: SearchRecord, stopped: Stop | None) -> Stop | None:
    """Whether a checkpoint's stop still holds, since the run may have been given more generations.

    So many that a grid counts as small hand the rest of it to the first seed.
    """
    if case.algorithm == "exhaustive" and stopped != "enumerated":
        return None if search is case.searches[0] else "enumerated"
    short = stopped == "generations" and search.generations < case.search.get("generations", 0)
    return None if short else stopped


class Writer:
    """Appends to the run in a locked folder. `checkpoints` has each search's latest on disk."""

    front: pd.DataFrame  # once the run is complete

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.store = Store(folder)
        self.record = self.store.record
        self.checkpoints: dict[Key, dict[str, Any]] = {}
        for number, path in enumerate(self.store.parts, 1):
            if path.name != part_name(number):
                missing = path.with_name(part_name(number))
                raise InputError(f"{missing} is missing. Copy the whole run folder again.")
            with open_part(path) as file:
                self._note(json.loads(file.metadata.metadata[_CHECKPOINTS]))
        self._parts = len(self.store.parts)
        self._legs: list[Leg] = []
        self._flushed_at = time.monotonic()
        with writing(folder):
            make_folder(evaluations := inside(folder, EVALUATIONS))
            places = (folder, evaluations, inside(folder, SIMULATIONS))
            for draft in [draft for place in places for draft in place.glob(".*.part")]:
                draft.unlink()

    def _note(self, checkpoints: list[dict[str, Any]]) -> None:
        for state in checkpoints:
            checked = SearchRecord.model_validate(state).model_dump()
            self.checkpoints[state["case"], state["seed"]] = state | checked

    def add(self, leg: Leg) -> None:
        self._legs.append(leg)
        if time.monotonic() - self._flushed_at >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        # Taken first: legs that an interruption catches here are lost, and never written twice.
        legs, self._legs = self._legs, []
        self._flushed_at = time.monotonic()
        if not legs:
            return
        latest: dict[Key, dict[str, Any]] = {}
        rows: dict[Key, list[Arrays]] = {}
        for leg in legs:
            key = leg.driver.case, leg.driver.seed
            latest[key] = leg.checkpoint
            rows.setdefault(key, []).append(leg.rows)
        pieces = [(*key, joined(parts)) for key, parts in rows.items()]
        name = part_name(self._parts + 1)
        write_part(self.folder, self.record, name, pieces, list(latest.values()))
        self._parts += 1
        self._note(list(latest.values()))

    def count(self) -> None:
        """Bring each search of the record as far as it is on disk."""
        for name, case in self.record.cases.items():
            for search in case.searches:
                if state := self.checkpoints.get((name, search.seed)):
                    search.generations = state["generations"]
                    search.evaluations = state["evaluations"]
                    search.stopped = _stop_under(case, search, state["stopped"])
            case.exact = all(search.stopped == "enumerated" for search in case.searches)

    def save_record(self) -> None:
        self.count()
        with writing(self.folder):
            write_record(self.folder, self.record)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keeps what can be kept if the block fails, and completes the run if it does not."""
        self.record.status = "running"
        self.save_record()
        try:
            yield
            self.flush()
            self.front = write_front(self.folder)
        except BaseException:
            self.record.status = "interrupted"
            with suppress(InputError):
                self.flush()
                self.save_record()
            raise
        self.record.status = "complete"
        self.save_record()
