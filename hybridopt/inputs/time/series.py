"""A table with a time column, as evenly stepped series.

For example, where `expect` names every column that will be read:

    table = read_table(source, keys, section, expect=[TIME, LOAD])
    timeline = read_timeline(table, keys, section)
    load_kw = timeline.means(LOAD)
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import numpy as np

from hybridopt.errors import InputError, warn
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import all_at_once
from hybridopt.inputs.tables.columns import cure, key_name
from hybridopt.inputs.tables.dates import DAY, SECOND
from hybridopt.inputs.tables.table import Column, Table
from hybridopt.inputs.time.keys import GAP_S, GAP_STEPS, TimeKeys
from hybridopt.inputs.time.stamps import Stamps, read_stamps
from hybridopt.inputs.time.steps import (
    SLACK,
    count_steps,
    gaps_in,
    is_even,
    natural_step_s,
    resample,
    span_text,
)
from hybridopt.models.constants import DAY_S


@dataclass
class Timeline:
    """The even steps that a table's rows map to. Each series has `steps` values.

    start:    the first stamp if the rows are dated, else None. It has a fixed UTC offset
              (`start.utcoffset()`) if the file or `time_zone` gave one, and is naive otherwise.
              Step k starts k * step_s later: clock changes are already taken out.
    times_s:  the file's own stamps, from 0, strictly rising
    rows:     the table's data row for each of `times_s` (repeated rows are dropped)
    marks:    "start", "middle" or "end", if the stamps or their header say what they mark
    zone_h:   the standard time of the stamps' zone, unless that is unknown or merely UTC
    ahead_s:  how far a naive `start` is ahead of standard time: an hour, if it is in summer
    gaps:     the indices of the `times_s` that missing rows follow
    repairs:  what was filled, dropped or resampled, in words, for `hybridopt check`
    """

    table: Table
    step_s: float
    steps: int
    start: datetime | None
    times_s: np.ndarray
    rows: np.ndarray
    repairs: list[str] = field(default_factory=list)
    marks: str | None = None
    zone_h: float | None = None
    ahead_s: float = 0.0
    gaps: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    _end_s: float = 0.0
    _max_gap_s: float = 0.0
    _gap_key: str | None = None

    def samples(self, column: Column) -> np.ndarray:
        """The values at `times_s`, not resampled. An empty cell is an error."""
        return self._kept(self.table.numbers(column))

    def means(self, column: Column) -> np.ndarray:
        """Power or load: each row is the mean until the next stamp, even across a short gap.

        Conserves energy.
        """
        return self.means_of(self.samples(column))

    def means_of(self, values: np.ndarray) -> np.ndarray:
        """As `means`, for a value at each of `times_s`."""
        return resample(np.append(self.times_s, self._end_s), values, self.step_s)

    def filled(self, column: Column, *, line: bool = False) -> np.ndarray:
        """As `samples`, but cells with no reading are gaps: the row before holds, or a `line`."""
        values = self._kept(self.table.numbers(column, blanks=True))
        missing = np.isnan(values)
        if not missing.any() or missing.all():
            return self.samples(column)
        starts, ends = (
            np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
        )
        edges_s = np.append(self.times_s, self._end_s)
        self._report_gaps(
            edges_s[ends] - edges_s[starts], starts, "starts with the lack of a reading in"
        )
        known = np.flatnonzero(~missing)
        if line:
            return np.interp(self.times_s, self.times_s[known], values[known])
        return values[known[np.maximum(np.cumsum(~missing) - 1, 0)]]

    def _report_gaps(self, spans_s: np.ndarray, indices: np.ndarray, where: str) -> None:
        """Warn of gaps, or refuse them by the longest, so that one cure serves for all."""
        too_long = spans_s > self._max_gap_s * (1 + SLACK)
        if too_long.any():
            n = int(spans_s.argmax())
            among = f" (the longest of {too_long.sum()})" * int(too_long.sum() > 1)
            fix = cure(
                self._gap_key, f"{np.ceil(spans_s[n]):.0f} to fill it", "add the missing data"
            )
            gap, most = span_text(spans_s[n]), span_text(self._max_gap_s)
            raise InputError(
                f"{self.table.place(self.rows[indices[n]])}: a gap of {gap}{among} {where} this "
                f"row, and at most {most} is filled. {fix}"
            )
        self.repairs.append(
            f"{len(spans_s)} short gap(s) filled, {span_text(spans_s.sum())} in all"
        )
        warn(
            f"{self.table.place(self.rows[indices[0]])}: {self.repairs[-1]}; "
            f"the first {where} this row."
        )

    def brief_peak(self, values: np.ndarray) -> float:
        """The highest of the rows' `values` that last clearly less than a step; 0 if none does."""
        brief = np.diff(self.times_s, append=self._end_s) < 0.7 * self.step_s
        return float(values[brief].max(initial=0.0))

    def flags(self, column: Column, *, blank: bool | None = None) -> np.ndarray:
        """Yes or no, held from each stamp to the next: the value in the middle of each step."""
        values = self._kept(self.table.flags(column, blank=blank))
        if self._is_unchanged():
            return values
        middles_s = (np.arange(self.steps) + 0.5) * self.step_s
        return values[np.searchsorted(self.times_s, middles_s, "right") - 1]

    def _is_unchanged(self) -> bool:
        return self.steps == len(self.times_s) and is_even(self.times_s, self.step_s)

    def _kept(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.rows) == len(values) and not self.rows[0] else values[self.rows]


