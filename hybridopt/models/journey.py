"""A train's run over time, and the power that it draws.

A run is a chain of intervals of constant acceleration and constant force. Position, speed and
energy are then known exactly at any instant, so means over any step conserve energy.
"""

import math
from dataclasses import dataclass

import numpy as np

from hybridopt.models.train import KMH_PER_M_S, Flags, Floats, Names, Train, running_resistance_n

# The power for each added tonne is the slope up to a train that is heavier by this share.
_ADDED_SHARE = 0.1


@dataclass(frozen=True)
class Steps:
    """A journey at a constant time step, with one element for each step.

    Attributes
    ----------
    time_s, speed_kmh, position_m
        Time [s], speed [km/h] and position [m] at the step's start.
    power_kw
        Mean power at the DC bus, with the auxiliaries [kW]; negative when braking feeds the bus.
    electrified
        Whether the train has a supply for at least half of the step.
    power_kw_per_t
        What each added tonne would draw, at the same speeds [kW/t].
    stop
        The name of the stop where the train stands for the whole step, or else "".
    """

    time_s: Floats
    power_kw: Floats
    electrified: Flags
    speed_kmh: Floats
    position_m: Floats
    power_kw_per_t: Floats
    stop: Names


@dataclass(frozen=True)
class Journey:
    """A train's run, as n + 1 instants and the n intervals between them.

    Attributes
    ----------
    train
        The loaded train.
    time_s, position_m, speed_m_s
        At each instant: the time from 0 [s], the position of the train's head along the line [m],
        and its speed [m/s].
    wheel_force_n
        The force at the wheel in each interval [N], negative when braking.
    electrified
        Whether the train has a supply in each interval.
    stop
        The name of the stop where the train stands in each interval, or else "".
    """

    train: Train
    time_s: Floats
    position_m: Floats
    speed_m_s: Floats
    wheel_force_n: Floats
    electrified: Flags
    stop: Names

    @property
    def duration_s(self) -> float:
        """The whole time, with the dwells [s]."""
        return float(self.time_s[-1])

    @property
    def running_time_s(self) -> float:
        """The time in motion [s]."""
        return float(np.diff(self.time_s)[self.travel_m > 0].sum())

    @property
    def travel_m(self) -> Floats:
        """The distance covered in each interval [m]."""
        return np.abs(np.diff(self.position_m))

    @property
    def max_force_n(self) -> Floats:
        """The greatest force that the drive could give in each interval [N]."""
        return self.train.max_force_n(_mean_speed_m_s(self.speed_m_s))

    @property
    def drive_energy_j(self) -> Floats:
        """What the drive takes from the bus in each interval [J], without the auxiliaries.

        It is negative in braking. Friction brakes do what the drive cannot.
        """
        return self._drawn_j(self.wheel_force_n)

    @property
    def energy_j_per_t(self) -> Floats:
        """What each added tonne would take from the bus in each interval, at the same speeds [J/t].

        Every force but the air's grows with the mass. The drive brakes no harder than before.
        """
        air_n = self.train.davis_n[2] * (_mean_speed_m_s(self.speed_m_s) * KMH_PER_M_S) ** 2
        heavier_n = self.wheel_force_n + _ADDED_SHARE * (self.wheel_force_n - air_n)
        added_t = _ADDED_SHARE * self.train.mass_t
        return (self._drawn_j(heavier_n) - self.drive_energy_j) / added_t

    def _drawn_j(self, wheel_force_n: Floats) -> Floats:
        force_n = np.maximum(wheel_force_n, -self.train.regeneration * self.max_force_n)
        efficiency = self.train.drive_efficiency
        return np.where(force_n > 0, force_n / efficiency, force_n * efficiency) * self.travel_m

    def then(self, later: "Journey") -> "Journey":
        """This journey followed by one that starts where it ends."""
        return Journey(
            self.train,
            np.append(self.time_s, self.duration_s + later.time_s[1:]),
            np.append(self.position_m, later.position_m[1:]),
            np.append(self.speed_m_s, later.speed_m_s[1:]),
            np.append(self.wheel_force_n, later.wheel_force_n),
            np.append(self.electrified, later.electrified),
            np.append(self.stop, later.stop),
        )

    def sample(self, step_s: float) -> Steps:
        """The journey in steps of `step_s` [s]. Only the auxiliaries run after its end."""
        count = max(math.ceil(self.duration_s / step_s - 1e-6), 1)
        time_s: Floats = np.arange(count + 1, dtype=np.float64) * step_s
        span_s = np.diff(self.time_s)
        at = np.minimum(np.searchsorted(self.time_s, time_s, side="right"), len(span_s)) - 1
        time_share = np.minimum((time_s - self.time_s[at]) / span_s[at], 1)
        first, last = self.speed_m_s[at], self.speed_m_s[at + 1]
        speed_m_s = first + (last - first) * time_share
        way_share = time_share * (first + speed_m_s) / np.where(first + last > 0, first + last, 1)

        def by_step(amount: Floats, share: Floats) -> Floats:
            return np.diff(np.append(0, np.cumsum(amount))[at] + amount[at] * share)

        drive_kw = by_step(self.drive_energy_j, way_share) / step_s / 1000
        wired_s = by_step(span_s * self.electrified, time_share)
        position_m = self.position_m[at] + np.diff(self.position_m)[at] * way_share
        first_at, last_at = (
            np.searchsorted(self.time_s[1:-1], times_s)
            for times_s in (time_s[:-1] + 1e-6 * step_s, time_s[1:] - 1e-6 * step_s)
        )
        return Steps(
            time_s=time_s[:-1],
            power_kw=drive_kw + self.train.auxiliary_kw,
            electrified=wired_s >= by_step(span_s, time_share) / 2,
            speed_kmh=speed_m_s[:-1] * KMH_PER_M_S,
            position_m=position_m[:-1],
            power_kw_per_t=by_step(self.energy_j_per_t, way_share) / step_s / 1000,
            stop=np.where(first_at == last_at, self.stop[first_at], ""),
        )


