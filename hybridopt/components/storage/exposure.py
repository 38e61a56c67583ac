"""What a kernel tallies for a battery's life beside its cycles, and what the cold does to a step.

A tally is one of three types, so that each law pays only for the sums that it needs.
"""

from typing import Any, NamedTuple

from hybridopt.components.storage.step import Store, store_range_kw
from hybridopt.engine.curves import clamp, larger
from hybridopt.engine.jit import borrowing, method
from hybridopt.models.ageing import CRates, NoRates
from hybridopt.models.rainflow import Cycles


class Even(NamedTuple):
    """In place of `Climate`, where no step has a temperature of its own."""

    unused: float = 0.0

    @method
    def allowed_kw(self, store: Store, soc: float) -> tuple[float, float]:
        return store_range_kw(store, soc, False)


class Climate(NamedTuple):
    """What one step's temperature does: the shares that the cold leaves, and the step's weight in
    each of the three losses. A weight's mean over the year is 1.
    """

    energy: float
    charge_power: float
    discharge_power: float
    calendar: float
    cycling: float
    cold: float

    @method
    def allowed_kw(self, store: Store, soc: float) -> tuple[float, float]:
        """The bottom of the window is out of reach until the cells are warm again."""
        min_kw, _ = store_range_kw(store, soc, False)
        floor_soc = store.min_soc + (1 - self.energy) * (store.max_soc - store.min_soc)
        spare_kw = (soc - floor_soc) * store.discharge_kw_per_soc
        return (
            larger(min_kw, -self.charge_power * store.max_charge_kw),
            clamp(spare_kw, 0.0, self.discharge_power * store.max_discharge_kw),
        )


class Rates(NamedTuple):
    """For a law that ignores the time spent at each charge."""

    rates: CRates | NoRates

    @method
    def after_step(self, c_rate: float, soc: float, climate: Any) -> "Rates":
        return Rates(self.rates.plus(c_rate))

    @method
    def means(self) -> tuple[float, float]:
        return self.rates.means()

    @method
    def level_sums(self) -> tuple[float, float, float, float, float]:
        return 0.0, 0.0, 0.0, 1.0, 1.0


class Levels(NamedTuple):
    """With the sums of the charge, of its square and of its cube."""

    rates: CRates
    soc: float = 0.0
    squared: float = 0.0
    cubed: float = 0.0

    @method
    def after_step(self, c_rate: float, soc: float, climate: Any) -> "Levels":
        return self.weighted_step(c_rate, soc, 1.0)

    @method
    def weighted_step(self, c_rate: float, soc: float, weight: float) -> "Levels":
        first = weight * soc
        second = first * soc
        rates = self.rates.plus(c_rate)
        return Levels(rates, self.soc + first, self.squared + second, self.cubed + second * soc)

    @method
    def means(self) -> tuple[float, float]:
        return self.rates.means()

    @method
    def level_sums(self) -> tuple[float, float, float, float, float]:
        return self.soc, self.squared, self.cubed, 1.0, 1.0


class TimedLevels(NamedTuple):
    """With each step weighed by its `Climate`, since a bank may be full in summer alone."""

    levels: Levels
    cycling: float = 0.0
    cold: float = 0.0

    @method
    def after_step(self, c_rate: float, soc: float, climate: Any) -> "TimedLevels":
        return TimedLevels(
            self.levels.weighted_step(c_rate, soc, climate.calendar),
            self.cycling + abs(c_rate) * climate.cycling,
            self.cold + abs(c_rate) * climate.cold,
        )

    @method
    def means(self) -> tuple[float, float]:
        return self.levels.means()

    @method
    def level_sums(self) -> tuple[float, float, float, float, float]:
        levels = self.levels
        moved = larger(levels.rates.charge + levels.rates.discharge, 1e-300)
        return levels.soc, levels.squared, levels.cubed, self.cycling / moved, self.cold / moved


Tally = Rates | Levels | TimedLevels


class Exposure(NamedTuple):
    """Sums that add up over missions. Each before `soc_h` is a mean times `full_cycles`."""

    full_cycles: float
    depth: float
    mean_soc: float
    charge_c: float
    discharge_c: float
    cycling_weight: float
    cold_weight: float
    soc_h: float
    soc_squared_h: float
    soc_cubed_h: float


NO_EXPOSURE = Exposure(*[0.0] * len(Exposure._fields))


@borrowing
def exposure_of(
    tally: Tally, cycles: Cycles, charge_c: float, discharge_c: float, step_h: float
) -> Exposure:
    full_cycles = depth = mean_soc = 0.0
    for index in range(len(cycles.depth)):
        moved = cycles.depth[index] * cycles.count[index]
        full_cycles += moved
        depth += moved * cycles.depth[index]
        mean_soc += moved * cycles.mean[index]
    soc, squared, cubed, cycling, cold = tally.level_sums()
    return Exposure(
        full_cycles,
        depth,
        mean_soc,
        charge_c * full_cycles,
        discharge_c * full_cycles,
        cycling * full_cycles,
        cold * full_cycles,
        soc * step_h,
        squared * step_h,
        cubed * step_h,
    )