def read_timeline(
    table: Table,
    keys: TimeKeys | None = None,
    section: str | None = None,
    *,
    row_step_s: float | None = None,
    max_gap_s: float | None = None,
    daily: bool = False,
) -> Timeline:
    """The time of `table`: numbers with a unit, clock times, dates, or Excel serials.

    `section` is as for `read_table`. `row_step_s` is the spacing of the rows of a table with no
    time column, where the caller knows it (8760 rows of load). `max_gap_s` is the caller's default
    for `keys.max_gap_s`. In a `daily` table, a few undated rows are the blocks of a typical day.
    """
    keys = keys or TimeKeys()
    stamps = read_stamps(table, keys, section)
    if stamps is None:
        return _from_row_order(table, keys, section, row_step_s)
    rows, elapsed = _in_order(table, stamps)
    if len(rows) < 2:
        raise InputError(f"{table.name}: one time stamp makes no series. Give two rows or more.")
    intervals = np.diff(elapsed)
    usual = int(np.quantile(intervals, 0.5, method="lower"))
    # The last row lasts as long as the rows before it, or else for the usual step.
    last = intervals[-1] if len(intervals) > 1 and intervals[-1] == intervals[-2] else usual
    end_s = (int(elapsed[-1]) + int(last)) / SECOND
    step_s = keys.step_s or natural_step_s(intervals, usual)
    if blocks := daily and _are_blocks(stamps, intervals):
        end_s, stamps.marks = DAY_S, "start"
        step_s = keys.step_s or int(np.gcd.reduce([*intervals, DAY])) / SECOND
        stamps.repairs.append("each row holds until the next, and the last until the first")
    repairs = [*table.repairs, *stamps.repairs]
    timeline = Timeline(table, step_s, 0, stamps.start, elapsed / SECOND, rows, repairs)
    timeline.marks, timeline.zone_h, timeline.ahead_s = stamps.marks, stamps.zone_h, stamps.ahead_s
    timeline._end_s = end_s
    _allow_gaps(timeline, usual / SECOND, keys, section, max_gap_s)
    timeline.gaps = gaps = np.empty(0, int) if blocks else gaps_in(intervals, usual)
    missing_s = (intervals[gaps] - usual) / SECOND
    # A logger that writes only on a change leaves no gap by being silent.
    has_gaps = (missing_s > (timeline._max_gap_s if table.provider.on_change else 0)).any()
    if has_gaps:
        timeline._report_gaps(missing_s, gaps + 1, "lies before")
    timeline.steps = count_steps(end_s, step_s, table.name, key_name(section, "step_s"))
    if not timeline._is_unchanged() and (step_s != usual / SECOND or not has_gaps):
        shortest, longest = span_text(intervals.min() / SECOND), span_text(intervals.max() / SECOND)
        steps = shortest if shortest == longest else f"{shortest} to {longest}"
        timeline.repairs.append(f"steps of {steps} resampled to {span_text(step_s)}")
    return timeline


