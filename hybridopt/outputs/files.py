"""Writing result files: whole or not at all, strict JSON, and CSV that a spreadsheet cannot run."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.errors import InputError

_DATA_FOLDERS = ("inputs", "evaluations")
RUN_RECORD, STUDY_RECORD = "run.json", "study.json"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A longer table is left to pandas, which is slower but holds only a few rows as text at a time.
_MOST_ROWS_AS_TEXT = 50_000


def holds_run(folder: Path) -> bool:
    """Whether a campaign or a study has begun in `folder`."""
    return (folder / RUN_RECORD).exists() or (folder / STUDY_RECORD).exists()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A hidden path to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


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
        folder.mkdir(parents=True, exist_ok=True)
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


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from reading users' text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _digits(column: pd.Series) -> pd.Series:
    """The text that pandas would write, but quicker: each distinct number is formatted once."""
    codes, distinct = pd.factorize(column.to_numpy() + 0.0)  # + 0.0 turns -0.0 into 0.0
    texts = np.array([*map(repr, distinct.tolist()), ""], dtype=object)  # NaN's code is -1
    return pd.Series(texts[codes], index=column.index, dtype=object)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A table without its index; yes and no are `true` and `false`."""
    table = table.copy(deep=False)
    for name in table.columns:
        if pd.api.types.is_bool_dtype(table[name]):
            table[name] = table[name].map({True: "true", False: "false"})
        elif table[name].dtype == np.float64 and len(table) <= _MOST_ROWS_AS_TEXT:
            table[name] = _digits(table[name])
        elif not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].astype(object).map(_as_text)
    with atomic(path) as draft:
        table.rename(columns=_as_text).to_csv(draft, index=False, lineterminator="\n")
