"""Local dates and times as elapsed time: which zone they are in, and their clock changes."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from hybridopt.errors import warn
from hybridopt.inputs.tables.columns import Column, cure, fold, key_name, matches
from hybridopt.inputs.tables.dates import HOUR, SECOND
from hybridopt.inputs.tables.numerals import CellError
from hybridopt.inputs.tables.remarks import zone_in_header
from hybridopt.inputs.tables.table import Table
from hybridopt.inputs.time.calendar_parts import in_one_year
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.inputs.time.zones import (
    find_zone,
    fixed_zone,
    keeps_summer_time,
    known_zone,
    standard_offset,
    to_utc,
    without_clock_changes,
)

_YEARS = range(1700, 2201)


@dataclass
class Stamps:
    """See `Timeline` for the fields. `order` lists the table's rows, if not all in their order."""

    elapsed: np.ndarray
    start: dt.datetime | None
    position: int
    repairs: list[str] = field(default_factory=list)
    marks: str | None = None
    zone_h: float | None = None
    ahead_s: float = 0.0
    order: np.ndarray | None = None


@dataclass
class Clock:
    """The clock of a table's stamps. `used` lists the columns that make up its time."""

    table: Table
    keys: TimeKeys
    section: str | None
    used: list[int]

    def stamps(self, position: int, local: np.ndarray, offsets: np.ndarray | None = None) -> Stamps:
        """From local times and any UTC offsets that the cells give, both in microseconds."""
        check_years(local)
        typical = in_one_year(local)
        stamps = self._on_one_clock(position, local if typical is None else typical, offsets)
        if typical is not None:
            stamps.repairs.append("the months are put into one year")
        return stamps

    def _on_one_clock(self, position: int, local: np.ndarray, offsets: np.ndarray | None) -> Stamps:
        first = int(local[0])
        if offsets is not None:
            stamps = dated(local - offsets, first, int(offsets[0]), position)
            return replace(stamps, zone_h=float(offsets.min()) / HOUR if offsets.any() else None)
        zone, is_sure = self._zone(position)
        year = int(local[:1].view("datetime64[us]").astype("datetime64[Y]").astype(int)[0]) + 1970
        if zone and (is_sure or keeps_summer_time(local, zone)):
            utc = to_utc(local, zone)
            stamps = dated(utc, first, first - int(utc[0]), position)
            return replace(stamps, zone_h=standard_h(zone, year))
        steady, changed, ahead = without_clock_changes(local) or (local, 0, 0)
        stamps = dated(
            steady, first, standard_offset(zone, year) + ahead if zone else None, position
        )
        stamps.zone_h, stamps.ahead_s = (
            (standard_h(zone, year), 0) if zone else (None, ahead / SECOND)
        )
        if changed:
            key = key_name(self.section, "time_zone")
            warn(
                f"{self.table.place(changed)}: the stamps jump by an hour, which was read as a "
                "daylight-saving change. "
                + cure(key, "the zone to confirm", "give each its UTC offset")
            )
            stamps.repairs.append("daylight-saving changes taken out")
        return stamps

    def _zone(self, position: int) -> tuple[dt.tzinfo | None, bool]:
        """The zone by the key, a header, the lines above or the provider, and whether the stamps
        are sure to follow it.
        """
        table = self.table
        if self.keys.time_zone:
            return find_zone(self.keys.time_zone), True
        for name in filter(None, (zone_in_header(table.headers[n]) for n in self.used)):
            return known_zone(name), name.upper().startswith("UTC")
        header = table.headers[position]
        if fold(header).startswith("utc") or fold(header).endswith("utc"):
            return dt.UTC, True
        if said := known_zone(table.remarks.zone(header) or self._zone_in_a_column()):
            return said, False
        if table.provider.zone == "solar":
            place = table.remarks.position()
            known = place and abs(place[1]) <= 180
            return fixed_zone(round(place[1] / 15) * HOUR) if place and known else None, True
        return None if "local" in header.lower() else known_zone(table.provider.zone), True

    def _zone_in_a_column(self) -> str | None:
        for found in matches(Column("time zone", aliases=("tz",)), self.table.headers):
            names = pc.unique(self.table.cells(found.position).text())
            return names[0].as_py() if len(names) == 1 else None
        return None


def standard_h(zone: dt.tzinfo, year: int) -> float | None:
    """The standard time of a place in `zone`. UTC is used everywhere, and says nothing."""
    offset = standard_offset(zone, year)
    return offset / HOUR if offset or re.match(r"(?!Etc)\w+/", str(zone)) else None


def dated(moments: np.ndarray, first_local: int, offset: int | None, position: int) -> Stamps:
    start = dt.datetime(1970, 1, 1) + dt.timedelta(microseconds=first_local)
    if offset is not None:
        start = start.replace(tzinfo=fixed_zone(offset))
    return Stamps(moments - moments[0], start, position)


def check_years(moments: np.ndarray) -> None:
    low, high = (np.datetime64(str(y), "us").astype(np.int64) for y in (_YEARS.start, _YEARS.stop))
    if (outside := (moments < low) | (moments >= high)).any():
        raise CellError(
            int(outside.argmax()),
            f"is not a date between {_YEARS.start} and {_YEARS[-1]}. Correct it, or its unit.",
        )
