import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.analysis.sensitivity import sobol
from hybridopt.analysis.sensitivity.sweep import Outcome
from hybridopt.api.campaigns import run_or_resume
from hybridopt.api.problems import SYSTEMS
from hybridopt.inputs.problem_file import dotted
from hybridopt.problem.uncertain import UncertainKey, is_price, repriced
from hybridopt.systems.multiple_unit import problem as multiple_unit
from tests.systems.wayside.paper import PAPER

FUEL = '[uncertain]\n"costs.fuel_per_l" = { min = 0.8, max = 1.6 }\n'


def analyse(path, overrides=None, **options):
    problem = ho.load_problem(path, overrides)
    return ho.sensitivity(problem, **{"jobs": 1, "progress": False} | options)


def test_indices_of_a_cost_that_is_linear_in_two_prices(unit, cli, tmp_path):
    # For Y = a X1 + b X2 with independent uniform X, S_i = ST_i = (a_i width_i)² / their sum.
    path = unit(FUEL + "costs.electricity_per_kwh = [0.0, 4.0]")
    own = ho.load_problem(path).simulate().metrics
    swings = np.array([own["cost_fuel"] / 1.1 * 0.8, own["cost_electricity"] / 0.06 * 4.0])
    exact = swings**2 / (swings**2).sum()
    assert exact.min() > 0.1

    done = cli("sensitivity", path, "--out", "result", "--samples", 256)
    assert done.status == 0 and "costs.fuel_per_l" in done.out
    table = pd.read_csv(tmp_path / "result/indices.csv")
    assert list(table["key"]) == ["costs.fuel_per_l", "costs.electricity_per_kwh"]
    for name in ("S1", "ST"):
        np.testing.assert_allclose(table[name], exact, atol=0.01)
        assert (abs(table[name] - exact) < table[f"{name}_conf"]).all()
    np.testing.assert_allclose(table["at_max"] - table["at_min"], swings)
    np.testing.assert_allclose(table["nominal"], own["life_cycle_cost"])
    page = (tmp_path / "result/report.html").read_text()
    assert page.count("data:image/png") == 3 and 'src="http' not in page
    assert (tmp_path / "result/tornado.png").read_bytes().startswith(b"\x89PNG")


def test_indices_of_a_product_show_its_interaction(unit):
    # The fuel bill is price × days × a constant. For Y = X1 X2, with c_i = variance / mean²,
    # S_i = c_i / (c1 + c2 + c1 c2) and ST_i = 1 - S_j (Goodman 1960 gives the variance).
    ranges = np.array([[0.01, 2.0], [1, 365]])
    keys = {"uncertain.costs.fuel_per_l": ranges[0], "uncertain.mission.days_per_year": ranges[1]}
    table = analyse(unit(), keys, metric="cost_fuel", samples=256, candidates=0).indices
    c = np.ptp(ranges, axis=1) ** 2 / 12 / ranges.mean(axis=1) ** 2
    first = c / (c.sum() + c.prod())
    assert 1 - first.sum() > 0.13
    np.testing.assert_allclose(table["S1"], first, atol=0.02)
    np.testing.assert_allclose(table["ST"], 1 - first[::-1], atol=0.02)


def test_indices_of_ishigamis_function():
    # Ishigami and Homma 1990, with the usual a = 7 and b = 0.1: the variances in closed form.
    samples = sobol.draw([UncertainKey(name, -np.pi, np.pi) for name in "xyz"], 4096, seed=1)
    x, y, z = np.nan_to_num(samples.values).T
    output = np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2
    table = sobol.index_table(samples, Outcome(output, output < np.inf, np.empty(0), 0), seed=1)
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 8 * 0.1**2 * np.pi**8 / 225
    total = of_x + of_y + of_xz
    np.testing.assert_allclose(table["S1"], np.array([of_x, of_y, 0]) / total, atol=0.01)
    np.testing.assert_allclose(
        table["ST"], np.array([of_x + of_xz, of_y, of_xz]) / total, atol=0.01
    )


