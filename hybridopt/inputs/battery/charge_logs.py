"""A logged state of charge, at its own stamps: resampling would clip its peaks."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.columns import key_name
from hybridopt.inputs.tables.shares import OVERSHOOT, read_share
from hybridopt.inputs.tables.table import Column, read_table, what_was_read
from hybridopt.inputs.time.keys import GAP_STEPS, TimeKeys
from hybridopt.inputs.time.series import all_faults, read_times
from hybridopt.models.constants import DAY_S

SOC = Column(
    "soc",
    units.FRACTION,
    "fraction",
    aliases=(
        *("state of charge", "charge", "battery soc", "batt soc", "battery state of charge"),
        *("battery level", "ladezustand", "etat de charge", "estado de carga"),
    ),
)
TEMPERATURE = Column(
    "temperature",
    units.TEMPERATURE,
    "°C",
    ("temp", "battery temperature", "battery temp", "cell temperature", "cell temp", "temperatur"),
    low=-60,
    high=100,
)
# Loggers that write on a change fall silent while the battery rests, so a day is no gap yet.
_GAP_S = DAY_S


class ChargeLogKeys(TimeKeys):
    """How to read a log of the state of charge."""

    soc_column: str | None = Field(
        None, description="Header of the charge column. Default: found by its name."
    )
    soc_unit: Annotated[str, AfterValidator(units.FRACTION.symbol)] | None = Field(
        None, description='"fraction" or "%". Default: from the header, or else from the values.'
    )
    temperature_column: str | None = Field(
        None, description="Header of the cells' temperature. Default: found by its name."
    )
    temperature_unit: Annotated[str, AfterValidator(units.TEMPERATURE.symbol)] | None = Field(
        None, description='"C", "F" or "K". Default: from the header.'
    )


@dataclass(frozen=True, eq=False)
class ChargeLog:
    """`duration_s` runs from the first stamp to the last, less the gaps.

    `rows` numbers each sample as the user's editor does. `counted` is false for each gap.
    """

    name: str
    times_s: np.ndarray
    soc: np.ndarray
    step_s: float
    duration_s: float
    notes: dict[str, str]
    rows: np.ndarray
    counted: np.ndarray
    temperature_c: np.ndarray | None

    @property
    def durations_s(self) -> np.ndarray:
        """From each sample to the next, and 0 for a gap."""
        return np.diff(self.times_s) * self.counted

    @property
    def step_temperature_c(self) -> np.ndarray | None:
        """The mean from each sample to the next."""
        logged = self.temperature_c
        return None if logged is None else (logged[1:] + logged[:-1]) / 2


def read_charge_log(
    source: Path | pd.DataFrame,
    keys: ChargeLogKeys | None = None,
    section: str = "--",
    with_temperature: bool = False,
) -> ChargeLog:
    """Empty cells are skipped. A gap's cycles are unknown, so its time does not count either."""
    keys = keys or ChargeLogKeys()
    column = SOC.told(section, "soc", keys.soc_column, keys.soc_unit)
    time = keys.time(section)
    table = read_table(source, keys, section, expect=[time, column])
    with all_faults(table, keys, section):
        soc = read_share(table, column, blanks=True)
    if (wrong := np.abs(soc - 0.5) > 0.5 + OVERSHOOT + 1e-9).any():
        row = int(wrong.argmax())
        in_file = units.FRACTION.find(table.unit_of(replace(column, stated_unit=None)))
        fix = "correct it in the header" if in_file else f"set {column.unit_key}"
        raise InputError(
            f"{table.place(row)}: a charge of {100 * soc[row]:g} % is impossible. Empty the cell "
            f"if it marks a missing value, or if the unit is wrong, {fix}."
        )
    times_s, rows = read_times(table, keys, section)
    soc = soc[rows]
    known = ~np.isnan(soc)
    if known.sum() < 2:
        raise InputError(f"{table.name}: fewer than two rows have a charge. Give a longer log.")
    times_s, soc = times_s[known], soc[known]

    temperature_c = None
    heat = TEMPERATURE.told(section, "temperature", keys.temperature_column, keys.temperature_unit)
    if with_temperature and table.has(heat):
        logged = table.numbers(heat, blanks=True)[rows[known]]
        if not (read := ~np.isnan(logged)).any():
            raise InputError(f"{table.name}: the temperature column is empty. Delete it.")
        temperature_c = np.interp(times_s, times_s[read], logged[read])

    steps_s = np.diff(times_s)
    step_s = float(np.median(steps_s))
    longest_s = max(_GAP_S, GAP_STEPS * step_s) if keys.max_gap_s is None else keys.max_gap_s
    gaps = steps_s > max(longest_s, step_s)
    notes = what_was_read(table.name, table.read)
    if not known.all():
        notes["empty cells"] = f"{(~known).sum()} skipped"
    if table.repairs:
        notes["repairs"] = "; ".join(table.repairs)
    if gaps.any():
        first = table.place(int(rows[known][gaps.argmax()]))
        notes["gaps"] = f"{gaps.sum()}, of {steps_s[gaps].sum() / DAY_S:.3g} days in all, left out"
        warn(
            f"{first}: the log stops after this row. Gaps: {notes['gaps']}. If the battery was at "
            f"rest, set {key_name(section, 'max_gap_s')} to {np.ceil(steps_s.max()):.0f} to count "
            "that time."
        )
    duration_s = float(steps_s[~gaps].sum())
    numbered = table.rows[rows[known]]
    return ChargeLog(
        table.name, times_s, soc, step_s, duration_s, notes, numbered, ~gaps, temperature_c
    )
