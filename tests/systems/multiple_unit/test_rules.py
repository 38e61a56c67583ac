"""The causal strategies, against section III-B of Olmos et al. and against other methods."""

import itertools

import numpy as np
import pytest
import skfuzzy

import hybridopt as ho
from hybridopt.models.cells import LTO
from hybridopt.models.genset import REFERENCE_L_PER_H, REFERENCE_LOADS
from hybridopt.systems.multiple_unit.strategies.fuzzy_rules import (
    DEFAULT_RULES,
    LOAD_SETS,
    SOC_SETS,
)

FULL_KW = 950  # two gensets, at the bus


@pytest.mark.parametrize(
    ("strategy", "loads"),
    [("pf", [0.75, 0.75, 0.75, 1]), ("ipf-cs", [0.6, 0.6, 1, 1]), ("ipf-cd", [0.3, 0.6, 1, 1])],
)
def test_operating_points(unit, strategy, loads):
    # The last demand is more than the best load and the battery can give together.
    problem = unit([200.0, 700, 1200, 2300] + [0.0] * 600, ems__strategy=strategy)
    trace = problem.simulate(gensets=2, modules=18, initial_soc=0.5).trace
    np.testing.assert_allclose(trace["genset_kw"][:4] / FULL_KW, loads)


@pytest.mark.parametrize(("strategy", "load"), [("pf", 1), ("ipf-cs", 0.6), ("ipf-cd", 0.6)])
def test_as_published_only_the_power_follower_rescues_an_empty_battery(unit, strategy, load):
    # Section III-B: "maximum load" when the battery cannot give the peak is said of PF alone.
    def first_step(modules, **keys):
        problem = unit([900.0] + [0.0] * 600, ems__strategy=strategy, **keys)
        return problem.simulate(gensets=2, modules=modules, initial_soc=0.2).trace.iloc[0]

    printed = first_step(18, model__reading="published")
    assert printed["genset_kw"] == pytest.approx(load * FULL_KW)
    assert printed["unmet_kw"] == pytest.approx(max(900 - load * FULL_KW, 0))
    assert first_step(18)["unmet_kw"] == 0
    assert first_step(0, model__reading="published")["genset_kw"] == pytest.approx(900)


@pytest.mark.parametrize("strategy", ["fuzzy", "ecms", "dp"])
def test_the_reading_leaves_other_strategies_alone(unit, random_trip, strategy):
    problems = [unit(*random_trip(0), 5.0, ems__strategy=strategy)]
    with pytest.warns(ho.InputWarning, match="model.reading has no effect"):
        problems += [unit(*random_trip(0), 5.0, ems__strategy=strategy, model__reading="published")]
    physical, published = (
        p.simulate(gensets=3, modules=3, initial_soc=0.5).trace for p in problems
    )
    assert physical.equals(published)


def test_the_state_machine_has_two_bands_of_hysteresis(unit):
    # Every tenth step has a light demand, at which the three states ask for different loads.
    heavy = np.tile([1500.0] * 9 + [100.0], 14)
    power_kw = np.r_[heavy, [100.0] * 400, heavy, [100.0] * 900]
    trace = unit(power_kw, 0, 5.0).simulate(gensets=2, modules=18, initial_soc=0.65).trace
    expected, load = [], 0.6
    for soc in trace["soc"]:
        if (load == 1 and soc > 0.6) or (load == 0.3 and soc < 0.7):
            load = 0.6
        load = 1 if soc < 0.5 else 0.3 if soc > 0.8 else load
        expected.append(load)
    light = (power_kw == 100) & (trace["soc"] < 0.89)
    assert set(np.array(expected)[light]) == {0.3, 0.6, 1}
    np.testing.assert_allclose(trace["genset_kw"][light] / FULL_KW, np.array(expected)[light])


def mamdani(peaks, inputs):
    """The default rules, inferred with scikit-fuzzy's sets and centroid."""
    grades = []
    for tops, x in zip(peaks, inputs, strict=True):
        feet = [tops[0], *tops, tops[-1]]
        x = np.clip([x], tops[0], tops[-1]).astype(float)
        grades.append([skfuzzy.trimf(x, feet[i : i + 3])[0] for i in range(len(tops))])
    loads = peaks[2]
    feet = [2 * loads[0] - loads[1], *loads, 2 * loads[-1] - loads[-2]]
    universe = np.linspace(feet[0], feet[-1], 281)
    union = np.zeros_like(universe)
    for s, d, p in itertools.product(range(4), range(5), range(5)):
        if strength := min(grades[0][s], grades[1][d], grades[2][p]):
            out = LOAD_SETS.index(DEFAULT_RULES[SOC_SETS[s]][p].split()[d])
            union = np.fmax(union, np.fmin(strength, skfuzzy.trimf(universe, feet[out : out + 3])))
    return skfuzzy.defuzz(universe, union, "centroid")


PEAKS = [(0.2, 0.3, 0.425, 0.675), (-75, 75, 500, 1000, 1500), (0, 0.15, 0.45, 0.75, 1)]


