"""Stage 1 by the genetic algorithm, each size on the network, and the choices that follow."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from hybridopt.api.problems import build_problem, read_problem
from hybridopt.campaign.search.evolution import Evolution
from hybridopt.errors import InputError, InputWarning
from hybridopt.problem.assessment import assess
from hybridopt.studies.context import PLAIN_SEARCH, Context
from hybridopt.studies.wayside.published import CAPTIONS, KEYS, TABLE_1, TABLE_2
from hybridopt.systems.wayside.detail import Detail
from hybridopt.systems.wayside.problem import WaysideProblem
from hybridopt.systems.wayside.simulate import THRESHOLDS
from hybridopt.systems.wayside.spec import SIZES
from hybridopt.systems.wayside.stage1.equations import Equations
from hybridopt.systems.wayside.stage1.from_line import stage1_keys, stage1_spec
from hybridopt.systems.wayside.stage1.problem import Stage1Problem
from hybridopt.systems.wayside.stage1.spec import CHOICES, SAVINGS_PERCENT

READINGS = ("published", "physical")
ROW = ["reading", *KEYS]
# The first station at which trains both arrive and leave.
STATION = 2
RULES = {
    "congestion": "least investment for each kW off the peak",
    "resiliency": "least investment that rescues a train",
    "energy": "shortest payback",
}
_SEARCH_KEYS = ("population", "generations", "seeds")


def problem_with(context: Context, keys: Mapping[str, Any]) -> WaysideProblem:
    """The user's problem with one site, at STATION."""
    site = {"storage.placement": "spread", "storage.stations": [STATION], "limits": {}}
    return cast(WaysideProblem, context.problem(site | dict(keys)))


@contextmanager
def _unwarned(pattern: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern, InputWarning)
        yield


def best_by_ga(problem: Stage1Problem) -> dict[str, Any]:
    """The metrics of the cheapest feasible design that any seed finds; empty if there is none."""
    best: dict[str, Any] = {}
    for seed in problem.search.seeds:
        search = Evolution(problem, problem.title, seed)
        while not search.stopped:
            X = search.ask(search.width)
            found = assess(problem, problem.decode(X))
            search.tell(problem, X, found)
            cost = np.where(found["feasible"], found["cost"], np.inf)
            if cost.min() < best.get("cost", np.inf):
                best = problem.plain_row(found, int(cost.argmin()))
    return best


def first_stage(context: Context) -> pd.DataFrame:
    """Every choice at every target. One that the rail's limits rule out has no sizes."""
    line = problem_with(context, {"model.reading": "published"})
    effort = PLAIN_SEARCH | {
        f"search.{key}": getattr(line.search, key)
        for key in _SEARCH_KEYS
        if context.is_set(f"search.{key}")
    }
    file = read_problem("wayside-stage1").overridden(stage1_keys(line.simulator) | effort)
    rows = []
    for reading in READINGS:
        context.say(f"Stage 1, {reading} reading")
        for percent in SAVINGS_PERCENT:
            for choice in CHOICES:
                case = {
                    "model.reading": reading,
                    "storage.choice": choice,
                    "storage.saving_percent": percent,
                }
                # A key that one case leaves out acts in another, and stage 2 tests each target.
                with _unwarned(".*no effect|storage.saving_percent"):
                    problem = cast(Stage1Problem, build_problem(file.overridden(case)))
                best = best_by_ga(problem)
                exact = problem.equations.closed_form(choice, percent)["cost"]
                gap = 100 * (best.get("cost", np.nan) / exact - 1) if exact else 0.0
                row = dict(zip(ROW, (reading, percent, choice), strict=True))
                rows.append(row | best | {"above_closed_form_percent": gap})
    results = ["investment_cost", "operating_cost_per_stop", "above_closed_form_percent"]
    table = pd.DataFrame(rows).reindex(columns=[*ROW, *SIZES, *results])
    if table["investment_cost"].isna().all():
        raise InputError(
            "stage 1 finds no storage that the train can charge within the rail's voltage limits. "
            "Check train.braking_m_s2 and stage1.braking_s."
        )
    table = table.merge(CAPTIONS, how="left", on=KEYS)
    inferred = table["paper_investment_cost"].notna() & (table["reading"] == "published")
    return table.assign(used_for_inference=inferred)


