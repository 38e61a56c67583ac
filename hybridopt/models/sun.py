"""Where the sun is, and how much of its light falls on a tilted plane.

These are the models that pvlib calls `ephemeris`, `erbs` and `haydavies`, and the tests hold them
to its results. They are written out here because importing pvlib takes longer than a search.
The sums keep their published order, and angles stay in degrees, so that even the rounding is that
of release 0.1.0. A cycle that is exactly as deep as a datasheet's first point is sensitive to it.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SOLAR_CONSTANT_W_M2 = 1366.1

_CENTURY_DAYS = 36525.0
_NOON_BEFORE_1900 = np.datetime64("1899-12-31T12:00")
_ABERRATION_DEG = 20 / 3600
# The tables of refraction are for air at 10 °C, and we take 12 °C.
_THINNER_AIR = 283 / 285


def _sin(angle_deg: ArrayLike) -> NDArray:
    return np.sin(np.radians(angle_deg))


def _cos(angle_deg: ArrayLike) -> NDArray:
    return np.cos(np.radians(angle_deg))


def position_deg(
    utc: NDArray, latitude_deg: float, longitude_deg: float
) -> tuple[NDArray, NDArray]:
    """The sun's apparent angle from the zenith, and its azimuth east of north [°].

    Parameters
    ----------
    utc
        Instants in universal time, as `datetime64`.
    latitude_deg, longitude_deg
        The site [°], with north and east positive.

    References
    ----------
    Hughes, "Engineering Astronomy" (Sandia, 1985), with Newcomb's elements of the Earth's orbit.
    """
    midnight = utc.astype("datetime64[D]")
    days = (midnight - _NOON_BEFORE_1900) / np.timedelta64(1, "D")
    minutes, micro = np.divmod((utc - midnight) // np.timedelta64(1, "us"), 60_000_000)
    hours = minutes // 60 + minutes % 60 / 60 + micro // 10**6 / 3600 + micro % 10**6 / 3.6e9
    t = days / _CENTURY_DAYS
    turns = 6 / 24 + 38 / 1440 + (45.836 + 8640184.542 * t + 0.0929 * t**2) / 86400
    sidereal_deg = (360 * (turns % 1) + 360 * (1.0027379093 * hours / 24)) % 360
    ascension_deg, declination = _among_the_stars(days + hours / 24)
    hour_deg = (360 + sidereal_deg + longitude_deg) % 360 - ascension_deg
    sine, cosine = _sin(latitude_deg), _cos(latitude_deg)
    up = cosine * np.cos(declination) * _cos(hour_deg) + sine * np.sin(declination)
    north = cosine * np.tan(declination) - sine * _cos(hour_deg)
    height_deg = np.degrees(np.arcsin(up))
    azimuth_deg = np.degrees(np.arctan2(-_sin(hour_deg), north)) % 360
    return 90 - (height_deg + _refraction_deg(height_deg)), azimuth_deg


def _among_the_stars(days: NDArray) -> tuple[NDArray, NDArray]:
    """The sun's right ascension [°] and declination [rad], `days` after the noon before 1900."""
    t = days / _CENTURY_DAYS
    tilt_deg = 23.452294 - 0.0130125 * t - 1.64e-6 * t**2 + 5.03e-7 * t**3
    perigee_deg = 281.22083 + 4.70684e-5 * days + 4.53e-4 * t**2 + 3e-6 * t**3
    mean_deg = (358.47583 + 0.985600267 * days - 1.5e-4 * t**2 - 3e-6 * t**3) % 360
    eccentricity = 0.01675104 - 4.18e-5 * t - 1.26e-7 * t**2
    eccentric_deg, last_deg = mean_deg, mean_deg + 1
    while np.abs(eccentric_deg - last_deg).max() > 1e-4:  # Kepler's equation
        last_deg = eccentric_deg
        eccentric_deg = mean_deg + np.degrees(eccentricity) * _sin(last_deg)
    stretch = np.sqrt((1 + eccentricity) / (1 - eccentricity))
    half_deg = np.degrees(np.arctan2(stretch * np.tan(np.radians(eccentric_deg) / 2), 1)) % 360
    along_deg = (perigee_deg + 2 * half_deg) % 360 - _ABERRATION_DEG
    ascension = np.arctan2(_cos(tilt_deg) * _sin(along_deg), _cos(along_deg))
    return np.degrees(ascension), np.arcsin(_sin(tilt_deg) * _sin(along_deg))