def test_fuzzy_output_agrees_with_scikit_fuzzy(unit):
    rule = unit([1500.0, 0.0], ems__strategy="fuzzy").simulator.model.rule
    grid = np.linspace(0.2, 0.9, 12), np.linspace(-300, 1600, 12), np.linspace(0, 1, 8)
    for inputs in itertools.product(*grid):
        assert rule.infer(PEAKS[0], *inputs) == pytest.approx(mamdani(PEAKS, inputs), abs=1e-3)


def test_the_compiled_fuzzy_controller_feeds_back_its_previous_load(unit):
    power_kw = np.r_[1500.0, np.random.default_rng(0).uniform(0, 1200, 60), np.zeros(3000)]
    problem = unit(power_kw, ems__strategy="fuzzy")
    trace = problem.simulate(gensets=2, modules=18, initial_soc=0.5).trace[:60]
    loads = trace["genset_kw"] / FULL_KW
    for step in range(1, 60):
        inputs = trace["soc"][step], power_kw[step], loads[step - 1]
        assert loads[step] == pytest.approx(mamdani(PEAKS, inputs), abs=1e-3)


def test_the_default_rules_are_monotone_and_never_leap():
    table = np.array(
        [[[LOAD_SETS.index(x) for x in row.split()] for row in DEFAULT_RULES[s]] for s in SOC_SETS]
    )
    assert (np.diff(table, axis=0) <= 0).all()
    assert (np.diff(table, axis=2) >= 0).all()
    assert (abs(table - np.arange(5)[:, None]) <= 1).all()


def test_users_can_replace_the_rules(unit):
    always_high = {name: ["h h h h h"] * 5 for name in SOC_SETS}
    problem = unit([400.0] * 50, ems__strategy="fuzzy", ems__fuzzy_rules=always_high)
    centroid = (0.45 + 0.75 + 1) / 3  # of the whole triangle; a clipped one's is close by
    np.testing.assert_allclose(problem.simulate().trace["genset_kw"] / FULL_KW, centroid, atol=0.01)
    with pytest.raises(ho.InputError, match=r"fuzzy_rules.*has 1 rows"):
        unit([400.0] * 5, ems__fuzzy_rules={"M": ["H H H H H"]})


@pytest.mark.parametrize("seed", range(6))
def test_ecms_minimises_its_stated_cost(unit, seed):
    # Against a search over 4,001 loads, with the cost written out from the exported tables.
    rng = np.random.default_rng(seed)
    price, gain, wear = rng.uniform([0.2, 0, 0], [0.3, 0.5, 0.03])
    power_kw = np.r_[rng.uniform(0, 1300, 60), np.zeros(10)]
    problem = unit(power_kw, [0] * 60 + [1] * 10, 60.0, ems__strategy="ecms")
    result = problem.simulate(
        gensets=2, modules=100, initial_soc=0.7, ecms_price_l_per_kwh=price,
        ecms_gain_l_per_kwh=gain, ecms_wear_l_per_kwh=wear, ecms_end_soc=0.5,
    )  # fmt: skip
    told = result.tables["ecms_parameters"].set_index("parameter")["value"]
    references = result.tables["ecms_reference"]["reference_soc"]
    np.testing.assert_allclose(references, np.linspace(0.7, 0.5, 61)[:-1])
    loads = np.linspace(0, 1, 4001)
    for step, row in result.trace[:60].iterrows():
        bus_kw = row["demand_kw"] - loads * FULL_KW
        cell_w = 1000 * bus_kw * np.where(bus_kw > 0, 1 / 0.95, 0.95) / told["cells"]
        ocv_v = np.interp(row["soc"], LTO.soc, LTO.ocv_v)
        ohm = np.interp(row["soc"], LTO.soc, LTO.resistance_mohm) / 1000
        stored_kw = (
            (ocv_v - np.sqrt(ocv_v**2 - 4 * ohm * cell_w))
            / (2 * ohm)
            * ocv_v
            * told["cells"]
            / 1000
        )
        worth = told["ecms_price_l_per_kwh"] + gain * (references[step] - row["soc"])
        cost = 2 * np.interp(loads, REFERENCE_LOADS, REFERENCE_L_PER_H)
        cost += worth * stored_kw + wear * abs(stored_kw)
        assert row["genset_kw"] / FULL_KW == pytest.approx(loads[cost.argmin()], abs=5e-4)


@pytest.mark.parametrize("strategy", ["ecms", "sm", "pf"])
@pytest.mark.parametrize("seed", range(3))
def test_the_future_demand_changes_no_earlier_decision(unit, random_trip, strategy, seed):
    power_kw, electrified = random_trip(seed)
    other_kw = np.r_[power_kw[:250], 1.5 * power_kw[250:][::-1] + 300]
    first, second = (
        unit(demand, electrified, 10.0, ems__strategy=strategy).simulate().trace
        for demand in (power_kw, other_kw)
    )
    assert first[:250].equals(second[:250])
    assert not first["battery_kw"][250:].equals(second["battery_kw"][250:])
