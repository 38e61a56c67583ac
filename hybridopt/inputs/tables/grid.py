"""What every kind of table file is read into, and how the header is found among its first rows."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridopt.errors import InputError
from hybridopt.inputs import limits
from hybridopt.inputs.tables.columns import Column, is_unit, matches, matches_by_unit
from hybridopt.inputs.tables.providers import PLAIN, recognise

PADDING = " \t\r\n\x00\x1a\xa0\u202f\u3000\u200b\ufeff"
# Enough of a file to hold its title rows, its header and some data.
HEAD_ROWS = limits.MAX_TITLE_ROWS + 20


class Percent(float):
    """A workbook's number that is shown as a percentage: Percent(45) is stored as 0.45."""


@dataclass(frozen=True)
class Cells:
    """One column: trimmed text, or a type of Arrow's where the source has types.

    In a column of both text and numbers, `exact` holds the numbers, and NaN for the rest: they
    need no decimal mark, whatever the text around them uses.
    """

    array: pa.ChunkedArray
    exact: np.ndarray | None = None

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.array.type)

    def text(self) -> pa.ChunkedArray:
        return self.array if self.is_text else pc.fill_null(self.array.cast(pa.string()), "")

    def show(self, index: int) -> str:
        """The cell, short and printable, for a message."""
        return shorten(Cells(self.array.slice(index, 1)).text()[0].as_py())


@dataclass
class Grid:
    """A table's cells by column, before any is read as a number.

    `rows` numbers each data row as the user's editor does. `above` holds the cells of the rows over
    the header. A `bare` table has no header, so its columns are named by number.
    """

    name: str
    headers: list[str]
    columns: list[Cells]
    rows: np.ndarray
    comments: list[str] = field(default_factory=list)
    delimiter: str = ""
    above: Sequence[list[str]] = ()
    bare: bool = False
    repairs: Sequence[str] = ()

    def take(self, indices: np.ndarray) -> "Grid":
        """These rows alone, in this order."""
        columns = [
            Cells(cells.array.take(indices), None if cells.exact is None else cells.exact[indices])
            for cells in self.columns
        ]
        return replace(self, columns=columns, rows=self.rows[indices])


def shorten(text: str, length: int = 40) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: length + 1])
    return text if len(text) <= length else text[:length] + "…"


def refuse_size(rows: int, columns: int, name: str) -> None:
    fewer = "Keep only the columns that are needed."
    limits.refuse_above(limits.MAX_ROWS, rows, "rows", name, "Split it, or use a longer step.")
    limits.refuse_above(limits.MAX_COLUMNS, columns, "columns", name, fewer)
    limits.refuse_above(limits.MAX_CELLS, rows * columns, "cells", name, fewer)


def cell_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame, as the text that means the same."""
    if isinstance(value, str):
        return value.strip(PADDING).encode(errors="replace").decode()
    if isinstance(value, Percent):
        return f"{value:.15g}%"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value < dt.timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)


def mixed_cells(values: Sequence[Any]) -> Cells:
    """A column of Python values of any types."""
    kinds = (int, float, Decimal, np.integer, np.floating)
    numbers = [v if isinstance(v, kinds) and not isinstance(v, bool) else np.nan for v in values]
    exact = np.array(numbers, dtype=float)
    text = pa.array([cell_text(value) for value in values], pa.string())
    return Cells(pa.chunked_array([text]), exact)


# Campbell loggers say under each unit how the value was taken.
_STATISTICS = {"", "Avg", "Smp", "Min", "Max", "Tot", "Std", "WVc", "TMn", "TMx"}
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'’+TZeE-]*%?")
_COMMENT = re.compile(r"\s*\"?(#(?!#|N/?[AV]\b|[A-Z/0]+[!?])|#+ |#+$|//|```)")


def is_value(cell: str) -> bool:
    """Whether `cell` looks like a number, a date or a time, and so not like a header."""
    return _VALUE.fullmatch(cell) is not None


def is_comment(start: str) -> bool:
    """Whether a row that begins so is a comment. A spreadsheet's #N/A or #REF! is not."""
    return _COMMENT.match(start) is not None


def comment_text(line: str) -> str:
    """A title or comment row without its mark, and without what a spreadsheet padded it with."""
    line = line.strip(PADDING).rstrip(",;\t ")
    if line.startswith('"') and line.endswith('"'):
        line = line[1:-1].replace('""', '"')
    return line.lstrip("#/ \t")


def filled_width(row: Sequence[str]) -> int:
    return next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)


