"""RobustProblem: one design judged in several scenarios, each a problem of the same system."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.components.ledger import mean_books
from hybridopt.errors import InputError
from hybridopt.outputs.style import escaped, figure_of
from hybridopt.outputs.text import gathered
from hybridopt.problem.assessment import FAILED, GIVEN_UP, OPERATION, assess, judge
from hybridopt.problem.definitions import Arrays, Metric, Variable, batch_of
from hybridopt.problem.simulation import Simulation
from hybridopt.problem.sizing import Baseline
from hybridopt.problem.spec import Range, Robust
from hybridopt.problem.stress import stress_table
from hybridopt.problem.system import SystemProblem

_PROBES = 32  # random designs, which tell the hard scenarios from the easy
_MEANINGS = {
    "mean": "Metrics are weighted means over the scenarios, each costed as if it lasted the whole "
    "project. A life is that at the mean rate of wear (the harmonic mean).",
    "worst": "Each metric is its worst over the scenarios, so two metrics may come from different "
    "ones. The terms of a cost are those of the scenario with the worst total.",
}


class RobustProblem(SystemProblem):
    """A design is feasible if it keeps every constraint and limit in every scenario."""

    gives_up = False

    def __init__(self, scenarios: Mapping[str, SystemProblem], robust: Robust) -> None:
        self.scenarios = dict(scenarios)
        self.hardest_first: list[str] = []  # worked out when it is first needed
        self.combine, self._traced = robust.combine, robust.trace
        weights = np.array(robust.scenario_weights())
        self.weights = weights / weights.sum()
        members = list(scenarios.values())
        first = members[0]
        _check_alike(scenarios)
        domain = {n: _shared([m.domain[n] for m in members]) for n in first.domain}
        # A range may be scaled to a scenario's inputs, so the search covers the widest.
        spans = {
            name: Range(
                min=max(min(m.variables[name].min for m in members), domain[name].min),
                max=min(max(m.variables[name].max for m in members), domain[name].max),
                step=variable.step,
                values=sorted({x for m in members for x in m.variables[name].choices}) or None,
                least=variable.least or None,
            )
            for name, variable in first.variables.items()
        }
        averaged = self.combine == "mean"
        shared = {"variables": spans, "limits": first.limits, "search": first.search}
        super().__init__(
            first.spec.model_copy(update=shared | {"title": None, "design": {}, "margins": None}),
            domain=list(domain.values()),
            metrics=[
                replace(metric, integer=False) if averaged else metric
                for metric in first.metric_info.values()
            ],
            constraints=[
                constraint
                for name, constraint in first.constraints.items()
                if name not in [f"limit_{metric}" for metric in first.limits]
            ],
            defaults={name: max(m.design[name] for m in members) for name in first.design},
            objectives=first.objectives,
            title=f"{first.title} ({self.combine} of {len(members)} scenarios)",
        )
        for member, weight in zip(members, self.weights, strict=True):
            member.weight = weight
        for member in members:
            member.variables, member.design = self.variables, self.design
            member.share_with(members)
        self.assumptions = [
            "A design is feasible only if it keeps every constraint and limit in every scenario.",
            _MEANINGS[self.combine],
            *self._gathered(lambda member: member.assumptions),
        ]
        self.stand_ins = self._gathered(lambda member: member.stand_ins)
        self.run_tables = first.run_tables

    def _gathered(self, texts_of: Callable[[SystemProblem], list[str]]) -> list[str]:
        """Each text once, after the scenarios that it holds in unless that is all of them."""
        texts = {name: texts_of(member) for name, member in self.scenarios.items()}
        return gathered(texts, lambda text, names: f"In {', '.join(names)}: {text}")

    def with_scenarios(self, members: Iterable[SystemProblem]) -> Self:
        """A copy that judges designs on these problems, one in place of each scenario's."""
        changed = copy.copy(self)
        changed.scenarios = dict(zip(self.scenarios, members, strict=True))
        changed.hardest_first = []
        for member, weight in zip(changed.scenarios.values(), self.weights, strict=True):
            member.weight = weight
        for member in changed.scenarios.values():
            member.share_with(list(changed.scenarios.values()))
        return changed

    def giving_up_early(self) -> Self:
        """It takes the hardest scenario first, and a design goes no further than one it fails."""
        if not self.hardest_first:
            X = np.random.default_rng(0).uniform(self.xl, self.xu, (_PROBES, self.n_var))
            designs = self.decode(self.repaired(X))
            misses = {n: m.scores(assess(m, designs))[1] for n, m in self.scenarios.items()}
            hardness = {n: (G.any(axis=1).sum(), G.sum()) for n, G in misses.items()}
            self.hardest_first = sorted(hardness, key=hardness.__getitem__, reverse=True)
        hasty = copy.copy(self)
        hasty.scenarios = {name: m.giving_up_early() for name, m in self.scenarios.items()}
        hasty.gives_up = True
        return hasty

    def with_members(self, change: Callable[[Any], Any]) -> Self:
        return self.with_scenarios(map(change, self.scenarios.values()))

    def compute(self, designs: Arrays) -> Mapping[str, Any]:
        count = len(next(iter(designs.values())))
        rows, found = np.arange(count), {}
        for name in self.hardest_first if self.gives_up else self.scenarios:
            left_out = np.bincount(rows, minlength=count) == 0
            result = assess(self.scenarios[name], {n: x[rows] for n, x in designs.items()}, True)
            found[name] = _spread(result, rows, count)
            rows = rows[result["feasible"]] if self.gives_up else rows
        results = [found[name] for name in self.scenarios]
        columns = self._combined(results)
        operation = {
            name.replace(OPERATION, f"{OPERATION}{index}/"): values
            for index, result in enumerate(results)
            for name, values in result.items()
            if name.startswith(OPERATION)
        }
        if left_out.any():  # with no operation, `reprice` simulates such a design again
            columns["reason"][left_out] += f"; {GIVEN_UP}"
            columns |= {n: np.where(left_out, np.nan, columns[n]) for n in self.metric_info}
            operation = {n: np.where(left_out, np.nan, x) for n, x in operation.items()}
        return columns | operation

    def operate(self, designs: Arrays) -> Arrays:
        return {
            f"{index}/{name}": values
            for index, member in enumerate(self.scenarios.values())
            for name, values in member.operation(designs).items()
        }

    def appraise(self, designs: Arrays, operation: Arrays) -> Mapping[str, Any]:
        own: list[Arrays] = [{} for _ in self.scenarios]
        for key, values in operation.items():
            index, _, name = key.partition("/")
            own[int(index)][name] = values
        count = len(next(iter(designs.values())))
        pairs = zip(self.scenarios.values(), own, strict=True)
        return self._combined([judge(m, m.results(designs, part), count) for m, part in pairs])

    def changes_operation(self, key: str) -> bool:
        return any(member.changes_operation(key) for member in self.scenarios.values())

    def _combined(self, results: list[Arrays]) -> dict[str, Any]:
        """What `compute` returns, from what `assess` gives in each scenario."""
        columns: dict[str, Any] = self._merged(self.metric_info.values(), results)
        if self.combine == "mean":
            columns |= next(iter(self.scenarios.values())).from_means(columns)
        for name, constraint in self.constraints.items():
            columns[name] = np.max([result[constraint.column] for result in results], axis=0)
        reason = np.full(len(results[0]["reason"]), "", dtype=object)
        for name, result in zip(self.scenarios, results, strict=True):
            failed = ~result["feasible"]
            reason[failed & (reason != "")] += "; "
            reason[failed] += f"in scenario {name}: " + result["reason"][failed]
        # A scenario that misses no constraint can still fail, and a mean or a worst may hide that.
        return columns | {"reason": reason, FAILED: reason != ""}

    def _merged(self, metrics: Iterable[Metric], results: list[Arrays]) -> Arrays:
        """Each metric's mean or worst."""
        merged = {}
        for metric in metrics:
            values = np.array([result[metric.name] for result in results], dtype=float)
            if self.combine == "mean":
                counted = self.weights > 0
                merged[metric.name] = _mean(metric, values[counted], self.weights[counted])
            else:
                lead = self.metric_info[metric.part_of] if metric.part_of else metric
                worst = lead.minimised([result[lead.name] for result in results]).argmax(axis=0)
                merged[metric.name] = values[worst, np.arange(len(worst))]
        return merged

    def repair(self, designs: Arrays) -> Arrays:
        for member in self.scenarios.values():
            designs = member.repair(designs)
        return designs

    def starting_designs(self) -> pd.DataFrame:
        """Each scenario's first choice, then each one's second, and so on."""
        tables = [m.starting_designs().reset_index(drop=True) for m in self.scenarios.values()]
        return pd.concat(tables).sort_index(kind="stable").drop_duplicates(ignore_index=True)

    def baseline(self) -> Baseline | None:
        """The cheapest of the scenarios' candidates that serves them all, where they offer any.

        Otherwise the largest of their conventional designs, run in all of them.
        """
        if (candidates := self.rival_candidates()) is not None:
            return self._cheapest(candidates)
        owns = [own for member in self.scenarios.values() if (own := member.baseline())]
        if not owns:
            return None
        design = {name: max(own.design[name] for own in owns) for name in owns[0].design}
        label = next((own.label for own in owns if own.design == design), "Conventional design")
        results = [
            _columns(own.metrics) if own.design == design else assess(member, self._batch(design))
            for member, own in zip(self.scenarios.values(), owns, strict=True)
        ]
        return Baseline(label, design, self.plain_row(judge(self, self._combined(results), 1)))

    def rival_candidates(self) -> Arrays | None:
        owns = [member.rival_candidates() for member in self.scenarios.values()]
        if any(own is None for own in owns):
            return None
        table = pd.concat(map(pd.DataFrame, owns)).drop_duplicates()
        return self.checked({str(name): table[name] for name in table}, len(table))

    def _cheapest(self, candidates: Arrays) -> Baseline:
        members = list(self.scenarios.values())
        runs = [(member, member.operation(candidates)) for member in members]
        count = len(next(iter(candidates.values())))
        each = [judge(member, member.results(candidates, run), count) for member, run in runs]
        found = judge(self, self._combined(each), count)
        misses = np.sum([member.rival_miss(candidates, run) for member, run in runs], axis=0)
        best = int(np.lexsort((found["life_cycle_cost"], misses))[0])
        design = self.plain_row(candidates, best)
        return Baseline(members[0].rival_label(design), design, self.plain_row(found, best))

    def plain_baseline(self) -> Baseline | None:
        """The largest of the scenarios' own, where the baselines are designs of the system's."""
        owns = [own for member in self.scenarios.values() if (own := member.plain_baseline())]
        if not owns or self.rival_candidates() is None:
            return None
        design = {name: max(own.design[name] for own in owns) for name in owns[0].design}
        label = next((own.label for own in owns if own.design == design), "Conventional design")
        return self.baseline_of(label, design)

    def _batch(self, design: Mapping[str, float]) -> Arrays:
        return self.checked(batch_of(design), 1)

    def by_scenario(self, design: Mapping[str, float]) -> pd.DataFrame:
        """One design's results, a row for each scenario. `traced` marks that of its trace."""
        batch = self._batch(design)
        table = pd.DataFrame([m.plain_row(assess(m, batch)) for m in self.scenarios.values()])
        names = list(self.scenarios)
        lead, feasible = self.metric_info[self.objectives[0]], table["feasible"].to_numpy()
        if self.combine == "worst" and feasible.all():
            telling = lead.minimised(table[lead.name]).argmax()
        else:
            telling = feasible.argmin()
        traced = self._traced or names[int(telling)]
        head = {"scenario": names, "weight": self.weights, "traced": [n == traced for n in names]}
        return pd.DataFrame(head).join(table)

    @property
    def label_columns(self) -> list[str]:
        """Those of `by_scenario` that say what a row is. A worst case has no use for weights."""
        return ["scenario", "weight"] if self.combine == "mean" else ["scenario"]

    def _traced_name(self, design: Mapping[str, float]) -> str:
        table = self.by_scenario(design)
        return str(table.loc[table["traced"], "scenario"].iloc[0])

    def simulate(self, **design: Any) -> Simulation:
        simulation = super().simulate(**design)
        if simulation.problem is not self:  # one of its cases ran it
            return simulation
        traced = {"traced_scenario": self._traced_name(simulation.design)}
        return replace(simulation, metrics=simulation.metrics | traced)

    def trace(self, design: dict[str, float]) -> pd.DataFrame:
        return self.scenarios[self._traced_name(design)].trace(design)

    def plot_trace(self, simulation: Simulation, axes: Any = None) -> Any:
        name = simulation.metrics["traced_scenario"]
        axes = self.scenarios[name].simulate(**simulation.design).plot(axes)
        _name_scenario(axes, name)
        return axes

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]:
        own = self.scenarios[self._traced_name(design)].tables(design)
        return {"scenarios": self.by_scenario(design)} | own

    def stress(self, design: dict[str, float]) -> pd.DataFrame | None:
        """Each scenario's tests, against the baseline that serves them all."""
        rival = self.baseline()
        tables = [
            stress_table(member, member.margins, design, rival.design).assign(scenario=name)
            for name, member in self.scenarios.items()
            if member.margins and rival
        ]
        return pd.concat(tables, ignore_index=True) if tables else None

    def books(self, design: Mapping[str, float], rival: bool = False) -> dict[str, pd.DataFrame]:
        """Those of the dearest scenario, or the mean, as the life-cycle cost is."""
        owns = [member.books(design, rival) for member in self.scenarios.values()]
        if not all("cash_flow" in own for own in owns):
            return {}
        if self.combine == "worst":
            return max(owns, key=lambda own: own["cash_flow"]["discounted"].sum())
        return mean_books(owns, self.weights)

    def notices(self, design: dict[str, float]) -> list[str]:
        return self._gathered(lambda member: member.notices(design))

    def design_plots(self, design: dict[str, float]) -> dict[str, Any]:
        name = self._traced_name(design)
        plots = self.scenarios[name].design_plots(design)
        for axes in plots.values():
            _name_scenario(axes, name)
        return plots

    def caps(self, design: dict[str, float]) -> dict[str, str]:
        return {n: cap for m in self.scenarios.values() for n, cap in m.caps(design).items()}

    def optimality_gap(self, design: dict[str, float]) -> dict[Metric, float]:
        """The mean or the worst of the scenarios' gaps, and then each scenario's own."""
        gaps = {name: member.optimality_gap(design) for name, member in self.scenarios.items()}
        metrics = list(next(iter(gaps.values())))
        rows = [{m.name: np.array([value]) for m, value in gap.items()} for gap in gaps.values()]
        merged = self._merged(metrics, rows)
        return {
            replace(m, label=f"{m.label}, {self.combine}"): float(merged[m.name][0])
            for m in metrics
        } | {
            replace(m, name=f"{m.name} in {name}", label=f"{m.label} in {name}"): value
            for name, gap in gaps.items()
            for m, value in gap.items()
        }

    def describe(self) -> dict[str, dict[str, str]]:
        """The weights, then what was read: once where all scenarios agree, and else for each."""
        shares = {
            name: f"weight {100 * weight:.3g} %" if self.combine == "mean" else "counts in full"
            for name, weight in zip(self.scenarios, self.weights, strict=True)
        }
        sections = {f"Scenarios (metrics: {self.combine})": shares}
        owns = {name: member.describe() for name, member in self.scenarios.items()}
        for name, own in owns.items():
            for heading, facts in own.items():
                common = all(other.get(heading) == facts for other in owns.values())
                sections[heading if common else f"{heading}, scenario {name}"] = facts
        return sections

    def input_plots(self) -> dict[str, Any]:
        plots = {}
        for number, (name, member) in enumerate(self.scenarios.items(), 1):
            for stem, axes in member.input_plots().items():
                _name_scenario(axes, name)
                plots[re.sub(r"\W+", "-", f"{stem}-{number}-{name:.40}")] = axes
        return plots


