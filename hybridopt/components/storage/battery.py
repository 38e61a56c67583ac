"""Battery: a cell with a problem's changes to it, as records, cost lines and notices."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.ledger import Line, Purchase, Yearly
from hybridopt.components.storage.ageing_keys import WEATHER
from hybridopt.components.storage.battery_keys import BatteryKeys, BatteryPrices
from hybridopt.components.storage.exposure import Climate, Even, Levels, Rates, Tally, TimedLevels
from hybridopt.components.storage.kind import Storage
from hybridopt.components.storage.laws import idle_ageing_keys, life_of
from hybridopt.components.storage.life import CurveLife, Life
from hybridopt.components.storage.step import (
    Bank,
    ConstantVoltage,
    Pack,
    VoltageBehindResistance,
    bank_kw,
)
from hybridopt.components.storage.use import Use, steady_use, thermal_of
from hybridopt.engine.records import reciprocal
from hybridopt.errors import InputError
from hybridopt.models.ageing import CRates, NoRates
from hybridopt.models.cells import LI_ION, Cell
from hybridopt.models.lead_acid import DEFAULT_GATE

# Below this, a datasheet has lower limits.
_COLD_C = 10.0
# Stands for no power at all, since the systems divide by it.
_TRICKLE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Battery(Storage):
    """`chemistry` is its name in the prices. `resistance_factor` is on a new battery's."""

    keys: BatteryKeys
    chemistry: str
    cell: Cell
    gate: float
    resistance_factor: float
    life: Life
    step_c: NDArray | None = None  # each step's temperature, for a kernel that follows it

    def aged(self) -> Self:
        return replace(super().aged(), resistance_factor=self.keys.aged_resistance)

    @property
    def blank_rates(self) -> Tally:
        """The sums that a kernel starts with: those that the ageing law needs."""
        rates = CRates(0.0, 0.0, 0.0, 0.0)
        if self.step_c is not None:
            return TimedLevels(Levels(rates))
        if self.life.NEEDS_LEVELS:
            return Levels(rates)
        ignores_current = isinstance(self.life, CurveLife) and not self.life.thermal.rise_k_per_c2
        return Rates(NoRates() if ignores_current else rates)

    def climate(self) -> Climate | Even:
        """For a kernel's samples, with a column for each field."""
        if self.step_c is None:
            return Even()
        shares = self.keys.cold.shares(self.step_c) if self.keys.cold else [1.0] * 3
        return Climate._make([*shares, *self.life.step_weights(self.step_c)])

    def years_of(self, kwh: Any, use: Use) -> NDArray:
        """The life of batteries of `kwh` under `use` [years]; NaN for no battery."""
        return np.where(kwh > 0, self.life.years(use), np.nan)

    def life_years(self, kwh: Any, full_cycles: Any, damage: Any = None) -> NDArray:
        years = self.years_of(kwh, self._steady(full_cycles, damage))
        return years.reshape(np.broadcast_shapes(np.shape(kwh), np.shape(full_cycles)))

    @property
    def full_life_cycles(self) -> float:
        return self.life.figures(self._steady(1.0)).cycle_years.item()

    def _steady(self, full_cycles: Any, damage: Any = None) -> Use:
        if damage is None:
            damage = full_cycles * self.ageing.full_cycle_damage()
        return steady_use(full_cycles, damage, (self.min_soc + self.max_soc) / 2)

    def notices(self, use: Use) -> list[str]:
        """Notices for one design that leaves the law's range, or has no limits for its cold."""
        notices, coldest_c = self.life.notices(use), self.life.thermal.span_c[0]
        if coldest_c < _COLD_C and self.keys.cold is None:
            notices.append(
                f"The battery gets as cold as {coldest_c:.3g} °C, yet is given its full power and "
                "energy. Enter its datasheet's limits in [battery.cold]."
            )
        return notices

    def pack(self, step_h: float) -> Pack:
        """The record that all designs share, where a kernel follows the cells' current."""
        cell, window = self.cell, (self.min_soc, self.max_soc)
        return Pack(
            ConstantVoltage(cell.nominal_v)
            if cell.efficiencies
            else VoltageBehindResistance(cell.circuit(*window)),
            *window,
            self.charge_efficiency,
            self.discharge_efficiency,
            amps_per_soc=cell.capacity_ah / step_h,
            soc_per_amp=step_h / cell.capacity_ah,
            max_charge_a=self.max_charge_c * cell.capacity_ah,
            ageing=self.ageing,
            gate=self.gate,
        )

    def bank(self, cells: NDArray) -> Bank:
        """Each design's record for that kernel, with a column for each field."""
        kw_per_cell_w = cells * self.health / 1000
        factor = self.resistance_factor * self.health
        peak_a = self.cell.peak_power_current_a(self.min_soc, self.max_soc) / factor
        max_a = min(self.max_discharge_c * self.cell.capacity_ah, peak_a)
        ways = kw_per_cell_w * self.discharge_efficiency, kw_per_cell_w / self.charge_efficiency
        return Bank._make((kw_per_cell_w, *ways, *map(reciprocal, ways), max_a, factor))

    def cell_kw(self, soc: float) -> float:
        """What one cell gives to the bus at its highest current."""
        pack, bank = self.pack(1.0), self.bank(np.ones(1))
        ocv_v, ohm = pack.terminals.source_at(soc)
        kw = bank_kw(pack, bank, ocv_v, ohm * bank.resistance_factor, bank.max_discharge_a)
        return float(np.squeeze(kw))

    def charging_share(self, from_soc: NDArray, to_soc: float) -> NDArray:
        """The kWh from the bus for each nominal kWh, without the small loss in the resistance."""
        cell, ends_and_middle = self.cell, (from_soc, (from_soc + to_soc) / 2, to_soc)
        first, middle, last = (np.interp(soc, cell.soc, cell.ocv_v) for soc in ends_and_middle)
        mean_v = (first + 4 * middle + last) / 6  # Simpson's rule
        return (to_soc - from_soc) * mean_v / cell.nominal_v * self.health / self.charge_efficiency

    def lines(self, term: str, prices: BatteryPrices, kwh: Any, life_years: Any) -> list[Line]:
        return [
            self.purchase(term, kwh, prices.battery_price(self.chemistry), life_years),
            Purchase(term, "Battery installation", 1.0 * (kwh > 0), "sets", prices.battery_fixed),
            Yearly("maintenance", kwh * prices.battery_upkeep_per_kwh_year),
        ]

    def describe(self) -> dict[str, str]:
        """What its keys come to, as labelled lines."""
        return self.cell.describe() | {
            **self.life.lines(),
            "efficiency": f"{self.charge_efficiency:.4g} in, {self.discharge_efficiency:.4g} out",
            "power": f"up to {self.max_charge_c:g} C in, {self.max_discharge_c:g} C out",
            "density": f"{self.kwh_per_m3:.4g} Wh/L",
            "gate": f"ripples up to {100 * self.gate:g} % of the capacity are not cycles"
            if self.gate
            else "every ripple counts as a cycle",
        }

    def assumptions(self) -> list[str]:
        keys, coldest_c, cold = self.keys, self.life.thermal.span_c[0], []
        if keys.cold and self.step_c is None:
            energy, into, out = keys.cold.shares(coldest_c)
            cold.append(
                f"All year, the battery has the limits of its coldest, {coldest_c:.3g} °C: "
                f"{energy:.0%} of its energy, {into:.0%} of its power in and {out:.0%} out."
            )
        return [
            f"The battery ({self.cell.name}) {self.life.describe()}.",
            *cold,
            f"Fuel, energy and wear are those of a battery with {keys.state_of_health:.0%} of its "
            "new capacity and power (battery.state_of_health), until it is replaced.",
        ]

    def circuit_stand_ins(self) -> list[str]:
        """The stand-in to declare, in a system whose kernel uses the cell's voltage curves."""
        if not (isinstance(self.keys.chemistry, str) and self.chemistry in LI_ION):
            return []
        return ["Cell voltage and resistance: measured on other cells of the same chemistry."]

    def idle_keys(self, is_aged: bool, has_circuit: bool) -> dict[str, str]:
        """The keys of `[battery]` that have no effect, each with the reason.

        `is_aged` says whether the system checks the end of life, and `has_circuit` whether its
        kernel follows the cells' current.
        """
        keys, idle = self.keys, idle_ageing_keys(self.keys, self.life)
        if keys.charge_efficiency and keys.discharge_efficiency:
            idle["efficiency"] = "both ways have their own efficiency"
        if keys.max_charge_c and keys.max_discharge_c:
            idle["max_c_rate"] = "both ways have their own C-rate"
        if not has_circuit or self.cell.efficiencies:
            idle["aged_resistance"] = "this battery is modelled by its efficiency"
        if not is_aged:
            idle |= dict.fromkeys(("aged_capacity", "aged_resistance"), "that check is not made")
        return {f"battery.{name}": reason for name, reason in idle.items()}


