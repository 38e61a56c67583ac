"""A microgrid's design-year against Microgrids.py and three compiled tools, on one core.

    python -m benchmarks.microgrid

Both sides simulate a year of hours under load following and give its net present cost. Ours also
counts rainflow cycles and sums their damage, where Microgrids.py counts throughput.
"""

import os
import tempfile
from functools import partial
from pathlib import Path
from typing import cast

import microgrids as mgs
import numpy as np
import pandas as pd

import hybridopt as ho
from benchmarks.measure import margins, peer_output, random_designs, seconds
from hybridopt.api.problems import bundled_folder
from hybridopt.components.supply.grid import GridPrices
from hybridopt.systems.microgrid.problem import MicrogridProblem

PAPER = bundled_folder("microgrid") / "paper.toml"
PEERS_PYTHON = os.environ.get("PEERS_PYTHON", ".venv/peers/bin/python")
DESIGNS = 2048
PEER_DESIGNS = 8
REPEATS = 15
LOSS = 0.05
NO_GRID = {
    "grid": {},
    **{f"costs.{n}": None for n in GridPrices.model_fields},
    "design.reserve_soc": None,
}
# Microgrids.py's model: no converters, a linear loss in the battery and a linear fuel curve.
MATCHING = {
    "ems.strategy": "load-following",
    "converters": {f"{part}_efficiency": 1 for part in ("pv", "wind", "diesel", "load")},
    "diesel": {"min_load": 0, "curve_rated_kw": 1, "curve_loads": [0, 1]},
    "diesel.curve_l_per_h": [0, 0.24],
    "battery.charge_efficiency": 1 - LOSS,
    "battery.discharge_efficiency": 1 / (1 + LOSS),
    "battery.max_charge_c": 1,
    "battery.max_discharge_c": 1,
    "battery.initial_soc": 0,
    "costs.battery_per_kwh": 350,
}


def peer(problem: MicrogridProblem, design: pd.Series) -> mgs.Microgrid:
    """`design`, a row of variables and metrics, in Microgrids.py. It takes our battery's life."""
    site, floor = problem.site, 1 - design["max_dod"]
    battery = (design["battery_kwh"], 350, 10, design["battery_life_years"], np.inf)
    return mgs.Microgrid(
        mgs.Project(25, 0.05, site.step_s / 3600),
        site.load_kw,
        mgs.DispatchableGenerator(design["diesel_kw"], 0, 0.24, 1, 400, 0.02, 15_000),
        mgs.Battery(*battery, loss_factor=LOSS, SoC_min=floor, SoC_ini=floor),
        {
            "pv": mgs.Photovoltaic(design["pv_kwp"], site.pv_yield, 1200, 20, 25, 1),
            "wind": mgs.WindPower(design["wind_rated_kw"], site.wind_yield, 3500, 100, 25),
        },
    )


def compiled_peers(ours_s: float) -> None:
    """Their models differ from ours, so each one's energy is shown, and none is asserted."""
    keys = MATCHING | {"battery.discharge_efficiency": 1 - LOSS}
    problem = cast(MicrogridProblem, ho.load_problem(PAPER, keys))
    sizes = {"pv_area_m2": 10, "rotor_area_m2": 0, "battery_ah": 200, "max_dod": 0.8}
    ours = problem.simulate(**sizes, diesel_kw=10)
    series = {"load_kw": problem.site.load_kw, "pv_kw": ours.trace["pv_kw"].to_numpy()}
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "site.npz")
        np.savez(file, **series, battery_kwh=ours.metrics["battery_kwh"])
        lines = peer_output(PEERS_PYTHON, "site_peers.py", file)
    for name, peer_s, left_kwh in map(str.split, lines):
        ratio, our_kwh = float(peer_s) / ours_s, ours.trace["diesel_kw"].sum()
        print(
            f"{name}: {1e6 * float(peer_s):,.0f} µs a design-year, or {ratio:,.0f}× our time. It "
            f"leaves {float(left_kwh):,.0f} kWh to the generator, and we {our_kwh:,.0f}."
        )


def main() -> None:
    problem = cast(MicrogridProblem, ho.load_problem(PAPER, MATCHING))
    designs = random_designs(problem, DESIGNS)
    results = designs.join(problem.metrics(designs)).query("battery_kwh > 0")[:PEER_DESIGNS]
    grids = [peer(problem, row) for _, row in results.iterrows()]
    theirs = [grid.simulate() for grid in grids]
    np.testing.assert_allclose(results["fuel_l_per_year"], [o.gen_fuel for o, _ in theirs], 1e-6)
    np.testing.assert_allclose(results["life_cycle_cost"], [c.npc for _, c in theirs], 1e-6)
    print(f"Fuel and net present cost agree on {len(grids)} designs.")

    peer_s = seconds(lambda: [grid.simulate() for grid in grids], REPEATS) / len(grids)
    print(f"{'Microgrids.py':<52}{1e6 * peer_s:9.1f} µs a design-year")
    plain = {"margins.required": False}
    others = {
        "thresholds and the year closed": ho.load_problem(PAPER),
        "with an inverter too": ho.load_problem("microgrid", plain),
        "the dairy with no grid": ho.load_problem("grid-site", plain | NO_GRID),
        "the dairy with its grid and tariff": ho.load_problem("grid-site", plain),
    }
    times_s = []
    for name, ours in {"the same model, with rainflow": problem, **others}.items():
        label, batch = f"hybridopt, {name}", random_designs(ours, DESIGNS)
        ours_s = seconds(partial(ours.metrics, batch), REPEATS) / len(batch)
        print(f"{label:<52}{1e6 * ours_s:9.1f} µs a design-year {peer_s / ours_s:6.0f}×")
        times_s.append(ours_s)
    compiled_peers(times_s[0])
    for name in ("microgrid", "grid-site"):
        print(name, end=". ")
        margins(name)


if __name__ == "__main__":
    main()
