"""Storage in a kernel: what it can give and take in a step, and what that does to its charge.

There are two models. A `Store` is a reservoir of energy with fixed efficiencies, which serves
supercapacitors, flywheels and stationary batteries. A `Bank` of a `Pack`'s cells follows their
voltage and current, as a vehicle's high currents need. Powers are at the bus, and positive when
discharging. Reciprocals spare the step its divisions, and are 0 for a part that is absent.
"""

import math
from typing import NamedTuple

from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import kernel, method
from hybridopt.engine.vectors import where
from hybridopt.models.ageing import AgeingLaw
from hybridopt.models.battery import Circuit, circuit_at, terminal_current, terminal_power


class Store(NamedTuple):
    """One design's reservoir, for one length of step."""

    min_soc: float
    max_soc: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_kw_per_soc: float  # the power that moves the whole charge in one step
    discharge_kw_per_soc: float
    soc_per_charge_kw: float
    soc_per_discharge_kw: float


@kernel
def store_range_kw(store: Store, soc: float, current_limited: bool) -> tuple[float, float]:
    """The least and the most power throughout a step.

    If `current_limited`, power falls with a capacitor's voltage, as the root of its charge.
    """
    share = math.sqrt(soc) if current_limited else 1.0
    return (
        larger(-share * store.max_charge_kw, (soc - store.max_soc) * store.charge_kw_per_soc),
        smaller(share * store.max_discharge_kw, (soc - store.min_soc) * store.discharge_kw_per_soc),
    )


@kernel
def store_towards_kw(store: Store, soc: float, target_soc: float) -> float:
    """The power that would bring the charge to `target_soc` in one step, whatever its limits."""
    spare_soc = soc - target_soc
    return spare_soc * (store.discharge_kw_per_soc if spare_soc > 0 else store.charge_kw_per_soc)


@kernel
def store_after(store: Store, soc: float, power_kw: float) -> tuple[float, float]:
    """The charge after a step at `power_kw`, and how far it fell."""
    used_soc = power_kw * where(power_kw > 0, store.soc_per_discharge_kw, store.soc_per_charge_kw)
    return clamp(soc - used_soc, store.min_soc, store.max_soc), used_soc


class ConstantVoltage(NamedTuple):
    """Terminals whose losses are all in the pack's efficiencies."""

    voltage_v: float

    @method
    def source_at(self, soc: float) -> tuple[float, float]:
        return self.voltage_v, 0.0

    @method
    def watts_at(self, current_a: float, ocv_v: float, ohm: float) -> float:
        return self.voltage_v * current_a

    @method
    def amps_at(self, power_w: float, ocv_v: float, ohm: float) -> float:
        return power_w * (1 / self.voltage_v)


class VoltageBehindResistance(NamedTuple):
    circuit: Circuit

    @method
    def source_at(self, soc: float) -> tuple[float, float]:
        return circuit_at(self.circuit, soc)

    @method
    def watts_at(self, current_a: float, ocv_v: float, ohm: float) -> float:
        return terminal_power(current_a, ocv_v, ohm)

    @method
    def amps_at(self, power_w: float, ocv_v: float, ohm: float) -> float:
        return terminal_current(power_w, ocv_v, ohm)


class Pack(NamedTuple):
    """What all designs' batteries share. Efficiencies are between the terminals and the bus."""

    terminals: ConstantVoltage | VoltageBehindResistance
    min_soc: float
    max_soc: float
    charge_efficiency: float
    discharge_efficiency: float
    amps_per_soc: float  # the cell current that moves the whole charge in one step
    soc_per_amp: float
    max_charge_a: float
    ageing: AgeingLaw
    gate: float  # ripples up to this are not cycles


class Bank(NamedTuple):
    """One design's cells at one age. A worn bank acts as fewer cells, of another resistance."""

    kw_per_cell_w: float
    out_kw_per_w: float  # at the bus, for each watt that a cell gives
    in_kw_per_w: float  # and for each that it takes
    out_w_per_kw: float
    in_w_per_kw: float
    max_discharge_a: float
    resistance_factor: float


class BankNow(NamedTuple):
    """A bank during one step, and the range of current and of power that it allows."""

    soc: float
    ocv_v: float
    resistance_ohm: float
    min_a: float
    max_a: float
    min_kw: float
    max_kw: float


@kernel
def bank_kw(pack: Pack, bank: Bank, ocv_v: float, ohm: float, current_a: float) -> float:
    """The power at the bus, for a current in each cell."""
    watts = pack.terminals.watts_at(current_a, ocv_v, ohm)
    return smaller(watts * bank.out_kw_per_w, watts * bank.in_kw_per_w)


@kernel
def bank_at(pack: Pack, bank: Bank, soc: float) -> BankNow:
    ocv_v, ohm = pack.terminals.source_at(soc)
    ohm *= bank.resistance_factor
    min_a = larger(-pack.max_charge_a, (soc - pack.max_soc) * pack.amps_per_soc)
    max_a = smaller(bank.max_discharge_a, (soc - pack.min_soc) * pack.amps_per_soc)
    min_kw = pack.terminals.watts_at(min_a, ocv_v, ohm) * bank.in_kw_per_w
    max_kw = pack.terminals.watts_at(max_a, ocv_v, ohm) * bank.out_kw_per_w
    return BankNow(soc, ocv_v, ohm, min_a, max_a, min_kw, max_kw)


@kernel
def bank_after(pack: Pack, bank: Bank, now: BankNow, power_kw: float) -> tuple[float, float]:
    """The charge after a step at `power_kw`, and how far it fell."""
    watts = larger(power_kw * bank.in_w_per_kw, power_kw * bank.out_w_per_kw)
    current_a = pack.terminals.amps_at(watts, now.ocv_v, now.resistance_ohm)
    used_soc = current_a * pack.soc_per_amp
    return clamp(now.soc - used_soc, pack.min_soc, pack.max_soc), used_soc
