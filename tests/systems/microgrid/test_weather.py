"""Weather files of every format, their faults, and the yields that come of them."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import hybridopt as ho
from hybridopt.errors import InputWarning
from hybridopt.inputs.site.weather import WeatherKeys, read_weather
from hybridopt.models import renewables


def site_of(weather, keys=None):
    return ho.load_problem("microgrid", {"site.weather_file": weather} | (keys or {})).site


@pytest.fixture(scope="module")
def tmy3(pvlib_data):
    """Greensboro's year as pvlib reads it, and its station."""
    return pvlib.iotools.read_tmy3(pvlib_data / "723170TYA.CSV", coerce_year=2001)


def sam_text(tmy3, hours_ahead=0):
    """Greensboro's year as the NSRDB writes one: stamped in the middle of the hour."""
    data = tmy3[0]
    time = pd.date_range("2019-01-01 00:30", periods=8760, freq="h")
    columns = {part: getattr(time, part.lower()) for part in ("Year", "Month", "Day", "Hour")}
    names = {"GHI": "ghi", "DNI": "dni", "DHI": "dhi", "Temperature": "temp_air"}
    names["Wind Speed"] = "wind_speed"
    values = {theirs: np.roll(data[ours], hours_ahead) for theirs, ours in names.items()}
    head = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    head += f"NSRDB,36.1,-79.95,{hours_ahead - 5},273,-5\n"
    return head + pd.DataFrame(columns | {"Minute": 30} | values).to_csv(index=False)


def test_greensboro_yields_what_pvlib_does(greensboro, tmy3):
    data, station = tmy3
    middle = data.index - pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middle, station["latitude"], station["longitude"])
    data = data.set_axis(middle)
    plane = pvlib.irradiance.get_total_irradiance(
        *(36.1, 180, sun["apparent_zenith"], sun["azimuth"], data["dni"], data["ghi"], data["dhi"]),
        dni_extra=pvlib.irradiance.get_extra_radiation(middle),
        albedo=0.2,
        model="haydavies",
    )["poa_global"]
    cell_c = pvlib.temperature.faiman(plane, data["temp_air"], data["wind_speed"])
    theirs = 0.9 * pvlib.pvsystem.pvwatts_dc(plane, cell_c, 1, -0.004).to_numpy()
    ours = greensboro.site.pv_yield
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.03)  # Eq. 3 is not Faiman's model
    assert np.corrcoef(ours, theirs)[0, 1] > 0.999


def test_air_density_is_that_of_the_standard_atmosphere():
    assert renewables.air_density_kg_m3(15.0, 0) == pytest.approx(1.225, rel=1e-3)
    assert renewables.air_density_kg_m3(8.5, 1000) == pytest.approx(1.112, rel=3e-3)


def test_the_turbine_follows_eq_5_between_its_limits(weather):
    weather["temperature (C)"] = 15.0
    weather["wind speed (m/s)"] = np.resize([2.9, 5.5, 15, 25.1], 8760)
    keys = {"wind.hub_height_m": 10, "site.altitude_m": -10}
    assert site_of(weather, keys).wind_yield[:4] == pytest.approx([0, 1 / 8, 1, 0], rel=1e-3)
    keys |= {"wind.curve_m_s": [3, 8, 12], "wind.curve_share": [0, 0.5, 1]}
    assert site_of(weather, keys).wind_yield[:4] == pytest.approx([0, 0.25, 1, 0], rel=1e-3)


def test_a_turbine_gives_less_in_proportion_to_thinner_air(weather):
    # Layadi et al., Eq. 5. The standard atmosphere has 1.0065 kg/m³ at 2,000 m and 2 °C.
    weather["temperature (C)"], weather["wind speed (m/s)"] = 2.0, 5.5
    thin = site_of(weather, {"wind.hub_height_m": 10, "site.altitude_m": 1990}).wind_yield[0]
    assert thin == pytest.approx(1.0065 / 1.225 / 8, rel=0.01)


def test_sand_point_is_windier_and_darker_than_greensboro(year):
    problem = ho.load_problem("microgrid", {"site.weather_file": "pvlib:703165TY.csv"})
    metrics = problem.simulate().metrics
    assert metrics["feasible"]
    assert metrics["wind_kwh_per_year"] > 2 * year.metrics["wind_kwh_per_year"]
    assert metrics["pv_kwh_per_year"] < 0.7 * year.metrics["pv_kwh_per_year"]


