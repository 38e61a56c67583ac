"""The catalogue of battery cells. Any system can use any of them.

Li-ion: ratings, pack densities, ageing coefficients and prices are from Olmos et al., "Li-ion
Battery-based Hybrid Diesel-Electric Railway Vehicle: In-depth Life Cycle Cost Analysis", Tables II,
IV and V. That paper has no voltage or resistance curves. Ours are stand-ins from other cells of the
same chemistries (NREL's PyChargeModel, after Lu et al. 2013 for LFP and Stroe et al. 2018 for LTO),
with the resistance scaled by capacity. The measured LTO cell's capacity is not given; we assume
13 Ah.

Ni-Cd: Jaafar et al., "Sizing of a Hybrid Locomotive Based on Accumulators and Ultracapacitors",
sections V and VI. Lead-acid: see lead_acid.py. The generic cell: Dutta et al., "A Dual-Stage
Modeling and Optimization Framework for Wayside Energy Storage in Electric Rail Transit Systems",
Table A2.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridopt.engine.curves import curve_through
from hybridopt.models import lead_acid
from hybridopt.models.ageing import AgeingLaw, CycleLifeLaw, LiIonLaw
from hybridopt.models.battery import Circuit
from hybridopt.models.lead_acid import Datasheet

# The bundled curves have this many segments between 20 and 90 % charge.
_USUAL_KNOTS = 7


@dataclass(frozen=True)
class Cell:
    """One battery cell when new.

    A Li-ion cell loses energy in its resistance. The others have a constant voltage and no
    resistance, and lose energy by their `efficiencies`.

    Attributes
    ----------
    name
        The chemistry, or the maker's type.
    capacity_ah, nominal_v
        Rated capacity [Ah] and voltage [V].
    max_charge_c, max_discharge_c
        The greatest currents, as multiples of the capacity [1/h].
    pack_wh_per_l
        Rated energy in each litre of a whole pack [Wh/L].
    soc, ocv_v, resistance_mohm
        Rising states of charge, as fractions, with the open-circuit voltage [V] and the internal
        resistance [mΩ] at each.
    ageing
        The law of its life.
    efficiencies
        Of charging and of discharging, as fractions; None where the resistance gives the losses.
    datasheet
        The maker's cycle lives that `ageing` was fitted to, if any.
    """

    name: str
    capacity_ah: float
    nominal_v: float
    max_charge_c: float
    max_discharge_c: float
    pack_wh_per_l: float
    soc: tuple[float, ...]
    ocv_v: tuple[float, ...]
    resistance_mohm: tuple[float, ...]
    ageing: AgeingLaw
    efficiencies: tuple[float, float] | None = None
    datasheet: Datasheet | None = None

    @property
    def energy_kwh(self) -> float:
        """Rated energy: the capacity times the nominal voltage [kWh]."""
        return self.capacity_ah * self.nominal_v / 1000

    @property
    def first_depth(self) -> float:
        """The maker's shallowest point, below which the curve is extrapolated; 0 if unknown."""
        return self.datasheet.depth[0] if self.datasheet else 0.0

    def circuit(self, min_soc: float, max_soc: float) -> Circuit:
        """The cell's curves for a kernel, between two states of charge given as fractions."""
        soc = [min_soc, *(x for x in self.soc if min_soc < x < max_soc), max_soc]
        ocv_v = np.interp(soc, self.soc, self.ocv_v)
        resistance_ohm = np.interp(soc, self.soc, self.resistance_mohm) / 1000
        return Circuit(
            *(curve_through(soc, y.tolist(), _USUAL_KNOTS) for y in (ocv_v, resistance_ohm))
        )

    def peak_power_current_a(self, min_soc: float, max_soc: float) -> float:
        """The current of peak power [A], at its lowest between two states of charge.

        It is ocv / (2 · resistance). Past it, more current gives less power.
        """
        soc = np.clip(self.soc, min_soc, max_soc)
        ocv_v, mohm = (np.interp(soc, self.soc, y) for y in (self.ocv_v, self.resistance_mohm))
        return float(np.min(ocv_v / (2 * np.maximum(mohm, 1e-9) / 1000)))

    def describe(self) -> dict[str, str]:
        """The ageing law and how well it meets the maker's points, as labelled lines."""
        law, sheet = self.ageing, self.datasheet
        lines = {"battery": self.name, "calendar life": f"{law.calendar_years:g} years"}
        if sheet and isinstance(law, CycleLifeLaw):
            errors = lead_acid.misfit(law, sheet)
            lines["cycles to failure"] = (
                f"{law.a1:.0f} exp(-{law.b1:.4g} depth) + {law.a2:.0f} exp(-{law.b2:.4g} depth)"
            )
            lines["fit to the maker's points"] = f"within {np.abs(errors).max():.1%}: " + ", ".join(
                f"{cycles:.0f} at {depth:.0%} ({error:+.1%})"
                for depth, cycles, error in zip(*sheet, errors, strict=True)
            )
        return lines


