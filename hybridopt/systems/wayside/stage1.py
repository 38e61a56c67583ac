"""Stage 1 of Dutta et al.: the storage that saves a share of one stop's energy at least cost.

The equation numbers are the paper's. Its equalities (Eqs. 18 to 20) are substituted, so each
technology is set by the energy that it saves, and the battery also by its capacity.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridopt.models.constants import J_PER_KWH
from hybridopt.models.train import KMH_PER_M_S, Train
from hybridopt.problem.common_metrics import investment
from hybridopt.problem.definitions import Arrays, Constraint, Metric, Variable
from hybridopt.problem.sizing import SizingProblem
from hybridopt.systems.wayside.spec import WaysideSpec
from hybridopt.systems.wayside.technologies import LABELS, SIZES, technologies

CHOICES = (*LABELS, *("+".join(pair) for pair in combinations(LABELS, 2)))
SAVINGS_PERCENT = (15, 25, 35, 45)
# Table A3's population, stall and tolerance; the paper gives no limit on generations.
_SEARCH = {
    "algorithm": "ga",
    "population": 50,
    "generations": 300,
    "stall_generations": 50,
    "stall_tolerance": 1e-6,
}


class Part(NamedTuple):
    """One technology, sized. Energies are for one stop."""

    kwh: NDArray
    kw: NDArray
    priced_kwh: NDArray
    captured_kwh: NDArray  # from the rail
    charge_kw: NDArray  # from the rail, as in Eq. 21
    worn_kwh: NDArray  # Eq. 23 without its price


class Equations:
    """Eqs. 1 to 25 for one train, under the problem's `model.reading`.

    As published, the storage gives the rail all that it took from it. Physically it gives back what
    it stored, less the losses, and the saving is what it gives back.
    """

    def __init__(self, spec: WaysideSpec, train: Train) -> None:
        self.spec, self.keys, self.kinds = spec, spec.stage1, technologies(spec)
        self.published = spec.model.reading == "published"
        self.converter = spec.storage.converter_efficiency
        speed_m_s = train.max_speed_kmh / KMH_PER_M_S
        self.kinetic_kwh = train.inertia_kg * speed_m_s**2 / 2 / J_PER_KWH
        braking_w = train.inertia_kg * train.braking_m_s2 * speed_m_s * train.drive_efficiency
        self.max_braking_a = braking_w / spec.substations.no_load_v
        self.mean_v = self.keys.cells * (self.keys.nominal_v + self.keys.exponential_v) / 2

    def battery_currents_a(self, saved_kwh: ArrayLike) -> tuple[NDArray, NDArray]:
        """Charging and discharging, by Eqs. 6 and 7."""
        keys, each_way = self.keys, self.kinds["battery"].efficiency * self.converter
        coulombs = np.asarray(saved_kwh) * J_PER_KWH / self.mean_v
        charged = coulombs * each_way if self.published else coulombs / each_way
        return charged / keys.braking_s, coulombs / each_way / keys.discharge_s

    def battery_kw(self, saved_kwh: ArrayLike) -> NDArray:
        """Physically the losses are volts, so the terminals see more than the cells in a charge."""
        charge_a, discharge_a = self.battery_currents_a(saved_kwh)
        efficiency = 1.0 if self.published else self.kinds["battery"].efficiency
        high_kv = self.keys.cells * self.keys.exponential_v / 1000
        return np.maximum(charge_a / efficiency, discharge_a * efficiency) * high_kv

    def least_capacities_ah(self, saved_kwh: ArrayLike) -> Arrays:
        """What Peukert's law (Eqs. 8 and 9), the window (Eqs. 3 and 4) and the C-rate ask for.

        The paper has no limit on the C-rate.
        """
        keys, battery = self.keys, self.kinds["battery"]
        charge_a, discharge_a = self.battery_currents_a(saved_kwh)
        to_empty_h = keys.discharge_s / 3600 / keys.utilisation
        swing_ah = np.maximum(charge_a * keys.braking_s, discharge_a * keys.discharge_s) / 3600
        rated_h = keys.rated_h * (to_empty_h / keys.rated_h) ** (1 / keys.peukert)
        least_kwh = self.battery_kw(saved_kwh) / min(battery.max_charge_c, battery.max_discharge_c)
        return {
            "peukert": discharge_a * rated_h,
            "window": swing_ah / (battery.max_soc - battery.min_soc),
            "c_rate": 1000 * least_kwh / (keys.cells * keys.nominal_v) * (not self.published),
        }

    def battery(self, saved_kwh: NDArray, capacity_ah: NDArray) -> Part:
        keys = self.keys
        charge_a, _ = self.battery_currents_a(saved_kwh)
        low_kv, high_kv = (keys.cells * v / 1000 for v in (keys.nominal_v, keys.exponential_v))
        charged_ah = charge_a * keys.braking_s / 3600
        each_way = self.kinds["battery"].efficiency * self.converter
        # Eqs. 23 and 25 as printed count the depth twice: in the throughput and in the cycles.
        depth = charged_ah / np.maximum(capacity_ah, 1e-12) if self.published else 1.0
        return Part(
            kwh=capacity_ah * low_kv,
            kw=self.battery_kw(saved_kwh),
            priced_kwh=capacity_ah * high_kv,
            captured_kwh=charged_ah * self.mean_v / 1000 / each_way,
            charge_kw=charge_a * low_kv / (self.converter if self.published else each_way),
            worn_kwh=charged_ah * low_kv * depth / self.spec.battery.cycles,
        )

    def supercap(self, saved_kwh: NDArray) -> Part:
        """Eqs. 11 to 13: a constant current, so the mean power is (1 + ε) / 2 of the peak."""
        keys, supercap = self.keys, self.spec.supercap
        mean, usable = (1 + supercap.min_voltage_fraction) / 2, 1 - self.kinds["supercap"].min_soc
        each_way = supercap.efficiency * self.converter
        out_kwh = saved_kwh / each_way
        in_kwh = saved_kwh * self.converter / supercap.efficiency if self.published else out_kwh
        terminal_kwh = in_kwh if self.published else in_kwh / supercap.efficiency
        charge_kw = terminal_kwh * 3600 / keys.braking_s / mean
        kwh = in_kwh if self.published else in_kwh / usable
        worn_kwh = in_kwh / (2 * mean if self.published else 1.0) / usable / supercap.cycles
        return Part(
            kwh=kwh,
            kw=np.maximum(charge_kw, out_kwh * 3600 / keys.acceleration_s / mean),
            priced_kwh=kwh,
            captured_kwh=saved_kwh if self.published else in_kwh / each_way,
            charge_kw=charge_kw / self.converter,
            worn_kwh=worn_kwh,
        )

    def flywheel(self, saved_kwh: NDArray) -> Part:
        """Eqs. 14 to 17. The paper does not tie the power to the energy; here it is constant."""
        keys, flywheel = self.keys, self.spec.flywheel
        usable, each_way = 1 - self.kinds["flywheel"].min_soc, flywheel.efficiency * self.converter
        if self.published:
            swing_kwh, captured_kwh = saved_kwh * self.converter / flywheel.efficiency, saved_kwh
        else:
            swing_kwh, captured_kwh = saved_kwh / each_way, saved_kwh / each_way**2
        charge_s = keys.flywheel_charge_s if self.published else keys.braking_s
        charge_kw = captured_kwh * self.converter * 3600 / charge_s
        worn_kwh = captured_kwh * self.converter * usable if self.published else swing_kwh / usable
        return Part(
            kwh=swing_kwh / usable,
            kw=np.maximum(charge_kw, saved_kwh / self.converter * 3600 / keys.discharge_s),
            priced_kwh=swing_kwh / usable,
            captured_kwh=captured_kwh,
            charge_kw=charge_kw / self.converter,
            worn_kwh=worn_kwh / flywheel.cycles,
        )

    def sized(self, saved_kwh: Mapping[str, NDArray], capacity_ah: NDArray) -> Arrays:
        """The sizes and costs (Eqs. 22 and 23) of the technologies that save `saved_kwh`."""
        zero = np.zeros_like(capacity_ah)
        sums = ("investment_cost", "operating_cost_per_stop", "captured_percent", "charge_kw")
        result = dict.fromkeys((*SIZES, *sums), zero)
        for name, kwh in saved_kwh.items():
            part = self.battery(kwh, capacity_ah) if name == "battery" else getattr(self, name)(kwh)
            kind = self.kinds[name]
            terms = (
                part.priced_kwh * kind.per_kwh + part.kw * kind.per_kw,
                part.worn_kwh * kind.per_kwh,
                100 * part.captured_kwh / self.kinetic_kwh,
                part.charge_kw,
            )
            result |= {key: result[key] + term for key, term in zip(sums, terms, strict=True)}
            result |= {f"{name}_kwh": part.kwh, f"{name}_kw": part.kw}
        return result | {"cost": result["investment_cost"] + result["operating_cost_per_stop"]}

    def closed_form(self, choice: str, saving_percent: float) -> dict[str, float]:
        """The least-cost sizes. Costs are linear, so the dearer of a pair takes its least share."""
        names, least = choice.split("+"), self.keys.min_share
        target_kwh = self.kinetic_kwh * saving_percent / 100
        share = np.array([least, 1 - least]) if len(names) == 2 else np.ones(1)
        saved_kwh = _shared(names, target_kwh, share)
        least_ah = self.least_capacities_ah(saved_kwh.get("battery", 0 * share))
        options = self.sized(saved_kwh, np.max(list(least_ah.values()), axis=0))
        return {name: float(values[options["cost"].argmin()]) for name, values in options.items()}


def _shared(names: list[str], saved_kwh: Any, share: Any) -> Arrays:
    """What each technology saves, when the first takes `share`."""
    return dict(zip(names, (share * saved_kwh, (1 - share) * saved_kwh), strict=False))


class Stage1Problem(SizingProblem):
    """One of CHOICES for one target, as a problem for a genetic algorithm."""

    def __init__(
        self,
        equations: Equations,
        choice: str,
        saving_percent: float,
        search: Mapping[str, Any] | None = None,
    ) -> None:
        self.equations, self.names = equations, choice.split("+")
        self.target_kwh = target_kwh = equations.kinetic_kwh * saving_percent / 100
        variables = [
            Variable("saved_kwh", 0, 2 * target_kwh, unit="kWh", label="Saving in one stop"),
            Variable("train_a", 0, equations.max_braking_a, unit="A", label="Current to the rail"),
        ]
        constraints = [
            Constraint("saving", "kWh", label="Saving short of the target", scale=target_kwh),
            Constraint("rail_low", "kW", label="The rail falls below its lower limit", scale=1e3),
            Constraint("rail_high", "kW", label="The rail rises above its upper limit", scale=1e3),
        ]
        if len(self.names) == 2:
            least = equations.keys.min_share
            variables.append(Variable("share", least, 1 - least, label="Share of the first"))
        if "battery" in self.names:
            most_ah = 3 * float(max(equations.least_capacities_ah(target_kwh).values()))
            variables.append(Variable("battery_ah", 0, most_ah, unit="Ah"))
            constraints += [
                Constraint("peukert", "Ah", label="Too small for its current", scale=most_ah),
                Constraint("window", "Ah", label="Too small for its charge window", scale=most_ah),
                Constraint("c_rate", "Ah", label="Too small for its power", scale=most_ah),
            ]
        currency = equations.spec.costs.currency
        super().__init__(
            title=f"Wayside stage 1: {choice}, {saving_percent:g} %",
            variables=variables,
            metrics=[
                Metric("cost", currency, label="Capital and operating cost"),
                investment(currency),
                Metric("operating_cost_per_stop", currency, label="Wear in one stop"),
                Metric("captured_percent", "%", label="Kinetic energy taken from the rail"),
                *(Metric(name, "kWh" if name.endswith("h") else "kW") for name in SIZES),
            ],
            constraints=constraints,
            search={**_SEARCH, **(search or {}), "objectives": ["cost"]},
        )

    def compute(self, designs: Arrays) -> Mapping[str, Any]:
        equations, network = self.equations, self.equations.spec.network
        saved_kwh = _shared(self.names, designs["saved_kwh"], designs.get("share", 1.0))
        train_ka = designs["train_a"] / 1000
        capacity_ah = designs.get("battery_ah", 0 * train_ka)
        result = equations.sized(saved_kwh, capacity_ah)
        least_ah = equations.least_capacities_ah(saved_kwh.get("battery", 0.0))
        return result | {
            "saving": self.target_kwh - designs["saved_kwh"],
            "rail_low": network.full_traction_v * train_ka - result["charge_kw"],
            "rail_high": result["charge_kw"] - network.chopper_v * train_ka,
            **{name: ah - capacity_ah for name, ah in least_ah.items()},
        }

    def repair(self, designs: Arrays) -> Arrays:
        """A current that Eq. 21 rules out goes to the middle of its narrow band. It has no cost."""
        result, network = self.compute(designs), self.equations.spec.network
        middle_a = 2000 * result["charge_kw"] / (network.full_traction_v + network.chopper_v)
        outside = np.maximum(result["rail_low"], result["rail_high"]) > 0
        return designs | {"train_a": np.where(outside, middle_a, designs["train_a"])}
