"""Rows that stand among a table's data but are none: totals, other series, a header of numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from hybridopt.errors import InputError, warn
from hybridopt.inputs.tables.columns import Column, cure, fold, matches
from hybridopt.inputs.tables.dates import looks_like_stamp
from hybridopt.inputs.tables.grid import Grid, no_header, shorten
from hybridopt.inputs.tables.numerals import CellError, parse_numbers, where
from hybridopt.inputs.tables.providers import Provider

_SUMMARY = re.compile(
    r"(grand|annual|yearly)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|avg|mean"
    r"|mittelwert|moyenne|max|maximum|min|minimum)(usage|energy)?(k?wh?)?"
)
_MOST_SUMMARIES = 5
_FEWEST_SUMMED = 10


def trimmed(grid: Grid, provider: Provider, expect: Sequence[Column]) -> Grid:
    """`grid` with only the rows that are data."""
    if grid.bare and len(grid.rows):
        if not any(column.column_key for column in expect):
            raise no_header(grid.name)
        grid = _with_numbers_as_header(grid)
    if provider.skip and len(grid.rows):
        grid = grid.take(np.flatnonzero(~where(grid.columns[0].text(), f"(?i)^({provider.skip})")))
    if any(column.is_time for column in expect):
        grid = _without_summaries(grid)
    return _one_series(grid, provider.series, expect) if provider.series else grid


def _row(grid: Grid, index: int) -> list[str]:
    return [cells.show(index) for cells in grid.columns]


def _with_numbers_as_header(grid: Grid) -> Grid:
    """pandas and RAMP head their columns with numbers, beside an index that has no header."""
    first = _row(grid, 0)
    if len(grid.rows) < 2:
        return grid
    indexed = not re.search(r"\d", first[0]) and bool(re.search(r"\d", grid.columns[0].show(1)))
    counts = any(first == [str(start + n) for n in range(len(first))] for start in (0, 1))
    if not (indexed and len(first) > 1):
        if not (counts and len(grid.rows) % 24 == 1):
            return grid
        warn(
            f"{grid.name}, row {grid.rows[0]}: taken as a header of numbers, since whole days of "
            "rows follow it. If it is data, put a header above it."
        )
    return replace(grid.take(np.arange(1, len(grid.rows))), headers=first, bare=False)


def _one_series(grid: Grid, columns: tuple[str, str], expect: Sequence[Column]) -> Grid:
    """The rows of the series that the user named as if it were a column, or of the only one."""
    found = [matches(Column(name), grid.headers) for name in columns]
    if not all(found):
        return grid
    position, values = (each[0].position for each in found)
    labels = grid.columns[position].text()
    names = pc.unique(labels).to_pylist()
    for column in expect:
        if column.header is not None and column.header in names:
            chosen = grid.take(np.flatnonzero(pc.equal(labels, column.header).to_numpy()))
            headers = list(grid.headers)
            headers[values] = column.header
            return replace(chosen, headers=headers)
    if len(names) > 1:
        wanted = next((column for column in expect if not column.is_time), Column(""))
        lacks_unit = bool(wanted.unit_key and not wanted.stated_unit)
        unit = f" (and {wanted.unit_key} to its unit)" * lacks_unit
        shown = ", ".join(f"'{shorten(name, 80)}'" for name in names[:20])
        fix = cure(wanted.column_key, f"one of them{unit}", "export that one alone")
        raise InputError(f"{grid.name}: this holds the series {shown}. {fix}")
    return grid


def _without_summaries(grid: Grid) -> Grid:
    """Without closing rows that have a label such as `Total` in place of a time or a number."""
    end = len(grid.rows)
    if end < 2:
        return grid
    usual = _row(grid, 0)
    labels = []
    if _ends_in_a_sum(grid, usual):
        end, labels = end - 1, ["the closing row, which is the sum of the others, is left out"]
        warn(f"{grid.name}, row {grid.rows[end]}: {labels[0]}.")
    while end > max(len(grid.rows) - _MOST_SUMMARIES, 1):
        row = _row(grid, end - 1)
        position, label = next(((n, cell) for n, cell in enumerate(row) if cell), (0, ""))
        timeless = any(looks_like_stamp(a) and not b for a, b in zip(usual, row, strict=True))
        numeric = looks_like_stamp(usual[position]) or not usual[position][:1].isalpha()
        if not (_SUMMARY.fullmatch(fold(label)) and (timeless or numeric)):
            break
        labels.append(f"the closing row '{label}' is left out")
        end -= 1
    return replace(grid.take(np.arange(end)), repairs=labels) if labels else grid


def _ends_in_a_sum(grid: Grid, usual: list[str]) -> bool:
    """Whether the last row has neither a label nor a time, and adds up a column."""
    last = _row(grid, len(grid.rows) - 1)
    if len(grid.rows) < _FEWEST_SUMMED or not (len(last) == 1 or (usual[0] and not last[0])):
        return False
    cells = grid.columns[next((n for n, cell in enumerate(last) if cell), 0)]
    try:
        values = parse_numbers(cells, None, lambda *_: ".")
    except CellError:
        return False
    summed = values[:-1]
    return bool(values[-1] > 2 * summed.max() > 0 and abs(summed.sum() / values[-1] - 1) < 1e-3)
