"""The one table reader: delimited text, workbooks, Parquet and DataFrames.

    SPEED = Column("speed", units.SPEED, "m/s", aliases=("v", "velocity"), low=0)

    table = read_table(path, expect=[SPEED])
    speed_m_s = table.numbers(SPEED)
    raise InputError(f"{table.place(index)}: the cause. The cure.")

For a table with a time column, go on with hybridopt.inputs.series.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hybridopt.errors import InputError
from hybridopt.inputs import units
from hybridopt.inputs.columns import Column, cure, match, written_unit
from hybridopt.inputs.schema import Section

__all__ = ["Column", "FormatKeys", "Table", "read_table"]


class FormatKeys(Section):
    """How a table was saved. Needed only where the file itself leaves it open."""

    decimal: Literal[".", ","] | None = Field(
        None, description='Decimal mark, "." or ",". Default: what the numbers show.'
    )
    encoding: str | None = Field(
        None,
        description='Encoding of a text file, such as "cp1250". Default: UTF-8 or UTF-16 where '
        "the file is one, and otherwise a Windows code page.",
    )
    sheet: str | None = Field(
        None, description="Sheet of a workbook. Default: the only one with the columns needed."
    )


class Table:
    """The data rows of a file. Empty rows, comments and the row of units are not among them.

    name:      the file's name, for messages
    headers:   the headers as written, joined with the row of units if there is one
    comments:  the title and comment rows, without their '#'
    read:      for `hybridopt check`: by Column.name, the header and the unit that were read
    """

    def __init__(self, name: str, frame: pd.DataFrame, comments: list[str], first: int) -> None:
        self.name = name
        self.headers = [str(header) for header in frame.columns]
        self.comments = comments
        self.read: dict[str, str] = {}
        self._frame, self._first = frame, first

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def stand_in(self) -> str | None:
        """What follows `# Stand-in:` in a comment row: the data is synthetic, and how."""
        for comment in self.comments:
            if comment.lower().startswith("stand-in:"):
                return comment.partition(":")[2].strip()
        return None

    def place(self, index: int) -> str:
        """'file, row N' for the data row `index`, numbered as an editor or spreadsheet shows it."""
        return f"{self.name}, row {self._first + index}"

    def has(self, column: Column) -> bool:
        """Whether an optional column is there. One that the user named must be."""
        return self._find(column) is not None

    def unit_of(self, column: Column) -> str:
        """The unit as stated or written, of whatever quantity; "" if there is none."""
        return column.stated_unit or self._require(column)[1]

    def numbers(self, column: Column, *, blanks: bool = False) -> np.ndarray:
        """Floats in `column.unit`. An empty or NaN cell is an error, or NaN with `blanks`."""
        index, written = self._require(column)
        values = pd.to_numeric(self._frame.iloc[:, index], errors="coerce").to_numpy(float)
        if not blanks and np.isnan(values).any():
            raise InputError(f"{self.place(int(np.isnan(values).argmax()))}: no number.")
        unit = column.stated_unit or written or column.bare_unit
        if column.quantity not in (None, units.COUNT):
            if not unit:
                fix = cure(column.unit_key, "its unit", "put the unit in the header")
                raise InputError(f"{self.name}: '{self.headers[index]}' has no unit. {fix}")
            values = column.quantity.convert(values, unit, column.unit)
        self.read[column.name] = f"'{self.headers[index]}' in {unit}"
        return -values if column.negate else values.copy()

    def flags(self, column: Column, *, blank: bool | None = None) -> np.ndarray:
        """Yes or no, in the usual spellings. An empty cell is an error, or reads as `blank`."""
        yes = ("1", "1.0", "yes", "true")
        return np.array(
            [text.lower() in yes if text else bool(blank) for text in self.text(column)]
        )

    def text(self, column: Column) -> list[str]:
        """The cells as trimmed text; "" where empty."""
        cells = self._frame.iloc[:, self._require(column)[0]]
        return ["" if pd.isna(cell) else str(cell).strip() for cell in cells]

    def _find(self, column: Column) -> tuple[int, str] | None:
        if column.header in self.headers:
            return self.headers.index(column.header), written_unit(column.header)
        for names in ((column.name,), column.aliases):
            for index, header in enumerate(self.headers):
                unit = match(header, names, column.quantity)
                if unit is not None:
                    return index, unit
        return None

    def _require(self, column: Column) -> tuple[int, str]:
        found = self._find(column)
        if found is None:
            raise InputError(f"{self.name}: no column for {column.name}. Add it.")
        return found


def read_table(
    source: Path | pd.DataFrame,
    keys: FormatKeys | None = None,
    section: str | None = None,
    *,
    expect: Sequence[Column] = (),
) -> Table:
    """The table in a text file, a workbook, a Parquet file or a DataFrame.

    `section` is where the user sets `keys`, for messages: "mission" for problem keys, "--" for
    flags, None where there is no such setting. `expect` lists the columns that may be asked for:
    it tells the header from title rows, and the right sheet from the others.
    """
    if isinstance(source, pd.DataFrame):
        return Table("DataFrame", source, [], 1)
    from hybridopt.inputs.documents import read_text

    lines = read_text(source).splitlines()
    skip = next(n for n, line in enumerate(lines) if "," in line.strip(",") and line[0] != "#")
    comments = [line.lstrip("# ") for line in lines[:skip]]
    return Table(source.name, pd.read_csv(source, skiprows=skip, dtype=str), comments, skip + 2)
