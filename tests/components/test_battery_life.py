"""Ageing and temperature in the four systems, and in `hybridopt ageing`."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.api.campaigns import run_or_resume

SYSTEMS = ["multiple-unit", "locomotive", "wayside", "microgrid"]
NMC = {"battery.chemistry": "NMC", "battery.ageing": "measured"}
UNWARMED = {"battery.cooling_w_per_k_kwh": 1e9}
LIFE = "battery_life_years"
COLUMNS = ["temperature_c", "depth", "mean_soc", "charge_c", "discharge_c", "days", "efc"]


def sawtooth(low, high, hours, step_s=600.0, days=4, **columns):
    """A log that takes `hours` each way between two charges."""
    time_s = np.arange(days * 86_400 / step_s + 1) * step_s
    rising = 1 - np.abs(time_s / 3600 / hours % 2 - 1)
    return pd.DataFrame({"time_s": time_s, "soc": low + (high - low) * rising, **columns})


def life(log, battery, **options):
    return ho.ageing(log, battery, gate=0, repeating=True, **options).life_years


@pytest.mark.parametrize("name", ["LTO", "NMC", "LFP"])
@pytest.mark.parametrize("temperature_c", [2, 45])
def test_a_steady_log_ends_where_the_fitted_law_is_at_80_percent(name, temperature_c):
    years = life(sawtooth(0.1, 0.9, 1), name, temperature_c=temperature_c)
    row = temperature_c, 0.8, 0.5, 0.8, 0.8, 365 * years, 365 * years * 12 * 0.8
    left = ho.fit_ageing(name).capacity(pd.DataFrame([row], columns=COLUMNS))
    assert left[0] == pytest.approx(0.8)


def test_the_life_does_not_depend_on_the_step():
    lives = [life(sawtooth(0.3, 1, 3, step_s), "LFP", law="measured") for step_s in (10, 10_800)]
    assert lives[0] == pytest.approx(lives[1], rel=1e-9)


def test_a_battery_that_never_cycles_wears_out_and_sooner_when_full_or_hot():
    half, full, hot = (
        ho.ageing(sawtooth(soc, soc, 1), "LFP", temperature_c=c)
        for soc, c in ((0.5, 25), (1, 25), (1, 40))
    )
    assert 20 > half.life_years > 2 * full.life_years > 2.5 * hot.life_years
    assert full.summary["limited_by"] == "calendar"
    assert full.summary["calendar_life_years"] == full.life_years


def test_shallow_cycles_near_full_charge_spare_lfp_nothing():
    full, half = (life(sawtooth(x, x + 0.05, 0.5), "LFP", law="measured") for x in (0.95, 0.475))
    assert full < half


def test_a_logs_temperature_counts_at_the_time_of_the_cycles():
    log = sawtooth(0.1, 0.9, 1)
    works = log.time_s <= 2 * 86_400
    log["soc"] = np.where(works, log.soc, 0.1)
    cold_work, cold_rest = (
        life(log.assign(**{"cell temp (°F)": np.where(works, a, b)}), "NMC", law="measured")
        for a, b in ((32, 77), (77, 32))
    )
    assert cold_work == pytest.approx(life(log, "NMC", temperature_c=0), rel=0.05)
    assert cold_rest == pytest.approx(life(log, "NMC", temperature_c=25), rel=0.1)
    assert cold_rest > 2.5 * cold_work


def test_the_command_keeps_the_papers_law_until_it_is_asked_for_another(cli, tmp_path):
    sawtooth(0.1, 0.9, 1, **{"temperature (C)": 2.0}).to_csv("log.csv", index=False)
    command = "ageing", "log.csv", "--battery", "NMC", "--json"
    paper, measured = (json.loads(cli(*command, *x).out) for x in ((), ("--law", "measured")))
    assert (paper["temperature_c"], measured["temperature_c"]) == (20, 2)
    assert measured["life_years"] < 0.7 * paper["life_years"]
    out = cli(*command[:-1], "--temperature-c", "-10", "--out", "out").out
    assert "it cycles at -10 °C (range 2.2 to 45)" in " ".join(out.split())
    assert (tmp_path / "out" / "capacity.png").exists()


def test_lead_acid_lasts_half_as_long_for_each_10_k_and_gains_nothing_from_cold():
    lives = [life(sawtooth(0.4, 1, 12), "BS1", temperature_c=c) for c in (0, 20, 30, 40)]
    assert np.divide(lives, life(sawtooth(0.4, 1, 12), "BS1")) == pytest.approx([1, 1, 0.5, 0.25])


def test_no_shallow_cycle_gains_from_the_assumed_ni_cd_exponent():
    log = sawtooth(0.5, 0.7, 6)  # 730 cycles a year, of depth 0.2
    assert life(log, "Ni-Cd", law="measured") == pytest.approx(900 / 146)
    printed = ho.ageing(log, "Ni-Cd")
    assert printed.life_years == 20
    assert "may be far too long" in printed.notices[0]


def test_no_cycle_gains_from_depths_that_a_makers_table_lacks():
    table = pd.DataFrame({"depth": [0.5, 0.6, 0.8, 1.0], "cycles": [4000, 2000, 700, 400]})
    shallow, edge = sawtooth(0.5, 0.75, 1), sawtooth(0.5, 1, 2)  # the same energy
    assert life(shallow, table) > 1.5 * life(edge, table)
    assert life(shallow, table, law="measured") == pytest.approx(life(edge, table))


@pytest.mark.parametrize("system", SYSTEMS)
def test_frost_and_heat_both_shorten_a_life_and_say_so(small, metrics, system):
    frost, mild, heat = (metrics(system, NMC | {"battery.temperature_c": c}) for c in (-10, 20, 50))
    assert max(frost[LIFE], heat[LIFE]) < 0.5 * mild[LIFE]
    problem, design = small(system, NMC | {"battery.temperature_c": -10})
    notices = " ".join(problem.notices(problem.design | design))
    assert "outside the range of the measured NMC law: it cycles at -" in notices
    assert "[battery.cold]" in notices


@pytest.mark.parametrize("system", ["multiple-unit", "microgrid"])
def test_a_kernels_sums_give_the_life_of_its_own_trace(small, system):
    keys = NMC | {"battery.temperature_c": 35, "battery.gate": 0}
    if system == "multiple-unit":
        keys |= {"mission.hours_per_day": 24, "mission.days_per_year": 365}
    problem, design = small(system, keys | UNWARMED)
    result = problem.simulate(**design)
    trace = result.trace[["time_s", "soc"]]
    closed = pd.concat([trace, trace[:1].assign(time_s=len(trace) * trace.time_s[1])])
    with pytest.warns(ho.InputWarning) if system == "multiple-unit" else np.errstate():
        expected = life(closed, "NMC", temperature_c=35)
    assert result.metrics[LIFE] == pytest.approx(expected, rel=0.005)


def test_the_papers_law_gains_from_frost_only_when_told_to_extrapolate(metrics):
    paper = NMC | {"battery.ageing": "paper"}
    mild = metrics("microgrid", paper)[LIFE]
    frost = paper | {"battery.temperature_c": -10}
    assert metrics("microgrid", frost)[LIFE] == pytest.approx(mild)
    assert metrics("microgrid", frost | {"battery.extrapolate": True})[LIFE] > 1.05 * mild


def test_the_cells_warm_by_their_losses_over_the_cooling(small, metrics):
    problem, design = small("multiple-unit", NMC | {"mission.hours_per_day": 24})
    trace = problem.simulate(**design).trace
    c_rate = np.diff(trace.soc, append=trace.soc[0]) * 3600 / trace.time_s[1]
    watts_per_kwh = np.mean((46 * c_rate) ** 2) * 1.37e-3 * 26 / 46 / (46 * 3.7 / 1000)  # I²R
    keys = NMC | {"mission.hours_per_day": 24, "mission.days_per_year": 365}
    warmed = metrics("multiple-unit", keys | {"battery.cooling_w_per_k_kwh": 0.2})
    as_warm = keys | UNWARMED | {"battery.temperature_c": 20 + watts_per_kwh / 0.2}
    assert watts_per_kwh > 2
    assert warmed[LIFE] == pytest.approx(metrics("multiple-unit", as_warm)[LIFE], rel=0.01)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_cold_takes_energy_and_power_as_a_smaller_battery_would(small, metrics, system):
    shares = {name: [0.25, 1] for name in ("energy", "charge_power", "discharge_power")}
    keys = NMC | UNWARMED | {"battery.temperature_c": -10}
    cold = metrics(system, keys | {"battery.cold": {"temperature_c": [-20, 10], **shares}})
    half = metrics(system, keys | {"battery.state_of_health": 0.5})
    assert cold[LIFE] == pytest.approx(half[LIFE], rel=0.015)
    assert cold[LIFE] != pytest.approx(metrics(system, keys)[LIFE], rel=0.03)


def test_a_microgrid_follows_each_steps_temperature(small):
    cold = {"temperature_c": [-10, 10], "charge_power": [0, 1], "energy": [0.5, 1]}
    keys = {"battery.chemistry": "LFP", "battery.cold": cold}
    problem, design = small("microgrid", keys | {"battery.temperature_c": [20, -10, 20, 20]})
    seasons = problem.simulate(**design)
    frozen = (np.arange(8760) // 2190) == 1
    assert seasons.trace.battery_kw[frozen].min() == 0 > seasons.trace.battery_kw[~frozen].min()
    assert seasons.trace.soc[frozen].iloc[-1] <= seasons.trace.soc[frozen].iloc[0]

    weather = problem.spec.site.weather_file.assign(**{"temp (C)": np.where(frozen, -10, 20)})
    keys |= {"site.weather_file": weather, "battery.temperature_c": "weather"}
    by_weather = small("microgrid", keys)[0].simulate(**design)
    assert by_weather.metrics[LIFE] == pytest.approx(seasons.metrics[LIFE])
    # It does not cycle in the frost, so it loses next to nothing to the cold.
    assert (
        seasons.metrics[LIFE]
        > small("microgrid", keys | {"battery.temperature_c": 20})[0]
        .simulate(**design)
        .metrics[LIFE]
    )


def test_weather_needs_a_microgrid_and_a_column(small):
    with pytest.raises(ho.InputError, match="only a microgrid"):
        small("locomotive", {"battery.temperature_c": "weather"})
    with pytest.raises(ho.InputError, match="no air temperature"):
        small("microgrid", {"battery.temperature_c": "weather"})


def test_a_file_of_tests_is_fitted_and_kept_with_the_run(small, metrics, tmp_path):
    rows = [(n, c, 0, 0.5, 0, 0, d, 0) for n, c in enumerate((25, 45)) for d in (100, 400)]
    rows += [(2, 25, 0.8, 0.5, 1, 1, d, 5 * d) for d in (100, 400)]
    table = pd.DataFrame(rows, columns=["test", *COLUMNS])
    table["capacity"] = [0.98, 0.96, 0.95, 0.90, 0.94, 0.85]
    table.to_csv(tmp_path / "tests.csv", index=False)
    by_file, by_law, bundled = (
        metrics("microgrid", NMC | {"battery.ageing": law})[LIFE]
        for law in (str(tmp_path / "tests.csv"), ho.fit_ageing(table), "measured")
    )
    assert by_file == pytest.approx(by_law)
    assert by_file < 0.8 * bundled

    search = {"search.population": 8, "search.generations": 1}
    problem, _ = small("microgrid", NMC | search | {"battery.ageing": tmp_path / "tests.csv"})
    run_or_resume(problem, tmp_path / "run", jobs=1, report=False, progress=False)
    assert any("tests" in path.name for path in (tmp_path / "run" / "inputs").iterdir())


def test_the_capacity_plot_ends_at_the_life_and_its_parts_add_up(small):
    problem, design = small("microgrid", {"battery.chemistry": "LFP"})
    result = problem.simulate(**design)
    ax = problem.design_plots(result.design)["capacity"]
    years, left = ax.lines[0].get_data()
    assert (years[-1], left[-1]) == pytest.approx((result.metrics[LIFE], 80))
    labels = [x.get_text() for x in ax.get_legend().get_texts()]
    by_time, by_cycling = (float(x.split()[-2]) for x in labels if x.startswith("Lost"))
    assert by_time + by_cycling == pytest.approx(20, abs=0.1)
    assert result.metrics["calendar_limited"] == (by_time > by_cycling)
    assert f"{result.metrics[LIFE]:.3g} years, mostly set by" in ax.get_title()


def shelf_life(temperature_c, soc):
    return 30 * 2 ** ((20 - temperature_c) / 10) / (0.5 + soc)


@ho.ageing_law(calendar_years=shelf_life, depth=(0.4, 1))
def mine(cycle):
    return cycle.depth**2 * math.exp((cycle.temperature_c - 20) / 20) / 3000


def test_a_users_law_adds_cycles_and_time_and_keeps_to_its_range():
    deep, shallow = (
        life(sawtooth(0.5 - x, 0.5 + x, 12), "LFP", law=mine, temperature_c=40) for x in (0.4, 0.1)
    )
    assert 1 / deep == pytest.approx(365 * 0.8**2 * math.e / 3000 + 4 / 30)
    assert 1 / shallow == pytest.approx(365 * 0.4**2 / 2 * math.e / 3000 + 4 / 30)


def test_a_users_law_runs_in_a_kernel(small):
    problem, design = small("microgrid", {"battery.ageing": mine})
    result = problem.simulate(**design)
    depth = result.tables["cycles"].depth
    by_cycles = (depth * np.maximum(depth, 0.4)).sum() / 3000
    by_time = (0.5 + result.trace.soc.mean()) / 30
    assert 1 / result.metrics[LIFE] == pytest.approx(by_cycles + by_time)
    assert [function.name for function in problem.user_functions()] == ["mine"]


def test_a_users_law_that_gives_cycles_for_a_share_is_refused():
    law = ho.ageing_law(calendar_years=10)(lambda cycle: 3000 / cycle.depth)
    with pytest.raises(ho.InputError, match="share of life that one cycle takes"):
        ho.ageing(sawtooth(0.2, 0.8, 12), "LFP", law=law)
    with pytest.raises(ho.InputError, match=r"needs @ho\.ageing_law"):
        ho.load_problem("microgrid", {"battery.ageing": lambda cycle: 1e-4})
