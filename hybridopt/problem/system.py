"""SystemProblem: a SizingProblem made from a problem file. Each bundled system is one."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.ledger import ITEMS, Ledger
from hybridopt.components.storage.battery import Battery
from hybridopt.components.storage.use import Use
from hybridopt.errors import InputError, suggest
from hybridopt.problem.assessment import assess, flattened
from hybridopt.problem.definitions import Arrays, Constraint, Metric, Variable, batch_of
from hybridopt.problem.margins import Conditions, Margins
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline, SizingProblem, within
from hybridopt.problem.spec import ProblemSpec
from hybridopt.problem.stress import stress_table

# Below 1 it grades the miss. It is 1 for a design that fails even the plain duty, so that the
# search never prefers such a design to one that only lacks a margin.
MARGINS = Constraint("margins", label="A stress test is failed")


class SystemProblem(SizingProblem):
    """A subclass is built from its `Spec` alone, and reads all its files as it is built.

    It then holds arrays and no open file, so it can be sent to a worker on another machine.
    Operation is apart from economics, so that a change of price repeats no simulation.
    """

    Spec: ClassVar[type[ProblemSpec]]
    # The metrics whose limits are part of the duty, and so hold under stress too.
    DUTY_LIMITS: ClassVar[tuple[str, ...]] = ()
    TAKES_OWN_STRATEGY: ClassVar[bool] = False  # a function made by `@ho.strategy`
    conditions = Conditions()  # of the day that it simulates
    weight = 1.0  # as a scenario
    spec: Any  # its own `Spec`, which the subclass keeps

    def __init__(
        self,
        spec: ProblemSpec,
        *,
        title: str,
        domain: Sequence[Variable],
        defaults: Mapping[str, float],
        metrics: Sequence[Metric],
        constraints: Sequence[Constraint],
        objectives: Sequence[str],
    ) -> None:
        """`domain` has every variable with the widest range that makes sense, whether searched or
        not. `title`, `defaults` and `objectives` apply where the file gives none.
        """
        known = {variable.name: variable for variable in domain}
        taken = [part.name for parts in (domain, metrics, constraints) for part in parts]
        for name in known:
            if taken.count(name) > 1:  # by a parameter of a user's strategy
                raise InputError(f"the name '{name}' is taken already. Choose another.")
        for section, names in (("variables", spec.variables), ("design", spec.design)):
            for name in names:
                if name not in known:
                    raise InputError(f"{section}.{name}: unknown variable. {suggest(name, known)}")
        for name, value in spec.design.items():
            within(known[name], [value], f"design.{name}")
        for name, span in spec.variables.items():
            within(known[name], [span.min, span.max], f"variables.{name}")
        design = {**defaults, **spec.design}
        for name in known:
            if name not in design and name not in spec.variables:
                raise InputError(f"{name} has no value. Add it to [design] or to [variables].")
        self.margins: Margins | None = getattr(spec, "margins", None)
        hard_cases = self.margins.hard_cases() if self.margins else []

        super().__init__(
            variables=[spec.variables[n].of(v) for n, v in known.items() if n in spec.variables],
            metrics=metrics,
            constraints=[*constraints, *[MARGINS] * bool(hard_cases)],
            design=design,
            limits={name: limit.model_dump() for name, limit in spec.limits.items()},
            search=spec.search.model_dump() | {"objectives": spec.search.objectives or objectives},
            title=spec.title or title,
        )
        self.domain = known
        self._duty_constraints = list(constraints)
        self.hard_cases: list[Self] = []
        self.hard_cases = [self.hard_case(conditions) for conditions in hard_cases]

    def operate(self, designs: Arrays) -> Arrays:
        """Simulate a batch: energies, fuel, wear and shortfalls, with no price in them."""
        raise NotImplementedError

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        """What `compute` returns, from the result of `operate` and the prices. It is cheap."""
        raise NotImplementedError

    def shortfalls(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        """The part of `appraise` that a stress test needs: the constraints and `DUTY_LIMITS`.

        A system may write it, so that hard cases are not priced.
        """
        return self.appraise(designs, operation)

    def changes_operation(self, key: str) -> bool:
        """Whether the value of a problem key can alter the result of `operate`."""
        return not key.startswith("costs.")

    def idle_keys(self) -> dict[str, str]:
        """The keys, or whole tables, that its other keys make pointless, each with the reason."""
        return {}

    def with_costs(self, costs: Any) -> Self:
        """A copy that appraises with another `[costs]`. Nothing is read or simulated."""
        priced = copy.copy(self)
        priced.spec = self.spec.model_copy(update={"costs": costs})
        priced.read_prices()
        return priced

    def read_prices(self) -> None:
        """Work out again whatever `appraise` keeps from `spec.costs`."""

    def share_with(self, scenarios: Sequence[Any]) -> None:
        """Take on what all of a robust problem's scenarios must have in common."""

    def from_means(self, means: Arrays) -> Arrays:
        """The metrics that follow from the others' means over scenarios, in place of their own."""
        return {}

    def cautions(self, simulation: Simulation) -> list[str]:
        """What a person who typed this design may not have meant, for `hybridopt simulate`."""
        return []

    def battery_use(self, design: dict[str, float]) -> tuple[Battery, Use] | None:
        """One design's battery and its year, if it has one."""
        return None

    def notices(self, design: dict[str, float]) -> list[str]:
        used = self.battery_use(design)
        return [] if used is None else used[0].notices(used[1])

    def design_plots(self, design: dict[str, float]) -> dict[str, Any]:
        used = self.battery_use(design)
        return {} if used is None else {"capacity": used[0].life.plot(used[1])}

    def baseline_of(self, label: str, design: Mapping[str, float]) -> Baseline:
        """For a conventional solution that is one of the system's own designs."""
        batch = self.checked(batch_of(design), 1)
        return Baseline(label, self.plain_row(batch), self.plain_row(assess(self, batch)))

    def rival_candidates(self) -> Arrays | None:
        """The designs of its own that `baseline` takes the cheapest of, if it works that way."""
        return None

    def rival_miss(self, designs: Arrays, operation: Arrays) -> NDArray:
        """How far each candidate is from serving, from `operation`. `[limits]` do not bind it."""
        return self.stress_miss(designs, operation) + operation.get(MARGINS.name, 0.0)

    def rival_label(self, design: Mapping[str, float]) -> str:
        return "Best conventional design"

    def compute(self, designs: Arrays) -> Mapping[str, Any]:
        operation = self.operation(designs)
        return {**self.results(designs, operation), **flattened(operation)}

    def operation(self, designs: Arrays) -> Arrays:
        """`operate`, and then the hard cases for the designs that pass the plain duty."""
        operation = self.operate(designs)
        if not self.hard_cases:
            return operation
        passing = ~(self.stress_miss(designs, operation) > 0)
        miss = np.zeros(len(passing))
        for case in self.hard_cases:
            if len(rows := np.flatnonzero(passing & (miss == 0))):
                some = {name: values[rows] for name, values in designs.items()}
                miss[rows] = case.hard_miss(some, operation, rows)
        return operation | {MARGINS.name: np.where(passing, miss / (1 + miss), 1.0)}

    def results(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        """`appraise`, for the result of `operation`."""
        return {MARGINS.name: operation.get(MARGINS.name, 0.0), **self.appraise(designs, operation)}

    # The bill and the cash flow

    def ledger(self, designs: Arrays, operation: Arrays) -> Ledger:
        """The lines behind `life_cycle_cost`, from the result of `operate`. It is optional."""
        raise NotImplementedError

    def rival_ledger(self, design: Mapping[str, float]) -> Ledger:
        """The ledger of the baseline's `design`. Write it if the baseline is run in its own way."""
        return self._ledger_of(design)

    def _ledger_of(self, design: Mapping[str, float]) -> Ledger:
        batch = self.checked(batch_of(design), 1)
        return self.ledger(batch, self.operate(batch))

    def books(self, design: Mapping[str, float], rival: bool = False) -> dict[str, pd.DataFrame]:
        if type(self).ledger is SystemProblem.ledger:
            return {}
        ledger = self.rival_ledger(design) if rival else self._ledger_of(design)
        parts = [m.name for m in self.metric_info.values() if m.part_of == "life_cycle_cost"]
        terms = [name.removeprefix("cost_") for name in parts if name != f"cost_{ITEMS}"]
        return {"bill": ledger.bill(), "cash_flow": ledger.cash_flow(terms)}

    # Stress tests. A system with `[margins]` writes `meet`, and may refine the rest.

    def meet(self, conditions: Conditions) -> None:
        """Replace whatever `operate` and `trace` use by its form under `conditions`.

        It is called on a shallow copy of the plain problem, and reads no file.
        """
        raise NotImplementedError

    def under(self, conditions: Conditions) -> Self:
        """A copy that simulates a day of other conditions, and has no hard cases of its own."""
        stressed = copy.copy(self)
        stressed.conditions, stressed.hard_cases = conditions, []
        if conditions.changes():
            stressed.meet(conditions)
        return stressed

    def hard_case(self, conditions: Conditions) -> Self:
        """`under`, for the search, which needs only `operate` and `stress_miss` of it."""
        return self.under(conditions)

    def hard_miss(self, designs: Arrays, plain: Arrays, rows: NDArray) -> NDArray:
        """A hard case's `stress_miss` for `designs`, whose plain operation is in these `rows`."""
        return self.stress_miss(designs, self.operate(designs))

    def stress_miss(self, designs: Arrays, operation: Arrays) -> NDArray:
        """How far each design is from serving the duty: 0 if it does, and 1 for a large miss."""
        return np.sum(list(self._misses(designs, operation).values()), axis=0)

    def _misses(self, designs: Arrays, operation: Arrays) -> Arrays:
        results = self.shortfalls(designs, operation)
        misses = {c.name: np.maximum(results[c.name], 0) / c.scale for c in self._duty_constraints}
        for name in set(self.DUTY_LIMITS) & set(self.limits):
            scale = self.constraints[f"limit_{name}"].scale
            misses[f"limit_{name}"] = self.limits[name].miss(results[name]) / scale
        return misses

    def failure(self, design: dict[str, float], operation: Arrays) -> str:
        """Why a design fails the duty, with the time and the place where the system knows them."""
        misses = self._misses(batch_of(design), operation)
        labels = [self.constraints[name].label for name, miss in misses.items() if miss[0] > 0]
        return "; ".join(label[0].lower() + label[1:] for label in labels)

    def rival_under_stress(self, design: Mapping[str, float]) -> tuple[float, bool]:
        """The life-cycle cost of the baseline's `design` in these conditions, and if it passes."""
        batch = self.checked(batch_of(design), 1)
        operation = self.operate(batch)
        cost = self.appraise(batch, operation)["life_cycle_cost"][0]
        return float(cost), not self.stress_miss(batch, operation)[0] > 0

    def stress(self, design: dict[str, float]) -> pd.DataFrame | None:
        if self.margins is None or (rival := self.baseline()) is None:
            return None
        return stress_table(self, self.margins, design, rival.design)
