"""Writing result files: whole or not at all, strict JSON, and CSV that a spreadsheet cannot run."""

import errno
import json
import math
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from hybridopt.errors import InputError

_DATA_FOLDERS = ("inputs", "evaluations")
RUN_RECORD, STUDY_RECORD = "run.json", "study.json"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_ROWS_AT_A_TIME = 20_000  # as text, which takes far more memory than the numbers
# On Windows a virus scanner or a sync tool holds a file for a moment, and nothing can replace it.
_REPLACE_WAITS_SECONDS = (0.05, 0.2, 0.75)
# What Windows, and some network drives, answer when asked to sync a folder.
_CANNOT_SYNC = (errno.EACCES, errno.EPERM, errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF)


class FileInUse(InputError):
    """Another program holds a file that has to be replaced."""


def holds_run(folder: Path) -> bool:
    """Whether a campaign or a study has begun in `folder`."""
    return (folder / RUN_RECORD).exists() or (folder / STUDY_RECORD).exists()


def inside(folder: Path, name: str) -> Path:
    """The path of `name` in a run or a study. Whatever is read or written there comes through here.

    The folder may come from anybody, so a name or a link that leads out of it is refused. So is a
    pipe or a device, which could keep a reader waiting for ever.
    """
    path = folder / name
    # The name is judged first, since on Windows merely resolving one can call another machine.
    if (
        "\0" in name
        or PureWindowsPath(name).anchor
        or not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))
    ):
        raise InputError(
            f"{folder}: {name!r} leads outside the folder, so it is not used. If it is a link of "
            "your own, put a copy in its place."
        )
    with suppress(OSError):  # whoever opens the path reports that
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is not an ordinary file, so it is not used. Remove it.")
    return path


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A hidden path to write to, which takes the place of `path` only once it is complete."""
    # Made anew under a name that nobody can foresee, so it is never a link that was left there.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        _replace(draft, path)
        _sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, path: Path) -> None:
    for wait_seconds in (0, *_REPLACE_WAITS_SECONDS):
        time.sleep(wait_seconds)
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            refusal = error
    if not path.is_file():
        raise refusal
    raise FileInUse(
        f"cannot replace {path}: it is open in another program, such as Excel, or it is "
        "read-only. Close it, and try again."
    ) from refusal


def _sync_folder(folder: Path) -> None:
    """Put a folder's list of names on the disk. Until then a power cut can undo a rename."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, if need be, so that they outlast a power cut."""
    missing = [parent for parent in folder.parents if not parent.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for made in (folder, *missing):
        _sync_folder(made.parent)


def refuse_run(folder: Path) -> None:
    """Refuse to write in a run or a study, or in the subfolders that hold its data."""
    whole = folder.resolve()
    owners = [whole, *(p.parent for p in (whole, *whole.parents) if p.name in _DATA_FOLDERS)]
    for owner in owners:
        if holds_run(owner):
            named = folder if owner == whole else owner
            raise InputError(f"{named} holds a run, which is never written over. Choose another.")


@contextmanager
def result_folder(folder: Path) -> Iterator[None]:
    """Write loose results into `folder`, which may exist but may not hold a run or a study."""
    try:
        refuse_run(folder)
        make_folder(folder)
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another.") from None


def write_text(path: Path, text: str) -> None:
    """UTF-8 with Unix line ends, on every platform."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_bytes(path: Path, data: bytes) -> None:
    with atomic(path) as draft:
        draft.write_bytes(data)


def strict(value: Any) -> Any:
    """`value` in plain JSON types, with None for NaN and the infinities."""
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if value is pd.NA:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(strict(value), indent=2, allow_nan=False) + "\n")


def _as_text(cell: Any) -> str:
    """A leading apostrophe keeps a spreadsheet from reading users' text as a formula."""
    text = f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series) -> list[str]:
    """What pandas would write, several times as fast."""
    if column.dtype == np.float64:
        numbers = column.to_numpy() + 0.0  # which turns -0.0 into 0.0
        texts, size = to_json(numbers.tolist()).decode()[1:-1].split(","), np.abs(numbers)
        for row in np.flatnonzero(~((size >= 1e-4) & (size < 1e16) | (size == 0))):
            texts[row] = repr(float(numbers[row]))  # JSON words these differently
    elif pd.api.types.is_bool_dtype(column):
        texts = ["true" if x is True else "false" for x in column.tolist()]
    else:
        plain = column.dtype.kind in "iuf"
        texts = list(map(str, column.array) if plain else map(_as_text, column.tolist()))
    for row in np.flatnonzero(column.isna()):
        texts[row] = ""
    return texts


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A table without its index; yes and no are `true` and `false`."""
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(",".join(map(_as_text, table.columns)) + "\n")
        for start in range(0, len(table), _ROWS_AT_A_TIME):
            columns = [_cells(x) for _, x in table.iloc[start : start + _ROWS_AT_A_TIME].items()]
            # A blank line would be read as no row at all.
            file.writelines((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))
