"""The Ni-Cd traction cell of Jaafar et al., "Sizing of a Hybrid Locomotive Based on Accumulators
and Ultracapacitors", sections V and VI.
"""

from hybridopt.models.ageing import CycleLifeLaw

CAPACITY_AH = 135.0
NOMINAL_V = 1.2
MAX_CHARGE_C = 1.0
MAX_DISCHARGE_C = 2.5

# The paper gives the 900 cycles at full depth. The exponent and the calendar life are assumptions.
NI_CD = CycleLifeLaw(calendar_years=20.0, a1=900.0, exponent=2.4)
