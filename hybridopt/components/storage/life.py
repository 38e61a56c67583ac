"""A battery's life from its use and its temperature: what all laws share, and those of the papers.

A kernel weighs the cycles, with the law's `record`. All the rest happens here, for a whole batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.use import YEAR_H, Thermal, Use
from hybridopt.models.ageing import AgeingLaw, CycleLifeLaw, LiIonLaw
from hybridopt.models.ageing_fade import CALENDAR, END_OF_LIFE_LOSS, Fade, fade_of
from hybridopt.models.ageing_measured import Span
from hybridopt.models.constants import KELVIN_AT_0_C
from hybridopt.outputs.ageing_plots import Band, plot_capacity

# The paper states no range. We assume this one, around the room temperature at which it is fair.
PAPER_C = (20.0, 45.0)
PAPER_MEAN_SOC = (0.25, 0.75)
# Where a maker's curve is taken to hold, and the temperature above which lead-acid's life halves
# with each 10 K, which is the trade's rule of thumb.
CURVE_C = (10.0, 30.0)
LEAD_ACID_C = (10.0, 50.0)
_LEAD_ACID_RATED_C = 20.0
_NEVER_YEARS = 1e6


class Figures(NamedTuple):
    years: NDArray
    cycle_years: NDArray  # if time took nothing; infinite for a battery that is never used
    mostly_time: NDArray  # whether time takes more of the life than cycling does


@dataclass(frozen=True, kw_only=True)
class Life:
    """How long a battery lasts under one law. Each kind of law is a subclass.

    `name` is the law's name in a sentence, as in "ages by the measured NMC law". `record` is the
    law as a kernel takes it. If `held`, no design gains life from leaving the law's range.
    """

    # Whether time and cycling add up, or else the first to be used up ends the life.
    ADDS: ClassVar[bool] = True
    NEEDS_LEVELS: ClassVar[bool] = False

    name: str
    record: AgeingLaw
    thermal: Thermal
    held: bool = True

    def fade(self, use: Use) -> Fade:
        raise NotImplementedError

    def weights(self, temperature_c: NDArray) -> tuple[Any, Any, Any]:
        """How fast each of the three losses grows at these temperatures, on any scale."""
        raise NotImplementedError

    def outside(self, use: Use) -> Iterator[str]:
        """The ways in which one design leaves the law's range, as clauses."""
        raise NotImplementedError

    @property
    def feels_heat(self) -> bool:
        return True

    @property
    def error(self) -> float | None:
        """The share by which its losses missed tests that were left out of its fit, if known."""
        return None

    def lines(self) -> dict[str, str]:
        """The law and its temperature, as labelled lines."""
        return {"ages by": self.name, "temperature": self.thermal.describe()}

    def describe(self) -> str:
        """The law in words, as the rest of a sentence that starts "The battery"."""
        most = f"{self.record.calendar_years:.3g} years"
        return f"ages by {self.name} at {self.thermal.describe()}, to 20 % loss or at most {most}"

    def years(self, use: Use) -> NDArray:
        return self.fade(use).years_to(END_OF_LIFE_LOSS, self.record.calendar_years)

    def figures(self, use: Use) -> Figures:
        fade = self.fade(use)
        years = fade.years_to(END_OF_LIFE_LOSS, self.record.calendar_years)
        by_time = _mostly_time(fade, years)
        fade.rate[CALENDAR] = 0.0
        cycle_years = fade.years_to(END_OF_LIFE_LOSS, _NEVER_YEARS)
        return Figures(years, np.where(use.damage == 0, np.inf, cycle_years), by_time)

    def calendar_years(self, use: Use) -> NDArray:
        """The life if cycling took nothing, at the same charges and temperatures."""
        fade = self.fade(use)
        fade.rate[CALENDAR + 1 :] = 0.0
        return fade.years_to(END_OF_LIFE_LOSS, self.record.calendar_years)

    def step_weights(self, temperature_c: NDArray, durations: Any = None) -> list[NDArray]:
        """`weights`, each scaled to a mean of 1."""
        weights = (w * np.ones(len(temperature_c)) for w in self.weights(temperature_c))
        return [w / (np.average(w, weights=durations) or 1.0) for w in weights]

    def notices(self, use: Use) -> list[str]:
        """A notice if one design's use lies outside the range of the law."""
        if not (clauses := list(self.outside(use))):
            return []
        verdict = (
            "It gains no life from that, but the life is less sure."
            if self.held
            else "The law is followed all the same, so the life may be far too long."
        )
        return [f"The battery is outside the range of {self.name}: {'; '.join(clauses)}. {verdict}"]

    def verdict(self, use: Use) -> str:
        """One design's life, and what ends it."""
        (years, _, by_time), alone = self.figures(use), self.calendar_years(use).item()
        if self.ADDS and self.fade(use).losses(years).sum() < END_OF_LIFE_LOSS - 1e-9:
            return f"{years.item():.3g} years, which is the longest life that is counted on"
        cause = f"{'mostly ' * self.ADDS}set by {'the calendar' if by_time.item() else 'cycling'}"
        uncycled = f"; {alone:.3g} years with no cycling" * (alone > 1.005 * years.item())
        return f"{years.item():.3g} years, {cause}{uncycled}"

    def plot(self, use: Use, ax: Any = None) -> Any:
        """One design's capacity over its life."""
        fade, band = self.fade(use), None
        if error := self.error:
            ends = (END_OF_LIFE_LOSS / max(1 + sign * error, 1e-3) for sign in (1, -1))
            band = Band(error, *(fade.years_to(x, self.record.calendar_years).item() for x in ends))
        ax = plot_capacity(fade, self.years(use).item(), self.ADDS, band, ax)
        law = f"By {self.name}, at {self.thermal.describe()}"
        if not self.ADDS:
            law += ". The first line to reach 80 % ends the life"
        ax.set_title(f"Battery life: {self.verdict(use)}\n{law}", fontsize=10, parse_math=False)
        return ax

    def too_cold_or_hot(self, use: Use, span: Span) -> Iterator[str]:
        coldest, hottest = self.thermal.span_c
        rise_k = self.thermal.rise_k(use).item()
        own = coldest + rise_k * (use.hours >= 0.99 * YEAR_H), hottest + rise_k
        yield from beyond("its cells are at {} °C", own, span, slack=0.5)