def battery_of(keys: BatteryKeys, step_c: NDArray | None = None) -> Battery:
    """The battery that `keys` describe.

    `step_c` is each step's temperature, if that varies and the kernel can follow it. Otherwise the
    battery has the limits of its coldest temperature throughout.
    """
    if keys.temperature_c == WEATHER and step_c is None:
        raise InputError(
            f'battery.temperature_c: only a microgrid has "{WEATHER}". Give a number, or a list '
            "for the seasons."
        )
    listed, thermal = (
        keys.listed_cell(),
        thermal_of(keys.temperature_c if step_c is None else step_c),
    )
    cell, life = life_of(keys, thermal)
    energy = charging = discharging = 1.0
    if keys.cold and step_c is None:
        energy, charging, discharging = map(float, keys.cold.shares(thermal.span_c[0]))
    # Less energy is modelled as fewer cells. Their C-rates are raised to keep the power.
    charging, discharging = (max(share, _TRICKLE) / energy for share in (charging, discharging))
    into, out = cell.efficiencies or (keys.LI_ION_EFFICIENCY,) * 2
    usual_gate = DEFAULT_GATE if cell.datasheet else keys.FINE_GATE
    min_soc, max_soc = keys.window()
    return Battery(
        label=f"Battery ({listed.name})",
        min_soc=min_soc,
        max_soc=max_soc,
        charge_efficiency=keys.charge_efficiency or keys.efficiency or into,
        discharge_efficiency=keys.discharge_efficiency or keys.efficiency or out,
        max_charge_c=(keys.max_charge_c or keys.max_c_rate or cell.max_charge_c) * charging,
        max_discharge_c=(keys.max_discharge_c or keys.max_c_rate or cell.max_discharge_c)
        * discharging,
        kwh_per_m3=keys.wh_per_l or cell.pack_wh_per_l,
        ageing=life.record,
        health=keys.state_of_health * energy,
        aged_health=keys.aged_capacity * energy,
        keys=keys,
        chemistry=listed.name,
        cell=cell,
        gate=usual_gate if keys.gate is None else keys.gate,
        resistance_factor=1 / keys.state_of_health,
        life=life,
        step_c=step_c,
    )
