"""Lead-acid curves, fitted datasheets, and the life of a logged charge."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import rainflow

import hybridopt as ho
from hybridopt.errors import InputWarning
from hybridopt.inputs.battery.datasheets import read_datasheet
from hybridopt.models import lead_acid
from hybridopt.models.cells import CELLS, LEAD_ACID, LI_ION

# Layadi et al., Table 2
DEPTHS = (0.2, 0.3, 0.4, 0.6, 0.8, 0.9, 1.0)
TABLE_2 = {
    "BGEL1": (4250, 2750, 2125, 1375, 1000, None, 800),
    "BGEL2": (6250, 4200, 3200, 2080, 1500, None, 1250),
    "BGEL3": (None, 5800, None, 2800, None, 1800, 1650),
    "BS1": (4500, 3000, 2250, 1500, None, 1000, 900),
    "BS2": (8400, 5500, 4250, 2800, None, 1800, 1700),
    "BS3": (6000, 4000, 3000, 2000, 1500, None, 1200),
}


def eq_13(depth):
    return 12850 * np.exp(-9.738 * depth) + 3210 * np.exp(-1.429 * depth)


def datasheet(name):
    return pd.DataFrame({"depth": DEPTHS, "cycles": TABLE_2[name]}).dropna()


def daily(days=30, depth=0.5):
    """A log with one cycle a day."""
    hours = np.arange(24 * days + 1)
    return pd.DataFrame({"time_h": hours, "soc": 1 - depth * (1 - np.abs(hours % 24 / 12 - 1))})


@pytest.mark.parametrize("name", TABLE_2)
def test_the_curves_and_our_own_fits_meet_table_2(name):
    table = datasheet(name)
    for law in (lead_acid.CURVES[name], lead_acid.fit_curve(read_datasheet(table))):
        cycles = [law.cycles_to_failure(depth) for depth in table["depth"]]
        np.testing.assert_allclose(cycles, table["cycles"], rtol=0.045)


def test_the_kernels_exponential_is_numpys():
    depth = np.linspace(0, 1.05, 200)
    steepest = lead_acid.BGEL1._replace(b1=30.0, a2=0.0)
    np.testing.assert_allclose(lead_acid.BGEL1.cycles_to_failure(depth), eq_13(depth), 1e-12)
    np.testing.assert_allclose(steepest.cycles_to_failure(depth), 12850 * np.exp(-30 * depth), 1e-9)


def test_bgel1_lasts_770_full_cycles():
    # Layadi et al., section 5
    assert lead_acid.BGEL1.cycles_to_failure(1.0) == pytest.approx(770, abs=0.5)


def test_a_fit_recovers_the_curve_behind_its_points():
    percent = np.array([100, 10, 30, 50, 80])
    sheet = read_datasheet(pd.DataFrame({"DoD": percent, "Cycles": eq_13(percent / 100)}))
    assert lead_acid.fit_curve(sheet)[:5] == pytest.approx(lead_acid.BGEL1[:5], rel=1e-3)


@pytest.mark.parametrize(
    ("depth", "cycles", "cause"),
    [
        ([0.2, 0.8], [4000, 1000], "three or more"),
        ([0.2, 0.5, 0.8], [4000, 1000, 2000], "more cycles than at a shallower depth"),
        ([0.2, 0.5, 0.5], [4000, 2000, 1000], "given twice"),
        ([20, 50, 120], [4000, 2000, 1000], "120 % is impossible"),
    ],
)
def test_a_faulty_datasheet_is_refused(depth, cycles, cause):
    with pytest.raises(ho.InputError, match=cause):
        read_datasheet(pd.DataFrame({"depth": depth, "cycles": cycles}))


def test_a_datasheet_replaces_the_types_curve_in_a_problem():
    table = pd.DataFrame({"depth": DEPTHS, "cycles": 2 * eq_13(np.array(DEPTHS))})
    metrics = ho.load_problem("microgrid", {"battery.cycle_life_file": table}).simulate().metrics
    doubled = 2 * ho.load_problem("microgrid").simulate().metrics["battery_life_years"]
    assert metrics["battery_life_years"] == pytest.approx(doubled, rel=1e-3)


@pytest.mark.parametrize("keys", [{}, {"model.reading": "published"}], ids=str)
def test_life_agrees_with_the_rainflow_package(keys):
    simulation = ho.load_problem("microgrid", keys).simulate()
    soc = simulation.trace["soc"].to_numpy()
    soc = np.roll(soc, -soc.argmax())  # a year that repeats, from its peak round to its peak
    depth, count = np.array(rainflow.count_cycles(np.append(soc, soc[0]))).T
    damage = count / eq_13(depth) * (depth > (0 if keys else 0.01))
    assert simulation.metrics["battery_life_years"] == pytest.approx(1 / damage.sum(), rel=1e-9)
    shallow = damage[depth < 0.2].sum() / damage.sum()
    assert simulation.metrics["shallow_damage_fraction"] == pytest.approx(shallow)


def test_cycles_as_deep_as_the_makers_first_point_are_not_shallow():
    # Most days take the battery from full to its floor, and 1 - 0.8 rounds to less than 0.2.
    problem = ho.load_problem("microgrid", {"ems.strategy": "load-following", "diesel.min_load": 0})
    simulation = problem.simulate(battery_ah=100, max_dod=0.2)
    depth, count = np.array(rainflow.count_cycles(simulation.trace["soc"], ndigits=6)).T
    damage = count / eq_13(depth)
    assert damage[depth == 0.2].sum() > 0.05 * damage.sum()
    shallow = damage[(depth > 0.01) & (depth < 0.2)].sum() / damage.sum()
    assert simulation.metrics["shallow_damage_fraction"] == pytest.approx(shallow, abs=0.002)


@pytest.mark.parametrize("name", LEAD_ACID | LI_ION)
def test_a_trace_read_as_a_log_gives_the_life_of_its_simulation(name, weather):
    keys = {"battery.type": name, "site.weather_file": weather}
    simulation = ho.load_problem("microgrid", keys).simulate(pv_area_m2=4, battery_ah=100)
    log = simulation.trace[["time_s", "soc"]]
    life_years = ho.ageing(log, name, repeating=True, law="measured").life_years
    assert life_years == pytest.approx(simulation.metrics["battery_life_years"], rel=0.01)


def test_a_daily_cycle_lasts_as_many_days_as_the_curve_has_cycles():
    result = ho.ageing(daily(), "BGEL1")
    assert result.life_years == pytest.approx(eq_13(0.5) / 365)
    assert result.summary["limited_by"] == "cycling"
    assert result.histogram.set_index("depth_to")["cycles"][0.5] == 30
    in_percent = daily().assign(soc=100 * daily()["soc"])
    assert ho.ageing(in_percent, "BGEL1").life_years == pytest.approx(result.life_years)


@pytest.mark.parametrize("name", CELLS)
def test_a_resting_battery_lasts_its_calendar_life(name):
    result = ho.ageing(daily(depth=0), name, calendar_years=12)
    assert (result.life_years, result.summary["limited_by"]) == (pytest.approx(12), "calendar")


@pytest.mark.parametrize("name", ["BGEL1", "LFP"])
@pytest.mark.parametrize(
    ("step_s", "noise", "digits"),
    [
        (60, 0, 9),
        (60, 0, 2),
        (60, 0.002, 9),
        (60, 0.002, 2),
        (60, 0.01, 9),
        (900, 0.005, 9),
        (900, 0.005, 2),
        (3600, 0.005, 9),
        (600, 0.01, 2),
    ],
)
def test_a_finer_noisy_or_rounded_log_keeps_its_life(year, name, step_s, noise, digits):
    clean = year.trace[["time_s", "soc"]][: 24 * 60]
    time_s = np.arange(0, clean["time_s"].iloc[-1] + 1, step_s)
    soc = np.interp(time_s, clean["time_s"], clean["soc"])
    soc = (soc + np.random.default_rng(1).normal(0, noise, len(soc))).round(digits)
    is_found = noise and step_s < 3600
    with pytest.warns(ho.InputWarning, match="taken out as noise") if is_found else nullcontext():
        life_years = ho.ageing(pd.DataFrame({"time_s": time_s, "soc": soc}), name).life_years
    tolerance = 0.05 if step_s == 3600 else 0.03  # hourly rows can hide their noise in real moves
    assert life_years == pytest.approx(ho.ageing(clean, name).life_years, rel=tolerance)


def test_large_zigzags_are_cycles_and_not_noise():
    log = pd.DataFrame({"time_h": range(241), "soc": np.resize([0.9, 0.6], 241)})
    with pytest.warns(InputWarning, match="zigzags"):
        assert ho.ageing(log, "BGEL1").life_years == pytest.approx(eq_13(0.3) * 2 / 8760)


def test_a_gap_in_a_log_does_not_lengthen_life():
    log = daily()
    log.loc[24 * 15 :, "time_h"] += 24 * 100
    with pytest.warns(InputWarning, match="the log stops"):
        assert ho.ageing(log, "BGEL1").life_years == pytest.approx(eq_13(0.5) / 365, rel=0.002)


def test_the_command_prints_json_and_writes_its_files(cli, tmp_path):
    daily().to_csv("log.csv", index=False)
    datasheet("BS2").to_csv("maker.csv", index=False)
    status, out, _ = cli("ageing", "log.csv", "--battery", "maker.csv", "--json", "--out", "out")
    result = json.loads(out)
    assert (status, result["cycles"]) == (0, 30)
    assert 2800 < 365 * result["life_years"] < 4250  # Table 2 at 60 % and at 40 %
    assert result["damage_per_year"] == pytest.approx(1 / result["life_years"])
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"ageing.json", "cycles.csv", "histogram.csv", "cycle_life.png"}


@pytest.mark.parametrize(
    ("soc", "battery", "cause"),
    [
        ([0.5, 0.9], "BGEL7", "unknown battery"),
        ([50, 255], "BGEL1", "255 % is impossible"),
        ([0.5, 0.6, 3], "BGEL1", "too high for a fraction"),
    ],
)
def test_the_command_refuses_bad_input(cli, soc, battery, cause):
    pd.DataFrame({"time_h": range(len(soc)), "soc": soc}).to_csv("log.csv", index=False)
    status, _, err = cli("ageing", "log.csv", "--battery", battery)
    assert status == 2
    assert cause in " ".join(err.split())


def test_count_cycles_gives_the_example_of_astm_e1049():
    cycles = ho.count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    counts = cycles.groupby("depth")["count"].sum().to_dict()
    assert counts == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    with pytest.raises(ho.InputError, match=r"soc\[1\] is nan"):
        ho.count_cycles([0.5, np.nan])


def test_a_logs_c_rate_enters_a_li_ion_life():
    # Olmos et al., Eqs. 14 and 15 for NMC: cycles of 50 % depth about half charge, 1C out, C/3 in.
    time_h = np.r_[0, np.cumsum([0.5, 1.5] * 24)]
    log = pd.DataFrame({"time_h": time_h, "soc": np.resize([0.75, 0.25], 49)})
    rate = 0.0017 * np.exp(21.7 * 0.15 / 293.15 + 0.022 * 50 + 0.26 / 3 + 0.16 * 1)
    rate *= 1 - 0.02 * 50 * (1 - 50 / 84)
    life = ho.ageing(log, "NMC", gate=0, calendar_years=1e9).life_years
    assert life == pytest.approx((20 / rate) ** (1 / 0.92) / (6 * 365), rel=1e-3)
