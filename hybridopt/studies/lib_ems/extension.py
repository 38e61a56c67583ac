"""Past the paper: how much of the gap to DP `ecms` closes, and what pricing wear saves DP."""

from typing import Any

import pandas as pd

from hybridopt.api.missions import mission
from hybridopt.api.problems import bundled_folder
from hybridopt.studies.content import Finding
from hybridopt.studies.context import Context
from hybridopt.studies.lib_ems.findings import by_chemistry
from hybridopt.studies.lib_ems.results import Cases, design_of

EXTRA_CASES = {
    'cases."strategy".ECMS': {"ems.strategy": "ecms", "search.algorithm": "ga"},
    'cases."strategy".DP-COST': {"ems.strategy": "dp-cost", "variables.initial_soc.step": 0.1},
}

_SIZES = ("gensets", "modules", "initial_soc")
_TUNED = "tuned on"
# Payload [t] and a factor on the dwell times of trips that no controller was tuned on.
_OTHER_TRIPS = {
    "30 t payload, half dwells": (30.0, 0.5),
    "15 t payload, double dwells": (15.0, 2.0),
}


def gap_to_dp(context: Context, optima: pd.DataFrame, cases: Cases) -> pd.DataFrame:
    """Fuel under GA-SM, ECMS and DP, all at GA-SM's sizes and initial charge.

    ECMS's parameters are tuned for those sizes, on life-cycle cost, as GA-SM's were.
    """
    parents = optima[optima["feasible"] & (optima["strategy"] == "GA-SM")]
    designs = {
        row["chemistry"]: design_of(cases["GA-SM", row["chemistry"]], row)
        for _, row in parents.iterrows()
    }
    if not designs:
        return pd.DataFrame()
    batteries = {name: cases["GA-SM", name].spec.battery.model_dump() for name in designs}
    held = {
        name: {"battery": batteries[name], "design": {size: design[size] for size in _SIZES}}
        for name, design in designs.items()
    }
    keys = {"ems.strategy": "ecms", "search.algorithm": "ga", "cases": {"chemistry": held}}
    problem = context.problem(keys | {f"variables.{size}": None for size in _SIZES})
    run = context.campaign("ecms-at-ga-sm-sizes", problem)

    rows = []
    for trip, trip_keys in _trips(context).items():
        for name, parent in designs.items():
            if not (run.front["case"] == name).any():
                continue
            child = design_of(problem.cases[name], run.best("life_cycle_cost", case=name))
            row: dict[str, Any] = {"mission": trip, "chemistry": name, "feasible": True}
            sizes = {size: parent[size] for size in _SIZES}
            for strategy, design in (("ga-sm", parent), ("ecms", child), ("dp", sizes)):
                keys = {"cases": None, "battery": batteries[name], "ems.strategy": strategy}
                result = context.problem(keys | trip_keys).metrics(pd.DataFrame([design])).iloc[0]
                row[f"{strategy.replace('-', '_')}_l_per_day"] = result["fuel_l_per_day"]
                row["feasible"] &= bool(result["feasible"])
            rows.append(row)
    table = pd.DataFrame(rows)
    if rows:
        saved = table["ga_sm_l_per_day"] - table["ecms_l_per_day"]
        table["gap_closed"] = saved / (table["ga_sm_l_per_day"] - table["dp_l_per_day"])
    return table


def _trips(context: Context) -> dict[str, dict[str, Any]]:
    """Keys for the study's own mission and, if it is the bundled one, for variants of it."""
    trips: dict[str, dict[str, Any]] = {_TUNED: {}}
    if not context.is_set("mission"):
        route = pd.read_csv(bundled_folder("multiple-unit") / "route.csv", comment="#")
        for name, (payload_t, factor) in _OTHER_TRIPS.items():
            line = route.assign(dwell_s=route["dwell_s"] * factor)
            trips[name] = {"mission.file": mission(line, overrides={"train.payload_t": payload_t})}
    return trips


def extended_findings(optima: pd.DataFrame, gap: pd.DataFrame) -> list[Finding]:
    return [
        _closes_half(gap),
        _no_dearer(optima, "ECMS", "GA-SM"),
        _no_dearer(optima, "DP-COST", "DP"),
    ]


def _closes_half(gap: pd.DataFrame) -> Finding:
    claim = "Beyond the paper: with LTO and NMC, ECMS closes half of GA-SM's fuel gap to DP"
    rows = gap[gap["chemistry"].isin(["LTO", "NMC"])] if len(gap) else gap
    if rows.empty:
        return Finding(claim, None, "GA-SM or ECMS has no feasible design.")
    evidence = "; ".join(
        f"{row.chemistry}, {row.mission}: {100 * row.gap_closed:.0f} %"
        + ("" if row.feasible else " (not feasible under all three)")
        for row in rows.itertuples()
    )
    holds = (rows.loc[rows["mission"] == _TUNED, "gap_closed"] >= 0.5).all()
    return Finding(claim, holds, f"{evidence}.")


def _no_dearer(optima: pd.DataFrame, strategy: str, rival: str) -> Finding:
    claim = f"Beyond the paper: {strategy}'s best design is no dearer than {rival}'s"
    cost = by_chemistry(optima, "lcc_pu", (strategy, rival)).dropna(axis=1)
    if len(cost) < 2 or cost.empty:
        return Finding(claim, None, "One of them has no feasible design.")
    evidence = "; ".join(
        f"{chemistry}: {values[strategy]:.3f} against {values[rival]:.3f}"
        for chemistry, values in cost.items()
    )
    return Finding(claim, (cost.loc[strategy] <= cost.loc[rival] + 1e-12).all(), f"{evidence}.")
