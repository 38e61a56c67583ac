"""The site on one clock and one step: its load and its yields."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.source.yields import check_sun, idle_keys, pv_yield_of, wind_yield_of
from hybridopt.components.storage.ageing_keys import WEATHER, by_season
from hybridopt.errors import InputError, warn
from hybridopt.inputs.site.loads import Load, read_load
from hybridopt.inputs.site.site_time import (
    YEAR_SLACK_S,
    Series,
    into_year_s,
    is_whole_years,
    repeated_means,
    zone_name,
)
from hybridopt.inputs.site.weather import Weather, read_weather
from hybridopt.inputs.tables.checks import all_at_once, hidden_peak
from hybridopt.inputs.tables.dates import COMMON_YEAR
from hybridopt.models.constants import DAY_S, HOUR_S, KELVIN_AT_0_C, YEAR_S
from hybridopt.systems.microgrid.spec import MicrogridSpec

_STEPS_S = (900, 1200, 1800, 3600, 7200, 10_800)


class LoadClock(NamedTuple):
    """The load's start and length, and the time in it at which the simulation starts."""

    start: datetime
    duration_s: float
    from_s: float


@dataclass(frozen=True, eq=False)
class Site:
    """Means over each step from `start`, in local standard time. Yields are at the terminals."""

    start: datetime
    step_s: float
    load_kw: NDArray
    peak_kw: NDArray  # the highest of the load's own rows within each step
    pv_yield: NDArray
    wind_yield: NDArray
    absent: tuple[str, ...]  # the sources, "pv" and "wind", that the weather says nothing about
    notes: dict[str, dict[str, str]]
    caveats: list[str]
    stand_ins: list[str]
    idle_keys: dict[str, str]  # why each key that this weather makes pointless is so
    zone_h: float | None
    load_clock: LoadClock
    battery_c: NDArray | None  # the temperature around the battery, if that varies

    @property
    def years(self) -> float:
        return len(self.load_kw) * self.step_s / YEAR_S

    def dates(self) -> tuple[pd.DatetimeIndex, NDArray]:
        """The start of each step for a bill, and its day of the week, with Monday as 0.

        They are the load's as far as it has any. Otherwise 1 January is a Monday.
        """
        clock, time_s = self.load_clock, np.arange(len(self.load_kw)) * self.step_s
        in_load = clock.start + pd.to_timedelta((clock.from_s + time_s) % clock.duration_s, "s")
        usual = datetime(COMMON_YEAR, 1, 1) + pd.to_timedelta(into_year_s(self.start) + time_s, "s")
        days = in_load if clock.duration_s >= 7 * DAY_S else usual
        is_long = clock.duration_s >= min(YEAR_S, len(time_s) * self.step_s) > 7 * DAY_S
        return in_load if is_long else usual, np.asarray(days.day_of_week)

    def on_steps(self, series: Series) -> tuple[dict[str, NDArray], str]:
        """Another series on the site's steps, matched as the load is, and the method in words."""
        count, found, story = len(self.load_kw), {}, ""
        when = self.zone_h, self.start, count * self.step_s
        for name, values in series.values.items():
            low = min(values.min(), 0.0)  # repeated_means takes nothing below 0
            period, from_s, story = _matched(series, values - low, *when)
            found[name] = low + repeated_means(period, series.step_s, from_s, self.step_s, count)
        return found, story


