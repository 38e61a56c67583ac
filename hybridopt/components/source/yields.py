"""What one kW of panels or turbine yields in the weather, each with how it was found, in words."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.source import sunlight
from hybridopt.components.source.renewables import PvKeys, WindKeys
from hybridopt.errors import InputError, warn
from hybridopt.inputs.site.site_time import into_year_s, is_whole_years
from hybridopt.inputs.site.weather import Weather
from hybridopt.models import renewables
from hybridopt.models.constants import DAY_S, HOUR_S

_USUAL_MEAN_W_M2 = (30, 400)
_MOST_LIGHT_AT_NIGHT = 0.02
_STANDARD_AIR_C = 15.0
_LEAST_PEAK_W_M2 = 10
# How far the middle of the daylight may lie from noon. Clouds move a month's by far less than the
# hour that a start taken for an end does. Panels may face east or west, and zones are wide.
_MONTH_SLACK_H, _DAY_SLACK_H, _WIDE_SLACK_H, _ZONE_SLACK_H = 0.7, 1.5, 2.0, 3.5


def idle_keys(weather: Weather, pv: PvKeys, wind: WindKeys, zoned: bool) -> dict[str, str]:
    """The keys that cannot change the yields in this weather, and why.

    Where a file's stamps are `zoned`, the site's place also sets the local time.
    """
    series = weather.series
    idle: dict[str, str] = {}
    plane = ["pv.tilt_deg", "pv.azimuth_deg", "pv.albedo"]
    place = [] if zoned else ["site.latitude_deg", "site.longitude_deg", "site.utc_offset_h"]
    if "pv_yield" in series:
        unused = [*plane, *place, "pv.derating", "pv.loss_per_k"]
        idle |= dict.fromkeys(unused, f"{weather.name} gives the panels' yield")
    elif "poa" in series:
        idle |= dict.fromkeys([*plane, *place], f"{weather.name} gives the light on the panels")
    elif pv.tilt_deg == 0 or weather.latitude is None:
        idle |= dict.fromkeys([*plane[1:], *place], "the panels lie flat")
    if "wind_yield" in series:
        names = ["cut_in_m_s", "cut_out_m_s", "hub_height_m", "shear", "curve_m_s", "curve_share"]
        unused = [*(f"wind.{name}" for name in names), "weather.wind_height_m", "site.altitude_m"]
        idle |= dict.fromkeys(unused, f"{weather.name} gives the turbine's yield")
    elif wind.curve_m_s:
        idle["wind.cut_in_m_s"] = "wind.curve_m_s says where the turbine starts"
    for source in ("pv", "wind"):
        # A standard format warns of all its keys by itself.
        if f"{source}_yield" not in weather.outputs and not weather.fixed_clock:
            idle[f"weather.{source}_capacity_kw"] = f"{weather.name} gives no such plant's output"
    return idle


def check_sun(weather: Weather, zone_h: float | None) -> None:
    """Warn if the light does not peak near noon. `zone_h` is the site's standard time."""
    name = next((name for name in ("ghi", "poa", "pv_yield") if name in weather.series), None)
    if name is None or not (light := weather.series[name]).any():
        return
    times_s = into_year_s(weather.start) + weather.sun_s + np.arange(len(light)) * weather.step_s
    middle = light @ np.exp(2j * np.pi * times_s / DAY_S) / light.sum()
    if abs(middle) < 0.3:  # As under the midnight sun, the light has no clear peak.
        return
    offset = weather.start.utcoffset()
    utc_h = np.angle(middle) * 12 / np.pi - (offset.total_seconds() / HOUR_S if offset else 0)
    local_h = (utc_h + (zone_h or 0)) % 24
    peak = f"{weather.name}: the light peaks at {int(local_h):02}:{int(local_h % 1 * 60):02}"
    if weather.longitude is not None:
        ahead_h = light @ sunlight.sundial_ahead_min(times_s / DAY_S + 1) / light.sum() / 60
        late_h = (utc_h + weather.longitude / 15 + ahead_h) % 24 - 12
        slack_h = _MONTH_SLACK_H if len(light) * weather.step_s >= 28 * DAY_S else _DAY_SLACK_H
        if abs(late_h) > (slack_h if name == "ghi" else _WIDE_SLACK_H):
            warn(
                f"{peak} local time, {abs(late_h):.1f} h {'after' if late_h > 0 else 'before'} the "
                f"sun's noon at longitude {weather.longitude:g}. {_clock_cure(weather)}"
            )
            return
    if abs(local_h - 12) > (_WIDE_SLACK_H if weather.longitude is None else _ZONE_SLACK_H):
        zoned = "" if offset is not None else ", and weather.time_zone to the zone of the stamps"
        warn(
            f"{peak} on the clock that the load is taken to keep, far from noon. Set "
            f"site.utc_offset_h to the site's standard time{zoned}."
        )