def read_times(table: Table, keys: TimeKeys, section: str | None) -> tuple[np.ndarray, np.ndarray]:
    """A Timeline's `times_s` and `rows`, for a reader that neither resamples nor fills gaps."""
    stamps = read_stamps(table, keys, section)
    if stamps is None:
        timeline = _from_row_order(table, keys, section, None)
        return timeline.times_s, timeline.rows
    rows, elapsed = _in_order(table, stamps)
    return elapsed / SECOND, rows


def all_faults(
    table: Table, keys: TimeKeys, section: str | None, *columns: Column
) -> AbstractContextManager[None]:
    """Around the reading of a series: one error names the faults of its time and its `columns`."""
    checks = [partial(check, c) for c in columns for check in (table.check_unit, table.numbers)]
    return all_at_once(*checks, partial(read_times, table, keys, section))


def _allow_gaps(
    timeline: Timeline, usual_s: float, keys: TimeKeys, section: str | None, default_s: float | None
) -> None:
    least_s = DAY_S if timeline.table.provider.on_change else GAP_S
    choices = (keys.max_gap_s, default_s, max(GAP_STEPS * usual_s, least_s))
    timeline._max_gap_s = next(choice for choice in choices if choice is not None)
    timeline._gap_key = key_name(section, "max_gap_s")


def _in_order(table: Table, stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
    """The table's rows from the oldest on, and their times."""
    if stamps.order is None:
        rows = _rising_rows(table, stamps)
        return rows, stamps.elapsed if len(rows) == len(table) else stamps.elapsed[rows]
    rows = _rising_rows(table.take(stamps.order), stamps)
    return stamps.order[rows], stamps.elapsed[rows]


def _from_row_order(
    table: Table, keys: TimeKeys, section: str | None, row_step_s: float | None
) -> Timeline:
    row_step_s = keys.step_s or row_step_s
    if row_step_s is None:
        try:
            table.locate(
                Column("time", units.TIME, "s").told(section, "time", None, keys.time_unit)
            )
        except InputError as error:
            key = key_name(section, "step_s")
            more = f" If there is none, set {key} to the time between rows." if key else ""
            raise InputError(f"{error}{more}") from None
    assert row_step_s is not None
    if len(table.headers) == 1 and (index := table.first_after_empty_row()):
        warn(
            f"{table.place(index)}: the row above is skipped, and takes no time. If it stands for "
            "a missing value, fill it in."
        )
    rows = np.arange(len(table))
    table.read["time"] = f"none; one row every {span_text(row_step_s)}"
    timeline = Timeline(table, row_step_s, len(rows), None, rows * float(row_step_s), rows)
    timeline._end_s = len(rows) * row_step_s
    timeline.repairs += table.repairs
    _allow_gaps(timeline, row_step_s, keys, section, None)
    return timeline


def _rising_rows(table: Table, stamps: Stamps) -> np.ndarray:
    """The rows whose stamp is later than the one before. Only a true copy may repeat a stamp."""
    intervals = np.diff(stamps.elapsed)
    if (back := intervals < 0).any():
        index = int(back.argmax()) + 1
        before, after = (table.cells(stamps.position).show(n) for n in (index - 1, index))
        fix = "Sort the rows by time, or split the file in two."
        if stamps.start and abs(intervals[index - 1]) <= 3600 * SECOND and not stamps.start.tzinfo:
            fix += " If the clocks changed, give the time zone."
        raise InputError(f"{table.place(index)}: time goes back from {before} to {after}. {fix}")
    rows = np.flatnonzero(np.concatenate([[True], intervals > 0]))
    if len(rows) < len(table):
        if change := table.first_change(np.flatnonzero(intervals == 0) + 1):
            raise InputError(
                f"{table.place(change[0])}: the time stamp repeats that of the row above, with "
                f"another value of '{change[1]}'. Delete one of the two rows, or save the stamps "
                "with their seconds and decimals."
            )
        stamps.repairs.append(f"{len(table) - len(rows)} repeated row(s) dropped")
    return rows


def _are_blocks(stamps: Stamps, intervals: np.ndarray) -> bool:
    """Whether rows such as 00:00, 07:00 and 22:00 part a day, and are no series with gaps."""
    if stamps.start or stamps.marks == "end" or len(intervals) > 12 or intervals.sum() > DAY:
        return False
    most_alike = np.unique(intervals, return_counts=True)[1].max()
    uneven = most_alike <= max(1, 0.6 * len(intervals))
    return bool(uneven and not (intervals % (900 * SECOND)).any() and intervals.sum() >= DAY / 6)
