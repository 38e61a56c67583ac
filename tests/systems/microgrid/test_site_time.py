"""The policies that put weather and load on one clock and one step."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.errors import InputWarning

DAY_KW = 1.0 + np.arange(24)


def site_of(weather, load, keys=None):
    files = {"site.weather_file": weather, "site.load_file": load}
    return ho.load_problem("microgrid", files | (keys or {})).site


def months(start, days):
    """A load of as many kW as the month's number."""
    time = pd.date_range(start, periods=24 * days, freq="h")
    return pd.DataFrame({"time": time, "load_kw": time.month})


@pytest.mark.parametrize(
    "columns",
    [
        {"load_kw": DAY_KW},
        {"time_h": range(24), "load_w": 1000 * DAY_KW},
        {"time_h": range(1, 25), "load_kw": DAY_KW},
        {"time": [f"{hour:02}:00" for hour in range(24)], "load_kw": DAY_KW},
        {"time_h": range(6, 30), "load_kw": np.roll(DAY_KW, -6)},
    ],
    ids=["no time", "hour-starting", "hour-ending", "clock", "from 6 o'clock"],
)
def test_a_typical_day_repeats_at_its_own_hours(weather, columns):
    load_kw = site_of(weather, pd.DataFrame(columns)).load_kw
    np.testing.assert_allclose(load_kw, np.tile(DAY_KW, 365))


def test_a_meters_energy_for_each_row_becomes_a_power(weather):
    with pytest.warns(InputWarning, match="96 rows were taken as one day"):
        site = site_of(weather, pd.DataFrame({"energy (Wh)": np.resize([100, 50], 96)}))
    assert site.step_s == 900
    assert site.load_kw[:2] == pytest.approx([0.4, 0.2])


@pytest.mark.parametrize("step_s", [None, 1200, 7200])
def test_differing_steps_conserve_energy(weather, step_s):
    load = pd.DataFrame({"time_s": range(0, 86_400, 480)})
    load["load_kw"] = np.random.default_rng(1).uniform(0, 2, len(load))
    hourly = site_of(weather, pd.DataFrame({"load_kw": DAY_KW}))
    with pytest.warns(InputWarning, match="lower the peak"):
        site = site_of(weather, load, step_s and {"model.step_s": step_s})
    assert site.step_s == (step_s or 900)
    assert site.load_kw.mean() == pytest.approx(load["load_kw"].mean())
    assert site.pv_yield.mean() == pytest.approx(hourly.pv_yield.mean())
    assert site.wind_yield.mean() == pytest.approx(hourly.wind_yield.mean())


def test_hour_ending_weather_is_recognised(weather):
    load = pd.DataFrame({"load_kw": DAY_KW})
    with pytest.warns(InputWarning, match="each stamp was taken to end its step"):
        site = site_of(weather.assign(time=weather["time"] + pd.Timedelta(hours=1)), load)
    assert site.start == pd.Timestamp("2023-01-01")
    assert site.notes["Weather"]["stamps"].startswith("at the end of each step (assumed")
    np.testing.assert_allclose(site.load_kw[:24], DAY_KW)


def test_weather_in_utc_is_turned_to_local_time(weather):
    utc = weather.assign(time=weather["time"].dt.tz_localize("UTC"))
    with pytest.warns(InputWarning, match="the light peaks at 14:59"):
        site = site_of(utc, pd.DataFrame({"load_kw": DAY_KW}), {"site.utc_offset_h": 3})
    sun = site_of(weather, pd.DataFrame({"load_kw": DAY_KW})).pv_yield
    np.testing.assert_allclose(site.pv_yield, np.roll(sun, 3), atol=1e-9)
    np.testing.assert_allclose(site.load_kw[:24], DAY_KW)


