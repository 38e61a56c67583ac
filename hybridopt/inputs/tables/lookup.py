"""Which column of a table a reader means, and in which unit it is.

A key comes first. Then come the header and the cells, what the lines above the table say, and
last what the provider's documentation fixes.
"""

import re
from collections.abc import Callable, Sequence

import pyarrow.compute as pc

from hybridopt.errors import InputError, warn
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.columns import (
    Column,
    Match,
    cure,
    fold,
    is_unit,
    matches,
    matches_by_unit,
    near_miss,
    readings,
    written_unit,
)
from hybridopt.inputs.tables.grid import Grid, shorten
from hybridopt.inputs.tables.providers import Provider
from hybridopt.inputs.tables.remarks import Remarks, stamps_in_header

# The length of each row is not its time.
_SPANS = ("duration", "dauer", "duree", "duracion", "dt", "δt", "deltat", "step", "timestep")
# What may stand in a header's brackets in place of a unit.
_NO_UNIT = re.compile(r"at \d|-$")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|1\d{9}(\d{3})?")
_UNIT_COLUMNS = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement", "einheit", "unite")


def holds_durations(header: str) -> bool:
    """Whether the header has a unit of time. `wind_ms` is a speed, and `p_min` a minimum."""
    if readings(header)[0].name in _SPANS:
        return False
    unit = written_unit(header, units.TIME)
    return bool(units.TIME.find(unit)) and not units.SPEED.find(unit) and header[-4:] != "_min"


def among(headers: Sequence[str]) -> str:
    """For a message: "among 'time', 'power'", with at most 20 headers."""
    named = [f"'{shorten(header)}'" for header in headers if header]
    return "among " + ", ".join(named[:20] + ["…"] * (len(named) > 20))


