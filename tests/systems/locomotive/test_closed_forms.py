"""Figures worked by hand from the cells' data and the genset's chart."""

import numpy as np
import pytest
import rainflow
from scipy.optimize import brentq

pytestmark = pytest.mark.filterwarnings("ignore:.*gives back more")


def test_li_ion_cells_have_the_volume_and_currents_of_their_data(problem_on):
    # Olmos et al., Table II: NMC has 46 Ah at 3.7 V and 122.2 Wh/L, and charges at 3C.
    keys = {"battery.chemistry": "NMC", "battery.initial_soc": 0.5}
    run = problem_on([-900.0] * 9 + [50.0], keys).simulate(diesel_kw=0, battery_cells=100)
    assert run.metrics["volume_m3"] == pytest.approx(100 * 46 * 3.7 / 122.2 / 1000)
    assert np.diff(run.trace.soc)[0] == pytest.approx(3 / 3600)
    # At its floor a cell has 3.56 V and 1.47 × 26 / 46 mΩ, and gives 5C.
    cell_kw = (3.56 - 1.47e-3 * 26 / 46 * 230) * 230 * 0.97 / 1000
    assert run.metrics["peak_margin_kw"] == pytest.approx(100 * cell_kw - 50)


def test_worn_cells_leave_less_margin(problem_on):
    metrics = problem_on([500.0] * 9, {"battery.state_of_health": 0.8}).simulate().metrics
    assert metrics["peak_margin_kw"] == pytest.approx(2500 * 0.324 * 0.8 - 500)


@pytest.mark.parametrize(("supercaps", "efficiency"), [(0, 0.8), (90, 0.91)])
def test_what_a_store_gave_is_restored_at_part_load(problem_on, supercaps, efficiency):
    design = {"battery_cells": 1000, "supercap_cells": supercaps, "cutoff_mhz": 0}
    recharge_kw = 1000 * 0.162 / 0.8
    # The 500 kW chart rises straight from 13.2 L/h at idle to 70 at half load.
    run = problem_on([50.0] * 10, {"battery.initial_soc": 1.0}).simulate(diesel_kw=500, **design)
    assert not run.trace.diesel_kw.any()
    hours = 12 * 50 / efficiency**2 / recharge_kw
    l_per_h = 13.2 + (70 - 13.2) * recharge_kw / 250
    assert run.metrics["fuel_l_per_day"] == pytest.approx(hours * l_per_h)


def test_the_diesel_recharges_in_the_hours_off_duty(problem_on):
    keys = {"mission.hours_per_day": 20, "battery.initial_soc": 0.85}
    metrics = problem_on([200.0] * 600, keys).simulate(diesel_kw=100).metrics
    assert metrics["violation_recharge"] == pytest.approx(20 * 100 / 0.64 - 4 * 100)


@pytest.mark.filterwarnings("ignore:.*far outside the 20")
def test_a_day_of_the_resistor_of_starts_and_of_idle_supercapacitors(problem_on):
    problem = problem_on([-100.0] * 1799 + [1e-9], {"battery.initial_soc": 1.0})
    metrics = problem.simulate(supercap_cells=10).metrics
    assert metrics["resistor_kwh_per_day"] == pytest.approx(12 * 100 * 1799 / 1800)
    assert metrics["supercap_life_years"] == 20
    assert problem.baseline().metrics["diesel_starts_per_day"] == 24  # one for each mission


def test_li_ion_life_with_the_rainflow_package(problem_on, shunting_kw):
    # Olmos et al., Eqs. 13 to 15 and Table IV. The last step moves no charge.
    problem = problem_on(np.r_[shunting_kw, np.full(400, 250.0), 70], {"battery.chemistry": "NMC"})
    run = problem.simulate(battery_cells=900)
    soc = run.trace.soc.to_numpy()
    closed = np.r_[soc[soc.argmax() :], soc[: soc.argmax() + 1]]
    depth, mean, count, *_ = np.transpose(list(rainflow.extract_cycles(closed)))
    into, out = (c[c > 0] for c in (3600 * np.diff(soc), -3600 * np.diff(soc)))
    c_term = 0.26 * np.average(into, weights=into) + 0.16 * np.average(out, weights=out)
    rates = 0.0017 * np.exp(21.7 * 0.15 / 293.15 + 2.2 * depth + c_term)
    rate = np.average(rates * (1 - 2 * mean * (1 - mean / 0.84)), weights=depth * count)
    per_year = (depth * count).sum() * 12 * 3600 / len(soc) * 365
    life = brentq(lambda y: rate * (per_year * y) ** 0.92 + 20 * y / 15 - 20, 0, 15)
    assert run.metrics["battery_life_years"] == pytest.approx(life, rel=1e-6)
