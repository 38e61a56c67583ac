"""Expected values come from the plain problems of the scenarios, each run on its own."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume, stored_problem
from hybridopt.campaign.run import runner, workers

TWO = '[robust]\n"mission.file" = ["light.csv", "heavy.csv"]\nweights = [3, 1]\n'
DESIGNS = pd.DataFrame({"gensets": [4, 2, 2, 3, 1], "modules": [0, 0, 18, 6, 12]})


def separately(unit):
    path = unit()
    files = [path.parent / name for name in ("light.csv", "heavy.csv")]
    return [ho.load_problem(path, {"mission.file": file}).metrics(DESIGNS) for file in files]


def adds_up(results):
    terms = results.filter(regex="^cost_(?!per_kwh)").sum(axis=1)
    return np.allclose(terms, results["life_cycle_cost"], rtol=1e-12)


def test_the_mean_is_weighted_and_feasible_means_feasible_in_all(unit):
    light, heavy = separately(unit)
    results = ho.load_problem(unit(TWO)).metrics(DESIGNS)
    for name in ("life_cycle_cost", "fuel_l_per_day", "replacements"):
        np.testing.assert_allclose(results[name], 0.75 * light[name] + 0.25 * heavy[name])
    wear = 0.75 / light["battery_life_years"] + 0.25 / heavy["battery_life_years"]
    np.testing.assert_allclose(results["battery_life_years"], 1 / wear)
    assert results["volume_m3"].equals(light["volume_m3"])
    assert results["feasible"].equals(light["feasible"] & heavy["feasible"])
    assert light["feasible"][1] and not results["feasible"][1]
    assert results["reason"][1] == f"in scenario heavy: {heavy['reason'][1]}"
    assert results["violation_power"][1] == heavy["violation_power"][1]
    assert results["feasible"][0] and np.isnan(results["battery_life_years"][0])
    assert adds_up(results)


def test_the_mean_life_is_that_of_the_mixed_duty():
    # By Miner's rule, years of 200 and of 360 working days wear a cell as years of 280 do.
    def life_years(overrides):
        problem = ho.load_problem("locomotive", overrides)
        return problem.simulate(diesel_kw=70, battery_cells=500).metrics["battery_life_years"]

    mixed = life_years({"robust.mission.days_per_year": [200, 360]})
    assert mixed == pytest.approx(life_years({"mission.days_per_year": 280}))
    assert mixed == pytest.approx(life_years({"mission.days_per_year": 200}) * 200 / 280)


def test_timetables_are_scenarios_and_payback_follows_from_the_mean_saving():
    scenarios = {
        "busy": {"weight": 3, "timetable.headway_s": 300},
        "idle": {"timetable.headway_s": 900, "costs.maintenance_fraction": 0.2},
    }
    problem = ho.load_problem("wayside", {"robust.scenarios": scenarios})
    mean = problem.simulate().metrics
    busy = ho.load_problem("wayside", {"timetable.headway_s": 300}).simulate().metrics
    each = problem.by_scenario(problem.design).set_index("scenario")
    assert each.loc["busy", "energy_kwh_per_day"] == busy["energy_kwh_per_day"]
    assert np.isnan(each.loc["idle", "payback_days"])
    net = each["net_saving_per_year"] @ each["weight"]
    assert mean["payback_days"] == pytest.approx(365 * busy["investment_cost"] / net)
    assert problem.baseline().metrics["payback_days"] is None

    worst = ho.load_problem("wayside", {"robust": {"scenarios": scenarios, "combine": "worst"}})
    metrics = worst.simulate().metrics
    assert metrics["payback_days"] is None
    assert metrics["min_voltage_v"] == each["min_voltage_v"].min()


def test_the_worst_respects_direction_and_keeps_a_breakdown_whole(unit):
    light, heavy = separately(unit)
    results = ho.load_problem(unit(TWO + 'combine = "worst"')).metrics(DESIGNS)
    for name in ("life_cycle_cost", "fuel_l_per_day", "replacements", "battery_life_years"):
        worst = np.minimum if name == "battery_life_years" else np.maximum
        np.testing.assert_array_equal(results[name], worst(light[name], heavy[name]))

    # Each scenario has the worst of one term, so the worst terms would add up to too much.
    dear = """[robust]
    combine = "worst"
    scenarios.fuel.costs.fuel_per_l = 3
    scenarios.train."costs.train" = 9e6
    """
    results = ho.load_problem(unit(dear)).metrics(DESIGNS)
    assert adds_up(results)
    assert (results["cost_train"] == 8e6).all()


def test_a_limit_holds_in_each_scenario_and_not_only_on_average(unit):
    light, heavy = (results["fuel_l_per_day"][0] for results in separately(unit))
    limit = (light + heavy) / 2
    problem = ho.load_problem(unit(TWO), {"limits.fuel_l_per_day": {"max": limit}})
    result = problem.metrics(DESIGNS).iloc[0]
    assert result["fuel_l_per_day"] < limit
    assert result["reason"] == "in scenario heavy: misses limit_fuel_l_per_day"
    assert result["violation_limit_fuel_l_per_day"] == pytest.approx(heavy - limit)


def test_a_scenario_of_no_weight_must_be_served_but_is_not_averaged(unit):
    light, heavy = separately(unit)
    results = ho.load_problem(unit(TWO), {"robust.weights": [1, 0]}).metrics(DESIGNS)
    assert results["life_cycle_cost"].equals(light["life_cycle_cost"])
    assert results["feasible"].equals(heavy["feasible"])


def test_a_failure_in_one_scenario_is_named_and_spares_the_other_designs(unit, monkeypatch):
    problem = ho.load_problem(unit(TWO), {"robust.weights": [1, 0]})
    heavy = problem.scenarios["heavy"]
    operate = heavy.operate

    def fragile(designs):
        if (designs["modules"] == 6).any():
            raise ArithmeticError("no root")
        return operate(designs)

    monkeypatch.setattr(heavy, "operate", fragile)
    results = problem.metrics(DESIGNS)
    assert results["reason"][3] == "in scenario heavy: failed with ArithmeticError: no root"
    assert results["feasible"][0] and not results["feasible"][3]


def test_a_search_takes_the_hardest_scenario_first_and_stops_at_a_failure(unit):
    problem = ho.load_problem(unit(TWO))
    hasty = problem.giving_up_early()
    whole, short = problem.metrics(DESIGNS), hasty.metrics(DESIGNS)
    feasible = whole["feasible"]
    assert 0 < feasible.sum() < len(feasible) and short["feasible"].equals(feasible)
    pd.testing.assert_frame_equal(short[feasible], whole[feasible], check_exact=True)
    assert short["reason"][~feasible].str.fullmatch("in scenario heavy.*simulated further").all()
    assert short["life_cycle_cost"][~feasible].isna().all()
    alone = pd.concat(hasty.metrics(DESIGNS[row : row + 1]) for row in DESIGNS.index)
    pd.testing.assert_frame_equal(alone, short, check_exact=True)


def test_a_design_that_was_given_up_for_its_cost_comes_back_at_lower_prices(
    unit, tmp_path, monkeypatch
):
    monkeypatch.setattr("hybridopt.api.campaigns.write_report", lambda *_: None)
    keys = {"variables.initial_soc": {"min": 0.3, "max": 0.9}, "search.population": 8}
    most = separately(unit)[1]["life_cycle_cost"][0]  # that of four gensets alone
    keys |= {"search.generations": 12, "limits.life_cycle_cost.max": most}
    run = ho.optimize(ho.load_problem(unit(TWO), keys), tmp_path / "run", jobs=1, progress=False)
    given_up = run.evaluations["reason"].str.contains("misses limit_life_cycle_cost; not simulated")
    prices = {"costs.fuel_per_l": 0.3}
    cheap = ho.reprice(run, prices, tmp_path / "cheap", progress=False).evaluations
    fresh = ho.load_problem(unit(TWO), keys | prices).metrics(cheap)
    assert given_up.any() and cheap["feasible"][given_up].all()
    np.testing.assert_allclose(cheap["life_cycle_cost"], fresh["life_cycle_cost"])


def test_check_and_simulate_show_the_scenarios(unit, cli, tmp_path):
    path = unit(TWO, duty="")
    checked = cli("check", path)
    assert "weight 75 %" in checked.out and "Mission, scenario heavy" in checked.out

    done = cli("simulate", path, "--design", "modules=0", "--out", "one")
    assert done.status == 0 and "The trace is of the scenario heavy." in done.out
    table = pd.read_csv(tmp_path / "one/scenarios.csv").set_index("scenario")
    assert table["feasible"].to_dict() == {"light": True, "heavy": False}
    metrics = json.loads((tmp_path / "one/metrics.json").read_text())
    assert metrics["traced_scenario"] == "heavy"
    assert metrics["life_cycle_cost"] == pytest.approx(table["life_cycle_cost"] @ table["weight"])
    assert pd.read_csv(tmp_path / "one/trace.csv")["demand_kw"].max() == 1700

    chosen = ho.load_problem(path, {"robust.trace": "light"}).simulate(modules=0)
    assert chosen.trace["demand_kw"].max() == 900
    worst = ho.load_problem(path, {"robust.combine": "worst"}).simulate(gensets=4, modules=0)
    assert worst.metrics["feasible"] and worst.metrics["traced_scenario"] == "heavy"


def test_the_gap_to_dp_is_given_for_each_scenario_and_for_their_mean(unit):
    own = ho.load_problem(unit()).simulate(gensets=3, modules=9).with_dp_gap().metrics
    both = ho.load_problem(unit(TWO)).simulate(gensets=3, modules=9).with_dp_gap().metrics
    assert both["dp_gap_percent in light"] == own["dp_gap_percent"]
    assert both["dp_gap_percent"] == pytest.approx(
        0.75 * both["dp_gap_percent in light"] + 0.25 * both["dp_gap_percent in heavy"]
    )


def test_one_conventional_unit_serves_every_scenario(unit):
    # 1700 kW through converters of 95 % takes four gensets of 500 kW; 900 kW takes two.
    assert ho.load_problem(unit()).baseline().design["gensets"] == 2
    problem = ho.load_problem(unit(TWO))
    baseline = problem.baseline()
    assert baseline.design["gensets"] == 4 and baseline.metrics["feasible"]
    assert baseline.metrics["life_cycle_cost"] == problem.metrics(DESIGNS)["life_cycle_cost"][0]


@pytest.mark.filterwarnings("ignore:.*has no pantograph")
def test_a_locomotives_saving_is_against_the_one_that_meets_every_peak(unit):
    folder = unit().parent
    files = [folder / "light.csv", folder / "heavy.csv"]
    problem = ho.load_problem("locomotive", {"robust.mission.file": files})
    baseline, metrics = problem.baseline(), problem.simulate().metrics
    assert baseline.design["diesel_kw"] * baseline.design["gensets"] >= 1.05 * 1700
    assert metrics["life_cycle_saving"] == pytest.approx(
        baseline.metrics["life_cycle_cost"] - metrics["life_cycle_cost"]
    )


def test_a_microgrids_automatic_bounds_cover_every_scenario():
    loads = [pd.DataFrame({"hour": range(24), "load_kw": kw}) for kw in (0.3, 3.0)]
    large = ho.load_problem("microgrid", {"site.load_file": loads[1]})
    problem = ho.load_problem("microgrid", {"robust.site.load_file": loads})
    np.testing.assert_array_equal(problem.xu, large.xu)
    np.testing.assert_array_equal(problem.repaired(problem.xu), large.repaired(large.xu))
    assert problem.baseline().design == large.baseline().design
    assert problem.baseline().metrics["feasible"]


def test_a_run_with_cases_resumes_on_processes_after_its_inputs_are_gone(
    unit, tmp_path, monkeypatch
):
    path = unit(TWO + '[cases]\n"battery.chemistry" = ["LTO", "NMC"]')
    whole = ho.optimize(path, tmp_path / "whole", jobs=1, progress=False)
    assert "The design in each scenario" in (tmp_path / "whole/report.html").read_text()
    assert set(whole.front["case"]) == {"LTO", "NMC"}

    keep = runner._Campaign._keep

    def interrupt(campaign, leg):
        keep(campaign, leg)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner._Campaign, "_keep", interrupt)
        ho.optimize(path, tmp_path / "broken", jobs=1, progress=False)
    shutil.rmtree(path.parent)
    assert ho.open_run(tmp_path / "broken").status == "interrupted"
    monkeypatch.setattr(workers, "PROCESS_WORTH_SECONDS_OVER_THREADS", 0)
    resumed = ho.resume(tmp_path / "broken", jobs=2, progress=False)
    pd.testing.assert_frame_equal(resumed.front, whole.front)


def test_a_stored_scenario_cannot_name_a_file_outside_its_run(unit, tmp_path):
    path = unit("[robust.scenarios.a]\n[robust.scenarios.b]\nweight = 2")
    run_or_resume(ho.load_problem(path), tmp_path / "run", report=False, progress=False)
    record = json.loads((tmp_path / "run/run.json").read_text())
    record["problem"]["robust"]["scenarios"]["b"]['mission."file"'] = str(path.parent / "heavy.csv")
    (tmp_path / "run/run.json").write_text(json.dumps(record))
    with pytest.raises(ho.InputError, match="not among the run's own copied inputs"):
        stored_problem(tmp_path / "run")


def test_setting_a_key_that_every_scenario_sets_gives_a_warning(unit):
    path = unit(TWO)
    with pytest.warns(ho.InputWarning, match="mission.file has no effect"):
        ho.load_problem(path, {"mission.file": path.parent / "heavy.csv"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[robust]", "give either one key with a list"),
        (TWO + '"costs.train" = [1, 2]', "give either one key with a list"),
        (TWO + 'combin = "worst"', "Did you mean 'combine'"),
        (TWO + 'combine = "median"', "robust.combine: unknown way to combine"),
        (TWO + 'trace = "hevy"', "Did you mean 'heavy'"),
        (TWO.replace("[3, 1]", "[3]"), "1 weights for 2 scenarios"),
        (TWO.replace("[3, 1]", "[0, 0]"), "every weight is 0"),
        (TWO.replace("[3, 1]", "[3, -1]"), "robust.weights[2]"),
        (TWO.replace("heavy", "lost"), "scenario lost"),
        ('[robust]\n"mission.file" = "light.csv"', "should be a list"),
        ("[robust.scenarios.a]\ndesign.gensets = 3", "all scenarios share `design`"),
        ("[robust.scenarios.a]\n[robust.scenarios.b]\nbattery.min_sc = 0.3", "scenario b, battery"),
        ('[robust]\n"ems.strategy" = ["pf", "sm"]', "pf and sm have different variables"),
        ('[robust]\n"costs.currency" = ["EUR", "USD"]', "different metrics or units"),
        (TWO + '[cases]\n"mission.file" = ["heavy.csv"]', "so does every scenario"),
    ],
)
def test_bad_scenarios_are_explained(unit, cli, text, message):
    refused = cli("check", unit(text))
    assert refused.status == 2 and message in refused.err
