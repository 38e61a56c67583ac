"""A tariff for a railway's supply, whose duty is one day that repeats through the year."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from hybridopt.components.ledger import Yearly
from hybridopt.components.supply.schedule import (
    FILE_MEANS,
    Period,
    calendar_of,
    read_tariff_file,
    schedule_of,
)
from hybridopt.components.supply.tariff import TariffKeys
from hybridopt.errors import warn
from hybridopt.inputs.schema import Number, Source
from hybridopt.inputs.site.grid_series import PriceKeys
from hybridopt.inputs.site.site_time import COMMON_YEAR, into_year_s, repeated_means
from hybridopt.models.constants import HOUR_S
from hybridopt.models.tariff import PEAK, Tariff

_HOURS = 8760


class ServiceTariffKeys(PriceKeys):
    """Prices that change with the time, in place of the flat ones in `[costs]`."""

    file: Source | None = Field(None, description=FILE_MEANS)
    periods: list[Period] = Field([], description="Times of use. Other hours pay the flat price.")

    @property
    def is_flat(self) -> bool:
        return self.file is None and not self.periods


class TrainTariffKeys(ServiceTariffKeys):
    first_hour: Number = Field(
        6.0, ge=0, lt=24, description="The hour at which the day's service starts."
    )

    def use(self, hours_per_day: float) -> NDArray:
        """The share of each hour of the day that is in service."""
        minute_h = (np.arange(24 * 60) + 0.5) / 60
        serves = (minute_h - self.first_hour) % 24 <= max(hours_per_day, 1 / 60)
        return serves.reshape(24, 60).mean(axis=1)


class ServiceTariff:
    """Prices a railway's electricity, whose energy and peak are spread over each day like `use`.

    `use` has a weight for each hour. Without `has_meter`, the supply is shared with others, and
    only its energy is paid for.
    """

    def __init__(
        self, keys: ServiceTariffKeys, costs: Any, use: NDArray, *, has_meter: bool
    ) -> None:
        self.keys, self.is_flat = keys, keys.is_flat
        self.idle_keys = {"tariff": "it has no file and no periods"} if self.is_flat else {}
        self.assumptions: list[str] = []
        if self.is_flat:
            return
        self._file = read_tariff_file(keys.file, costs.currency, keys, "tariff")
        self._use, self._tariffs = np.resize(use / use.max(), _HOURS), dict[Any, Any]()
        dates = pd.date_range(str(COMMON_YEAR), periods=_HOURS, freq="h")
        self._calendar = calendar_of(dates, np.asarray(dates.day_of_week), HOUR_S, 1)
        schedule = schedule_of(self._file, keys.periods, costs.rates())
        unused = [name for name in schedule.replaced if hasattr(costs, name)]
        self.idle_keys = {f"costs.{name}": "the tariff has its own" for name in unused}
        tariff, _ = self._priced(costs)
        self.assumptions = [
            *self._file.caveats,
            f"Electricity is bought in the hours of service, at {self.mean_per_kwh(costs):.4g} "
            f"{costs.currency}/kWh on average before any higher tier. Every design spreads its "
            "energy over those hours alike: none buys in cheap hours for the dear ones.",
        ]
        if not has_meter and (tariff.charges_demand.any() or tariff.rates.fixed_per_month):
            left_out = (
                "The tariff's demand and fixed charges are left out, since a train shares its "
                "meter with others. Add its share to [costs.items]."
            )
            self.assumptions.append(left_out)
            warn(left_out)

    def _priced(self, costs: TariffKeys) -> tuple[Tariff, NDArray]:
        """The tariff with these flat prices, and its readings for a peak of 1 kW."""
        flat = costs.rates()
        if (key := (flat.energy, flat.monthly_demand)) not in self._tariffs:
            schedule, buy = schedule_of(self._file, self.keys.periods, flat), None
            if table := schedule.prices:
                low, from_s = min(table.values["buy"].min(), 0.0), -into_year_s(table.start)
                above = table.values["buy"] - low
                buy = low + repeated_means(above, table.step_s, from_s, HOUR_S, _HOURS)
            tariff = Tariff(schedule.rates, self._calendar, buy)
            self._tariffs = {key: (tariff, tariff.readings(self._use))}
        found: tuple[Tariff, NDArray] = self._tariffs[key]
        return found

    def mean_per_kwh(self, costs: TariffKeys) -> float:
        if self.is_flat:
            return costs.electricity_per_kwh
        return float(np.average(self._priced(costs)[0].buy, weights=self._use))

    def lines(self, costs: Any, kwh_per_year: Any, term: str, peak_kw: Any = None) -> list[Yearly]:
        """A year's bill: the energy in the cost term `term`, and with a `peak_kw` also "demand"."""
        energy = costs.energy_line(kwh_per_year, term)
        if self.is_flat:
            return [energy] if peak_kw is None else [energy, costs.demand_line(peak_kw, "demand")]
        tariff, unit = self._priced(costs)
        readings = unit * (np.atleast_1d(kwh_per_year) / self._use.sum())
        if peak_kw is not None:
            readings[:, PEAK] = unit[:, PEAK] * peak_kw
        bill = {n: x.reshape(np.shape(kwh_per_year)) for n, x in tariff.yearly(readings).items()}
        rest = Yearly("demand", bill["period_demand"] + bill["monthly_demand"] + bill["fixed"])
        return [energy._replace(amount=bill["energy"]), *[rest] * (peak_kw is not None)]
