"""A table of ageing tests: a row for each check-up of each cell, under steady conditions."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.errors import InputError
from hybridopt.inputs.limits import refuse_above
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import refuse_first
from hybridopt.inputs.tables.shares import read_share
from hybridopt.inputs.tables.table import Column, Table, read_table
from hybridopt.models.ageing_fit import CheckUps
from hybridopt.models.ageing_measured import Steady

TEST = Column("test", aliases=("cell", "cell id", "test id"))
TEMPERATURE = Column("temperature", units.TEMPERATURE, "°C", ("temp",), -60, 100)
DEPTH = Column("depth", units.FRACTION, "fraction", ("dod", "depth of discharge"))
MEAN_SOC = Column("mean_soc", units.FRACTION, "fraction", ("soc", "state of charge"))
CHARGE_C = Column("charge_c", units.COUNT, "count", ("charge rate",), 0, 100)
DISCHARGE_C = Column("discharge_c", units.COUNT, "count", ("discharge rate",), 0, 100)
DAYS = Column("days", units.TIME, "d", ("day", "time"), 0, 1e5, bare_unit="d")
EFC = Column("efc", units.COUNT, "count", ("fec", "equivalent full cycles"), 0, 1e7)
CAPACITY = Column("capacity", units.FRACTION, "fraction", ("soh", "relative capacity"))
_CONDITIONS = [TEMPERATURE, DEPTH, MEAN_SOC, CHARGE_C, DISCHARGE_C, DAYS, EFC]

# A new cell may gain a little, and a steady test's stated rate need not be exact.
_MOST_CAPACITY = 1.15
_RATE_SLACK = 1.5
_LEAST_LOSS = 0.002
_MOST_TESTS = 500


@dataclass(frozen=True, eq=False)
class AgeingTests:
    """`names` and `last_rows` go by the number of the test."""

    name: str
    names: list[str]
    check_ups: CheckUps
    last_rows: NDArray

    def missed_share(self, loss: NDArray) -> float:
        """How far `loss` is from the last check-ups, as a share of the losses there."""
        measured = self.check_ups.loss[self.last_rows]
        return float(np.abs(loss[self.last_rows] - measured).sum() / np.abs(measured).sum())


def read_conditions(source: Path | pd.DataFrame) -> Steady:
    return _conditions(read_table(source, expect=_CONDITIONS))


def read_ageing_tests(source: Path | pd.DataFrame) -> AgeingTests:
    """Without a `test` column, the rows of equal conditions are one test."""
    table = read_table(source, expect=[TEST, *_CONDITIONS, CAPACITY])
    conditions, capacity = _conditions(table), _capacity(table)
    labels = _labels(table, conditions)
    test, names = pd.factorize(pd.Series(labels))
    refuse_above(_MOST_TESTS, len(names), "tests", table.name, "Give a cell's rows one `test`.")
    days, efc = conditions.days, conditions.efc
    order = np.lexsort((efc, days, test))
    same = np.diff(test[order]) == 0
    fewer = np.zeros(len(test), bool)
    fewer[order[1:]] = same & (np.diff(efc[order]) < 0)
    refuse_first(
        fewer, table.place, "efc is lower than on an earlier day. Give each cell its own `test`."
    )
    last_rows = order[np.append(~same, True)]
    unaged = np.isin(np.arange(len(test)), last_rows) & (days == 0)
    refuse_first(
        unaged, table.place, "this test has no check-up after day 0. Add one, or delete the test."
    )
    # A rate that the days do not leave room for shows a wrong unit of one or the other.
    with np.errstate(divide="ignore", invalid="ignore"):
        least_days = efc * (1 / conditions.charge_c + 1 / conditions.discharge_c) / 24
    refuse_first(
        np.isin(np.arange(len(test)), last_rows) & (least_days > _RATE_SLACK * days),
        table.place,
        "at these C-rates, so many equivalent full cycles take more days. Check all three: "
        "efc is the count of cycles times their depth.",
    )
    if 1 - capacity[last_rows].min() < _LEAST_LOSS:
        raise InputError(f"{table.name}: no test has lost capacity yet, so no law can be fitted.")
    return AgeingTests(table.name, list(names), CheckUps(test, conditions, 1 - capacity), last_rows)


def _conditions(table: Table) -> Steady:
    """A table of stored cells alone needs no column about cycling."""
    # Only its name says that a column with no unit is in days.
    in_days = "day" in table.headers[table.locate(DAYS).position].lower()
    days = table.numbers(DAYS if in_days else replace(DAYS, bare_unit=None))
    temperature_c = table.numbers(TEMPERATURE)
    mean_soc = read_share(table, MEAN_SOC)
    depth = charge_c = discharge_c = efc = np.zeros(len(table))
    if any(map(table.has, (DEPTH, EFC, CHARGE_C, DISCHARGE_C))):
        depth = read_share(table, DEPTH)
        for rate in (CHARGE_C, DISCHARGE_C):
            if units.CURRENT.find(unit := table.unit_of(rate)) or units.POWER.find(unit):
                raise InputError(
                    f"{table.name}: {rate.name} is in {unit}. Give a C-rate: the current over the "
                    "cell's capacity."
                )
        charge_c, discharge_c, efc = map(table.numbers, (CHARGE_C, DISCHARGE_C, EFC))
    for name, share in (("depth", depth), ("mean_soc", mean_soc)):
        refuse_first((share < 0) | (share > 1), table.place, f"{name} should be from 0 to 100 %.")
    refuse_first(
        (efc > 0) & (depth * charge_c * discharge_c == 0),
        table.place,
        "a cell with cycles needs a depth and both C-rates. For a stored cell, set efc to 0.",
    )
    refuse_first(
        np.abs(mean_soc - 0.5) + depth / 2 > 0.55,
        table.place,
        "cycles of this depth around this mean_soc would pass empty or full. Give their middle.",
    )
    return Steady(temperature_c, depth, mean_soc, charge_c, discharge_c, days, efc)


def _capacity(table: Table) -> NDArray:
    header = table.headers[table.locate(CAPACITY).position]
    cure = "Give it as a share of the new cell's, in fractions or with % in the header."
    if table.unit_of(CAPACITY):
        capacity = table.numbers(CAPACITY)
    else:  # 75 could be ampere-hours as well as percent
        capacity = table.numbers(Column("capacity", aliases=CAPACITY.aliases))
    wrong = (capacity <= 0) | (capacity > _MOST_CAPACITY)
    refuse_first(wrong, table.place, f"'{header}' is not a share of the first capacity. {cure}")
    if capacity.max() < 0.5:
        raise InputError(f"{table.name}: '{header}' looks like the loss, not what is left. {cure}")
    return capacity


def _labels(table: Table, conditions: Steady) -> list[str]:
    if table.has(TEST):
        labels = table.text(TEST)
        refuse_first(
            np.array(labels) == "", table.place, "the test has no name. Name it in every row."
        )
        spellings: dict[str, str] = {}  # "Oven" and "oven." are one test
        return [spellings.setdefault(units.plain(x).rstrip("."), x) for x in labels]
    return [
        f"{t:g} °C, {soc:.0%}" + f" ± {depth / 2:.0%}, {into:g}C in, {out:g}C out" * bool(depth)
        for t, depth, soc, into, out in zip(*conditions[:5], strict=True)
    ]
