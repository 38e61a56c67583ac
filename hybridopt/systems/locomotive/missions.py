"""The set of missions that a problem names, with their weights and indicators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.errors import InputError, suggest, warn
from hybridopt.inputs.rail.missions import Mission, read_mission
from hybridopt.inputs.rail.notches import read_notches
from hybridopt.inputs.tables.checks import warn_if_implausible
from hybridopt.systems.locomotive.indicators import indicators
from hybridopt.systems.locomotive.spec import Missions
from hybridopt.systems.locomotive.synthetic import notch_missions, stand_in_missions

_USUAL_PEAK_KW = (20.0, 20_000.0)
_PAST_THE_PEAK_S = 600.0


@dataclass(frozen=True, eq=False)
class MissionSet:
    """`runs_per_day` and the rows of `indicators` are in the order of `missions`."""

    missions: dict[str, Mission]
    runs_per_day: NDArray
    indicators: pd.DataFrame
    dominant: str
    traced: str
    sources: dict[str, dict[str, str]] = field(default_factory=dict)  # how each file was read

    @cached_property
    def peak_kw(self) -> float:
        return float(self.indicators.peak_kw.max())

    @property
    def stand_ins(self) -> list[str]:
        return list(dict.fromkeys(m.stand_in for m in self.missions.values() if m.stand_in))

    def only(self, name: str) -> "MissionSet":
        """The set in which one of the missions fills the same working day."""
        missions = {name: self.missions[name]}
        table = indicators(missions)
        hours_per_day = self.runs_per_day @ self.indicators.duration_h.to_numpy()
        return MissionSet(missions, hours_per_day / table.duration_h.to_numpy(), table, name, name)

    def trial(self) -> "MissionSet | None":
        """The mission with the highest peak, until that has passed. Most failures show there.

        It must be served, but is never run. None if trying it first would save nothing.
        """
        row = int(self.indicators.peak_kw.argmax())
        name, mission = list(self.missions.items())[row]
        steps = int(mission.power_kw.argmax()) + math.ceil(_PAST_THE_PEAK_S / mission.step_s)
        start = replace(
            mission, power_kw=mission.power_kw[:steps], electrified=mission.electrified[:steps]
        )
        if len(start.power_kw) > sum(len(m.power_kw) for m in self.missions.values()) / 4:
            return None
        return MissionSet({name: start}, np.zeros(1), self.indicators[row : row + 1], name, name)

    def coarser(self, step_s: float) -> "MissionSet":
        """The set at steps of up to `step_s`, each with its highest power, so a little harder."""
        missions = {}
        for name, mission in self.missions.items():
            count = max(int(step_s / mission.step_s), 1)
            firsts = np.arange(0, len(mission.power_kw), count)
            missions[name] = replace(
                mission,
                step_s=count * mission.step_s,
                power_kw=np.maximum.reduceat(mission.power_kw, firsts),
                electrified=mission.electrified[firsts],
            )
        return replace(self, missions=missions)

    def describe(self) -> dict[str, dict[str, str]]:
        """The set, then each mission's indicators, then how each file was read."""
        rows = self.indicators.to_dict("records")
        summary = {
            "missions": f"{len(rows)}, {self.indicators.duration_h.sum():.2f} h in all",
            "peak power": f"{self.peak_kw:.1f} kW",
            "mean power": f"{self._mean_kw():.1f} kW",
            "dominant mission": self.dominant,
            "traced mission": self.traced,
        }
        each = {
            row["mission"]: f"{row['duration_h']:.2f} h, peak {row['peak_kw']:.0f} kW, mean "
            f"{row['mean_kw']:.1f} kW, useful energy {row['useful_kwh']:.1f} kWh, hybridisation "
            f"potential {100 * row['potential']:.1f} %"
            for row in rows
        }
        return {"Mission set": summary, "Mission indicators": each, **self.sources}

    def _mean_kw(self) -> float:
        hours = self.runs_per_day * self.indicators.duration_h
        return float(np.average(self.indicators.mean_kw, weights=hours))


def load_missions(keys: Missions) -> MissionSet:
    found = [read_mission(source, keys) for source in keys.file or ()]
    for mission in found:
        peak_kw = mission.power_kw.max()
        warn_if_implausible(mission.name, peak_kw, *_USUAL_PEAK_KW, "kW", "mission.power_unit")
        if mission.electrified.any():
            warn(f"{mission.name}: this locomotive has no pantograph, so the catenary is not used.")
    names = [s.stem if isinstance(s, Path) else "mission" for s in keys.file or ()]
    read = [{k: v for k, v in m.describe().items() if k != "electrified"} for m in found]
    notch_table = {}
    if keys.notches:
        duty = read_notches(keys.notches, "mission.notches")
        found += notch_missions(duty, keys.notches, keys.seed)
        warn_if_implausible(duty.name, duty.traction_kw.max(), *_USUAL_PEAK_KW, "kW", None)
        notch_table["Notch table"] = duty.describe()
    found = found or list(stand_in_missions(keys.seed))
    names += [mission.name for mission in found[len(names) :]]
    missions = dict(zip(_distinct(names), found, strict=True))

    weights = np.ones(len(found)) if keys.weights is None else np.array(keys.weights)
    if len(weights) != len(found):
        raise InputError(
            f"mission.weights: {len(weights)} given, and the set has {len(found)}. "
            "Give one for each mission."
        )
    if not weights.any():
        raise InputError("mission.weights: all are 0. Give at least one mission a weight.")
    table = indicators(missions)
    if not table.peak_kw.max() > 0:
        raise InputError("mission: no mission draws any power. Check the column and its sign.")
    dominant = str(table.mission[table.dominant].item())
    traced = keys.trace or dominant
    if traced not in missions:
        raise InputError(f"mission.trace: unknown mission '{traced}'. {suggest(traced, missions)}")
    runs_per_day = weights * keys.hours_per_day / (weights @ table.duration_h.to_numpy())
    files = {f"Mission {name}": facts for name, facts in zip(missions, read, strict=False)}
    return MissionSet(missions, runs_per_day, table, dominant, traced, files | notch_table)


def _distinct(names: Sequence[str]) -> list[str]:
    """Names that are shared get the mission's place in the set."""
    if len(set(names)) == len(names):
        return list(names)
    return _distinct([f"{x}-{i}" if names.count(x) > 1 else x for i, x in enumerate(names, 1)])