class Layout(NamedTuple):
    """Where the table starts among the first rows. Of two, the greater `score` is the likelier."""

    score: tuple[int, ...]
    header_row: int
    body_row: int
    headers: list[str]
    above: Sequence[list[str]] = ()

    @property
    def bare(self) -> bool:
        return self.header_row == self.body_row


def find_layout(rows: Sequence[list[str]], expect: Sequence[Column]) -> Layout | None:
    """The likeliest header among `rows` of trimmed cells, joined with its row of units.

    It is the row that names the most of `expect`; among equals, the one that data follows. It may
    be a comment, as NumPy and gnuplot write it.
    """
    live = [n for n, row in enumerate(rows) if any(row) and not is_comment(row[0])]
    has_values = {n: any(map(is_value, rows[n])) for n in live}
    best = None
    for n, row in enumerate(rows[: limits.MAX_TITLE_ROWS + 1]):
        values = sum(map(is_value, row))
        if 2 * values >= sum(map(bool, row)):
            continue
        headers = list(row)
        if n not in has_values:
            headers[0] = comment_text(row[0])
        below = [m for m in live if m > n][:6]
        body_row = n + 1
        if below and not has_values[below[0]] and _is_units(rows[below[0]], row):
            headers = _with_units(headers, rows[below[0]])
            body_row = below.pop(0) + 1
            if below and set(rows[below[0]]) <= _STATISTICS:
                body_row = below.pop(0) + 1
        provider = recognise(row) if below else PLAIN
        if provider.heights and below and _are_heights(rows[below[0]], len(headers)):
            heights = zip_longest(headers, rows[below[0]], fillvalue="")
            headers = [f"{name} (at {z} m)" if is_value(z) else name for name, z in heights]
            body_row = below.pop(0) + 1
        data = list(takewhile(has_values.__getitem__, below[:5]))
        width = filled_width(headers)
        fits = bool(data) and all(filled_width(rows[m]) <= len(headers) for m in data)
        full = any(len(rows[m]) >= width for m in data)
        found = _columns_found(headers, expect) + 2 * (provider is not PLAIN and fits)
        shape = (fits and full, not values, n in has_values, len(data), sum(map(bool, headers)))
        # A remark such as "# time, power" above the real header must not take its place. Last,
        # ",power_kw" heads pandas' index and a column, and not one column of decimal commas.
        score = (found * (bool(data) or n in has_values), *shape, not headers[0])
        if best is None or score > best.score:
            best = Layout(score, n, body_row, headers, [cells for cells in rows[:n] if any(cells)])
            if found >= 2 and all(shape[:3]) and len(data) >= 2:
                break  # A second table further down must not turn this one into title rows.
    return best


def bare_layout(rows: Sequence[list[str]]) -> Layout | None:
    """The layout of `rows` if they have no header: numbers from some row on, and titles above.

    Its score says whether those rows are all as long, and how long.
    """
    live = [n for n, row in enumerate(rows) if any(row) and not is_comment(row[0])]
    numeric = [n for n in live if 2 * sum(map(is_value, rows[n])) >= sum(map(bool, rows[n]))]
    if not numeric or 2 * len(numeric) <= len(live):
        return None
    first, widths = numeric[0], {filled_width(rows[n]) for n in numeric}
    headers = [f"column {n + 1}" for n in range(max(widths))]
    above = [cells for cells in rows[:first] if any(cells)]
    return Layout((len(widths) == 1, max(widths)), first, first, headers, above)


def _are_heights(row: list[str], width: int) -> bool:
    """Whether a row under the header holds heights: it says so, or starts with two equal cells."""
    return row[0].lower() == "height" or (row[0] == row[1 % len(row)] and len(row) >= width)


def _columns_found(headers: list[str], expect: Sequence[Column]) -> int:
    found = (matches(column, headers) or matches_by_unit(column, headers) for column in expect)
    return len({candidates[0].position for candidates in found if candidates})


def _is_units(row: list[str], above: list[str]) -> bool:
    """Whether `row` gives the units of the row `above`. Under a title, `hour` is a header."""
    is_title = sum(map(bool, above)) == 1 < sum(map(bool, row))
    return not is_title and any(is_unit(cell.strip("()[]{} ")) for cell in row)


def _with_units(headers: list[str], units: list[str]) -> list[str]:
    bare = (unit.strip("()[]{} ") for unit in units)
    return [
        f"{header} [{unit}]".strip() if unit else header
        for header, unit in zip_longest(headers, bare, fillvalue="")
    ]


def no_header(name: str) -> InputError:
    return InputError(
        f"{name}: found no header. Put a row of column names with their units, such as "
        "'time_s,power_kw', above the data."
    )
