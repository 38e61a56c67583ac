"""A logged speed trace, which the backward model turns into power."""

from dataclasses import dataclass

import numpy as np

from hybridopt.errors import InputError, warn
from hybridopt.inputs.rail.missions import ELECTRIFIED
from hybridopt.inputs.tables import units
from hybridopt.inputs.tables.table import Column, Table
from hybridopt.inputs.time.keys import TimeKeys
from hybridopt.inputs.time.series import all_faults, read_timeline
from hybridopt.models.train import KMH_PER_M_S, Flags, Floats

SPEED = Column(
    "speed",
    units.SPEED,
    "km/h",
    aliases=(
        *("v", "velocity", "train speed", "vehicle speed", "gps speed", "actual speed"),
        *("geschwindigkeit", "vitesse", "velocidad", "velocita", "snelheid"),
    ),
    low=0,
    high=700,
)


@dataclass(frozen=True, eq=False)
class SpeedLog:
    """The samples of a log, at its own time stamps."""

    name: str
    time_s: Floats
    speed_m_s: Floats
    gradient_permil: Floats
    electrified: Flags
    stand_in: str | None


def speed_log(
    table: Table, speed: Column, gradient: Column, keys: TimeKeys, section: str | None
) -> SpeedLog:
    """The log in a table of time, `speed` and, optionally, gradient and electrification."""
    columns = [speed, gradient] if table.has(gradient) else [speed]
    with all_faults(table, keys, section, *columns):
        timeline = read_timeline(table, keys, section)
        speed_kmh, *slopes = map(timeline.samples, columns)
    rows = timeline.rows
    if len(rows) < 2:
        raise InputError(f"{table.name}: a speed log needs at least two rows. Add the rest.")
    if not slopes:
        warn(
            f"{table.name}: there is no gradient column, so the line is taken as level. If it has "
            f"another name, set {gradient.column_key} to that and {gradient.unit_key} to its unit."
        )
    return SpeedLog(
        table.name,
        timeline.times_s,
        speed_kmh / KMH_PER_M_S,
        slopes[0] if slopes else np.zeros(len(rows)),
        table.flags(ELECTRIFIED)[rows] if table.has(ELECTRIFIED) else np.zeros(len(rows), bool),
        table.stand_in,
    )
