"""A grid's prices, and when it is there. Each is a time series, or a typical day or week."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs.once import read_once
from hybridopt.inputs.site import site_time
from hybridopt.inputs.site.site_time import Series, SiteSeriesKeys
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import all_at_once, warn_of_unused
from hybridopt.inputs.tables.table import Column, Table, read_table, what_was_read
from hybridopt.inputs.time.series import Timeline, read_timeline, read_times
from hybridopt.models.constants import DAY_S

_BUY = (
    *("buy", "buy price", "import", "import price", "tariff", "rate", "energy price"),
    *("electricity price", "spot price", "day-ahead price", "preis", "prix", "precio"),
)
_SELL = ("sell", "sell price", "export", "feed-in", "feed-in price", "feed-in tariff")
_AVAILABLE = ("availability", "grid", "grid available", "grid on", "grid up", "mains", "on", "up")
_OUTAGE = Column("outage", aliases=("grid down", "blackout", "power cut"))
# The step of a log that has a row only where something changes.
_CHANGES_STEP_S = 60.0


class PriceKeys(SiteSeriesKeys):
    """How to read a `tariff_file` that is a table."""

    price_column: str | None = Field(
        None, description="Header of the price of buying. Default: found by its name."
    )
    export_column: str | None = Field(
        None, description="Header of the price of selling. Default: found by its name, or none."
    )
    price_unit: str | None = Field(
        None,
        description='Unit of both prices: "per kWh", "per MWh" or "ct/kWh". Default: from the '
        "header.",
    )


class AvailabilityKeys(SiteSeriesKeys):
    """How to read `grid.available_file`."""

    available_column: str | None = Field(
        None,
        description="Header of the column that is 1 or yes while the grid is there. Default: "
        "found by its name; a column `outage` means the reverse.",
    )


@read_once()
def read_prices(source: Path | pd.DataFrame, keys: PriceKeys, section: str, money: str) -> Series:
    """`buy`, and `sell` if the table has it, per kWh. A unit may name the currency `money`."""
    own = {f"{money}/kWh": 1000, f"{money}/MWh": 1}
    price = units.Quantity(units.PRICE.name, {**units.PRICE.units} | (own if money else {}))
    buy = Column("price", price, "per kWh", _BUY)
    buy = buy.told(section, "price", keys.price_column, keys.price_unit)
    sell = Column("export price", price, "per kWh", _SELL)
    sell = sell.told(section, "export", keys.export_column, keys.price_unit)
    sell = replace(sell, unit_key=buy.unit_key)
    table = read_table(source, keys, section, expect=[keys.time(section), buy, sell])
    with all_at_once(partial(_timeline, table, keys, section)):
        table.check_unit(buy)
    _check_is_price(table, buy, money)
    timeline = _timeline(table, keys, section)
    columns = {"buy": buy} | ({"sell": sell} if table.has(sell) else {})
    if len(table.headers) > len(columns) + table.has(keys.time(section)) and "sell" not in columns:
        warn_of_unused(table, (keys.time(section), buy, sell))
    return _series(timeline, keys, section, {n: timeline.means(c) for n, c in columns.items()})


@read_once()
def read_availability(source: Path | pd.DataFrame, keys: AvailabilityKeys, section: str) -> Series:
    """`available`, as 1 or 0. A row holds until the next."""
    column = Column("available", aliases=_AVAILABLE)
    column = column.told(section, "available", keys.available_column)
    table = read_table(source, keys, section, expect=[keys.time(section), column, _OUTAGE])
    reverse = keys.available_column is None and table.has(_OUTAGE) and not table.has(column)
    try:
        table.locate(_OUTAGE if reverse else column)
    except InputError as error:
        raise InputError(f"{error} If it is 1 while the grid is down, name it 'outage'.") from None
    if not keys.step_s and table.has(keys.time(section)):
        intervals_s = np.diff(read_times(table, keys, section)[0])
        if len(intervals_s) and np.ptp(intervals_s) > 1:
            keys = keys.model_copy(update={"step_s": _CHANGES_STEP_S})
    timeline = _timeline(table, keys, section)
    available = timeline.flags(_OUTAGE if reverse else column) != reverse
    return _series(timeline, keys, section, {"available": available.astype(float)})


def _check_is_price(table: Table, column: Column, money: str) -> None:
    header, unit = table.headers[table.locate(column).position], table.unit_of(column)
    is_price = column.stated_unit or re.search(r"(?i)pr[ie]|tarif|rate|/|per", header)
    if units.ENERGY.find(unit) and not is_price:
        raise InputError(
            f"{table.name}: '{header}' is an energy, not a price. Set {column.column_key} to the "
            f"price's header; or if this is the price, set {column.unit_key}."
        )
    theirs = re.match(r"[A-Z]{3}(?=/)", unit.replace("€", "EUR").replace("£", "GBP"))
    if theirs and re.fullmatch(r"[A-Z]{3}", money) and theirs[0] != money:
        warn(
            f"{table.name}: the prices are in {theirs[0]}, and were taken as so many {money}. "
            "Convert them, or correct costs.currency."
        )


def _timeline(table: Table, keys: SiteSeriesKeys, section: str) -> Timeline:
    row_step_s = site_time.row_step_s(table, keys.time(section), keys, section)
    return read_timeline(table, keys, section, row_step_s=row_step_s, daily=True)


def _series(
    timeline: Timeline, keys: SiteSeriesKeys, section: str, values: dict[str, np.ndarray]
) -> Series:
    table, step_s = timeline.table, timeline.step_s
    days, duration = site_time.whole_days(timeline, "it")
    notes = what_was_read(table.name, table.read)
    start, notes["stamps"] = site_time.start_of(timeline, keys, section)
    notes["duration"] = duration
    if timeline.repairs:
        notes["repairs"] = "; ".join(timeline.repairs)
    count = round(days * DAY_S / step_s)
    whole = {name: series[:count] for name, series in values.items()}
    dated = timeline.start is not None
    return Series(table.name, start, dated, days * DAY_S / count, whole, table.stand_in, notes)
