"""The measured law of Li-ion ageing: its form, and the range of the tests that it rests on.

    loss = calendar(T, charge) · years^z + cycling(T, depth, C) · kilocycles^y + cold(T, ...)

A kilocycle is 1,000 equivalent full cycles. Where conditions change, each loss carries on from what
it has reached. So its factor, to the power of one over its exponent, is a rate that adds up over
time, and neither the order of the days nor the length of a step matters.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.models.ageing import LiIonLaw
from hybridopt.models.ageing_fade import CALENDAR, Fade, fade_of
from hybridopt.models.constants import DAYS_PER_YEAR, KELVIN_AT_0_C

# Seals, contactors and electronics do not last for ever, however little the cells lose. Assumed.
MOST_YEARS = 20.0
# Cold wear starts below this, and about doubles with each 10 K. Both are assumed; the doubling is
# close to the 48 kJ/mol that Smith et al. (2017) found for the loss of anode sites.
COLD_BELOW_C = 20.0
_REFERENCE_K = 25 + KELVIN_AT_0_C
_REFERENCE_DEPTH = 0.8

Span = tuple[float, float]


class Coefficients(NamedTuple):
    """The fitted numbers of the measured law.

    All but the exponents are terms of the natural logarithm of a loss, which is a fraction of the
    capacity. "Heat" is `warmth`, and "level" is the state of charge less 0.5.

    Attributes
    ----------
    calendar
        Logarithm of the loss after a year's storage at 25 °C and half charge.
    calendar_heat, calendar_heat_squared
        Added to it, times the heat and its square.
    charge, charge_squared, charge_cubed, charge_heat
        Added to it, times the level, its square, its cube, and the level times the heat.
    cycling
        Logarithm of the loss after 1,000 equivalent full cycles at 25 °C, 80 % depth and 1C.
    cycling_heat, depth, charge_c, discharge_c
        Added to it, times the heat, the depth less 0.8, and each C-rate less 1.
    cold
        Logarithm of the further loss after the same cycles at 0 °C.
    calendar_exponent, cycling_exponent, cold_exponent
        The powers of time, or of the number of cycles, with which the three losses grow.
    """

    calendar: float
    calendar_exponent: float
    calendar_heat: float
    calendar_heat_squared: float
    charge: float
    charge_squared: float
    charge_cubed: float
    charge_heat: float
    cycling: float
    cycling_exponent: float
    cycling_heat: float
    depth: float
    charge_c: float
    discharge_c: float
    cold: float
    cold_exponent: float


class Coverage(NamedTuple):
    """What the tests behind a law covered. A span is the least and the greatest value.

    Attributes
    ----------
    days, efc
        The longest test [days], and the most equivalent full cycles.
    loss
        The largest loss, as a fraction of the new capacity.
    temperature_c, soc
        Spans of all tests' temperatures [°C] and mean states of charge.
    cycled_c, depth, charge_c, discharge_c
        Spans of the cycled tests' temperatures [°C], depths and C-rates [1/h].
    """

    days: float
    efc: float
    loss: float
    temperature_c: Span
    soc: Span
    cycled_c: Span
    depth: Span
    charge_c: Span
    discharge_c: Span


class Steady(NamedTuple):
    """Cells that are stored or cycled under steady conditions. Fields are numbers or arrays.

    Attributes
    ----------
    temperature_c
        Cell temperature [°C].
    depth, mean_soc
        Depth of the cycles (0 for a stored cell) and mean state of charge, as fractions.
    charge_c, discharge_c
        Charging and discharging C-rate [1/h].
    days, efc
        Time [days] and equivalent full cycles so far.
    """

    temperature_c: Any
    depth: Any
    mean_soc: Any
    charge_c: Any
    discharge_c: Any
    days: Any
    efc: Any

    def levels(self) -> NDArray:
        """Two states of charge, in rows, with the mean and the spread of one cycle's sweep."""
        return self.mean_soc + np.array([[-1.0], [1.0]]) * self.depth / math.sqrt(12)


def warmth(temperature_c: Any) -> Any:
    """A temperature [°C] on Arrhenius's scale, -1/T: 0 at 25 °C, and about 1 more per 10 K."""
    return (1 - _REFERENCE_K / (temperature_c + KELVIN_AT_0_C)) * (_REFERENCE_K / 10)


