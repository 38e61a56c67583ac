"""The sections that the problem file of every system has."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from hybridopt.errors import suggest, warn
from hybridopt.inputs.problem_file import dotted, value_labels
from hybridopt.inputs.schema import Count, NonNegative, Number, Positive, Section, one_of
from hybridopt.problem.definitions import Variable

FORMAT = 2
ALGORITHMS = ("nsga2", "ga", "exhaustive", "nsga3", "sms-emoa")


class Range(Section):
    """The values that the search may give a variable."""

    min: Number = Field(
        description="The lowest value. It is optional beside `values`, and then cuts the list."
    )
    max: Number = Field(description="The highest value. It too is optional beside `values`.")
    step: Positive | None = Field(
        None, description="Keeps the variable on a grid from `min`, in place of any `values`."
    )
    values: list[Number] | None = Field(
        None, min_length=1, description="Only these values, such as the sizes that are sold."
    )
    least: Positive | None = Field(
        None, description="The smallest size above 0 that can be bought."
    )

    @model_validator(mode="before")
    @classmethod
    def _list_gives_the_ends(cls, keys: Any) -> Any:
        listed = keys.get("values") if isinstance(keys, dict) else None
        if listed and isinstance(listed, list) and all(type(x) in (int, float) for x in listed):
            low, high = (keys.get(end) for end in ("min", "max"))
            low, high = (x if isinstance(x, int | float) else None for x in (low, high))
            ends = {"min": min(*listed, high or math.inf), "max": max(*listed, low or -math.inf)}
            return ends | keys
        return keys

    @model_serializer(mode="wrap")
    def _without_the_lists_own_ends(self, usual: SerializerFunctionWrapHandler) -> Any:
        """So that a case which gives another list is not held to this one's ends."""
        own = {"min": min(self.values), "max": max(self.values)} if self.values else {}
        return {key: x for key, x in usual(self).items() if key not in own or x != own[key]}

    def of(self, variable: Variable) -> Variable:
        """`variable`, kept to this range."""
        least, choices = self.least or 0.0, () if self.step else self.values or ()
        inside = tuple(x for x in choices if self.min <= x <= self.max and not 0 < x < least)
        if choices and not inside:
            warn(
                f"variables.{variable.name}: none of its values lies from {self.min:g} to "
                f"{self.max:g}, so the list is not used."
            )
        low = max(self.min, min(least, self.max)) if self.min > 0 else self.min
        return replace(variable, min=low, max=self.max, step=self.step, choices=inside, least=least)


class Limit(Section):
    """A bound on a metric."""

    min: Number | None = Field(None, description="Designs below this are infeasible.")
    max: Number | None = Field(None, description="Designs above this are infeasible.")

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        return self

    def miss(self, values: NDArray) -> NDArray:
        """How far each value is outside."""
        low = -math.inf if self.min is None else self.min
        return np.abs(values - np.clip(values, low, math.inf if self.max is None else self.max))


class BaselineKeys(Section):
    """The rival that savings are measured against. A system adds the means that it may use."""

    kind: Annotated[str, one_of(("best", "conventional"), "baseline")] = Field(
        "best",
        description="`best`: the cheapest design without storage that passes the same tests, with "
        "the same prices and means. `conventional`: the paper's, whose engines never stop.",
    )


