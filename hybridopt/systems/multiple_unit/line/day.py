"""From one trip to the day, and from the day to the line's records."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.engine.records import Records, columns, records
from hybridopt.errors import InputError, suggest
from hybridopt.inputs.rail.missions import Mission
from hybridopt.systems.multiple_unit.line_step import Chargers, Track
from hybridopt.systems.multiple_unit.samples import drawn, highest_ahead, samples_of, steps_in
from hybridopt.systems.multiple_unit.spec import Duty, MultipleUnitSpec
from hybridopt.systems.multiple_unit.step import Sample
from hybridopt.systems.multiple_unit.variables import WIRE_KM

NO_LIMIT_KW = 1e9
_MAKE_IT = "`hybridopt mission` writes it."


def standing(mission: Mission) -> NDArray:
    """The steps in which the train does not move. With no speeds, none is known to be one."""
    if mission.speed_kmh is None:
        return np.zeros(len(mission.power_kw), bool)
    still = np.abs(mission.speed_kmh) < 0.1
    return still & np.r_[still[1:], True]


def day_of(trip: Mission, duty: Duty) -> Mission:
    """The day's trips, each with its layover. Without `trips_per_day`, the trip itself."""
    if duty.trips_per_day is None:
        return trip
    layover = steps_in(duty.layover_s, trip)
    hours = duty.trips_per_day * (len(trip.power_kw) + layover) * trip.step_s / 3600
    if hours > 24:
        raise InputError(
            f"mission.trips_per_day: {duty.trips_per_day} trips and their layovers take "
            f"{hours:.3g} h, which is more than a day. Run fewer, or shorten mission.layover_s."
        )
    still = standing(trip)
    if layover and not still[-1]:
        raise InputError(
            "mission.layover_s: the mission does not show the train standing at its end. End it "
            "with a dwell, and give it the column speed_kmh, or write the layover into it."
        )

    def through_the_day(values: Any, resting: Any = None) -> Any:
        if values is None:
            return None
        rest = np.repeat(values[-1:] if resting is None else [resting], layover)
        return np.tile(np.concatenate([values, rest]), duty.trips_per_day or 1)

    return replace(
        trip,
        power_kw=through_the_day(trip.power_kw, np.median(trip.power_kw[still]) if layover else 0),
        electrified=through_the_day(trip.electrified),
        kw_per_t=through_the_day(trip.kw_per_t, 0.0),
        stop=through_the_day(trip.stop),
        position_m=through_the_day(trip.position_m),
        speed_kmh=through_the_day(trip.speed_kmh),
    )