def test_indices_from_too_few_samples_come_with_a_caution():
    assert "Do not rely on them" in str(analyse(PAPER, samples=8, candidates=0))


@pytest.fixture
def calls(monkeypatch):
    """How often the multiple unit is simulated, and how often a mission is read."""
    counts = {"operate": 0, "read_mission": 0}

    def count(owner, name):
        original = getattr(owner, name)

        def counted(*arguments):
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(multiple_unit.MultipleUnitProblem, "operate")
    count(multiple_unit, "read_mission")
    return counts


def test_a_change_of_price_repeats_no_simulation(unit, calls, tmp_path):
    problem = ho.load_problem(unit(FUEL + "costs.years = [20, 40]"))
    run = run_or_resume(problem, tmp_path / "run", report=False, progress=False)
    calls.update(operate=0, read_mission=0)
    result = ho.sensitivity(problem, run=run, samples=16, jobs=2, progress=False)
    assert len(result.designs) > 5
    assert calls == {"operate": 1, "read_mission": 0}


def test_each_scenario_is_simulated_once_for_all_prices(unit, calls):
    path = unit(FUEL + '[robust]\n"mission.file" = ["light.csv", "heavy.csv"]\nweights = [3, 1]')
    result = analyse(path, samples=8, candidates=0)
    assert calls == {"operate": 2, "read_mission": 2}
    dear = ho.load_problem(path, {"costs.fuel_per_l": 1.6}).simulate().metrics
    assert result.indices["at_max"][0] == pytest.approx(dear["life_cycle_cost"], rel=1e-12)


def test_samples_that_differ_in_price_alone_share_a_simulation(unit, calls):
    path = unit(FUEL + "costs.train = [1e6, 2e6]\nbattery.temperature_c = [10, 35]")
    analyse(path, samples=8, candidates=0)
    # Of 8 × 5 samples, 8 × 2 differ in temperature. The tornado adds its ends and the file's own.
    assert calls["operate"] == 8 * 2 + 3


def test_a_strategy_that_reads_prices_is_simulated_again(unit):
    key = UncertainKey("costs.fuel_per_l", 1, 2)
    assert is_price(ho.load_problem(unit()), key)
    assert not is_price(ho.load_problem(unit(), {"ems.strategy": "dp-cost"}), key)


@pytest.mark.parametrize("strategy", ["ecms", "dp-cost"])
def test_the_tornado_of_a_strategy_that_prices_wear_equals_plain_simulations(unit, strategy):
    path, keys = unit(FUEL), {"ems.strategy": strategy, "design.gensets": 3, "design.modules": 9}
    table = analyse(path, keys, samples=8, candidates=0).indices
    dear = ho.load_problem(path, keys | {"costs.fuel_per_l": 1.6}).simulate().metrics
    assert table["at_max"][0] == pytest.approx(dear["life_cycle_cost"], rel=1e-12)


@pytest.mark.filterwarnings("ignore:costs.* has no effect")  # every price is set
@pytest.mark.parametrize("system", SYSTEMS)
def test_repricing_equals_a_problem_built_with_those_prices(system):
    problem = ho.load_problem(system)
    before = problem.simulate().metrics
    prices = {
        key: value + 3 if isinstance(value, int) else 0.9 * value + 0.01
        for key, value in dotted(problem.spec.costs.model_dump(), "costs.").items()
        if type(value) in (int, float) and not problem.changes_operation(key)
    }
    designs = problem.checked({}, 1)
    priced = repriced(problem, {UncertainKey(key, 0, 1): value for key, value in prices.items()})
    found = priced.appraise(designs, problem.operate(designs))
    expected = ho.load_problem(system, prices).compute(designs)
    for name in problem.metric_info:
        np.testing.assert_array_equal(found[name], expected[name], name)
    assert found[problem.objectives[0]][0] != before[problem.objectives[0]]
    assert problem.simulate().metrics == before


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_bundled_ranges_fit_their_problem(system):
    result = analyse(system, samples=64, candidates=0)
    # Costs are nearly additive in prices, so the total indices add up to little more than 1.
    assert len(result.indices) >= 4 and 0.85 < result.indices["ST"].sum() < 1.25


