"""A battery's life by the measured law: as bundled, fitted to a user's tests, or anchored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.storage.ageing_keys import RatedAt
from hybridopt.components.storage.life import Life, beyond, shallow_or_deep
from hybridopt.components.storage.use import Use
from hybridopt.errors import InputError, warn
from hybridopt.inputs.battery.ageing_tests import AgeingTests, read_ageing_tests
from hybridopt.inputs.once import read_once
from hybridopt.models import ageing_fit
from hybridopt.models.ageing_fade import END_OF_LIFE_LOSS, Fade
from hybridopt.models.ageing_fitted import ERRORS, LAWS
from hybridopt.models.ageing_measured import COLD_BELOW_C, MeasuredLaw, Steady
from hybridopt.models.constants import DAYS_PER_YEAR

# A cell with a graphite anode is taken to suffer in the cold as the measured NMC cells did.
GRAPHITE_COLD_WEAR = LAWS["NMC"].coefficients.cold, LAWS["NMC"].coefficients.cold_exponent
_POOR_FIT = 0.3


@dataclass(frozen=True, eq=False)
class Fit:
    """A law and what it comes from: a chemistry's name, or `tests`."""

    name: str
    law: MeasuredLaw
    tests: AgeingTests | None = None
    cold_wear: tuple[float, float] = ageing_fit.NO_COLD_WEAR

    @cached_property
    def left_out(self) -> NDArray:
        """The loss at each check-up, by a fit without its test. NaN if there is no other test."""
        assert self.tests is not None
        loss = np.full(len(self.tests.check_ups.loss), np.nan)
        if len(self.tests.names) > 1:
            for rows, predicted in ageing_fit.left_out(self.tests.check_ups, self.cold_wear):
                loss[rows] = predicted
        return loss

    @property
    def error(self) -> float | None:
        """The left-out misses at the tests' last check-ups, as a share of the losses there."""
        if self.tests is None:
            return ERRORS[self.name]
        share = self.tests.missed_share(self.left_out)
        return None if np.isnan(share) else share


@read_once()
def fit_of(source: str | Path | pd.DataFrame, has_graphite: bool) -> Fit:
    """The bundled law of a chemistry, or one fitted to a table of tests."""
    if isinstance(source, str):
        return Fit(source, LAWS[source])
    tests = read_ageing_tests(source)
    cold_wear = GRAPHITE_COLD_WEAR if has_graphite else ageing_fit.NO_COLD_WEAR
    law = ageing_fit.fit(tests.check_ups, cold_wear)
    conditions = tests.check_ups.conditions
    cycled = conditions.efc[tests.last_rows] > 0
    if not cycled.any():
        warn(f"{tests.name}: no test cycles the cell, so that wear is assumed. Give its `cycles`.")
    if cycled.all():
        warn(f"{tests.name}: no test stores the cell, so the share that time takes is assumed.")
    if (missed := tests.missed_share(law.losses(conditions).sum(axis=0))) > _POOR_FIT:
        warn(f"{tests.name}: the law misses the tests' losses by {missed:.0%}. Check the table.")
    return Fit(tests.name, law, tests, cold_wear)


def anchored(
    law: MeasuredLaw, cycles: float | None, calendar_years: float | None, rated: RatedAt
) -> MeasuredLaw:
    """`law`, scaled to meet a datasheet's lives. The sheet's cycles are taken to have no rests."""

    def meeting(test: Steady, fault: str) -> MeasuredLaw:
        try:
            return law.anchored(test, 1 - rated.capacity)
        except ValueError:
            raise InputError(f"{fault} Check it, and the conditions in rated_at.") from None

    if calendar_years:
        stored = Steady(rated.temperature_c, 0, rated.soc, 0, 0, calendar_years * DAYS_PER_YEAR, 0)
        law = meeting(stored, f"the law cannot meet a calendar life of {calendar_years:g} years.")
        law = replace(law, calendar_years=float(calendar_years))
    if cycles:
        efc, rate = cycles * rated.depth, rated.c_rate
        days = 2 * efc / rate / 24
        law = meeting(
            Steady(rated.temperature_c, rated.depth, 0.5, rate, rate, days, efc),
            f"the law cannot meet {cycles:g} cycles: at {rate:g}C they take "
            f"{days / DAYS_PER_YEAR:.3g} years, and time alone must not end the life by then.",
        )
    return law


