"""The step, the closed year and the costs, against closed forms and conservation laws."""

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.api.problems import bundled_folder

# The sun shines from noon to midnight here, which keeps the closed forms short.
pytestmark = pytest.mark.filterwarnings("ignore:.*the light peaks at 17.59")

PAPER = bundled_folder("microgrid") / "paper.toml"

LOSSLESS = {
    "converters": {f"{part}_efficiency": 1 for part in ("pv", "wind", "diesel", "load")},
    "battery": {"bus_v": 100, "discharge_efficiency": 1, "max_charge_c": 1, "max_discharge_c": 1},
}
NOTHING = {"pv_area_m2": 0, "rotor_area_m2": 0, "battery_ah": 0, "diesel_kw": 0}
HALF_DAY_SUN = np.tile(np.repeat([0.0, 1.0], 12), 365)


def steady(keys=None):
    """A load of 1 kW, and panels at their rating from noon to midnight; 10 Ah hold 1 kWh."""
    site = {
        "site.weather_file": pd.DataFrame({"pv_yield (kW/kWp)": HALF_DAY_SUN, "wind (m/s)": 0.0}),
        "site.load_file": pd.DataFrame({"load_kw": np.ones(24)}),
    }
    return ho.load_problem(PAPER, site | LOSSLESS | (keys or {}))


def random_designs(problem, count):
    X = np.random.default_rng(4).uniform(problem.xl, problem.xu, (count, problem.n_var))
    return pd.DataFrame(problem.repaired(X), columns=list(problem.variables))


@pytest.mark.parametrize(
    "keys", [{}, {"ems.strategy": "load-following"}, {"battery.type": "LFP"}], ids=str
)
def test_power_and_stored_energy_balance_within_every_limit(keys):
    problem = ho.load_problem(PAPER, keys)
    battery = problem.simulator.battery
    for design in random_designs(problem, 12).query("battery_ah > 0").to_dict("records"):
        simulation = problem.simulate(**design)
        trace, metrics, kwh = simulation.trace, simulation.metrics, design["battery_ah"] * 0.048
        given = trace.eval("pv_kw + wind_kw + diesel_kw + battery_kw + unmet_kw - spilled_kw")
        np.testing.assert_allclose(given, trace["demand_kw"], atol=1e-9)

        power = trace["battery_kw"].to_numpy()
        drawn = np.where(
            power > 0, power / battery.discharge_efficiency, power * battery.charge_efficiency
        )
        np.testing.assert_allclose(-np.diff(trace["soc"]) * kwh, drawn[:-1], atol=1e-9)
        assert drawn.sum() < 1e-5 * kwh  # the year takes nothing from its first charge

        assert trace["soc"].between(1 - design["max_dod"] - 1e-12, 1).all()
        assert -battery.max_charge_c - 1e-9 <= power.min() / kwh
        assert power.max() / kwh <= battery.max_discharge_c + 1e-9
        running = trace["diesel_kw"][trace["diesel_on"] > 0] / 0.95
        assert running.between(0.3 * design["diesel_kw"] - 1e-9, design["diesel_kw"] + 1e-9).all()

        for name in ("pv", "wind", "diesel", "spilled", "unmet"):
            total = trace[f"{name}_kw"].sum()
            assert metrics[f"{name}_kwh_per_year"] == pytest.approx(total, abs=1e-6)
        assert metrics["fuel_l_per_year"] == pytest.approx(trace["fuel_l_per_h"].sum())
        assert metrics["diesel_hours_per_year"] == trace["diesel_on"].sum()


def test_a_design_has_the_same_result_in_every_lane_and_batch(greensboro):
    designs = random_designs(greensboro, 131)
    together = greensboro.metrics(designs)
    backwards = greensboro.metrics(designs[::-1]).sort_index()
    pd.testing.assert_frame_equal(together, backwards, check_exact=True)
    for lane in (0, 62, 63, 64, 130):
        alone = greensboro.metrics(designs.iloc[[lane]])
        pd.testing.assert_frame_equal(together.iloc[[lane]], alone, check_exact=True)


def test_thresholds_give_the_closed_form_of_starts_hours_and_life():
    # 6 kWh between the thresholds go in 6 h, and 4 kW less the load put them back in 2 h.
    design = {"battery_ah": 120, "diesel_kw": 4, "diesel_start_soc": 0.41, "diesel_stop_soc": 0.9}
    metrics = steady({"battery.initial_soc": 0.9}).simulate(**NOTHING | design).metrics
    assert metrics["diesel_starts_per_year"] == 3 * 365
    assert metrics["diesel_hours_per_year"] == 6 * 365
    assert metrics["fuel_l_per_year"] == pytest.approx(6 * 365 * 4 * 135.1 / 500)  # full load
    eq_13 = 12850 * np.exp(-9.738 * 0.5) + 3210 * np.exp(-1.429 * 0.5)  # Layadi et al.
    assert metrics["battery_life_years"] == pytest.approx(eq_13 / (3 * 365))
    assert metrics["calendar_limited"] == 0