class Lookup:
    """Finds columns and their units in one table, and remembers what it has found."""

    def __init__(
        self, grid: Grid, provider: Provider, remarks: Remarks, holds_stamps: Callable[[int], bool]
    ) -> None:
        self._grid, self._provider, self._remarks = grid, provider, remarks
        self._headers = grid.headers
        self._holds_stamps = holds_stamps
        self._found: dict[tuple, Match | None] = {}

    def find(self, column: Column) -> Match | None:
        key = column.name, column.aliases, column.quantities, column.header, column.stated_unit
        if key not in self._found:
            self._found[key] = self._search(column)
        return self._found[key]

    def candidates(self, column: Column) -> list[int]:
        """Each position that `column` could have."""
        return [match.position for match in self._named(column) or self._unnamed(column)]

    def absence(self, column: Column) -> str:
        """The error for a column that must be there. It names each key that will be needed."""
        setting = "its number" if self._grid.bare else "its header"
        if column.quantity and column.unit_key and not column.stated_unit:
            setting += f" (and {column.unit_key} to its unit, if the file gives none)"
        rename = f"name it '{column.name}'"
        if column.quantity and column.quantity is not units.COUNT:
            rename += ", with the unit that its values are in"
        fix = cure(column.column_key, setting, rename)
        cause = "found no header, and so no" if self._grid.bare else "no"
        return f"{self._grid.name}: {cause} column of {column.name} {among(self._headers)}. {fix}"

    def _at(self, positions: list[int], column: Column) -> list[Match]:
        return [Match(n, written_unit(self._headers[n], column.quantity)) for n in positions]

    def _named(self, column: Column) -> list[Match]:
        headers, header = self._headers, column.header
        if header is None:
            theirs = self._provider.positions(column.name, headers)
            return self._at(theirs, column) or matches(column, headers) or self._by_stamps(column)
        # Among headers that are numbers themselves, a position would be taken for a name.
        counts = not any(map(str.isdigit, headers)) and re.fullmatch(r"[1-9][0-9]{0,3}", header)
        numbered = [int(header) - 1] if counts and int(header) <= len(headers) else []
        return matches(column, headers) or self._at(numbered, column)

    def _by_stamps(self, column: Column) -> list[Match]:
        """The columns of dates or times; of a step's start and its end, the start."""
        if not column.is_time:
            return []
        every = list(filter(self._holds_stamps, range(len(self._headers))))
        starts = [n for n in every if stamps_in_header(self._headers[n]) == "start"]
        return self._at(starts or every, column)

    def holds_serials(self, position: int) -> bool:
        """Whether a column with no unit starts with what may be an Excel date or a Unix time."""
        unitless = len(self._grid.rows) and not is_unit(written_unit(self._headers[position], None))
        return bool(unitless and _SERIAL.fullmatch(self._grid.columns[position].show(0)))

    def _unnamed(self, column: Column) -> list[Match]:
        """With no name to go by: the columns in a fitting unit, or the only one left."""
        headers = self._headers
        if column.is_time:
            serials = [
                n
                for n, header in enumerate(headers)
                if re.search(r"(?i)time|date|period", header) and self.holds_serials(n)
            ]
            return self._at([0] if holds_durations(headers[0]) else serials, column)
        if found := matches_by_unit(column, headers):
            return found
        left = [n for n, header in enumerate(headers) if header and not self._holds_stamps(n)]
        left = [n for n in left if not holds_durations(headers[n])]
        alone = len(left) == 1 and not is_unit(written_unit(headers[left[0]], None))
        return self._at(left if alone and column.by_unit and column.stated_unit else [], column)

    def _search(self, column: Column) -> Match | None:
        name, headers = self._grid.name, self._headers
        named = self._named(column)
        if not named and column.header is not None:
            raise InputError(
                f"{name}: no column '{column.header}' {among(self._headers)}. Correct "
                f"{column.column_key or 'the name'}."
            )
        found = named or self._unnamed(column)
        shown = " and ".join(f"'{shorten(headers[match.position])}'" for match in found[:5])
        if len(found) > 1:
            setting = "the right one"
            if len({headers[match.position] for match in found}) < len(found):
                setting = "its number, " + " or ".join(str(m.position + 1) for m in found[:5])
            if column.unit_key and not column.is_time and not found[0].unit:
                setting += f" (and {column.unit_key} to its unit)" * (not column.stated_unit)
            fix = cure(column.column_key, setting, "delete the others")
            raise InputError(f"{name}: {shown} could each be the {column.name}. {fix}")
        if found and not named and len(headers) > 1:
            fix = cure(column.column_key, "its header to confirm", _renaming(column))
            warn(f"{name}: took {shown} as the {column.name}, by its unit alone. {fix}")
        if not found and (near := near_miss(column, headers)):
            fix = cure(column.column_key, "that header", _renaming(column))
            warn(f"{name}: '{near}' was not read. Is it the '{column.name}' column? {fix}")
        if not found:
            return None
        position, unit = found[0]
        for quantity in column.others if not unit else ():
            unit = unit or written_unit(headers[position], quantity)
        return Match(position, unit if column.takes(unit) or not _NO_UNIT.match(unit) else "")

    def said_unit(self, column: Column, position: int) -> str:
        """The unit that the file gives apart from the header: above the table, or in a column."""
        if said := self._remarks.unit(self._headers[position], column.quantities):
            return said
        for header, cells in zip(self._headers, self._grid.columns, strict=True):
            if fold(header) in _UNIT_COLUMNS:
                spellings = [word for word in pc.unique(cells.text())[:9].to_pylist() if word]
                found = {(kind := column.takes(word)) and kind.find(word) for word in spellings}
                if len(found) == 1 and spellings[0].strip("-.0123456789"):
                    return found.pop() or ""
        return ""

    def implied_unit(self, column: Column, position: int) -> str:
        """The unit of a column whose header has none."""
        fixed = self._provider.unit(self._headers[position])
        return self.said_unit(column, position) or (fixed if column.takes(fixed) else "")

    def unit(self, column: Column, match: Match, carried: str) -> str:
        """The one unit that the key, the header and the cells agree on."""
        quantity, (position, written) = column.quantity, match
        assert quantity is not None
        place = f"{self._grid.name}, column '{shorten(self._headers[position])}'"
        key = column.unit_key or "the setting"
        try:
            stated = column.stated_unit and quantity.symbol(column.stated_unit)
        except InputError as error:
            raise InputError(f"{column.unit_key or place}: {error}") from None
        claims = {key: stated, "the header": quantity.find(written)}
        claims["the cells"] = quantity.find(carried)
        said = {source: unit for source, unit in claims.items() if unit}
        if len(set(said.values())) > 1:
            both = ", but ".join(f"{unit} by {source}" for source, unit in said.items())
            raise InputError(f"{place}: the unit is {both}. Correct the one that is wrong.")
        if stated and not claims["the header"]:
            other = written if is_unit(written) else self.said_unit(column, position)
            if other and quantity.find(other) != stated:
                cause = f"{other} is not a unit of {quantity.name}"
                warn(
                    f"{place}: read in {stated}, as {key} says, though "
                    f"{f'the file says {other}' if column.takes(other) else cause}. Check that "
                    "this is the right column and the right unit."
                )
        if said:
            return next(iter(said.values()))
        if unit := not is_unit(written) and quantity.find(self.implied_unit(column, position)):
            self._warn_if_doubtful()
            return unit
        if column.bare_unit and not written:
            return column.bare_unit
        raise InputError(f"{place}: {_no_unit(column, quantity, written)}")

    def _warn_if_doubtful(self) -> None:
        provider = self._provider
        if provider.doubtful:
            fixed = [f"{h} in {unit}" for h in self._headers if (unit := provider.unit(h))]
            warn(
                f"{self._grid.name}: this is the table of {provider.name}, which has "
                f"{', '.join(fixed)}. If yours differs, put the units in the header."
            )


def _renaming(column: Column) -> str:
    return f"name it '{column.name}'" + ", keeping its unit" * bool(column.quantity)


def _no_unit(column: Column, quantity: units.Quantity, written: str) -> str:
    """The cause and the cure. No cure may put another unit on the same numbers."""
    cause = f"'{written}' is not a unit of {quantity.name}" if written else "no unit is given"
    if is_unit(written):
        convert = (
            f"convert the values to {column.unit or quantity.symbols[0]} and say so in the header"
        )
        return f"{cause}. {cure(column.column_key, 'another column', convert)}"
    symbols = ", ".join(symbol for each in column.quantities for symbol in each.symbols)
    setting = f"the unit that the values are in, one of {symbols}"
    otherwise = "put it in the header" if column.unit_key else f"put in the header {setting}"
    return f"{cause}. {cure(column.unit_key, setting, otherwise)}"
