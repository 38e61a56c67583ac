"""Reading a run folder. It may come from anybody: nothing in it runs, and no path leads out."""

import itertools
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hybridopt.campaign.fronts import non_dominated
from hybridopt.campaign.record import FORMAT, CaseRecord, RunRecord
from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs.schema import validate
from hybridopt.outputs.files import RUN_RECORD, STUDY_RECORD, inside

RECORD = RUN_RECORD
INPUTS = "inputs"
EVALUATIONS = "evaluations"
SIMULATIONS = "simulations"
FRONT = "front.csv"
LOCK = ".lock"

_PART_NAME = re.compile(r"[0-9]{8}\.parquet")
_TEXT = pa.dictionary(pa.int32(), pa.string())
# Fronts are reduced this many rows at a time, so their memory does not grow with the run.
_CHUNK_ROWS = 200_000


def part_name(number: int) -> str:
    return f"{number:08d}.parquet"


def read_record(folder: Path) -> RunRecord:
    path = inside(folder, RECORD)
    if not path.is_file():
        if (folder / STUDY_RECORD).is_file():
            raise InputError(f"{folder} holds a study. Name one of the runs in its subfolders.")
        if (folder / LOCK).exists():
            raise InputError(
                f"{folder} has no {RECORD}: its campaign was cut short as it began, and evaluated "
                "nothing. Start it again, into the same folder if you like."
            )
        cause = f"it has no {RECORD}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run: {cause}. Name a folder that a campaign wrote.")
    return validate(RunRecord, read_versioned(path, "run", FORMAT), str(path))


def read_versioned(path: Path, noun: str, newest: int) -> dict[str, Any]:
    """The JSON record of a run or a study, if its format is one that this release reads."""
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    version = data.get("format") if isinstance(data, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} has no format version, so hybridopt did not write it.")
    if version > newest:
        raise InputError(
            f"{path}: a newer hybridopt wrote this {noun}, in format {version}, and this one reads "
            f"format {newest}. Upgrade hybridopt."
        )
    return data


def evaluation_schema(record: RunRecord) -> pa.Schema:
    """The columns that every file of a run's evaluations has."""

    def whole(name: str) -> bool:
        uses = [(case.variables | case.fixed).get(name) for case in record.cases.values()]
        return all(use is not None and use.integer for use in uses)

    return pa.schema(
        [
            ("case", _TEXT),
            ("seed", pa.int64()),
            ("generation", pa.int32()),
            *((name, pa.int64() if whole(name) else pa.float64()) for name in record.variables),
            *((name, pa.float64()) for name in record.metrics),
            ("feasible", pa.bool_()),
            *((constraint.column, pa.float64()) for constraint in record.constraints.values()),
            ("reason", _TEXT),
        ]
    )


@contextmanager
def open_part(path: Path) -> Iterator[pq.ParquetFile]:
    """One file of evaluations, with any fault in reading it put in plain words."""
    try:
        # Opened here, since Arrow takes only names that are UTF-8.
        with path.open("rb") as raw, pq.ParquetFile(raw, page_checksum_verification=True) as file:
            yield file
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from None