def _mostly_time(fade: Fade, years: NDArray) -> NDArray:
    calendar, cycling, cold = fade.losses(years)
    is_capped = calendar + cycling + cold < END_OF_LIFE_LOSS - 1e-9
    return (calendar > cycling + cold) | is_capped


def beyond(phrase: str, own: Any, span: Span, slack: float, scale: float = 1.0) -> Iterator[str]:
    """A clause for a notice, if `own` (a value or a span) lies more than `slack` outside `span`.

    `phrase` has a {} for the value, which is multiplied by `scale`, as by 100 for percent.
    """

    def worded(low: float, high: float) -> str:
        first, last = (f"{float(f'{scale * x:.2g}'):g}" for x in (low, high))
        return first if first == last else f"{first} to {last}"

    low, high = float(np.min(own)), float(np.max(own))
    if low < span[0] - slack or high > span[1] + slack:
        yield f"{phrase.format(worded(low, high))} (range {worded(*span)})"


def shallow_or_deep(use: Use, span: Span) -> Iterator[str]:
    if use.full_cycles.item():
        depth = use.mean(use.exposure.depth)
        yield from beyond("its cycles are {} % deep on average", depth, span, 0.01, 100)


@dataclass(frozen=True, kw_only=True)
class PaperLife(Life):
    """The law of Olmos et al. Its `record` is at one temperature, which this corrects."""

    record: LiIonLaw

    @property
    def feels_heat(self) -> bool:
        return bool(self.record.k1)

    def weights(self, temperature_c: NDArray) -> tuple[Any, Any, Any]:
        law = self.record

        def heat(celsius: Any) -> Any:
            return law.k1 * law.k2 * (1 / law.temperature_k - 1 / (celsius + KELVIN_AT_0_C))

        least = heat(np.clip(temperature_c, *PAPER_C)) if self.held else -np.inf
        return 1.0, np.exp(np.maximum(heat(temperature_c), least)), 0.0

    def describe(self) -> str:
        return f"ages by {self.name} at {self.thermal.describe()}, to 20 % loss"

    def _damage(self, use: Use) -> NDArray:
        heat = self.thermal.mean(self.weights(self.thermal.working_c(use))[1])
        return use.damage * (heat * use.mean(use.exposure.cycling_weight))

    def years(self, use: Use) -> NDArray:
        return self.record.life_years(use.full_cycles, self._damage(use))

    def cycle_years(self, use: Use) -> NDArray:
        return self.record.cycle_life_years(use.full_cycles, self._damage(use))

    def figures(self, use: Use) -> Figures:
        years = self.years(use)
        return Figures(years, self.cycle_years(use), years > self.record.calendar_years / 2)

    def fade(self, use: Use) -> Fade:
        alpha, calendar = self.record.alpha, END_OF_LIFE_LOSS / self.record.calendar_years
        cycling = END_OF_LIFE_LOSS ** (1 / alpha) / np.maximum(self.cycle_years(use), 1e-100)
        return fade_of((calendar, cycling, 0.0), (1.0, alpha, 1.0))

    def outside(self, use: Use) -> Iterator[str]:
        yield from self.too_cold_or_hot(use, PAPER_C)
        if self.record.k6 and use.full_cycles.item():
            middle = use.mean(use.exposure.mean_soc)
            yield from beyond("it cycles around {} % charge", middle, PAPER_MEAN_SOC, 0.01, 100)


