"""An accepted key must act, or draw a warning: each numeric key is moved, in several settings."""

import warnings
from contextlib import suppress
from typing import Annotated, get_args, get_origin

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

import hybridopt as ho
from hybridopt.problem.spec import ProblemSpec

RANDOM = np.random.default_rng(5)


def series(power_kw, step_s, **columns):
    time_s = np.arange(len(power_kw)) * step_s
    return pd.DataFrame({"time_s": time_s, "power_kw": power_kw, **columns})


# The catenary is too short to restore the charge, so that the gensets must too.
TRIP = series(
    np.r_[np.repeat(RANDOM.choice([-700, 100, 300, 700, 1200, 1700], 30), 5), np.full(14, 100)],
    20.0,
    electrified=[0] * 160 + [1] * 4,
)
SHUNTING = series(np.repeat(RANDOM.choice([10, 10, 10, 60, 250, 600, -250], 90), 4), 20.0)
HOURS = np.arange(8760)
SUN = np.maximum(np.sin((HOURS % 24 - 5.5) / 12 * np.pi), 0) * RANDOM.uniform(0.2, 1, 8760)
WEATHER = pd.DataFrame(
    {"ghi (W/m2)": 900 * SUN, "temperature (C)": 15.0, "wind (m/s)": RANDOM.weibull(1.4, 8760) * 7}
)
YIELDS = pd.DataFrame({"pv_yield (kW/kWp)": SUN, "wind_yield (kW/kW)": RANDOM.random(8760) / 2})
PLACE = {"site.latitude_deg": 40, "site.longitude_deg": 0, "site.utc_offset_h": 0}
GRID = {
    "grid": {
        "max_kw": 0.45,
        "outages_per_year": 90,
        "periods": [{"hours": [17, 21], "per_kwh": 1}],
    },
    "costs": {"export_per_kwh": 0.03, "demand_per_kw_month": 5},
    "products": {
        "panel": {"name": "P", "rated_w": 400, "price": 300},
        "battery": {"name": "B", "kwh": 2.4},
    },
}
OWN_CELL = {
    **{"name": "mine", "capacity_ah": 40, "nominal_v": 3.6, "pack_wh_per_l": 150},
    **{"max_charge_c": 1.5, "max_discharge_c": 2, "soc": [0, 1], "ocv_v": [3.2, 4.1]},
    "resistance_mohm": [2, 1],
    "ageing": {"alpha": 0.9, "beta": 0.002, "k1": 20, "calendar_years": 12}
    | {"k3": 0.02, "k4": 0.2, "k5": 0.1, "k6": 0.01, "k7": 40},
}