def test_a_chemistry_is_cheapest_on_its_side_of_the_break_even_price(unit):
    text = '[cases]\n"battery.chemistry" = ["LTO", "NMC"]'
    sizes = {"design.gensets": 3, "design.modules": 9}
    cases = ho.load_problem(unit(text), sizes).cases
    lto, nmc = (case.simulate().metrics for case in cases.values())
    per_price = (lto["cost_battery"] + lto["cost_replacements"]) / 1500
    even = 1500 + (nmc["life_cycle_cost"] - lto["life_cycle_cost"]) / per_price
    keys = sizes | {"uncertain.costs.battery_per_kwh.LTO": [0.75 * even, 1.75 * even]}
    result = analyse(unit(text), keys, samples=64, candidates=0)
    np.testing.assert_allclose(result.cases["cheapest_share"], [0.25, 0.75], atol=1 / 64)
    assert result.cases["max_regret"][0] == pytest.approx(0.75 * even * per_price, rel=0.03)
    np.testing.assert_allclose(result.indices["ST"], [1, 0], atol=0.05)
    assert "The case NMC has the cheapest design in 75 %" in str(result)
    assert "No key moves the life-cycle cost in the case NMC" in str(result)


def test_infeasible_samples_count_against_every_design(unit):
    # Two gensets behind converters of 95 % meet 900 kW from a rating of 900 / 1.9 kW each.
    least_kw = 900 / 1.9
    keys = {"design.modules": 0, "uncertain.genset.rated_kw": [least_kw - 25, least_kw + 75]}
    result = analyse(unit(), keys, samples=32, candidates=0)
    assert result.none_feasible_share == pytest.approx(0.25, abs=1 / 32)
    assert result.designs["cheapest_share"][0] == 1 - result.none_feasible_share
    assert result.samples["feasible"].equals(result.samples["genset.rated_kw"] > least_kw)
    assert not result.indices["feasible_at_min"][0] and result.indices["feasible_at_max"][0]
    assert "of the samples no candidate is feasible" in str(result)


def test_a_count_takes_each_whole_value_equally_often(unit):
    result = analyse(unit("[uncertain]\ncosts.years = [19.5, 23]"), samples=32, candidates=0)
    assert result.samples["costs.years"].value_counts().to_dict() == dict.fromkeys(
        range(20, 24), 16
    )


def test_a_relative_range_scales_each_cases_own_value(unit):
    text = """[uncertain]
    "costs.battery_per_kwh" = { min = 0.5, max = 2, relative = true }
    "costs.battery_per_kwh.LTO" = false
    [cases]
    "costs.battery_per_kwh" = [400, { LTO = 1000 }]
    """
    table = analyse(unit(text), metric="cost_battery", samples=8, candidates=0).indices
    np.testing.assert_allclose(table[["at_min", "at_max"]] / 360, [[200, 800], [500, 2000]])


def test_a_key_that_one_case_lacks_leaves_that_case_alone(unit):
    text = FUEL + 'costs.battery_per_kwh.LTO = [1, 9000]\n[cases]\n"costs.battery_per_kwh" = '
    result = analyse(unit(text + "[400, { LTO = 1000 }]"), samples=8, candidates=0)
    assert result.indices["ST"][1] == 0 and result.indices["ST"][3] > 0
    assert "costs.battery_per_kwh.LTO does not exist in 400" in str(result)


def test_a_variable_of_the_design_can_be_uncertain(unit):
    path = unit("[uncertain]\ndesign.modules = [10, 12]")
    table = analyse(path, metric="battery_kwh", samples=8, candidates=0).indices
    assert list(table.loc[0, ["at_min", "nominal", "at_max"]]) == [200, 360, 240]


def test_set_amends_replaces_or_drops_a_quoted_range(unit):
    path = unit('[uncertain]\n"costs.fuel_per_l" = { min = 0.8, max = 1.6, relative = true }')

    def spread(key, value):
        found = ho.load_problem(path, {f"uncertain.costs.{key}": value}).spec.uncertain
        return [(one.min, one.max, one.relative) for one in found.values()]

    assert spread("fuel_per_l.max", 3) == [(0.8, 3, True)]
    assert spread("fuel_per_l", [1, 2]) == [(1, 2, False)]
    assert spread("fuel_per_l", False) == []


