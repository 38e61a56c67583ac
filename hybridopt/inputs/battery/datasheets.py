"""A maker's table of cycles against depth of discharge, and the battery that it describes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybridopt.errors import InputError, warn
from hybridopt.inputs.once import read_once
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import refuse_first
from hybridopt.inputs.tables.shares import read_share
from hybridopt.inputs.tables.table import Column, read_table
from hybridopt.models.cells import Cell
from hybridopt.models.lead_acid import Datasheet, fit_curve, misfit

DEPTH = Column(
    "depth",
    units.FRACTION,
    "fraction",
    aliases=("dod", "depth of discharge", "discharge depth", "entladetiefe", "profondeur"),
)
CYCLES = Column(
    "cycles",
    units.COUNT,
    "count",
    aliases=(
        *("n", "nc", "cycle life", "cycles to failure", "number of cycles", "life cycles"),
        *("zyklen", "ciclos", "cicli", "nombre de cycles"),
    ),
    low=1,
    high=1e8,
)
_POOR_FIT = 0.1


@read_once()
def read_datasheet(source: Path | pd.DataFrame) -> Datasheet:
    """Three or more points, in any order; depths are fractions or percent."""
    table = read_table(source, expect=[DEPTH, CYCLES])
    depth, cycles = read_share(table, DEPTH), table.numbers(CYCLES)
    refuse_first(
        (depth <= 0) | (depth > 1),
        table.place,
        lambda n: (
            f"a depth of {100 * depth[n]:g} % is impossible. Give depths above 0 and up to 100 %."
        ),
    )
    if len(depth) < 3:
        raise InputError(
            f"{table.name}: a curve cannot be fitted to {len(depth)} point(s). Give three or more."
        )
    order = np.argsort(depth, kind="stable")
    depth, cycles = depth[order], cycles[order]
    for bad, fault in (
        (np.diff(depth) == 0, "this depth is given twice. Keep one row."),
        (np.diff(cycles) > 0, "more cycles than at a shallower depth. Check both rows."),
    ):
        refuse_first(bad, lambda n: table.place(order[n + 1]), fault)
    return Datasheet(tuple(depth.tolist()), tuple(cycles.tolist()))


def customised(
    battery: Cell, source: Path | pd.DataFrame | None, calendar_years: float | None
) -> Cell:
    """`battery` with the cycle life of the datasheet in `source`, and another calendar life."""
    if calendar_years is not None:
        battery = replace(
            battery, ageing=battery.ageing._replace(calendar_years=float(calendar_years))
        )
    if source is None:
        return battery
    name = source.name if isinstance(source, Path) else "a table"
    sheet = read_datasheet(source)
    law = fit_curve(sheet, battery.ageing.calendar_years)
    errors = np.abs(misfit(law, sheet))
    if errors.max() > _POOR_FIT:
        warn(
            f"{name}: the fitted curve misses the point at {sheet.depth[errors.argmax()]:.0%} "
            f"depth by {errors.max():.0%}. Check the table's values."
        )
    return replace(battery, name=f"fitted to {name}", ageing=law, datasheet=sheet)
