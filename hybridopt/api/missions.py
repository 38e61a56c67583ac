"""A power mission from a line and a train."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs import limits
from hybridopt.inputs.rail.lines import LineOrLogKeys, read_line_or_log
from hybridopt.inputs.rail.speed_logs import SpeedLog
from hybridopt.inputs.rail.trains import TrainSpec, read_train
from hybridopt.inputs.schema import Fraction, NonNegative, Positive, Section, validate
from hybridopt.inputs.tables.checks import hidden_peak
from hybridopt.models.constants import J_PER_KWH
from hybridopt.models.journey import Journey, follow
from hybridopt.models.schedule import journeys
from hybridopt.models.train import DWELL_S, Line, Train
from hybridopt.outputs.files import refuse_run, write_text

FileName = str | PathLike[str]

# A log is doubted when more than this share of its traction is beyond the train's drive.
_OVERLOAD_SHARE = 0.05
_USUAL_STEP_S = 1.0


class _Options(Section):
    round_trip: bool
    dwell_s: NonNegative | None
    step_s: Positive
    slack: Fraction | None


def mission(
    line: FileName | pd.DataFrame,
    train: FileName | Mapping[str, Any] | None = None,
    *,
    round_trip: bool = False,
    dwell_s: float | None = None,
    step_s: float = 1.0,
    overrides: Mapping[str, Any] | None = None,
    slack: float | None = None,
) -> pd.DataFrame:
    """Work out the power that a train draws from its DC bus along a line.

    The train keeps to the line's timetable if it has one, and otherwise runs as fast as it can.

    Parameters
    ----------
    line
        A route table or a speed log, as a file or a DataFrame; or a GTFS, GPX, railtoolkit or
        TTOBench file.
    train
        A TOML or railtoolkit file, or a dict of a train's keys. Default: a 124 t unit.
    round_trip
        Whether to run to the last stop and back.
    dwell_s
        The time at each stop for which the line gives none [s]. Default: 30.
    step_s
        The time from one row to the next [s].
    overrides
        Keys of the train or of the line, such as {"train.auxiliary_kw": 80}.
    slack
        Replaces the line's timetable. With 0.1, each section between stops takes 10 % longer than
        the fastest run.

    Returns
    -------
    mission : DataFrame
        A table that can be a problem's `mission.file`. Its columns are `time_s`, `power_kw` (the
        mean over the step, negative in braking), `electrified`, `speed_kmh`, `position_m`,
        `power_kw_per_t` (the extra power for each added tonne) and `stop` (its name while the train
        stands there).

    Examples
    --------
    >>> table = ho.mission("route.csv", {"mass_t": 90}, round_trip=True)
    >>> problem = ho.load_problem("multiple-unit", {"mission.file": table})
    """
    options = {"round_trip": round_trip, "dwell_s": dwell_s, "step_s": step_s, "slack": slack}
    return make_trip(line, train, overrides, **options).table


@dataclass(frozen=True, eq=False)
class Trip:
    """A mission's table, with the journey behind it."""

    table: pd.DataFrame
    journey: Journey
    stand_in: str | None

    def describe(self) -> dict[str, str]:
        """The train and the totals, as labelled lines."""
        journey, train, power_kw = self.journey, self.journey.train, self.table["power_kw"]
        drive_kwh = journey.drive_energy_j / J_PER_KWH
        traction_kwh, regenerated_kwh = drive_kwh.clip(min=0).sum(), (-drive_kwh).clip(min=0).sum()
        auxiliary_kwh = train.auxiliary_kw * journey.duration_s / 3600
        lines = {
            "train": f"{train.name}, {train.mass_t:g} t, {train.length_m:g} m, "
            f"up to {train.max_speed_kmh:g} km/h",
            "distance": f"{journey.travel_m.sum() / 1000:,.2f} km",
            "running time": f"{journey.running_time_s:.1f} s",
            "with dwells": f"{journey.duration_s:.1f} s ({len(power_kw)} steps)",
            "electrified": f"{100 * self.table['electrified'].mean():.0f} % of the time",
            "peak power": f"{power_kw.max():,.1f} kW",
            "lowest power": f"{power_kw.min():,.1f} kW",
            "mean power": f"{power_kw.mean():,.1f} kW",
            "traction": f"{traction_kwh:,.1f} kWh (drive efficiency {train.drive_efficiency:g})",
            "auxiliaries": f"{auxiliary_kwh:,.1f} kWh ({train.auxiliary_kw:g} kW)",
            "regenerated": f"{regenerated_kwh:,.1f} kWh",
            "net energy": f"{traction_kwh + auxiliary_kwh - regenerated_kwh:,.1f} kWh",
        }
        return lines | ({"stand-in": self.stand_in} if self.stand_in else {})

    def write(self, path: Path, *, compact: bool = False) -> None:
        """As CSV; `compact` keeps only time, power and catenary, to 0.1 kW."""
        decimals = {"time_s": 9, "power_kw": 1 if compact else 3, "speed_kmh": 3, "position_m": 2}
        table = self.table.iloc[:, :3] if compact else self.table
        table = table.round(decimals | {"power_kw_per_t": 5})
        numbers = table.select_dtypes("number") + 0  # no "-0"
        rows = table.assign(**numbers).to_csv(
            index=False, float_format="%.12g", lineterminator="\n"
        )
        note = f"# Stand-in: {' '.join(self.stand_in.split())}\n" if self.stand_in else ""
        try:
            refuse_run(path.parent)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, note + rows)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}. Name another file.") from None


