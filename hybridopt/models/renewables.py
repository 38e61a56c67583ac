"""What panels and turbines yield, per kW of rating.

Equation numbers are those of Layadi et al., "Etude du vieillissement d'un banc de stockage
plomb-acide dans un système hybride multi-sources" (2014).
"""

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.constants import KELVIN_AT_0_C

RATED_IRRADIANCE_W_M2 = 1000.0
RATED_CELL_C = 25.0
STANDARD_AIR_KG_M3 = 1.225


def cell_temperature_c(irradiance_w_m2: NDArray, air_c: NDArray) -> NDArray:
    """Eq. 3. The paper prints 0.075 (300 - Ir), which would cool a cell to -22.5 °C in full sun."""
    return 30 + 0.0175 * (irradiance_w_m2 - 300) + 1.14 * (air_c - 25)


def pv_yield(irradiance_w_m2: NDArray, air_c: NDArray, loss_per_k: float) -> NDArray:
    """Eqs. 1 and 2, in kW per kW of a rating at 25 °C, for the irradiance on the panels."""
    heat = 1 - loss_per_k * (cell_temperature_c(irradiance_w_m2, air_c) - RATED_CELL_C)
    return irradiance_w_m2 / RATED_IRRADIANCE_W_M2 * np.maximum(heat, 0.0)


def air_density_kg_m3(air_c: NDArray, altitude_m: float) -> NDArray:
    """Eq. 6, which takes kelvin."""
    air_k = air_c + KELVIN_AT_0_C
    return 353.049 / air_k * np.exp(-0.034 * altitude_m / air_k)


def speed_at_height(speed_m_s: NDArray, from_m: float, to_m: float, shear: float) -> NDArray:
    """The power law of wind shear."""
    return speed_m_s * (to_m / from_m) ** shear


def rotor_kw_per_m2(efficiency: float, speed_m_s: float) -> float:
    """Eq. 5 in standard air."""
    return 0.5 * efficiency * STANDARD_AIR_KG_M3 * speed_m_s**3 / 1000


def standard_speed(speed_m_s: NDArray, density_kg_m3: NDArray) -> NDArray:
    """The speed at which standard air, as in a maker's power curve, carries the same power."""
    return speed_m_s * np.cbrt(density_kg_m3 / STANDARD_AIR_KG_M3)


def cubic_yield(standard_m_s: NDArray, rated_m_s: float) -> NDArray:
    """Eq. 5 as a share of the rating, which caps it."""
    return np.minimum((standard_m_s / rated_m_s) ** 3, 1.0)
