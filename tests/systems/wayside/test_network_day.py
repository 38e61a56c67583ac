"""A day on the network: conservation laws, an independent simulation and whole days."""

import copy

import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.models.dc_network import TRAIN
from hybridopt.systems.wayside import periodic
from hybridopt.systems.wayside.detail import Detail
from tests.systems.wayside.dense_day import DenseHeadway
from tests.systems.wayside.paper import PAPER

NO_SUPERCAP = {"supercap_kwh": 0, "supercap_kw": 0}
BATTERY = NO_SUPERCAP | {"battery_kwh": 200, "battery_kw": 1500}
ALL_THREE = {"battery_kwh": 100, "battery_kw": 500, "flywheel_kwh": 5, "flywheel_kw": 600}


def load(**keys):
    return ho.load_problem(PAPER, {key.replace("__", "."): x for key, x in keys.items()})


@pytest.fixture(scope="module")
def problem():
    return load()


def daily_kwh(trace, column):
    return (trace[column] * trace["step_s"] * trace["repeats_per_day"]).sum() / 3600


@pytest.mark.parametrize(
    "keys",
    [{}, {"storage__control": "current"}, {"network__tracks": 1}, {"model__step_s": 0.7}],
    ids=str,
)
def test_the_balance_closes_within_the_networks_limits(keys):
    problem = load(**keys)
    simulation = problem.simulate(**ALL_THREE)
    trace, detail = simulation.trace, Detail(problem.simulator, simulation.design)
    supplied = trace.eval("substation_kw + storage_kw + unmet_kw - line_loss_kw - chopper_kw")
    np.testing.assert_allclose(supplied, trace["demand_kw"], atol=1e-3)
    assert trace["max_voltage_v"].max() <= 720
    assert (detail.log.drawn_w[detail.nodes[:, detail.stations :]] <= 0).all()
    assert trace["supercap_soc"].between(0.25 - 1e-12, 1).all()
    assert trace["battery_soc"].between(0.3 - 1e-12, 0.8 + 1e-12).all()
    bought_kwh = simulation.metrics["energy_kwh_per_day"]
    assert daily_kwh(trace, "substation_kw") == pytest.approx(bought_kwh, rel=1e-3)
    assert simulation.tables["profile"]["total_kw"].sum() / 4 == pytest.approx(bought_kwh, rel=1e-3)


def test_the_trains_draw_what_their_missions_do(problem):
    # 258 trains each way, counted from the headways by hand.
    spec, trace = problem.spec, problem.simulate().trace
    trip_kwh = ho.mission(spec.line.file, spec.train.file)["power_kw"].sum() / 3600
    assert daily_kwh(trace, "demand_kw") == pytest.approx(2 * 258 * trip_kwh, rel=1e-3)


def test_a_headway_with_storage_matches_the_dense_simulation():
    problem = load(timetable={"headway_s": 150, "offsets": [0.3]})
    simulation = problem.simulate(sites=4)
    detail = Detail(problem.simulator, simulation.design)
    volts = problem.simulator.grid.start_v.copy()
    headway = DenseHeadway(problem.simulator, simulation.design)
    soc, fed_j = headway.period(detail.soc("supercap")[:, 0], volts)
    np.testing.assert_allclose(detail.log.volts, volts, rtol=1e-6)
    np.testing.assert_allclose(soc, detail.soc("supercap")[:, 0], atol=2e-3)
    assert simulation.metrics["energy_kwh_per_day"] == pytest.approx(576 * fed_j / 3.6e6, rel=1e-3)


@pytest.mark.parametrize(
    ("design", "each_way"),
    [({}, 0.95), (BATTERY, 0.75), (NO_SUPERCAP | {"flywheel_kwh": 9, "flywheel_kw": 900}, 0.9)],
)
def test_a_store_gives_what_it_took_less_its_losses(problem, design, each_way):
    sites = problem.simulate(**design).tables["sites"]
    round_trip = sites["given_kwh_per_day"] / sites["taken_kwh_per_day"]
    np.testing.assert_allclose(round_trip, (0.99 * each_way) ** 2, rtol=2e-3)


def test_a_store_that_cannot_charge_saves_nothing(problem):
    # However large it is: it charges above the choppers' limit, and discharges below no load.
    huge = NO_SUPERCAP | {"battery_kwh": 1e5, "battery_kw": 5000, "charge_above_v": 100}
    assert problem.simulate(**huge).metrics["saved_kwh_per_day"] == pytest.approx(0, abs=0.01)


def test_charge_that_is_not_restored_is_bought(problem):
    designs = problem.checked({}, 1)
    operation = problem.operate(designs)
    drained = operation | {"shortfall_kwh": operation["shortfall_kwh"] + 100}
    saved = [problem.appraise(designs, x)["saved_kwh_per_day"] for x in (operation, drained)]
    assert saved[0] - saved[1] == pytest.approx(100)


def test_stores_that_never_settle_cannot_lower_the_peak_by_draining(problem):
    # Conservation of energy: the demand meters must count all that is bought. Near these sizes,
    # a few thresholds leave the stores draining in one scene, which a search would seek out.
    sizes = {"supercap_kwh": 17.946, "supercap_kw": 2195.071, "sites": 4, "charge_above_v": 0}
    designs = pd.DataFrame(sizes | {"discharge_below_v": np.arange(430, 478) / 1000})
    outcome = problem.simulator.run(problem.checked(dict(designs), len(designs)))
    drained = outcome.days["shortfall_j"] > 10 * 3.6e6
    assert drained.any()
    bought_j = outcome.days["substation_j"] + outcome.days["shortfall_j"]
    metered_j = 900 * outcome.quarter_w.sum(axis=(1, 2))
    np.testing.assert_allclose(metered_j[drained], bought_j[drained], atol=2 * 3.6e6)