class Layout:
    """Where along a mission there is a supply, or could be one."""

    def __init__(self, spec: MultipleUnitSpec, mission: Mission) -> None:
        self.spec, self.mission, supply = spec, mission, spec.supply
        still = standing(mission)
        moving_kw, standstill_kw = (NO_LIMIT_KW if kw is None else kw for kw in supply.limits_kw())
        self.wire_kw = np.minimum(np.where(still, standstill_kw, moving_kw), NO_LIMIT_KW)
        needs_km = np.where(mission.electrified, 0.0, self._distances_km())
        self.needs_km = np.where(self.wire_kw > 0, needs_km, np.inf)
        self.occasion = np.cumsum(still & ~np.r_[False, still[:-1]]) * still
        stood = pd.Series(self.occasion).groupby(self.occasion).cumcount().to_numpy()
        connected = still & (stood >= steps_in(supply.connect_s, mission))
        self.at_charger = [connected & self._at(stop) for stop in supply.chargers]

    def _at(self, stop: str) -> NDArray:
        if self.mission.stop is None or self.mission.speed_kmh is None:
            raise InputError(
                "supply.chargers: the mission needs the columns stop and speed_kmh. "
                "`hybridopt mission` writes them."
            )
        if stop not in (known := [name for name in dict.fromkeys(self.mission.stop) if name]):
            raise InputError(f"supply.chargers: unknown stop '{stop}'. {suggest(stop, known)}")
        return self.mission.stop == stop

    def _distances_km(self) -> Any:
        """Of each step's middle from the further wire's start. Behind that, it is infinite."""
        supply, position_m = self.spec.supply, self.mission.position_m
        if not self.spec.has(WIRE_KM):
            return np.inf
        if supply.wire_from_km is None:
            raise InputError(f"{WIRE_KM} needs supply.wire_from_km, where that wire starts.")
        if position_m is None:
            raise InputError(f"{WIRE_KM}: the mission needs the column position_m. {_MAKE_IT}")
        low_km, high_km = position_m.min() / 1000, position_m.max() / 1000
        if not low_km - 1e-3 <= supply.wire_from_km <= high_km + 1e-3:
            raise InputError(
                f"supply.wire_from_km is {supply.wire_from_km:g}, but the line runs from km "
                f"{low_km:.4g} to {high_km:.4g}. Give a place on it."
            )
        moved_km = np.diff(position_m, append=position_m[-1]) / 1000
        moved_km[np.abs(moved_km) > 0.15 * self.mission.step_s] = 0  # from a trip's end to the next
        beyond_km = position_m / 1000 + moved_km / 2 - supply.wire_from_km
        beyond_km *= -1 if supply.wire_backwards else 1
        # A step that passes the start counts, so that no gap opens between two wires.
        is_ahead = beyond_km >= -np.abs(moved_km) / 2 - 1e-4
        return np.where(is_ahead, np.maximum(beyond_km - 1e-4, 1e-9), np.inf)

    def kw_per_t(self, demand: float) -> NDArray:
        mission = self.mission
        if self.spec.vehicle.fitted_t is None or mission.kw_per_t is None:
            return np.zeros(len(mission.power_kw))
        return mission.kw_per_t * np.where(mission.power_kw > 0, demand, 1.0)

    def spare_kw(self, demand: float) -> NDArray:
        """What today's wire could give beside the demand."""
        return np.maximum(self.wire_kw - drawn(self.mission, demand), 0.0) * (self.needs_km == 0)

    def tracks(self, demand: float, notice_steps: int, start_steps: int) -> Records:
        wired, kw_per_t = self.needs_km == 0, self.kw_per_t(demand)
        today = replace(self.mission, electrified=wired)
        plain = columns(samples_of(today, demand, notice_steps, start_steps))
        # A stretch's charging is spread in proportion to what its wire can spare.
        weight = pd.Series(np.clip(self.spare_kw(demand), 1e-3, np.abs(today.power_kw).max() + 1))
        stretch = pd.Series(np.cumsum(np.diff(wired, prepend=False)))
        left = weight[::-1].groupby(stretch[::-1]).cumsum()[::-1]
        plain["catenary_share"] = wired * (weight / left).to_numpy()
        ahead = max(notice_steps, 2 * start_steps)
        return records(
            Track,
            plain=Sample._make(plain.values()),
            kw_per_t=kw_per_t,
            wire_kw=self.wire_kw,
            needs_km=self.needs_km,
            at_charger=Chargers(*self.at_charger),
            occasion=self.occasion,
            soon_needs_km=highest_ahead(np.minimum(self.needs_km, 1e300), 2 * start_steps),
            soon_kw_per_t=np.maximum(highest_ahead(kw_per_t, ahead), 0.0),
            soon_over_kw=highest_ahead(plain["demand_kw"] - self.wire_kw, ahead),
        )

    def charges(self) -> list[tuple[int, int | None, float]]:
        """The stands at which a charge may be missed: each one's number, the index of its charger
        if it has one, and the further wire that would reach it.

        They are those at a charger, and the longest under today's wire and beyond it. Between the
        first trip and the last two, the charge at a stop lies between theirs.
        """
        if self.mission.speed_kmh is None:
            raise InputError(
                f"margins: a missed charge needs the mission's column speed_kmh. {_MAKE_IT}"
            )
        trips = self.spec.mission.trips_per_day or 1
        numbers, starts, lengths = np.unique(self.occasion, return_index=True, return_counts=True)
        ends = (starts + lengths - 1)[numbers > 0]
        starts, lengths, numbers = (x[numbers > 0] for x in (starts, lengths, numbers))
        trip, needs_km = starts * trips // len(self.occasion), self.needs_km[ends]
        chargers = [next((i for i, at in enumerate(self.at_charger) if at[e]), None) for e in ends]
        found = []
        for tested in sorted({0, max(trips - 2, 0), trips - 1}):
            rows = {int(r) for r in np.flatnonzero(trip == tested) if chargers[r] is not None}
            for reached in (needs_km == 0, np.isfinite(needs_km) & (needs_km > 0)):
                among = (trip == tested) & reached
                rows |= {int(np.argmax(lengths * among))} if among.any() else set()
            found += [(int(numbers[r]), chargers[r], float(needs_km[r])) for r in sorted(rows)]
        return found