def test_tmy2_is_read_in_whole_units(pvlib_data):
    miami = read_weather(pvlib_data / "12839.tm2")
    assert (miami.notes["format"], miami.steps, miami.start.hour) == ("TMY2", 8760, 0)
    # Positions from the TMY2 manual; it holds tenths of a degree and of a metre a second.
    fields = {"ghi": (17, 21, 1), "temperature": (67, 71, 10), "wind_speed": (95, 98, 10)}
    rows = (pvlib_data / "12839.tm2").read_text().splitlines()[1:]
    for name, (first, last, scale) in fields.items():
        written = [int(row[first:last]) / scale for row in rows]
        np.testing.assert_allclose(miami.series[name], written)


def test_the_pvgis_year_yields_the_same_from_csv_and_epw(public_data):
    csv, epw = (site_of(public_data / f"weather/pvgis_tmy_45N_8E.{x}") for x in ("csv", "epw"))
    assert epw.pv_yield.sum() == pytest.approx(csv.pv_yield.sum(), rel=0.01)
    np.testing.assert_allclose(epw.pv_yield, csv.pv_yield, atol=0.01)


def test_an_epw_file_gives_the_year_that_it_was_made_from(greensboro, tmy3, tmp_path):
    data = tmy3[0]
    time = pd.date_range("2001-01-01", periods=8760, freq="h")
    rows = pd.DataFrame(0, index=range(8760), columns=range(35))
    stamps = {0: time.year, 1: time.month, 2: time.day, 3: time.hour + 1}
    places = {6: "temp_air", 13: "ghi", 14: "dni", 15: "dhi", 21: "wind_speed"}
    for place, values in (stamps | {n: data[name] for n, name in places.items()}).items():
        rows[place] = np.asarray(values)
    head = "LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5,273\nDESIGN CONDITIONS,0\n"
    head += "COMMENTS,\n" * 5 + "DATA PERIODS,1,1,Data,Monday,1/1,12/31\n"
    (tmp_path / "site.txt").write_text(head + rows.to_csv(index=False, header=False))
    site = site_of(tmp_path / "site.txt")
    np.testing.assert_allclose(site.pv_yield, greensboro.site.pv_yield, atol=1e-9)
    np.testing.assert_allclose(site.wind_yield, greensboro.site.wind_yield, atol=1e-9)


@pytest.mark.parametrize("hours_ahead", [0, 5], ids=["local", "UTC"])
def test_an_nsrdb_file_gives_the_year_that_it_was_made_from(
    greensboro, tmy3, tmp_path, hours_ahead
):
    (tmp_path / "site.csv").write_text(sam_text(tmy3, hours_ahead))
    site = site_of(tmp_path / "site.csv")
    np.testing.assert_allclose(site.pv_yield, greensboro.site.pv_yield, atol=0.005)
    np.testing.assert_allclose(site.load_kw, greensboro.site.load_kw)
    assert "from 2 m" in site.notes["Site"]["wind"]


def test_a_pvgis_json_series_gives_the_irradiance_on_its_plane(tmp_path):
    hours = [
        {"time": f"20200601:{hour:02}10", "G(i)": 10.0 * hour, "T2m": 20.0, "WS10m": 3.0, "Int": 0}
        for hour in range(24)
    ]
    location = {"latitude": 45.0, "longitude": 8.0, "elevation": 250.0}
    inputs = {"location": location, "mounting_system": {"fixed": {"slope": {"value": 30}}}}
    document = {
        "inputs": inputs,
        "outputs": {"hourly": hours},
        "meta": {"inputs": {}, "outputs": {"hourly": {}}},
    }
    (tmp_path / "site.json").write_text(json.dumps(document))
    weather = read_weather(tmp_path / "site.json")
    np.testing.assert_allclose(weather.series["poa"], 10.0 * np.arange(24))
    assert weather.start.isoformat()[4:] == "-06-01T00:00:00+00:00"


@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), (";", "."), ("\t", ".")])
def test_a_standard_file_may_have_been_saved_by_a_spreadsheet(tmy3, tmp_path, separator, decimal):
    text = "\n".join(sam_text(tmy3).splitlines()[: 3 + 48])
    (tmp_path / "site.csv").write_text(text.replace(",", separator).replace(".", decimal))
    weather = read_weather(tmp_path / "site.csv")
    assert weather.longitude == -79.95
    np.testing.assert_allclose(weather.series["temperature"], tmy3[0]["temp_air"][:48])


