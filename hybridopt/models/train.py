"""A train as a point mass, the forces on it, and the line that it runs on."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import compiled, kernel

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Names = NDArray[np.object_]

GRAVITY_M_S2 = 9.80665
KMH_PER_M_S = 3.6
# Assumed where a user gives none.
DWELL_S = 30.0
AUXILIARY_KW_PER_T = 1.0


@dataclass(frozen=True)
class Train:
    """A loaded train, as a point mass with a drive.

    Attributes
    ----------
    name
        For messages.
    mass_t, length_m
        Mass with the load [t], and length [m].
    rotating_mass_factor
        Inertia over mass, which is above 1 because wheels and motors must be spun up too.
    max_speed_kmh
        The train's own speed limit [km/h].
    davis_n
        A, B and C of the running resistance A + B v + C v² [N], with v in km/h.
    effort_speed_kmh, effort_n
        The greatest tractive force [N] at rising speeds [km/h]. It is linear between these points,
        and level beyond them.
    max_power_kw
        The greatest power at the wheel [kW]; infinite where the curve of force says it all.
    max_acceleration_m_s2, braking_m_s2
        The greatest acceleration, and the constant deceleration of braking [m/s²].
    drive_efficiency
        Between the DC bus and the wheel, each way, as a fraction.
    auxiliary_kw
        The constant load of heating, lights and the like, at the bus [kW].
    regeneration
        The fraction of the drive's force and power that can brake, and so feed the bus.
    """

    name: str
    mass_t: float
    length_m: float
    rotating_mass_factor: float
    max_speed_kmh: float
    davis_n: tuple[float, float, float]
    effort_speed_kmh: tuple[float, ...]
    effort_n: tuple[float, ...]
    max_power_kw: float
    max_acceleration_m_s2: float
    braking_m_s2: float
    drive_efficiency: float
    auxiliary_kw: float
    regeneration: float

    @property
    def inertia_kg(self) -> float:
        """The mass that resists acceleration, with the rotating parts [kg]."""
        return 1000 * self.mass_t * self.rotating_mass_factor

    def track_force_n(self, resistance_permil: Floats) -> Floats:
        """The force against the train [N] of gradients and curves, given in ‰ of its weight."""
        return self.mass_t * GRAVITY_M_S2 * resistance_permil

    def max_force_n(self, speed_m_s: Floats) -> Floats:
        """The greatest force that the drive gives at the wheel [N], at each speed [m/s]."""
        return _max_forces_n(speed_m_s, self.effort)

    @property
    def effort(self) -> tuple[Floats, Floats, float]:
        """The speeds [m/s] and forces [N] of the effort curve, and the greatest power [W]."""
        speed_m_s = np.array(self.effort_speed_kmh, dtype=float) / KMH_PER_M_S
        return speed_m_s, np.array(self.effort_n, dtype=float), 1000.0 * self.max_power_kw


@dataclass(frozen=True)
class Stop:
    """A place where the train halts.

    Attributes
    ----------
    position_m
        Along the line [m].
    name
        For messages and timetables.
    dwell_s
        How long the train stands here [s]; None for the run's usual dwell.
    electrified
        Whether a standing train has a supply here.
    time_s
        When the timetable has the train leave, or at the last stop arrive [s]; None if it is
        silent.
    least_dwell_s
        What a tight timetable may cut the dwell to [s]. Default: it may not be cut.
    """

    position_m: float
    name: str = ""
    dwell_s: float | None = None
    electrified: bool = False
    time_s: float | None = None
    least_dwell_s: float = math.inf


@dataclass(frozen=True)
class Line:
    """A railway line, as sections that each have one speed limit, gradient and curvature.

    Attributes
    ----------
    name
        For messages.
    edges_m
        The rising positions of the sections' ends [m]; one more than there are sections.
    speed_limit_kmh
        Of each section [km/h]; infinite where only the train sets a limit.
    gradient_permil
        Of each section [‰], positive where it climbs towards higher positions.
    curvature_per_m
        One over each section's radius [1/m], whichever way it bends.
    electrified
        Whether each section has a supply.
    stops
        In order. The first is at the first edge, and the last at the last.
    stand_in
        What the line stands in for, if it is not a real one.
    rounding_s
        How long after a stop's time the train still counts as punctual [s].
    """

    name: str
    edges_m: Floats
    speed_limit_kmh: Floats
    gradient_permil: Floats
    curvature_per_m: Floats
    electrified: Flags
    stops: tuple[Stop, ...]
    stand_in: str | None = None
    rounding_s: float = 0.0

    @property
    def is_timed(self) -> bool:
        """Whether the line has a timetable. If so, both of its ends have a time."""
        return self.stops[0].time_s is not None

    @property
    def length_m(self) -> float:
        """From the first stop to the last [m]."""
        return float(self.edges_m[-1] - self.edges_m[0])

    def mirrored(self) -> "Line":
        """The line as seen from its far end, with every position negated."""
        return replace(
            self,
            edges_m=-self.edges_m[::-1],
            speed_limit_kmh=self.speed_limit_kmh[::-1],
            gradient_permil=-self.gradient_permil[::-1],
            curvature_per_m=self.curvature_per_m[::-1],
            electrified=self.electrified[::-1],
            stops=tuple(replace(stop, position_m=-stop.position_m) for stop in self.stops[::-1]),
        )


@kernel
def running_resistance_n(speed_m_s: float | Floats, davis_n: Floats) -> float | Floats:
    """The resistance of rolling and of the air on level, straight track [N], by Davis's formula.

    Parameters
    ----------
    speed_m_s
        Speed [m/s].
    davis_n
        A, B and C of A + B v + C v² [N], with v in km/h.
    """
    speed_kmh = speed_m_s * KMH_PER_M_S
    return davis_n[0] + (davis_n[1] + davis_n[2] * speed_kmh) * speed_kmh


@kernel
def drive_force_n(speed_m_s: float, drive: tuple[Floats, Floats, float]) -> float:
    """The greatest force at the wheel [N] at a speed [m/s], for a `Train.effort` as `drive`."""
    speeds_m_s, efforts_n, max_power_w = drive
    above = int(np.searchsorted(speeds_m_s, speed_m_s))
    effort_n = efforts_n[min(above, len(efforts_n) - 1)]
    if 0 < above < len(efforts_n):
        share = (speeds_m_s[above] - speed_m_s) / (speeds_m_s[above] - speeds_m_s[above - 1])
        effort_n += share * (efforts_n[above - 1] - effort_n)
    return min(effort_n, max_power_w / max(speed_m_s, 1e-9))


@compiled
def _max_forces_n(speed_m_s: Floats, drive: tuple[Floats, Floats, float]) -> Floats:
    force_n = np.empty(len(speed_m_s))
    for i in range(len(speed_m_s)):
        force_n[i] = drive_force_n(speed_m_s[i], drive)
    return force_n
