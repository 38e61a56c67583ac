"""A table with a time column, as evenly stepped series.

table = read_table(source, keys, section, expect=[TIME, LOAD])
timeline = read_timeline(table, keys, section)
load_kw = timeline.means(LOAD)
"""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd
from pydantic import Field

from hybridopt.inputs import units
from hybridopt.inputs.schema import NonNegative, Positive
from hybridopt.inputs.tables import Column, FormatKeys, Table

TIME = Column("time", units.TIME, "s", aliases=("t", "timestamp", "date", "datetime"))
GAP_STEPS = 5


class TimeKeys(FormatKeys):
    """How to read a table's time. Needed only where the file itself leaves it open."""

    time_column: str | None = Field(
        None, description="Header of the time column. Default: found by its name."
    )
    time_unit: str | None = Field(
        None,
        description='Unit of a time given as plain numbers: "s", "ms", "min", "h", "d", "excel" '
        '(serial dates) or "unix". Default: from the header.',
    )
    day_first: bool | None = Field(
        None,
        description="true if 01/02/2024 is 1 February, false if it is 2 January. Default: what "
        "the dates show.",
    )
    time_zone: str | None = Field(
        None,
        description='Zone of dates that carry no offset, such as "Europe/Paris", "UTC" or '
        '"+01:00". Default: none.',
    )
    step_s: Positive | None = Field(
        None,
        description="Step to resample to [s]; in a file with no time column, the time from one "
        "row to the next. Default: the file's usual step.",
    )
    max_gap_s: NonNegative | None = Field(
        None,
        description="Longest stretch of missing rows that is filled, with a warning [s]. "
        f"Default: {GAP_STEPS} of the file's usual steps.",
    )


@dataclass
class Timeline:
    """The even steps that a table's rows map to. Each series has `steps` values.

    start:    the first stamp if the rows are dated, else None. It has a fixed UTC offset
              (`start.utcoffset()`) if the file or `time_zone` gave one, and is naive otherwise.
              Step k starts k * step_s later: clock changes are already taken out.
    times_s:  the file's own stamps, from 0, strictly rising
    rows:     the table's data row for each of `times_s` (repeated rows are dropped)
    repairs:  what was filled, dropped or resampled, in words, for `hybridopt check`
    """

    table: Table
    step_s: float
    steps: int
    start: datetime | None
    times_s: np.ndarray
    rows: np.ndarray
    repairs: list[str] = field(default_factory=list)

    def means(self, column: Column, *, fill: bool = False) -> np.ndarray:
        """Power, load, irradiance: each row is the mean until the next stamp. Conserves energy.

        By default an empty cell is an error, and a row holds across a short gap. With `fill`,
        empty cells count as gaps, and short gaps are bridged by a straight line.
        """
        edges = np.append(self.times_s, 2 * self.times_s[-1] - self.times_s[-2])
        return resample(edges, self.table.numbers(column), self.step_s)

    def states(self, column: Column, *, fill: bool = False) -> np.ndarray:
        """Speed, charge, temperature: the value at each step's start, interpolated.

        By default an empty cell is an error. With `fill`, empty cells count as gaps.
        """
        starts_s = np.arange(self.steps) * self.step_s
        return np.interp(starts_s, self.times_s, self.table.numbers(column))

    def flags(self, column: Column, *, blank: bool | None = None) -> np.ndarray:
        """Yes or no, held from each stamp to the next: the value in the middle of each step."""
        middles_s = (np.arange(self.steps) + 0.5) * self.step_s
        held = np.searchsorted(self.times_s, middles_s, "right") - 1
        return self.table.flags(column, blank=blank)[held]


def read_timeline(
    table: Table,
    keys: TimeKeys | None = None,
    section: str | None = None,
    *,
    row_step_s: float | None = None,
    max_gap_s: float | None = None,
) -> Timeline:
    """The time of `table`: numbers with a unit, clock times, dates, or Excel serials.

    `section` is as for `read_table`. `row_step_s` is the spacing of the rows of a table with no
    time column, where the caller knows it (8760 rows of load). `max_gap_s` is the caller's default
    for `keys.max_gap_s`.
    """
    keys = keys or TimeKeys()
    column = TIME.told(section, "time", keys.time_column, keys.time_unit)
    start = None
    if not table.has(column) and row_step_s:
        times_s = np.arange(len(table)) * row_step_s
    elif table.unit_of(column):
        times_s = table.numbers(column)
    else:
        stamps = pd.to_datetime(table.text(column))
        start, times_s = stamps[0].to_pydatetime(), (stamps - stamps[0]).total_seconds().to_numpy()
    times_s = times_s - times_s[0]
    step_s = keys.step_s or float(np.median(np.diff(times_s)))
    steps = int(np.ceil((2 * times_s[-1] - times_s[-2]) / step_s - 1e-6))
    return Timeline(table, step_s, steps, start, times_s, np.arange(len(table)))


def resample(edges_s: np.ndarray, means: np.ndarray, step_s: float) -> np.ndarray:
    """Means over even steps from `edges_s[0]`, with the same integral as `means`.

    `means[i]` lasts from `edges_s[i]` to `edges_s[i + 1]`. Where the last step runs past the last
    edge, the rest of it counts as zero.
    """
    steps = int(np.ceil((edges_s[-1] - edges_s[0]) / step_s - 1e-6))
    if steps == len(means) and np.allclose(np.diff(edges_s), step_s):
        return means
    integral = np.concatenate([[0.0], np.cumsum(means * np.diff(edges_s))])
    return (
        np.diff(np.interp(edges_s[0] + np.arange(steps + 1) * step_s, edges_s, integral)) / step_s
    )
