"""One design's operation as tables."""

import numpy as np
import pandas as pd

from hybridopt.engine.records import columns
from hybridopt.models.constants import J_PER_KWH
from hybridopt.problem.definitions import batch_of
from hybridopt.systems.wayside.scenes import QUARTER_S, QUARTERS
from hybridopt.systems.wayside.simulate import Simulator
from hybridopt.systems.wayside.step import NAMES


class Detail:
    """The last period of every scene, end to end."""

    def __init__(self, simulator: Simulator, design: dict[str, float]) -> None:
        self.simulator, self.design = simulator, design
        self.batch = batch_of(design)
        sets, _, self.use, _, (self.quarter_w,), self.log = simulator.run(self.batch, logged=True)
        self.sets, self.sites = sets[0], np.flatnonzero(sets[0])
        self.kinds = [name for name in NAMES if design[f"{name}_kwh"] > 0 and len(self.sites)]
        ladder, scenes = simulator.grid.ladder, simulator.scenes
        self.scene = scenes.of_step(np.arange(scenes.first[-1]))
        self.step_s = scenes.step_s[self.scene]
        # [step, fixed node]: the ladder's node of each station, and then of each substation.
        self.nodes = ladder.first[:-1, None] + ladder.node_of
        self.stations = len(self.sets)

    def soc(self, name: str) -> np.ndarray:
        """[site, step]: the charge of one technology at each step's start."""
        return self.log.soc[self.sites, NAMES.index(name)]

    def trace(self) -> pd.DataFrame:
        """`repeats_per_day` weights each row into a day."""
        ladder, scenes = self.simulator.grid.ladder, self.simulator.scenes
        flows, starts = columns(self.log.flows), ladder.first[:-1]
        powers = ("substation", "storage", "unmet", "line_loss", "chopper")
        trace = {
            "time_s": np.cumsum(self.step_s) - self.step_s,
            "demand_kw": np.add.reduceat(ladder.demand_w, starts) / 1000,
            **{f"{name}_kw": flows[f"{name}_w"] / 1000 + 0.0 for name in powers},
            "min_voltage_v": np.minimum.reduceat(self.log.volts, starts),
            "max_voltage_v": np.maximum.reduceat(self.log.volts, starts),
            "step_s": self.step_s,
            "repeats_per_day": scenes.repeats[self.scene],
        }
        for name in ("headway_s", "offset"):
            if not np.isnan(values := getattr(scenes, name)).any():
                trace[name] = values[self.scene]
        for name in self.kinds:
            trace[f"{name}_soc"] = np.average(self.soc(name), axis=0, weights=self.sets[self.sites])
        return pd.DataFrame(trace)

    def profile(self) -> pd.DataFrame:
        """The mean power of each quarter of an hour."""
        kw, without_w = self.quarter_w / 1000, self.simulator.without_storage.quarter_w[0]
        return pd.DataFrame(
            {
                "time_h": np.arange(QUARTERS) * QUARTER_S / 3600,
                "total_kw": kw.sum(axis=1),
                "without_storage_kw": without_w.sum(axis=1) / 1000,
            }
            | {f"substation_{number}_kw": x for number, x in enumerate(kw.T, 1)}
        )

    def substations(self) -> pd.DataFrame:
        feeds, nodes = self.simulator.substations, self.nodes[:, self.stations :]
        kw, without_w = self.quarter_w / 1000, self.simulator.without_storage.quarter_w[0]
        return pd.DataFrame(
            {
                "number": np.arange(len(feeds.names)) + 1,
                "substation": feeds.names,
                "position_m": feeds.position_m,
                "energy_kwh_per_day": kw.sum(axis=0) * QUARTER_S / 3600,
                "peak_demand_kw": kw.max(axis=0),
                "peak_without_storage_kw": without_w.max(axis=0) / 1000,
                "max_current_a": (-self.log.drawn_w[nodes] / self.log.volts[nodes]).max(axis=0),
            }
        )

    def storage(self) -> pd.DataFrame:
        """What stands where, and how hard it works."""
        places, sites = self.simulator.places, self.sites
        daily_s = self.step_s * self.simulator.scenes.repeats[self.scene]
        taken_kwh = self.log.drawn_w[self.nodes[:, sites]] * daily_s[:, None] / J_PER_KWH
        table = {
            "number": sites + 1,
            "station": [places.names[site] for site in sites],
            "position_m": places.position_m[sites],
            "taken_kwh_per_day": taken_kwh.clip(min=0).sum(axis=0),
            "given_kwh_per_day": (-taken_kwh).clip(min=0).sum(axis=0),
        }
        for name in self.kinds:
            for size in (f"{name}_kwh", f"{name}_kw"):
                table[size] = self.sets[sites] * self.design[size]
            table[f"{name}_cycles_per_day"] = self.use.full_cycles[0, sites, NAMES.index(name)]
        if self.simulator.spec.storage.control == "voltage":
            discharge_v, charge_v = self.simulator.thresholds_v(self.batch)
            band_v = self.simulator.spec.storage.band_v
            settings = {
                "discharge_v": discharge_v,
                "charge_v": charge_v,
                "full_discharge_v": discharge_v - band_v,
                "full_charge_v": charge_v + band_v,
                "no_load_v": np.array([self.simulator.tracked_v]),
            }
            table |= {name: np.repeat(volts, len(sites)) for name, volts in settings.items()}
        return pd.DataFrame(table)
