"""From a battery's keys to the law that it ages by."""

from dataclasses import replace

import numpy as np

from hybridopt.components.storage.battery_keys import BatteryKeys
from hybridopt.components.storage.life import PAPER_MEAN_SOC, CurveLife, Life, PaperLife
from hybridopt.components.storage.measured_life import MeasuredLife, anchored, fit_of
from hybridopt.components.storage.own_law import OwnAgeing, OwnLife, own_life
from hybridopt.components.storage.use import Thermal
from hybridopt.inputs.battery.datasheets import customised
from hybridopt.models.ageing import CycleLifeLaw, LiIonLaw
from hybridopt.models.cells import LEAD_ACID, LI_ION, LTO, Cell
from hybridopt.models.constants import KELVIN_AT_0_C

# Assumed, for a pack with forced air or liquid cooling. A cell of the catalogue then warms by
# about 2 K at a steady 1C, and by 8 K at 2C.
USUAL_COOLING_W_PER_K_KWH = 5.0


def life_of(keys: BatteryKeys, thermal: Thermal, warms: bool = True) -> tuple[Cell, Life]:
    """The cell of `keys`, with the law that its kernels use, and its `Life`.

    If `warms`, `thermal` is the temperature around the cells, and their losses add to it. Otherwise
    it is the cells' own, as a log gives it.
    """
    listed, law = keys.listed_cell(), keys.ageing
    if isinstance(law, OwnAgeing):
        life: Life = own_life(law, thermal, keys.calendar_years)
        return replace(listed, ageing=life.record, datasheet=None), life

    is_paper, is_measured = (isinstance(law, str) and law == x for x in ("paper", "measured"))
    is_bundled = isinstance(keys.chemistry, str) and keys.chemistry in LI_ION
    if is_measured and is_bundled and keys.cycle_life_file is None:
        law = keys.chemistry
    elif is_paper or is_measured:
        thermal = _warmed(thermal, listed, keys.cooling_w_per_k_kwh if warms else None)
        return _published(keys, listed, thermal, is_measured and keys.chemistry in [*LEAD_ACID])

    fit = fit_of(law, listed.efficiencies is None and listed.name != LTO.name)
    measured = anchored(fit.law, keys.cycles, keys.calendar_years, keys.rated_at)
    name = f"the law fitted to {fit.name}" if fit.tests else f"the measured {fit.name} law"
    cooling = (keys.cooling_w_per_k_kwh or USUAL_COOLING_W_PER_K_KWH) if warms else None
    thermal, record = _warmed(thermal, listed, cooling), measured.record()
    life = MeasuredLife(name=name, record=record, thermal=thermal, law=measured, fit=fit)
    return replace(listed, ageing=record, datasheet=None), life


def idle_ageing_keys(keys: BatteryKeys, life: Life) -> dict[str, str]:
    """The keys of `[battery]` that this law makes pointless, each with the reason."""
    idle = {}
    if not life.feels_heat:
        is_curve = isinstance(life, CurveLife)
        reason = "a curve of cycles says nothing about heat"
        idle["cooling_w_per_k_kwh"] = reason if is_curve else "battery.chemistry.ageing.k1 is 0"
        if keys.cold is None:
            idle["temperature_c"] = idle["cooling_w_per_k_kwh"]
    if isinstance(life, OwnLife):
        idle["cooling_w_per_k_kwh"] = "a law of your own is given temperature_c as it is"
        idle["cycles"] = "a law of your own gives the cycle life"
    if not (isinstance(life, MeasuredLife) and (keys.cycles or keys.calendar_years)):
        idle["rated_at"] = "no measured law is anchored to battery.cycles or battery.calendar_years"
    elif not keys.cycles:
        idle |= dict.fromkeys(("rated_at.depth", "rated_at.c_rate"), "battery.cycles is not given")
    elif not keys.calendar_years:
        idle["rated_at.soc"] = "battery.calendar_years is not given"
    if not isinstance(keys.chemistry, str) and keys.chemistry.ageing:
        if isinstance(life, CurveLife):
            shape = [name for name, _ in keys.chemistry.ageing if name != "calendar_years"]
            idle |= {f"chemistry.ageing.{name}": "the cycle life is given" for name in shape}
        elif not isinstance(life, PaperLife):
            idle["chemistry.ageing"] = "battery.ageing gives the law"
    return idle


def _warmed(thermal: Thermal, cell: Cell, cooling_w_per_k_kwh: float | None) -> Thermal:
    """With the heat of the cell's resistance at half charge, or else of its efficiencies."""
    if not cooling_w_per_k_kwh:
        return thermal
    into, out = cell.efficiencies or (1.0, 1.0)
    w_per_kwh_c = 1000 * (1 / into - out) / 2
    mohm = float(np.interp(0.5, cell.soc, cell.resistance_mohm))
    w_per_kwh_c2 = mohm * cell.capacity_ah / cell.nominal_v
    return thermal._replace(
        rise_k_per_c=w_per_kwh_c / cooling_w_per_k_kwh,
        rise_k_per_c2=w_per_kwh_c2 / cooling_w_per_k_kwh,
    )


def _published(
    keys: BatteryKeys, listed: Cell, thermal: Thermal, is_lead_acid: bool
) -> tuple[Cell, Life]:
    """The cell and its life by the law of Olmos et al., or by a curve of cycles."""
    cell = customised(listed, keys.cycle_life_file, keys.calendar_years)
    law, held = cell.ageing, not keys.extrapolate
    if keys.cycles:
        exponent = (law.exponent if isinstance(law, CycleLifeLaw) else 0.0) or 1.0
        law = CycleLifeLaw(law.calendar_years, keys.cycles, exponent=exponent)
        cell = replace(cell, ageing=law, datasheet=None)
    if isinstance(law, LiIonLaw):
        law = law._replace(temperature_k=float(thermal.around_c[0]) + KELVIN_AT_0_C)
        if held:
            law = law._replace(least_level=min(map(law.by_mean_soc, _across(PAPER_MEAN_SOC))))
        return cell, PaperLife(
            name="the law of Olmos et al.", record=law, thermal=thermal, held=held
        )

    assert isinstance(law, CycleLifeLaw)
    sheet = cell.datasheet
    depths = (sheet.depth[0], sheet.depth[-1]) if sheet else (1.0, 1.0)
    if held and law.exponent > 1:  # all that is known is the life at full depth
        law = law._replace(exponent=1.0)
    elif held and sheet and _gains_outside(law, *depths):
        law = law._replace(held=depths)
    name = "its maker's curve" if sheet else "its stated cycle life"
    return cell, CurveLife(
        name=name, record=law, thermal=thermal, held=held, depths=depths, is_lead_acid=is_lead_acid
    )


def _across(span: tuple[float, float]) -> list[float]:
    return np.linspace(*span, 51).tolist()


def _gains_outside(law: CycleLifeLaw, first: float, last: float) -> bool:
    """Whether the curve promises more lifetime energy outside the maker's depths than at them."""

    def energy(depth: float) -> float:
        return depth * law.cycles_to_failure(depth)

    sides = (first, _across((0.0, first))), (last, _across((last, 1.0)))
    return any(max(map(energy, depths)) > energy(edge) for edge, depths in sides)