def flat_cell(name: str, nominal_v: float, **ratings: Any) -> Cell:
    """A cell of constant voltage `nominal_v` [V] and no resistance.

    `ratings` are the other fields of `Cell`. Any curves among them are replaced.
    """
    curves: dict[str, Any] = {
        "soc": (0.0, 1.0),
        "ocv_v": (nominal_v,) * 2,
        "resistance_mohm": (0.0, 0.0),
    }
    return Cell(name, nominal_v=nominal_v, **(ratings | curves))


_SOC = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def _scaled(mohm: tuple[float, ...], measured_ah: float, wanted_ah: float) -> tuple[float, ...]:
    return tuple(value * measured_ah / wanted_ah for value in mohm)


LTO = Cell(
    name="LTO",
    capacity_ah=23.0,
    nominal_v=2.3,
    max_charge_c=4.0,
    max_discharge_c=4.5,
    pack_wh_per_l=52.8,
    soc=_SOC,
    ocv_v=(1.8219, 2.1321, 2.1633, 2.1844, 2.2058, 2.2343, 2.2726, 2.3253, 2.3995, 2.4874, 2.8158),
    resistance_mohm=_scaled(
        (5.6123, 3.0693, 2.3927, 2.1543, 2.0235, 2.0338, 2.1051, 2.0431, 2.1884, 2.3383, 2.5148),
        measured_ah=13,
        wanted_ah=23,
    ),
    ageing=LiIonLaw(0.80, 0.0032, 16.8, 293.0, -0.005, 0.01, 0.01, 0.0, 0.0, calendar_years=20.0),
)
NMC = Cell(
    name="NMC",
    capacity_ah=46.0,
    nominal_v=3.7,
    max_charge_c=3.0,
    max_discharge_c=5.0,
    pack_wh_per_l=122.2,
    soc=_SOC,
    ocv_v=(3.067, 3.477, 3.56, 3.616, 3.65, 3.69, 3.754, 3.854, 3.954, 4.067, 4.192),
    resistance_mohm=_scaled(
        (1.72, 1.54, 1.47, 1.41, 1.395, 1.37, 1.4, 1.5, 1.48, 1.45, 1.44),
        measured_ah=26,
        wanted_ah=46,
    ),
    ageing=LiIonLaw(0.92, 0.0017, 21.7, 293.0, 0.022, 0.26, 0.16, -0.02, 42.0, calendar_years=15.0),
)
LFP = Cell(
    name="LFP",
    capacity_ah=28.0,
    nominal_v=3.2,
    max_charge_c=4.0,
    max_discharge_c=6.5,
    pack_wh_per_l=81.1,
    soc=_SOC,
    ocv_v=(2.1434, 3.2048, 3.2593, 3.2927, 3.3068, 3.3119, 3.3223, 3.3386, 3.3447, 3.3486, 3.5291),
    resistance_mohm=_scaled(
        (3.1092, 2.6633, 1.8337, 1.6094, 1.516, 1.4196, 1.3201, 1.2206, 1.2115, 1.1838, 1.2777),
        measured_ah=10,
        wanted_ah=28,
    ),
    ageing=LiIonLaw(0.87, 0.0034, 5.88, 293.0, -0.005, 0.10, 0.30, 0.05, 42.0, calendar_years=10.0),
)
# The paper gives the 900 cycles at full depth. The exponent and the calendar life are assumed.
NI_CD = flat_cell(
    "Ni-Cd",
    nominal_v=1.2,
    capacity_ah=135.0,
    max_charge_c=1.0,
    max_discharge_c=2.5,
    pack_wh_per_l=135 * 1.2 / (1.9 * 4.33),
    ageing=CycleLifeLaw(calendar_years=20.0, a1=900.0, exponent=2.4),
    efficiencies=(0.8, 0.8),
)
# The C-rate is what the paper's sizes come to. The capacity, density and calendar life are assumed.
GENERIC = flat_cell(
    "generic",
    nominal_v=1.2,
    capacity_ah=100.0,
    max_charge_c=8.1,
    max_discharge_c=8.1,
    pack_wh_per_l=40.0,
    ageing=CycleLifeLaw(calendar_years=15.0, a1=5000.0, exponent=1.0),
    efficiencies=(0.75, 0.75),
)
# The efficiencies are those of Layadi et al., and the other ratings are assumed.
LEAD_ACID = {
    name: flat_cell(
        name,
        nominal_v=2.0,
        capacity_ah=100.0,
        max_charge_c=0.2,
        max_discharge_c=0.5,
        pack_wh_per_l=60.0,
        ageing=law,
        efficiencies=(1.0, 0.8),
        datasheet=lead_acid.DATASHEETS[name],
    )
    for name, law in lead_acid.CURVES.items()
}
LI_ION = {cell.name: cell for cell in (LTO, NMC, LFP)}
CELLS = LI_ION | LEAD_ACID | {cell.name: cell for cell in (NI_CD, GENERIC)}

# Jaafar et al. price a Ni-Cd cell at 244 EUR. Lead-acid's price is assumed.
PRICES_PER_KWH = {
    **{"LTO": 1500.0, "NMC": 800.0, "LFP": 1200.0},
    **dict.fromkeys(LEAD_ACID, 200.0),
    **{NI_CD.name: 244 / NI_CD.energy_kwh, GENERIC.name: 600.0},
}