def read_site(spec: MicrogridSpec, needs: Collection[str]) -> Site:
    """The load and the yields on one clock. The weather must describe the sources in `needs`."""
    by_weather = spec.battery.temperature_c == WEATHER
    needs = [*needs, *["temperature"] * by_weather]
    with all_at_once(lambda: read_load(spec.site.load_file, spec.load)):  # both files' faults
        weather = read_weather(spec.site.weather_file, spec.weather, needs)
    load = read_load(spec.site.load_file, spec.load)
    given = spec.site
    if given.latitude_deg is not None:
        weather.latitude, weather.longitude = given.latitude_deg, given.longitude_deg
    idle = idle_keys(weather, spec.pv, spec.wind, bool(weather.start.tzinfo or load.start.tzinfo))
    zone_h, zone = _local_zone(weather, load, given.utc_offset_h)
    if zone_h is not None and weather.start.tzinfo is None:
        weather.start = weather.start.replace(tzinfo=timezone(timedelta(hours=zone_h)))
    check_sun(weather, zone_h)
    if zone_h is None and load.start.tzinfo:
        warn(
            f"{load.name} is in UTC, and nothing gives the site's time zone, so the load may lie "
            "hours from the sun. Set site.utc_offset_h."
        )
    altitude_m = (weather.altitude_m or 0.0) if given.altitude_m is None else given.altitude_m
    pv, panels = pv_yield_of(weather, spec.pv)
    wind, turbine = wind_yield_of(weather, spec.wind, altitude_m)

    duration_s = weather.steps * weather.step_s
    finest_s = min(weather.step_s, load.step_s)
    step_s = spec.model.step_s or float(max(s for s in _STEPS_S if s <= max(finest_s, _STEPS_S[0])))
    count = round(duration_s / step_s)
    start, weather_from_s, caveats = _local(weather.start, zone_h), 0.0, []
    if is_whole_years(duration_s):  # then it can be turned round, to start at the local midnight
        midnight = (start + timedelta(hours=12)).replace(hour=0, minute=0, second=0, microsecond=0)
        elsewhere = zone_h is not None and weather.start.utcoffset() != timedelta(hours=zone_h)
        if elsewhere or (start < midnight and start.year < midnight.year):
            start, weather_from_s = midnight, (midnight - start).total_seconds()
    else:
        caveats.append(
            f"{weather.name} covers {duration_s / DAY_S:.4g} days, not whole years. Totals are "
            "scaled to 365 days, so its seasons stand for all; size on a whole year."
        )
    period_kw, load_from_s, matching = _matched(load, load.power_kw, zone_h, start, duration_s)
    repeats = load.duration_s < duration_s - YEAR_SLACK_S and not is_whole_years(load.duration_s)
    if repeats and load.duration_s not in (DAY_S, 7 * DAY_S):
        caveats.append(
            f"{load.name} covers {load.duration_s / DAY_S:.4g} days, which are repeated through "
            "the year. The load of the other seasons is not in the result."
        )
    if is_whole_years(duration_s) and load.duration_s > duration_s + YEAR_SLACK_S:
        caveats.append(
            f"{load.name} covers {load.duration_s / DAY_S:.4g} days, of which only "
            f"{duration_s / DAY_S:.4g} are simulated, as many as the weather has."
        )
    load_kw = repeated_means(period_kw, load.step_s, load_from_s, step_s, count)
    peak_kw = load_kw.copy()
    if step_s > load.step_s:
        steps = round(duration_s / load.step_s)
        rows_kw = repeated_means(period_kw, load.step_s, load_from_s, load.step_s, steps)
        step_of = ((np.arange(steps) + 0.5) * load.step_s // step_s).astype(int)
        np.maximum.at(peak_kw, np.minimum(step_of, count - 1), rows_kw)
        hidden = hidden_peak(load.name, rows_kw.max(), load_kw.max(), step_s, "model.step_s")
        if hidden:
            caveats.append(hidden)
    for caveat in caveats:
        warn(caveat)

    def on_steps(values: NDArray | None) -> NDArray:
        if values is None:
            return np.zeros(count)
        return repeated_means(values, weather.step_s, weather_from_s, step_s, count)

    if not load_kw.any():
        raise InputError(f"{load.name}: the load is zero throughout the days of {weather.name}.")
    pv_yield, wind_yield = on_steps(pv), on_steps(wind)
    battery_c = by_season(spec.battery.temperature_c, into_year_s(start), step_s, count)
    if by_weather:
        if (air_c := weather.series.get("temperature")) is None:
            raise InputError(
                f"battery.temperature_c: {weather.name} has no air temperature. Add that column, "
                "or give a number."
            )
        battery_c = on_steps(air_c + KELVIN_AT_0_C) - KELVIN_AT_0_C
    hours = YEAR_S / HOUR_S
    leap = any((day.month, day.day) == (2, 29) for day in _days(start, duration_s))
    position = "unknown"
    if weather.latitude is not None:
        position = f"latitude {weather.latitude:g}, longitude {weather.longitude:g}"
    notes = {
        "position": f"{position}; altitude {altitude_m:g} m",
        "time zone": zone,
        "duration": f"{duration_s / DAY_S:.4g} days from {start.day} {start:%B, %H:%M}; "
        "totals are per 365 days",
        "leap day": "kept, as a day like any other" if leap else "none in the weather",
        "step": f"{step_s:g} s ({count} steps); weather and load are brought to it with their "
        "energy conserved",
        "load": f"{matching}; {load_kw.mean() * hours:,.0f} kWh a year, "
        f"peak {load_kw.max():.5g} kW",
        "PV": f"{panels}; {pv_yield.mean() * hours:,.0f} kWh a year per kWp",
        "wind": f"{turbine}; capacity factor {wind_yield.mean():.1%}",
    }
    return Site(
        start,
        step_s,
        load_kw,
        peak_kw,
        pv_yield,
        wind_yield,
        tuple(name for name, values in (("pv", pv), ("wind", wind)) if values is None),
        {"Weather": weather.notes, "Load": load.notes, "Site": notes},
        caveats,
        [f"{file.name}: {file.stand_in}" for file in (weather, load) if file.stand_in],
        idle,
        zone_h,
        LoadClock(_local(load.start, zone_h), len(period_kw) * load.step_s, load_from_s),
        battery_c,
    )


def _days(start: datetime, duration_s: float) -> pd.DatetimeIndex:
    return pd.date_range(start, periods=round(duration_s / DAY_S))


def _offset_h(moment: datetime) -> float | None:
    offset = moment.utcoffset()
    return None if offset is None else offset.total_seconds() / HOUR_S


def _local_zone(weather: Weather, load: Load, given_h: float | None) -> tuple[float | None, str]:
    """The site's standard time as an offset from UTC [h], if known, and its origin in words."""
    weather_h, load_h = _offset_h(weather.start), _offset_h(load.start)
    by_longitude = None if weather.longitude is None else float(round(weather.longitude / 15))
    choices = (
        (given_h, "from site.utc_offset_h"),
        (weather.local_zone_h, "from the weather file"),
        (load.zone_h, "from the load's stamps"),
        (by_longitude, "from the longitude (site.utc_offset_h sets it)"),
        (weather_h, "from the weather's stamps (site.utc_offset_h sets it)"),
    )
    for zone_h, origin in choices:
        if zone_h is not None:
            clocks = [
                f"the {name} is " + ("taken to keep it" if h is None else f"in {zone_name(h)}")
                for name, h in (("weather", weather_h), ("load", load_h))
            ]
            return zone_h, f"{zone_name(zone_h)}, {origin}; {'; '.join(clocks)}"
    return None, "unknown; weather and load are taken to keep the same clock"


def _local(moment: datetime, zone_h: float | None) -> datetime:
    offset_h = _offset_h(moment)
    shift_h = 0.0 if zone_h is None or offset_h is None else zone_h - offset_h
    return moment.replace(tzinfo=None) + timedelta(hours=shift_h)


def _matched(
    series: Series, values: NDArray, zone_h: float | None, start: datetime, duration_s: float
) -> tuple[NDArray, float, str]:
    """Lay the `values` of a series on a simulation that begins at `start`, in local time.

    Returns the values to repeat, the time in them at which it begins, and the method in words.
    """
    own_start = _local(series.start, zone_h)
    apart_s = (start - own_start).total_seconds()
    if series.dated and -DAY_S <= apart_s <= series.duration_s - duration_s + DAY_S:
        return values, apart_s, "matched by date"
    offset_s = into_year_s(start) - into_year_s(own_start)
    if is_whole_years(series.duration_s):
        return values, offset_s, "matched by the time since 1 January"
    if series.duration_s <= 7 * DAY_S:
        return values, offset_s, "repeated, and matched by the time of day"
    # Only a period of whole years keeps each day in its season as it wraps round.
    years = series.duration_s // YEAR_S
    period = np.resize(values, round(max(years, 1) * YEAR_S / series.step_s))
    made = "cut to whole years" if years else "repeated to fill a year"
    return period, offset_s % YEAR_S, f"{made}, and matched by the time since 1 January"