@dataclass(frozen=True, kw_only=True)
class CurveLife(Life):
    """A curve of cycles that is known at `depths`. Heat shortens both lives of lead-acid."""

    ADDS = False

    record: CycleLifeLaw
    depths: Span
    is_lead_acid: bool

    @property
    def feels_heat(self) -> bool:
        return self.is_lead_acid

    def weights(self, temperature_c: NDArray) -> tuple[Any, Any, Any]:
        above_k = np.maximum(temperature_c - _LEAD_ACID_RATED_C, 0.0) * self.is_lead_acid
        heat = np.exp2(above_k / 10)
        return heat, heat, 0.0

    def describe(self) -> str:
        law = self.record
        cycles = f"{law.a1:g} × depth^-{law.exponent:g} cycles"
        life = (
            f"lasts {cycles if law.exponent else 'the cycles of its curve'}, and at most "
            f"{law.calendar_years:g} years"
        )
        if not self.is_lead_acid:
            return f"{life}. Heat and time at a low charge do not enter that"
        return (
            f"{life}. Both halve with each 10 K above {_LEAD_ACID_RATED_C:g} °C, and it is at "
            f"{self.thermal.describe()}. Time at a low charge does not enter that"
        )

    def lines(self) -> dict[str, str]:
        years = self.record.calendar_years / self._heat(self.thermal.around_c)
        return super().lines() | {"calendar life": f"{years:.3g} years"}

    def _heat(self, temperature_c: NDArray) -> NDArray:
        return self.thermal.mean(self.weights(temperature_c)[0])

    def years(self, use: Use) -> NDArray:
        return np.minimum(self.cycle_years(use), self.calendar_years(use))

    def cycle_years(self, use: Use) -> NDArray:
        heat = self._heat(self.thermal.working_c(use)) * use.mean(use.exposure.cycling_weight)
        return self.record.cycle_life_years(use.full_cycles, use.damage * heat)

    def calendar_years(self, use: Use) -> NDArray:
        resting, working = map(self._heat, (self.thermal.around_c, self.thermal.working_c(use)))
        heat = resting + (working - resting) * min(use.hours / YEAR_H, 1.0)
        return self.record.calendar_years / heat

    def figures(self, use: Use) -> Figures:
        cycling, calendar = self.cycle_years(use), self.calendar_years(use)
        return Figures(np.minimum(cycling, calendar), cycling, cycling > calendar)

    def fade(self, use: Use) -> Fade:
        calendar, cycling = (
            END_OF_LIFE_LOSS / years for years in (self.calendar_years(use), self.cycle_years(use))
        )
        return fade_of((calendar, cycling, 0.0), (1.0, 1.0, 1.0))

    def outside(self, use: Use) -> Iterator[str]:
        yield from self.too_cold_or_hot(use, LEAD_ACID_C if self.is_lead_acid else CURVE_C)
        yield from shallow_or_deep(use, self.depths)