def random_designs(problem, count):
    rng = np.random.default_rng(3)
    share = rng.random((count, problem.n_var)) ** rng.choice([1, 3], (count, 1))
    return problem.decode(problem.xl + share * (problem.xu - problem.xl))


@pytest.mark.parametrize("control", ["voltage", "current"])
def test_no_result_depends_on_the_designs_in_the_other_lanes(control):
    problem = load(storage__control=control, timetable__offsets=[0.45])
    designs = random_designs(problem, 19)
    together = problem.operate(designs)
    assert len(np.unique(together["steps_solved"])) > 3  # lanes settle at different times
    for row in range(19):
        alone = problem.operate({name: values[[row]] for name, values in designs.items()})
        assert {n: x[0] for n, x in alone.items()} == {n: x[row] for n, x in together.items()}


def test_keeping_a_steps_voltages_gives_what_solving_it_again_gives(problem):
    designs, thorough = random_designs(problem, 24), copy.copy(problem.simulator)
    thorough.grid = thorough.grid._replace(kept_a=-1.0)
    quick, expected = problem.simulator.operate(designs), thorough.operate(designs)
    for name in expected.keys() - {"min_node"}:
        np.testing.assert_allclose(quick[name], expected[name], 1e-9, 1e-6, err_msg=name)


def test_no_random_design_saves_more_than_the_choppers_and_the_rails_lose_less(problem):
    # The first law, with stores that end no emptier than they began.
    designs = random_designs(problem, 60)
    day, without = problem.operate(designs), problem.accounts.without
    less_lost = sum(without[name] - day[name] for name in ("chopper_kwh", "line_loss_kwh"))
    assert (problem.appraise(designs, day)["saved_kwh_per_day"] <= less_lost + 0.01).all()
    assert not day["failed_steps"].any()
    steps = problem.simulator.scenes.first[-1]
    assert (day["steps_solved"] < periodic.MAX_PERIODS * steps).all()


def test_periodic_states_add_up_to_a_whole_day():
    designs = pd.DataFrame(
        [{"battery_kwh": 0, "battery_kw": 0, "supercap_kwh": 8, "supercap_kw": 1500}, BATTERY]
    )
    periodic, whole = (
        load(timetable__offsets=[0.45], timetable__whole_day=day).metrics(designs)
        for day in (False, True)
    )
    for name in ("energy_kwh_per_day", "peak_demand_kw", "min_voltage_v"):
        np.testing.assert_allclose(periodic[name], whole[name], rtol=0.005)
    # Only a whole day carries charge from one headway to the next: a filling of the two sites'
    # windows, at most, for each of its two rush hours.
    more_kwh = whole["saved_kwh_per_day"] - periodic["saved_kwh_per_day"]
    assert (more_kwh.abs() < 2 * 2 * np.array([0.75 * 8, 0.5 * 200])).all()


def test_a_list_of_departures_equals_its_headway():
    out_s = np.arange(0, 86400, 900)
    listed = pd.DataFrame(
        {"departure_s": [*out_s, *(out_s + 90)], "direction": np.repeat(["out", "back"], 96)}
    )
    by_list = load(timetable={"file": listed}).simulate().metrics
    by_headway = load(timetable={"headway_s": 900, "offsets": [0.1]}).simulate().metrics
    for name in ("energy_kwh_per_day", "saved_kwh_per_day", "peak_demand_kw"):
        assert by_list[name] == pytest.approx(by_headway[name], rel=1e-4)


@pytest.mark.filterwarnings("ignore:peak_demand_kw is a mean over whole headways")
def test_braking_trains_feed_motoring_ones():
    # The train back leaves as the train out brakes, or long after it has gone.
    burnt = [
        load(timetable={"headway_s": 600, "offsets": [x]}).baseline().metrics["chopper_kwh_per_day"]
        for x in (0.04, 0.5)
    ]
    assert burnt[0] < 0.8 * burnt[1]


def test_lone_trains_burn_all_that_they_regenerate():
    simulator = load(timetable={"headway_s": 600, "offsets": [0.5]}).simulator
    ladder = simulator.grid.ladder
    assert np.add.reduceat(ladder.fixed == TRAIN, ladder.first[:-1]).max() == 1
    burnt_kwh = simulator.without_storage.days["chopper_j"][0] / 3.6e6
    assert burnt_kwh == pytest.approx(simulator.braking_kwh, rel=1e-6)


def test_the_papers_battery_lasts_5000_full_cycles(problem):
    simulation = problem.simulate(**BATTERY, sites=1)
    drawn_kwh = simulation.tables["sites"]["given_kwh_per_day"][0] / (0.75 * 0.99)
    expected_years = 5000 * 200 / drawn_kwh / 365
    assert simulation.metrics["battery_life_years"] == pytest.approx(expected_years, rel=2e-3)


@pytest.mark.filterwarnings("ignore:.*the log covers")
def test_a_li_ion_battery_ages_as_its_charge_log_does():
    problem = load(battery__chemistry="LTO", timetable={"headway_s": 300, "offsets": [0.45]})
    simulation = problem.simulate(**BATTERY, sites=1)
    soc = simulation.trace["battery_soc"].to_numpy()
    log = pd.DataFrame({"time_s": np.arange(40 * 300 + 1), "soc": [*np.tile(soc, 40), soc[0]]})
    expected_years = ho.ageing(log, "LTO", gate=0).life_years
    assert simulation.metrics["battery_life_years"] == pytest.approx(expected_years, rel=0.005)
