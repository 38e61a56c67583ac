"""A power mission: what a vehicle draws from its DC bus, step by step."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from hybridopt.errors import InputError, InputWarning, warn
from hybridopt.inputs.once import read_once
from hybridopt.inputs.schema import one_of
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.checks import hidden_peak
from hybridopt.inputs.tables.table import Column, Table, read_table, what_was_read
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.inputs.time.series import Timeline, all_faults, read_timeline

POWER = Column(
    "power",
    units.POWER,
    "kW",
    aliases=(
        *("p", "demand", "power demand", "load", "bus power", "dc power", "total power"),
        *("leistung", "puissance", "potencia", "potenza", "vermogen", "moc", "vykon", "effekt"),
        *("мощность", "功率"),
    ),
    by_unit=True,
)
ELECTRIFIED = Column(
    "electrified",
    aliases=(
        *("electrification", "catenary", "overhead line", "elektrifiziert", "oberleitung"),
        *("fahrleitung", "electrifie", "electrifiee", "catenaire", "electrificado", "catenaria"),
        *("is electrified", "ohl", "ole", "ocs", "under wire"),
    ),
)
_LONGEST_USUAL_STEP_S = 900


class MissionKeys(TimeKeys):
    """How to read a mission. A system adds `file`."""

    power_column: str | None = Field(
        None, description="Header of the power column. Default: found by its name."
    )
    power_unit: Annotated[str, AfterValidator(units.POWER.symbol)] | None = Field(
        None, description='Unit of the power, such as "W", "kW" or "MW". Default: from the header.'
    )
    power_sign: Annotated[str, one_of(("traction-positive", "traction-negative"), "sign")] = Field(
        "traction-positive",
        description='"traction-positive", or "traction-negative" for a log in which the power '
        "that the vehicle draws is negative and braking is positive.",
    )
    electrified_column: str | None = Field(
        None,
        description="Header of the yes/no column that says where there is a catenary. Default: "
        "found by its name; with none, there is no catenary.",
    )


@dataclass(frozen=True, eq=False)
class Mission:
    """`power_kw[k]` is the mean over step k; traction is positive and braking negative.

    The last four fields are None unless the table has the columns that `ho.mission` writes:
    kw_per_t:    the extra power for each added tonne, at the same speeds
    stop:        the stop's name while the train stands there, else ""
    position_m, speed_kmh:  at the step's start
    """

    name: str
    step_s: float
    power_kw: np.ndarray
    electrified: np.ndarray
    stand_in: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    repairs: tuple[str, ...] = ()
    kw_per_t: np.ndarray | None = None
    stop: np.ndarray | None = None
    position_m: np.ndarray | None = None
    speed_kmh: np.ndarray | None = None

    @property
    def duration_s(self) -> float:
        return len(self.power_kw) * self.step_s

    @property
    def time_s(self) -> np.ndarray:
        """When each step starts: 0.3, not 0.30000000000000004."""
        return np.round(np.arange(len(self.power_kw)) * self.step_s, 9)

    def describe(self) -> dict[str, str]:
        """What was read, as labelled lines for `hybridopt check`."""
        lines = what_was_read(self.name, self.columns)
        lines["step"] = f"{self.step_s:g} s"
        lines["duration"] = f"{self.duration_s:.10g} s ({len(self.power_kw)} steps)"
        lines["peak power"] = f"{self.power_kw.max():.1f} kW"
        lines["lowest power"] = f"{self.power_kw.min():.1f} kW"
        lines["mean power"] = f"{self.power_kw.mean():.1f} kW"
        lines["electrified"] = f"{100 * self.electrified.mean():.0f} % of the time"
        if self.kw_per_t is not None:
            lines["each added tonne"] = f"{self.kw_per_t.mean():.3g} kW on average"
        if self.stop is not None:
            lines["stops"] = ", ".join(filter(None, dict.fromkeys(self.stop)))
        if self.repairs:
            lines["repairs"] = "; ".join(self.repairs)
        if self.stand_in:
            lines["stand-in"] = self.stand_in
        return lines


@read_once(MissionKeys)
def read_mission(
    source: Path | pd.DataFrame, keys: MissionKeys | None = None, section: str = "mission"
) -> Mission:
    """The mission in a table of time, power and, optionally, electrification.

    An empty, NaN or text cell is always an error. Missing rows are filled, with a warning, up to
    `keys.max_gap_s`.
    """
    keys = keys or MissionKeys()
    negate = keys.power_sign == "traction-negative"
    power = POWER.told(section, "power", keys.power_column, keys.power_unit, negate)
    catenary = ELECTRIFIED.told(section, "electrified", keys.electrified_column)
    time = keys.time(section)
    table = read_table(source, keys, section, expect=[time, power, catenary])
    with all_faults(table, keys, section, power):
        timeline = read_timeline(table, keys, section)
        power_kw = timeline.means(power)
    electrified = timeline.flags(catenary) if table.has(catenary) else np.zeros(len(power_kw), bool)
    peaks_kw = timeline.brief_peak(timeline.samples(power)), power_kw.max()
    if hidden := hidden_peak(table.name, *peaks_kw, timeline.step_s, f"{section}.step_s"):
        warn(hidden)
    if timeline.step_s > _LONGEST_USUAL_STEP_S:
        warn(
            f"{table.name}: the step is {timeline.step_s:,.0f} s, far too long for a "
            f"vehicle. Check the unit of the time, in the header or in {section}.time_unit."
        )
    if power_kw.mean() < 0:
        other = "traction-positive" if negate else "traction-negative"
        warn(
            f"{table.name}: the mean power is {power_kw.mean():.4g} kW, so the vehicle gives back "
            "more than it draws. If the sign is the wrong way round, "
            f'set {section}.power_sign to "{other}".'
        )
    columns = dict(table.read)
    per_t, position_m, speed_kmh = (
        _numbers(timeline, header) for header in ("power_kw_per_t", "position_m", "speed_kmh")
    )
    starts_s = np.arange(len(power_kw)) * timeline.step_s
    return Mission(
        table.name,
        timeline.step_s,
        power_kw,
        electrified,
        table.stand_in,
        columns,
        tuple(timeline.repairs),
        kw_per_t=None if per_t is None else timeline.means_of(-per_t if negate else per_t),
        stop=_stop_names(timeline, starts_s + timeline.step_s / 2),
        position_m=_at(starts_s, timeline, position_m),
        speed_kmh=_at(starts_s, timeline, speed_kmh),
    )


def _own_column(table: Table, header: str) -> Column | None:
    """The column with exactly this header, if any. A similar header is not taken for it."""
    return Column(header, header=header) if table.headers.count(header) == 1 else None


def _numbers(timeline: Timeline, header: str) -> np.ndarray | None:
    """A column that `ho.mission` writes, if it is there and holds nothing but numbers."""
    if column := _own_column(timeline.table, header):
        with suppress(InputError, InputWarning), warnings.catch_warnings():
            warnings.simplefilter("error", InputWarning)
            return timeline.samples(column)
    return None


def _at(times_s: np.ndarray, timeline: Timeline, values: np.ndarray | None) -> np.ndarray | None:
    return None if values is None else np.interp(times_s, timeline.times_s, values)


def _stop_names(timeline: Timeline, middles_s: np.ndarray) -> np.ndarray | None:
    """Each step's stop, from a `stop` column of names that is empty between stops; else None."""
    table = timeline.table
    if not (column := _own_column(table, "stop")):
        return None
    with suppress(InputError):
        table.flags(column, blank=False)
        return None
    names = np.array(table.text(column), object)[timeline.rows]
    if names.all() or table.holds_stamps(table.locate(column).position):
        return None
    return names[np.searchsorted(timeline.times_s, middles_s, "right") - 1]
