"""What a site's weather and load share: their place in the year, and repeating them."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated

import numpy as np
from pydantic import Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs.schema import one_of
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.columns import key_name
from hybridopt.inputs.tables.dates import COMMON_YEAR
from hybridopt.inputs.tables.table import Column, Table
from hybridopt.inputs.time.calendar_parts import Parts
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.inputs.time.series import Timeline
from hybridopt.inputs.time.steps import resample
from hybridopt.models.constants import DAY_S, HOUR_S, YEAR_S

# A series within this of a whole number of years weighs the seasons evenly.
YEAR_SLACK_S = 5 * DAY_S

_STAMP_PLACES = {"start": 0.0, "middle": 0.5, "end": 1.0}
# The step of a table with no time column, by its number of rows.
_ROW_STEPS_S = {24: HOUR_S, 48: HOUR_S / 2, 96: HOUR_S / 4} | {
    days * 24 * per_hour: HOUR_S / per_hour
    for days in (365, 366)
    for per_hour in (1, 2, 4, 6, 12, 60)
}


class SiteSeriesKeys(TimeKeys):
    stamps: Annotated[str, one_of(_STAMP_PLACES, "stamp position")] | None = Field(
        None,
        description='Where in its step a plain table\'s stamp lies: "start", "middle" or "end". '
        'Default: what the file says; or else "start", but "end", with a warning, if the first '
        "stamp is one step after midnight.",
    )


@dataclass(frozen=True, eq=False)
class Series:
    """Whole days of means, by name. With no dates in the file, `start` is on some 1 January."""

    name: str
    start: datetime
    dated: bool
    step_s: float
    values: dict[str, np.ndarray]
    stand_in: str | None
    notes: dict[str, str]

    @property
    def duration_s(self) -> float:
        return len(next(iter(self.values.values()))) * self.step_s


def whole_days(timeline: Timeline, subject: str) -> tuple[int, str]:
    """How many whole days a table covers, and that in words. Errors call the table `subject`."""
    covered_s = timeline.steps * timeline.step_s
    days = int(covered_s / DAY_S + 1e-6)
    if days == 0:
        raise InputError(
            f"{timeline.table.name}: {subject} covers {covered_s / HOUR_S:.4g} h. Give at least a "
            "whole day, and check the unit of the time."
        )
    return days, "a typical day" if days == 1 else f"{days} days"


def row_step_s(table: Table, time: Column, keys: TimeKeys, section: str) -> float | None:
    """The step that the number of rows implies, for a table with no time column."""
    if keys.step_s or Parts(table).make_a_time or table.has(time):
        return None
    key = key_name(section, "step_s")
    if len(table) not in _ROW_STEPS_S:
        if (days := Parts(table).days()) is not None and len(days) > 1 and np.diff(days).all():
            raise InputError(
                f"{table.name}: there is one row a day, too coarse to show day and night. "
                "Download hourly data."
            )
        raise InputError(
            f"{table.name}: no time column, and {len(table)} rows are not a day or a year of "
            f"hours. Set {key} to the seconds between rows; or if there is one, set "
            f"{time.column_key} to it (and {time.unit_key} to its unit, if it holds numbers)."
        )
    step_s = _ROW_STEPS_S[len(table)]
    if len(table) in (48, 96):
        warn(
            f"{table.name}: no time column, so the {len(table)} rows were taken as one day. If "
            f"they are hours, set {key} to 3600."
        )
    return step_s


def start_of(timeline: Timeline, keys: SiteSeriesKeys, section: str) -> tuple[datetime, str]:
    """When the first row's step starts, and how that was found, in words.

    A file with no dates starts in a year of 365 days. A start with no zone is in standard time.
    """
    table, key = timeline.table, key_name(section, "stamps")
    time = keys.time(section)
    stamp = timeline.start
    if stamp is None:
        stamp = datetime(COMMON_YEAR, 1, 1)
        if not table.has(time):
            return stamp, "none; the first row starts at midnight on 1 January"
        stamp += timedelta(seconds=_first_time_s(table, time, int(timeline.rows[0])))
    elif not stamp.tzinfo and (zone := table.remarks.zone_as_written()):
        warn(
            f"{table.name}: the time zone '{zone}' is not understood, so the stamps are taken as "
            f'local time. Set {key_name(section, "time_zone")}, to a name such as "US/Pacific".'
        )
    step_s = float(np.median(np.diff(timeline.times_s)))
    after_midnight_s = into_year_s(stamp) % DAY_S
    late = abs(after_midnight_s - step_s) < 1e-3
    provider = table.provider
    choices = (
        (keys.stamps, f", as {key} says"),
        (timeline.marks or table.remarks.stamps(), ", as the file says"),
        (provider.stamps, f", as {provider.name} writes them"),
        ("end" if late else "start", f" (assumed; {key} sets it)"),
    )
    place, reason = next((place, reason) for place, reason in choices if place)
    # Rows that are counted from 1 leave no doubt.
    if (
        late
        and "assumed" in reason
        and (timeline.start or table.holds_stamps(table.locate(time)[0]))
    ):
        warn(
            f"{table.name}: the first stamp is one step after midnight, so each stamp was taken to "
            f'end its step. Set {key} to "start" if it starts it, or to "end" to confirm.'
        )
    if "assumed" in reason and timeline.start and abs(2 * after_midnight_s - step_s) < 1e-3:
        warn(
            f"{table.name}: the first stamp is half a step after midnight, and was taken to start "
            f'its step. Set {key} to "middle" if it is that, or to "start" to confirm.'
        )
    if place == "end" and step_s >= 300 and (after_midnight_s + 60) % step_s in (0, 59):
        stamp += timedelta(seconds=-after_midnight_s % step_s)  # 00:59 ends the hour too.
    early_s = _STAMP_PLACES[place] * step_s + timeline.ahead_s
    return stamp - timedelta(seconds=early_s), f"at the {place} of each step{reason}"


def _first_time_s(table: Table, time: Column, row: int) -> float:
    """The first stamp of an undated table, as the time since midnight on 1 January."""
    position = table.locate(time).position
    text = table.cells(position).show(row).lower()
    if clock := re.match(r"(\d+):(\d\d)(?::\d\d)?\s*([ap]m)?", text):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        return (hour * HOUR_S + int(clock[2]) * 60) % YEAR_S
    if table.holds_stamps(position) or not units.TIME.find(table.unit_of(time)):
        return 0.0
    read = table.read["time"]
    first_s, table.read["time"] = float(table.numbers(time)[row]), read
    if 1e9 < first_s < 4e9:  # Unix time
        return into_year_s(datetime(1970, 1, 1) + timedelta(seconds=first_s))
    return first_s % YEAR_S


def into_year_s(moment: datetime) -> float:
    """The time since 1 January, on the moment's own clock."""
    return (moment.replace(tzinfo=None) - datetime(moment.year, 1, 1)).total_seconds()


def is_whole_years(duration_s: float) -> bool:
    years = max(round(duration_s / YEAR_S), 1)
    return abs(duration_s - years * (YEAR_S + DAY_S / 4)) <= YEAR_SLACK_S


def zone_name(offset_h: float) -> str:
    return f"UTC{offset_h:+g}" if offset_h else "UTC"


def repeated_means(
    values: np.ndarray, step_s: float, from_s: float, new_step_s: float, count: int
) -> np.ndarray:
    """`count` means over new steps, from the time `from_s` of a series that repeats for ever."""
    first, into_s = divmod(from_s, step_s)
    needed = int(np.ceil((into_s + count * new_step_s) / step_s - 1e-9))
    stretch = values[(int(first) + np.arange(needed)) % len(values)]
    if into_s == 0 and step_s % new_step_s == 0:
        return np.repeat(stretch, round(step_s / new_step_s))[:count]
    edges_s = np.maximum(np.arange(needed + 1) * step_s - into_s, 0.0)
    return np.maximum(resample(edges_s, stretch, new_step_s)[:count], 0.0)