def design_of(sizes: Mapping[str, Any]) -> dict[str, Any]:
    """A row, or a table, of stage 1 as the variables of `problem_with`."""
    place = {"sites": 1, "first_station": STATION, "last_station": STATION}
    return {name: sizes[name] for name in SIZES} | THRESHOLDS | place


class Networks(NamedTuple):
    """The four settings in which each size is simulated."""

    by_current: WaysideProblem
    by_voltage: WaysideProblem
    lone: WaysideProblem  # the paper's test: one train at a time, under current control
    lone_slow: WaysideProblem  # the same, with stops as long as stage 1 takes them to be


def networks(context: Context) -> Networks:
    def lone(keys: dict[str, Any]) -> WaysideProblem:
        keys = keys | {"storage.control": "current"}
        trip_s = max(trip.duration_s for trip in problem_with(context, keys).simulator.journeys)
        timetable = {"headway_s": 2 * math.ceil(trip_s + 15), "offsets": [0.5]}
        with _unwarned("peak_demand_kw"):  # only its energies are used
            return problem_with(context, keys | {"timetable": timetable})

    days = [problem_with(context, {"storage.control": how}) for how in ("current", "voltage")]
    speed_m_s = Equations(stage1_spec(days[0].simulator)).speed_m_s
    slow = {"train.braking_m_s2": speed_m_s / days[0].spec.stage1.braking_s}
    return Networks(days[0], days[1], lone({}), lone(slow))


def second_stage(sizes: pd.DataFrame, networks: Networks) -> pd.DataFrame:
    """Each size with lone trains, and over the day under both controls."""
    sizes = sizes.dropna(subset=["investment_cost"])
    designs, table = pd.DataFrame(design_of(sizes)), sizes[[*ROW, "investment_cost"]].copy()
    table["recovered_percent"], table["saved_percent"] = _per_stop(networks.lone, designs)
    table["slow_stop_recovered_percent"], _ = _per_stop(networks.lone_slow, designs)
    for prefix, problem in (("", networks.by_current), ("voltage_control_", networks.by_voltage)):
        day = problem.metrics(designs)
        day["peak_cut_kw"] = problem.baseline().metrics["peak_demand_kw"] - day["peak_demand_kw"]
        names = ["saved_kwh_per_day", "peak_cut_kw", "payback_days"]
        for name in names if prefix else [*names, "battery_life_years", "rescue_margin"]:
            table[prefix + name] = day[name]
    return table.reset_index(drop=True)


def _per_stop(lone: WaysideProblem, designs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """What choppers and substations are spared in a stop at STATION, in % of the kinetic energy."""
    simulator = lone.simulator
    ways = 2 if len(simulator.places.names) > STATION else 1
    stops = ways * simulator.scenes.repeats[0]
    percent = 100 / (stops * Equations(stage1_spec(simulator)).kinetic_kwh)
    day, without = lone.metrics(designs), lone.baseline().metrics
    burnt_less_kwh = without["chopper_kwh_per_day"] - day["chopper_kwh_per_day"]
    return percent * burnt_less_kwh, percent * day["saved_kwh_per_day"]


def paybacks(simulated: pd.DataFrame) -> pd.DataFrame:
    """The rows of Table 1, under both readings."""
    columns = [*ROW, "payback_days", "voltage_control_payback_days", "battery_life_years"]
    return simulated[columns].merge(TABLE_1, on=KEYS)


def choices(simulated: pd.DataFrame) -> pd.DataFrame:
    """Table 2 by RULES, which are ours: the paper gives reasons, but no rule."""
    rows = []
    for application, rule in RULES.items():
        for (reading, percent), options in simulated.groupby(ROW[:2], sort=False):
            options = options.set_index("storage")
            cost, cut_kw = options["investment_cost"], options["peak_cut_kw"]
            score = {
                "congestion": (cost / cut_kw)[cut_kw > 0],
                "resiliency": cost[options["rescue_margin"] >= 1],
                "energy": options["payback_days"].dropna(),
            }[application]
            ours = score.idxmin() if len(score) else "none"
            rows.append((reading, application, percent, ours, TABLE_2[application][percent], rule))
    columns = ["reading", "application", "saving_percent", "storage", "paper_storage", "rule"]
    return pd.DataFrame(rows, columns=columns)


def profile_kw(problem: WaysideProblem, sizes: Mapping[str, Any]) -> pd.Series:
    return Detail(problem.simulator, design_of(sizes)).profile()["total_kw"]
