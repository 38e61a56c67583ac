"""SizingProblem: a pymoo Problem with named variables, metrics and constraints."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem

from hybridopt.engine.user_function import UserFunction
from hybridopt.errors import InputError, suggest
from hybridopt.inputs.functions import functions_in
from hybridopt.inputs.problem_file import ProblemFile
from hybridopt.inputs.schema import validate
from hybridopt.problem.assessment import assess, limit_constraints
from hybridopt.problem.definitions import WORST, Arrays, Constraint, Metric, Variable
from hybridopt.problem.own_metrics import OwnMetric, measured
from hybridopt.problem.simulation import Simulation, plot_columns
from hybridopt.problem.spec import Limit, Search

# Columns that a run adds beside a problem's own names.
_RESERVED = ("case", "seed", "generation", "feasible", "reason")


class Baseline(NamedTuple):
    """The conventional solution that savings are measured against.

    Attributes
    ----------
    label
        Its name in reports, such as "Diesel only".
    design
        The value of each variable, by name.
    metrics
        The value of each metric, by name.
    """

    label: str
    design: dict[str, float]
    metrics: dict[str, Any]


class SizingProblem(Problem):
    """A sizing task, which is also a pymoo `Problem`.

    `load_problem` returns one for a bundled system. For a task of your own, subclass it, pass its
    parts to `__init__` and write `compute`. You may also override `trace`, `plot_trace`,
    `baseline`, `repair` and `starting_designs`.

    Parameters
    ----------
    variables
        What the search may change.
    metrics
        What `compute` reports of each design.
    constraints
        What a feasible design must meet.
    design
        Default values of the variables, and the values of any inputs that are not searched.
    limits
        Bounds on metrics, such as {"life_years": {"min": 8}}.
    search
        Keys of a problem file's `[search]`, such as {"generations": 40}. Unless it names
        `objectives`, every metric is one.
    title
        A name for plots and reports. Default: the name of the class.

    Attributes
    ----------
    variables, metric_info, constraints
        The searched variables, the metrics and the constraints, each as a dict by name.
    objectives
        The names of the metrics that the search trades off.
    design, title
        The default design, and the problem's name.
    cases
        The problem of each case, by name. It is empty if the file has no `[cases]`.
    assumptions, stand_ins
        Sentences on what the results assume, and on which inputs are invented.
    """

    own_metrics: tuple[OwnMetric, ...] = ()
    run_tables: tuple[str, ...] = ()  # of `tables`, those that a run writes for its recommendation

    def __init__(
        self,
        *,
        variables: Sequence[Variable],
        metrics: Sequence[Metric],
        constraints: Sequence[Constraint] = (),
        design: Mapping[str, float] | None = None,
        limits: Mapping[str, Any] | None = None,
        search: Mapping[str, Any] | None = None,
        title: str | None = None,
    ) -> None:
        _check_parts("variables", variables, Variable, 'ho.Variable("depth", 0.2, 0.9)')
        _check_parts("metrics", metrics, Metric, 'ho.Metric("cost", "EUR")')
        _check_parts("constraints", constraints, Constraint, 'ho.Constraint("energy", "kWh")')
        self.title = title or type(self).__name__
        self.variables = {variable.name: variable for variable in variables}
        self.metric_info = {metric.name: metric for metric in metrics}
        self.design = dict(design or {})
        self.search = validate(Search, search or {}, "search")
        self.objectives = list(self.search.objectives or self.metric_info)
        self.limits = {
            name: validate(Limit, limit, f"limits.{name}") for name, limit in (limits or {}).items()
        }
        parts: list[Variable | Metric | Constraint] = [*variables, *metrics, *constraints]
        self._check_names([part.name for part in parts])
        every = [*constraints, *limit_constraints(self.limits, self.metric_info)]
        self.constraints = {constraint.name: constraint for constraint in every}

        # Every input of `compute`, searched or not, with the values that it can take at all.
        self.domain = {name: Variable(name, -math.inf, math.inf) for name in self.design} | {
            v.name: Variable(v.name, -math.inf, math.inf, integer=v.integer) for v in variables
        }
        self.assumptions: list[str] = []
        self.stand_ins: list[str] = []
        # load_problem sets these: the resolved problem file, the problems of its [cases] by name,
        # and in each of those its label on every axis.
        self.source: ProblemFile | None = None
        self.cases: dict[str, SizingProblem] = {}
        self.case_labels: dict[str, str] = {}
        self.format_changes: dict[str, str] = {}  # what the newest format would change, by key

        super().__init__(
            n_var=len(variables),
            n_obj=len(self.objectives),
            n_ieq_constr=len(self.constraints) + 1,
            xl=np.array([variable.min for variable in variables], dtype=float),
            xu=np.array([variable.max for variable in variables], dtype=float),
        )

    def _check_names(self, names: list[str]) -> None:
        for name in names:
            if name in _RESERVED or names.count(name) > 1:
                raise InputError(f"the name '{name}' is taken already. Choose another.")
        for place, wanted in (("search.objectives", self.objectives), ("limits", self.limits)):
            for name in wanted:
                if name not in self.metric_info:
                    hint = suggest(name, self.metric_info)
                    raise InputError(f"{place}: unknown metric '{name}'. {hint}")

    # What a subclass writes

    def compute(self, designs: Arrays) -> Mapping[str, ArrayLike]:
        """Evaluate a batch of designs. A subclass must write this.

        A design's result must be the same every time, whatever else is in the batch.

        Parameters
        ----------
        designs
            An array for each variable, by name, with one element for each design.

        Returns
        -------
        results : dict
            Such an array for each metric and for each constraint's violation, by name. An optional
            "reason" has text that explains each infeasible design, and "" for the others.
        """
        raise NotImplementedError(f"{type(self).__name__} must define compute(designs)")

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        """Override this to give `simulate` and the report the operation of one `design`.

        Return a table with a row for each time step, and `time_s` as its first column.
        """
        return pd.DataFrame()

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        """Draw a simulation's trace on matplotlib `axes`, or on a new figure; return the axes.

        By default each column gets a panel. Override this for a picture of your own.
        """
        return plot_columns(simulation, axes)

    def baseline(self) -> Baseline | None:
        """The conventional solution that savings are measured against, or None if there is none."""
        return None

    def repair(self, designs: Arrays) -> Arrays:
        """Override this to correct the designs that the search proposes, before they are evaluated.

        Take and return a dict of arrays, as `compute` takes. Change only searched variables. Return
        equal values for designs that mean the same, so that they are evaluated once, and leave a
        design that was repaired before as it is.
        """
        return designs

    def starting_designs(self) -> pd.DataFrame:
        """Override this to put designs in the first generation.

        Return a table with a row for each. A variable that has no column takes its default.
        """
        return pd.DataFrame()

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        """Further tables about one design, by file stem, that `simulate` writes."""
        return {}

    def optimality_gap(self, design: dict[str, float]) -> dict[Metric, float]:
        """How far a design's energy management is from the best possible. It may be slow."""
        return {}

    def stress(self, design: dict[str, float]) -> pd.DataFrame | None:
        """One design's result in each stress test, if the problem has any."""
        return None

    def books(self, design: Mapping[str, float], rival: bool = False) -> dict[str, pd.DataFrame]:
        """The tables `bill` and `cash_flow` of one design, which with `rival` is the baseline's."""
        return {}

    def plain_baseline(self) -> Baseline | None:
        """What is run today, where `baseline` is a better rival than that."""
        return None

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        """By variable, what other than its range keeps it from growing in this design."""
        return {}

    def notices(self, design: dict[str, float]) -> list[str]:
        """Sentences on where this design's results are less sure, as outside a law's range."""
        return []

    def design_plots(self, design: dict[str, float]) -> dict[str, Any]:
        """The axes of new figures about one design, by file stem, for `simulate` and the report."""
        return {}

    def side_by_side(self, designs: Mapping[str, dict[str, float]]) -> dict[str, list[Any]]:
        """For the report, by heading: text, tables and axes that compare a design of each case."""
        return {}

    def describe(self) -> dict[str, dict[str, str]]:
        """What was read from the input files, as `hybridopt check` and the report show it.

        It is a dict by heading, of dicts of text by label. The wording may change.
        """
        return {}

    def input_plots(self) -> dict[str, Any]:
        """The axes of new figures about the inputs, by file stem, that `check --out` saves."""
        return {}

    # What users call

    def metrics(self, designs: pd.DataFrame) -> pd.DataFrame:
        """Evaluate many designs at once, which is far faster than `simulate` on each.

        Parameters
        ----------
        designs
            A table with a row for each design. A variable that has no column takes its default. A
            run's front can be passed as it is: its results are ignored, and each row is evaluated
            in the case that it names.

        Returns
        -------
        results : DataFrame
            A table with the same index, and columns for every metric, `feasible`, each constraint's
            `violation_NAME`, and the `reason` why a design is infeasible.

        Examples
        --------
        >>> problem.metrics(pd.DataFrame({"gensets": [1, 2], "modules": [20, 10]}))
        """
        is_row = isinstance(designs, Mapping | pd.Series) and all(
            np.ndim(value) == 0 for _, value in designs.items()
        )
        table = pd.DataFrame([dict(designs)] if is_row and len(designs) else designs)
        if self.cases and "case" in table and len(table):
            groups = table.reset_index(drop=True).groupby("case", observed=True, dropna=False)
            parts = [self._case(name).metrics(rows) for name, rows in groups]
            return pd.concat(parts).sort_index().set_axis(table.index)
        given = self._inputs_among({str(name): table[name] for name in table})
        return pd.DataFrame(assess(self, self.checked(given, len(table))), index=table.index)

    def simulate(self, **design: Any) -> Simulation:
        """Run one design in detail, and return its metrics and its trace.

        Parameters
        ----------
        **design
            Values of variables, by name. The others keep their defaults. A row of a run's front can
            be passed whole, and is simulated in the case that it names.

        Examples
        --------
        >>> problem.simulate(gensets=2, modules=20).metrics["life_cycle_cost"]
        >>> problem.simulate(**run.recommended()).plot()
        """
        if self.cases and "case" in design:
            return self._case(design["case"]).simulate(**design)
        batch = self.checked(self._inputs_among({n: [value] for n, value in design.items()}), 1)
        whole = self.plain_row(batch)
        return Simulation(self, whole, self.plain_row(assess(self, batch)), self.trace(whole))

    def with_metric(
        self,
        name: str,
        function: Callable[[Arrays], ArrayLike],
        *,
        unit: str = "",
        label: str = "",
        maximise: bool = False,
        objective: bool = False,
        limit: Mapping[str, float] | None = None,
    ) -> Self:
        """A copy of the problem with one more metric, in its baseline, cases and scenarios too.

        Parameters
        ----------
        name
            The new metric's name.
        function
            Takes a dict with an array for each metric and variable, and returns an array with a
            value for each design. A design whose value is not finite ranks last.
        unit, label
            For plots and reports.
        maximise
            Whether more is better.
        objective
            Whether it joins the search's objectives. Otherwise it is only reported.
        limit
            A bound that a feasible design must keep, such as {"max": 3}.

        Examples
        --------
        >>> problem.with_metric("cost_per_t", lambda m: m["investment_cost"] / m["mass_t"])
        """
        if not isinstance(name, str) or not name or name in _RESERVED:
            raise InputError(f"a metric cannot be named {name!r:.60}. Choose another name.")
        worst = -WORST if maximise else WORST
        metric = Metric(name, unit, label=label, maximise=maximise, when_missing=worst)
        bound = None if limit is None else validate(Limit, limit, f"the limit of {name}")
        return measured(self, OwnMetric(function, metric, bool(objective), bound).frozen())

    def _case(self, name: Any) -> "SizingProblem":
        if name not in self.cases:
            raise InputError(f"unknown case '{name}'. {suggest(str(name), self.cases)}")
        return self.cases[name]

    def _inputs_among(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Without what a run puts beside a design: results, and other cases' empty variables."""
        from_run = "feasible" in columns or all(name in columns for name in self.variables)
        if not from_run and (results := [name for name in columns if name in self.metric_info]):
            raise InputError(
                f"{results[0]} is a result, and cannot be set. The variables are: "
                f"{', '.join(self.domain)}."
            )
        beside = {*_RESERVED, *self.metric_info, *(c.column for c in self.constraints.values())}
        return {
            name: values
            for name, values in columns.items()
            if name in self.domain
            or not (name in beside or name.startswith("violation_") or _is_blank(values))
        }

    # What the rest of the package calls

    def user_functions(self) -> list[UserFunction]:
        """The code that a run of it cannot store."""
        return [*functions_in(self.source.data if self.source else {}), *self.own_metrics]

    def giving_up_early(self) -> Self:
        """Itself, or a form for a search that needs no more than the verdict on infeasible designs.

        That form may stop simulating a design once it has failed. Its reason then has `GIVEN_UP`,
        its violations are those found so far, and metrics that need the rest have no value.
        """
        return self

    def with_members(self, change: Callable[[Any], Any]) -> Self:
        """With `change` applied to each problem that it is made of. Only a robust one has any."""
        return self

    def checked(self, given: Mapping[str, Any], count: int) -> Arrays:
        """All inputs of `count` designs: the given ones checked, the others at their default."""
        designs = {name: np.full(count, float(value)) for name, value in self.design.items()}
        for name, values in given.items():
            if name not in self.domain:
                raise InputError(f"unknown variable '{name}'. {suggest(name, self.domain)}")
            designs[name] = within(self.domain[name], values, name)
        if missing := [name for name in self.domain if name not in designs]:
            raise InputError(f"no value for {', '.join(missing)}. Give one, or add it to [design].")
        return {name: designs[name] for name in self.domain}

    def decode(self, X: NDArray) -> Arrays:
        """All inputs of the designs in the rows of `X`, rounded to the variables' grids."""
        X = np.atleast_2d(X)
        given = {v.name: v.snap(X[:, i]) for i, v in enumerate(self.variables.values())}
        return {
            name: given[name] if name in given else np.full(len(X), float(self.design[name]))
            for name in self.design | given
        }

    def encode(self, designs: Mapping[str, Any]) -> NDArray:
        """The searched variables of `designs` as rows for pymoo, rounded to their grids."""
        return np.column_stack([v.snap(designs[v.name]) for v in self.variables.values()])

    def repaired(self, X: NDArray) -> NDArray:
        """Rows of `X` after rounding and `repair`. What cannot matter has its default."""
        designs = self.repair(self.decode(X))
        designs = designs | {name: v.snap(designs[name]) for name, v in self.variables.items()}
        for name, variable in self.variables.items():
            if variable.needs or variable.without:
                usual = self.design.get(name, variable.min)
                designs[name] = np.where(variable.matters(designs), designs[name], usual)
        rows = [
            v.snap(designs[name]) if v.needs or v.without else designs[name]
            for name, v in self.variables.items()
        ]
        return np.column_stack(rows)

    def scores(self, results: Mapping[str, Any]) -> tuple[NDArray, NDArray]:
        """pymoo's F and G for the columns that `assess` returns. G's last column marks failure."""
        F = np.column_stack([self.metric_info[n].minimised(results[n]) for n in self.objectives])
        misses = [np.asarray(results[c.column]) / c.scale for c in self.constraints.values()]
        G = np.column_stack([*misses, np.zeros(len(F))])
        G[~np.isfinite(G)] = WORST
        G[~np.asarray(results["feasible"], dtype=bool) & ~(G > 0).any(axis=1), -1] = WORST
        return np.where(np.isfinite(F), F, WORST), G

    def plain_row(self, columns: Arrays, index: int = 0) -> dict[str, Any]:
        """One row as Python values: counts as int, and None where there is no value."""
        row: dict[str, Any] = {}
        for name, column in columns.items():
            value = column[index : index + 1].tolist()[0]
            part = self.domain.get(name) or self.metric_info.get(name)
            if isinstance(value, float) and not math.isfinite(value):
                value = None
            elif part is not None and part.integer and value == round(value):
                value = round(value)
            row[name] = value
        return row

    def _evaluate(self, X: NDArray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        designs = self.decode(X)
        out["F"], out["G"] = self.scores(assess(self, designs))
        # pymoo copies every output onto its individuals, so results hold what was evaluated.
        out["X"] = self.encode(designs)

    def __repr__(self) -> str:
        return (
            f"<{self.title}: variables {', '.join(self.variables)}; "
            f"objectives {', '.join(self.objectives)}>"
        )


def _is_blank(values: Any) -> bool:
    return len(values) > 0 and bool(np.all(pd.isna(values)))


def _check_parts(name: str, parts: Any, kind: type, example: str) -> None:
    if not isinstance(parts, Collection) or not all(isinstance(part, kind) for part in parts):
        raise InputError(f"{name} should be a list such as [{example}], but is {parts!r:.60}.")


def within(variable: Variable, values: Any, place: str) -> NDArray:
    """`values` as floats, or an InputError for the first that `variable` cannot take."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{place}: should be a number, but is {values!r:.60}.") from None
    if numbers.ndim > 1:
        raise InputError(f"{place}: should be one number, but is {numbers[0].tolist()!r:.60}.")
    inside = np.isfinite(numbers) & (numbers >= variable.min) & (numbers <= variable.max)
    if not inside.all():
        span = f"from {variable.min:g} to {variable.max:g}"
        if math.isinf(variable.max):
            span = "finite" if math.isinf(variable.min) else f"{variable.min:g} or more"
        raise InputError(f"{place}: should be {span}, but is {numbers[~inside][0]:g}.")
    if variable.integer and (broken := numbers != np.rint(numbers)).any():
        raise InputError(f"{place}: should be a whole number, but is {numbers[broken][0]:g}.")
    return numbers
