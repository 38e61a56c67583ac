"""From a problem file to the network kernel, and from its results to named columns."""

import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.battery import battery_of
from hybridopt.components.storage.step import Store
from hybridopt.components.storage.use import TOTALS
from hybridopt.errors import InputError
from hybridopt.inputs.rail.lines import read_line
from hybridopt.inputs.rail.substations import Substations, read_substations
from hybridopt.inputs.rail.timetables import clock, read_timetable
from hybridopt.models import dc_network as dc
from hybridopt.models.constants import J_PER_KWH
from hybridopt.models.schedule import journeys
from hybridopt.problem.definitions import Arrays, batch_of
from hybridopt.problem.margins import Conditions
from hybridopt.systems.wayside.batch import Outcome, simulate
from hybridopt.systems.wayside.places import Places
from hybridopt.systems.wayside.rescue import Rescue
from hybridopt.systems.wayside.spec import SIZES, WaysideSpec, train_of
from hybridopt.systems.wayside.step import BATTERY, KINDS, NAMES, Control, Grid, Sites
from hybridopt.systems.wayside.traffic import cues, traffic

THRESHOLDS = {"charge_above_v": 10.0, "discharge_below_v": 0.0}


class Simulator:
    """A line with its supply and its timetable, ready for any storage."""

    def __init__(self, spec: WaysideSpec) -> None:
        self.spec = spec
        self.line = line = read_line(spec.line.file, spec.line, "line")
        self.train = train = train_of(spec.train)
        self.substations = feeds = read_substations(spec.substations, line)
        self.timetable = read_timetable(spec.timetable, tuple(stop.name for stop in line.stops))
        self.places = Places(line, spec.storage)
        self.battery = battery_of(spec.battery)
        own = spec.supercap.storage(), spec.flywheel.storage(), self.battery
        efficiency = spec.storage.converter_efficiency
        self.kinds = {name: kind.behind(efficiency) for name, kind in zip(NAMES, own, strict=True)}
        self.limits = _limits(spec, feeds)
        self.tracked_v = float(feeds.no_load_v.max())  # what the control takes for no load

        out, back = journeys(
            line, train, back=True, dwell_s=spec.line.dwell_s, slack=spec.line.slack
        )
        self.journeys = out, back
        network = spec.network
        self.ohm_per_m = (network.conductor_mohm_per_km + network.rail_mohm_per_km) / 1e6
        self.rescue = Rescue(spec, line, train, self.ohm_per_m, feeds.no_load_v.max())
        self.thresholds = self._usual_thresholds()
        self.no_storage = dict.fromkeys(SIZES, 0.0) | self.thresholds | self.places.nowhere
        self.lay_out(sample=False)
        scenes, trains = self.scenes, self.trains
        daily_s = (scenes.step_s * scenes.repeats)[scenes.of_step(trains.step)]
        self.drawn_kwh = float(np.sum(trains.demand_w.clip(min=0) * daily_s)) / J_PER_KWH
        self.braking_kwh = float(np.sum(-trains.demand_w.clip(max=0) * daily_s)) / J_PER_KWH

    def _usual_thresholds(self) -> dict[str, float]:
        """The file's, or else such that the discharge is still full at no load when they lag."""
        keys, usual = self.spec.storage, THRESHOLDS
        if keys.tracks_supply:
            clear_v = float(round(keys.band_v + keys.tracking_error * self.tracked_v))
            usual = dict(zip(usual, (clear_v + keys.min_dead_band_v, -clear_v), strict=True))
        return {name: self.spec.design.get(name, volts) for name, volts in usual.items()}

    def lay_out(self, sample: bool) -> None:
        """Put the day's trains on the network, or only a sample of them."""
        spec, feeds, station_m = self.spec, self.substations, self.places.position_m
        fixed_m = np.append(station_m, feeds.position_m)
        service, step_s = self.timetable.service, spec.model.step_s
        self.scenes, self.trains = traffic(
            self.journeys, service, spec.timetable, step_s, len(fixed_m), sample
        )
        scenes = self.scenes
        each_h = np.diff(scenes.first) * scenes.step_s / 3600
        self.hours = float(each_h @ scenes.repeats) if sample else 24.0
        steps = int(scenes.first[-1])
        ladder = dc.ladder(fixed_m, self.trains, steps, self.ohm_per_m, spec.network.tracks)
        self.grid = Grid(
            ladder,
            self.limits,
            feeds.no_load_v,
            feeds.resistance_ohm,
            spec.storage.control == "current",
            cues(self.trains, station_m, steps),
            np.empty(0),
            tuple(kind.current_limited for kind in self.kinds.values()),
        )
        self.solve_without_storage()

    def solve_without_storage(self) -> None:
        grid, nothing = self.grid, batch_of(self.no_storage)
        self.grid = grid._replace(start_v=np.full(len(grid.ladder.fixed), grid.no_load_v.min()))
        self.grid = grid._replace(start_v=self.run(nothing, logged=True).log.volts)
        # Solved again from the guesses that every design gets, so that no storage saves exactly 0.
        self.without_storage = self.run(nothing, logged=True)

    def sampled(self) -> Self:
        """A copy that runs a small part of the day. What the day may have cut stays the same."""
        part = copy.copy(self)
        part.lay_out(sample=True)
        return part

    def under(self, conditions: Conditions) -> Self:
        """A copy for other conditions. The supply is never raised to where choppers would work."""
        stressed, grid, keys = copy.copy(self), self.grid, self.spec.storage
        if conditions.worn:
            stressed.kinds = {name: kind.aged() for name, kind in self.kinds.items()}
        usual_v = grid.no_load_v.max()
        highest = max((self.limits.chopper_start_v - 1) / usual_v, 1.0)
        factor = min(conditions.supply_voltage, highest)
        if keys.tracks_supply:
            lag = np.clip(factor - 1, -keys.tracking_error, keys.tracking_error)
            stressed.tracked_v = float(usual_v * (factor - lag))
        ladder = grid.ladder
        if conditions.demand != 1:
            more = np.where(ladder.demand_w > 0, conditions.demand, 1.0)
            ladder = ladder._replace(demand_w=ladder.demand_w * more)
            stressed.drawn_kwh = self.drawn_kwh * conditions.demand
        stressed.grid = grid._replace(ladder=ladder, no_load_v=grid.no_load_v * factor)
        stressed.solve_without_storage()
        return stressed

    def without_lag(self) -> Self | None:
        """A copy whose thresholds follow the supply exactly, if that makes a difference."""
        exact = copy.copy(self)
        exact.tracked_v = float(self.grid.no_load_v.max())
        return None if self.grid.by_current or exact.tracked_v == self.tracked_v else exact

    def run(self, designs: Arrays, logged: bool = False) -> Outcome:
        """Simulate a batch, but not its batteries' wear. One design can be `logged`."""
        return simulate(self.grid, self.scenes, self._fleet(designs), logged=logged)

    def operate(self, designs: Arrays) -> Arrays:
        """A day's energies, peaks, voltages and wear. The wear is that of the busiest site."""
        ageing = self.battery.ageing, self.battery.gate
        outcome = simulate(self.grid, self.scenes, self._fleet(designs), ageing)
        return self._operation(designs, outcome)

    def saved_kwh(self, designs: Arrays) -> NDArray:
        """The energy saved in the time that is simulated, less the standby losses."""
        return self._saved_kwh(designs, self.run(designs))

    def _saved_kwh(self, designs: Arrays, outcome: Outcome) -> NDArray:
        saved_j = _owed_j(self.without_storage.days) - _owed_j(outcome.days)
        standby_kw = self.standby_kw(designs, outcome.sets.sum(axis=1))
        return saved_j / J_PER_KWH - standby_kw * self.hours

    def standby_kw(self, designs: Arrays, sets: NDArray) -> NDArray:
        rated_kw = sets * sum(designs[f"{name}_kw"] for name in self.kinds)
        return self.spec.storage.standby_fraction * rated_kw

    def idle_operation(self) -> Arrays:
        """What `operate` gives for no storage."""
        return self._operation(batch_of(self.no_storage), self.without_storage)

    def _operation(self, designs: Arrays, outcome: Outcome) -> Arrays:
        sets, days, use, wear, _, _ = outcome
        worst = np.arange(len(sets)), np.where(sets > 0, wear[:, :, 0], -1.0).argmax(axis=1)
        cycles = use.full_cycles.max(axis=1)
        cycles[:, BATTERY] = use.full_cycles[:, :, BATTERY][worst]
        return {
            **self.totals(days),
            "saved_kwh": self._saved_kwh(designs, outcome),
            "sets": sets.sum(axis=1),
            "sites": np.count_nonzero(sets, axis=1),
            **{f"{name}_cycles": cycles[:, kind] for kind, name in enumerate(NAMES)},
            **dict(zip(TOTALS, (cycles[:, BATTERY], *wear[worst].T), strict=True)),
            "rescue_margin": self._rescue_margin(designs, sets, use.lowest_soc),
        }

    @staticmethod
    def totals(days: Arrays) -> Arrays:
        """The kernel's `Day` in kWh and kW."""
        scales = {"j": ("kwh", J_PER_KWH), "w": ("kw", 1000.0)}
        totals = {}
        for name, values in days.items():
            stem, _, unit = name.rpartition("_")
            unit, scale = scales.get(unit, (unit, 1.0))
            totals[f"{stem}_{unit}"] = values / scale
        return totals

    def thresholds_v(self, designs: Arrays) -> tuple[NDArray, NDArray]:
        """The voltages below which storage discharges, and above which it charges."""
        window = self.limits.no_traction_v, self.limits.chopper_v
        charge_v = np.clip(self.tracked_v + designs["charge_above_v"], *window)
        highest_v = np.maximum(charge_v - self.spec.storage.min_dead_band_v, window[0])
        discharge_v = np.clip(self.tracked_v - designs["discharge_below_v"], window[0], highest_v)
        return discharge_v, charge_v

    def where_and_when(self, node: float) -> str:
        """The place and the time of one of the ladder's nodes, in words."""
        ladder, scenes = self.grid.ladder, self.scenes
        step = np.searchsorted(ladder.first, int(node), side="right") - 1
        scene = scenes.of_step(step)
        time_s = scenes.clock_s[scene] + (step - scenes.first[scene]) * scenes.step_s[scene]
        headway_s = scenes.headway_s[scene]
        service = "" if np.isnan(headway_s) else f" (headway {headway_s:g} s)"
        place = self.places.describe(ladder.position_m[int(node)])
        return f"at {place}, at {clock(time_s, seconds=True)}{service}"

    def _stores(self, designs: Arrays, step_s: float) -> NDArray:
        """[field of Store, design, kind]"""
        stores = np.empty((len(Store._fields), len(designs[SIZES[0]]), KINDS))
        for index, (name, kind) in enumerate(self.kinds.items()):
            store = kind.store(designs[f"{name}_kwh"], step_s / 3600, designs[f"{name}_kw"])
            for field, values in zip(stores, store, strict=True):
                field[:, index] = values
        return stores

    def _fleet(self, designs: Arrays) -> Sites:
        """The kernel's tables, each with a last axis for the designs."""
        steps_s, of_scene = np.unique(self.scenes.step_s, return_inverse=True)
        stores = np.stack([self._stores(designs, step_s) for step_s in steps_s])[of_scene]
        first = Store(*stores[0])
        # One more watt, so that an empty site's gain is not zero.
        rated_w = 1 + 1000 * np.maximum(first.max_charge_kw, first.max_discharge_kw).sum(axis=1)
        control = Control(*self.thresholds_v(designs), rated_w / self.spec.storage.band_v)
        anything = sum(designs[name] for name in SIZES) > 0
        sets = self.places.sets(designs).T * anything
        kwh = [designs[f"{name}_kwh"] * kind.health for name, kind in self.kinds.items()]
        return Sites(np.moveaxis(stores, -1, 1), np.array(kwh) * J_PER_KWH, sets, np.array(control))

    def _rescue_margin(self, designs: Arrays, sets: NDArray, lowest_soc: NDArray) -> NDArray:
        """In an emergency a battery may be emptied; the others stop at their voltage or speed."""
        # Each field is [design, station, kind]. Over one second, a kW is a kJ.
        store = Store(*self._stores(designs, 1.0)[:, :, None])
        spare = lowest_soc - store.min_soc * (np.arange(KINDS) != BATTERY)
        energy_kj = spare.clip(min=0) * store.discharge_kw_per_soc
        least_kw = store.max_discharge_kw * store.min_soc ** (
            np.array(self.grid.current_limited) / 2
        )
        return self.rescue.margin(*(1000 * sets[:, :, None] * x for x in (energy_kj, least_kw)))


def _owed_j(days: Arrays) -> NDArray:
    """What the trains cost in energy, with what is bought later to make up for a day's lack."""
    return days["substation_j"] + days["shortfall_j"] + days["unmet_j"]


def _limits(spec: WaysideSpec, feeds: Substations) -> dc.Voltages:
    network = spec.network
    start_v = network.chopper_v - network.chopper_band_v
    lowest_v, highest_v = feeds.no_load_v.min(), feeds.no_load_v.max()
    if not network.no_traction_v < network.full_traction_v < lowest_v <= highest_v < start_v:
        no_load = f"{lowest_v:g}" + (f" to {highest_v:g}" if highest_v > lowest_v else "")
        raise InputError(
            f"the voltages should rise in this order: network.no_traction_v "
            f"({network.no_traction_v:g}), network.full_traction_v ({network.full_traction_v:g}), "
            f"substations.no_load_v ({no_load}), network.chopper_v less network.chopper_band_v "
            f"({start_v:g}). Set them all for your line."
        )
    return dc.Voltages(network.no_traction_v, network.full_traction_v, start_v, network.chopper_v)
