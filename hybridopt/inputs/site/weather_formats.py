"""The standard weather formats, recognised by content: TMY3, TMY2, EPW, PVGIS and NSRDB/SAM CSV.

Each gives `WeatherRows`: the file's cells, unchecked, with the meaning of its stamps made explicit.
pvlib reads the files, except the CSV of PVGIS and of SAM. Its readers for those stop at a missing
row or an empty cell without saying where, and refuse SAM files that did not come from the NSRDB.
TMY3 is a plain table under one line about the station, so we spare it pvlib's slow import.
"""

import csv
import io
import re
import tempfile
import warnings
from calendar import isleap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.errors import InputError
from hybridopt.inputs.documents import read_text
from hybridopt.inputs.tables.checks import refuse_first
from hybridopt.inputs.tables.columns import fold
from hybridopt.inputs.tables.dates import COMMON_YEAR, LEAP_YEAR
from hybridopt.models.constants import DAY_S, HOUR_S, YEAR_S

_HEAD_BYTES = 4096
_POINTED = re.compile(r"-?\d+\.\d+")
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d+)$")


@dataclass
class WeatherRows:
    """Columns have our names and units: W/m², °C, m/s, and kW per kW.

    dates:        year, month and day of each row, as written
    clock_s:      each row's time of day, on a clock that is `zone_h` ahead of UTC
    stamps:       "start" or "end" of a step's mean, or an "instant" within the step
    headers:      for each of our names, what the format calls it, whether it is there or not
    first_row:    the line of the file that holds the first row
    local_zone_h: the site's standard time, if the file says
    lag_s:        how long after its stamp an instant's irradiance was taken
    """

    cells: pd.DataFrame
    headers: dict[str, str]
    dates: tuple[Any, Any, Any]
    clock_s: Any
    stamps: str
    first_row: int
    latitude: float
    longitude: float
    altitude_m: float
    zone_h: float
    local_zone_h: float | None
    lag_s: float = 0.0
    wind_height_m: float = 10.0
    scales: dict[str, float] = field(default_factory=dict)


def recognise(path: Path) -> str | None:
    """The name of the standard format that a file is in; None for a plain table."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None  # the table reader says why
    text = head.decode("ascii", "ignore").replace("\0", "").replace("\r\n", "\n")
    text = _as_downloaded(text.replace("\r", "\n"))
    return next((name for name, (mark, _) in _FORMATS.items() if re.match(mark, text)), None)


def read_format(path: Path, name: str, encoding: str | None) -> WeatherRows:
    text = _as_downloaded(read_text(path, encoding))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return _FORMATS[name][1](text)
    except KeyError as error:
        cause = f"it has no {error}"
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError, csv.Error) as error:
        cause = (str(error).strip().splitlines() or ["a row is cut short"])[0][:200]
        cause = cause.partition(" You might want")[0].rstrip(". ")  # pandas advises its callers
    except (StopIteration, UnboundLocalError):  # the second is pvlib's, for TMY2
        cause = "it has no data rows"
    raise InputError(
        f"{path.name}: this starts like a file of the {name} format, but cannot be read as one: "
        f"{cause}. Use the file as it was downloaded, or save its columns as a plain table."
    )


def _as_downloaded(text: str) -> str:
    """`text` without the separators, quotes and decimal commas that a spreadsheet saves it with."""
    text = re.sub(r"\Asep=.\n", "", text.strip("\n")) + "\n"
    lines = text.splitlines()
    middle = lines[len(lines) // 2]
    separator = next((mark for mark in ";\t" if middle.count(mark) > 2), ",")
    if text.lstrip()[:1] == "{" or not (separator != "," or re.search(r'^"|, ', middle)):
        return text
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
    except csv.Error:
        return text
    if not any(_POINTED.fullmatch(cell) for row in rows for cell in row):
        rows = [[_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in row] for row in rows]
    plain = io.StringIO()
    csv.writer(plain, lineterminator="\n").writerows(rows)
    return plain.getvalue()


def calendar_times(file: WeatherRows, place: Callable[[int], str]) -> tuple[datetime, np.ndarray]:
    """The first stamp, and each row's time after it.

    A typical year, whose months come from different years, is put into one. A file without any
    29 February runs on years of 365 days.
    """
    year, month, day, clock_s = (
        pd.to_numeric(np.asarray(part), errors="coerce") for part in (*file.dates, file.clock_s)
    )
    leap = bool(((month == 2) & (day == 29)).any())
    turns = np.flatnonzero(np.diff(year))
    if not ((np.diff(year)[turns] == 1) & (month[turns + 1] < month[turns])).all():
        year = np.full(len(year), LEAP_YEAR if leap else COMMON_YEAR)
    parts = {"year": year if leap else COMMON_YEAR, "month": month, "day": day}
    dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    times_s = (dates - dates[0]).dt.total_seconds().to_numpy() + clock_s
    is_time = np.isfinite(times_s) & (np.abs(clock_s) <= DAY_S) & (year < 9999)
    refuse_first(~is_time, place, "not a date and time. Mend the row.")
    first = dates[0].to_pydatetime()
    if not leap:
        times_s = times_s + (year - year[0]) * YEAR_S
        first = first.replace(year=int(year[0]) - isleap(int(year[0])) if year[0] > 1900 else 2001)
    fault = "time repeats or goes back. Sort the rows, and keep one for each time."
    refuse_first(np.diff(times_s, prepend=-np.inf) <= 0, place, fault)
    return first + timedelta(seconds=float(clock_s[0])), times_s - times_s[0]


def _headers(*written: str) -> dict[str, str]:
    return dict(zip(("ghi", "dni", "dhi", "temperature", "wind_speed"), written, strict=True))


def _station(meta: Mapping[str, Any]) -> dict[str, Any]:
    """The site and its clock, from the metadata of pvlib's readers."""
    names = {"latitude": "latitude", "longitude": "longitude", "altitude_m": "altitude"}
    names |= {"zone_h": "TZ", "local_zone_h": "TZ"}
    return {ours: float(meta[theirs]) for ours, theirs in names.items()}


