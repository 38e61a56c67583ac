import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.api.problems import bundled_folder
from tests.campaign.conftest import no_report  # noqa: F401

PAPER = bundled_folder("locomotive") / "paper.toml"


@pytest.fixture(scope="session")
def bundled():
    return ho.load_problem(PAPER)


@pytest.fixture(scope="session")
def mission():
    """A table from a power at every step."""

    def table(power_kw, step_s=1.0):
        return pd.DataFrame({"time_s": np.arange(len(power_kw)) * step_s, "power_kw": power_kw})

    return table


@pytest.fixture(scope="session")
def problem_on(mission):
    """The paper's problem and design on one mission, with further keys."""

    def load(power_kw, keys=(), step_s=1.0):
        own = {"mission.file": mission(power_kw, step_s), "design.battery_cells": 2500}
        return ho.load_problem(PAPER, own | dict(keys))

    return load


@pytest.fixture(scope="session")
def shunting_kw():
    """Half an hour of random levels, with idling and braking."""
    stream = np.random.default_rng(4)
    levels = stream.choice([10, 10, 10, 10, 10, 60, 250, 600, -250], 90)
    return np.repeat(levels.astype(float), 20)
