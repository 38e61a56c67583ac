"""Times that are written as plain numbers."""

import numpy as np

from hybridopt.inputs.tables.columns import fold
from hybridopt.inputs.tables.dates import SECOND
from hybridopt.inputs.tables.numerals import CellError

_LONGEST = 2.0**61


def _decimals(values: np.ndarray) -> int:
    """How many decimals the numbers were written with, up to 10."""
    sample = values[:5000]
    return next((n for n in range(10) if (np.round(sample, n) == sample).all()), 10)


def microseconds(values: np.ndarray, unit_s: float) -> np.ndarray:
    """Times in units of `unit_s` seconds, as whole microseconds.

    Hours or days that were cut to a few decimals, such as 0.0167 h, are rounded to the times meant.
    """
    seconds = values * unit_s
    if (huge := np.abs(seconds) * SECOND > _LONGEST).any():
        raise CellError(int(huge.argmax()), "is too large for a time. Correct it, or its unit.")
    if unit_s > 1 and len(values) > 2 and np.ptp(np.diff(seconds)) > 1e-7:
        resolution_s = unit_s / 10 ** _decimals(values)
        for grain_s in (60, 1, 0.1, 0.001):
            rounded = np.rint(seconds / grain_s) * grain_s
            close = np.abs(rounded - seconds).max() <= resolution_s / 2 + 1e-5
            if grain_s > resolution_s and close and _is_regular(rounded):
                seconds = rounded
                break
    return np.rint(seconds * SECOND).astype(np.int64)


def _is_regular(seconds: np.ndarray) -> bool:
    steps = np.diff(seconds)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 1e-4) > 0.75)


_LOGGER_STEPS_S = np.array(
    [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600]
)


def recognise_form(values: np.ndarray, header: str) -> str | None:
    """The form, "excel" or "unix", of unitless numbers that can be nothing else; or else None."""
    name = fold(header)
    if values.min() > 20_000 and values.max() < 80_000:  # 1954 to 2119
        if any(word in name for word in ("date", "datum", "fecha", "excel", "serial")):
            return "excel"
        # Seconds since midnight lie in the same range, but do not advance by 1/86400.
        decimals = _decimals(values)
        if len(values) > 1 and decimals > 3:
            miss_s = np.abs(_LOGGER_STEPS_S - 86400 * abs(np.median(np.diff(values)))).min()
            return "excel" if miss_s <= 86400 / 10**decimals + 1e-3 else None
    unix = any(1e9 * scale < values[0] < 4e9 * scale for scale in (1, 1000))
    return "unix" if unix and any(word in name for word in ("unix", "epoch", "stamp")) else None