def make_trip(
    line: FileName | pd.DataFrame,
    train: FileName | Mapping[str, Any] | None,
    overrides: Mapping[str, Any] | None,
    **given: Any,
) -> Trip:
    """What `mission` computes, with all that the command prints. `given` has its other options."""
    options = validate(_Options, given, "mission")
    settings = _by_section(overrides or {})
    source = line if isinstance(line, pd.DataFrame) else _path(line, "line", "a DataFrame")
    course = read_line_or_log(source, validate(LineOrLogKeys, settings["line"], "line"), "line")
    if train is not None and not isinstance(train, Mapping):
        train = _path(train, "train", "a dict of keys")
    vehicle = read_train(train, settings["train"])
    if isinstance(course, SpeedLog):
        journey = _follow(course, vehicle, options)
    else:
        journey = _drive(course, vehicle, options)

    count = journey.duration_s / options.step_s
    limits.refuse_above(limits.MAX_STEPS, count, "steps", course.name, "Take a longer step.")
    if count <= 1:
        raise InputError(
            f"{course.name}: the trip takes {journey.duration_s:.1f} s, which is no more than one "
            f"step of {options.step_s:g} s. Take a shorter step."
        )
    table = pd.DataFrame(vars(journey.sample(options.step_s))).astype({"electrified": int})
    if options.step_s > _USUAL_STEP_S and journey.duration_s <= limits.MAX_STEPS * _USUAL_STEP_S:
        peaks_kw = journey.sample(_USUAL_STEP_S).power_kw.max(), table["power_kw"].max()
        if hidden := hidden_peak(course.name, *peaks_kw, options.step_s, "the step"):
            warn(hidden)
    if course.stand_in:
        table.attrs["stand_in"] = course.stand_in
    return Trip(table, journey, course.stand_in)


def _path(name: object, what: str, otherwise: str) -> Path:
    if not isinstance(name, str | PathLike):
        raise InputError(f"the {what} is a {type(name).__name__}. Give a file name or {otherwise}.")
    return Path(name).expanduser()


def _by_section(overrides: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    settings: dict[str, dict[str, Any]] = {"line": {}, "train": {}}
    for dotted, value in overrides.items():
        section, _, key = dotted.partition(".")
        if section not in settings or not key:
            known = [f"train.{name}" for name in TrainSpec.model_fields]
            known += [f"line.{name}" for name in LineOrLogKeys.model_fields]
            raise InputError(f"unknown key '{dotted}'. {suggest(dotted, known)}")
        settings[section][key] = value
    return settings


def _drive(line: Line, train: Train, options: _Options) -> Journey:
    served = line.stops if options.round_trip else line.stops[1:]
    if options.dwell_s is not None and all(stop.dwell_s is not None for stop in served):
        warn(f"{line.name}: every stop has its own dwell, so {options.dwell_s:g} s is not used.")
    dwell_s = DWELL_S if options.dwell_s is None else options.dwell_s
    ways = journeys(line, train, back=options.round_trip, dwell_s=dwell_s, slack=options.slack)
    return reduce(Journey.then, ways)


def _follow(log: SpeedLog, train: Train, options: _Options) -> Journey:
    if options.round_trip:
        raise InputError(
            f"{log.name}: a speed log cannot be turned round. Log both ways, or give a route table."
        )
    if options.dwell_s:
        warn(f"{log.name}: a speed log has its own dwells, so {options.dwell_s:g} s is not used.")
    if options.slack is not None:
        warn(f"{log.name}: a speed log has its own times, so the slack is not used.")
    journey = follow(train, log.time_s, log.speed_m_s, log.gradient_permil, log.electrified)
    traction_j = journey.wheel_force_n.clip(min=0) @ journey.travel_m
    beyond_j = (journey.wheel_force_n - journey.max_force_n).clip(min=0) * journey.travel_m
    if beyond_j.sum() > _OVERLOAD_SHARE * traction_j:
        warn(
            f"{log.name}: {100 * beyond_j.sum() / traction_j:.0f} % of the traction is beyond the "
            f"drive of '{train.name}', most at {journey.time_s[np.argmax(beyond_j)]:.10g} s. The "
            "mission follows the log all the same. Check the train and the speed's unit, and "
            "smooth a noisy log."
        )
    return journey
