"""A day's service on a line: headways by time of day, or a list of departures."""

import datetime
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs.once import read_once
from hybridopt.inputs.rail.clock_times import clock_times_s, times_of_day_s
from hybridopt.inputs.rail.gtfs_days import gtfs_departures
from hybridopt.inputs.rail.gtfs_feed import is_feed
from hybridopt.inputs.schema import (
    AS_TABLE,
    AS_VALUE,
    VALUE_OR_TABLE,
    Fraction,
    NonNegative,
    Positive,
    Source,
)
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import Place, refuse_first, warn_of_unused
from hybridopt.inputs.tables.columns import fold
from hybridopt.inputs.tables.table import Column, FormatKeys, Table, read_table
from hybridopt.models.constants import DAY_S

MIN_HEADWAY_S = 30.0
DEFAULT_HEADWAYS_S = {
    "00:00": 600.0,
    "06:00": 300.0,
    "07:00": 150.0,
    "08:00": 300.0,
    "17:30": 150.0,
    "18:30": 300.0,
    "21:00": 600.0,
}

_START = Column("from", units.TIME, "s", aliases=("start", "time", "start time"), low=0)
_HEADWAY = Column("headway", units.TIME, "s", aliases=("interval", "takt", "intervalle"), low=0)
_DEPARTURE = Column("departure", units.TIME, "s", aliases=("time", "departs", "abfahrt"), low=0)
_DIRECTION = Column("direction", aliases=("way", "richtung", "sens"))
_WAYS = {"out": 0, "outbound": 0, "back": 1, "inbound": 1, "return": 1}


def _date(value: object) -> str:
    try:
        return datetime.date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise ValueError(f"'{value!s:.40}' is no date. Write it as 2024-01-31.") from None


class TimetableKeys(FormatKeys):
    """When the trains leave the two ends of the line."""

    file: Source | None = Field(
        None,
        description="Headways (`from`, `headway_s`) or departures (`departure`, and `direction`: "
        "`out` from the first station or `back` from the last), or a GTFS feed. It takes the "
        "place of `headway_s`.",
    )
    date: Annotated[str, BeforeValidator(_date)] | None = Field(
        None, description="The day of a GTFS feed, as 2024-01-31. Default: the busiest."
    )
    headway_s: Annotated[
        Annotated[Positive, AS_VALUE] | Annotated[dict[str, NonNegative], AS_TABLE], VALUE_OR_TABLE
    ] = Field(
        DEFAULT_HEADWAYS_S,
        description="Time between trains each way [s]: one value for the whole day, or a table by "
        "the time from which each holds, with 0 for no service. The default is a stand-in with "
        "the peak hours of Dutta et al.",
    )
    offsets: list[Fraction] = Field(
        [0.08, 0.25, 0.42, 0.58, 0.75, 0.92],
        min_length=1,
        max_length=60,
        description="With headways: the delay between departures from the two ends, as a share of "
        "the headway. Results are the mean over these delays, so that no design relies on trains "
        "meeting at a lucky place.",
    )
    whole_day: bool = Field(
        False,
        description="With headways: simulate all 24 hours, rather than one repeating period of "
        "each headway. It is far slower. A list of departures is always simulated in full.",
    )


class Headways(NamedTuple):
    """Each headway holds from its start to the next, round midnight; 0 is no service."""

    start_s: NDArray
    headway_s: NDArray

    def at(self, time_s: NDArray) -> NDArray:
        return self.headway_s[np.searchsorted(self.start_s, time_s, side="right") - 1]

    def departures(self, offset: float) -> "Departures":
        """A day of trains at these headways, with those back later by `offset` of a headway."""
        edges_s = np.unique([0.0, *self.start_s, DAY_S])
        headway_s = self.at(edges_s[:-1])
        served = headway_s > 0
        starts_s, headway_s = edges_s[:-1][served], headway_s[served]
        before = np.append(0, np.cumsum(np.diff(edges_s)[served] / headway_s))

        def times_s(first: float) -> NDArray:
            turns = np.arange(first, before[-1] - 1e-9)
            period = np.searchsorted(before, turns, side="right") - 1
            return starts_s[period] + (turns - before[period]) * headway_s[period]

        return Departures(times_s(0.0), times_s(offset % 1))


class Departures(NamedTuple):
    """Seconds after midnight, from the first station and from the last."""

    out_s: NDArray
    back_s: NDArray


