"""The fair rival, the stress tests, the inverter and products, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho

# The sun shines from noon to midnight here, which keeps the closed forms short.
pytestmark = pytest.mark.filterwarnings("ignore:.*the light peaks at 17.59")

NOTHING = {"pv_area_m2": 0, "rotor_area_m2": 0, "battery_ah": 0, "diesel_kw": 0}
SUN = pd.DataFrame({"pv_yield (kW/kWp)": np.tile(np.repeat([0.0, 1.0], 12), 365), "wind (m/s)": 0})
# A set burns 0.1 L an hour for each kW of its rating, and 0.2 L for each kWh.
LINEAR = {"curve_rated_kw": 1, "curve_loads": [0, 1], "curve_l_per_h": [0.1, 0.3]}
DAY_AND_NIGHT = [2] * 18 + [19] * 4 + [23] * 2


def house(load_kw, keys=()):
    usual = {
        "site.weather_file": SUN,
        "site.load_file": pd.DataFrame({"load_kw": np.resize(load_kw, 24)}),
        "load.surge_kw": 0,
        "diesel": LINEAR | {"curve_scaling": "proportional"},
        "battery.bus_v": 100,
        "design": NOTHING,
    }
    return ho.load_problem("microgrid", usual | dict(keys))


def of(problem, **design):
    return problem.metrics(problem.design | design).iloc[0]


def test_two_sets_are_staged_and_feed_the_load_without_loss():
    problem = house(DAY_AND_NIGHT)
    found = of(problem, diesel_kw=20, second_diesel_kw=5)
    litres = 0.2 * sum(DAY_AND_NIGHT) + 0.1 * (18 * 5 + 4 * 20 + 2 * 25)
    assert found["fuel_l_per_year"] == pytest.approx(365 * litres)
    assert found["second_diesel_hours_per_year"] == 365 * 20
    assert found["diesel_hours_per_year"] == 365 * 26
    assert found["diesel_starts_per_year"] == pytest.approx(365 * 2, abs=1)
    assert found["investment_cost"] == 2 * 600 + 25 * 400  # and no inverter
    assert of(problem, diesel_kw=5, second_diesel_kw=20).equals(found)


def test_the_rival_is_the_cheapest_that_passes_and_follows_prices():
    problem = house(DAY_AND_NIGHT)
    sold = [0, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40]
    pairs = pd.DataFrame(
        [(a, b) for a in sold for b in sold], columns=["diesel_kw", "second_diesel_kw"]
    )
    cheapest = problem.metrics(pairs).query("feasible")["life_cycle_cost"].min()
    rival = problem.baseline()
    assert rival.metrics["life_cycle_cost"] == cheapest
    assert rival.design["second_diesel_kw"] > 0
    assert problem.plain_baseline().label == "Generator alone (25 kW)"
    dear = problem.with_costs(problem.spec.costs.model_copy(update={"diesel_per_start": 1e3}))
    assert dear.baseline().label == "Generator alone (25 kW)"


def test_the_rival_needs_a_margin_too_and_is_a_design_of_the_search():
    problem = house(4.9)
    assert (
        house(4.9, {"margins.more_demand": 0, "baseline.second_set": False})
        .baseline()
        .design["diesel_kw"]
        == 5
    )
    single = house(4.9, {"baseline.second_set": False})
    assert single.baseline().design["diesel_kw"] == 6
    assert single.starting_designs().loc[1, list(NOTHING)].tolist() == [0, 0, 0, 6]
    stress = problem.stress(problem.design | {"diesel_kw": 5}).set_index("test")
    assert stress.loc["plain duty", "passes"]
    assert stress.loc["5 % more demand", "reason"].endswith("first on 1 January at 00:00")
    assert "up to 0.145 kW" in stress.loc["5 % more demand", "reason"]


@pytest.mark.parametrize(
    ("design", "test"),
    [
        # A night takes 12 / 0.95 / 0.8 = 15.8 kWh of the battery, and a day 28.4 of the panels.
        ({"pv_area_m2": 30, "battery_ah": 180}, "storage at the end of its life"),
        ({"pv_area_m2": 13.5, "battery_ah": 400}, "10 % less sun and wind"),
    ],
)
def test_a_design_with_no_slack_fails_just_that_test(design, test):
    problem = house(1.0, {"design.max_dod": 1})
    stress = problem.stress(problem.design | design).set_index("test")
    assert set(stress.index[~stress["passes"]]) == {test, "all at once"}
    assert of(problem, **design)["reason"] == "misses margins"


def test_the_inverter_limits_power_meets_short_peaks_and_wears_out():
    design = {"pv_area_m2": 30, "battery_ah": 400}
    assert of(house(1.0), **design, inverter_kw=0.75)["unmet_fraction"] == pytest.approx(0.25)
    problem = house(1.0, {"load.peak_factor": 1.5, "load.surge_kw": 1})
    assert of(problem, **design, inverter_kw=2)["violation_short_peaks"] == pytest.approx(0.5)
    helped = of(problem, **design, inverter_kw=2, diesel_kw=2)
    assert (helped["feasible"], helped["diesel_hours_per_year"]) == (True, 8760)
    small, large = (of(problem, **design, inverter_kw=kw)["life_cycle_cost"] for kw in (3, 4))
    assert large - small == pytest.approx(287 * (1 + 1.05**-10 + 1.05**-20 - 0.5 * 1.05**-25))


def test_a_generator_that_never_runs_still_grows_old():
    problem, design = house(1.0), {"pv_area_m2": 30, "battery_ah": 400}
    more = of(problem, **design, diesel_kw=2)
    cost = more["life_cycle_cost"] - of(problem, **design)["life_cycle_cost"]
    assert cost == pytest.approx(1400 * (1 + 1.05**-20 - 0.75 * 1.05**-25))


def test_products_are_counted_and_what_is_there_is_not_bought():
    products = {
        "panel": {"name": "P450", "rated_w": 450, "price": 200},
        "battery": {"name": "B5", "kwh": 5.12, "price": 1500},
        "generators": [{"name": "G6", "kw": 6, "price": 3000}, {"name": "G9", "kw": 9}],
    }
    keys = {"products": products, "existing": {"pv_kwp": 1, "diesel_kw": 7, "inverter_kw": 2.2}}
    problem = house(1.0, keys | {"costs.pv_per_kw": None, "costs.battery_per_kwh": None})
    assert problem.variables["diesel_kw"].choices == (0, 6, 7, 9)
    assert 2.2 in problem.variables["inverter_kw"].choices
    np.testing.assert_allclose(problem.variables["pv_area_m2"].values()[:3], [5, 7.25, 9.5])
    design = problem.design | {"pv_area_m2": 5 + 7 * 2.25, "battery_ah": 3 * 51.2, "diesel_kw": 6}
    found, bill = of(problem, **design), problem.books(design)["bill"].set_index("item")
    assert (found["panels"], found["batteries"]) == (7, 3)
    assert bill.loc[["P450", "B5", "G6 (6 kW)"], "cost"].tolist() == [1400, 4500, 3000]
    assert bill.loc["Inverter, there already (2.2 kW)", "cost"] == 0
    assert found["investment_cost"] == pytest.approx(8900 + 2 * 300 + 3.15 * 100)
    costs = [of(problem, **design | {"diesel_kw": kw})["investment_cost"] for kw in (0, 7, 9)]
    assert np.subtract(costs, costs[0]).tolist() == pytest.approx([0, 0, 600 + 9 * 400])
    assert problem.baseline().design["pv_area_m2"] == 5
    assert problem.caps(design | {"diesel_kw": 9}).keys() == {"diesel_kw"}


def test_auto_beside_a_list_survives_being_stored():
    problem = ho.load_problem("microgrid", {"cases.load.surge_kw": [1, 30]})
    assert [case.variables["diesel_kw"].max for case in problem.cases.values()] == [3, 60]