def _clock_cure(weather: Weather) -> str:
    keys = "" if weather.fixed_clock else "weather.time_zone, weather.stamps, "
    return f"Check {keys}site.latitude_deg and site.longitude_deg."


def pv_yield_of(weather: Weather, keys: PvKeys) -> tuple[NDArray | None, str]:
    """The panels' kW per kWp at each step, or None with no sunlight data, and the method."""
    series = weather.series
    if "pv_yield" in series or "poa" in series:
        if "pv_yield" in series:
            return series["pv_yield"], "yield as given"
        irradiance, plane = series["poa"], "irradiance on the panels as given"
    elif "ghi" in series:
        irradiance, plane = _on_panels(weather, keys)
    else:
        return None, "no irradiance in the weather"
    low, high = _USUAL_MEAN_W_M2
    odd_year = (
        is_whole_years(weather.steps * weather.step_s) and not low <= irradiance.mean() <= high
    )
    if odd_year or 0 < irradiance.max() < _LEAST_PEAK_W_M2:
        warn(
            f"{weather.name}: the mean irradiance is {irradiance.mean():.3g} W/m², and sites on "
            f"Earth have {low} to {high}. Check its unit."
        )
    heated = renewables.pv_yield(irradiance, series["temperature"], keys.loss_per_k)
    return keys.derating * heated, plane


def _on_panels(weather: Weather, keys: PvKeys) -> tuple[NDArray, str]:
    """The irradiance on a tilted plane, by the model of Hay and Davies."""
    ghi, latitude = weather.series["ghi"], weather.latitude
    if keys.tilt_deg == 0:
        return ghi, "flat"
    if latitude is None:
        if keys.tilt_deg is None:
            return ghi, "flat, since the site's position is unknown"
        raise InputError(
            f"pv.tilt_deg: {weather.name} does not say where the site is. Set site.latitude_deg "
            "and site.longitude_deg."
        )
    tilt = float(np.clip(abs(latitude), 10, 60)) if keys.tilt_deg is None else keys.tilt_deg
    azimuth = (180.0 if latitude >= 0 else 0.0) if keys.azimuth_deg is None else keys.azimuth_deg
    seconds = weather.sun_s + np.arange(weather.steps) * weather.step_s
    where = (latitude, weather.longitude), (tilt, azimuth), keys.albedo
    light = ghi, weather.series.get("dni"), weather.series.get("dhi")
    zenith, total = sunlight.zenith_and_light(pd.Timestamp(weather.start), seconds, *where, *light)
    if (at_night := ghi[zenith > 95].sum()) > _MOST_LIGHT_AT_NIGHT * ghi.sum():
        warn(
            f"{weather.name}: {at_night / ghi.sum():.0%} of the sunlight falls at night, so the "
            f"clock or the position is wrong. {_clock_cure(weather)}"
        )
    split = "" if "dni" in weather.series else ", with diffuse light estimated after Erbs"
    return total, f"tilted {tilt:.3g}°, azimuth {azimuth:g}°{split}"


def wind_yield_of(
    weather: Weather, keys: WindKeys, altitude_m: float
) -> tuple[NDArray | None, str]:
    """The turbine's kW per kW at each step, or None with no wind data, and the method."""
    series = weather.series
    if "wind_yield" in series:
        return series["wind_yield"], "yield as given"
    if "wind_speed" not in series:
        return None, "no wind in the weather"
    speed_m_s = renewables.speed_at_height(
        series["wind_speed"], weather.wind_height_m, keys.hub_height_m, keys.shear
    )
    air_c = series.get("temperature", np.full(len(speed_m_s), _STANDARD_AIR_C))
    density = renewables.air_density_kg_m3(air_c, altitude_m + keys.hub_height_m)
    standard_m_s = renewables.standard_speed(speed_m_s, density)
    if keys.curve_m_s and keys.curve_share:
        share = np.interp(standard_m_s, keys.curve_m_s, keys.curve_share, left=0.0)
    else:
        share = renewables.cubic_yield(standard_m_s, keys.rated_m_s) * (
            speed_m_s >= keys.cut_in_m_s
        )
    air = "" if "temperature" in series else f", in air at {_STANDARD_AIR_C:g} °C"
    return share * (speed_m_s <= keys.cut_out_m_s), (
        f"from {weather.wind_height_m:g} m to {speed_m_s.mean():.2f} m/s at the hub's "
        f"{keys.hub_height_m:g} m{air}"
    )
