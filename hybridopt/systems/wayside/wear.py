"""What a day does to a wayside battery, from the course of its charge in every scene."""

from numpy.typing import NDArray

from hybridopt.components.storage.exposure import Even, Levels, exposure_of
from hybridopt.engine.jit import compiled
from hybridopt.models.ageing import AgeingLaw, CRates
from hybridopt.models.rainflow import repeating_cycles


@compiled
def battery_wear(
    soc: NDArray,
    first: NDArray,
    step_s: NDArray,
    repeats: NDArray,
    law: AgeingLaw,
    gate: float,
    totals: NDArray,
) -> None:
    """Add one battery's damage, and then the fields of its exposure, to `totals`.

    `first`, `step_s` and `repeats` are the scenes'. Scene k's step j starts with `soc[j + k]`.
    """
    for scene in range(len(step_s)):
        history = soc[first[scene] + scene : first[scene + 1] + scene + 1]
        rates = Levels(CRates(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0)
        for instant in range(len(history) - 1):
            c_rate = (history[instant] - history[instant + 1]) * 3600 / step_s[scene]
            rates = rates.after_step(c_rate, history[instant + 1], Even(0.0))
        charge_c, discharge_c = rates.means()
        cycles = repeating_cycles(history, gate)
        totals[0] += repeats[scene] * law.wear(cycles, charge_c, discharge_c).damage
        exposure = exposure_of(rates, cycles, charge_c, discharge_c, step_s[scene] / 3600)
        for field in range(len(exposure)):
            totals[1 + field] += repeats[scene] * exposure[field]
