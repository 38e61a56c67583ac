"""The grid, its tariffs and its dispatch, against PySAM, a linear programme and closed forms."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from benchmarks.grid_dispatch import FIRM, TARIFFS, share_of_saving

HOURS = np.arange(8760)
LOAD_KW = 10 + 4 * np.sin(HOURS / 3.7) + 3 * np.cos(HOURS / 1400)
SUN = np.maximum(np.sin((HOURS % 24 - 5.5) / 12 * np.pi), 0) * (0.6 + 0.4 * np.sin(HOURS / 50))
NOTHING = {"pv_area_m2": 0, "rotor_area_m2": 0, "battery_ah": 0, "diesel_kw": 0}
TERMS = [f"grid_{n}_per_year" for n in ("energy", "export", "period_demand", "monthly_demand")]
TERMS += ["grid_fixed_per_year", "grid_bill_per_year"]
DAYTIME = [[0] * 8 + [1] * 12 + [0] * 4] * 12
RECORD = {
    "name": "Invented",
    "energyratestructure": [
        [{"rate": 0.08, "adj": 0.01, "max": 4000, "sell": 0.03}, {"rate": 0.13, "sell": 0.03}],
        [{"rate": 0.2, "max": 4000, "unit": "kWh", "sell": 0.05}, {"rate": 0.27, "sell": 0.05}],
    ],
    "demandratestructure": [[{"rate": 0}], [{"rate": 4, "max": 10}, {"rate": 7, "adj": 0.5}]],
    **{f"{charge}weekdayschedule": DAYTIME for charge in ("energy", "demand")},
    **{f"{charge}weekendschedule": [[0] * 24] * 12 for charge in ("energy", "demand")},
    "flatdemandstructure": [[{"rate": 3}], [{"rate": 5, "max": 12}, {"rate": 9}]],
    "flatdemandmonths": [0] * 5 + [1] * 4 + [0] * 3,
    "fixedchargefirstmeter": 30,
}


def site(keys=(), load_kw=LOAD_KW, sun=SUN):
    """10 Ah hold 1 kWh, of which none is lost, and 5 m² give 1 kWp."""
    load = load_kw if isinstance(load_kw, pd.DataFrame) else pd.DataFrame({"load_kw": load_kw})
    usual = {
        "site.weather_file": pd.DataFrame({"pv_yield (kW/kWp)": sun, "wind_yield (kW/kW)": 0.0}),
        "site.load_file": load,
        "load.surge_kw": 0,
        "grid.max_kw": 5000,
        "battery": {"chemistry": "LFP", "bus_v": 100, "efficiency": 1, "max_c_rate": 1},
        "costs.currency": "USD",
        "design": NOTHING | {"max_dod": 1, "inverter_kw": 5000},
    }
    return ho.load_problem("microgrid", usual | dict(keys))


def steady(keys=()):
    return site(keys, np.ones(24), 0 * SUN)


def of(problem, **design):
    return problem.metrics(problem.design | design).iloc[0]


def record_file(folder, record):
    (folder / "rate.json").write_text(json.dumps(record))
    return {"grid.tariff_file": folder / "rate.json"}


# The expected bills are NREL-PySAM 7.1.1's (Utilityrate5, net billing), in the order of TERMS. Its
# generation was the panels' rating times their yield and 0.95 × 0.95.
@pytest.mark.parametrize(
    ("kwp", "bill"),
    [
        (0, [550_164.15, 0, 70_043.42, 200_745.60, 3110.40, 824_063.57]),
        (2000, [417_682.80, -12_889.62, 53_336.83, 199_701.04, 3110.40, 660_941.45]),
    ],
)
def test_the_sce_bill_is_pysams_term_by_term(public_data, kwp, bill):
    island = pd.read_csv(public_data / "ouessant" / "Ouessant_data_2016.csv", skiprows=1)[:8760]
    keys = {"grid.tariff_file": public_data / "tariffs" / "urdb_sce_tou_gs2_b_2015.json"}
    with pytest.warns(ho.InputWarning, match="leaves out energyattrs .* demandattrs"):
        problem = site(keys | {"costs.export_per_kwh": 0.03}, island["Load"], island["Ppv1k"] / 1e3)
    assert list(of(problem, pv_area_m2=5 * kwp)[TERMS]) == pytest.approx(bill, abs=0.011)


# For tiers, PySAM was given what is bought, and counted it by the month. Its net billing fills
# the tiers hour by hour, which costs 0.5 % more here.
@pytest.mark.parametrize(
    ("kwp", "bill"),
    [
        (0, [13_315.82, 0, 876.78, 628.01, 360, 15_180.61]),
        (20, [8076.79, -252.83, 843.91, 614.55, 360, 9642.42]),
    ],
)
@pytest.mark.parametrize("step_s", [3600, 300])
def test_tiers_and_adjustments_are_billed_as_pysam_does(tmp_path, kwp, bill, step_s):
    problem = site(record_file(tmp_path, {"items": [RECORD]}) | {"model.step_s": step_s})
    assert list(of(problem, pv_area_m2=5 * kwp)[TERMS]) == pytest.approx(bill, abs=0.011)
    months = problem.tables(problem.design | {"pv_area_m2": 5 * kwp})["grid_bill"]
    assert (list(months["month"]), months["total"].sum()) == (
        list(range(1, 13)),
        pytest.approx(bill[-1], abs=0.011),
    )


def test_daily_tiers_fuel_adjustments_and_daily_charges_by_hand(tmp_path):
    tiers = [{"rate": 0.1, "max": 10, "unit": "kWh daily"}, {"rate": 0.3, "unit": "kWh daily"}]
    record = {"energyratestructure": [tiers], "fueladjustmentsmonthly": [0.02] + [0] * 11}
    record |= {"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day", "mincharge": 5, "new": 1}
    with pytest.warns(ho.InputWarning, match=r"mincharge \(a minimum charge\); new \(unknown"):
        problem = steady(record_file(tmp_path, record))
    expected = 365 * (10 * 0.1 + 14 * 0.3 + 2) + 31 * 24 * 0.02
    assert of(problem)["grid_bill_per_year"] == pytest.approx(expected)
    assert any("mincharge" in line for line in problem.assumptions)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"energyratestructure": []}, "no energyratestructure"),
        ({"energyweekdayschedule": [[2] * 24] * 12}, "names the period 2"),
        ({"energyweekendschedule": None}, "energyweekendschedule: it is missing"),
        ({"demandweekdayschedule": DAYTIME[:11]}, "demandweekdayschedule: list should have"),
        ({"flatdemandstructure": [[{"rate": 1}, {"rate": 2}]]}, "needs a `max`"),
        ({"items": [RECORD, RECORD]}, "holds 2 tariffs"),
    ],
)
def test_a_faulty_record_is_refused(tmp_path, change, cause):
    with pytest.raises(ho.InputError, match=cause):
        steady(record_file(tmp_path, RECORD | change))


def test_periods_keep_the_loads_own_weekdays():
    # 2001, which stands for a year with no dates, has 261 weekdays, and 2022 has 260.
    periods = [
        {"hours": [22, 6], "per_kwh": 0.1},
        {"hours": [4, 9], "days": "weekdays", "per_kwh": 1},
    ]
    keys = {"grid.periods": periods, "costs.fixed_per_month": 7, "costs.demand_per_kw_month": 3}
    dated = pd.DataFrame({"time": pd.date_range("2022", periods=8760, freq="h"), "load_kw": 1.0})
    for load, weekdays in ((np.ones(24), 261), (dated, 260)):
        energy = 365 * (8 * 0.1 + 16 * 0.2) + weekdays * (2 * 0.9 + 3 * 0.8)
        bill = of(site(keys | {"costs.bill_factor": 1.2}, load))["grid_bill_per_year"]
        assert bill == pytest.approx(1.2 * (energy + 12 * 10))


def test_a_table_of_prices_may_be_negative_and_needs_its_unit():
    prices = {"hour": range(24), "Price (EUR/MWh)": [-20] * 6 + [100] * 18}
    problem = steady({"grid.tariff_file": pd.DataFrame(prices), "costs.currency": "EUR"})
    assert of(problem)["grid_bill_per_year"] == pytest.approx(365 * (1.8 - 0.12))
    with pytest.raises(ho.InputError, match=r"no unit is given.*tariff\.price_unit"):
        steady({"grid.tariff_file": pd.DataFrame({"price": np.ones(24)})})


def test_a_five_minute_load_pays_for_its_quarter_hours():
    load = pd.DataFrame({"time_min": np.arange(288) * 5, "load_kw": 1.0})
    load.loc[100, "load_kw"] = 7
    keys = {"costs.demand_per_kw_month": 10, "model.step_s": 300}
    assert of(site(keys, load))["grid_monthly_demand_per_year"] == pytest.approx(120 * 3)
    with pytest.warns(ho.InputWarning, match="lower the peak"):  # yet that peak must be met
        coarse = site({"grid.max_kw": 4}, load)
    assert of(coarse)["violation_short_peaks"] == pytest.approx(3)


def test_cheap_hours_charge_the_battery_for_the_dear_ones():
    # Of the four dear hours' 4 kWh, a battery of 2 kWh gives 1.9, and takes 2 / 0.95.
    problem = steady({"grid.periods": [{"hours": [17, 21], "per_kwh": 0.5}]})
    daily = 20 * 0.2 + 2 / 0.95 * 0.2 + 2.1 * 0.5
    assert of(problem, battery_ah=20)["grid_bill_per_year"] == pytest.approx(365 * daily)
    assert of(problem, battery_ah=20, cheap_soc=0)["grid_bill_per_year"] == pytest.approx(365 * 6)
    # A gap in price that the losses would eat is left alone.
    narrow = steady({"grid.periods": [{"hours": [17, 21], "per_kwh": 0.21}]})
    assert of(narrow, battery_ah=20)["grid_bought_kwh_per_year"] == pytest.approx(8760)


def test_peaks_are_shaved_but_not_from_the_reserve():
    problem = site({"costs.demand_per_kw_month": 10}, [1] * 12 + [5] + [1] * 11, 0 * SUN)
    design = {"battery_ah": 40, "peak_soc": 1, "peak_share": 0.4}
    assert of(problem, **design)["grid_monthly_demand_per_year"] == pytest.approx(120 * 2)
    kept = of(problem, **design, reserve_soc=0.5)
    assert kept["grid_monthly_demand_per_year"] == pytest.approx(120 * (5 - 2 * 0.95))


@pytest.mark.parametrize(
    "keys",
    [
        {"grid.available_hours": [[22, 8]]},
        {"grid.available_file": pd.DataFrame({"grid": ["yes"] * 8 + ["no"] * 14 + ["yes"] * 2})},
        {"grid.available_file": pd.DataFrame({"outage": [0] * 8 + [1] * 14 + [0] * 2})},
    ],
    ids=["schedule", "log", "log of outages"],
)
def test_the_reserve_and_then_the_generator_carry_an_outage(keys):
    problem = steady(keys | {"ems.strategy": "load-following"})
    assert of(problem)["unmet_fraction"] == pytest.approx(14 / 24)
    found = of(problem, battery_ah=100, reserve_soc=0.8 / 0.95, diesel_kw=2)
    assert found["diesel_kwh_per_year"] == pytest.approx(365 * 6)
    assert found["grid_bought_kwh_per_year"] == pytest.approx(365 * (10 + 8 / 0.95**2))


def test_seeded_outages_have_their_number_and_length():
    keys = {"grid.outages_per_year": 50, "grid.outage_hours": 20}
    first, again, other = (
        steady(keys | {"grid.outage_seed": seed}).simulator.connection.available
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()
    assert (~first).sum() == pytest.approx(1000, rel=0.02)
    assert (np.diff(1 * first) == -1).sum() == pytest.approx(50, abs=2)


def test_hours_survived_are_those_of_the_worst_start():
    # 9.5 kWh last through the evening's two hours at 3 kW, and then 3.5 hours at 1 kW.
    keys = {"limits.outage_hours_survived.min": 5}
    problem = site(keys, [1] * 18 + [3] * 2 + [1] * 4, 0 * SUN)
    design = {"battery_ah": 200, "reserve_soc": 0.5}
    assert of(problem, **design)["outage_hours_survived"] == pytest.approx(5.5)
    assert of(problem, **design, inverter_kw=2.9)["outage_hours_survived"] == 0
    assert of(problem, diesel_kw=3)["outage_hours_survived"] == 168
    assert of(problem, **design)["reason"] == "misses margins"  # a worn battery lasts 3.2 hours
    assert problem.baseline().label == "Grid and generator (4 kW)"


def test_the_baseline_is_the_cheapest_of_grid_generator_and_both():
    assert steady().baseline().label == "Grid alone"
    assert steady({"costs.grid_connection": 1e6}).baseline().label == "Generator alone (2 kW)"
    weak = steady({"grid.available_hours": [[0, 20]]}).baseline()
    assert weak.label == "Grid and generator (2 kW)"
    assert weak.metrics["diesel_hours_per_year"] == 4 * 365


def test_every_step_balances_within_every_limit_in_any_batch():
    problem = ho.load_problem("grid-site", {"grid.max_kw": 9, "grid.export_kw": 2})
    X = np.random.default_rng(3).uniform(problem.xl, problem.xu, (70, problem.n_var))
    designs = pd.DataFrame(problem.decode(problem.repaired(X)))
    together = problem.metrics(designs)
    for row in (0, 1, 2, 63, 69):
        pd.testing.assert_frame_equal(
            together.iloc[[row]], problem.metrics(designs.iloc[[row]]), check_exact=True
        )
        design = designs.iloc[row].to_dict()
        trace = problem.trace(design)
        bus_kw = trace.eval("pv_kw + wind_kw + battery_kw")
        others_kw = trace.eval("diesel_kw + grid_kw + unmet_kw")
        given_kw = bus_kw + others_kw - trace["spilled_kw"]
        np.testing.assert_allclose(given_kw, trace["demand_kw"], atol=1e-9)
        # Where nothing is spilled, the inverter passes the rest, at 95 % either way.
        through_kw = (trace["load_kw"] - others_kw)[trace["spilled_kw"] < 1e-9]
        assert through_kw.abs().max() <= design["inverter_kw"] + 1e-9
        drawn_kw = np.where(through_kw > 0, through_kw / 0.95, through_kw * 0.95)
        np.testing.assert_allclose(bus_kw[through_kw.index], drawn_kw, atol=1e-9)
        assert trace["grid_kw"].between(-2 * trace["grid_on"], 9 * trace["grid_on"]).all()
        monthly = problem.tables(design)["grid_bill"]["total"].sum()
        assert together["grid_bill_per_year"][row] == pytest.approx(monthly)


def test_the_dispatch_gets_most_of_what_perfect_foresight_saves():
    weather = pd.DataFrame({"time_h": HOURS, "pv_yield (kW/kWp)": SUN})[: 28 * 24]
    with warnings.catch_warnings(action="ignore"):  # of so short a year
        keys = FIRM | TARIFFS["time of use"] | {"site.weather_file": weather}
        problem = ho.load_problem("grid-site", keys)
    assert 0.85 < share_of_saving(problem, 18, 30, 20) <= 1