@dataclass(frozen=True)
class MeasuredLaw:
    """A Li-ion cell's loss of capacity by time, cycling and cold, as fitted to ageing tests.

    The form of the law is ours. `ageing_fitted.py` has the bundled laws, and names their data.

    Attributes
    ----------
    coefficients
        The fitted numbers.
    coverage
        What the tests covered. No condition outside it wears less than the nearest one inside.
    calendar_years
        The longest life, however little the cells lose [years]. Default: 20, assumed.
    paces
        Factors on the calendar and the cycling rate, with which `anchored` meets a datasheet.
    """

    coefficients: Coefficients
    coverage: Coverage
    calendar_years: float = MOST_YEARS
    paces: tuple[float, float] = (1.0, 1.0)

    def record(self) -> LiIonLaw:
        """The record with which a kernel weighs cycles by their depth and C-rates.

        Its damage is in thousands of equivalent full cycles at 80 % depth and 1C. It leaves out the
        temperature, which `cycling_rates` brings in afterwards.
        """
        k, seen = self.coefficients, self.coverage
        depth, charge_c, discharge_c = (
            x / k.cycling_exponent for x in (k.depth, k.charge_c, k.discharge_c)
        )
        beta = math.exp(-depth * _REFERENCE_DEPTH - charge_c - discharge_c) / 1000
        slopes = depth / 100, charge_c, discharge_c
        law = LiIonLaw(k.cycling_exponent, beta, 0.0, 0.0, *slopes, 0.0, 0.0, self.calendar_years)
        return law._replace(
            least_depth=seen.depth[0],
            least_charge_c=seen.charge_c[0],
            least_discharge_c=seen.discharge_c[0],
        )

    def calendar_rate(self, temperature_c: Any, soc: Any) -> NDArray:
        """The rate of the loss by time, as `Fade` takes it [1/year].

        Parameters
        ----------
        temperature_c
            Cell temperature [°C].
        soc
            State of charge, as a fraction.
        """
        (coldest, hottest), (emptiest, fullest) = self.coverage.temperature_c, self.coverage.soc
        temperature_c, soc = np.maximum(temperature_c, coldest), np.maximum(soc, emptiest)
        inside = self._calendar(np.minimum(temperature_c, hottest), np.minimum(soc, fullest))
        log_loss = np.maximum(self._calendar(temperature_c, soc), inside)
        return self.paces[0] * np.exp(log_loss / self.coefficients.calendar_exponent)

    def _calendar(self, temperature_c: Any, soc: Any) -> NDArray:
        k, heat, level = self.coefficients, warmth(temperature_c), soc - 0.5
        by_heat = k.calendar + heat * (k.calendar_heat + heat * k.calendar_heat_squared)
        by_charge = k.charge + level * (k.charge_squared + level * k.charge_cubed)
        return by_heat + level * (by_charge + k.charge_heat * heat)

    def cycling_rates(self, temperature_c: Any) -> tuple[NDArray, NDArray]:
        """The rates of the loss by cycling and of that by cold, at a cell temperature [°C].

        Multiplied by a year's damage under `record`, they are the rates that `Fade` takes.
        """
        k, coldest = self.coefficients, self.coverage.cycled_c[0]
        heat = k.cycling_heat * warmth(np.maximum(temperature_c, coldest))
        chill = np.exp2(np.maximum(COLD_BELOW_C - temperature_c, 0.0) / 10) - 1
        return (
            self.paces[1] * np.exp((k.cycling + heat) / k.cycling_exponent),
            self.paces[1] * math.exp(k.cold / k.cold_exponent) / 3 * chill,
        )

    def fade(self, calendar: Any, cycling: Any, cold: Any, full_cycles: Any) -> Fade:
        """How the capacity falls over the years, under a duty that repeats each year.

        Parameters
        ----------
        calendar, cycling, cold
            The rates of the three losses [1/year].
        full_cycles
            Equivalent full cycles in a year.
        """
        k, seen = self.coefficients, self.coverage
        exponents = k.calendar_exponent, k.cycling_exponent, k.cold_exponent
        fade = fade_of((calendar, cycling, cold), exponents)
        # No loss slows down past the longest test, the most cycles, or the largest loss.
        years = seen.loss ** (1 / fade.exponent) / np.maximum(fade.rate, 1e-30)
        years[CALENDAR] = np.minimum(years[CALENDAR], seen.days / DAYS_PER_YEAR)
        years[1:] = np.minimum(years[1:], seen.efc / np.maximum(full_cycles, 1e-30))
        return fade._replace(straight_years=np.where(fade.exponent < 1, years, np.inf))

    def losses(self, tests: Steady) -> NDArray:
        """The fractions of capacity that time, cycling and cold take from `tests`, in rows."""
        years = np.maximum(tests.days, 1e-9) / DAYS_PER_YEAR
        law, full_cycles = self.record(), tests.efc / years
        stress = law.k3 * 100 * np.maximum(tests.depth, law.least_depth)
        stress = stress + law.k4 * np.maximum(tests.charge_c, law.least_charge_c)
        stress = stress + law.k5 * np.maximum(tests.discharge_c, law.least_discharge_c)
        damage = full_cycles * law.beta * np.exp(stress)
        calendar = self.calendar_rate(tests.temperature_c, tests.levels()).mean(axis=0)
        cycling, cold = self.cycling_rates(tests.temperature_c)
        return self.fade(calendar, damage * cycling, damage * cold, full_cycles).losses(years)

    def anchored(self, test: Steady, loss: float) -> "MeasuredLaw":
        """This law, sped up or slowed down so that it meets one figure of a datasheet.

        Parameters
        ----------
        test
            One stored cell, which sets the pace of the loss by time, or one cycled cell, which sets
            that of the other two.
        loss
            The fraction of its capacity that this cell has lost at the end.

        Raises
        ------
        ValueError
            If time alone takes more than `loss` from a cycled cell.
        """
        from scipy.optimize import brentq

        def paced(log_pace: float) -> "MeasuredLaw":
            pace, (calendar, cycling) = math.exp(log_pace), self.paces
            return replace(self, paces=(calendar, pace) if test.efc else (pace, cycling))

        return paced(brentq(lambda x: paced(x).losses(test).sum() - loss, -40, 40))
