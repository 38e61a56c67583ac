"""The sections that the problem file of every system has."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from hybridopt.inputs.schema import Count, Number, Positive, Section, one_of

FORMAT = 1


class Range(Section):
    """The values that the search may give a variable."""

    min: Number = Field(description="The lowest value.")
    max: Number = Field(description="The highest value.")
    step: Positive | None = Field(None, description="Keeps the variable on a grid from `min`.")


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


class Search(Section):
    """How the front is searched for."""

    objectives: list[str] | None = Field(
        None, min_length=1, description="The metrics to trade off. Default: the system's own."
    )
    algorithm: Annotated[str, one_of(("nsga2", "ga", "exhaustive"), "algorithm")] = Field(
        "nsga2",
        description="`nsga2`, `ga` (optimises the first objective) or `exhaustive` (every "
        "variable needs a grid).",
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


class ProblemSpec(Section):
    """A whole problem file. Each system adds its own sections, with all prices in `costs`."""

    format: Count = Field(FORMAT, description="The version of the problem file's format.")
    system: str = Field(description="`multiple-unit`, `locomotive`, `wayside` or `microgrid`.")
    title: str | None = Field(None, description="A name for plots and reports.")
    variables: dict[str, Range] = Field(
        {}, description="What the search may change. `NAME = false` holds one at its `[design]`."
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

    @field_validator("variables", mode="before")
    @classmethod
    def _drop_held(cls, variables: Any) -> Any:
        if isinstance(variables, dict):
            return {name: span for name, span in variables.items() if span is not False}
        return variables
