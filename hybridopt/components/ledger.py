"""The ledger: what a design buys, and what it pays every year.

Purchases fall at the start, and yearly payments at each year's end. A part that wears out is bought
again at that moment. Every amount is a number, or an array with one for each design. The life-cycle
cost, the bill and the cash flow are three views of the same lines.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from hybridopt.inputs.schema import Count, NonNegative, Positive, Section
from hybridopt.models.economics import Discounting

ITEMS = "items"  # the cost term of the user's own lines


class Item(Section):
    """A line of the user's own, such as civil works or approval."""

    price: NonNegative = Field(0.0, description="Paid at the start.")
    life_years: Positive | None = Field(
        None, description="The time until it is bought again. Default: it lasts the project."
    )
    upkeep_per_year: NonNegative = Field(0.0, description="Paid every year.")
    baseline: bool = Field(
        False, description="Whether designs without storage, and so the baseline, pay it too."
    )


class CostKeys(Section):
    """The start of every system's `[costs]`. Each component adds its prices."""

    currency: str = Field("EUR", description="A label for money; nothing is converted.")
    years: Count = Field(
        30, ge=1, le=200, description="Service life of the project. Default: Olmos et al."
    )
    discount_rate: NonNegative = Field(
        0.025,
        lt=1,
        description="The yearly discount rate net of inflation, as a fraction. Default: Olmos et "
        "al.",
    )
    salvage: bool = Field(
        True, description="Whether the life left in parts at the project's end is credited."
    )
    items: dict[str, Item] = Field(
        {}, description="Further costs of your own, by name. Every design with storage pays them."
    )

    def discounting(self) -> Discounting:
        return Discounting(self.years, self.discount_rate)

    def assumption(self) -> str:
        left = "is credited" if self.salvage else "earns nothing"
        return (
            f"Costs run for {self.years} years, discounted at {100 * self.discount_rate:g} %. Worn "
            f"parts are replaced, and the life left in them at the end {left}."
        )


class Purchase(NamedTuple):
    """`quantity` units at `price` each, counted in the cost term `term`.

    With a life, the share `renewed` of the cost is paid again whenever that life ends.
    `each_kw` is the rating of one unit, where the bill should name it.
    """

    term: str
    item: str
    quantity: Any
    unit: str
    price: Any
    life_years: Any = None
    renewed: float = 1.0
    each_kw: Any = None
    is_storage: bool = False
    is_owned: bool = False  # it is there already, so only its renewals are paid for

    @property
    def cost(self) -> Any:
        return self.quantity * self.price * (not self.is_owned)

    @property
    def renewal(self) -> Any:
        return self.renewed * (self.quantity * self.price)


class Yearly(NamedTuple):
    """An amount that is paid every year, counted in the cost term `term`, and the CO₂ it buys."""

    term: str
    amount: Any
    co2_t: Any = 0.0


Line = Purchase | Yearly


