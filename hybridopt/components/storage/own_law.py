"""An ageing law of a user's own: `@ho.ageing_law`, and the life that follows from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hybridopt.components.storage.life import Life, beyond, shallow_or_deep
from hybridopt.components.storage.use import Thermal, Use
from hybridopt.engine.user_function import UserFunction
from hybridopt.errors import InputError, suggest
from hybridopt.models.ageing import Cycle, OwnLaw
from hybridopt.models.ageing_fade import END_OF_LIFE_LOSS, Fade, fade_of
from hybridopt.models.ageing_measured import Span

# A kernel is compiled for a number of temperatures, so there are always this many.
_TEMPERATURES = 12
_SOC = np.linspace(0, 1, 51)
_ANY = -math.inf, math.inf


class _Calendar(UserFunction):
    KIND = "calendar life"
    COMPILED = False


class OwnAgeing(UserFunction):
    KIND = "ageing law"
    DECORATOR = "@ho.ageing_law(calendar_years=...)"

    def __init__(self, function: Callable[..., Any], calendar: Any, ranges: dict[str, Any]) -> None:
        super().__init__(function)
        if self.function.__code__.co_argcount != 1:
            raise InputError(f"the ageing law {self} should take one argument, the cycle.")
        if not (
            callable(calendar) or (isinstance(calendar, Real) and 0 < float(calendar) < math.inf)
        ):
            raise InputError(
                f"the ageing law {self}: calendar_years should be above 0, or a function of "
                f"temperature_c and soc, but is {calendar!r:.60}."
            )
        self.calendar: Any = _Calendar(calendar) if callable(calendar) else float(calendar)
        self.ranges = {name: self._span(name, span) for name, span in sorted(ranges.items())}

    def _span(self, name: str, span: Any) -> Span:
        place = f"the ageing law {self}, {name}"
        if name not in Cycle._fields:
            raise InputError(f"{place}: a cycle has no such field. {suggest(name, Cycle._fields)}")
        try:
            low, high = map(float, span)
        except (TypeError, ValueError):
            low = high = math.nan
        is_share = name in ("depth", "mean_soc")
        if not low <= high or (is_share and not (low >= 0 and 0 < high <= 1)):
            example = "(0.2, 0.9), in fractions" if is_share else "(1, 3)"
            raise InputError(f"{place}: give a range such as {example}, and not {span!r:.60}.")
        return low, high

    def frozen(self) -> Self:
        frozen = super().frozen()
        if callable(frozen.calendar):
            frozen.calendar = frozen.calendar.frozen()
        return frozen

    def settings(self) -> Any:
        return getattr(self.calendar, "sha256", self.calendar), self.ranges


@dataclass(frozen=True, kw_only=True)
class OwnLife(Life):
    """A life by a user's law, in which the shares that time and cycles take add up.

    `calendar` is the share that a year takes, at each state of charge in `_SOC`.
    """

    NEEDS_LEVELS = True

    record: OwnLaw
    calendar: NDArray
    ranges: dict[str, Span]

    def weights(self, temperature_c: NDArray) -> tuple[Any, Any, Any]:
        return 1.0, 1.0, 0.0

    def fade(self, use: Use) -> Fade:
        if not np.isfinite(use.damage).all():
            raise InputError(
                f"{self.name} gave a negative share of life, or no number, for one of this "
                "battery's cycles. Check it for very shallow cycles and for high C-rates."
            )
        soc, shares = use.levels()
        calendar = (np.interp(soc, _SOC, self.calendar) * shares).sum(axis=0)
        return fade_of((END_OF_LIFE_LOSS * calendar, END_OF_LIFE_LOSS * use.damage, 0), (1, 1, 1))

    def outside(self, use: Use) -> Iterator[str]:
        yield from self.too_cold_or_hot(use, self.ranges.get("temperature_c", _ANY))
        yield from shallow_or_deep(use, self.ranges.get("depth", _ANY))
        for name in ("mean_soc", "charge_c", "discharge_c") if use.full_cycles.item() else ():
            own = use.mean(getattr(use.exposure, name))
            yield from beyond(f"its {name} is {{}}", own, self.ranges.get(name, _ANY), 0.01)


def own_life(law: OwnAgeing, thermal: Thermal, calendar_years: float | None) -> OwnLife:
    """The life by a user's law. `calendar_years`, if given, replaces the law's own."""
    law, name = law.frozen(), f"your law {law}"
    groups = np.array_split(np.arange(len(thermal.shares)), _TEMPERATURES)
    shares = [float(thermal.shares[group].sum()) for group in groups]
    temperatures_c = [
        float(thermal.around_c[group] @ thermal.shares[group]) / (share or 1)
        for group, share in zip(groups, shares, strict=True)
    ]
    calendar = thermal.mean(_calendar_rates(law, calendar_years or law.calendar, thermal))
    lowest, highest = zip(*(law.ranges.get(field, _ANY) for field in Cycle._fields), strict=True)
    record = OwnLaw(
        law.callee((Cycle(1.0, 0.5, 1.0, 1.0, 20.0),)),
        1 / float(calendar.min()),
        tuple(temperatures_c),
        tuple(shares),
        Cycle(*lowest),
        Cycle(*highest),
    )
    for depth, rate, temperature_c in product((0.01, 0.5, 1.0), (0.1, 1.0), thermal.span_c):
        cycle = Cycle(depth, 0.5, rate, rate, temperature_c)
        if not record.life_share(cycle) < 1:
            raise InputError(
                f"{name} should give the share of life that one cycle takes, such as 1 / 3000. "
                f"It gives {record.function.call((cycle,))[0]:g} for {cycle}."
            )
    return OwnLife(name=name, record=record, thermal=thermal, calendar=calendar, ranges=law.ranges)


def _calendar_rates(law: OwnAgeing, years: Any, thermal: Thermal) -> NDArray:
    """The share of life that a year takes, with a row for each temperature."""
    if not callable(years):
        return np.full((len(thermal.around_c), len(_SOC)), 1 / years)

    def rate(temperature_c: float, soc: float) -> float:
        place = f"the ageing law {law}: calendar_years({temperature_c:g}, {soc:g})"
        try:
            life = float(years(temperature_c, soc))
        except Exception as error:
            raise InputError(f"{place} fails: {error}. It takes temperature_c and soc.") from error
        if not 0 < life < math.inf:
            raise InputError(f"{place} should be above 0 years, but is {life:g}.")
        return 1 / life

    span = law.ranges.get("temperature_c", _ANY)
    pairs = zip(thermal.around_c.tolist(), np.clip(thermal.around_c, *span).tolist(), strict=True)
    return np.array([[max(rate(t, soc) for t in pair) for soc in _SOC.tolist()] for pair in pairs])
