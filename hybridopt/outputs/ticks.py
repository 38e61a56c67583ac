"""Round numbers for the ticks of an axis, and their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

STEPS = (1, 2, 2.5, 5, 10)


def round_ticks(
    low: float, high: float, bins: int, steps: Sequence[float] = STEPS, integer: bool = False
) -> NDArray:
    """Evenly spaced ticks that enclose a range, and cut it into about `bins` parts at most.

    The spacing is one of `steps` times a power of ten. At least two ticks fall within the range,
    and for that `integer` gives way.
    """
    if high - low <= 1e-13 * abs(high):
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    least = (high - low) / bins
    sizes = np.unique(np.outer(10 ** (np.floor(np.log10(least)) + np.arange(-1, 2)), steps))
    if integer and np.floor(high) > np.ceil(low):
        sizes = sizes[sizes % 1 == 0] if sizes[-1] >= 1 else np.ones(1)
    for size in sizes[np.argmax(sizes >= least * (1 - 1e-9)) :: -1]:
        first, last = low / size + 1e-9, high / size - 1e-9
        if np.floor(last + 2e-9) > np.ceil(first - 2e-9):
            break
    return np.arange(np.floor(first), np.ceil(last) + 1) * size


def short_number(value: float, _position: Any = None) -> str:
    """A tick with no exponent or offset to overlook, and with millions as M."""
    if abs(value) >= 1e6:
        return f"{round(value / 1e6, 12):,.12g} M"
    return f"{round(value, 12) + 0:,.12g}"