def test_a_plain_table_is_converted_from_its_units(weather):
    other = pd.DataFrame(
        {
            "time": weather["time"],
            "GHI [kW/m2]": weather["ghi (W/m2)"] / 1000,
            "Air temperature (°F)": 68.0,
            "Wind (km/h)": weather["wind speed (m/s)"] * 3.6,
        }
    )
    for name, values in read_weather(weather).series.items():
        np.testing.assert_allclose(read_weather(other).series[name], values, atol=1e-9)


def test_codes_blanks_and_absent_rows_are_filled_and_shown(weather):
    weather.loc[100:102, "temperature (C)"] = [-9999, 99.9, np.nan]
    weather.loc[12, "ghi (W/m2)"] = 999  # a code elsewhere, but a possible irradiance
    with pytest.warns(InputWarning):
        read = read_weather(weather.drop(index=200))
    np.testing.assert_allclose(read.series["temperature"], 20)
    assert (read.steps, read.series["ghi"][12]) == (8760, 999)
    assert "4 of temperature" in read.notes["missing values"]


def test_a_longer_gap_is_filled_on_request(weather):
    weather.loc[100:111, "temperature (C)"] = np.nan
    with pytest.warns(InputWarning, match="12 of temperature"):
        read_weather(weather, WeatherKeys(max_gap_s=12 * 3600))


def spoiled(table, column, rows, value):
    return table.assign(**{column: table[column].mask(table.index.isin(rows), value)})


FAULTS = {
    "no irradiance": (lambda t, ghi, wind: t.drop(columns=ghi), ["no column", "GHI"]),
    "no wind": (lambda t, ghi, wind: t.drop(columns=wind), ["no column", "wind speed"]),
    "absent rows": (lambda t, ghi, wind: t.drop(index=range(500, 548)), ["gap", "h"]),
    "coded gap": (
        lambda t, ghi, wind: spoiled(t, ghi, range(500, 548), -9900),
        ["gap of 48 h", "ghi", "row 50"],
    ),
    "too bright": (lambda t, ghi, wind: spoiled(t, ghi, [500], 5000), ["5000", "impossible"]),
    "negative wind": (lambda t, ghi, wind: spoiled(t, wind, [500], -3), ["wind speed", "-3"]),
}


@pytest.mark.parametrize("form", ["plain", "TMY3"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_gets_status_2_and_its_cause(cli, tmp_path, weather, pvlib_data, form, fault):
    spoil, words = FAULTS[fault]
    if form == "plain":
        text = spoil(weather, "ghi (W/m2)", "wind speed (m/s)").to_csv(index=False)
    else:
        source = pvlib_data / "723170TYA.CSV"
        table = pd.read_csv(source, skiprows=1, usecols=[0, 1, 4, 7, 10, 31, 46])
        station = source.read_text().partition("\n")[0]
        text = f"{station}\n" + spoil(table, "GHI (W/m^2)", "Wspd (m/s)").to_csv(index=False)
    (tmp_path / "site.csv").write_text(text)
    status, out, err = cli("check", "microgrid", "--set", "site.weather_file=site.csv")
    assert (status, out) == (2, "")
    assert all(word in " ".join(err.split()) for word in ["site.csv", *words]), err


def test_a_site_with_no_turbine_needs_no_wind(weather):
    keys = {"variables.rotor_area_m2": False, "design.rotor_area_m2": 0}
    assert site_of(weather.drop(columns="wind speed (m/s)"), keys).absent == ("wind",)


def test_sunlight_at_night_is_reported(weather):
    keys = {"site.latitude_deg": 36, "site.longitude_deg": -120, "weather.time_zone": "UTC"}
    with (
        pytest.warns(InputWarning, match="falls at night"),
        pytest.warns(InputWarning, match="8.0 h before the sun's noon"),
    ):
        site_of(weather, keys)


def test_weather_given_as_the_load_is_told_that_it_has_no_load(cli):
    outcome = cli("check", "microgrid", "--set", "site.load_file=pvlib:723170TYA.CSV")
    assert outcome.status == 2
    assert "no column of load" in outcome.err
