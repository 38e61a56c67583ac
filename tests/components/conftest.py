import numpy as np
import pandas as pd
import pytest

import hybridopt as ho


def _series(power_kw, step_s, **columns):
    time_s = np.arange(len(power_kw)) * step_s
    return pd.DataFrame({"time_s": time_s, "power_kw": power_kw, **columns})


_DAY = np.repeat([0.0, 1.0, 1.0, 0.0], 6)
_SUN = pd.DataFrame({"pv_yield (kW/kWp)": np.tile(_DAY, 365), "wind (m/s)": 0})
# For each system: a small duty, and a design that cycles its battery.
_SMALL = {
    "multiple-unit": (
        {"mission.file": _series([700.0] * 90 + [0.0] * 90, 10.0, electrified=[0] * 90 + [1] * 90)},
        {"gensets": 1, "modules": 20, "initial_soc": 0.8},
    ),
    "locomotive": (
        {"mission.file": _series([400.0] * 60 + [10.0] * 300, 10.0)},
        {"diesel_kw": 150, "battery_cells": 2500, "supercap_cells": 0},
    ),
    "wayside": (
        {"timetable": {"headway_s": 300, "offsets": [0.45]}, "costs.maintenance_fraction": 0},
        {"battery_kwh": 200, "battery_kw": 1500, "supercap_kwh": 0, "supercap_kw": 0, "sites": 1},
    ),
    "microgrid": (
        {"site.weather_file": _SUN, "site.load_file": pd.DataFrame({"load_kw": np.ones(24)})},
        {"pv_area_m2": 9, "rotor_area_m2": 0, "battery_ah": 300, "diesel_kw": 2},
    ),
}


@pytest.fixture(scope="session")
def small():
    """A system's problem on a small duty, with further keys, and a design for it."""

    def load(system, keys=()):
        duty, design = _SMALL[system]
        return ho.load_problem(system, duty | dict(keys)), design

    return load


@pytest.fixture(scope="session")
def metrics(small):
    def of(system, keys=(), **changes):
        problem, design = small(system, keys)
        return problem.metrics(design | changes).iloc[0]

    return of
