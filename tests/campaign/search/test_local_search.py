"""The local search, on a plant whose cheapest design follows by hand."""

import json

import numpy as np
import pytest

import hybridopt as ho
from hybridopt.campaign.search.driver import Scored
from hybridopt.campaign.search.local import LocalSearch
from hybridopt.campaign.search.operators import Space
from hybridopt.problem.assessment import assess
from tests.campaign.toys import Zdt1, assert_same

pytestmark = pytest.mark.usefixtures("no_report")
LEAST_COST = 2 * 12 + 3 * 5 + 100 * 2 + 12 * 20 + 30 * 10


class Plant(ho.SizingProblem):
    """Engines, a store and panels, with a variable of every kind.

    Two engines of 12 kW and the store's 5 kW are the cheapest way to 29 kW. The store is bought
    again unless it lasts 20 years, which takes 20 kWh. Panels at 30 make up the 30 kWh: 10 of them,
    since a kWh of store costs more beyond 20.
    """

    def __init__(self, **search):
        super().__init__(
            variables=[
                ho.Variable("engines", 1, 6, integer=True),
                ho.Variable("engine_kw", 1, 100, choices=(1, 2, 5, 12, 30, 100)),
                ho.Variable("store_kw", 0, 50, step=0.5),
                ho.Variable("store_kwh", 1, 200),
                ho.Variable("panels", 0, 100),
            ],
            metrics=[ho.Metric("fuel"), ho.Metric("noise"), ho.Metric("cost")],
            constraints=[ho.Constraint("power", scale=10), ho.Constraint("energy", scale=10)],
            search={"population": 128, "generations": 40, **search},
        )

    def compute(self, designs):
        engines, each_kw, store_kw, kwh, panels = (designs[name] for name in self.variables)
        power_cost = engines * (100 + each_kw**2 / 12) + 3 * store_kw * np.maximum(store_kw - 4, 1)
        store_cost = 12 * kwh * np.ceil(20 / kwh) ** 3 + 25 * np.maximum(kwh - 20, 0)
        return {
            "cost": power_cost + store_cost + 30 * panels + 1000 * (each_kw > 12),
            "fuel": 1 / (1 + panels) + 1 / kwh,
            "noise": engines * each_kw + panels / 10,
            "power": 29 - engines * each_kw - store_kw,
            "energy": 30 - kwh - panels,
        }


def gaps(run):
    return run.evaluations.query("feasible").groupby("seed")["cost"].min() / LEAST_COST - 1


def test_it_finds_the_cheapest_design_on_an_edge_and_past_a_step_at_no_extra_cost(search):
    run = search(Plant(seeds=[1, 2, 3]))
    plain = search(Plant(seeds=[1, 2, 3], local_search=False), "plain")
    assert gaps(run).between(0, 0.001).all() and gaps(plain).min() > 0.01
    assert run.best("cost")[["engines", "engine_kw", "store_kw"]].tolist() == [2, 12, 5]
    assert len(run.evaluations) == len(plain.evaluations) == 3 * 128 * 40


def test_the_other_ends_take_over_once_the_first_is_found(search):
    # ZDT1's f2 is least, at 0, where x0 = 1 and the rest are 0. The least f1 is found at once.
    keys = {"size": 12, "population": 32, "generations": 40}
    plain = search(Zdt1(**keys, local_search=False), "plain")
    assert search(Zdt1(**keys)).front["f2"].min() < 0.2 * plain.front["f2"].min()


def test_what_it_proposes_does_not_depend_on_how_the_past_was_batched():
    problem = Plant()
    space = Space(problem.variables.values())
    X = problem.repaired(space.sample(2000, np.random.default_rng(0)))
    past = Scored.of(problem, X, assess(problem, problem.decode(X)))
    past = past._replace(F=past.F.round(-2))  # many ties

    def proposals(batches):
        local = LocalSearch(problem, space, first_only=False)
        for rows in np.array_split(np.arange(len(X)), batches):
            local.learn(past.rows(rows))
        return local.propose(64, np.random.default_rng(1))

    np.testing.assert_array_equal(proposals(1), proposals(37))


def test_it_goes_on_after_an_interruption_and_with_more_generations(search, interrupt):
    def problem(generations):
        return Plant(population=24, generations=generations)

    whole = search(problem(30), "whole")
    cut = interrupt(problem(25), 22)
    assert 15 * 24 < len(cut.evaluations()) < 25 * 24
    assert search(problem(25)).status == "complete"
    assert_same(ho.resume(cut.folder, problem(25), generations=30, jobs=1, progress=False), whole)


def test_a_run_from_before_it_goes_on_without_it(search, interrupt):
    plain = Zdt1(local_search=False)
    path = interrupt(plain, 5).folder / "run.json"
    record = json.loads(path.read_text(encoding="utf-8"))
    del record["cases"]["base"]["search"]["local_search"]
    path.write_text(json.dumps(record), encoding="utf-8")
    assert_same(search(Zdt1()), search(plain, "whole"))
