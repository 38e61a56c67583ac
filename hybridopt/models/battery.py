"""A cell's equivalent circuit: a voltage behind a resistance.

Currents and powers are positive when the cell discharges.
"""

import math
from typing import NamedTuple

from hybridopt.engine.curves import Curve, larger
from hybridopt.engine.jit import kernel
from hybridopt.engine.records import times_plus


class Circuit(NamedTuple):
    """A cell as a voltage source behind a resistance. The two curves must share their knots.

    Attributes
    ----------
    ocv_v
        Open-circuit voltage [V] against the state of charge, which is a fraction.
    resistance_ohm
        Internal resistance [Ω] against the same.
    """

    ocv_v: Curve
    resistance_ohm: Curve


@kernel
def circuit_at(circuit: Circuit, soc: float) -> tuple[float, float]:
    """A cell's open-circuit voltage [V] and resistance [Ω] at a state of charge from 0 to 1."""
    ocv_v, resistance_ohm = circuit.ocv_v.offset, circuit.resistance_ohm.offset
    for index in range(len(circuit.ocv_v.knots)):
        hinge = larger(soc, circuit.ocv_v.knots[index])
        ocv_v = times_plus(circuit.ocv_v.bends[index], hinge, ocv_v)
        resistance_ohm = times_plus(circuit.resistance_ohm.bends[index], hinge, resistance_ohm)
    return ocv_v, resistance_ohm


@kernel
def terminal_power(current_a: float, ocv_v: float, resistance_ohm: float) -> float:
    """The power at a cell's terminals [W]: the source's power, less the loss in the resistance.

    Parameters
    ----------
    current_a
        Current [A], positive when the cell discharges.
    ocv_v, resistance_ohm
        Open-circuit voltage [V] and internal resistance [Ω].
    """
    return times_plus(-resistance_ohm, current_a, ocv_v) * current_a


@kernel
def terminal_current(power_w: float, ocv_v: float, resistance_ohm: float) -> float:
    """The current [A] at which a cell gives `power_w` at its terminals.

    This is the inverse of `terminal_power`, in a form that stays exact as the resistance tends to
    0. It holds up to the cell's peak power, ocv² / (4 · resistance), and callers keep within that.

    Parameters
    ----------
    power_w
        Power [W], positive when the cell discharges.
    ocv_v, resistance_ohm
        Open-circuit voltage [V] and internal resistance [Ω].

    References
    ----------
    Olmos et al., "Li-ion Battery-based Hybrid Diesel-Electric Railway Vehicle", Eq. 3, which omits
    the square on the voltage under the root.
    """
    half_v = 0.5 * ocv_v
    discriminant = larger(times_plus(-resistance_ohm, power_w, half_v * half_v), 0.0)
    return power_w / (half_v + math.sqrt(discriminant))
