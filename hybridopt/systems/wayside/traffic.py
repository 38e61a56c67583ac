"""Where every train is and what it draws, at each step. No design changes this."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.inputs.limits import refuse_above
from hybridopt.inputs.rail.timetables import Departures, Headways, TimetableKeys
from hybridopt.models.constants import DAY_S
from hybridopt.models.dc_network import Trains
from hybridopt.models.journey import Journey
from hybridopt.systems.wayside.scenes import QUARTERS, Scenes

MAX_NODE_STEPS = 30_000_000
# Under current control, a train counts as accelerating above this share of its greatest power.
_ACCELERATING = 0.1
# A sample has at most this share of the day's steps, unless one scene is longer.
_SAMPLED = 1 / 8
_HOUR_S = 3600.0


class _Scene(NamedTuple):
    duration_s: float
    departures: Departures
    headway_s: float
    offset: float
    clock_s: float
    slots_in_quarter: NDArray


def traffic(
    journeys: tuple[Journey, Journey],
    service: Headways | Departures,
    keys: TimetableKeys,
    step_s: float,
    fixed_nodes: int,
    sample: bool = False,
) -> tuple[Scenes, Trains]:
    """The scenes of a day on which trains make `journeys`, out and back, or a `sample` of them."""
    scenes = _sample(service, keys) if sample else _scenes(service, keys)
    counts = [max(round(scene.duration_s / step_s), 1) for scene in scenes]
    running_s = sum(
        len(times_s) * journey.duration_s
        for scene in scenes
        for times_s, journey in zip(scene.departures, journeys, strict=True)
    )
    refuse_above(
        MAX_NODE_STEPS,
        sum(counts) * fixed_nodes + running_s / step_s,
        "nodes × steps",
        "timetable",
        "Raise model.step_s, give fewer headways or timetable.offsets, or split the line.",
    )
    first = np.append(0, np.cumsum(counts))
    parts, slot, slots = [], [], 0
    for scene, start, count in zip(scenes, first, counts, strict=False):
        own_step_s, own_slots = scene.duration_s / count, scene.slots_in_quarter.shape[1]
        for track, journey in enumerate(journeys):
            run = journey.sample(own_step_s)
            middle_m = (run.position_m + np.append(run.position_m[1:], journey.position_m[-1])) / 2
            leaves = np.rint(scene.departures[track] / own_step_s).astype(int)
            step = start + (leaves[:, None] + np.arange(len(middle_m))).ravel() % count
            position_m, demand_w = (
                np.tile(values, len(leaves)) for values in (middle_m, 1000 * run.power_kw)
            )
            parts.append(Trains(step, np.full(len(step), track), position_m, demand_w))
        slot.append(slots + np.arange(count) * own_slots // count)
        slots += own_slots
    return Scenes(
        first,
        step_s=np.array([scene.duration_s for scene in scenes]) / counts,
        repeats=np.array([scene.slots_in_quarter.sum(axis=0).mean() for scene in scenes]),
        headway_s=np.array([scene.headway_s for scene in scenes]),
        offset=np.array([scene.offset for scene in scenes]),
        clock_s=np.array([scene.clock_s for scene in scenes]),
        slot=np.concatenate(slot),
        slots_in_quarter=np.hstack([scene.slots_in_quarter for scene in scenes]),
    ), Trains(*map(np.concatenate, zip(*parts, strict=True)))


def _scenes(service: Headways | Departures, keys: TimetableKeys) -> list[_Scene]:
    if isinstance(service, Departures):
        return [_Scene(DAY_S, service, np.nan, np.nan, 0.0, np.eye(QUARTERS))]
    share = 1 / len(keys.offsets)
    if keys.whole_day:
        return [
            _Scene(DAY_S, service.departures(offset), np.nan, offset, 0.0, share * np.eye(QUARTERS))
            for offset in keys.offsets
        ]
    by_second = service.at(np.arange(DAY_S)).reshape(QUARTERS, -1)
    scenes = []
    for headway_s in np.unique(service.headway_s[service.headway_s > 0]):
        clock_s = service.start_s[service.headway_s == headway_s][0]
        runs = (by_second == headway_s).sum(axis=1, keepdims=True) / headway_s
        for offset in keys.offsets:
            departures = Departures(np.zeros(1), np.array([offset * headway_s]))
            scenes.append(_Scene(headway_s, departures, headway_s, offset, clock_s, share * runs))
    return scenes


def _sample(service: Headways | Departures, keys: TimetableKeys) -> list[_Scene]:
    """Some offsets of the headway that most trains run at, or the busiest hour's departures."""
    if isinstance(service, Departures):
        times_s = np.sort(np.concatenate(service))
        in_next_hour = times_s.searchsorted(times_s + _HOUR_S) - np.arange(len(times_s))
        start_s = times_s[in_next_hour.argmax()]
        hour = Departures(*(t[(t >= start_s) & (t < start_s + _HOUR_S)] - start_s for t in service))
        once = np.full((QUARTERS, 1), 1 / QUARTERS)
        return [_Scene(_HOUR_S, hour, np.nan, np.nan, start_s, once)]
    scenes = _scenes(service, keys.model_copy(update={"whole_day": False}))
    usual_s = max(scenes, key=lambda scene: scene.slots_in_quarter.sum()).headway_s
    usual = [scene for scene in scenes if scene.headway_s == usual_s]
    fitting = _SAMPLED * sum(scene.duration_s for scene in scenes) / usual_s
    count = int(np.clip(fitting, 1, len(usual)))
    return [usual[int((index + 0.5) * len(usual) / count)] for index in range(count)]


def cues(trains: Trains, station_m: NDArray, steps: int) -> NDArray:
    """[step, station]: 1 where the trains nearest to it accelerate, -1 where they brake, or 0."""
    nearest = np.searchsorted((station_m[:-1] + station_m[1:]) / 2, trains.position_m)
    cell = trains.step * len(station_m) + nearest
    net_w = np.bincount(cell, trains.demand_w, steps * len(station_m)).reshape(steps, -1)
    return (net_w > _ACCELERATING * trains.demand_w.max()).astype(np.int8) - (net_w < 0)
