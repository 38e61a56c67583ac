"""Weather in a table: which columns serve, in which units, and where the site is."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybridopt.errors import InputError, warn
from hybridopt.inputs.site import site_time
from hybridopt.inputs.site.weather_columns import (
    COLUMNS,
    MAX_GAP_S,
    Rows,
    no_column,
    optional,
    wanted,
)
from hybridopt.inputs.site.weather_keys import WeatherKeys
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import all_at_once
from hybridopt.inputs.tables.columns import fold, matches
from hybridopt.inputs.tables.dates import COMMON_YEAR, HOUR, parse_stamps
from hybridopt.inputs.tables.lookup import among
from hybridopt.inputs.tables.numerals import CellError
from hybridopt.inputs.tables.remarks import number
from hybridopt.inputs.tables.table import Column, read_table
from hybridopt.inputs.time.series import Timeline, read_timeline
from hybridopt.inputs.time.zones import known_zone, standard_offset
from hybridopt.models.constants import HOUR_S

_HEIGHT = r"(?<![\d.])(\d{1,3}(?:\.\d)?) ?m(?![a-z/]|[ _]?s\b)"
_WIND_AT = (
    r"(?:wind[ _]?speed|wind|ws|wspd|speed|windgeschwindigkeit)(?: ?[(\[][^)\]\d]*[)\]])?"
    rf"[ _(@]*(?:at[ _])?{_HEIGHT}"
)
_USUAL_HEIGHT_M = 10.0
# What turns a quantity into a mean power or a yield: its unit, and whether it is for each row.
_AS_MEANS = {
    units.IRRADIATION: ("Wh/m2", True),
    units.POWER: ("kW", False),
    units.ENERGY: ("kWh", True),
    units.SPECIFIC_ENERGY: ("kWh/kWp", True),
}


class WeatherTable:
    """`rows` holds the columns for the sources in `needs`, and those of others that are sound."""

    def __init__(
        self, source: Path | pd.DataFrame, keys: WeatherKeys, needs: Collection[str], section: str
    ) -> None:
        self._keys, self._section = keys, section
        self._columns = {
            name: replace(column, low=None, high=None).told(
                section, name, getattr(keys, f"{name}_column"), getattr(keys, f"{name}_unit")
            )
            for name, column in COLUMNS.items()
        }
        self._time = keys.time(section)
        self.table = read_table(source, keys, section, expect=[self._time, *self._columns.values()])
        self._named = [name for name, column in self._columns.items() if column.header]
        self._components: list[Column] = []
        self.wind_height_m = self._choose_wind()
        with all_at_once(self._timeline):
            cells, repairs = self._cells(needs)
        self.timeline = timeline = self._timeline()
        row_h = float(np.median(np.diff(timeline.times_s))) / HOUR_S
        self.rows = Rows(
            timeline.times_s,
            lambda index: self.table.place(int(timeline.rows[index])),
            {name: (header, unit, x[timeline.rows]) for name, (header, unit, x) in cells.items()},
            [*timeline.repairs, *repairs],
        )
        for name, (_, unit, _) in cells.items():
            if (quantity := COLUMNS[name].takes(unit)) in _AS_MEANS:
                base, each_row = _AS_MEANS[quantity]
                scale = quantity.convert(1.0, unit, base) / (row_h if each_row else 1)
                self.rows.scales[name] = scale / (self._capacity_kw(name) or 1)
        self.outputs = tuple(name for name in cells if self._capacity_kw(name))

    def _timeline(self) -> Timeline:
        table, keys, section = self.table, self._keys, self._section
        if len(table) < 2:
            raise InputError(f"{table.name}: one row makes no weather. Give a whole year.")
        row_s = site_time.row_step_s(table, self._time, keys, section)
        return read_timeline(table, keys, section, max_gap_s=MAX_GAP_S, row_step_s=row_s)

    def _cells(
        self, needs: Collection[str]
    ) -> tuple[dict[str, tuple[str, str, np.ndarray]], list[str]]:
        table = self.table
        # An output whose capacity is unknown serves only if nothing else does.
        last = [name for name in ("pv_yield", "wind_yield") if self._lacks_capacity(name)]
        names, absent = wanted(self._has, needs, self._named, last)
        where = among(table.headers)
        faults = [f"{table.name}: {no_column(name, self._section, where)}" for name in absent]
        cells, repairs, spare = {}, [], set(optional(names, needs)) - set(self._named)
        for name in names:
            try:
                cells[name] = self._as_written(name)
            except InputError as error:
                if name in spare:
                    repairs.append(f"the {name.replace('_', ' ')} is not needed, and is left out")
                else:
                    faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        return cells, repairs

    def _has(self, name: str) -> bool:
        """An empty column is none. One that is in doubt is there, and fails when it is read."""
        column = self._columns[name]
        try:
            there = self.table.has(column) and not self.table.is_empty(column)
        except InputError:
            return True
        return there or name in self._named or (name == "wind_speed" and bool(self._components))

    def _as_written(self, name: str) -> tuple[str, str, np.ndarray]:
        """A column in the file's own unit, in which alone a missing-value code can be told."""
        table = self.table
        if name == "wind_speed" and self._components:
            east, north = (table.numbers(part, blanks=True) for part in self._components)
            header = "' and '".join(str(part.header) for part in self._components)
            return header, "m/s", np.hypot(east, north)
        column = table.as_held(self._columns[name])
        assert column.quantity is not None
        unit = column.quantity.find(table.unit_of(column)) or column.unit
        header = table.headers[table.locate(column).position]
        capacity = f"{self._section}.{name.removesuffix('_yield')}_capacity_kw"
        try:
            values = table.numbers(replace(column, unit=unit), blanks=True)
        except InputError as error:
            more = f" For a power or an energy, also set {capacity} to the plant's rating."
            doubt = name.endswith("_yield") and not table.unit_of(column)
            raise InputError(f"{error}{more * doubt}") from None
        if self._lacks_capacity(name):
            raise InputError(
                f"{table.name}, column '{header}': an output in {unit} makes a yield only with the "
                f"rating of the plant that gave it. Set {capacity} to that."
            )
        return header, unit, values

    def _is_output(self, name: str) -> bool:
        column = self._columns[name]
        try:
            unit = self.table.unit_of(column) if self.table.has(column) else ""
        except InputError:
            return False
        return column.takes(unit) in (units.POWER, units.ENERGY)

    def _capacity_kw(self, name: str) -> float | None:
        if not (name.endswith("_yield") and self._is_output(name)):
            return None
        given = getattr(self._keys, name.replace("_yield", "_capacity_kw"))
        return given or self._fact("capacity_kw")

    def _lacks_capacity(self, name: str) -> bool:
        return name.endswith("_yield") and self._is_output(name) and not self._capacity_kw(name)

    def _fact(self, name: str) -> float | None:
        pattern = self.table.provider.facts.get(name)
        for found in self.table.remarks.find(pattern) if pattern else ():
            with suppress(ValueError):
                return number(found[1][:12])
        return None

    def _choose_wind(self) -> float | None:
        """Settle the column of the wind, and give its height if that is known."""
        table, column, given_m = self.table, self._columns["wind_speed"], self._keys.wind_height_m
        headers = table.headers
        heights = {
            n: float(found[1])
            for n, header in enumerate(headers)
            if (found := re.match(_WIND_AT, header, re.IGNORECASE)) and float(found[1])
            if not re.search(r"(?i)_(max|min|std)|dir|gust", header)
        }
        north: dict[int, float] = {}
        usual = [match.position for match in matches(column, headers)]
        if column.header:
            heights = {n: z for n, z in heights.items() if n in usual and len(usual) > 1}
        elif set(usual) - set(heights) and given_m not in heights.values():
            heights = {}
        elif not heights and not usual:
            east, north = (self._provider_heights(f"wind_{side}") for side in ("east", "north"))
            heights = {n: z for n, z in east.items() if z in north.values()}
        said_m = None
        if heights:
            position = min(heights, key=lambda n: abs(heights[n] - (given_m or _USUAL_HEIGHT_M)))
            header, said_m = table.name_of(position), heights[position]
            if north:
                beside = next(n for n, z in north.items() if z == said_m)
                self._components = [
                    replace(column, header=h) for h in (header, table.name_of(beside))
                ]
            else:
                self._columns["wind_speed"] = replace(column, header=header)
        elif column.header:
            with suppress(InputError):
                header = headers[table.locate(column).position]
                said_m = float(found[1]) if (found := re.search(_HEIGHT, header, re.I)) else None
        said_m = said_m or self._fact("wind_height_m")
        if given_m and said_m and given_m != said_m:
            warn(
                f"{table.name}: the wind is taken at {given_m:g} m, as "
                f"{self._section}.wind_height_m says, though the file says {said_m:g} m. The "
                "hub's height is wind.hub_height_m."
            )
        return said_m

    def _provider_heights(self, name: str) -> dict[int, float]:
        """By position, the heights in the headers of a component of the wind, such as `u100`."""
        headers = self.table.headers
        positions = self.table.provider.positions(name, headers)
        return {n: float(re.findall(r"10+", units.plain(headers[n]))[0]) for n in positions}

    def position(self) -> tuple[float, float] | tuple[None, None]:
        """Degrees north and east, from the lines above the table or from columns of one value."""
        table = self.table
        found = table.remarks.position()
        if found is None:
            north, east = self._constant("latitude", "lat"), self._constant("longitude", "lon")
            if north is None or east is None:
                return None, None
            found = north, east
        if abs(found[0]) <= 90 and -180 <= found[1] <= 360:
            return found[0], found[1] - 360 * (found[1] > 180)
        warn(
            f"{table.name}: no site has latitude {found[0]:g} and longitude {found[1]:g}, so they "
            "are not used. Set site.latitude_deg and site.longitude_deg."
        )
        return None, None

    def _constant(self, *names: str) -> float | None:
        table = self.table
        for position, header in enumerate(table.headers):
            if fold(header) in names:
                with suppress(CellError):
                    values = table.parse(position, table.cells(position))
                    return float(values[0]) if np.ptp(values) == 0 else None
        return None

    def altitude_m(self) -> float | None:
        said = self.table.remarks.altitude_m()
        return said if said is not None and -500 <= said <= 9000 else None

    def local_zone_h(self) -> float | None:
        """The site's standard time, which a file in UTC may name, or show in `local_time`."""
        table, start = self.table, self.timeline.start
        if zone := known_zone(table.remarks.site_zone()):
            return standard_offset(zone, start.year if start else COMMON_YEAR) / HOUR
        if table.provider.zone == "UTC" and list(table.headers[:2]) == ["time", "local_time"]:
            with suppress(CellError):
                texts = (table.cells(n).text() for n in (0, 1))
                utc, local = (parse_stamps(text, self._keys.day_first, None) for text in texts)
                if utc.days is not None and local.days is not None:
                    ahead_h = float((local.days + local.clock - utc.days - utc.clock).min()) / HOUR
                    return ahead_h if abs(ahead_h) <= 14 else None
        return self.timeline.zone_h
