"""A site's electrical load: a time series, or a typical day or week."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from hybridopt.errors import InputError, warn
from hybridopt.inputs.once import read_once
from hybridopt.inputs.schema import Positive
from hybridopt.inputs.site import site_time
from hybridopt.inputs.site.site_time import Series, SiteSeriesKeys
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import all_at_once, hidden_peak, warn_if_implausible
from hybridopt.inputs.tables.providers import PLAIN
from hybridopt.inputs.tables.table import Column, read_table, what_was_read
from hybridopt.inputs.time.series import Timeline, read_timeline
from hybridopt.models.constants import DAY_S, HOUR_S, YEAR_S

LOAD = Column(
    "load",
    units.POWER,
    "kW",
    aliases=(
        *("power", "demand", "p", "consumption", "energy", "electric load", "total load"),
        *("last", "verbrauch", "leistung", "consommation", "puissance", "carga", "consumo"),
    ),
    low=0,
    high=1e9,
    by_unit=True,
    others=(units.ENERGY,),
)
_USUAL_PEAK_KW = (0.02, 50_000)
# A running total that falls to below this share of itself was reset.
_RESET_SHARE = 0.5
_RISES_PER_RESET = 10
_ROUNDING = 1e-4


class LoadKeys(SiteSeriesKeys):
    """How to read `site.load_file`."""

    power_column: str | None = Field(
        None, description="Header of the load column. Default: found by its name."
    )
    power_unit: Annotated[str, AfterValidator(LOAD.symbol)] | None = Field(
        None,
        description='Unit of the load: a power such as "W" or "kW", or the energy of each row, '
        'such as "kWh". Default: from the header.',
    )
    scale_to_kwh_per_year: Positive | None = Field(
        None, description="Scales the load to this yearly energy. Default: as in the file."
    )
    running_total: bool | None = Field(
        None,
        description="true if the energy is a meter's running total, which may be reset; false if "
        "it is that of each row. Default: false, unless it looks like a total.",
    )


@dataclass(frozen=True, eq=False)
class Load(Series):
    """A site's load. `zone_h` is the standard time of its stamps, if they show it."""

    zone_h: float | None

    @property
    def power_kw(self) -> np.ndarray:
        return self.values["power_kw"]


@read_once()
def read_load(
    source: Path | pd.DataFrame, keys: LoadKeys | None = None, section: str = "load"
) -> Load:
    """The load in a table of powers, of each row's energy, or of a meter's running total."""
    keys = keys or LoadKeys()
    column = LOAD.told(section, "power", keys.power_column, keys.power_unit)
    time = keys.time(section)
    table = read_table(source, keys, section, expect=[time, column])

    def times() -> Timeline:
        row_s = site_time.row_step_s(table, time, keys, section)
        return read_timeline(table, keys, section, row_step_s=row_s, daily=True)

    with all_at_once(times):
        column = table.as_held(column)
        table.check_unit(column)
    timeline = times()
    if len(timeline.rows) < 2:
        raise InputError(f"{table.name}: one row makes no load. Give a day of two rows or more.")
    row_kw = _row_kw(timeline, column, keys.running_total, f"{section}.running_total")
    power_kw, step_s = timeline.means_of(row_kw), timeline.step_s
    peak_kw = timeline.brief_peak(row_kw)
    if hidden := hidden_peak(table.name, peak_kw, power_kw.max(), step_s, f"{section}.step_s"):
        warn(hidden)

    days, duration = site_time.whole_days(timeline, "the load")
    repairs = list(timeline.repairs)
    if (spare_s := len(power_kw) * step_s - days * DAY_S) > 1e-3:
        repairs.append(f"the {spare_s / HOUR_S:.3g} h after the last whole day are left out")
        count = round(days * DAY_S / step_s)
        power_kw = site_time.repeated_means(power_kw, step_s, 0.0, days * DAY_S / count, count)
        step_s = days * DAY_S / count
    if not power_kw.any():
        raise InputError(f"{table.name}: the load is zero throughout. Check {column.column_key}.")
    if keys.scale_to_kwh_per_year:
        factor = keys.scale_to_kwh_per_year / (power_kw.mean() * YEAR_S / HOUR_S)
        power_kw = power_kw * factor
        repairs.append(f"scaled by {factor:.4g}")
    warn_if_implausible(table.name, power_kw.max(), *_USUAL_PEAK_KW, "kW", column.unit_key)

    notes = what_was_read(table.name, table.read)
    if table.provider is not PLAIN:
        notes["format"] = table.provider.name
    if keys.running_total:  # The rise from one reading to the next follows the first.
        timeline.marks = "start"
    start, notes["stamps"] = site_time.start_of(timeline, keys, section)
    notes["step"] = f"{step_s:g} s"
    notes["duration"] = duration
    notes["peak power"] = f"{power_kw.max():.5g} kW"
    notes["mean power"] = f"{power_kw.mean():.5g} kW"
    if repairs:
        notes["repairs"] = "; ".join(repairs)
    if table.stand_in:
        notes["stand-in"] = table.stand_in
    dated, values = timeline.start is not None, {"power_kw": power_kw}
    return Load(table.name, start, dated, step_s, values, table.stand_in, notes, timeline.zone_h)


def _row_kw(timeline: Timeline, column: Column, total: bool | None, key: str) -> np.ndarray:
    """Each row's power, from powers, the energy of each row or a meter's running total."""
    table = timeline.table
    if column.quantity is not units.ENERGY:
        if total:
            raise InputError(f"{key}: the load of {table.name} is no energy. Remove this key.")
        return timeline.filled(column)
    kwh = timeline.filled(replace(column, unit="kWh", high=None), line=bool(total))
    spans_s, rises = np.diff(timeline.times_s), np.diff(kwh)
    resets = (rises < 0) & (kwh[1:] < _RESET_SHARE * kwh[:-1])
    if total:
        if (back := (rises < -_ROUNDING * kwh[:-1]) & ~resets).any():
            raise InputError(
                f"{table.place(int(timeline.rows[back.argmax() + 1]))}: the running total falls, "
                "and not to near zero as at a reset. Correct the value, or delete the row."
            )
        row_kw = np.where(resets, kwh[1:], np.maximum(rises, 0)) * HOUR_S / spans_s
        return np.append(row_kw, row_kw[-1])
    falls = np.count_nonzero(rises < 0)
    if total is None and len(kwh) > 2 and falls == resets.sum() and kwh.max() > kwh[0]:
        fix = f"Set {key} to true if it is one, or to false if it is the energy of each row."
        if not falls:
            raise InputError(f"{table.name}: the energy never falls, like a running total. {fix}")
        if np.count_nonzero(rises > 0) >= _RISES_PER_RESET * falls:
            warn(f"{table.name}: the energy only rises and restarts, like a running total. {fix}")
    row_s = float(np.median(spans_s))
    uneven = np.abs(spans_s / row_s - 1) > 0.01
    uneven[timeline.gaps] = False
    if uneven.any():
        raise InputError(
            f"{table.place(int(timeline.rows[uneven.argmax() + 1]))}: the step changes, so the "
            "time that this energy took is unknown. Give evenly spaced rows, or a power."
        )
    return kwh * HOUR_S / row_s
