"""A line or a speed log from any of their formats, told apart by content."""

import re
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs import limits
from hybridopt.inputs.documents import read_document
from hybridopt.inputs.files import first_bytes
from hybridopt.inputs.once import read_once
from hybridopt.inputs.rail import railtoolkit, routes, ttobench
from hybridopt.inputs.rail.clock_times import clock_times_s
from hybridopt.inputs.rail.gpx import SMOOTHING_M, gpx_line
from hybridopt.inputs.rail.gtfs import gtfs_line
from hybridopt.inputs.rail.gtfs_feed import is_feed
from hybridopt.inputs.rail.speed_logs import SPEED, SpeedLog, speed_log
from hybridopt.inputs.schema import Positive
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.columns import key_name, matches
from hybridopt.inputs.tables.table import Column, FormatKeys, Table, read_table
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.inputs.time.series import all_faults
from hybridopt.models.train import Line

_DOCUMENT_START = re.compile(rb"\A\W*?\{\s*\"|^(%YAML|schema:|paths:)", re.MULTILINE)
_GPX_START = re.compile(rb"\W*(?:<[?!].*)?<gpx\b", re.DOTALL)
# A timetable's rows lie at least this far apart, and a log's closer.
_TIMETABLE_S = 60.0


class LineKeys(FormatKeys):
    """How to read a line. Needed only where the file itself leaves it open."""

    id: Annotated[str, BeforeValidator(str)] | None = Field(
        None,
        description="Which path of a railtoolkit file or track of a GPX file; which trip or route "
        "of a GTFS feed. Default: its only one, and a route's most usual trip.",
    )
    timed: bool = Field(
        True, description="Whether trains keep the times of a `departure` column or a GTFS trip."
    )
    smoothing_m: Positive | None = Field(
        None,
        le=10_000,
        description="How far a GPX track's heights are smoothed, as the standard deviation of a "
        f"Gaussian [m]. Default: {SMOOTHING_M:g}.",
    )
    gradient_column: str | None = Field(
        None, description="Header of a table's gradient column. Default: found by its name."
    )
    gradient_unit: Annotated[str, AfterValidator(units.GRADIENT.symbol)] | None = Field(
        None, description='"permille", "%" or "fraction". Default: from the header.'
    )


class LineOrLogKeys(LineKeys, TimeKeys):
    """The same for a file that may be a speed log."""

    speed_column: str | None = Field(
        None, description="Header of a log's speed column. Default: found by its name."
    )
    speed_unit: Annotated[str, AfterValidator(units.SPEED.symbol)] | None = Field(
        None, description='Unit of a log\'s speed, such as "km/h". Default: from the header.'
    )


@read_once(LineKeys)
def read_line(
    source: Path | pd.DataFrame, keys: LineKeys | None = None, section: str | None = None
) -> Line:
    """The line of a route table, a list of stations, or a GTFS, GPX, railtoolkit or TTOBench file.

    `keys` and `section` are as for `read_table`.
    """
    given = {key: value for key, value in keys or () if key in LineKeys.model_fields}
    line = _read(source, LineOrLogKeys(**given), section, may_be_log=False)
    if isinstance(line, Table):
        raise InputError(
            f"{line.name}: this is a speed log. Give a line, with positions and stops."
        )
    return line


def read_line_or_log(
    source: Path | pd.DataFrame, keys: LineOrLogKeys, section: str | None
) -> Line | SpeedLog:
    """As `read_line`, but a table of time and speed is a log."""
    found = _read(source, keys, section)
    if isinstance(found, Table):
        return speed_log(found, _speed(keys, section), _gradient(keys, section), keys, section)
    return found


def _speed(keys: LineOrLogKeys, section: str | None) -> Column:
    return SPEED.told(section, "speed", keys.speed_column, keys.speed_unit)


def _gradient(keys: LineKeys, section: str | None) -> Column:
    return routes.GRADIENT.told(section, "gradient", keys.gradient_column, keys.gradient_unit)


