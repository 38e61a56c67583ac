"""The locomotive's kernel against a script in plain Python, on one core.

The script is what an engineer would write for the paper's locomotive: one loop over floats, for
Ni-Cd cells alone. It finds the fuel and the unmet energy. The kernel also counts cycles and wear.

Run: python -m benchmarks.locomotive
"""

import math
from typing import cast

import numpy as np

import hybridopt as ho
from benchmarks.measure import margins, random_designs, seconds
from hybridopt.api.problems import bundled_folder
from hybridopt.engine.records import LANES
from hybridopt.systems.locomotive.problem import LocomotiveProblem

PYTHON_DESIGNS = 16
# The paper's cells and rule, as problems/locomotive/paper.toml has them. Steps are of 1 s.
CELL_KJ, CELL_OUT_KW, CELL_IN_KW, EFFICIENCY, MIN_SOC = 162 * 3.6, 0.405, 0.162, 0.8, 0.2
CAP_KJ, CAP_KW, CAP_EFFICIENCY, CAP_MIN_SOC = 4.34 * 3.6, 2.14, 0.91, 0.25
START_SOC, MIN_ON_S, MIN_OFF_S = 0.9, 300, 60
LOADS, L_PER_H_PER_KW = (0, 0.5, 0.75, 1), (13.2 / 500, 70 / 500, 99.9 / 500, 135.1 / 500)


def plain_python(
    demand_kw: list[float], diesel_kw: float, cutoff_mhz: float, cells: float, caps: float
) -> tuple[float, float]:
    """One design's fuel [L] and unmet energy [kWh] on one mission."""
    full_kj, cap_full_kj = cells * CELL_KJ, caps * CAP_KJ
    empty_kj, cap_empty_kj = MIN_SOC * full_kj, CAP_MIN_SOC * cap_full_kj
    out_kw, in_kw, cap_kw = cells * CELL_OUT_KW, cells * CELL_IN_KW, caps * CAP_KW
    tau_s = 1000 / (2 * math.pi * cutoff_mhz)
    out_gain = -math.expm1(-1 / (tau_s * CAP_EFFICIENCY)) * tau_s * CAP_EFFICIENCY
    in_gain = -math.expm1(-CAP_EFFICIENCY / tau_s) * tau_s / CAP_EFFICIENCY
    stored_kj = start_kj = START_SOC * full_kj
    cap_kj, on, held_s, on_s, unmet_kj = cap_full_kj, False, 0, 0, 0.0

    for kw in demand_kw:
        cap_most = min(cap_kw, cap_kj - cap_empty_kj) * CAP_EFFICIENCY
        cap_least = -min(cap_kw, cap_full_kj - cap_kj) / CAP_EFFICIENCY
        most = min(out_kw, stored_kj - empty_kj) * EFFICIENCY
        least = -min(in_kw, full_kj - stored_kj) / EFFICIENCY
        fast = kw - (cap_full_kj - cap_kj) / tau_s
        fast = max(cap_least, min(cap_most, fast * (out_gain if fast > 0 else in_gain)))
        slow = kw - fast
        if held_s <= 0 and on != (slow > most or stored_kj < start_kj):
            on = not on
            held_s = MIN_ON_S if on else MIN_OFF_S
        held_s -= 1
        if on:
            slow -= diesel_kw
            on_s += 1
        battery = max(least, min(most, slow))
        if battery != slow:
            asked = fast + slow - battery
            fast = max(cap_least, min(cap_most, asked))
            unmet_kj += max(asked - fast, 0.0)
        stored_kj -= battery / EFFICIENCY if battery > 0 else battery * EFFICIENCY
        cap_kj -= fast / CAP_EFFICIENCY if fast > 0 else fast * CAP_EFFICIENCY

    missing_kj = (start_kj - stored_kj) / EFFICIENCY + (cap_full_kj - cap_kj) / CAP_EFFICIENCY
    recharge_kw = min(diesel_kw, in_kw / EFFICIENCY)
    recharge = float(np.interp(recharge_kw / diesel_kw, LOADS, L_PER_H_PER_KW))
    fuel_l = diesel_kw * (on_s * L_PER_H_PER_KW[-1] + missing_kj / recharge_kw * recharge) / 3600
    return fuel_l, unmet_kj / 3600


def compare() -> None:
    problem = cast(LocomotiveProblem, ho.load_problem(bundled_folder("locomotive") / "paper.toml"))
    table = random_designs(problem, 5 * LANES).query("battery_cells > 0")[: 4 * LANES]
    designs = {str(name): values.to_numpy() for name, values in table.items()}
    mission = problem.duty.missions[problem.duty.dominant]
    demand_kw = mission.power_kw.tolist()
    sizes = table[["diesel_kw", "cutoff_mhz", "battery_cells", "supercap_cells"]]
    rows = sizes[:PYTHON_DESIGNS].to_numpy().tolist()

    def script() -> list[tuple[float, float]]:
        return [plain_python(demand_kw, *row) for row in rows]

    run = problem.simulator.run(designs, [mission])
    ours = np.column_stack([run["fuel_l"][0], run["unmet_kwh"][0]])
    np.testing.assert_allclose(ours[:PYTHON_DESIGNS], script(), rtol=1e-9, atol=1e-9)

    compiled_s = seconds(lambda: problem.simulator.run(designs, [mission])) / len(table)
    python_s = seconds(script) / PYTHON_DESIGNS
    step_ns = 1e9 * compiled_s / len(demand_kw)
    print(f"A mission: {python_s / compiled_s:,.0f}× plain Python ({step_ns:.1f} ns a step)")


def main() -> None:
    compare()
    margins("locomotive", repeats=2)


if __name__ == "__main__":
    main()
