"""The bill and the cash flow are views of the ledger, so they must add up to its metrics."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.components.ledger import CostKeys, Ledger, Purchase, Yearly

SYSTEMS = ["multiple-unit", "locomotive", "wayside", "microgrid"]
TERMS = ["parts", "replacements", "fuel", "salvage"]


def assert_adds_up(books, metrics):
    bill, flow = books["bill"], books["cash_flow"]
    assert bill["cost"].sum() == pytest.approx(metrics["investment_cost"], rel=1e-9)
    assert flow["total"][0] == pytest.approx(metrics["investment_cost"], rel=1e-9)
    assert flow["discounted"].sum() == pytest.approx(metrics["life_cycle_cost"], rel=1e-9)
    np.testing.assert_allclose(bill["cost"], bill["quantity"] * bill["price"])
    terms = flow.drop(columns=["year", "total", "discounted"])
    np.testing.assert_allclose(terms.sum(axis=1), flow["total"], atol=1e-6)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_books_of_any_design_and_of_the_baseline_add_up(system):
    random, loaded = np.random.default_rng(17), ho.load_problem(system)
    for salvage in (True, False):
        items = {
            "works": {"price": 4e4, "life_years": random.uniform(2, 9), "upkeep_per_year": 700},
            "survey": {"price": 3e3, "life_years": 6, "upkeep_per_year": 90, "baseline": True},
        }
        keys = {"years": int(random.integers(7, 35)), "discount_rate": random.uniform(0.01, 0.1)}
        keys |= {"salvage": salvage, "items": items}
        costs = loaded.spec.costs
        problem = loaded.with_costs(type(costs)(**costs.model_dump() | keys))
        share = random.random((4, problem.n_var)) ** 2
        X = problem.repaired(problem.xl + share * (problem.xu - problem.xl))
        designs = pd.DataFrame(problem.decode(X))
        results = problem.metrics(designs).to_dict("records")
        for design, metrics in zip(designs.to_dict("records"), results, strict=True):
            assert_adds_up(problem.books(design), metrics)
        rival = problem.baseline()
        books = problem.books(rival.design, rival=True)
        assert_adds_up(books, rival.metrics)
        assert set(books["bill"]["item"]) & set(items) == {"survey"}
        assert set(problem.books(problem.design)["bill"]["item"]) >= set(items)


@pytest.mark.parametrize("combine", ["mean", "worst"])
def test_the_books_add_up_over_scenarios(small, combine):
    robust = {"combine": combine, "mission.days_per_year": [120, 340], "weights": [1, 3]}
    problem, _ = small("locomotive", {"robust": robust})
    simulation, rival = problem.simulate(), problem.baseline()
    assert_adds_up(simulation.tables, simulation.metrics)
    assert_adds_up(problem.books(rival.design, rival=True), rival.metrics)


def test_a_cash_flow_worked_by_hand():
    """A part of 100 lasts 1.5 of 4 years: bought again at 1.5 and 3, with a third of it left."""
    lines = [Purchase("parts", "Part", 2, "kWh", 50, 1.5), Yearly("fuel", 10)]
    flow = Ledger(CostKeys(years=4, discount_rate=0.1), lines).cash_flow(TERMS)
    assert list(flow["replacements"]) == [0, 0, 100, 100, 0]
    assert list(flow["total"]) == pytest.approx([100, 10, 110, 110, 10 - 100 / 3])
    by_hand = [100, 10 / 1.1, 10 / 1.1**2 + 100 / 1.1**1.5, 110 / 1.1**3, (10 - 100 / 3) / 1.1**4]
    assert list(flow["discounted"]) == pytest.approx(by_hand)


def test_co2_and_mass_follow_their_factors():
    """NREL's REopt gives 22.58 lb (10.24 kg) of CO₂ for a gallon (3.785 L) of diesel."""
    keys = {"genset.kg_per_kw": 8, "battery.wh_per_kg": 50, "costs.electricity_co2_kg_per_kwh": 0.4}
    problem = ho.load_problem("multiple-unit", keys)
    m = problem.metrics({"gensets": 2, "modules": 10}).iloc[0]
    assert m["mass_t"] == pytest.approx(m["genset_kw"] * 0.008 + m["battery_kwh"] / 50)
    kg_per_day = m["fuel_l_per_day"] * 10.24 / 3.785 + m["electricity_kwh_per_day"] * 0.4
    days = problem.spec.mission.days_per_year
    assert m["co2_t_per_year"] == pytest.approx(kg_per_day * days / 1000, rel=2e-3)
