"""The named parts of a sizing problem: variables, metrics and constraints."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybridopt.errors import InputError, suggest

Arrays = dict[str, NDArray]
"""Columns by name, one element per design."""

# Worse than any real objective or violation, and still finite.
WORST = 1e30

Role = Literal["total_cost", "investment", "cost", "fuel", "life", "other"]


def batch_of(design: Mapping[str, float]) -> Arrays:
    """One design as a batch."""
    return {name: np.array([value], dtype=float) for name, value in design.items()}


@dataclass(frozen=True)
class Variable:
    """A quantity that the search may change: a size to buy, or a setting of a controller.

    Parameters
    ----------
    name
        Its name in designs and tables.
    min, max
        The ends of its range, in `unit`.
    step
        Keeps it on a grid from `min`. Default: any value in the range.
    integer
        Whether it is a whole number.
    unit, label
        For plots and reports. The label defaults to the name.
    choices
        The only values that it may take, such as the sizes that are sold.
    least
        With `min` at 0, the smallest value above 0 that it may take.
    control
        True for a setting. Designs that differ only in settings count as one purchase.
    needs
        Groups of other variables' names. This variable matters only in a design where each group
        has one that is not 0. Elsewhere it is not searched.
    without
        Names of other variables that must all be 0 for this one to matter.
    product
        What one `step` buys, such as "Panel, 450 W". Reports then give a count of those.

    Examples
    --------
    >>> ho.Variable("cells", 0, 500, integer=True)
    >>> ho.Variable("depth", 0.2, 0.9, control=True, needs=(("cells",),))
    """

    name: str
    min: float
    max: float
    _: KW_ONLY
    step: float | None = None
    integer: bool = False
    unit: str = ""
    label: str = ""
    choices: tuple[float, ...] = ()
    least: float = 0.0
    control: bool = False
    needs: tuple[tuple[str, ...], ...] = ()
    without: tuple[str, ...] = ()
    product: str = ""

    def __post_init__(self) -> None:
        place = f"variables.{self.name}"
        if not self.min <= self.max:
            raise InputError(f"{place}: min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        if self.step is not None and not self.step > 0:
            raise InputError(f"{place}: step should be above 0, but is {self.step:g}.")
        if self.choices:
            inside = sorted({float(x) for x in self.choices if self.min <= x <= self.max})
            if not inside:
                raise InputError(f"{place}: none of its values lies from min to max. Widen them.")
            for name, value in ("choices", tuple(inside)), ("min", inside[0]), ("max", inside[-1]):
                object.__setattr__(self, name, value)
        ends = (self.min, self.max, self.step or 1, *self.choices)
        if self.integer and any(math.isfinite(end) and end != round(end) for end in ends):
            raise InputError(f"{place}: it is a count, so min, max and step must be whole numbers.")

    @property
    def spacing(self) -> float | None:
        """The distance between neighbouring values, or None if it is continuous or listed."""
        return None if self.choices else self.step or (1.0 if self.integer else None)

    @property
    def count(self) -> float:
        """How many values it can take; infinite for a continuous variable."""
        if self.min == self.max:
            return 1
        if self.spacing is None:
            return len(self.choices) or math.inf
        return self._last_index + 1 - max(self._least_index - 1, 0)

    @property
    def _last_index(self) -> float:
        return float(np.floor((self.max - self.min) / (self.spacing or 1) + 1e-9))

    @property
    def _least_index(self) -> float:
        """On a grid from 0, the first step that is large enough."""
        steps = math.ceil(self.least / (self.spacing or 1) - 1e-9) if self.min == 0 else 0
        return min(steps, self._last_index + 1)

    @property
    def span(self) -> str:
        """Its values in words, without the unit."""
        if self.choices:
            return ", ".join(f"{value:g}" for value in self.choices)
        low = f"0, or {self.least:g}" if self.least > self.min else f"{self.min:g}"
        return f"{low} to {self.max:g}" + (f", in steps of {self.step:g}" if self.step else "")

    def values(self) -> NDArray:
        """Every value of a discrete variable."""
        if self.spacing is None:
            return np.array(self.choices or [self.min], dtype=float)
        return np.unique(self.snap(self.min + self.spacing * np.arange(self._last_index + 1)))

    def snap(self, values: ArrayLike) -> NDArray:
        """The nearest values that the variable can take."""
        inside = np.minimum(np.maximum(np.asarray(values, dtype=float), self.min), self.max)
        if self.choices:
            listed = np.array(self.choices)
            return listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, inside)]
        if self.spacing is None:
            return _none_or_least(inside, self.least * (self.min == 0), self.max)
        last = self._last_index
        index = np.minimum(np.rint((inside - self.min) / self.spacing), last)
        index = _none_or_least(index, self._least_index if self.least else 0, last)
        return (self.min + index * self.spacing).round(12)  # 0.3, not 0.30000000000000004

    def matters(self, designs: Mapping[str, Any]) -> Any:
        """Whether it can change the result of each of `designs`, which may be one row."""
        result: Any = True
        for names in self.needs:
            result = result & (sum(np.asarray(designs.get(name, 1)) != 0 for name in names) > 0)
        for name in self.without:
            result = result & (np.asarray(designs.get(name, 0)) == 0)
        return result


def _none_or_least(values: NDArray, least: float, most: float) -> NDArray:
    if not least:
        return values
    return np.where((values < least / 2) | (least > most), 0.0, np.maximum(values, least))


@dataclass(frozen=True)
class Metric:
    """A result of a design, which can be an objective, be limited, or only be reported.

    Parameters
    ----------
    name
        Its name in tables, and in what `SizingProblem.compute` returns.
    unit, label
        For plots and reports. The label defaults to the name.
    maximise
        Whether more is better.
    integer
        Whether it is a count.
    part_of
        The name of a total that this metric is a term of, as in a breakdown of cost.
    when_missing
        The value by which a design is ranked if this metric is NaN, as for the life of a battery
        that it does not have. Without it, NaN makes the design infeasible.
    role
        "total_cost", "investment", "cost", "fuel", "life" or "other". Reports rank designs by the
        first objective that has one of the first three roles. A "life" is averaged over scenarios
        by its rate of wear. By default a name with the word "cost" in it is a cost, and one that
        ends in "life_years" is a life.

    Examples
    --------
    >>> ho.Metric("life_years", "years", maximise=True, label="Battery life")
    """

    name: str
    unit: str = ""
    _: KW_ONLY
    maximise: bool = False
    integer: bool = False
    label: str = ""
    part_of: str | None = None
    when_missing: float | None = None
    role: Role | None = None

    def __post_init__(self) -> None:
        if self.role is None:
            object.__setattr__(self, "role", _default_role(self.name))
        elif self.role not in get_args(Role):
            hint = suggest(str(self.role), get_args(Role))
            raise InputError(f"metrics.{self.name}: unknown role '{self.role}'. {hint}")

    @property
    def is_cost(self) -> bool:
        return self.role in ("total_cost", "investment", "cost") and not self.maximise

    def ranked(self, values: ArrayLike) -> NDArray:
        """Natural values, with a missing one replaced by what it ranks as."""
        values = np.asarray(values, dtype=float)
        if self.when_missing is None:
            return values
        return np.where(np.isnan(values), self.when_missing, values)

    def minimised(self, values: ArrayLike) -> NDArray:
        """Values on a scale where less is better. For searching; never shown to users."""
        return -self.ranked(values) if self.maximise else self.ranked(values)


def _default_role(name: str) -> Role:
    """Release 0.1.0 had no roles and went by the name, so its runs and users' problems still do."""
    known: dict[str, Role] = {"life_cycle_cost": "total_cost", "investment_cost": "investment"}
    if "cost" in str(name).lower().split("_"):
        return known.get(name, "cost")
    if name in ("fuel_l_per_day", "fuel_l_per_year"):
        return "fuel"
    return "life" if str(name).endswith("life_years") else "other"


@dataclass(frozen=True)
class Constraint:
    """A requirement that a feasible design must meet.

    `SizingProblem.compute` returns its violation, which is 0 or less where it is met. Make it grow
    with the size of the miss, so that the search can tell which way to go.

    Parameters
    ----------
    name
        Its name in what `compute` returns. Tables have a column `violation_NAME`.
    unit
        The unit of the violation.
    label
        What a violation means, such as "Demand that is not met".
    scale
        A violation that counts as large, in `unit`. The search divides by it before it adds
        violations of different units.
    """

    name: str
    unit: str = ""
    _: KW_ONLY
    label: str = ""
    scale: float = 1.0

    @property
    def column(self) -> str:
        """The name of its violation in tables."""
        return f"violation_{self.name}"


def name_of(part: Variable | Metric) -> str:
    """Its label, for the middle of a sentence."""
    label = part.label or part.name
    return label if label[1:2].isupper() else label[0].lower() + label[1:]


def caption(part: Variable | Metric | Constraint) -> str:
    """'Battery life (years)': a name with its unit, for an axis or a table heading."""
    label = part.label or part.name
    return f"{label} ({part.unit})" if part.unit else label