def _refraction_deg(height_deg: NDArray) -> NDArray:
    """How far the air lifts the sun's image, after Zimmerman (1981)."""
    slope = np.tan(np.radians(height_deg))
    with np.errstate(divide="ignore", invalid="ignore"):
        high, set_already = 58.1 / slope - 0.07 / slope**3 + 8.6e-5 / slope**5, -20.774 / slope
    low = np.polyval((0.711, -12.79, 103.4, -518.2, 1735), height_deg)
    bands = [height_deg > least for least in (85, 5, -0.575, -1)]
    return np.select(bands, [0.0, high, low, set_already]) * (_THINNER_AIR / 3600)


def _over_the_year(day_of_year: NDArray, terms: tuple[float, ...]) -> NDArray:
    """One of Spencer's Fourier series: a constant, and the cosine and sine of two harmonics."""
    angle = 2 * np.pi / 365 * (day_of_year - 1)
    waves = (angle**0, np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle))
    return np.sum([term * wave for term, wave in zip(terms, waves, strict=True)], axis=0)


def sundial_ahead_h(day_of_year: NDArray) -> NDArray:
    """The equation of time: how far a sundial is ahead of mean time [h], after Spencer (1971)."""
    terms = (7.5e-6, 0.001868, -0.032077, -0.014615, -0.040849)
    return 12 / np.pi * _over_the_year(day_of_year, terms)


def above_the_air_w_m2(day_of_year: NDArray) -> NDArray:
    """Sunlight outside the atmosphere [W/m²], after Spencer (1971). 1 January is day 1."""
    terms = (1.00011, 0.034221, 0.00128, 0.000719, 7.7e-5)
    return SOLAR_CONSTANT_W_M2 * _over_the_year(day_of_year, terms)


def direct_and_diffuse_w_m2(
    global_w_m2: NDArray, zenith_deg: NDArray, day_of_year: NDArray
) -> tuple[NDArray, NDArray]:
    """The light on level ground, split into the direct beam and the sky's diffuse light [W/m²].

    The beam is measured square to the sun. Within 3° of the horizon all light counts as diffuse.

    References
    ----------
    Erbs, Klein and Duffie, "Estimation of the diffuse radiation fraction for hourly, daily and
    monthly-average global radiation" (1982), Eq. 1.
    """
    upright = _cos(zenith_deg)
    k = global_w_m2 / (above_the_air_w_m2(day_of_year) * np.maximum(upright, 0.065))  # clearness
    broken = 0.9511 - 0.1604 * k + 4.388 * k**2 - 16.638 * k**3 + 12.336 * k**4
    skies = [(zenith_deg > 87) | (k < 0), k <= 0.22, k <= 0.8]
    diffuse_w_m2 = np.select(skies, [1.0, 1 - 0.09 * k, broken], 0.165) * global_w_m2
    return (global_w_m2 - diffuse_w_m2) / upright, diffuse_w_m2


def on_plane_w_m2(
    light_w_m2: tuple[NDArray, NDArray, NDArray],
    sun_deg: tuple[NDArray, NDArray],
    plane_deg: tuple[float, float],
    day_of_year: NDArray,
    albedo: float,
) -> NDArray:
    """The light on a tilted plane [W/m²]: the beam, the sky, and what the ground reflects.

    Parameters
    ----------
    light_w_m2
        The global light on level ground, the direct beam and the diffuse light [W/m²].
    sun_deg
        The sun's angle from the zenith and its azimuth [°], as `position_deg` gives them.
    plane_deg
        The plane's tilt from the level, and the azimuth that it faces [°].
    day_of_year
        1 on 1 January.
    albedo
        The share of the light that the ground reflects.

    References
    ----------
    Hay and Davies, "Calculations of the solar radiation incident on an inclined surface" (1980).
    The clearer the sky, the more of its diffuse light comes from around the sun.
    """
    level, beam, diffuse = light_w_m2
    (zenith, azimuth), (tilt, facing) = sun_deg, plane_deg
    square = _cos(tilt) * _cos(zenith) + _sin(tilt) * _sin(zenith) * _cos(azimuth - facing)
    incidence_deg = np.degrees(np.arccos(np.clip(square, -1, 1)))
    clear = beam / above_the_air_w_m2(day_of_year)
    around_sun = diffuse * (clear * (np.clip(square, 0, 1) / np.maximum(_cos(zenith), 0.01745)))
    sky = np.maximum(diffuse * (1 - clear) * ((1 + _cos(tilt)) / 2), 0) + np.maximum(around_sun, 0)
    ground = level * albedo * (1 - _cos(tilt)) / 2
    return np.maximum(beam * _cos(incidence_deg), 0) + (sky + ground)
