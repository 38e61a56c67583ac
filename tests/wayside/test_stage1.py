"""Stage 1. Figures are from Eqs. 1 to 25 and Table A2 of Dutta et al., worked out separately."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import hybridopt as ho
from hybridopt.studies.wayside.results import best_by_ga
from hybridopt.systems.wayside.stage1 import CHOICES, Equations, Stage1Problem

KINETIC_KWH = 380e3 * 18**2 / 2 / 3.6e6


def equations(reading, **keys):
    problem = ho.load_problem("wayside", {"model.reading": reading, **keys})
    return Equations(problem.spec, problem.simulator.train)


@pytest.fixture(scope="module")
def published():
    return equations("published")


@pytest.fixture(scope="module")
def physical():
    return equations("physical")


@pytest.mark.parametrize(
    ("percent", "battery_kwh", "battery_cost", "supercap_cost"),
    [
        (15, 67.5, 704_804, 56_879),
        (25, 112.6, 1_174_673, 94_799),
        (35, 157.6, 1_644_543, 132_719),
        (45, 202.6, 2_114_412, 170_638),
    ],
)
def test_published_sizes_and_costs(published, percent, battery_kwh, battery_cost, supercap_cost):
    battery, supercap = (published.closed_form(name, percent) for name in ("battery", "supercap"))
    assert battery["battery_kwh"] == pytest.approx(battery_kwh, rel=1e-3)
    assert battery["investment_cost"] == pytest.approx(battery_cost, rel=1e-5)
    assert supercap["investment_cost"] == pytest.approx(supercap_cost, rel=1e-5)


def test_published_currents_at_15_percent(published):
    saved_kwh = 0.15 * KINETIC_KWH
    assert published.battery_currents_a(saved_kwh) == pytest.approx((652, 1093), abs=0.5)
    assert published.least_capacities_ah(saved_kwh)["peukert"] == pytest.approx(164.5, abs=0.05)
    assert published.closed_form("supercap", 15)["supercap_kw"] == pytest.approx(555, abs=0.5)


def test_the_battery_meets_peukerts_law(published):
    # Eqs. 8 and 9: t = U H (C / (I H))^k is the discharge's 25 s.
    _, current_a = published.battery_currents_a(3.0)
    capacity_ah = published.least_capacities_ah(3.0)["peukert"]
    assert 0.2 * 20 * (capacity_ah / (current_a * 20)) ** 1.3 * 3600 == pytest.approx(25)


def test_a_narrow_charge_window_sizes_the_battery():
    # Eq. 3: 1,093 A for 25 s within 2 % of the capacity, at 357 × 1.15 V.
    narrow = equations("published", battery={"min_soc": 0.3, "max_soc": 0.32})
    expected_kwh = 1093 * 25 / 3600 / 0.02 * 357 * 1.15 / 1000
    assert narrow.closed_form("battery", 15)["battery_kwh"] == pytest.approx(expected_kwh, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "each_way"), [("battery", 0.75), ("supercap", 0.95), ("flywheel", 0.9)]
)
def test_physically_the_rail_pays_for_the_losses(published, physical, name, each_way):
    assert published.closed_form(name, 25)["captured_percent"] == pytest.approx(25)
    sized = physical.closed_form(name, 25)
    assert sized["captured_percent"] == pytest.approx(25 / (0.99 * each_way) ** 2)
    at_terminals_kwh = 0.99 * KINETIC_KWH * sized["captured_percent"] / 100
    assert sized[f"{name}_kw"] * 23.1 / 3600 >= at_terminals_kwh * (1 - 1e-9)
    assert sized[f"{name}_kw"] <= sized[f"{name}_kwh"] * physical.kinds[name].max_charge_c * 1.001


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize(("reading", "percent"), [("published", 15), ("physical", 45)])
def test_the_ga_finds_the_closed_form(request, reading, percent, choice):
    model = request.getfixturevalue(reading)
    found = best_by_ga(Stage1Problem(model, choice, percent))["cost"]
    assert 1 - 1e-9 <= found / model.closed_form(choice, percent)["cost"] < 1.005


def test_pymoos_own_ga_solves_it(published):
    result = minimize(Stage1Problem(published, "supercap", 15), GA(50), ("n_gen", 40), seed=1)
    assert result.F[0] == pytest.approx(56_879, rel=0.005)


def test_the_rails_limits_bound_the_trains_current(published):
    # Eq. 21: 555.4 kW / 0.99 needs from 779 A at 720 V to 967 A at 580 V.
    designs = {"saved_kwh": 0.15001 * KINETIC_KWH, "train_a": np.array([775, 785, 960, 972])}
    reasons = Stage1Problem(published, "supercap", 15).metrics(designs)["reason"]
    assert list(reasons) == ["misses rail_high", "", "", "misses rail_low"]


@pytest.mark.parametrize("choice", CHOICES)
def test_a_short_search_still_finds_a_size(physical, choice):
    problem = Stage1Problem(physical, choice, 15, {"population": 16, "generations": 3})
    assert best_by_ga(problem)["feasible"]
