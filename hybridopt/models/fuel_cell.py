"""A fuel cell system: its hydrogen against load, and the wear of its stack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import kernel

HYDROGEN_KWH_PER_KG = 33.33  # lower heating value
# The strategies price energy in litres of diesel, so a kernel counts hydrogen as the litres that
# hold as much, at 9.96 kWh each.
KG_PER_LITRE = 9.96 / HYDROGEN_KWH_PER_KG

# Four points of the generic curve in NREL's FASTSim. From 4 % of load up, the straight lines of
# hydrogen through them stay within 5 % of its other points.
REFERENCE_LOADS = (0.1, 0.2, 0.6, 1.0)
REFERENCE_EFFICIENCIES = (0.56, 0.60, 0.57, 0.54)
# The loads that bound two modes of wear, with room for rounding.
IDLE_BELOW, HIGH_ABOVE = 0.1 - 1e-9, 0.9 + 1e-9


def hydrogen_curve(
    loads: Sequence[float], efficiencies: Sequence[float]
) -> tuple[NDArray, NDArray]:
    """A fuel cell's use of hydrogen against its load, from its efficiencies.

    The use at idle continues the line through the first two points, and is at least 0.

    Parameters
    ----------
    loads
        Rising fractions of the rating, above 0 and up to 1.
    efficiencies
        Net electrical power over the hydrogen's lower heating value, at each load.

    Returns
    -------
    loads : NDArray
        The same loads, with 0 before them.
    kg_per_h : NDArray
        The hydrogen at each, for each kW of rating [kg/h per kW].
    """
    kg_per_h = np.divide(loads, efficiencies) / HYDROGEN_KWH_PER_KG
    slope = (kg_per_h[1] - kg_per_h[0]) / (loads[1] - loads[0])
    return np.r_[0.0, loads], np.r_[max(kg_per_h[0] - slope * loads[0], 0.0), kg_per_h]


class StackWear(NamedTuple):
    """The fractions of a fuel cell stack's voltage that four kinds of event take.

    Attributes
    ----------
    per_start
        For each start.
    per_idle_step, per_high_step
        For each time step below 10 % of the rating, and for each above 90 %.
    per_swing
        For a change of load, up or down, by the whole rating.

    References
    ----------
    The four kinds are those of Pei et al. (2008).
    """

    per_start: float
    per_idle_step: float
    per_high_step: float
    per_swing: float


@kernel
def voltage_lost(wear: StackWear, started: float, load: float, change: float) -> float:
    """The fraction of its voltage that a running stack loses in one time step.

    Parameters
    ----------
    wear
        The loss for each kind of event.
    started
        1 if the stack started in this step, and otherwise 0.
    load, change
        Its load, and the change since the last step, as fractions of the rating.
    """
    idling = wear.per_idle_step if load < IDLE_BELOW else 0.0
    straining = wear.per_high_step if load > HIGH_ABOVE else 0.0
    return wear.per_start * started + wear.per_swing * abs(change) + idling + straining
