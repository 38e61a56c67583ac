"""A tariff that changes with the time: its keys, and the rates that they or a file come to."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from hybridopt.errors import warn
from hybridopt.inputs.schema import Count, NonNegative, Number, Section, one_of
from hybridopt.inputs.site.grid_series import PriceKeys, read_prices
from hybridopt.inputs.site.site_time import Series
from hybridopt.inputs.site.urdb import read_utility_rate
from hybridopt.models.constants import DAY_S
from hybridopt.models.tariff import FREE, WEEK_SHAPE, Calendar, Rates, Tiers

FILE_MEANS = (
    "A record of the US Utility Rate Database (.json), which is the whole tariff; or a table of "
    "prices through a day, a week or a year, which replaces those per kWh."
)
_DAYS = {"all": [0, 1], "weekdays": [0], "weekends": [1]}


def _is_open(hours: list[float]) -> list[float]:
    if hours[0] == hours[1]:
        raise ValueError("starts as it ends. For the whole day, give [0, 24].")
    return hours


Hours = Annotated[
    list[Annotated[Number, Field(ge=0, le=24)]],
    Field(min_length=2, max_length=2),
    AfterValidator(_is_open),
]


def within_hours(hours: list[Any], hour: NDArray) -> NDArray:
    """Whether each `hour` of the day is from the first of `hours` up to the second."""
    start, end = hours
    return (hour - start) % 24 < ((end - start) % 24 or 24)


class Period(Section):
    """Hours with prices of their own. Where two periods overlap, the later one holds."""

    hours: Annotated[
        list[Annotated[Count, Field(le=24)]],
        Field(min_length=2, max_length=2),
        AfterValidator(_is_open),
    ] = Field([0, 24], description="From and to, in whole hours, as in [17, 21] or [22, 6].")
    days: Annotated[str, one_of(_DAYS, "kind of day")] = Field(
        "all", description="`all`, `weekdays` or `weekends`."
    )
    months: list[Annotated[Count, Field(ge=1, le=12)]] | None = Field(
        None, min_length=1, description="January is 1. Default: all."
    )
    per_kwh: Number | None = Field(
        None, description="Price of buying. Default: `costs.electricity_per_kwh`."
    )
    export_per_kwh: Number | None = Field(
        None, description="Price of selling. Default: `costs.export_per_kwh`."
    )
    demand_per_kw_month: NonNegative = Field(
        0.0, description="Monthly charge on the peak within these hours, beside any other."
    )

    def covers(self) -> NDArray:
        """Whether the period holds, by month, weekday or weekend, and hour."""
        month, day, hour = np.indices(WEEK_SHAPE)
        in_months = np.isin(month + 1, self.months or range(1, 13))
        return in_months & np.isin(day, _DAYS[self.days]) & within_hours(self.hours, hour)


@dataclass(frozen=True, eq=False)
class TariffFile:
    """What a file holds: a whole tariff, or prices per kWh. With no file it has neither."""

    notes: dict[str, str] = field(default_factory=dict)
    record: Rates | None = None
    prices: Series | None = None
    caveats: list[str] = field(default_factory=list)


class Schedule(NamedTuple):
    """A tariff before it meets a calendar. `replaced` names the prices in `[costs]` that it
    leaves no use for, and `prices` is a table that replaces the rates' prices per kWh.
    """

    rates: Rates
    replaced: tuple[str, ...]
    prices: Series | None = None


def read_tariff_file(
    source: Path | pd.DataFrame | None, currency: str, reading: PriceKeys, section: str
) -> TariffFile:
    """A tariff file's content. `reading` says how to read a table, and is set in `section`."""
    if source is None:
        return TariffFile()
    if not (isinstance(source, Path) and source.suffix.lower() == ".json"):
        prices = read_prices(source, reading, section, currency)
        return TariffFile({f"tariff {n}": text for n, text in prices.notes.items()}, prices=prices)
    name, rates, not_modelled = read_utility_rate(source)
    caveats = []
    if not_modelled:
        caveats.append(f"{source.name}: the bill leaves out {'; '.join(not_modelled)}.")
    if currency.upper() not in ("USD", "$", "US$"):
        caveats.append(
            f"{source.name} is in US dollars, which are counted as {currency}. Set costs.currency "
            '= "USD", and give the other prices in it.'
        )
    for caveat in caveats:
        warn(caveat)
    return TariffFile({"tariff": f"{source.name}: {name}"}, rates, caveats=caveats)


def schedule_of(file: TariffFile, periods: list[Period], flat: Rates) -> Schedule:
    """The tariff that a file and `periods` make of `flat`, which has the prices in `[costs]`."""
    if record := file.record:
        sells = ["export_per_kwh"] * bool(np.isfinite(record.sell).all())
        return Schedule(
            replace(record, sell=tuple(np.nan_to_num(record.sell, nan=flat.sell[0]))),
            ("electricity_per_kwh", "demand_per_kw_month", "fixed_per_month", *sells),
        )
    rates, replaced = _with_periods(flat, periods)
    if file.prices:
        replaced += ("electricity_per_kwh", *["export_per_kwh"] * ("sell" in file.prices.values))
    return Schedule(rates, replaced, file.prices)


def _with_periods(flat: Rates, periods: list[Period]) -> tuple[Rates, tuple[str, ...]]:
    """The rates, and the flat prices that no hour pays."""
    buy, sell = (np.full(WEEK_SHAPE, np.nan) for _ in range(2))
    demand, demand_period = [FREE], np.zeros(WEEK_SHAPE, dtype=int)
    for period in periods:
        covers = period.covers()
        for prices, price in ((buy, period.per_kwh), (sell, period.export_per_kwh)):
            prices[covers & (price is not None)] = price
        if period.demand_per_kw_month:
            demand_period[covers] = len(demand)
            demand.append(Tiers((period.demand_per_kw_month,)))
    own = {"electricity_per_kwh": buy, "export_per_kwh": sell}
    replaced = tuple(name for name, prices in own.items() if np.isfinite(prices).all())
    both = np.nan_to_num(buy, nan=flat.energy[0].prices[0]), np.nan_to_num(sell, nan=flat.sell[0])
    pairs, energy_period = np.unique(np.reshape(both, (2, -1)), axis=1, return_inverse=True)
    rates = replace(
        flat,
        energy=tuple(Tiers((price,)) for price in pairs[0]),
        sell=tuple(pairs[1]),
        energy_period=energy_period.reshape(WEEK_SHAPE),
        demand=tuple(demand),
        demand_period=demand_period,
    )
    return rates, replaced


def calendar_of(
    dates: pd.DatetimeIndex, weekdays: NDArray, step_s: float, whole_years: int
) -> Calendar:
    """For steps that start at `dates`. A few days beyond `whole_years` join the first month."""
    month = np.asarray(12 * (dates.year - dates.year.min()) + dates.month - 1)
    month %= 12 * whole_years or month.max() + 1
    month_days = np.zeros(month.max() + 1)
    month_days[month] = dates.days_in_month
    if whole_years:
        month_days = np.bincount(month) * step_s / DAY_S
    second = np.asarray((dates - dates.normalize()).total_seconds())
    return Calendar(step_s, month, weekdays >= 5, second, month_days)
