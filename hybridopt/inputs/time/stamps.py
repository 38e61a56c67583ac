"""A table's time column, in whichever form, as microseconds from its first row."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hybridopt.errors import InputError, warn
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.columns import Column, cure, fold, key_name, matches, readings
from hybridopt.inputs.tables.dates import (
    DAY,
    HOUR,
    SECOND,
    Written,
    parse_stamps,
)
from hybridopt.inputs.tables.numerals import CellError, split_unit
from hybridopt.inputs.tables.remarks import stamps_in_header
from hybridopt.inputs.tables.table import Table
from hybridopt.inputs.time.calendar_parts import Parts
from hybridopt.inputs.time.clocks import Clock, Stamps, check_years, dated, standard_h
from hybridopt.inputs.time.keys import DATE_NAMES, STAMP_NAMES, TIME_NAMES, UNIT_NAMES, TimeKeys
from hybridopt.inputs.time.numbers import microseconds, recognise_form
from hybridopt.inputs.time.zones import (
    known_zone,
)

_EXCEL_EPOCH = -25569 * DAY  # 30 December 1899
_LONGEST_RUN_IN = 14 * DAY


def read_stamps(table: Table, keys: TimeKeys, section: str | None) -> Stamps | None:
    """The time of each row; None if the table has no time column."""
    stamps = _Reader(table, keys, section).stamps()
    if stamps is None or not len(back := np.flatnonzero((steps := np.diff(stamps.elapsed)) < 0)):
        return stamps
    if len(back) > 0.75 * np.count_nonzero(steps):
        order, repair = np.arange(len(table))[::-1], "read from the last row, which is the oldest"
    elif table.provider.run_in and back[-1] * np.median(steps) < _LONGEST_RUN_IN:
        order = np.arange(back[-1] + 1, len(table))
        repair = f"the {order[0]} rows before time starts again are left out as design days"
        warn(f"{table.place(order[0])}: {repair}.")
    else:
        return stamps
    stamps = _Reader(table.take(order), keys, section).stamps()
    return stamps and replace(stamps, order=order, repairs=[repair, *stamps.repairs])


class _Reader:
    def __init__(self, table: Table, keys: TimeKeys, section: str | None) -> None:
        self.table, self.keys, self.section = table, keys, section
        self.parts = Parts(table)
        self.used = self.parts.used  # The columns that make up the time.
        self.clock = Clock(table, keys, section, self.used)
        self.marks: str | None = None
        self.form = ""

    def stamps(self) -> Stamps | None:
        table = self.table
        column = self.keys.time(self.section)
        stamps = self._from_parts(column) if self.keys.time_column is None else None
        if stamps is None:
            self.used.clear()
            # Counting rows in place of a time that is merely unrecognised would misread the file.
            every = range(len(table.headers))
            timed = (table.holds_stamps(n) or table.holds_durations(n) for n in every)
            if not (table.has(column) or any(timed)):
                return None
            stamps = self._from_column(*table.locate(column))
        headers = [table.headers[n] for n in sorted(set(self.used))]
        table.read["time"] = ", ".join(f"'{header}'" for header in headers) + self.form
        stamps.marks = next(filter(None, map(stamps_in_header, reversed(headers))), self.marks)
        return stamps

    def _from_column(self, position: int, written_unit: str) -> Stamps:
        table = self.table
        self.used.append(position)
        with table.faults(position):
            if pa.types.is_temporal(table.cells(position).array.type):
                return self._from_typed(position)
            if not table.holds_stamps(position):
                return self._from_numbers(position, written_unit)
            written = self._parse(position)
            if written.days is None:
                written.days = self._dates_beside(position)
            elif not written.clock.any():
                written = self._clock_beside(position, written.days) or written
            if written.days is None:
                return self._from_clock(position, written, written_unit)
            return self._from_written(position, written)

    def _from_parts(self, column: Column) -> Stamps | None:
        """Year, month, day and hour in columns of their own, as weather services give them."""
        table, parts = self.table, self.parts
        stamped = any(table.holds_stamps(n) for n in range(len(table.headers)))
        if not parts.make_a_time or stamped:
            return None
        position = parts.positions["hour"]
        whole = {"year", "month", "day"} <= set(parts.positions)
        # Without the year, a time column of another name comes first, and hours may count on.
        rivals = {match.position for match in matches(column, table.headers)} - {position}
        if not whole and (rivals - set(parts.positions.values()) or self._counts_on(position)):
            return None
        if (days := parts.days()) is None:
            return None
        with table.faults(position):
            clock = parts.clock("hour", "minute", "second")
            return self._from_written(position, Written(days, clock))

    def _counts_on(self, position: int) -> bool:
        with self.table.faults(position):
            return bool(self.table.parse(position, self.table.cells(position)).max() > 24)

    def _from_written(self, position: int, written: Written) -> Stamps:
        assert written.days is not None
        self._note_marks(written)
        return self.clock.stamps(position, written.days + written.clock, written.offsets)

    def _note_marks(self, written: Written) -> None:
        if written.intervals:
            self.marks = "start"
        elif written.clock.max() == DAY and written.clock.min() > 0:
            self.marks = "end"  # No step starts at 24:00.

    def _parse(self, position: int) -> Written:
        given, key = self.keys.day_first, key_name(self.section, "day_first")
        with self.table.faults(position):
            text = self.table.cells(position).text()
            return parse_stamps(text, given, key, self.table.provider.day_first)

    def _beside(self, position: int, names: tuple[str, ...]) -> int | None:
        found = matches(Column(names[0], aliases=names), self.table.headers)
        others = [m.position for m in found if m.position != position]
        return others[0] if len(others) == 1 and self.table.holds_stamps(others[0]) else None

    def _dates_beside(self, position: int) -> np.ndarray | None:
        table = self.table
        other = self._beside(position, (*DATE_NAMES, "day", "tag", "jour", *STAMP_NAMES))
        for found in (
            matches(Column("date", aliases=DATE_NAMES), table.headers) if other is None else ()
        ):
            if re.fullmatch(r"[2-7]\d{4}", (cells := table.cells(found.position)).show(0)):
                self.used.append(found.position)
                with table.faults(found.position):
                    return microseconds(table.parse(found.position, cells), 86400) + _EXCEL_EPOCH
        if other is None:
            return self.parts.days() if {"month", "day"} <= set(self.parts.positions) else None
        if (days := self._parse(other).days) is not None:
            self.used.append(other)
        return days

    def _clock_beside(self, position: int, days: np.ndarray) -> Written | None:
        """The dates at `position` with their time of day, from another column."""
        table = self.table
        other = self._beside(position, ("time", *TIME_NAMES, "hour"))
        if other is None and not np.diff(days).all():
            stamped = [n for n in range(len(table.headers)) if table.holds_stamps(n)]
            by_mark = {stamps_in_header(table.headers[n]): n for n in stamped if n != position}
            alone = by_mark.get(None) if len(stamped) == 2 else None
            other = by_mark.get("start", by_mark.get("end", alone))
            if other is None and "hour" in self.parts.positions:
                return Written(days, self.parts.clock("hour", "minute", "second"))
        if other is None:
            return None
        written = self._parse(other)
        if written.days is not None and np.diff(days).all():
            return None
        self.used.append(other)
        return replace(written, days=days) if written.days is None else written

    def _from_typed(self, position: int) -> Stamps:
        array = self.table.cells(position).array
        if array.null_count:
            index = pc.index(pc.is_null(array), True).as_py()
            raise CellError(index, "is not a time. Fill it in, or delete the row.")
        moments = array.cast(pa.int64()).to_numpy()
        if pa.types.is_duration(array.type):
            return Stamps(moments - moments[0], None, position)
        if array.type.tz is None:
            if not (moments % DAY).any() and (beside := self._clock_beside(position, moments)):
                return self._from_written(position, beside)
            return self.clock.stamps(position, moments)
        check_years(moments)
        try:
            first = pd.Timestamp(array[0].as_py())
            offset = first.utcoffset() // dt.timedelta(microseconds=1)
        except (ValueError, KeyError):
            raise CellError(
                0, f"is in the unknown zone '{array.type.tz}'. Save it in UTC."
            ) from None
        stamps = self.clock.stamps(position, moments + offset, np.array([offset]))
        zone = known_zone(array.type.tz)
        return replace(stamps, zone_h=standard_h(zone, first.year)) if zone else stamps

    def _from_numbers(self, position: int, written: str) -> Stamps:
        table, keys, key = self.table, self.keys, key_name(self.section, "time_unit")
        header = table.headers[position]
        cells, carried = split_unit(table.cells(position), units.TIME)
        values = table.parse(position, cells)
        name = readings(header)[0].name
        if not written and name in map(fold, UNIT_NAMES):
            written = "h" if name == "hourofyear" else name
        shown = units.TIME.find(carried) or units.TIME.find(written)
        if shown and keys.time_unit in units.TIME.symbols and keys.time_unit != shown:
            raise InputError(
                f"{table.name}, column '{header}': the unit is {keys.time_unit} by "
                f"{key}, but {shown} in the file. Correct the wrong one."
            )
        said = units.TIME.find(table.remarks.unit(header, [units.TIME], own_only=True))
        fixed = table.provider.unit(header) if values.min() > 1e8 else None
        unit = keys.time_unit or shown or said or fixed or recognise_form(values, header)
        if unit is None or unit in ("hh:mm", "mm:ss"):
            cause = f"'{written}' is not a unit of time" if written else "no unit is given"
            choices = f"one of {', '.join(units.TIME.symbols)}, excel (serial dates) or unix"
            fix = cure(key, choices, "put its unit in the header")
            raise InputError(f"{table.name}, column '{header}': {cause}. {fix}")
        if unit == "excel":
            self.form = " as Excel serial dates"
            moments = microseconds(values, 86400)
            if values.max() <= 366:  # Times of day, with no date.
                return Stamps(_across_midnight(moments), None, position)
            moments += _EXCEL_EPOCH
            if not (moments % DAY).any() and (beside := self._clock_beside(position, moments)):
                return self._from_written(position, beside)
            return self.clock.stamps(position, moments)
        if unit == "unix":
            self.form = " as Unix time"
            moments = microseconds(values, 1e-3 if shown == "ms" or values[0] > 1e11 else 1)
            check_years(moments)
            return dated(moments, int(moments[0]), 0, position)
        self.form = f" in {unit}"
        moments = microseconds(values, units.TIME.convert(1.0, unit, "s"))
        if name in ("hour", "hours", "stunde") and unit == "h" and not (values % 1).any():
            moments = moments + self.parts.clock("minute", "second")
        of_a_day = unit == "h" and moments.min() >= 0 and moments.max() <= DAY
        if of_a_day and (days := self._dates_beside(position)) is not None:
            return self._from_written(position, Written(days, moments))
        return Stamps(moments - moments[0], None, position)

    def _from_clock(self, position: int, written: Written, unit: str) -> Stamps:
        clock = written.clock
        if written.two_parts and self._in_minutes(position, clock, unit):
            self.form = " as minutes and seconds"
            return Stamps(_across_midnight(clock // 60, HOUR), None, position)
        if written.offsets is not None:
            clock = (clock - written.offsets) % DAY
        self.form = " as clock time"
        self._note_marks(written)
        return Stamps(_across_midnight(clock), None, position)

    def _in_minutes(self, position: int, clock: np.ndarray, written: str) -> bool:
        """Whether times like 12:30 are minutes and seconds."""
        said = self.keys.time_unit or written.lower()
        if said in ("mm:ss", "m:ss", "m:s", "min:s", "min:sec", "min"):
            return True
        if said in ("hh:mm", "h:mm", "h:m", "h:min", "h") or len(clock) < 2:
            return False
        steps = np.diff(clock)
        as_a_day = 23 * HOUR <= clock.max() <= DAY and (steps.min() < 0 or clock[0] <= HOUR)
        if as_a_day and (steps.min() < 0 or np.median(steps) >= 300 * SECOND):
            return False
        fix = cure(
            key_name(self.section, "time_unit"), '"hh:mm" or "mm:ss"', "write it as 00:12:30"
        )
        if np.median(steps) < 900 * SECOND or clock.max() > DAY:
            raise CellError(1, f"could be hours and minutes, or minutes and seconds. {fix}")
        shown = self.table.cells(position).show(1)
        warn(f"{self.table.place(1)}: read '{shown}' as hours and minutes. {fix}")
        return False


def _across_midnight(clock: np.ndarray, period: int = DAY) -> np.ndarray:
    """Clock times from the first, where a fall of most of a day is the next day."""
    if clock.max() <= period:
        clock = clock + period * np.cumsum(np.diff(clock, prepend=clock[0]) <= -0.75 * period)
    return clock - clock[0]
