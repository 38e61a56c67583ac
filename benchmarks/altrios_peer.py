"""Prints the seconds that a step of ALTRIOS's hybrid locomotive takes. Needs its own Python."""

import time

import altrios

REPEATS = 50


def main() -> None:
    demand = altrios.PowerTrace.default()
    steps = len(demand.to_pydict()["time_seconds"]) - 1
    times = []
    for _ in range(REPEATS):
        locomotive = altrios.Locomotive.default_hybrid_electric_loco()
        simulation = altrios.LocomotiveSimulation(locomotive, demand, None)  # keeps no history
        start = time.process_time()
        simulation.walk()
        times.append(time.process_time() - start)
    assert simulation.to_pydict()["loco_unit"]["state"]["i"] >= steps
    print(min(times) / steps)


if __name__ == "__main__":
    main()