class Store:
    """A run folder, finished or not. `record` is its run.json, and `parts` its evaluation files.

    In every table `case` is a categorical, in the order of `record.cases`. A variable that a case
    does not search holds its fixed value there; one that the case does not have is NaN.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.record = read_record(Path(folder))
        self.folder = Path(folder).absolute()
        self.schema = evaluation_schema(self.record)
        names = sorted(path.name for path in inside(self.folder, EVALUATIONS).glob("[!.]*.parquet"))
        ours = filter(_PART_NAME.fullmatch, names)
        self.parts = [inside(self.folder, f"{EVALUATIONS}/{name}") for name in ours]
        self._strays = [name for name in names if not _PART_NAME.fullmatch(name)]

    def warn_of_strays(self) -> None:
        """Name the files that only look like ours, such as a sync tool's second copy of one."""
        if self._strays:
            more = f" and {len(self._strays) - 1} more" * (len(self._strays) > 1)
            warn(
                f"{self.folder / EVALUATIONS}: ignored '{self._strays[0]}'{more}. A run's own "
                f"files have names like {part_name(1)}. Remove any copies, or other programs "
                "will count their designs twice."
            )

    def evaluations(
        self, case: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Every design evaluated, by case, then by seed, then in the order of evaluation."""
        columns = list(self.schema.names if columns is None else columns)
        tables = self._tables(case, list(dict.fromkeys(["case", "seed", *columns])))
        table = pa.concat_tables(tables)
        keys = self._frame(table.select(["case", "seed"]))
        table = table.select(columns).take(np.lexsort((keys["seed"], keys["case"].cat.codes)))
        return self._frame(table)

    def front(self) -> pd.DataFrame:
        """Each case's feasible non-dominated designs, from every design evaluated.

        A design appears once, whichever seeds found it. Rows go by case, then by the objectives
        (best first), then by the variables.
        """
        columns = ["case", *self.record.variables, *self.record.metrics, "feasible"]
        front = self._frame(self.schema.empty_table().select(columns))
        for chunk in self.chunks(columns):
            both = pd.concat([front, chunk[chunk["feasible"]]], ignore_index=True)
            groups = both.groupby("case", observed=True)
            fronts = [_front_of(self.record.cases[str(name)], rows) for name, rows in groups]
            front = pd.concat(fronts, ignore_index=True) if fronts else front
        for name, metric in self.record.metrics.items():
            if metric.integer and (front[name] % 1 == 0).all():
                front[name] = front[name].astype(np.int64)
        return front

    def nearest(self, case: str | None = None, count: int = 5) -> pd.DataFrame:
        """Of each case, or of one, the infeasible designs that miss by least, nearest first.

        The miss is the sum of the violations, each over its constraint's scale. Designs that
        failed to evaluate come last.
        """
        nearest = self._frame(self.schema.empty_table())
        for chunk in self.chunks(self.schema.names, case):
            both = pd.concat([nearest, chunk[~chunk["feasible"]]], ignore_index=True)
            groups = both.groupby("case", observed=True)
            tops = [_by_miss(self.record.cases[str(name)], rows)[:count] for name, rows in groups]
            nearest = pd.concat(tops, ignore_index=True) if tops else nearest
        return nearest

    def _tables(self, case: str | None, columns: list[str]) -> Iterator[pa.Table]:
        """The rows of each file in turn, after an empty table."""
        if case is not None and case not in self.record.cases:
            raise InputError(f"unknown case '{case}'. {suggest(case, self.record.cases)}")
        for name in columns:
            if name not in self.schema.names:
                raise InputError(f"unknown column '{name}'. {suggest(name, self.schema.names)}")
        empty = self.schema.empty_table().select(columns)
        yield empty
        stored = 0
        for path in self.parts:
            with open_part(path) as file:
                table = file.read(columns, use_threads=False).select(columns).cast(empty.schema)
            stored += len(table)
            yield table if case is None else table.filter(pc.equal(table["case"], case))
        made = sum(s.evaluations for each in self.record.cases.values() for s in each.searches)
        if stored < made:
            raise InputError(
                f"{self.folder / EVALUATIONS} holds {stored:,} of the run's {made:,} evaluations. "
                "Copy the whole run folder again."
            )

    def chunks(self, columns: list[str], case: str | None = None) -> Iterator[pd.DataFrame]:
        """The evaluations in the order of their files, a bounded number of rows at a time."""
        held: list[pa.Table] = []
        rows = 0
        for table in self._tables(case, columns):
            held.append(table)
            rows += len(table)
            if rows >= _CHUNK_ROWS:
                yield self._frame(pa.concat_tables(held))
                held, rows = [], 0
        if rows:
            yield self._frame(pa.concat_tables(held))

    def files(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        """The rows of each of `parts`."""
        return map(self._frame, itertools.islice(self._tables(None, columns), 1, None))

    def _frame(self, table: pa.Table) -> pd.DataFrame:
        frame = table.to_pandas(use_threads=False, ignore_metadata=True)
        if "case" in frame:
            frame["case"] = frame["case"].cat.set_categories(list(self.record.cases))
        if "reason" in frame:
            frame["reason"] = frame["reason"].astype("category")
            frame["reason"] = frame["reason"].cat.set_categories(sorted(frame["reason"].unique()))
        return frame


def _front_of(case: CaseRecord, rows: pd.DataFrame) -> pd.DataFrame:
    return _in_order(case, rows[non_dominated(case.minimised(rows))])


def _by_miss(case: CaseRecord, rows: pd.DataFrame) -> pd.DataFrame:
    miss = np.zeros(len(rows))
    for constraint in case.constraints.values():
        miss += rows[constraint.column].to_numpy() / constraint.scale
    return _in_order(case, rows, np.where(miss > 0, miss, np.inf))


def _in_order(case: CaseRecord, rows: pd.DataFrame, *first_keys: np.ndarray) -> pd.DataFrame:
    """Distinct designs, in an order that does not depend on the order of evaluation."""
    variables = list(case.variables)
    keys = [*first_keys, *case.minimised(rows).T, *(rows[name] for name in variables)]
    rows = rows.iloc[np.lexsort(keys[::-1])]
    return rows.drop_duplicates(variables) if variables else rows[:1]