class Timetable(NamedTuple):
    service: Headways | Departures
    origin: str
    stand_in: str | None = None

    def trains_by_hour(self) -> NDArray:
        """How many leave in each hour of the day."""
        if isinstance(self.service, Departures):
            return np.bincount((np.concatenate(self.service) % DAY_S // 3600).astype(int), None, 24)
        headway_s = self.service.at(np.arange(30, DAY_S, 60)).reshape(24, 60)
        return (2 * 60 / np.where(headway_s > 0, headway_s, np.inf)).sum(axis=1)


def clock(time_s: float, seconds: bool = False) -> str:
    """'07:30', or with `seconds` '07:30:15'."""
    minutes, second = divmod(int(time_s % DAY_S), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if seconds else "")


@read_once()
def read_timetable(keys: TimetableKeys, stations: tuple[str, ...] = ("",)) -> Timetable:
    """The day's service. A GTFS feed's trains are found by the names of the line's `stations`."""
    if isinstance(keys.file, Path) and is_feed(keys.file):
        out_s, back_s, day = gtfs_departures(keys.file, stations, keys.date)
        return Timetable(Departures(out_s, back_s), f"{keys.file.name}, on {day}")
    if keys.date is not None:
        warn("timetable.date has no effect, because it picks a day of a GTFS feed.")
    if keys.file is None:
        given = keys.headway_s if isinstance(keys.headway_s, dict) else {"00:00": keys.headway_s}
        starts = list(given)

        def place(index: int) -> str:
            return f'timetable.headway_s, "{starts[index]}"'

        start_s, headway_s = clock_times_s(starts, place), np.array(list(given.values()))
        service = _headways(start_s, headway_s, place, "timetable.headway_s")
        stand_in = "headways with the peak hours of Dutta et al., who give no timetable"
        return Timetable(
            service, "timetable.headway_s", stand_in if given == DEFAULT_HEADWAYS_S else None
        )
    table = read_table(
        keys.file, keys, "timetable", expect=(_START, _HEADWAY, _DEPARTURE, _DIRECTION)
    )
    if table.has(_HEADWAY):
        warn_of_unused(table, (_START, _HEADWAY))
        service = _headways(
            times_of_day_s(table, _START), table.numbers(_HEADWAY), table.place, table.name
        )
        return Timetable(service, table.name, table.stand_in)
    if table.has(_DEPARTURE) and table.has(_DIRECTION):
        return Timetable(_departures(table), table.name, table.stand_in)
    raise InputError(
        f"{table.name}: a timetable has the columns from and headway_s, or departure and "
        f"direction. The headers are: {', '.join(table.headers):.300}. Rename them."
    )


def _headways(start_s: NDArray, headway_s: NDArray, place: Place, name: str) -> Headways:
    if not (headway_s > 0).any():
        raise InputError(f"{name}: no train runs. Give a headway above 0.")
    refuse_first(
        (headway_s > 0) & (headway_s < MIN_HEADWAY_S) | (headway_s > DAY_S),
        place,
        lambda row: (
            f"a headway of {headway_s[row]:g} s is not between {MIN_HEADWAY_S:g} s and a day. "
            "Check its unit."
        ),
    )
    start_s = np.round(start_s) % DAY_S
    unique_s, order = np.unique(start_s, return_index=True)
    refuse_first(
        ~np.isin(np.arange(len(start_s)), order),
        place,
        lambda row: f"a headway from {clock(start_s[row])} is given twice. Keep one.",
    )
    return Headways(unique_s, headway_s[order])


def _departures(table: Table) -> Departures:
    time_s, ways = times_of_day_s(table, _DEPARTURE) % DAY_S, table.text(_DIRECTION)
    refuse_first(
        [fold(way) not in _WAYS for way in ways],
        table.place,
        lambda row: (
            f"'{ways[row]:.40}' is not a direction. Write out for a train from the line's first "
            "station, and back for one from its last."
        ),
    )
    back = np.array([_WAYS[fold(way)] for way in ways], dtype=bool)
    _, once = np.unique(time_s + DAY_S * back, return_index=True)
    refuse_first(
        ~np.isin(np.arange(len(ways)), once),
        table.place,
        lambda row: f"two trains leave {ways[row]} at {clock(time_s[row], True)}. Keep one.",
    )
    return Departures(np.sort(time_s[~back]), np.sort(time_s[back]))
