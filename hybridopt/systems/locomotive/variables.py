"""The locomotive's variables."""

import math
from dataclasses import replace

from hybridopt.problem.definitions import Variable
from hybridopt.systems.locomotive.rival import NO_STORAGE
from hybridopt.systems.locomotive.spec import MAX_GENSETS

DOMAIN = (
    Variable("diesel_kw", 0, math.inf, unit="kW", label="Diesel rating"),
    Variable(
        "cutoff_mhz",
        0,
        1e6,
        unit="mHz",
        label="Cut-off frequency",
        control=True,
        needs=(("supercap_cells",),),
    ),
    Variable("battery_cells", 0, math.inf, integer=True, label="Battery cells"),
    Variable("supercap_cells", 0, math.inf, integer=True, label="Supercapacitor cells"),
)
STAGING_DOMAIN = tuple(
    replace(variable, without=tuple(NO_STORAGE))
    for variable in (
        Variable("gensets", 1, MAX_GENSETS, integer=True, label="Diesel sets"),
        Variable("auxiliary_kw", 0, math.inf, unit="kW", label="Auxiliary set"),
        Variable("idle_stop_s", 0, math.inf, unit="s", label="Idle stop after", control=True),
    )
)
