"""Electricity tariffs: rates by month, kind of day and hour, and the bill for a meter's readings.

Tiers count a month's energy over all periods, and each period pays for its share of every tier, as
in NREL's System Advisor Model. What is sold is credited in the step in which it flows.
"""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.constants import DAY_S, HOUR_S, YEAR_S

# A register's readings. All but the peak are sums over its steps, of kW or of kW times a price.
BOUGHT, SOLD, SPENT, EARNED, PEAK = READINGS = range(5)
TERMS = ("energy", "period_demand", "monthly_demand", "fixed", "export")
WEEK_SHAPE = (12, 2, 24)  # months; weekdays and weekends; hours


class Tiers(NamedTuple):
    """A price that changes in steps as more is bought in a month.

    Attributes
    ----------
    prices
        The price in each tier, per kWh of energy or per kW of demand.
    limits
        The rising amounts at which the next tier starts [kWh or kW]; one fewer than the prices.
    per
        "" if a limit is for the month, "day" if it is for each day of the month, and "kW" if it is
        for each kW of the month's peak.
    """

    prices: tuple[float, ...]
    limits: tuple[float, ...] = ()
    per: str = ""

    def above_first(self, amount: Any, scale: Any = 1.0) -> Any:
        """What `amount` costs beyond the first tier's price, with every limit times `scale`."""
        steps = zip(self.limits, np.diff(self.prices), strict=True)
        return sum(rise * np.maximum(amount - limit * scale, 0.0) for limit, rise in steps)

    def cost(self, amount: Any) -> Any:
        """What `amount` costs in all, with the limits taken as they stand."""
        return self.prices[0] * amount + self.above_first(amount)


FREE = Tiers((0.0,))


def _one_period() -> NDArray:
    return np.zeros(WEEK_SHAPE, dtype=int)


@dataclass(frozen=True, eq=False)
class Rates:
    """An electricity tariff as it is published. A period is a set of hours with the same prices.

    Attributes
    ----------
    energy, sell
        For each energy period, the prices of a kWh bought and the price of a kWh sold.
    energy_period, demand_period
        The number of each hour's period, by month (12), weekday or weekend (2) and hour (24).
    demand
        For each demand period, the prices per kW of the month's peak within that period.
    monthly_demand
        For each month from January, the prices per kW of its peak.
    fixed_per_month
        The standing charge.
    window_s
        A peak is the highest mean power over this time [s]. Default: the usual 15 minutes.
    """

    energy: tuple[Tiers, ...]
    sell: tuple[float, ...]
    energy_period: NDArray = field(default_factory=_one_period)
    demand: tuple[Tiers, ...] = (FREE,)
    demand_period: NDArray = field(default_factory=_one_period)
    monthly_demand: tuple[Tiers, ...] = (FREE,) * 12
    fixed_per_month: float = 0.0
    window_s: float = 900.0


class Calendar(NamedTuple):
    """Where each time step of a simulation falls in the months, weeks and days of a tariff.

    Attributes
    ----------
    step_s
        The length of a step [s].
    month
        Each step's month of billing. 0 is a January, and 12 is the next one.
    weekend
        Whether each step is at a weekend.
    second
        When each step starts, after midnight [s].
    month_days
        The length of each month of billing [days]; 0 for one that has no steps.
    """

    step_s: float
    month: NDArray
    weekend: NDArray
    second: NDArray
    month_days: NDArray