class Ledger:
    """The lines of a batch of designs. Salvage is negative, and counted in `salvage_term`."""

    def __init__(
        self, keys: CostKeys, lines: Iterable[Line], salvage_term: str = "salvage"
    ) -> None:
        self.keys, self.salvage_term = keys, salvage_term
        lines = list(lines)
        lines += _own_lines(keys, lines)
        self.purchases = [line for line in lines if isinstance(line, Purchase)]
        self.yearly = [line for line in lines if isinstance(line, Yearly)]
        self._wearing = [part for part in self.purchases if part.life_years is not None]

    @property
    def investment(self) -> Any:
        return sum(part.cost for part in self.purchases)

    @property
    def wear_per_year(self) -> Any:
        """What a year uses up of the parts that wear out."""
        return sum(np.nan_to_num(p.renewal / p.life_years) for p in self._wearing)

    def present_values(self, terms: Iterable[str]) -> dict[str, Any]:
        """`life_cycle_cost`, `investment_cost`, `co2_t_per_year`, and `cost_NAME` for the user's
        items and each of `terms`, which must cover every other line.
        """
        money, investment = self.keys.discounting(), self.investment
        values = dict.fromkeys([*terms, ITEMS], 0.0 * investment)

        def add(term: str, amount: Any) -> None:
            values[term] = values[term] + amount

        for part in self.purchases:
            add(part.term, part.cost)
        for part in self._wearing:
            renewal = part.renewal
            add("replacements", renewal * money.replacement_factor(part.life_years))
            if self.keys.salvage:
                add(self.salvage_term, -renewal * money.salvage_factor(part.life_years))
        for line in self.yearly:
            add(line.term, line.amount * money.annuity())
        return {
            "life_cycle_cost": sum(values.values()),
            "investment_cost": investment,
            "co2_t_per_year": sum((line.co2_t for line in self.yearly), 0.0 * investment),
            **{f"cost_{term}": value for term, value in values.items()},
        }

    def bill(self) -> pd.DataFrame:
        """What the one design of this ledger buys at the start. A part that lasts has no life."""
        rows = []
        for part in self.purchases:
            quantity, price = _one(part.quantity), _one(part.price) * (not part.is_owned)
            life_years = np.nan if part.life_years is None else _one(part.life_years)
            is_sized = part.is_storage or part.each_kw is not None or part.unit in ("kWp", "sites")
            if quantity and (price or is_sized):
                rating = "" if part.each_kw is None else f" ({_rating(_one(part.each_kw))} kW)"
                lasts = life_years if np.isfinite(life_years) else np.nan
                rows.append(
                    (part.item + rating, quantity, part.unit, price, quantity * price, lasts)
                )
        columns = ["item", "quantity", "unit", "price", "cost", "life_years"]
        bill = pd.DataFrame(rows, columns=columns)
        bill.attrs["has_storage"] = bool(_one(_stored(self.purchases)))
        return bill

    def cash_flow(self, terms: Iterable[str]) -> pd.DataFrame:
        """What the one design of this ledger pays in each year. Year 0 is the start.

        A replacement is listed in the year in which it falls, and discounted from its own day.
        """
        money = self.keys.discounting()
        year = np.arange(self.keys.years + 1)
        paid = {term: np.zeros(len(year)) for term in [*terms, *[ITEMS] * bool(self.keys.items)]}
        early = np.zeros(len(year))  # what falling before the year's end adds to a present value
        factor = (1 + money.rate) ** -year.astype(float)
        for part in self.purchases:
            paid[part.term][0] += _one(part.cost)
        for part in self._wearing:
            renewal, life_years = _one(part.renewal), _one(part.life_years)
            count, present = money.replacements_by_year(life_years)
            paid["replacements"] += renewal * count
            early += renewal * (present - count * factor)
            if self.keys.salvage:
                left = _one(money.salvage_factor(life_years)) / factor[-1]
                paid[self.salvage_term][-1] -= renewal * left
        for line in self.yearly:
            paid[line.term][1:] += _one(line.amount)
        total = np.sum(list(paid.values()), axis=0)
        return pd.DataFrame(
            {"year": year, **paid, "total": total, "discounted": total * factor + early}
        )


def mean_books(
    books: list[dict[str, pd.DataFrame]], weights: Iterable[float]
) -> dict[str, pd.DataFrame]:
    """The weighted mean of several bills and cash flows. A life is that at the mean wear."""
    pairs = [(own, weight) for own, weight in zip(books, weights, strict=True) if weight]
    flows = pd.concat(own["cash_flow"].set_index("year") * weight for own, weight in pairs)
    lines = pd.concat(
        own["bill"].assign(
            quantity=own["bill"]["quantity"] * weight,
            cost=own["bill"]["cost"] * weight,
            life_years=weight / own["bill"]["life_years"],
        )
        for own, weight in pairs
    )
    bill = lines.groupby(["item", "unit"], sort=False).sum(min_count=1).reset_index()
    bill = bill.assign(price=bill["cost"] / bill["quantity"], life_years=1 / bill["life_years"])
    bill.attrs = books[0]["bill"].attrs
    return {"bill": bill[lines.columns], "cash_flow": flows.groupby("year").sum().reset_index()}


def _own_lines(keys: CostKeys, others: list[Line]) -> list[Line]:
    """The lines of `[costs.items]`. A design pays them if it has storage, or if all must.

    Going by the storage keeps a searched design with none at the same cost as the baseline.
    """
    if not keys.items:
        return []
    stored = _stored(others)
    lines: list[Line] = []
    for name, item in keys.items.items():
        count = 1.0 * ((stored > 0) | item.baseline)
        lines.append(Purchase(ITEMS, name, count, "lot", item.price, item.life_years))
        lines.append(Yearly(ITEMS, count * item.upkeep_per_year))
    return lines


def _stored(lines: Iterable[Line]) -> Any:
    return sum(line.quantity for line in lines if isinstance(line, Purchase) and line.is_storage)


def _rating(kw: float) -> str:
    return f"{kw:,.0f}" if kw >= 100 else f"{kw:.3g}"


def _one(amount: Any) -> float:
    return float(np.asarray(amount).item())