def test_load_following_gives_only_what_the_battery_cannot():
    # Of each night's 12 kWh the battery holds 5.
    problem = steady({"ems.strategy": "load-following"})
    design = {"pv_area_m2": 10, "battery_ah": 100, "max_dod": 0.5, "diesel_kw": 1}
    metrics = problem.simulate(**NOTHING | design).metrics
    assert metrics["diesel_kwh_per_year"] == pytest.approx(7 * 365)
    assert metrics["spilled_kwh_per_year"] == pytest.approx(7 * 365)
    assert metrics["renewable_fraction"] == pytest.approx(17 / 24)
    assert "diesel_start_soc" not in problem.variables


def test_unmet_load_is_graded_and_limited_by_default():
    problem = steady()
    metrics = problem.simulate(**NOTHING | {"diesel_kw": 0.75}).metrics
    assert metrics["unmet_fraction"] == pytest.approx(0.25)
    assert not metrics["feasible"]
    assert metrics["battery_life_years"] is None
    assert problem.simulate(**NOTHING).metrics["cost_per_kwh"] is None


def test_a_huge_battery_brings_no_free_energy():
    metrics = steady().simulate(**NOTHING | {"battery_ah": 1e6}).metrics
    assert metrics["unmet_fraction"] == pytest.approx(1)
    assert (metrics["battery_life_years"], metrics["calendar_limited"]) == (15, 1)


def test_the_published_reading_keeps_eqs_7_and_8():
    problem = steady({"model.reading": "published", "battery.discharge_efficiency": 0.8})
    soc = problem.simulate(**NOTHING | {"pv_area_m2": 10, "battery_ah": 200}).trace["soc"]
    assert soc[0] - soc[1] == pytest.approx(0.8 / 20)
    litres = problem.simulate(**NOTHING | {"diesel_kw": 2}).trace["fuel_l_per_h"][0]
    assert 0.04155 * litres**2 + 4.2 * litres == pytest.approx(1)


def test_the_cost_of_a_generator_alone_is_its_discounted_cash_flow():
    problem = steady({"diesel.life_h": 87_600, "costs.diesel_per_start": 3})
    metrics = problem.simulate(**NOTHING | {"diesel_kw": 1}).metrics
    annuity = sum(1.05**-year for year in range(1, 26))
    sets = 400 * (1 + 1.05**-10 + 1.05**-20 - 0.5 * 1.05**-25)
    expected = sets + annuity * 8760 * (0.02 + 135.1 / 500)  # it never stops, so never starts
    assert metrics["life_cycle_cost"] == pytest.approx(expected)
    assert metrics["cost_per_kwh"] == pytest.approx(expected / annuity / 8760)


def test_repair_orders_the_thresholds_and_is_idempotent(greensboro):
    designs = random_designs(greensboro, 200)
    np.testing.assert_array_equal(greensboro.repaired(designs.to_numpy()), designs)
    assert (designs["diesel_start_soc"] <= designs["diesel_stop_soc"]).all()
    crossed = greensboro.simulate(diesel_start_soc=0.8, diesel_stop_soc=0.5).metrics
    assert "threshold_order" in crossed["reason"]


def test_a_dotted_key_leaves_the_callers_tables_alone():
    steady({"battery.initial_soc": 0.9})
    assert "initial_soc" not in LOSSLESS["battery"]


def test_converters_volume_starts_and_lives_by_hand():
    # Each night the set gives 1 kW through two converters, which is half its rating of 2.5 kW.
    converters = {"converters.load_efficiency": 0.9, "converters.diesel_efficiency": 0.8 / 0.9}
    costs = {"costs.diesel_per_start": 3, "costs.wind_life_years": 12.5, "diesel.life_h": 4380 * 25}
    problem = steady(converters | costs)
    metrics = problem.simulate(pv_area_m2=10, rotor_area_m2=2, battery_ah=0, diesel_kw=2.5).metrics
    assert metrics["fuel_l_per_year"] == pytest.approx(4380 * 2.5 * 70 / 500)
    wind_kw = 2 * 0.5 * 0.35 * 1.225 * 11**3 / 1000  # Layadi et al., Eq. 5
    assert metrics["cost_replacements"] == pytest.approx(3500 * wind_kw * 1.05**-12.5)
    yearly = 2 * 20 + wind_kw * 100 + 4380 * 2.5 * 0.02 + 365 * 3
    assert metrics["cost_maintenance"] == pytest.approx(yearly * sum(1.05 ** -np.arange(1, 26)))
    volume_m3 = problem.simulate(battery_ah=120, diesel_kw=2).metrics["volume_m3"]
    assert volume_m3 == pytest.approx(12 / 60 + 2 * 0.03)


def test_li_ion_life_counts_c_rates_by_the_hour():
    # Olmos et al., Eqs. 13 to 15 and Table IV. Each day 12 kWh of 20 go in and out at 0.05C.
    keys = {"battery.type": "LFP", "battery.charge_efficiency": 1, "model.step_s": 900}
    design = {"pv_area_m2": 10, "battery_ah": 200, "max_dod": 1}
    life = steady(keys | {"battery.initial_soc": 1}).simulate(**NOTHING | design).metrics
    years = life["battery_life_years"]
    rate = 0.0034 * np.exp(5.88 * 0.15 / 293.15 - 0.005 * 60 + (0.1 + 0.3) * 0.05)
    rate *= 1 + 0.05 * 70 * (1 - 70 / 84)
    assert rate * (0.6 * 365 * years) ** 0.87 + 20 * years / 10 == pytest.approx(20)