def _tmy3(text: str) -> WeatherRows:
    first, _, rest = text.partition("\n")
    names = ("number", "name", "state", "TZ", "latitude", "longitude", "altitude")
    meta = dict(zip(names, next(csv.reader([first])), strict=False))
    cells = pd.read_csv(io.StringIO(rest))
    dates = pd.DatetimeIndex(pd.to_datetime(cells["Date (MM/DD/YYYY)"], format="%m/%d/%Y"))
    clock = cells["Time (HH:MM)"].str.split(":", expand=True).astype(int)
    return WeatherRows(
        cells,
        _headers("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "Dry-bulb (C)", "Wspd (m/s)"),
        (dates.year, dates.month, dates.day),
        clock[0] * HOUR_S + clock[1] * 60,
        "end",
        first_row=3,
        **_station(meta),
    )


def _tmy2(text: str) -> WeatherRows:
    from pvlib.iotools import read_tmy2

    # pvlib wants a file on disk, and a city of one word.
    header = re.match(r"\s*(\d+).*?( \w\w +[-+]?\d+ +[NS] .*)", text, re.DOTALL)
    if header is None:
        raise ValueError("its first line names no station")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "weather.tm2"
        copy.write_text(f" {header[1]} city{header[2]}", encoding="ascii", errors="replace")
        cells, meta = read_tmy2(copy)
    return WeatherRows(
        cells,
        _headers("GHI", "DNI", "DHI", "DryBulb", "Wspd"),
        (cells["year"] + 1900, cells["month"], cells["day"]),
        cells["hour"] * HOUR_S,
        "end",
        first_row=2,
        scales={"temperature": 10, "wind_speed": 10},
        **_station(meta),
    )


def _epw(text: str) -> WeatherRows:
    from pvlib.iotools import read_epw

    cells, meta = read_epw(io.StringIO(text))
    head = text[: text.index("DATA PERIODS") + 40]
    per_hour = int(head.partition("DATA PERIODS")[2].split(",")[2])
    rows = WeatherRows(
        cells,
        _headers("ghi", "dni", "dhi", "temp_air", "wind_speed"),
        (cells["year"], cells["month"], cells["day"]),
        cells["hour"] * HOUR_S + (0 if per_hour == 1 else (cells["minute"] - 60) * 60),
        "end",
        first_row=9,
        **_station(meta),
    )
    # PVGIS writes its UTC instants into an EPW file unchanged, whatever zone the header names.
    lag_h = _number_after(r"Irradiance Time Offset \(h\)", head)
    if lag_h is not None or (meta["data_type"], meta["city"]) == ("ECMWF/ERA", "unknown"):
        rows.zone_h, rows.local_zone_h, rows.stamps = 0.0, None, "instant"
        rows.clock_s = rows.clock_s - HOUR_S
        rows.lag_s = 0.0 if lag_h is None else (lag_h + 1) * HOUR_S
    return rows


def _number_after(label: str, text: str) -> float | None:
    found = re.search(rf'{label}[^:\n]*"?:\s*(-?\d+\.?\d*)', text, re.IGNORECASE)
    return float(found[1]) if found else None


def _pvgis_csv(text: str) -> WeatherRows:
    lines = text.splitlines()
    header = next(number for number, line in enumerate(lines) if line[:4].lower() == "time")
    rows = [line.rstrip(", ") for line in lines[header + 1 :] if line[:1].isdigit()]
    for row in rows:
        if row.count(",") > lines[header].count(","):
            raise ValueError(f"the row '{row:.40}' has more cells than the header")
    cells = pd.read_csv(io.StringIO("\n".join([lines[header], *rows])), index_col=False)
    stamps = pd.DatetimeIndex(pd.to_datetime(cells.iloc[:, 0], format="%Y%m%d:%H%M"))
    return _pvgis(cells, stamps, "\n".join(lines[:header]), header + 2)


def _pvgis_json(text: str) -> WeatherRows:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    read = read_pvgis_tmy if '"tmy_hourly"' in text else read_pvgis_hourly
    cells, _ = read(io.StringIO(text), pvgis_format="json", map_variables=False)
    return _pvgis(cells, cells.index, text[:_HEAD_BYTES], 1)


def _pvgis(cells: pd.DataFrame, stamps: Any, head: str, first_row: int) -> WeatherRows:
    """A typical year, or an hourly series on the plane that the user chose at PVGIS."""
    headers = _headers("G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m")
    parts = ["Gb(i)", "Gd(i)", "Gr(i)"]
    if set(parts) <= set(cells):
        cells["G(i)"] = cells[parts].sum(axis=1, skipna=False)
    if "G(i)" in cells:
        flat = _number_after("slope", head) == 0 or re.search(r'"slope":\s*{"value":\s*0,', head)
        headers["ghi" if flat else "poa"] = "G(i)"
    site = {
        name: value
        for name in ("latitude", "longitude", "elevation")
        if (value := _number_after(name, head)) is not None
    }
    return WeatherRows(
        cells,
        headers,
        (stamps.year, stamps.month, stamps.day),
        stamps.hour * HOUR_S + stamps.minute * 60,
        "instant",
        first_row,
        latitude=site["latitude"],
        longitude=site["longitude"],
        altitude_m=site["elevation"],
        zone_h=0.0,
        local_zone_h=None,
        lag_s=(_number_after("irradiance.time.offset", head) or 0.0) * HOUR_S,
    )


_SAM_NAMES = {
    "GHI": ("ghi", "gh", "global", "globalhorizontal", "globalhorizontalirradiance"),
    "DNI": ("dni", "dn", "beam", "directnormal", "directnormalirradiance"),
    "DHI": ("dhi", "df", "diffuse", "diffusehorizontal", "diffusehorizontalirradiance"),
    "Temperature": ("temperature", "tdry", "temp", "drybulb", "drybulbtemperature", "ambient"),
    "Wind Speed": ("windspeed", "wspd"),
    "Year": ("year", "yr"),
    "Month": ("month", "mo"),
    "Day": ("day",),
    "Hour": ("hour", "hr"),
    "Minute": ("minute", "min"),
    "Latitude": ("latitude", "lat"),
    "Longitude": ("longitude", "lon", "long", "lng"),
    "Time Zone": ("timezone", "tz"),
    "Local Time Zone": ("localtimezone",),
    "Elevation": ("elevation", "elev", "el", "siteelevation"),
    "Source": ("source",),
}


def _sam(text: str) -> WeatherRows:
    usual = {spelling: name for name, spellings in _SAM_NAMES.items() for spelling in spellings}
    *head, rest = text.split("\n", 2)
    names, values = csv.reader(head)
    meta = {usual.get(fold(name)): value for name, value in zip(names, values, strict=False)}
    cells = pd.read_csv(io.StringIO(rest.lstrip(", \n")), index_col=False).dropna(how="all")
    cells = cells.rename(columns=lambda name: usual.get(fold(name), name))
    cells = cells.loc[:, ~cells.columns.duplicated()]
    zone_h = float(meta["Time Zone"])
    timed = "Minute" in cells
    return WeatherRows(
        cells,
        _headers("GHI", "DNI", "DHI", "Temperature", "Wind Speed"),
        (cells["Year"], cells["Month"], cells["Day"]),
        cells["Hour"] * HOUR_S + (cells["Minute"] * 60 if timed else 0),
        "instant" if timed else "end" if np.max(cells["Hour"]) == 24 else "start",
        first_row=4,
        latitude=float(meta["Latitude"]),
        longitude=float(meta["Longitude"]),
        altitude_m=float(meta.get("Elevation") or 0),
        zone_h=zone_h,
        local_zone_h=float(meta.get("Local Time Zone") or zone_h),
        wind_height_m=2.0 if meta.get("Source", "").strip() == "NSRDB" else 10.0,
    )


# For each format, how a file starts and its reader.
_FORMATS: dict[str, tuple[str, Callable[[str], WeatherRows]]] = {
    "TMY3": (r'.*\n"?Date \(MM/DD/YYYY\)', _tmy3),
    "TMY2": (r" ?\d{5} .* [NS] +\d+ +\d+ [EW] *\d+ +\d+ +-?\d+ *\n", _tmy2),
    "EPW": (r"LOCATION[,;].*\nDESIGN CONDITIONS", _epw),
    "PVGIS CSV": (r"Latitude \(decimal degrees\):", _pvgis_csv),
    "PVGIS JSON": (r'\s*{\s*"inputs"\s*:\s*{\s*"location"', _pvgis_json),
    "NSRDB/SAM CSV": (
        r"(?i)(?=.*\blat(itude)?\b)(?=.*\b(time ?zone|time_zone|tz) *(,|\n)).*\n.*\n(?:[, ]*\n)*"
        r"(?=.*\b(year|yr)\b)(?=.*\b(month|mo)\b)(?=.*\bday\b).*\b(hour|hr)\b",
        _sam,
    ),
}