def test_results_follow_the_seed_and_not_the_jobs(unit):
    path = unit(FUEL + "battery.temperature_c = [10, 35]")
    one, two, other = (
        analyse(path, samples=8, candidates=4, design="cheapest", seed=seed, jobs=jobs)
        for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    pd.testing.assert_frame_equal(one.indices, two.indices)
    pd.testing.assert_frame_equal(one.designs, two.designs)
    assert not one.samples.equals(other.samples)
    assert len(one.designs) <= 5 and one.designs["cheapest_share"].sum() == pytest.approx(1)
    assert one.indices["nominal"][0] == one.designs["nominal_cost"].min()


def test_a_metric_with_no_value_has_no_indices(unit, tmp_path):
    options = {"design": {"modules": 0}, "metric": "battery_life_years", "out": tmp_path / "out"}
    result = analyse(unit(FUEL), samples=8, candidates=0, **options)
    assert result.indices["ST"].isna().all() and "some samples give no battery life" in str(result)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", [], "no key has a range"),
        ("[uncertain]\ncosts.fuel_per_litre = [1, 2]", [], "Did you mean 'fuel_per_l'"),
        ("[uncertain]\nbattery.chemistry = [1, 2]", [], "it is not a number"),
        ("[uncertain]\nbattery = [1, 2]", [], "Name one of its keys"),
        ("[uncertain]\ncosts.train = [2, 2]", [], "the range is empty"),
        ("[uncertain]\ncosts.train = 2", [], "costs.train needs a range"),
        ("[uncertain]\ncosts.train = { min = 1 }", [], "costs.train.max: this key is required"),
        ('[uncertain]\ncosts.train = ["a", "b"]', [], "valid number"),
        ("[uncertain]\ncosts.years = [20.2, 21.7]", [], "it is a count"),
        ("[uncertain]\nsearch.population = [8, 16]", [], "not an input of the model"),
        ("[uncertain]\ncosts.battery_per_kwh.LT0 = [1, 2]", [], "Did you mean 'LTO'"),
        ("[uncertain]\ncosts.fuel_per_l = [-1, 2]", [], "costs.fuel_per_l at -1"),
        (FUEL + '[cases]\n"costs.fuel_per_l" = [1, 2]', [], "a range would erase that"),
        (FUEL + '[robust]\n"costs.fuel_per_l" = [1, 2]', [], "a range would erase that"),
        (FUEL, ["--samples", 100], "a power of two"),
        (FUEL, ["--seed", -1], "seed should be a whole number"),
        (FUEL, ["--metric", "volume"], "Did you mean 'volume_m3'"),
        (FUEL, ["--design", "module=3"], "Did you mean 'modules'"),
        (FUEL, ["--run", "nowhere"], "nowhere"),
    ],
)
def test_bad_input_is_explained(unit, cli, text, options, message):
    refused = cli("sensitivity", unit(text), "--out", "result", *options)
    assert refused.status == 2 and message in refused.err


def test_a_range_that_an_override_strands_stops_only_sensitivity(unit, cli):
    path = unit("[uncertain]\ncosts.battery_per_kwh.LTO = [1, 2]")
    checked = cli("check", path, "--set", "costs.battery_per_kwh=700")
    assert checked.status == 0 and "will refuse this" in checked.err


def test_a_run_of_other_cases_is_refused_and_no_run_is_written_over(unit, tmp_path):
    run = run_or_resume(ho.load_problem(unit(FUEL)), tmp_path / "run", report=False, progress=False)
    with pytest.raises(ho.InputError, match="has no case 'NMC'"):
        analyse(unit(FUEL), {"cases": {"battery.chemistry": ["NMC"]}}, run=run)
    with pytest.raises(ho.InputError, match="never written over"):
        analyse(unit(FUEL), out=run.folder)
