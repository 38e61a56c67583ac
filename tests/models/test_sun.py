"""The sun's place and light, against pvlib's implementation of the same published models."""

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, solarposition

from hybridopt.models import sun

pytestmark = pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")  # pvlib's own use


@pytest.mark.parametrize(
    ("year", "latitude", "longitude"), [(1988, 36.1, -79.95), (2024, -33.9, 151.2), (2001, 78, 15)]
)
def test_a_year_on_a_tilted_plane_is_pvlibs(year, latitude, longitude):
    times = pd.date_range(f"{year}-01-01 00:30", periods=8784, freq="h")
    days = times.day_of_year.to_numpy()
    theirs = solarposition.ephemeris(times, latitude, longitude)
    zenith, azimuth = sun.position_deg(times.to_numpy(), latitude, longitude)
    assert zenith == pytest.approx(theirs["apparent_zenith"].to_numpy(), abs=1e-8)
    assert azimuth == pytest.approx(theirs["azimuth"].to_numpy(), abs=1e-7)

    clouds = np.random.default_rng(1).uniform(0, 1.1, len(times))
    ghi = 1300 * clouds * np.maximum(np.cos(np.radians(zenith - 3)), 0)
    split = irradiance.erbs(ghi, zenith, days)
    dni, dhi = sun.direct_and_diffuse_w_m2(ghi, zenith, days)
    np.testing.assert_allclose([dni, dhi], [split["dni"], split["dhi"]], atol=1e-8)

    extra = irradiance.get_extra_radiation(days)
    total = irradiance.get_total_irradiance(
        40, 150, zenith, azimuth, dni, ghi, dhi, dni_extra=extra, albedo=0.3, model="haydavies"
    )
    ours = sun.on_plane_w_m2((ghi, dni, dhi), (zenith, azimuth), (40, 150), days, 0.3)
    np.testing.assert_allclose(ours, total["poa_global"], atol=1e-8)


def test_the_equation_of_time_is_pvlibs():
    days = np.linspace(1, 366, 50)
    minutes = solarposition.equation_of_time_spencer71(days)
    assert 60 * sun.sundial_ahead_h(days) == pytest.approx(minutes)
