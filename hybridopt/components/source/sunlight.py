"""What we ask of pvlib, with the answers kept beside the compiled kernels.

Importing pvlib takes as long as a microgrid's search, and a user runs the same site many times.
An answer is kept under a hash of every argument, of this file and of the libraries' versions. One
that is missing, damaged or cannot be written is simply worked out again.
"""

import hashlib
import io
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.engine.jit import cache_home
from hybridopt.outputs.files import write_bytes

_MOST_KEPT = 100
_MOST_FROM_ONE_PROCESS = 20  # a sweep over the tilt asks for thousands, and none of them again
_written = count()


@cache
def _edition() -> bytes:
    versions = [version(name) for name in ("pvlib", "numpy", "pandas")]
    return Path(__file__).read_bytes() + repr(versions).encode()


def _kept(function: Callable[..., NDArray]) -> Callable[..., NDArray]:
    @wraps(function)
    def recalled(*arguments: Any) -> NDArray:
        digest = hashlib.sha256(_edition() + function.__name__.encode())
        for value in arguments:
            is_array = isinstance(value, np.ndarray)
            digest.update(repr((value.dtype, value.shape) if is_array else value).encode())
            digest.update(value.tobytes() if is_array else b"")
        path = cache_home() / "sunlight" / f"{digest.hexdigest()[:32]}.zip"
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # which checks its checksum
            return np.load(io.BytesIO(archive.read("answer.npy")))
        answer = function(*arguments)
        if next(_written) < _MOST_FROM_ONE_PROCESS:
            with suppress(OSError):
                _keep(path, answer)
        return answer

    return recalled


def _keep(path: Path, answer: NDArray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(packed := io.BytesIO(), answer=answer)
    write_bytes(path, packed.getvalue())
    for old in sorted(path.parent.glob("*.zip"), key=lambda x: x.stat().st_mtime)[:-_MOST_KEPT]:
        old.unlink()


@_kept
def sundial_ahead_min(day_of_year: NDArray) -> NDArray:
    """The equation of time, after Spencer."""
    from pvlib.solarposition import equation_of_time_spencer71

    return equation_of_time_spencer71(day_of_year)


@_kept
def zenith_and_light(
    start: pd.Timestamp,
    seconds: NDArray,
    site_deg: tuple[float, float],
    plane_deg: tuple[float, float],
    albedo: float,
    ghi: NDArray,
    dni: NDArray | None,
    dhi: NDArray | None,
) -> NDArray:
    """Two rows: the sun's angle from the zenith [°], and the light on a tilted plane [W/m²].

    The site is a latitude and a longitude, and the plane a tilt and an azimuth. The model is that
    of Hay and Davies. Without `dni` and `dhi`, they are estimated from `ghi` after Erbs.
    """
    from pvlib import irradiance, solarposition

    times = start + pd.to_timedelta(seconds, unit="s")
    sun = solarposition.ephemeris(times, *site_deg)
    zenith, days = sun["apparent_zenith"].to_numpy(), times.day_of_year.to_numpy()
    if dni is None:
        parts = irradiance.erbs(ghi, zenith, days)
        dni, dhi = np.asarray(parts["dni"]), parts["dhi"]
    total = irradiance.get_total_irradiance(
        *plane_deg,
        zenith,
        sun["azimuth"].to_numpy(),
        np.where(zenith < 90, dni, 0.0),
        ghi,
        dhi,
        dni_extra=irradiance.get_extra_radiation(days),
        albedo=albedo,
        model="haydavies",
    )
    return np.array([zenith, total["poa_global"]])
