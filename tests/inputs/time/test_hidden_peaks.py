"""A step that averages a peak away says so. The means are worked by hand."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho


@pytest.mark.parametrize("system", ["multiple-unit", "locomotive"])
def test_a_missions_step(system):
    mission = pd.DataFrame({"time_s": range(100), "power_kw": [900.0] + [400.0] * 99})
    with pytest.warns(ho.InputWarning, match=r"from 900 to 500 kW.*Shorten mission.step_s"):
        ho.load_problem(system, {"mission.file": mission, "mission.step_s": 5})


@pytest.mark.parametrize(
    ("column", "per_kw", "keys", "cure"),
    [
        ("load_kw", 1, {}, "model.step_s"),
        ("load_kw", 1, {"load.step_s": 900}, "load.step_s"),
        ("load_kwh", 1 / 12, {"load.step_s": 900}, "load.step_s"),
    ],
)
def test_a_sites_step(column, per_kw, keys, cure):
    load_kw = np.where(np.arange(288) == 100, 4.0, 1.0)
    load = pd.DataFrame({"time_min": np.arange(288) * 5, column: load_kw * per_kw})
    with pytest.warns(ho.InputWarning, match=rf"from 4 to 2 kW.*Shorten {cure}"):
        ho.load_problem("microgrid", {"site.load_file": load} | keys)


def test_the_step_of_a_mission_made_from_a_speed_log():
    # Power is force times speed, so it peaks at the end of the acceleration.
    log = pd.DataFrame({"time_s": range(61), "speed_kmh": np.r_[0:60:2, 60:-1:-2]})
    log["gradient_permille"] = 0
    with pytest.warns(ho.InputWarning, match="means over 20 s lower the peak"):
        ho.mission(log, step_s=20)