class Search(Section):
    """How the front is searched for."""

    objectives: list[str] | None = Field(
        None, min_length=1, description="The metrics to trade off. Default: the system's own."
    )
    algorithm: Annotated[str, one_of(ALGORITHMS, "algorithm")] = Field(
        "nsga2",
        description="`nsga2`, `nsga3`, `sms-emoa`, `ga` (optimises the first objective) or "
        "`exhaustive` (every variable needs a grid).",
    )
    population: Count = Field(128, ge=4, le=100_000, description="Designs in a generation.")
    generations: Count = Field(60, ge=1, description="The most generations of one search.")
    seeds: list[Annotated[Count, Field(lt=2**63)]] = Field(
        [1], min_length=1, description="One search is run for each seed."
    )
    enumerate_small: bool = Field(
        True,
        description="Evaluate every design, for an exact front, when all variables are on a grid "
        "of at most `population` × `generations` designs.",
    )
    local_search: bool = Field(
        True,
        description="With `nsga2` and `ga`, three eighths of each generation refine the ends "
        "of the front, the cheapest design first.",
    )
    stall_generations: Count = Field(
        0,
        description="Stop a search when this many generations have added less than "
        "`stall_tolerance` to its hypervolume. 0 never stops early.",
    )
    stall_tolerance: Positive = Field(
        0.001, lt=1, description="The gain in hypervolume, as a fraction, that counts as a stall."
    )

    @field_validator("objectives", "seeds")
    @classmethod
    def _distinct(cls, values: list[Any] | None) -> list[Any] | None:
        if values is not None and len(set(values)) < len(values):
            raise ValueError("an entry is repeated. Give each one once.")
        return values


class Scenario(Section):
    """One scenario. Its other keys, such as `"mission.file"`, override the problem's."""

    model_config = ConfigDict(extra="allow")

    weight: NonNegative = Field(
        1.0,
        description="The scenario's weight in a mean. With 0 it must still be served, but is left "
        "out of the mean.",
    )

    def overrides(self) -> dict[str, Any]:
        """A table under a quoted key replaces the file's. A nested one changes the keys it has."""
        keys: dict[str, Any] = {}
        for name, value in (self.model_extra or {}).items():
            keys |= {name: value} if "." in name else dotted({name: value})
        return keys


class Robust(Section):
    """Scenarios that one design must serve. For short, give one key with a list of values."""

    model_config = ConfigDict(extra="allow")

    combine: Annotated[str, one_of(("mean", "worst"), "way to combine")] = Field(
        "mean", description="Metrics are the weighted `mean` or the `worst` over the scenarios."
    )
    scenarios: dict[str, Scenario] = Field({}, description="Named tables of keys to override.")
    weights: list[NonNegative] | None = Field(
        None,
        description="If one key lists the scenarios, a weight for each of its values. Default: "
        "equal.",
    )
    trace: str | None = Field(
        None,
        description="The scenario whose trace is shown. Default: the first that the design fails. "
        "If it fails none, the first, or under `worst` the worst in the first objective.",
    )

    def overrides(self) -> dict[str, dict[str, Any]]:
        """The dotted keys that each scenario sets, by its name."""
        for key, values in dotted(self.model_extra or {}).items():
            return {n: {key: v} for n, v in zip(value_labels(values), values, strict=True)}
        return {name: scenario.overrides() for name, scenario in self.scenarios.items()}

    def scenario_weights(self) -> list[float]:
        named = [scenario.weight for scenario in self.scenarios.values()]
        return named or self.weights or [1.0] * len(self.overrides())

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        short = dotted(self.model_extra or {})
        for key, values in short.items():
            if "." not in key:
                raise ValueError(f"unknown key '{key}'. {suggest(key, type(self).model_fields)}")
            if not isinstance(values, list) or not values:
                raise ValueError(f"{key} should be a list, with a value for each scenario.")
        if len(short) + bool(self.scenarios) != 1:
            raise ValueError(
                'give either one key with a list, as in "mission.file" = ["a.csv", "b.csv"], or '
                "a table [robust.scenarios.NAME] for each scenario."
            )
        if self.weights is not None and self.scenarios:
            raise ValueError("`weights` belongs to the short form. Give each scenario a `weight`.")
        return self

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        overrides, weights = self.overrides(), self.scenario_weights()
        if self.weights is not None and len(self.weights) != len(overrides):
            raise ValueError(
                f"{len(self.weights)} weights for {len(overrides)} scenarios. Give one for each."
            )
        if not any(weights):
            raise ValueError("every weight is 0. Raise one.")
        if self.trace is not None and self.trace not in overrides:
            hint = suggest(self.trace, overrides)
            raise ValueError(f"trace names the unknown scenario '{self.trace}'. {hint}")
        for name, keys in overrides.items():
            for key in keys:
                if (section := key.split(".")[0].strip('"')) in ProblemSpec.model_fields:
                    raise ValueError(
                        f"the scenario {name} sets {key}, but all scenarios share `{section}`. "
                        "Set it outside [robust], or vary it in [cases]."
                    )
        return self