class Tariff:
    """A tariff laid on the steps of a simulation, which turns a meter's readings into bills.

    The meter has a register for each set of steps that share their month, energy period and demand
    period. So a kernel keeps a few sums for each design, and no series.

    Parameters
    ----------
    rates, calendar
        The published tariff, and the steps.
    buy, sell
        The price of a kWh at each step, in place of those of `rates`.
    """

    def __init__(
        self,
        rates: Rates,
        calendar: Calendar,
        buy: NDArray | None = None,
        sell: NDArray | None = None,
    ) -> None:
        self.rates, self.calendar = rates, calendar
        month, step_s = calendar.month, calendar.step_s
        when = month % 12, calendar.weekend.astype(int), (calendar.second // HOUR_S).astype(int)
        energy, demand = rates.energy_period[when], rates.demand_period[when]
        self.buy = np.array([t.prices[0] for t in rates.energy])[energy] if buy is None else buy
        self.sell = np.array(rates.sell)[energy] if sell is None else sell
        pairs, kind = np.unique(energy * len(rates.demand) + demand, return_inverse=True)
        self._energy_of, self._demand_of = np.divmod(pairs, len(rates.demand))
        self._months, position = np.unique(month, return_inverse=True)
        self.register = position * len(pairs) + kind
        self.registers = len(self._months) * len(pairs)
        self._days = calendar.month_days[self._months]
        self._cover = np.bincount(position) * step_s / DAY_S / self._days
        self.charges_demand = (
            _charged(rates.demand)[demand] | _charged(rates.monthly_demand)[when[0]]
        )
        self._window_steps = max(round(rates.window_s / step_s), 1)

    @property
    def _opens_window(self) -> NDArray:
        return np.rint(self.calendar.second / self.calendar.step_s) % self._window_steps == 0

    def meter_steps(self) -> NDArray:
        """What a kernel needs to keep the readings, with a row for each step.

        The five columns are the register, the prices of buying and of selling, and two weights that
        make the mean power of a demand window. The first is on the mean so far, and is 0 where a
        window opens. The second is on this step, and is 0 if no price depends on a peak.
        """
        peaks = self.charges_demand.any() or any(t.per == "kW" for t in self.rates.energy)
        share = np.full(len(self.buy), peaks / self._window_steps)
        return np.column_stack([self.register, self.buy, self.sell, ~self._opens_window, share])

    def readings(self, grid_kw: NDArray) -> NDArray:
        """The meter's readings for one series of power [kW], which is positive when bought.

        The axes are the register, the reading (see `READINGS`) and the design, of which there is
        one.
        """
        bought, sold = np.maximum(grid_kw, 0.0), np.maximum(-grid_kw, 0.0)
        readings = np.zeros((self.registers, len(READINGS)))
        sums = {BOUGHT: bought, SOLD: sold, SPENT: bought * self.buy, EARNED: sold * self.sell}
        for reading, values in sums.items():
            readings[:, reading] = np.bincount(self.register, values, self.registers)
        window = np.cumsum(self._opens_window)
        means = np.bincount(window, bought) / self._window_steps
        np.maximum.at(readings[:, PEAK], self.register, means[window])
        return readings[..., None]

    def monthly(self, readings: NDArray) -> dict[str, NDArray]:
        """The bills for some `readings`, as arrays by month and design.

        The keys are `bought_kwh`, `sold_kwh`, `peak_kw` and the terms of the bill: `energy`,
        `period_demand`, `monthly_demand`, `fixed` and `export`, which is negative for a credit. A
        part of a month pays its share of the bill of a whole month like it.
        """
        rates, step_h = self.rates, self.calendar.step_s / HOUR_S
        by_month = readings.reshape(len(self._months), -1, *readings.shape[1:])
        kinds = by_month.transpose(1, 2, 0, 3)  # by kind, reading, month and design
        bought, sold, spent, earned = _total(kinds[:, :PEAK]) * step_h
        peak_kw, cover = kinds[:, PEAK].max(axis=0), self._cover[:, None]
        scales = {"": 1.0, "day": self._days[:, None], "kW": peak_kw}
        for kind, period in zip(kinds, self._energy_of, strict=True):
            if (tiers := rates.energy[period]).limits:
                share = kind[BOUGHT] * step_h / np.maximum(bought, 1e-300)
                spent = spent + share * cover * tiers.above_first(bought / cover, scales[tiers.per])
        by_period = sum(
            rates.demand[period].cost(kinds[self._demand_of == period, PEAK].max(axis=0))
            for period in np.unique(self._demand_of)
        )
        pairs = zip(self._months, peak_kw, strict=True)
        flat = np.array([rates.monthly_demand[month % 12].cost(kw) for month, kw in pairs])
        fixed = np.full_like(spent, rates.fixed_per_month)
        terms = spent, cover * by_period, cover * flat, cover * fixed, 0.0 - earned
        used = {"bought_kwh": bought, "sold_kwh": sold, "peak_kw": peak_kw}
        return used | dict(zip(TERMS, terms, strict=True))

    def yearly(self, readings: NDArray) -> dict[str, NDArray]:
        """The entries of `monthly` but the peak, by design, scaled to a year of 365 days."""
        years = len(self.buy) * self.calendar.step_s / YEAR_S
        by_the_month = dict.fromkeys(TERMS[1:4], math.fsum(self._cover) / 12)
        return {
            name: _total(values) / by_the_month.get(name, years)
            for name, values in self.monthly(readings).items()
            if name != "peak_kw"
        }

    @property
    def months(self) -> NDArray:
        """The month of each row of `monthly`, with January as 1."""
        return self._months % 12 + 1


def _charged(periods: tuple[Tiers, ...]) -> NDArray:
    return np.array([any(tiers.prices) for tiers in periods])


def _total(rows: NDArray) -> NDArray:
    """Unlike NumPy's sum, it adds in one order whatever the number of designs."""
    return reduce(np.add, rows)