def follow(
    train: Train, time_s: Floats, speed_m_s: Floats, gradient_permil: Floats, electrified: Flags
) -> Journey:
    """The journey of a train whose speed was logged: the forces that this speed took.

    The speed is taken as linear between samples. A sample's gradient and supply hold until the
    next.

    Parameters
    ----------
    train
        The loaded train.
    time_s, speed_m_s
        Rising times [s], and the speed at each [m/s].
    gradient_permil
        The gradient at each sample [‰], positive uphill.
    electrified
        Whether the train has a supply at each sample.

    References
    ----------
    The backward model of Dutta et al. (2020), Eqs. 27 to 30, with Davis's running resistance.
    """
    span_s = np.diff(time_s)
    travel_m = span_s * (speed_m_s[:-1] + speed_m_s[1:]) / 2
    force_n = wheel_force_n(train, speed_m_s, span_s, train.track_force_n(gradient_permil[:-1]))
    return Journey(
        train,
        time_s=time_s - time_s[0],
        position_m=np.append(0, np.cumsum(travel_m)),
        speed_m_s=speed_m_s,
        wheel_force_n=np.where(travel_m > 0, force_n, 0),
        electrified=electrified[:-1],
        stop=np.full(len(span_s), "", object),
    )


def wheel_force_n(train: Train, speed_m_s: Floats, span_s: Floats, track_n: Floats) -> Floats:
    """The force at the wheel in each interval of a run [N], by Newton's second law.

    Parameters
    ----------
    train
        The loaded train.
    speed_m_s
        The speeds at the intervals' ends [m/s].
    span_s, track_n
        Each interval's duration [s], and the force of gradients and curves against the train [N].
    """
    running_n = running_resistance_n(_mean_speed_m_s(speed_m_s), np.array(train.davis_n))
    return train.inertia_kg * np.diff(speed_m_s) / span_s + running_n + track_n


def _mean_speed_m_s(speed_m_s: Floats) -> Floats:
    """The speed halfway along each interval's distance."""
    return np.sqrt((speed_m_s[:-1] ** 2 + speed_m_s[1:] ** 2) / 2)