class Spread(Section):
    """The values that an uncertain key may have, all equally likely. `[min, max]` also serves."""

    min: Number = Field(description="The lowest value.")
    max: Number = Field(description="The highest value.")
    relative: bool = Field(
        False, description="`min` and `max` are factors on the key's value, or on a table's values."
    )

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if self.min >= self.max:
            raise ValueError(
                f"the range is empty: min ({self.min:g}) should be below max ({self.max:g})."
            )
        return self


def _spreads(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each range in nested tables, under its dotted key."""
    for name, entry in table.items():
        if isinstance(entry, list) and len(entry) == 2:
            yield prefix + name, {"min": entry[0], "max": entry[1]}
        elif entry is False:
            yield prefix + name, entry
        elif not isinstance(entry, dict) or not entry:
            raise ValueError(f"{prefix}{name} needs a range, as in {{ min = 1, max = 2 }}.")
        elif any(not isinstance(entry.get(end, {}), dict | list) for end in Spread.model_fields):
            yield prefix + name, entry
        else:
            yield from _spreads(entry, f"{prefix}{name}.")


def _is_open(data: Any, key: str) -> bool:
    """Whether nested tables leave a dotted key unset, and hold nothing in its way."""
    for part in key.split("."):
        if not isinstance(data, dict):
            return False
        if part not in data:
            return True
        data = data[part]
    return False


class ProblemSpec(Section):
    """A whole problem file. Each system adds its own sections, with all prices in `costs`."""

    # Each key whose default was another in format 1, with that value.
    FORMAT_1: ClassVar[dict[str, Any]] = {}

    format: Count = Field(
        1,
        description="Write 2, for the defaults on this page. Format 1 has the papers' assumptions "
        "as its defaults.",
    )
    system: str = Field(description="The kind of system, named as in its heading below.")
    title: str | None = Field(None, description="A name for plots and reports.")
    variables: dict[str, Range] = Field(
        {},
        description="What the search may change. `NAME = false` fixes a variable at its value in "
        "`[design]`.",
    )
    design: dict[str, Number] = Field(
        {}, description="The design that `simulate` runs, and the value of what is not searched."
    )
    limits: dict[str, Limit] = Field({}, description="A bound on any metric.")
    search: Search = Search()
    cases: dict[str, Any] = Field(
        {},
        description="One search per combination. An entry is a key with a list of values, or a "
        "table of named sets of keys.",
    )
    robust: Robust | None = Field(None, description="Scenarios that one design must serve.")
    uncertain: dict[str, Spread] = Field(
        {},
        description="For `hybridopt sensitivity`: a range for any numeric key, by its dotted name. "
        "`KEY = false` drops one.",
    )

    @classmethod
    def format_1_keys(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The overrides that keep the meaning of a format 1 file with these keys."""
        return {key: value for key, value in cls.FORMAT_1.items() if _is_open(data, key)}

    @field_validator("uncertain", mode="before")
    @classmethod
    def _by_dotted_key(cls, table: Any) -> Any:
        """`--set` nests a key that the file may quote, so a later spelling amends an earlier."""
        if not isinstance(table, dict):
            return table
        flat: dict[str, Any] = {}
        for key, entry in _spreads(table):
            whole = entry is False or {"min", "max"} <= set(entry)
            flat[key] = entry if whole else (flat.get(key) or {}) | entry
        return {key: entry for key, entry in flat.items() if entry is not False}

    @field_validator("variables", mode="before")
    @classmethod
    def _drop_held(cls, variables: Any) -> Any:
        if isinstance(variables, dict):
            return {name: span for name, span in variables.items() if span is not False}
        return variables
