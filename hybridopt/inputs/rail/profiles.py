"""What every format of a line comes down to: values that change along it, and stops."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybridopt.errors import InputError
from hybridopt.inputs.limits import refuse_above
from hybridopt.inputs.tables.checks import Place, refuse_first
from hybridopt.models.constants import DAY_S
from hybridopt.models.train import Floats, Line, Stop

MAX_LINE_KM = 5_000
MAX_GRADIENT_PERMIL = 500
MIN_RADIUS_M = 10
MIN_STOP_SPACING_M = 1


class Profile(NamedTuple):
    """Each value holds from its position to the next. A NaN leaves the one before it in force."""

    position_m: Floats
    values: Floats

    def at(self, position_m: Floats, default: float) -> Floats:
        """The values in force, and `default` ahead of the first."""
        given = ~np.isnan(self.values)
        index = np.searchsorted(self.position_m[given], position_m, side="right")
        return np.append(default, self.values[given])[index]


NO_PROFILE = Profile(np.empty(0), np.empty(0))


def check_positions(position_m: Floats, place: Place) -> None:
    refuse_first(
        np.diff(position_m, prepend=-np.inf) <= 0,
        place,
        lambda i: (
            f"the position goes from {position_m[i - 1]:,.10g} m to {position_m[i]:,.10g} m, "
            "but must rise. Give one row for each position, measured in the direction of travel."
        ),
    )


def speed_limits(position_m: Floats, limit_kmh: Floats, place: Place) -> Profile:
    check_positions(position_m, place)
    refuse_first(
        limit_kmh < 1,
        place,
        lambda i: (
            f"no train can run under a speed limit of {limit_kmh[i]:g} km/h. "
            "Give the limit of the track that starts here, and mark a halt as a stop."
        ),
    )
    return Profile(position_m, limit_kmh)


def gradients(position_m: Floats, gradient_permil: Floats, place: Place) -> Profile:
    check_positions(position_m, place)
    refuse_first(
        np.abs(gradient_permil) > MAX_GRADIENT_PERMIL,
        place,
        lambda i: (
            f"a gradient of {gradient_permil[i]:g} per mille is steeper than any railway. "
            "Check the value and its unit."
        ),
    )
    return Profile(position_m, gradient_permil)


def curvature_per_m(radius_m: Floats, place: Place) -> Floats:
    """1 / radius, with its sign. A radius of 0, NaN or infinity means straight."""
    radius_m = np.where(np.isnan(radius_m) | (radius_m == 0), np.inf, radius_m)
    refuse_first(
        np.abs(radius_m) < MIN_RADIUS_M,
        place,
        lambda i: (
            f"a curve radius of {radius_m[i]:g} m is tighter than any railway. "
            "Check the value and its unit."
        ),
    )
    return 1 / radius_m


def timed(
    stops: Sequence[Stop],
    arrival_s: Floats,
    departure_s: Floats,
    place: Place,
    least_dwell_s: float = math.inf,
) -> list[Stop]:
    """`stops` with their times, which are NaN where there is none. Both ends need one.

    A stop between them takes as its dwell the time from its arrival to a later departure. Any
    other dwell may be cut to `least_dwell_s`.
    """
    times_s = np.column_stack([arrival_s, departure_s])
    times_s[0, 0] = np.nan
    if not np.isnan(times_s[-1, 0]):
        times_s[-1] = np.nan, times_s[-1, 0]
    unknown = np.isnan(times_s[:, 1])
    is_end = np.isin(np.arange(len(stops)), (0, len(stops) - 1))
    refuse_first(
        unknown & (is_end | ~np.isnan(times_s[:, 0])),
        place,
        "no departure. Give a time at both ends of the line, and after each arrival.",
    )
    given = ~np.isnan(times_s)
    known_s = times_s[given]
    known_s += DAY_S * np.cumsum(np.diff(known_s, prepend=known_s[0]) < -DAY_S / 2)  # past midnight
    times_s[given] = known_s - known_s[0]
    refuse_first(
        np.diff(known_s, prepend=known_s[0]) < 0,
        lambda n: place(int(np.nonzero(given)[0][n])),
        lambda n: f"the time goes back by {known_s[n - 1] - known_s[n]:,.10g} s. Correct it.",
    )
    found = []
    for stop, (arrives_s, leaves_s) in zip(stops, times_s.tolist(), strict=True):
        stop = replace(stop, time_s=None if math.isnan(leaves_s) else leaves_s)
        if leaves_s > arrives_s:
            found.append(replace(stop, dwell_s=leaves_s - arrives_s))
        else:
            found.append(replace(stop, least_dwell_s=least_dwell_s))
    return found


def assemble(
    name: str,
    stops: Sequence[Stop],
    limit_kmh: Profile,
    gradient_permil: Profile,
    curvature: Profile = NO_PROFILE,
    electrified: Profile = NO_PROFILE,
    stand_in: str | None = None,
    rounding_s: float = 0.0,
) -> Line:
    """The line from the first of `stops` to the last."""
    if len(stops) < 2:
        raise InputError(f"{name}: a line needs at least two positions. Add its start and its end.")
    stops_m = np.array([stop.position_m for stop in stops])
    refuse_first(
        np.diff(stops_m) < MIN_STOP_SPACING_M,
        lambda i: f"{name}, position {stops_m[i]:,.10g} m",
        f"the next stop is under {MIN_STOP_SPACING_M} m on. Check the positions' unit.",
    )
    length_km = (stops_m[-1] - stops_m[0]) / 1000
    refuse_above(MAX_LINE_KM, length_km, "km of line", name, "Check the positions' unit.")
    profiles = (limit_kmh, gradient_permil, curvature, electrified)
    changes_m = np.concatenate([stops_m, *(profile.position_m for profile in profiles)])
    edges_m = np.unique(np.clip(changes_m, stops_m[0], stops_m[-1]))
    starts_m = edges_m[:-1]
    return Line(
        name=name,
        edges_m=edges_m,
        speed_limit_kmh=limit_kmh.at(starts_m, np.inf),
        gradient_permil=gradient_permil.at(starts_m, 0),
        curvature_per_m=np.abs(curvature.at(starts_m, 0)),
        electrified=electrified.at(starts_m, 0) > 0,
        stops=tuple(stops),
        stand_in=stand_in,
        rounding_s=rounding_s,
    )