def _read(
    source: Path | pd.DataFrame, keys: LineOrLogKeys, section: str | None, may_be_log: bool = True
) -> Line | Table:
    """A line, or the table of a speed log."""
    id_key = key_name(section, "id") or "line.id"
    if isinstance(source, Path) and _is_gpx(source):
        return gpx_line(source, keys.id, id_key, keys.smoothing_m)
    if keys.smoothing_m is not None:
        warn("line.smoothing_m has no effect, because only a GPX track's heights are smoothed.")
    if isinstance(source, Path) and is_feed(source):
        line = gtfs_line(source, keys.id, id_key)
        untimed = tuple(replace(stop, time_s=None) for stop in line.stops)
        return line if keys.timed else replace(line, stops=untimed)
    if isinstance(source, Path) and _is_document(source):
        return _from_document(source, keys.id, id_key)
    if keys.id is not None:
        warn(f"{id_key} has no effect, because a table holds one line.")
    log_section = section if may_be_log else None  # A line alone has no keys for time or speed.
    time = keys.time(log_section)
    speed, gradient = _speed(keys, log_section), _gradient(keys, section)
    table = read_table(source, keys, section, expect=[*routes.COLUMNS, time, speed])
    if table.has(speed) and (keys.step_s or (not _has_timetable(table, keys) and table.has(time))):
        return table
    if table.has(routes.POSITION):
        return routes.route(table, gradient, keys.timed)
    columns = [speed, gradient] if table.has(gradient) else [speed]
    with all_faults(table, keys, section, *columns) if may_be_log else nullcontext():
        raise InputError(
            f"{table.name}: this is no route table, which needs a column named 'position' with "
            f"its unit, and no speed log, which needs a time and a speed. The headers are: "
            f"{', '.join(table.headers):.300}."
        )


def _has_timetable(table: Table, keys: TimeKeys) -> bool:
    """Whether a table's times are those of a route, whose limits are merely headed 'speed'."""
    has_position, has_departure, has_station, has_time = (
        bool(matches(column, table.headers))
        for column in (routes.POSITION, routes.DEPARTURE, routes.STATION, keys.time(None))
    )
    if not has_position or keys.time_column:
        return False
    if has_departure and not has_time:
        return True
    if keys.time_unit or (has_time and not has_station):
        return False
    # Under any other header, times of day are a timetable if they lie minutes apart, or only in
    # some rows, and no speed on the way is 0.
    for position in filter(table.holds_stamps, range(len(table.headers))):
        with suppress(InputError):
            clock = Column("clock", header=table.name_of(position))
            steps_s = np.diff(clock_times_s(table.text(clock), table.place, blanks=True))
            if np.isnan(steps_s).any() or (len(steps_s) and np.median(steps_s) >= _TIMETABLE_S):
                return 0 not in table.optional_numbers(routes.SPEED_LIMIT)[:-1]
    return False


def _head(path: Path) -> bytes:
    # Without its zero bytes, UTF-16 reads as ASCII does.
    return first_bytes(path, limits.MAX_TABLE_BYTES)[:4096].replace(b"\0", b"")


def _is_gpx(path: Path) -> bool:
    return path.suffix.lower() == ".gpx" or bool(_GPX_START.match(_head(path)))


def _is_document(path: Path) -> bool:
    if path.suffix.lower() in (".json", ".yaml", ".yml"):
        return True
    return bool(_DOCUMENT_START.search(_head(path)))


def _from_document(path: Path, path_id: str | None, id_key: str) -> Line:
    document = read_document(path)
    found = document if isinstance(document, dict) else {}
    if "paths" in found:
        return railtoolkit.running_path(found, path.name, path_id, id_key)
    if "stops" in found or "speed limits" in found:
        if path_id is not None:
            warn(f"{id_key} has no effect, because {path.name} holds one track.")
        return ttobench.track(found, path.name)
    if "vehicles" in found or "trains" in found:
        raise InputError(f"{path}: this is rolling stock. Give it as the train, and name a line.")
    raise InputError(
        f"{path}: not a line. A railtoolkit file has 'paths', and a TTOBench track has 'stops' "
        "and 'speed limits'. For a line of your own, write a route table."
    )