def test_a_load_on_summer_time_is_put_on_standard_time(weather):
    time = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Paris")
    load = pd.DataFrame({"time": time.tz_localize(None), "load_kw": 1.0 + time.hour})
    by_day = site_of(weather, load, {"load.time_zone": "Europe/Paris"}).load_kw.reshape(-1, 24)
    np.testing.assert_allclose(by_day[10], DAY_KW)
    np.testing.assert_allclose(by_day[180], np.roll(DAY_KW, -1))


def test_a_leap_day_is_kept_and_totals_are_per_365_days(weather):
    leap = pd.concat([weather, weather[:24]], ignore_index=True)
    leap["time"] = pd.date_range("2024-01-01", periods=8784, freq="h")
    keys = {"site.weather_file": leap, "site.load_file": pd.DataFrame({"load_kw": np.ones(24)})}
    problem = ho.load_problem("microgrid", keys)
    simulation = problem.simulate(pv_area_m2=0, rotor_area_m2=0, battery_ah=0, diesel_kw=2)
    assert len(simulation.trace) == 8784
    assert simulation.metrics["diesel_hours_per_year"] == pytest.approx(8760)
    assert problem.describe()["Site"]["leap day"].startswith("kept")


def test_part_of_a_year_is_scaled_with_a_warning(weather):
    keys = {"site.weather_file": weather[: 24 * 30]}
    with pytest.warns(InputWarning, match="30 days, not whole years"):
        part = ho.load_problem("microgrid", keys)
    whole = ho.load_problem("microgrid", {"site.weather_file": weather})
    assert part.simulate().metrics["pv_kwh_per_year"] == pytest.approx(
        whole.simulate().metrics["pv_kwh_per_year"]
    )
    assert any("30 days" in line for line in part.assumptions)


def test_a_load_from_july_to_june_keeps_its_seasons(weather):
    load_kw = site_of(weather, months("2017-07-01", 365)).load_kw
    np.testing.assert_allclose(load_kw, weather["time"].dt.month)


def test_a_load_of_eighteen_months_keeps_its_seasons(weather):
    with pytest.warns(InputWarning, match="only 365 are simulated"):
        load_kw = site_of(weather, months("2017-07-01", 549)).load_kw
    np.testing.assert_allclose(load_kw, weather["time"].dt.month)


def test_a_load_of_nine_months_keeps_the_seasons_that_it_has(weather):
    with pytest.warns(InputWarning, match="274 days, which are repeated"):
        load_kw = site_of(weather, months("2017-07-01", 274)).load_kw
    month = weather["time"].dt.month
    covered = ~month.isin([4, 5, 6])
    np.testing.assert_allclose(load_kw[covered], month[covered])


def test_a_load_that_covers_the_weathers_dates_is_matched_by_date(weather):
    load = months("2022-01-01", 730)
    load["load_kw"] = load["time"].dt.year - 2021
    with pytest.warns(InputWarning, match="only 365 are simulated"):
        np.testing.assert_allclose(site_of(weather, load).load_kw, 2)


def test_a_load_is_scaled_to_a_yearly_energy(weather):
    site = site_of(weather, pd.DataFrame({"load_kw": DAY_KW}), {"load.scale_to_kwh_per_year": 5000})
    assert site.load_kw.sum() == pytest.approx(5000)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"load": DAY_KW}, "no unit is given"),
        ({"load_kw": DAY_KW - 5}, "-4"),
        ({"energy (kWh)": DAY_KW.cumsum()}, "running total"),
        ({"load_kw": 0 * DAY_KW}, "zero throughout"),
        ({"load_kw": DAY_KW[:23]}, "no time column"),
        ({"time_s": range(24), "load_kw": DAY_KW}, "at least a whole day"),
    ],
)
def test_a_faulty_load_is_refused(weather, columns, cause):
    with pytest.raises(ho.InputError, match=cause):
        site_of(weather, pd.DataFrame(columns))


def test_check_shows_every_policy(cli):
    status, out, _ = cli("check", "microgrid")
    assert status == 0
    for shown in ("TMY3", "at the end of each step", "UTC-5", "leap day", "365 days", "missing"):
        assert shown in out
