"""Lead-acid cycle life: six makers' curves, and the same form fitted to any datasheet.

The curves and the points are Eqs. 13 to 18 and Table 2 of Layadi et al., "Etude du vieillissement
d'un banc de stockage plomb-acide dans un système hybride multi-sources" (2014).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.ageing import CycleLifeLaw

# The paper has no calendar life. This one is an assumption.
CALENDAR_YEARS = 15.0
# The curves stay finite at zero depth, so without a gate every ripple would cost a share of life.
DEFAULT_GATE = 0.01

# The six curves' fast term decays at 6 to 10 per unit of depth.
_USUAL_FAST_DECAY = 8.0
_MAX_DECAY = 30.0


class Datasheet(NamedTuple):
    """A maker's table of cycle life.

    Attributes
    ----------
    depth
        Rising depths of discharge, as fractions of the capacity.
    cycles
        The cycles to the end of life at each.
    """

    depth: tuple[float, ...]
    cycles: tuple[float, ...]


BGEL1 = CycleLifeLaw(CALENDAR_YEARS, 12850.0, 9.738, 3210.0, 1.429)
BGEL2 = CycleLifeLaw(CALENDAR_YEARS, 13820.0, 7.246, 3763.0, 1.139)
BGEL3 = CycleLifeLaw(CALENDAR_YEARS, 14690.0, 5.8276, 4391.0, 1.021)
BS1 = CycleLifeLaw(CALENDAR_YEARS, 11250.0, 8.087, 2863.0, 1.17)
BS2 = CycleLifeLaw(CALENDAR_YEARS, 24090.0, 9.346, 6085.0, 1.319)
BS3 = CycleLifeLaw(CALENDAR_YEARS, 14850.0, 7.98, 3766.0, 1.158)

CURVES = {"BGEL1": BGEL1, "BGEL2": BGEL2, "BGEL3": BGEL3, "BS1": BS1, "BS2": BS2, "BS3": BS3}
DATASHEETS = {
    "BGEL1": Datasheet((0.2, 0.3, 0.4, 0.6, 0.8, 1.0), (4250, 2750, 2125, 1375, 1000, 800)),
    "BGEL2": Datasheet((0.2, 0.3, 0.4, 0.6, 0.8, 1.0), (6250, 4200, 3200, 2080, 1500, 1250)),
    "BGEL3": Datasheet((0.3, 0.6, 0.9, 1.0), (5800, 2800, 1800, 1650)),
    "BS1": Datasheet((0.2, 0.3, 0.4, 0.6, 0.9, 1.0), (4500, 3000, 2250, 1500, 1000, 900)),
    "BS2": Datasheet((0.2, 0.3, 0.4, 0.6, 0.9, 1.0), (8400, 5500, 4250, 2800, 1800, 1700)),
    "BS3": Datasheet((0.2, 0.3, 0.4, 0.6, 0.8, 1.0), (6000, 4000, 3000, 2000, 1500, 1200)),
}


def fit_curve(sheet: Datasheet, calendar_years: float = CALENDAR_YEARS) -> CycleLifeLaw:
    """The double exponential of cycle life against depth that fits a maker's table best.

    It has the least squared error in the logarithm of the cycles. Three points cannot fix four
    coefficients, so with three the fast term decays as it does in the bundled curves.

    Parameters
    ----------
    sheet
        Three or more points.
    calendar_years
        The longest life, however little the battery is used [years]. Default: 15, assumed.

    References
    ----------
    The form is that of Layadi et al. (2014), Eqs. 13 to 18.
    """
    from scipy.optimize import least_squares

    depth, log_cycles = np.array(sheet.depth), np.log(sheet.cycles)

    def coefficients(x: NDArray) -> tuple[float, float, float, float]:
        return x[0], x[1] if len(depth) > 3 else _USUAL_FAST_DECAY, x[2], x[3]

    def error(x: NDArray) -> NDArray:
        log_a1, b1, log_a2, b2 = coefficients(x)
        return np.logaddexp(log_a1 - b1 * depth, log_a2 - b2 * depth) - log_cycles

    first, last = log_cycles[0], log_cycles[-1]
    bounds = ([last - 20, 0, last - 20, 0], [first + 10, _MAX_DECAY, first + 10, _MAX_DECAY])
    fits = [
        least_squares(error, [first + 1, fast, last + 1, slow], bounds=bounds)
        for fast, slow in ((_USUAL_FAST_DECAY, 1.0), (4.0, 0.5), (16.0, 2.0))
    ]
    log_a1, b1, log_a2, b2 = coefficients(min(fits, key=lambda fit: round(fit.cost, 9)).x)
    a1, a2 = float(np.exp(log_a1)), float(np.exp(log_a2))
    return CycleLifeLaw(float(calendar_years), a1, float(b1), a2, float(b2))


def misfit(law: CycleLifeLaw, sheet: Datasheet) -> NDArray:
    """A curve's cycle life over the maker's, less 1, at each depth of the maker's table."""
    return np.array([law.cycles_to_failure(depth) for depth in sheet.depth]) / sheet.cycles - 1
