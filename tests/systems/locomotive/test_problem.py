"""Mission sets, costs, the sizing rule, searches and the commands."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.systems.locomotive.synthetic import pulse_mission
from tests.systems.locomotive.conftest import PAPER

SHORT_SEARCH = {"search.population": 48, "search.generations": 15}


def test_weights_mix_the_missions_and_all_must_be_served(mission, shunting_kw):
    files = [mission(shunting_kw), mission(np.full(450, 50.0), step_s=2.0), mission([990.0] * 9)]
    alone = [ho.load_problem(PAPER, {"mission.file": f}).simulate().metrics for f in files]
    keys = {"mission.file": files, "mission.weights": [1, 6, 0]}
    mixed = ho.load_problem(PAPER, keys).simulate().metrics
    for name in ("fuel_l_per_day", "diesel_starts_per_day", "weighted_cycles_per_year"):
        # 1 × 1800 s and 6 × 900 s: a quarter and three quarters of the time
        assert mixed[name] == pytest.approx(0.25 * alone[0][name] + 0.75 * alone[1][name])
    assert not mixed["feasible"] and mixed["reason"].endswith("worst on mission-3")


def test_the_trace_is_of_the_dominant_mission_or_the_named_one(mission):
    files = [mission([50.0, 20.0] * 30), mission([300.0] * 30 + [10.0] * 60)]
    keys = {"mission.file": files}
    assert len(ho.load_problem(PAPER, keys).simulate().trace) == 90
    keys["mission.trace"] = "mission-1"
    assert len(ho.load_problem(PAPER, keys).simulate().trace) == 60


def test_life_cycle_cost_is_the_sum_of_discounted_payments(problem_on, shunting_kw):
    keys = {"costs.years": 25, "costs.discount_rate": 0.04, "costs.diesel_per_hour": 3}
    run = problem_on(shunting_kw, keys).simulate(diesel_kw=150, supercap_cells=1000)
    m = run.metrics
    cycles_a_year = run.trace.supercap_kw.clip(lower=0).mean() / 0.91 * 12 * 365 / (4.34 * 0.75)
    supercap_life = 500_000 / cycles_a_year
    assert m["supercap_life_years"] == pytest.approx(supercap_life)
    daily = 1.1 * m["fuel_l_per_day"] + 0.5 * m["diesel_starts_per_day"]
    daily += 3 * m["diesel_hours_per_day"]
    life = m["battery_life_years"]
    expected = 14_500 + 280 * 150
    expected += sum(150 * 1000 * 1.04**-year for year in np.arange(0, 25, supercap_life))
    expected += sum(244 * 2500 * 1.04**-year for year in np.arange(0, 25, life))
    expected += sum(365 * daily * 1.04**-year for year in range(1, 26))
    assert m["life_cycle_cost"] == pytest.approx(expected)


def test_conventional_locomotive_idles_and_follows_the_load(problem_on):
    problem = problem_on(np.repeat([500.0, 0.0, -100.0], [100, 200, 100]))
    baseline, hybrid = problem.baseline().metrics, problem.simulate().metrics
    # The 500 kW chart, doubled: 70 L/h at half load and 13.2 L/h at idle
    assert baseline["fuel_l_per_day"] == pytest.approx(12 * 2 * (0.25 * 70 + 0.75 * 13.2))
    assert baseline["investment_cost"] == 294_500 and baseline["battery_life_years"] is None
    saving = baseline["life_cycle_cost"] - hybrid["life_cycle_cost"]
    assert hybrid["life_cycle_saving"] == pytest.approx(saving)
    assert problem_on([1500.0] * 9).baseline().design["diesel_kw"] == 1500


@pytest.mark.parametrize("chemistry", ["Ni-Cd", "LTO"])
@pytest.mark.parametrize(("diesel_kw", "cutoff_mhz"), [(90, None), (90, 2), (250, 20)])
def test_rule_is_feasible_and_no_fewer_cells_are(
    problem_on, shunting_kw, chemistry, diesel_kw, cutoff_mhz
):
    problem = problem_on(shunting_kw, {"battery.chemistry": chemistry})
    design = problem.fewest_cells(diesel_kw, cutoff_mhz)
    counts = np.arange(design["battery_cells"] + 1)
    feasible = problem.metrics(pd.DataFrame(design | {"battery_cells": counts})).feasible
    assert len(counts) > 1 and list(counts[feasible]) == [design["battery_cells"]]


def test_rule_on_the_whole_stand_in_set(bundled):
    design = bundled.fewest_cells(70, 3)
    fewer = design | {"battery_cells": design["battery_cells"] - 1}
    assert list(bundled.metrics(pd.DataFrame([design, fewer])).feasible) == [True, False]


@pytest.mark.parametrize("cutoff_mhz", [3, 80])
def test_rule_gives_the_supercaps_of_a_step_in_closed_form(problem_on, cutoff_mhz):
    # A step of P passes P × tau to them. At a high cut-off their power limits instead.
    problem = problem_on(np.repeat([0.0, 869.0, 0.0], [10, 900, 12_000]))
    tau = 1000 / (2 * math.pi * cutoff_mhz)
    by_energy = 869 * tau / 3.6 / (4.34 * 0.75)
    by_power = 869 * tau * -math.expm1(-1 / (0.91 * tau)) / 2.14
    assert (by_energy > by_power) == (cutoff_mhz == 3)
    design = problem.fewest_cells(200, cutoff_mhz)
    assert design["supercap_cells"] == math.ceil(max(by_energy, by_power))


@pytest.mark.filterwarnings("ignore:.*gives back more")
def test_rule_leaves_room_for_braking_if_the_supercaps_rest_below_full(problem_on):
    problem = problem_on(np.repeat([50.0, 0.0, -500.0], [1, 900, 900]), {"supercap.rest_soc": 0.8})
    taken_wh = 500 * 1000 / (2 * math.pi * 3) / 3.6
    assert problem.fewest_cells(70, 3)["supercap_cells"] == math.ceil(taken_wh / (4.34 * 0.2))


@pytest.mark.filterwarnings("ignore:.*gives back more")
def test_a_surplus_of_braking_burns_nothing_and_earns_nothing(problem_on):
    metrics = problem_on(np.repeat([-200.0, 50.0], 100)).simulate().metrics
    assert metrics["fuel_l_per_day"] == metrics["diesel_hours_per_day"] == 0


def test_rule_says_when_the_diesel_is_too_small(problem_on):
    problem = problem_on(np.full(600, 400.0))
    with pytest.raises(ho.InputError, match="Raise diesel_kw"):
        problem.fewest_cells(70)
    table = problem.simulate().tables["fewest_cells"]
    assert table.battery_cells.isna().all() and not table.feasible.any()


def test_peak_margin_bars_a_design_that_is_lucky_in_its_timing(problem_on):
    # Full cells: the diesel runs its 300 s for the first peak. The second finds it resting or not.
    def with_pause(pause_s, keys=()):
        power_kw = np.repeat([850.0, 0.0, 850.0, 0.0], [2, pause_s, 2, 400])
        return problem_on(power_kw, {"battery.initial_soc": 1.0, **dict(keys)})

    lucky = with_pause(400).simulate().metrics
    assert lucky["feasible"] and lucky["peak_margin_kw"] == pytest.approx(2500 * 0.324 - 850)
    assert not with_pause(320).simulate().metrics["feasible"]
    designs = pd.DataFrame({"battery_cells": [2623, 2624]})  # 850 kW / 324 W = 2623.5
    for pause_s in (320, 400):
        limited = with_pause(pause_s, {"limits.peak_margin_kw.min": 0})
        assert list(limited.metrics(designs).feasible) == [False, True]


def test_cells_counted_on_at_80_percent_need_a_quarter_more(problem_on):
    keys = {"battery.state_of_health": 0.8}
    power_kw = np.repeat([475.0, 0.0], [20, 400])  # 405 kW from 324 W cells: 1,250 new ones
    assert problem_on(power_kw, keys).fewest_cells(70)["battery_cells"] == 1563


@pytest.mark.usefixtures("no_report")
def test_on_strong_fast_pulses_the_cheapest_design_has_supercaps(tmp_path):
    problem = ho.load_problem(PAPER, {"mission.file": pulse_mission(), **SHORT_SEARCH})
    run = ho.optimize(problem, out=tmp_path / "run", jobs=1)
    best = run.best("life_cycle_cost")
    without = [problem.fewest_cells(diesel_kw) for diesel_kw in (70, 100, 200, 400, 800)]
    assert best.supercap_cells > 100
    assert best.life_cycle_cost < 0.9 * problem.metrics(pd.DataFrame(without)).life_cycle_cost.min()


@pytest.mark.usefixtures("no_report")
def test_v90_freight_train_on_the_east_saxony_line(cli, public_data):
    data = public_data / "railtoolkit"
    line, train = data / "paths" / "realworld.yaml", data / "trains" / "freight.yaml"
    assert cli("mission", line, "--train", train, "--out", "v90.csv").status == 0
    keys = {"mission.file": "v90.csv", **SHORT_SEARCH}
    problem = ho.load_problem(PAPER, keys)
    assert problem.simulate().metrics["reason"] == "misses stored_energy, recharge"
    assert len(ho.optimize(problem, out="run", jobs=1).front)


def test_commands_on_a_copy_of_the_bundled_problem(cli, tmp_path, mission, shunting_kw):
    assert cli("new", "locomotive", "mine").status == 0
    checked = cli("check", "mine/problem.toml", "--out", "inputs")
    assert "dominant mission  S01" in checked.out and "potential 91.9 %" in checked.out
    assert "not public" in checked.out and (tmp_path / "inputs" / "missions.png").exists()

    mission(shunting_kw).to_csv("yard.csv", index=False)
    done = cli("simulate", "locomotive", "--set", "mission.file=yard.csv", "--out", "one")
    assert done.status == 0 and "not public" not in done.out
    assert json.loads((tmp_path / "one" / "metrics.json").read_text())["feasible"]
    assert list(pd.read_csv("one/missions.csv").mission) == ["yard"]
    assert pd.read_csv("one/fewest_cells.csv").feasible.all()


def test_a_problem_can_be_sent_to_a_worker(problem_on, shunting_kw):
    problem = problem_on(shunting_kw)
    assert pickle.loads(pickle.dumps(problem)).simulate().metrics == problem.simulate().metrics


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mission.weights": [1, 2]}, "2 given, and the set has 27"),
        ({"mission.weights": [0] * 27}, "all are 0"),
        ({"mission.trace": "S1"}, "mission.trace: unknown mission"),
        ({"mission.file": []}, "mission.file"),
        ({"battery.chemistry": "NiMH"}, "unknown chemistry"),
        ({"battery.max_soc": 0.85}, "ems.start_soc is 0.9, outside"),
        ({"ems.stop_soc": 0.5}, "below ems.start_soc"),
        ({"supercap.rest_soc": 0.2}, "above min_soc"),
        ({"costs.battery_per_kwh": {"NiCad": 3}}, "unknown battery"),
        ({"design.cutoff_mhz": -1}, "design.cutoff_mhz"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(ho.InputError, match=message):
        ho.load_problem(PAPER, keys)
