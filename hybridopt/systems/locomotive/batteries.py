"""The Ni-Cd cell and the Li-ion cells, in the one form that the locomotive needs."""

from dataclasses import dataclass

import numpy as np

from hybridopt.inputs.components import cell_of
from hybridopt.models.ageing import AgeingLaw, CycleLifeLaw
from hybridopt.models.battery import Circuit, circuit_at, terminal_power
from hybridopt.models.curves import curve_through
from hybridopt.models.rainflow import Cycles
from hybridopt.systems.locomotive.spec import NI_CD_NAME, Battery

_NI_CD_EFFICIENCY, _LI_ION_EFFICIENCY = 0.8, 0.97


@dataclass(frozen=True)
class InstalledCell:
    """One cell when new, with its share of the packaging and of the converter's losses."""

    name: str
    capacity_ah: float
    nominal_v: float
    max_charge_a: float
    max_discharge_a: float
    volume_m3: float
    efficiency: float
    circuit: Circuit
    ageing: AgeingLaw

    @property
    def energy_kwh(self) -> float:
        return self.capacity_ah * self.nominal_v / 1000

    def discharge_kw(self, soc: float) -> float:
        """The most that it gives to the bus."""
        watts = terminal_power(self.max_discharge_a, *circuit_at(self.circuit, soc))
        return watts * self.efficiency / 1000

    @property
    def full_cycle_damage(self) -> float:
        """The damage of one cycle of full depth at 1C: the unit of a weighted cycle."""
        cycle = Cycles(np.ones(1), np.full(1, 0.5), np.ones(1))
        return float(self.ageing.wear(cycle, 1.0, 1.0).damage)


def installed_cell(keys: Battery) -> InstalledCell:
    if keys.chemistry == NI_CD_NAME:
        own = keys.ni_cd
        return InstalledCell(
            NI_CD_NAME,
            own.capacity_ah,
            own.nominal_v,
            own.max_charge_c * own.capacity_ah,
            own.max_discharge_c * own.capacity_ah,
            own.installed_m3,
            keys.efficiency or _NI_CD_EFFICIENCY,
            Circuit(*(curve_through([0, 1], [level, level]) for level in (own.nominal_v, 0.0))),
            CycleLifeLaw(own.calendar_years, own.full_cycles, exponent=own.exponent),
        )
    cell, window = cell_of(keys.chemistry), (keys.min_soc, keys.max_soc)
    return InstalledCell(
        cell.name,
        cell.capacity_ah,
        cell.nominal_v,
        cell.max_charge_c * cell.capacity_ah,
        min(cell.max_discharge_c * cell.capacity_ah, cell.peak_power_current_a(*window)),
        cell.energy_kwh / cell.pack_wh_per_l,
        keys.efficiency or _LI_ION_EFFICIENCY,
        cell.circuit(*window),
        cell.ageing,
    )
