"""What solar panels and wind turbines yield, for each kW of their rating.

The equations are those of Layadi et al., "Etude du vieillissement d'un banc de stockage plomb-acide
dans un système hybride multi-sources" (2014).
"""

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.constants import KELVIN_AT_0_C

RATED_IRRADIANCE_W_M2 = 1000.0
RATED_CELL_C = 25.0
STANDARD_AIR_KG_M3 = 1.225


def cell_temperature_c(irradiance_w_m2: NDArray, air_c: NDArray) -> NDArray:
    """The temperature of a solar panel's cells [°C], from a linear fit to sunlight and air.

    Parameters
    ----------
    irradiance_w_m2
        Sunlight on the plane of the panel [W/m²].
    air_c
        Air temperature [°C].

    References
    ----------
    Layadi et al. (2014), Eq. 3. They print 0.075 (300 - irradiance) for the middle term, which
    would cool a cell to -22.5 °C in full sun.
    """
    return 30 + 0.0175 * (irradiance_w_m2 - 300) + 1.14 * (air_c - 25)


def pv_yield(irradiance_w_m2: NDArray, air_c: NDArray, loss_per_k: float) -> NDArray:
    """The power of solar panels, in kW for each kW of their rating at 1,000 W/m² and 25 °C.

    Parameters
    ----------
    irradiance_w_m2
        Sunlight on the plane of the panels [W/m²].
    air_c
        Air temperature [°C].
    loss_per_k
        The fraction of the power that is lost for each kelvin of cell temperature above 25 °C.

    References
    ----------
    Layadi et al. (2014), Eqs. 1 and 2. They count the loss from the nominal operating temperature;
    we count it from 25 °C, at which panels are rated.
    """
    heat = 1 - loss_per_k * (cell_temperature_c(irradiance_w_m2, air_c) - RATED_CELL_C)
    return irradiance_w_m2 / RATED_IRRADIANCE_W_M2 * np.maximum(heat, 0.0)


def air_density_kg_m3(air_c: NDArray, altitude_m: float) -> NDArray:
    """The density of dry air [kg/m³], from the ideal gas law in an isothermal atmosphere.

    Parameters
    ----------
    air_c
        Air temperature [°C].
    altitude_m
        Height above sea level [m].

    References
    ----------
    Layadi et al. (2014), Eq. 6, with the temperature in kelvin.
    """
    air_k = air_c + KELVIN_AT_0_C
    return 353.049 / air_k * np.exp(-0.034 * altitude_m / air_k)


def speed_at_height(speed_m_s: NDArray, from_m: float, to_m: float, shear: float) -> NDArray:
    """The wind speed at another height [m/s], by the power law of wind shear.

    Parameters
    ----------
    speed_m_s
        The measured speed [m/s].
    from_m, to_m
        The heights above ground of the measurement and of the rotor's hub [m].
    shear
        The law's exponent, which is about 0.14 over open land.
    """
    return speed_m_s * (to_m / from_m) ** shear


def rotor_kw_per_m2(efficiency: float, speed_m_s: float) -> float:
    """A turbine's power for each m² that its rotor sweeps [kW/m²], in air of 1.225 kg/m³.

    Parameters
    ----------
    efficiency
        The fraction of the wind's power that reaches the terminals.
    speed_m_s
        Wind speed at the hub [m/s].

    References
    ----------
    Layadi et al. (2014), Eq. 5.
    """
    return 0.5 * efficiency * STANDARD_AIR_KG_M3 * speed_m_s**3 / 1000


def standard_speed(speed_m_s: NDArray, density_kg_m3: NDArray) -> NDArray:
    """The speed at which standard air carries the same power as the real wind [m/s].

    Makers' power curves are for standard air, of 1.225 kg/m³, and so are read at this speed.

    Parameters
    ----------
    speed_m_s
        Wind speed at the hub [m/s].
    density_kg_m3
        The real air's density [kg/m³].
    """
    return speed_m_s * np.cbrt(density_kg_m3 / STANDARD_AIR_KG_M3)


def cubic_yield(standard_m_s: NDArray, rated_m_s: float) -> NDArray:
    """A turbine's power as a fraction of its rating: the cube of the wind speed, capped at 1.

    The caller applies the speeds at which the turbine cuts in and out.

    Parameters
    ----------
    standard_m_s
        Wind speed at the hub, from `standard_speed` [m/s].
    rated_m_s
        The speed at which the turbine reaches its rating [m/s].

    References
    ----------
    Layadi et al. (2014), Eq. 5.
    """
    return np.minimum((standard_m_s / rated_m_s) ** 3, 1.0)
