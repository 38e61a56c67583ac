"""A battery's year as its ageing law needs it: how it is used, and how warm it is."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.exposure import Exposure
from hybridopt.models.ageing_fade import charge_levels
from hybridopt.models.constants import HOUR_S, YEAR_S

YEAR_H = YEAR_S / HOUR_S
# A kernel's totals, by their names as columns.
TOTALS = ("full_cycles", "damage", *(f"exposure.{name}" for name in Exposure._fields))

_BAND_K = 2.0
# Far beyond any cell's limit, but where the laws' numbers are still finite.
_HOTTEST_C = 150.0


class Use(NamedTuple):
    """A year of each design's battery. It works for `hours`, and rests at `rest_soc` otherwise."""

    full_cycles: NDArray
    damage: NDArray
    exposure: Exposure  # of arrays
    hours: float
    rest_soc: Any

    def mean(self, total: Any) -> NDArray:
        """One of the exposure's sums, for each equivalent full cycle."""
        return total / np.maximum(self.exposure.full_cycles, 1e-300)

    def busier(self, factor: Any) -> "Use":
        """With so many times the cycles, in the same hours and at the same charges."""
        first = Exposure._fields.index("soc_h")
        sums = *(factor * x for x in self.exposure[:first]), *self.exposure[first:]
        full_cycles, damage = factor * self.full_cycles, factor * self.damage
        return self._replace(full_cycles=full_cycles, damage=damage, exposure=Exposure(*sums))

    def levels(self) -> tuple[NDArray, NDArray]:
        """Three charges in rows, two at work and one at rest, and the share of the year at each."""
        sums = self.exposure.soc_h, self.exposure.soc_squared_h, self.exposure.soc_cubed_h
        soc, shares = np.empty((2, 3, len(self.damage)))
        soc[:2], at_work = charge_levels(*(np.asarray(x) / self.hours for x in sums))
        working = min(self.hours / YEAR_H, 1.0)
        soc[2], shares[:2], shares[2] = self.rest_soc, at_work * working, 1 - working
        return soc, shares


def use_of(totals: Mapping[str, Any], repeats: float, hours: float, rest_soc: Any = 0.5) -> Use:
    """From a kernel's `TOTALS` over a run of `hours`, which comes `repeats` times a year."""
    if "exposure" in totals:  # one design's record, and not a batch's columns
        values = [totals["full_cycles"], totals["damage"], *totals["exposure"]]
    else:
        values = [totals[name] for name in TOTALS]
    full_cycles, damage, *exposure = np.reshape(values, (len(TOTALS), -1)) * repeats
    return Use(full_cycles, damage, Exposure(*exposure), hours * repeats, rest_soc)


def steady_use(full_cycles: Any, damage: Any, soc: float) -> Use:
    """A year of full cycles at 1C around `soc`, for a system that does not simulate the charge."""
    cycles, damage = np.broadcast_arrays(*map(np.atleast_1d, (full_cycles, damage)))
    means = (x * cycles for x in (1.0, 1.0, soc, 1.0, 1.0, 1.0, 1.0))
    hours = (np.full(len(cycles), YEAR_H * soc**power) for power in (1, 2, 3))
    return Use(cycles, damage, Exposure(*means, *hours), YEAR_H, soc)


class Thermal(NamedTuple):
    """The temperatures around the cells, with the share of the year at each, and their warming.

    At work the cells are warmer by `rise_k_per_c` for each C of mean current, and by
    `rise_k_per_c2` for each of its mean square.
    """

    around_c: NDArray
    shares: NDArray
    span_c: tuple[float, float]
    rise_k_per_c: float = 0.0
    rise_k_per_c2: float = 0.0

    def rise_k(self, use: Use) -> NDArray:
        squared = use.exposure.charge_c + use.exposure.discharge_c
        rise_k = self.rise_k_per_c * 2 * use.full_cycles + self.rise_k_per_c2 * squared
        return np.minimum(rise_k / use.hours, _HOTTEST_C - self.span_c[1])

    def working_c(self, use: Use) -> NDArray:
        """A row for each temperature, and a column for each design."""
        return self.around_c[:, None] + self.rise_k(use)

    def mean(self, values: NDArray) -> NDArray:
        """Over the year, of values with a row for each temperature."""
        # A running sum, since `sum` would add a batch of one in another order.
        return np.add.accumulate((values.T * self.shares).T)[-1]

    def describe(self) -> str:
        coldest, hottest = self.span_c
        warmed = ", plus the cells' own warming" * bool(self.rise_k_per_c or self.rise_k_per_c2)
        span = f"{coldest:.3g}" if coldest == hottest else f"{coldest:.3g} to {hottest:.3g}"
        return f"{span} °C{warmed}"


def thermal_of(temperatures_c: Any, durations: NDArray | None = None) -> Thermal:
    """From temperatures that last equally long, or for `durations`. Close ones are merged."""
    values = np.atleast_1d(np.asarray(temperatures_c, float))
    weights = np.ones(len(values)) if durations is None else durations
    band = ((values - values.min()) // _BAND_K).astype(int)
    time, total = np.bincount(band, weights), np.bincount(band, weights * values)
    span = float(values.min()), float(values.max())
    means = np.clip(total[time > 0] / time[time > 0], *span)
    return Thermal(means, time[time > 0] / time.sum(), span)
