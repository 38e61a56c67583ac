"""Battery life from counted cycles, through one interface for every kind of battery.

There are three laws: `LiIonLaw`, `CycleLifeLaw` and `OwnLaw`. A law's `wear` turns cycles into a
`Wear`, which adds up over missions and over time, and its `life_years` turns a year's wear into a
life. Depths and states of charge are fractions of the capacity. A C-rate is a current over the
capacity, so 1C empties a battery in an hour.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridopt.engine.callees import Callee
from hybridopt.engine.curves import clamp, larger
from hybridopt.engine.jit import compiled, kernel, method
from hybridopt.engine.records import times_plus
from hybridopt.models.rainflow import Cycles

END_OF_LIFE_LOSS_PERCENT = 20.0


class Wear(NamedTuple):
    """What some cycles have cost a battery. Both fields add up over time.

    Attributes
    ----------
    full_cycles
        Throughput in equivalent full cycles: two cycles of half depth make one.
    damage
        The same cycles weighted by their severity, in a measure that each law defines.
    """

    full_cycles: float
    damage: float


class LiIonLaw(NamedTuple):
    """A Li-ion cell's loss of capacity by cycling and by time. Its life ends at a loss of 20 %.

        loss [%] = rate · (full cycles)^alpha + 20 · years / calendar_years

    The catalogue's cells have the coefficients of the paper's Table IV. The measured law weighs its
    cycles with this record too, so it needs no kernels of its own.

    Attributes
    ----------
    alpha
        Exponent of the number of equivalent full cycles.
    beta
        The rate before the factors for stress [% of capacity].
    k1, k2
        Sensitivity to temperature, and the temperature at which it has no effect [K].
    k3
        Sensitivity to the depth of a cycle [1/%].
    k4, k5
        Sensitivity to the charging and the discharging C-rate [h].
    k6, k7
        Sensitivity to the mean charge [1/%], and the charge at which its effect is greatest [%].
    calendar_years
        Life with no cycling [years].
    temperature_k
        Cell temperature [K]. The default is the paper's 20 °C.
    least_depth, least_charge_c, least_discharge_c, least_level
        Floors on the depth, the two C-rates and the factor for the mean charge. They keep a cycle
        from wearing less by leaving the range that the law was measured in.

    References
    ----------
    Olmos et al., "Li-ion Battery-based Hybrid Diesel-Electric Railway Vehicle", Eqs. 13 to 15.
    """

    alpha: float
    beta: float
    k1: float
    k2: float
    k3: float
    k4: float
    k5: float
    k6: float
    k7: float
    calendar_years: float
    temperature_k: float = 293.15
    least_depth: float = 0.0
    least_charge_c: float = 0.0
    least_discharge_c: float = 0.0
    least_level: float = 0.0

    @method
    def rate(self, depth: float, mean_soc: float, charge_c: float, discharge_c: float) -> float:
        """The loss of capacity after one equivalent full cycle under these conditions [%].

        Parameters
        ----------
        depth, mean_soc
            The cycle's depth and mean state of charge, as fractions.
        charge_c, discharge_c
            Charging and discharging C-rate [1/h].

        References
        ----------
        Olmos et al., Eq. 15.
        """
        heat = self.k1 * (self.temperature_k - self.k2) / self.temperature_k
        stress = heat + self.k3 * 100 * larger(depth, self.least_depth)
        stress += self.k4 * larger(charge_c, self.least_charge_c)
        stress += self.k5 * larger(discharge_c, self.least_discharge_c)
        return self.beta * math.exp(stress) * larger(self.by_mean_soc(mean_soc), self.least_level)

    @method
    def by_mean_soc(self, mean_soc: float) -> float:
        """The factor on `rate` for a cycle's mean state of charge, given as a fraction.

        This is the last factor of Eq. 15 of Olmos et al., with 2 k7 where they print k7. As
        printed, an LFP cell would regain capacity above 56 % charge.
        """
        middle = 100 * mean_soc
        return 1 + self.k6 * middle * (1 - middle / (2 * self.k7)) if self.k7 else 1.0

    @method
    def wear(self, cycles: Cycles, charge_c: float, discharge_c: float) -> Wear:
        """The wear of some cycles. Damage is the sum of each one's `rate` times its throughput.

        Parameters
        ----------
        cycles
            From the rainflow count of the state of charge.
        charge_c, discharge_c
            Mean charging and discharging C-rate over those cycles [1/h].
        """
        full_cycles = damage = 0.0
        for index in range(len(cycles.depth)):
            depth = cycles.depth[index]
            throughput = depth * cycles.count[index]
            full_cycles += throughput
            damage += throughput * self.rate(depth, cycles.mean[index], charge_c, discharge_c)
        return Wear(full_cycles, damage)

    def full_cycle_damage(self) -> float:
        """The damage of one cycle of full depth at 1C both ways."""
        return self.rate(1.0, 0.5, 1.0, 1.0)

    def rise_per_c_rate(self) -> tuple[float, float]:
        """The share by which damage grows for each 1C more, in charging and in discharging."""
        return max(self.k4, 0.0), max(self.k5, 0.0)

    def cycle_life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The life if only cycling wore the battery [years]; infinite if it is never used.

        Parameters
        ----------
        full_cycles, damage
            The fields of one year's `Wear`, for each battery.
        """
        full_cycles, damage = np.asarray(full_cycles, float), np.asarray(damage, float)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            cycles_to_end = (END_OF_LIFE_LOSS_PERCENT * full_cycles / damage) ** (1 / self.alpha)
            return np.where(damage == 0, np.inf, cycles_to_end / full_cycles)

    def life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The time t at which cycling and time together have taken 20 % of the capacity [years].

        It solves (t / cycle life)^alpha + t / calendar life = 1.

        Parameters
        ----------
        full_cycles, damage
            The fields of one year's `Wear`, for each battery.
        """
        cycle_life = self.cycle_life_years(full_cycles, damage)
        life = np.minimum(cycle_life, self.calendar_years)
        # Convex in log t, so Newton's steps fall steadily from this upper bound. Their number is
        # fixed, so that a design's life does not depend on its batch.
        for _ in range(8):
            cycling, calendar = (life / cycle_life) ** self.alpha, life / self.calendar_years
            life = life * np.exp((1 - cycling - calendar) / (self.alpha * cycling + calendar))
        return life


@kernel
def _decay(x: float) -> float:
    """e^-x, to 1e-12 for x up to 10 and 1e-9 up to 35, in arithmetic that vectorises.

    The library's exp would take a fifth of a microgrid's year.
    """
    r = x * (-1 / 256)
    series = 1 / 5040
    for term in (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = times_plus(series, r, term)
    for _ in range(8):  # to the power of 256
        series = series * series
    return series


class CycleLifeLaw(NamedTuple):
    """A maker's curve of cycles to failure against depth, with a calendar life as a cap.

        cycles to failure = (a1 e^(-b1 depth) + a2 e^(-b2 depth)) · depth^-exponent

    That is a double exponential for lead-acid and a power law for Ni-Cd. Each cycle uses one over
    that number of the life, and these shares add up (Miner's rule).

    Attributes
    ----------
    calendar_years
        The longest life, however little the battery is used [years].
    a1, a2
        Sizes of the two terms [cycles].
    b1, b2
        How fast each term decays with the depth, which is a fraction.
    exponent
        Of the power law.
    held
        The least and greatest depth that the curve is trusted for. A cycle outside them wears at
        least as much for its energy as one at the nearer end. The default trusts all depths.

    References
    ----------
    Layadi et al. (2014), Eqs. 13 to 19.
    """

    calendar_years: float
    a1: float
    b1: float = 0.0
    a2: float = 0.0
    b2: float = 0.0
    exponent: float = 0.0
    held: tuple[float, float] = (0.0, 0.0)

    @method
    def cycles_to_failure(self, depth: float) -> float:
        """How many cycles of `depth`, a fraction of the capacity, the battery lasts."""
        return self.exponential_part(depth) * depth**-self.exponent

    @method
    def exponential_part(self, depth: float) -> float:
        """`cycles_to_failure` without its power law."""
        return self.a1 * _decay(self.b1 * depth) + self.a2 * _decay(self.b2 * depth)

    @method
    def wear(self, cycles: Cycles, charge_c: float, discharge_c: float) -> Wear:
        """The wear of some cycles. Damage is the share of life used; the C-rates play no part."""
        shares = np.empty(len(cycles.depth))
        for index in range(len(shares)):  # a power or a sum in this loop would keep it scalar
            shares[index] = cycles.count[index] / self.exponential_part(cycles.depth[index])
        if self.exponent:
            for index in range(len(shares)):
                shares[index] *= cycles.depth[index] ** self.exponent
        first, last = self.held
        if last:
            shallow = 1 / (first * self.cycles_to_failure(first))
            deep = 1 / (last * self.cycles_to_failure(last))
            for index in range(len(shares)):
                depth = cycles.depth[index]
                least = shallow if depth < first else deep if depth > last else 0.0
                shares[index] = larger(shares[index], least * depth * cycles.count[index])
        full_cycles = damage = 0.0
        for index in range(len(shares)):
            full_cycles += cycles.depth[index] * cycles.count[index]
            damage += shares[index]
        return Wear(full_cycles, damage)

    def full_cycle_damage(self) -> float:
        """The share of life that one cycle of full depth uses."""
        return 1 / self.cycles_to_failure(1.0)

    def rise_per_c_rate(self) -> tuple[float, float]:
        """Zero for both charging and discharging, since a maker's curve ignores current."""
        return 0.0, 0.0

    def cycle_life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The life if only cycling wore the battery [years], from one year's `Wear`."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.asarray(damage, float)

    def life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The shorter of the cycle life and the calendar life [years], from one year's `Wear`."""
        return np.minimum(self.cycle_life_years(full_cycles, damage), self.calendar_years)


class Cycle(NamedTuple):
    """What a user's ageing law is told of one cycle.

    Attributes
    ----------
    depth, mean_soc
        The cycle's depth and mean state of charge, as fractions of the capacity.
    charge_c, discharge_c
        Mean charging and discharging C-rate of the duty that it is part of [1/h].
    temperature_c
        Cell temperature [°C].
    """

    depth: float
    mean_soc: float
    charge_c: float
    discharge_c: float
    temperature_c: float


class OwnLaw(NamedTuple):
    """An ageing law of a user's own. The shares of life that cycles and time take add up.

    Attributes
    ----------
    function
        The compiled function, from one `Cycle` to the share of life that it takes.
    calendar_years
        Life with no cycling [years].
    temperatures_c, shares
        Cell temperatures [°C], and the share of the year at each. Every cycle counts at each
        temperature, for that share.
    lowest, highest
        The range that the law rests on. A cycle outside it wears at least as much for its energy as
        the nearest cycle inside.
    """

    function: Callee
    calendar_years: float
    temperatures_c: tuple[float, ...]
    shares: tuple[float, ...]
    lowest: Cycle
    highest: Cycle

    @method
    def life_share(self, cycle: Cycle) -> float:
        """The share of life that one full `cycle` takes; NaN if that comes out negative."""
        low, high = self.lowest, self.highest
        inside = Cycle(
            clamp(cycle.depth, low.depth, high.depth),
            clamp(cycle.mean_soc, low.mean_soc, high.mean_soc),
            clamp(cycle.charge_c, low.charge_c, high.charge_c),
            clamp(cycle.discharge_c, low.discharge_c, high.discharge_c),
            clamp(cycle.temperature_c, low.temperature_c, high.temperature_c),
        )
        share = self.function.call((cycle,))[0]
        if inside != cycle:
            share = larger(self.function.call((inside,))[0] * cycle.depth / inside.depth, share)
        return share if share >= 0 else math.nan

    @method
    def wear(self, cycles: Cycles, charge_c: float, discharge_c: float) -> Wear:
        """The wear of some cycles at two mean C-rates [1/h]. Damage is the share of life used."""
        full_cycles = damage = 0.0
        for index in range(len(cycles.depth)):
            depth, count = cycles.depth[index], cycles.count[index]
            full_cycles += depth * count
            for part in range(len(self.shares)):
                if count > 0 and self.shares[part] > 0:
                    heat = self.temperatures_c[part]
                    cycle = Cycle(depth, cycles.mean[index], charge_c, discharge_c, heat)
                    damage += count * self.shares[part] * self.life_share(cycle)
        return Wear(full_cycles, damage)

    def full_cycle_damage(self) -> float:
        """The share of life that one cycle of full depth at 1C uses."""
        return self.wear(Cycles(np.ones(1), np.full(1, 0.5), np.ones(1)), 1.0, 1.0).damage

    def rise_per_c_rate(self) -> tuple[float, float]:
        """The share by which a half-depth cycle's damage grows from 1C to 2C, in and out."""
        half = Cycles(np.full(1, 0.5), np.full(1, 0.5), np.ones(1))
        usual, *faster = (self.wear(half, *c).damage for c in ((1.0, 1.0), (2.0, 1.0), (1.0, 2.0)))
        charge, discharge = (max(x / usual - 1, 0.0) if usual else 0.0 for x in faster)
        return charge, discharge

    def cycle_life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The life if only cycling wore the battery [years], from one year's `Wear`."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.asarray(damage, float)

    def life_years(self, full_cycles: ArrayLike, damage: ArrayLike) -> NDArray:
        """The life under cycling and time together [years], from one year's `Wear`."""
        return 1 / (np.asarray(damage, float) + 1 / self.calendar_years)


AgeingLaw = LiIonLaw | CycleLifeLaw | OwnLaw


class CRates(NamedTuple):
    """Running sums that give a duty's mean C-rates. A step weighs as much as the charge it moves.

    Attributes
    ----------
    charge, charge_squared
        Sums over the charging steps, of the C-rate and of its square.
    discharge, discharge_squared
        The same over the discharging steps.
    """

    charge: float
    charge_squared: float
    discharge: float
    discharge_squared: float

    @method
    def plus(self, c_rate: float) -> "CRates":
        """The sums with one more step, whose `c_rate` [1/h] is positive if it discharges."""
        out = c_rate if c_rate > 0 else 0.0
        into = out - c_rate
        return CRates(
            self.charge + into,
            times_plus(into, into, self.charge_squared),
            self.discharge + out,
            times_plus(out, out, self.discharge_squared),
        )

    @method
    def means(self) -> tuple[float, float]:
        """The mean charging and discharging C-rate [1/h]; 0 where no charge has moved that way."""
        return (
            self.charge_squared / self.charge if self.charge > 0 else 0.0,
            self.discharge_squared / self.discharge if self.discharge > 0 else 0.0,
        )


class NoRates(NamedTuple):
    """Stands in for `CRates` where the law ignores current, to spare each step the sums."""

    unused: float = 0.0

    @method
    def plus(self, c_rate: float) -> "NoRates":
        """The same record, whatever the step."""
        return self

    @method
    def means(self) -> tuple[float, float]:
        """Zero for both C-rates."""
        return 0.0, 0.0


@compiled
def wear_of(law: AgeingLaw, cycles: Cycles, charge_c: float, discharge_c: float) -> Wear:
    """`law.wear` at compiled speed, for callers in Python. The C-rates are in 1/h."""
    return law.wear(cycles, charge_c, discharge_c)
