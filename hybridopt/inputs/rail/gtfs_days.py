"""A day's departures from a GTFS feed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs import limits
from hybridopt.inputs.rail.gtfs import read_calls, read_trips
from hybridopt.inputs.rail.gtfs_feed import Feed, numbers, place_in, times_s
from hybridopt.inputs.tables.checks import refuse_first
from hybridopt.models.constants import DAY_S
from hybridopt.models.train import Floats

_WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_DAYS_SEARCHED = 400


def gtfs_departures(
    path: Path, stations: Sequence[str], date: str | None
) -> tuple[Floats, Floats, str]:
    """When trains leave the first of `stations` for the last, when they leave the last for the
    first, and on which day: `date`, or else the first with the most trains.
    """
    feed = Feed(path)
    trips = read_trips(feed)
    trips = trips[trips["is_rail"]] if trips["is_rail"].any() else trips
    calls = read_calls(feed, trips)
    first, last = stations[0], stations[-1]
    for end in (first, last):
        if end not in (known := set(calls["stop_name"])):
            raise InputError(
                f"{feed.name}: no train calls at '{end}', where the line ends. Name both ends as "
                f"the feed does. {suggest(end, sorted(known)):.400}"
            )
    # A loop has one way only.
    runs = pd.concat(
        _runs(feed, calls, *ends).assign(back=back)
        for back, ends in enumerate(dict.fromkeys([(first, last), (last, first)]))
    )
    service = trips.set_index("trip_id")["service_id"]
    day, running = _day(feed, service[runs["trip_id"]].value_counts(), date)
    today = service.index[service.isin(running)]
    runs = runs[runs["trip_id"].isin(today)]
    if runs.empty:
        raise InputError(
            f"{feed.name}: no train runs between {first} and {last} on {day}. Set timetable.date "
            "to a day of the feed's calendar, or end the line where trains turn."
        )
    on_line = calls[calls["stop_name"].isin(stations) & calls["trip_id"].isin(today)]
    served = on_line["trip_id"].value_counts()
    if partial := set(served.index[served > 1]) - set(runs["trip_id"]):
        warn(
            f"{feed.name}: {len(partial)} trips on {day} serve only a part of the line, and are "
            f"left out. {runs['trip_id'].nunique()} serve all of it."
        )
    out_s, back_s = (np.unique(runs["time_s"][runs["back"] == way] % DAY_S) for way in (0, 1))
    return out_s, back_s, day


def _runs(feed: Feed, calls: pd.DataFrame, start: str, end: str) -> pd.DataFrame:
    """The `trip_id` and `time_s` of each departure from `start` that goes on to `end`."""
    calls = calls.assign(turn=np.arange(len(calls)))
    ends = calls[calls["stop_name"] == end].groupby("trip_id")["turn"].max()
    leaving = calls[calls["stop_name"] == start]
    leaving = leaving[leaving["turn"].to_numpy() < ends.reindex(leaving["trip_id"]).to_numpy()]
    runs = pd.DataFrame(
        {"trip_id": leaving["trip_id"], "time_s": times_s(leaving, "departure_time")}
    )
    if not feed.has("frequencies.txt"):
        return runs
    periods = feed.table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
    periods = periods[periods["trip_id"].isin(runs["trip_id"])]
    from_s, to_s = times_s(periods, "start_time"), times_s(periods, "end_time")
    headway_s = numbers(periods, "headway_secs")
    refuse_first(headway_s < 1, place_in(periods), "the headway is under 1 s. Correct it.")
    count = ((to_s - from_s) / headway_s).clip(min=0).sum()
    limits.refuse_above(limits.MAX_ROWS, count, "departures", feed.name, "Check the headways.")
    # Such a trip is a pattern, whose times count from its first stop.
    origins = calls[calls["trip_id"].isin(periods["trip_id"])].drop_duplicates("trip_id")
    origin_s = dict(zip(origins["trip_id"], times_s(origins, "departure_time"), strict=True))
    repeats = [
        runs[runs["trip_id"] == trip].merge(
            pd.DataFrame({"later_s": np.arange(*period) - origin_s[trip]}), how="cross"
        )
        for trip, *period in zip(periods["trip_id"], from_s, to_s, headway_s, strict=True)
    ]
    runs = pd.concat([runs[~runs["trip_id"].isin(origin_s)].assign(later_s=0.0), *repeats])
    return runs.assign(time_s=runs["time_s"] + runs["later_s"])


def _day(feed: Feed, trains: pd.Series, date: str | None) -> tuple[str, set[str]]:
    """The day and the services that run on it. `trains` counts the trains of each service."""
    headers = {
        "calendar.txt": ("service_id", *_WEEKDAYS, "start_date", "end_date"),
        "calendar_dates.txt": ("service_id", "date", "exception_type"),
    }
    if not any(map(feed.has, headers)):
        raise InputError(f"{feed.name}: the feed has no {' and no '.join(headers)}. Add one.")
    weeks, changes = (
        feed.table(file, columns) if feed.has(file) else pd.DataFrame(columns=columns, dtype=str)
        for file, columns in headers.items()
    )
    starts, ends, dates = _dates(weeks, "start_date"), _dates(weeks, "end_date"), _dates(changes)
    on_weekday = weeks[list(_WEEKDAYS)].to_numpy() == "1"
    weekly, changed = weeks["service_id"].to_numpy(), changes["service_id"].to_numpy()
    added = (changes["exception_type"] == "1").to_numpy()

    def services(day: np.datetime64) -> set[str]:
        weekday = (day.astype(int) + 3) % 7  # 1 January 1970 was a Thursday.
        usual = weekly[(starts <= day) & (day <= ends) & on_weekday[:, weekday]]
        return {*usual, *changed[(dates == day) & added]} - {*changed[(dates == day) & ~added]}

    if date is None:
        own = np.append(
            starts[np.isin(weekly, trains.index)], dates[np.isin(changed, trains.index)]
        )
        if not len(own):
            return "any day", set()
        days = np.unique(np.unique(own)[:, None] + np.arange(7))[:_DAYS_SEARCHED]
        counts = trains.to_dict()
        day = max(days, key=lambda day: sum(counts.get(name, 0) for name in services(day)))
    else:
        day = np.datetime64(date, "D")
    return str(day), services(day)


def _dates(table: pd.DataFrame, header: str = "date") -> NDArray:
    dates = pd.to_datetime(table[header], format="%Y%m%d", errors="coerce")
    refuse_first(
        dates.isna(),
        place_in(table),
        lambda n: f"'{table[header].iloc[n]:.40}' in {header} is no date. Write it as 20240131.",
    )
    return dates.to_numpy().astype("datetime64[D]")
