"""Times a year of PV and a battery in three compiled tools. Needs their own Python.

    python site_peers.py SITE.npz

SITE has hourly `load_kw` and `pv_kw`, and `battery_kwh`. Each line printed has a tool's name, its
seconds for the year, and the kWh that PV and battery left to another source.
"""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MIN_SOC, EFFICIENCY = 0.2, 0.95  # the battery's, each way


def samapy(load_kw: NDArray, pv_kw: NDArray, kwh: float) -> Callable[[], float]:
    """Its Numba dispatch alone, with no costs. A grid stands in for the generator."""
    from samapy.ems.EMS import EMS

    hours, huge = len(load_kw), 1e6
    given = dict.fromkeys(EMS.py_func.__code__.co_varnames[: EMS.py_func.__code__.co_argcount], 1.0)
    given |= {"Lead_acid": 0, "Li_ion": 1, "NT": hours, "Grid": 1, "Pn_DG": 0.0, "R_B": 0.0}
    given |= {"Ppv": pv_kw, "Pwt": np.zeros(hours), "Eload": load_kw, "Cbuy": np.ones(hours)}
    given |= {"Cn_B": kwh, "SOC_min": MIN_SOC, "SOC_initial": MIN_SOC, "ef_bat_Li": EFFICIENCY**2}
    given |= dict.fromkeys(("Ich_max_Li_ion", "Idch_max_Li_ion", "Pinv_max", "Pbuy_max"), huge)
    given |= {"Psell_max": 0.0, "self_discharge_rate": 0.0, "MO_DG": huge}
    return lambda: EMS(*given.values())[2].sum()


def breos(load_kw: NDArray, pv_kw: NDArray, kwh: float) -> Callable[[], float]:
    """Its Numba backend, totals only, with its ageing model."""
    from breos import battery

    index = pd.date_range("2023-01-01", periods=len(load_kw), freq="h", tz="UTC")
    series = pd.Series(1000 * pv_kw, index), pd.DataFrame({"load": 1000 * load_kw}, index)
    config = battery.BatteryConfig(
        1000 * kwh,
        min_soc=MIN_SOC,
        max_soc=1.0,
        charge_efficiency=EFFICIENCY,
        discharge_efficiency=EFFICIENCY,
        inverter_efficiency=1.0,
        standby_loss_wh=0.0,
    )
    aligned = battery.align_simulation_inputs(*series, freq="h")

    def year() -> float:
        summary = battery.simulate_energy_balance_summary(
            aligned=aligned, battery_config=config, execution_backend="numba"
        )
        return summary.column_sums["Import_From_Grid"] / 1000

    return year


def pysam(load_kw: NDArray, pv_kw: NDArray, kwh: float) -> Callable[[], float]:
    """SAM's simple battery, which has voltage, thermal and ageing models, for self-consumption."""
    from PySAM import Battwatts

    model = Battwatts.new()
    model.Lifetime.assign({"system_use_lifetime_output": 0, "analysis_period": 1})
    watts = (1000 * pv_kw).tolist()
    model.Battery.assign(
        {
            "batt_simple_enable": 1,
            "batt_simple_kwh": kwh,
            "batt_simple_kw": kwh,
            "batt_simple_chemistry": 1,
            "batt_simple_meter_position": 0,
            "batt_simple_dispatch": 2,
            "batt_custom_dispatch": (load_kw - pv_kw).tolist(),
            "inverter_efficiency": 100,
            "ac": watts,
            "dc": watts,
            "load": load_kw.tolist(),
        }
    )

    def year() -> float:
        model.execute()
        return sum(model.Outputs.grid_to_load)

    return year


def main(file: str) -> None:
    warnings.simplefilter("ignore")
    site = np.load(file)
    for name, peer in {"SAMAPy": samapy, "BREOS": breos, "PySAM": pysam}.items():
        try:
            year = peer(site["load_kw"], site["pv_kw"], float(site["battery_kwh"]))
        except ImportError:
            continue
        times_s = []
        for _ in range(6):
            start = time.process_time()
            left_kwh = year()
            times_s.append(time.process_time() - start)
        print(name, min(times_s), left_kwh)


if __name__ == "__main__":
    main(*sys.argv[1:])