@dataclass(frozen=True, kw_only=True)
class MeasuredLife(Life):
    """A life by the measured law. `law` is that of `fit`, after any scaling to a datasheet."""

    NEEDS_LEVELS = True

    law: MeasuredLaw
    fit: Fit

    @property
    def error(self) -> float | None:
        return self.fit.error

    def lines(self) -> dict[str, str]:
        """With the calendar life at half and at full charge, since it depends on the charge."""
        around_c = self.thermal.around_c
        rates = self.thermal.mean(self.law.calendar_rate(around_c[:, None], np.array([0.5, 1.0])))
        most = self.law.calendar_years
        half, full = self.law.fade(rates, 0.0, 0.0, 0.0).years_to(END_OF_LIFE_LOSS, most)
        calendar = f"{half:.3g} years half charged, and {full:.3g} full; at most {most:g}"
        return super().lines() | {"calendar life": calendar}

    def weights(self, temperature_c: NDArray) -> tuple[Any, Any, Any]:
        return self.law.calendar_rate(temperature_c, 0.5), *self.law.cycling_rates(temperature_c)

    def fade(self, use: Use) -> Fade:
        thermal, working_c = self.thermal, self.thermal.working_c(use)
        soc, shares = use.levels()
        cells_c = np.repeat(working_c[:, None], 3, axis=1)
        cells_c[:, 2] = thermal.around_c[:, None]
        calendar = (thermal.mean(self.law.calendar_rate(cells_c, soc)) * shares).sum(axis=0)
        cycling, cold = map(thermal.mean, self.law.cycling_rates(working_c))
        cycling = cycling * use.damage * use.mean(use.exposure.cycling_weight)
        cold = cold * use.damage * use.mean(use.exposure.cold_weight)
        return self.law.fade(calendar, cycling, cold, use.full_cycles)

    def outside(self, use: Use) -> Iterator[str]:
        seen, exposure = self.law.coverage, use.exposure
        soc, shares = use.levels()
        if use.full_cycles.item():
            working_c = np.add(self.thermal.span_c, self.thermal.rise_k(use).item())
            yield from beyond("it cycles at {} °C", working_c, seen.cycled_c, 0.5)
            yield from shallow_or_deep(use, seen.depth)
            yield from beyond("it charges at {}C", use.mean(exposure.charge_c), seen.charge_c, 0.02)
            rate = use.mean(exposure.discharge_c)
            yield from beyond("it discharges at {}C", rate, seen.discharge_c, 0.02)
        if not use.full_cycles.item() or shares[2].item() > 0.01:
            yield from beyond("it rests at {} °C", self.thermal.span_c, seen.temperature_c, 0.5)
        yield from beyond("its mean charge is {} %", (soc * shares).sum(), seen.soc, 0.01, 100)
        years = self.years(use).item()
        passed = {
            f"{seen.days:.0f} days": years * DAYS_PER_YEAR > seen.days,
            f"{seen.efc:,.0f} full cycles": years * use.full_cycles.item() > seen.efc,
            f"{100 * seen.loss:.2g} % loss": self.fade(use).losses(years).sum() > seen.loss,
        }
        if ends := [end for end, is_passed in passed.items() if is_passed]:
            yield f"it outlasts the tests, which stop at {' and '.join(ends)}"

    def notices(self, use: Use) -> list[str]:
        notices = super().notices(use)
        coldest_c = self.thermal.span_c[0] + self.thermal.rise_k(use).item()
        untested = self.law.coverage.cycled_c[0] > ageing_fit.COLD_TEST_C
        if untested and coldest_c < COLD_BELOW_C and use.full_cycles.item():
            borrowed = self.law.coefficients.cold > ageing_fit.NO_COLD_WEAR[0]
            taken = "that of the measured NMC cells" if borrowed else "none"
            notices.append(f"No test cycled this cell in the cold. Such wear is taken as {taken}.")
        return notices
