"""Resiliency: whether storage alone can bring a stranded train to the next station."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.driving import drive
from hybridopt.models.train import Line, Train
from hybridopt.systems.wayside.spec import WaysideSpec

_CREEP_M_S2 = 0.1


class Rescue:
    """Every substation is lost, and one train has to creep the whole way between two stations."""

    def __init__(
        self, spec: WaysideSpec, line: Line, train: Train, ohm_per_m: float, source_v: float
    ) -> None:
        """The stores' converters hold `source_v` at their stations."""
        slow = replace(
            train,
            max_speed_kmh=min(spec.storage.rescue_speed_kmh, train.max_speed_kmh),
            max_acceleration_m_s2=min(_CREEP_M_S2, train.max_acceleration_m_s2),
        )
        station_m = np.array([stop.position_m for stop in line.stops])
        count = len(station_m) - 1
        self.energy_j, self.power_w = np.zeros(count), np.zeros(count)
        for reverse in (False, True):
            journey = drive(line, slow, reverse=reverse)
            moving = journey.travel_m > 0
            span_s = np.diff(journey.time_s)[moving]
            energy_j = (
                journey.drive_energy_j[moving].clip(min=0) + 1000 * slow.auxiliary_kw * span_s
            )
            middle_m = (journey.position_m[:-1] + journey.position_m[1:])[moving] / 2
            section = np.searchsorted(station_m[1:-1], middle_m)
            self.energy_j = np.maximum(self.energy_j, np.bincount(section, energy_j, count))
            np.maximum.at(self.power_w, section, energy_j / span_s)

        # [section, station]: the share of a station's output that reaches the section's far end.
        apart_m = np.abs(station_m[:, None] - station_m)
        ohm = ohm_per_m * np.maximum(apart_m[:-1], apart_m[1:])
        discriminant = 1 - 4 * ohm * self.power_w[:, None] / source_v**2
        share = (1 + np.sqrt(discriminant.clip(min=0))) / 2
        reaches = (discriminant > 0) & (share * source_v >= spec.network.no_traction_v)
        self.delivered = np.where(reaches, share, 0.0)

    def margin(self, energy_j: NDArray, power_w: NDArray) -> NDArray:
        """What the stores hold, as [design, station, kind], over what the worst section needs.

        Each store carries a fixed share of the train, for which it needs both energy and power.
        """
        margin = np.full(len(energy_j), np.inf)
        needs = zip(self.energy_j.clip(min=1), self.power_w.clip(min=1), strict=True)
        for delivered, (need_j, need_w) in zip(self.delivered, needs, strict=True):
            shares = np.minimum(energy_j / need_j, power_w / need_w).sum(axis=2)
            margin = np.minimum(margin, (shares * delivered).sum(axis=1))
        return margin
