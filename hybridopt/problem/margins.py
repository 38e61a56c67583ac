"""`[margins]`: the stress tests that a design is put through, and the conditions of each."""

from typing import Any, ClassVar

from pydantic import Field, model_validator

from hybridopt.inputs.schema import Count, Efficiency, Fraction, NonNegative, Positive, Section


class Conditions(Section):
    """How a day differs from the plain duty. Each system follows those that concern it."""

    demand: Positive = Field(1.0, description="Factor on the power that is drawn.")
    worn: bool = Field(False, description="The storage is at the end of its life.")
    engines_out: Count = Field(0, description="How many engines cannot run.")
    resting_engine: bool = Field(
        False, description="Locomotive: peaks come while the diesel rests."
    )
    renewables: NonNegative = Field(1.0, description="Microgrid: factor on sun and wind power.")
    supply_voltage: Positive = Field(1.0, description="Wayside: factor on the no-load voltage.")
    heating_kw: NonNegative = Field(0.0, description="Multiple unit: more power at every step.")
    cold_capacity: Efficiency = Field(
        1.0, description="Multiple unit: the share of the battery's energy and power that is left."
    )
    missed_charge: bool = Field(False, description="Multiple unit: one stop gives no charge.")

    def changes(self) -> dict[str, Any]:
        fields = Conditions.model_fields
        return {n: getattr(self, n) for n in fields if getattr(self, n) != fields[n].default}


class StressTest(Conditions):
    required: bool = Field(True, description="Whether the search must pass it, or only reports it.")


class Margins(Section):
    """A system adds keys for its own tests, and names the conditions that it follows."""

    FOLLOWS: ClassVar[tuple[str, ...]] = ("demand", "worn", "engines_out")

    required: bool = Field(
        True, description="Whether the search must pass the stress tests. They are always reported."
    )
    more_demand: Fraction = Field(
        0.05,
        description="Adds a test with the demand raised by this share; 0 for no such test. "
        "Default: assumed.",
    )
    end_of_life: bool = Field(
        True, description="Adds a test with the storage at the end of its life."
    )
    tests: dict[str, StressTest] = Field({}, description="Further tests of your own, by name.")

    @model_validator(mode="after")
    def _are_followed(self) -> "Margins":
        for name, test in self.tests.items():
            for key in test.changes().keys() - self.FOLLOWS:
                raise ValueError(
                    f"tests.{name}.{key} means nothing to this system. Use "
                    f"{', '.join(self.FOLLOWS)}."
                )
        return self

    def usual(self) -> dict[str, Conditions]:
        """The tests that its keys ask for, by name. A design must pass them all at once."""
        tests = {
            f"{100 * self.more_demand:g} % more demand": Conditions(demand=1 + self.more_demand),
            "storage at the end of its life": Conditions(worn=self.end_of_life),
        }
        return {name: test for name, test in tests.items() if test.changes()}

    def combined(self) -> dict[str, Conditions]:
        """The usual tests as the fewest hard cases. Two that pull opposite ways stay apart."""
        usual = self.usual()
        keys = [key for test in usual.values() for key in test.changes()]
        apart = {n: t for n, t in usual.items() if any(keys.count(k) > 1 for k in t.changes())}
        common = {k: x for n, t in usual.items() if n not in apart for k, x in t.changes().items()}
        if not apart:
            return {"all at once": Conditions(**common)} if common else {}
        return {f"all at once, {n}": Conditions(**common | t.changes()) for n, t in apart.items()}

    def hard_cases(self) -> list[Conditions]:
        """What the search puts every design through."""
        own = [test for test in self.tests.values() if test.required]
        return [*self.combined().values(), *own] if self.required else []

    def reported(self) -> dict[str, tuple[Conditions, bool]]:
        """Every test by name, and whether a design that holds must pass it."""
        usual = self.usual()
        together = {n: t for n, t in self.combined().items() if t not in usual.values()}
        tests = {name: (test, True) for name, test in (usual | together).items()}
        tests |= {name: (test, test.required) for name, test in self.tests.items()}
        if "engines_out" in self.FOLLOWS:
            tests.setdefault("one engine out", (Conditions(engines_out=1), False))
        return tests

    def assumption(self) -> str:
        names = [*self.usual(), *(name for name, test in self.tests.items() if test.required)]
        if not (self.required and names):
            return "The search leaves no margin: its best designs only just serve the plain duty."
        return f"Every design must also pass these stress tests: {'; '.join(names)}."