def _mean(metric: Metric, values: NDArray, weights: NDArray) -> NDArray:
    """The weighted mean of each column. It has no value where one of its terms has none.

    Wear adds up and years do not: half the time at a life of 2 years and half at 18 gives 3.6.
    """
    is_life = metric.role == "life"
    with np.errstate(invalid="ignore", divide="ignore"):
        terms = 1 / values if is_life else values
        mean = sum(w * term for w, term in zip(weights, terms, strict=True))
        mean = 1 / mean if is_life else mean
    return np.where((values == values[0]).all(axis=0), values[0], mean)  # a shared value is exact


def _spread(result: Arrays, rows: NDArray, count: int) -> Arrays:
    """What `assess` gave for some `rows` of a batch, with nothing held against the others."""
    if len(rows) == count:
        return result
    blanks = {"feasible": True, "reason": ""}
    whole = {n: np.full(count, blanks.get(n, 0.0), dtype=x.dtype) for n, x in result.items()}
    for name, values in result.items():
        whole[name][rows] = values
    return whole


def _layout(problem: SystemProblem) -> dict[str, Any]:
    return {
        "variables": (list(problem.domain), list(problem.variables), set(problem.design)),
        "metrics or units": [(name, m.unit) for name, m in problem.metric_info.items()],
        "constraints": list(problem.constraints),
    }


def _check_alike(scenarios: Mapping[str, SystemProblem]) -> None:
    first_name, first = next(iter(scenarios.items()))
    for name, member in scenarios.items():
        for part, layout in _layout(member).items():
            if layout != _layout(first)[part]:
                raise InputError(
                    f"robust: the scenarios {first_name} and {name} have different {part}, so one "
                    "design cannot serve both. Compare such alternatives in [cases]."
                )


def _shared(domains: list[Variable]) -> Variable:
    """The values that a variable can take in every scenario."""
    return replace(domains[0], min=max(v.min for v in domains), max=min(v.max for v in domains))


def _columns(row: Mapping[str, Any]) -> Arrays:
    """The reverse of `plain_row`."""
    kinds = {"reason": object, "feasible": bool}
    return {name: np.array([value], dtype=kinds.get(name, float)) for name, value in row.items()}


def _name_scenario(axes: Any, name: str) -> None:
    figure, line = figure_of(axes), escaped(f"Scenario: {name}")
    figure.suptitle(f"{figure.get_suptitle()}\n{line}".strip())
