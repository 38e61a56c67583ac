"""A site's grid: its keys, its prices, and when it is there."""

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from hybridopt.components.ledger import Line, Purchase
from hybridopt.components.supply.schedule import FILE_MEANS, Hours, Period, within_hours
from hybridopt.components.supply.tariff import DemandTariffKeys
from hybridopt.inputs.schema import Count, NonNegative, Number, Positive, Section, Source
from hybridopt.models.constants import HOUR_S, YEAR_S
from hybridopt.models.tariff import Calendar, Rates

# Stands for a connection of any size, since a kernel multiplies it by 0.
UNLIMITED_KW = 1e12


class GridKeys(Section):
    """The connection. A site has one if `max_kw`, a tariff or the grid's hours are given."""

    max_kw: NonNegative | None = Field(
        None, description="The most that can be bought; 0 for no grid. Default: no limit."
    )
    export_kw: NonNegative | None = Field(
        None, description="The most that can be sold; 0 for none. Default: `max_kw`."
    )
    tariff_file: Source | None = Field(None, description=FILE_MEANS)
    periods: list[Period] = Field([], description="Times of use. Other hours pay the flat price.")
    available_hours: list[Hours] | None = Field(
        None,
        min_length=1,
        description="The hours in which the grid is available each day, as in [[4, 9], [22, 3]]. "
        "Default: always.",
    )
    available_file: Source | None = Field(
        None,
        description="A log of when the grid is available. It replaces `available_hours` and the "
        "random outages.",
    )
    outages_per_year: NonNegative = Field(
        0.0, le=5000, description="Outages at random times, beside any `available_hours`."
    )
    outage_hours: Positive = Field(
        2.0, description="Their mean length. Lengths are drawn from an exponential distribution."
    )
    outage_seed: Count = Field(1, description="Another seed draws other outages.")

    @model_validator(mode="after")
    def _outages_fit(self) -> Self:
        if self.outages_per_year * self.outage_hours >= YEAR_S / HOUR_S:
            raise ValueError("outages_per_year times outage_hours fill the whole year. Lower one.")
        return self

    @property
    def exists(self) -> bool:
        if self.max_kw is not None:
            return self.max_kw > 0
        files = self.tariff_file is not None or self.available_file is not None
        return files or bool(self.periods or self.available_hours)

    def limits_kw(self) -> tuple[float, float]:
        """The most that can be bought, and sold."""
        most_kw = self.max_kw or UNLIMITED_KW
        return most_kw, most_kw if self.export_kw is None else self.export_kw

    def scheduled(self, calendar: Calendar) -> NDArray:
        """The share of each step that lies in `available_hours`."""
        if not self.available_hours:
            return np.ones(len(calendar.second))
        seconds, place = np.unique(calendar.second, return_inverse=True)
        hour = (seconds[:, None] + np.arange(30, calendar.step_s, 60)) / HOUR_S
        there = np.any([within_hours(hours, hour) for hours in self.available_hours], axis=0)
        return there.mean(axis=1)[place]

    def in_random_outage(self, steps: int, step_s: float) -> NDArray:
        """Of each step. The outages do not overlap, and their mean length is `outage_hours`."""
        down = np.zeros(steps, dtype=bool)
        count = math.ceil(self.outages_per_year * steps * step_s / YEAR_S - 0.5)
        if count:
            random = np.random.default_rng(self.outage_seed)
            lost = min(count * self.outage_hours * HOUR_S / step_s, steps)
            lengths = lost * random.dirichlet(np.ones(count))
            ends = np.sort(random.uniform(0, steps - lost, count)) + np.cumsum(lengths)
            for first, end in np.rint([ends - lengths, ends]).astype(int).T:
                down[first : max(end, first + 1)] = True
        return down


class GridPrices(DemandTariffKeys):
    """The part of `[costs]` that prices a site's grid."""

    electricity_per_kwh: NonNegative = Field(0.2, description="Default: assumed.")
    export_per_kwh: Number = Field(0.0, description="Earned for what is sold.")
    fixed_per_month: NonNegative = Field(0.0, description="The tariff's standing charge.")
    grid_connection: NonNegative = Field(0.0, description="Paid once, to be connected.")
    bill_factor: NonNegative = Field(
        1.0,
        description="A factor on the whole electricity bill, such as for a tax or for rising "
        "prices.",
    )

    def rates(self) -> Rates:
        return replace(
            super().rates(), sell=(self.export_per_kwh,), fixed_per_month=self.fixed_per_month
        )

    def grid_lines(self, term: str, connected: Any, bought_kwh: Any, bill: Any) -> list[Line]:
        return [
            Purchase(term, "Grid connection", connected, "lot", self.grid_connection),
            self.energy_line(bought_kwh, "grid")._replace(amount=bill * self.bill_factor),
        ]