UNIT = {"mission.file": TRIP, "ems.dp_states": 16, "ems.dp_controls": 5}
LOCOMOTIVE = {"mission.file": SHUNTING, "battery.initial_soc": 0.85, "baseline.max_gensets": 2}
WAYSIDE = {"timetable": {"headway_s": 150, "offsets": [0.45]}, "substations.spacing_m": 3000}
WAYSIDE |= {
    "battery.max_soc": 0.7,
    "battery.max_c_rate": 300,
    "stage1.peukert": 1.1,
    "margins.kept_saving": 0.9,
    "margins.max_lag_loss": 1e-4,
    "variables.battery_kwh.max": 1e6,
    "variables.battery_kwh.step": None,
}
SETTINGS = {
    **{
        f"multiple-unit {name}": UNIT | {"ems.strategy": name}
        for name in ("pf", "ipf-cs", "sm", "fuzzy", "ecms", "dp")
    },
    "multiple-unit published": UNIT | {"model.reading": "published"},
    "multiple-unit own cell": UNIT | {"battery.chemistry": OWN_CELL, "costs.battery_per_kwh": 700},
    "locomotive Ni-Cd": LOCOMOTIVE,
    "locomotive LTO": LOCOMOTIVE | {"battery.chemistry": "LTO"},
    "wayside generic": WAYSIDE,
    "wayside LTO": WAYSIDE | {"battery.chemistry": "LTO", "storage.control": "current"},
    "microgrid tilted": {"site.weather_file": WEATHER, **PLACE},
    "microgrid yields": {"site.weather_file": YIELDS, "battery.type": "LFP", **PLACE, **GRID},
    "microgrid published": {"site.weather_file": WEATHER, "model.reading": "published", **PLACE},
}
# A variation on a setting moves only the keys that it bears on. The others move every key.
_RULES = ("ems.", "genset.", "costs.diesel_")
_BATTERY = ("battery.", "costs.battery_")
ONLY = {
    **{f"multiple-unit {name}": _RULES for name in ("pf", "ipf-cs", "fuzzy", "ecms", "published")},
    "multiple-unit dp": ("ems.", "genset.", "costs."),
    "multiple-unit own cell": _BATTERY,
    "locomotive LTO": _BATTERY,
    "wayside LTO": (*_BATTERY, "storage."),
    "microgrid published": (*_BATTERY, "diesel.", "converters.", "pv."),
}
DESIGNS = {
    "multiple-unit": {
        "gensets": [1, 2, 2, 3, 2, 4],
        "modules": [27, 18, 5, 10, 90, 0],
        "initial_soc": [0.85, 0.85, 0.5, 0.6, 0.85, 0.8],
        "each_genset_kw": [500] * 5 + [460],  # the last has no margin
    },
    "locomotive": {
        "diesel_kw": [70, 200, 400, 100, 10],
        "battery_cells": [2500, 400, 0, 40_000, 300],
        "supercap_cells": [0, 100, 3000, 40_000, 0],
        "cutoff_mhz": [3, 3, 1, 200, 3],
    },
    "wayside": {
        **{f"{name}_kwh": [kwh, 2000] for name, kwh in (("battery", 3), ("flywheel", 2))},
        **{"supercap_kwh": [1, 2000], "supercap_kw": [2000, 20]},
        **{"battery_kw": [2000, 20], "flywheel_kw": [2000, 20]},
    },
    "microgrid": {
        "pv_area_m2": [13, 30, 0, 13],
        "rotor_area_m2": [2, 5, 0, 2],
        "battery_ah": [220, 20, 100, 20_000],
        "diesel_kw": [1, 0.3, 2, 1],
    },
}
STRONG = {"multiple-unit": {"gensets": 4}}  # so that DP finds a way
# Put through a hard case, whether or not they pass the plain duty.
WEAK = {
    "multiple-unit": {"gensets": [1], "modules": [5]},
    "microgrid": {"battery_ah": [20], "diesel_kw": [0.2]},
    "locomotive": {"battery_cells": [400], "supercap_cells": [100]},
    "wayside": {"supercap_kwh": [1], "battery_kwh": [3], "battery_kw": [500]},
}
# These say how to read a faulty or an odd file, which the tests of the readers provide.
READING = ("max_gap_s", "header_row", "sheet", "pv_capacity_kw", "wind_capacity_kw")
FACTORS = np.array([0.96, 1.04, 0.5, 2, 0.02])
# A value for keys that have none by default, or that a small change would not move.
VALUES = {
    **{"trips_per_day": 2, "supply.moving_kw": 300, "axles": 6, "winter_kw": 60},
    "existing.diesel_kw": 1,
    **{"baseline_count": 3, "modules_per_bay": 4, "step_s": 1800, "mission.step_s": 40},
    **{"efficiency": 0.85, "initial_soc": 0.8, "stop_soc": 0.95, "calendar_years": 7},
    **{"altitude_m": 900, "tilt_deg": 10, "azimuth_deg": 140, "wind_height_m": 30, "gate": 0.5},
    **{"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "wh_per_l": 90},
    **{"max_charge_c": 0.1, "max_discharge_c": 0.1, "scale_to_kwh_per_year": 3000},
    **{"cycles": 700, "max_c_rate": 0.1, "life_h": 9000, "min_on_s": 9000, "min_off_s": 9000},
    **{"max_force_kn": 100, "max_power_kw": 900, "max_acceleration_m_s2": 0.3, "auxiliary_kw": 9},
    **{"rotating_mass_factor": 1.2, "utc_offset_h": 2, "longitude_deg": 5, "temperature_c": 30},
}


def holds_a_number(annotation):
    origin = get_origin(annotation)
    if origin in (list, dict, tuple):
        return False
    inner = get_args(annotation)[:1] if origin is Annotated else get_args(annotation)
    return annotation in (int, float) or any(map(holds_a_number, inner))


def numeric_keys(section, prefix=""):
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if (not prefix and name in ProblemSpec.model_fields) or name in READING:
            continue
        if isinstance(value, BaseModel):
            yield from numeric_keys(value, f"{prefix}{name}.")
        elif holds_a_number(field.annotation):
            yield prefix + name, value


def moves(key, value):
    """Values to try, until one acts."""
    name = key.rpartition(".")[2]
    if name == "cooling_w_per_k_kwh":  # a law holds its value below its tests, and far above them
        return [0.05, 1e4]
    if not value or isinstance(value, dict):
        return [VALUES.get(key) or VALUES.get(name) or (333 if value else 0.05)]
    return [value - 1, value + 1] if isinstance(value, int) else value * FACTORS


def results(system, problem):
    """As text, and the cheapest first, so that a comparison can stop at the first difference."""
    yield problem.metrics(pd.DataFrame(DESIGNS[system])).to_csv()
    yield repr(problem.baseline().metrics)
    case, weak = problem.hard_cases[0], problem.checked(WEAK[system], 1)
    day = case.operate(weak)
    yield repr([case.stress_miss(weak, day).tolist(), day.get("saved_kwh", np.empty(0)).tolist()])
    yield repr(list(problem.optimality_gap(problem.design | STRONG.get(system, {})).values()))
    if system == "wayside":
        yield problem.starting_designs().to_csv()


def loaded(system, keys):
    """The problem, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return ho.load_problem(system, keys), "\n".join(str(w.message) for w in caught)


@pytest.mark.filterwarnings("ignore::hybridopt.InputWarning")  # of the odd values that are tried
@pytest.mark.parametrize("setting", SETTINGS)
def test_each_numeric_key_moves_a_result_or_draws_a_warning(setting):
    system, keys = setting.split()[0], SETTINGS[setting]
    plain, _ = loaded(system, keys)
    usual, faults, idle = list(results(system, plain)), {}, {}

    def acts(problem):
        return any(a != b for a, b in zip(results(system, problem), usual, strict=True))

    for key, value in numeric_keys(plain.spec):
        if not key.startswith(ONLY.get(setting, "")):
            continue
        faults[key] = "every value is refused"
        for moved in moves(key, value):
            with suppress(ho.InputError):
                problem, said = loaded(system, keys | {key: moved})
                if warns := f"{key} has no effect" in said:
                    idle.setdefault(key.split(".")[0], {})[key] = moved, problem
                faults[key] = "" if warns or acts(problem) else "does nothing"
            if not faults[key]:
                break

    # A section's idle keys move together, and one by one only if that changes a result.
    for group in idle.values():
        with suppress(ho.InputError):
            if not acts(loaded(system, keys | {key: x for key, (x, _) in group.items()})[0]):
                continue
        faults |= {key: "acts, yet warns" for key, (_, problem) in group.items() if acts(problem)}
    assert len(faults) > 15
    assert {key: fault for key, fault in faults.items() if fault} == {}


def test_a_key_that_acts_in_one_case_draws_no_warning():
    keys = UNIT | {"genset.best_load": 0.8, "design.sm_soc_1": 0.45}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ho.load_problem("multiple-unit", keys | {"cases.ems.strategy": ["sm", "pf"]})
    with pytest.warns(ho.InputWarning, match="design.sm_soc_1 has no effect"):
        ho.load_problem("multiple-unit", keys | {"cases.ems.strategy": ["pf", "fuzzy"]})
