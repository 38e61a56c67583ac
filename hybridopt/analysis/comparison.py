"""Fronts side by side, measured on one scale."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridopt.analysis import advice, choice, plots
from hybridopt.analysis.entrants import entrants_of
from hybridopt.analysis.indicators import dominated
from hybridopt.analysis.report import wording
from hybridopt.analysis.report.document import Figure, Section, Table, cell_html, write_document
from hybridopt.analysis.report.explorer import explorer
from hybridopt.analysis.run import Run
from hybridopt.analysis.seeds import INDICATORS, Yardstick
from hybridopt.analysis.shortlist import most_drawn, shortlist
from hybridopt.analysis.view import FrontView, Mark
from hybridopt.campaign.store.writer import writing
from hybridopt.errors import InputError
from hybridopt.inputs.problem_file import dotted
from hybridopt.outputs.files import RUN_RECORD, STUDY_RECORD, write_bytes, write_csv
from hybridopt.outputs.style import sketched
from hybridopt.outputs.text import text_table, wrapped
from hybridopt.problem.definitions import Metric, caption, name_of

_FILES = ("indicators.csv", "dominance.csv", "fronts.csv", "fronts.png", "report.html")
_HEADINGS = {
    "run": "Run",
    "case": "Case",
    "designs": "Designs",
    "hypervolume": "Hypervolume",
    "igd_plus": "IGD+",
    "undominated_share": "Share that no front dominates",
}
_MEANING = (
    "Each objective is scaled from its best to its worst over all the fronts. The hypervolume is "
    "the share of that space which a front dominates: more is better. IGD+ is its mean distance "
    "from the best designs of all the fronts together: less is better."
)
_PURCHASES = (
    "The plots show each front's really different purchases, each with its best settings. The "
    "figures above are of the whole fronts, which are in fronts.csv."
)
_BY_SEED = (
    "The median and the range over the seeds, each taken alone. Judge a search by these: a front "
    "that pools more seeds looks better for that alone."
)


class Comparison:
    """Several fronts on one scale, as `compare` returns them.

    Attributes
    ----------
    indicators
        A table with a row for each front: its hypervolume, its IGD+, the share of its designs that
        no front beats, and its best value of each objective. With several seeds it also has the
        median and range over the seeds, as in `hypervolume_median`.
    dominance
        A table of the share of each column's designs that the row's front beats.
    fronts
        A table of all the fronts' designs, with their `run` and `case`.
    objectives
        The names of the metrics that are compared.
    notes
        Sentences on how the runs differ, such as in a price.
    """

    def __init__(self, runs: Mapping[str, Any], objectives: Sequence[str] | None = None) -> None:
        groups = {label: entrants_of(label, given) for label, given in runs.items()}
        self._members = {
            (f"{label}: {case}" if len(group) > 1 else label): (label, case)
            for label, group in groups.items()
            for case in group
        }
        if len(self._members) < 2:
            raise InputError("there is nothing to compare. Give two runs, or one with [cases].")
        if len(runs) == 1:
            self._members = {case: (label, case) for label, case in self._members.values()}
        self._entrants = {name: groups[r][case] for name, (r, case) in self._members.items()}
        cases = {name: one.record for name, one in self._entrants.items() if one.record}
        if not cases:
            raise InputError(
                "tables do not say which columns are objectives, or whether more is better. "
                "Compare them beside a run, or beside a pymoo result for a SizingProblem."
            )
        self._objectives = _shared_objectives(cases, objectives)
        self.objectives = [metric.name for metric in self._objectives]

        fronts = [e.front(self._objectives).assign(case=n) for n, e in self._entrants.items()]
        table = pd.concat([rows for rows in fronts if len(rows)] or fronts, ignore_index=True)
        if table.empty:
            raise InputError("none of the runs has a feasible design, so no front can be compared.")
        origin = pd.DataFrame([self._members[n] for n in table["case"]], columns=["run", "case"])
        self.fronts = origin.join(table.drop(columns=["run", "case"], errors="ignore"))

        known = table["case"].isin(cases)  # a table does not say which columns are hardware
        purchases = shortlist(table[known], cases, self._objectives).rows
        self._purchases = table.index[~known].union(purchases.index)
        picks = advice.picks_among(table.loc[self._purchases], self._objectives)
        metrics = {n: m for case in cases.values() for n, m in case.metrics.items()}
        variables = {n: v for case in cases.values() for n, v in case.variables.items()}
        self._view = FrontView(
            title=_title(runs),
            table=table,
            labels={
                name: ({"run": label} if len(runs) > 1 else {})
                | (cases[name].labels if name in cases else {"case": case} if case else {})
                for name, (label, case) in self._members.items()
            },
            variables={name: variable for name, variable in variables.items() if name in table},
            # A metric that the runs give in different units cannot share an axis.
            metrics={
                name: metric
                for name, metric in metrics.items()
                if name in table
                and all(c.metrics.get(name, metric).unit == metric.unit for c in cases.values())
            },
            objectives=self._objectives,
            picks=[Mark(label, row.to_dict()) for label, row in picks.items()],
            baselines=advice.baseline_marks(cases, self._objectives),
            stand_ins=advice.stand_ins(cases.values()),
        )
        self._drawn = self._view
        if any(variable.control for variable in variables.values()):
            # A front then has a cloud of rows for each purchase, which would hide the other fronts.
            rows = shortlist(table[known], cases, self._objectives, most_drawn(len(cases))).rows
            self._drawn = replace(self._view, table=table.loc[self._purchases.union(rows.index)])
        stored = {label: run for label, run in runs.items() if isinstance(run, Run)}
        self.notes = _notes(stored, self.objectives, chosen=objectives is not None)
        if tables := dict.fromkeys(self._members[n][0] for n in self._members if n not in cases):
            self.notes.append(
                f"Taken as given, in the units of the others: {wording.listed(list(tables))}. "
                "Nothing checks that these designs serve the same duty."
            )

    @cached_property
    def indicators(self) -> pd.DataFrame:
        table, members = self._view.table, self._members
        yardstick = Yardstick(table, self._objectives)
        fronts = {name: table[table["case"] == name] for name in members}
        rows = [(*members[name], *yardstick.measure(front)) for name, front in fronts.items()]
        ends = {m.name: "max" if m.maximise else "min" for m in self._objectives}
        best = table.groupby("case").agg(ends).reindex(list(self._members)).add_prefix("best_")
        whole = pd.DataFrame(rows, columns=list(_HEADINGS)).join(best.reset_index(drop=True))
        seeds = {name: one.seed_fronts(self._objectives) for name, one in self._entrants.items()}
        if not any(seeds.values()):
            return whole
        return whole.join(pd.DataFrame([yardstick.spread(seeds[n] or [fronts[n]]) for n in seeds]))

    @cached_property
    def dominance(self) -> pd.DataFrame:
        """The share of the designs of each column's front that the row's front dominates."""
        table, names = self._view.table, list(self._members)
        F = choice.minimised(table, self._objectives)
        # Ranks keep the order, and put all objectives on one scale for splitting the fronts.
        F = pd.DataFrame(F).rank(method="min").to_numpy()
        front = pd.Categorical(table["case"], names).codes
        sizes, shares = pd.Series(np.bincount(front, minlength=len(names)), names), {}
        for number, name in enumerate(names):
            own = front == number
            beaten = front[~own][dominated(F[~own], by=F[own])]
            shares[name] = np.bincount(beaten, minlength=len(names)) / sizes
        return pd.DataFrame(shares).T.rename_axis(index="front", columns=None)

    def best(self, metric: str | None = None) -> pd.Series:
        """The row of `fronts` that is best in `metric`, by default the first objective."""
        named = choice.metric_named(metric or self.objectives[0], self._view.metrics, "best")
        return choice.best(self.fronts, named, self._objectives)

    def knee(self) -> pd.Series:
        """The most balanced row of `fronts`, found as in `Run.knee`."""
        return choice.knee(self.fronts.loc[self._purchases], self._objectives)

    def choose(
        self, weights: Mapping[str, float] | None = None, limits: Mapping[str, Any] | None = None
    ) -> pd.Series:
        """The row of `fronts` that keeps `limits` and is best by `weights`, as in `Run.choose`."""
        return choice.chosen(self.fronts, weights, limits, self._view.metrics, self._objectives)

    def plot(
        self,
        ax: Any = None,
        *,
        x: str | None = None,
        y: str | None = None,
        width_in: float | None = None,
    ) -> Any:
        """Draw the fronts over each other, and return the axes. The arguments are `Run.plot`'s."""
        return plots.plot_front(self._drawn, ax, x, y, width_in=width_in)

    def plot_matrix(self, axes: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """Draw the fronts for each pair of `names`, as `Run.plot_matrix` does."""
        return plots.plot_matrix(self._drawn, axes, names)

    def plot_parallel(self, ax: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """Draw the fronts in parallel coordinates, as `Run.plot_parallel` does."""
        return plots.plot_parallel(self._drawn, ax, names)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the three tables, fronts.png and report.html to `folder`, overwriting nothing."""
        folder = Path(folder).expanduser()
        if taken := [n for n in (RUN_RECORD, STUDY_RECORD, *_FILES) if (folder / n).exists()]:
            raise InputError(f"{folder / taken[0]} exists already. Choose another folder.")
        view, dominance = self._drawn, self.dominance.reset_index(allow_duplicates=True)
        picture = Figure(sketched(plots.plot_overview, view), "The fronts, as in fronts.png.")
        count = len(self.objectives)
        fronts = [explorer(view, picture if count == 2 else None, "Front"), count != 2 and picture]
        meaning = (
            "The share of each column's designs that some design of the row's front dominates."
        )
        sections = [
            Section(
                "Which front is best", [self._verdicts() + self.notes, self._table(), _MEANING]
            ),
            Section("Seed by seed", self._seed_blocks()),
            Section("The fronts", [view is not self._view and _PURCHASES, *fronts]),
            Section(
                "Who dominates whom",
                [Table(dominance.round(2), meaning, headings={"front": "Front"})],
            ),
            Section(
                "Trade-offs",
                [count > 2 and Figure(self.plot_parallel(), "A line for each design.")],
            ),
            Section("Stand-ins", [view.stand_ins]),
        ]
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            write_csv(folder / "indicators.csv", self.indicators)
            write_csv(folder / "dominance.csv", dominance)
            write_csv(folder / "fronts.csv", self.fronts)
            write_bytes(folder / "fronts.png", picture.png)
            write_document(folder / "report.html", view.title, sections, subtitle=self._scope())

    def __str__(self) -> str:
        stand_ins = [f"Stand-in: {text}" for text in self._view.stand_ins]
        remarks = [*self._verdicts(), *self.notes, _MEANING, *stand_ins]
        table = text_table(self._table().frame, brief=True)
        for seeds in self._seed_blocks()[:1]:
            table += f"\n\n{wrapped(_BY_SEED)}\n{text_table(seeds.frame)}"
        return "\n\n".join([wrapped(self._scope()), table, "\n".join(map(wrapped, remarks))])

    def __repr__(self) -> str:
        return f"<{self._view.title}>"

    def _repr_html_(self) -> str:
        stand_ins = [f"Stand-in: {text}" for text in self._view.stand_ins]
        blocks: list[Any] = [self._scope(), self._table(), _MEANING, *self._seed_blocks()]
        blocks += [self._verdicts() + self.notes + stand_ins]
        return cell_html(self._view.title, blocks)

    def _scope(self) -> str:
        names = ", ".join(map(name_of, self._objectives))
        return f"{len(self._members)} fronts, compared on {names}."

    def _table(self) -> Table:
        lead = choice.lead_metric(self._objectives)
        headings = _HEADINGS | {f"best_{lead.name}": f"Best: {caption(lead)}"}
        frame = self.indicators[list(headings)].round(4)
        frame = frame.drop(columns=["case"] * frame["run"].is_unique)
        return Table(frame, headings=headings, brief=True)

    def _seed_blocks(self) -> list[Table]:
        if "seeds" not in (figures := self.indicators):
            return []
        frame = pd.DataFrame({"front": list(self._members), "seeds": figures["seeds"]})
        for name in INDICATORS:
            ends = figures[[f"{name}_median", f"{name}_min", f"{name}_max"]].to_numpy()
            frame[name] = ["{:.4g} ({:.4g} to {:.4g})".format(*row) for row in ends]
        return [Table(frame, _BY_SEED, headings=_HEADINGS | {"front": "Front", "seeds": "Seeds"})]

    def _verdicts(self) -> list[str]:
        figures = self.indicators.set_axis(list(self._members))
        volumes = figures.get("hypervolume_median", figures["hypervolume"])
        leaders = list(volumes.index[volumes == volumes.max()])
        median = "median " * ("seeds" in figures)
        lines = [f"The largest {median}hypervolume: {wording.listed(leaders)}."]
        if median:
            reach = figures["hypervolume_max"].drop(leaders)
            if near := list(reach.index[reach >= figures["hypervolume_min"][leaders].min()]):
                lines[0] += (
                    f" Its range overlaps that of {wording.listed(near)}, so it may be luck."
                )
        for label, row in self._view.picks:
            values = (f"{name_of(m)} {wording.amount(row[m.name], m)}" for m in self._objectives)
            lines.append(f"{label}: from {row['case']}, with {', '.join(values)}.")
        return lines


def _title(runs: Mapping[str, Any]) -> str:
    if len(runs) == 1:
        return f"{next(iter(runs.values())).title}: its cases compared"
    return f"Comparison of {wording.listed(list(runs), 4)}"


def _shared_objectives(cases: Mapping[str, Any], chosen: Sequence[str] | None) -> list[Metric]:
    (first_name, first), *others = cases.items()
    shared = [n for n in first.objectives if all(n in case.objectives for _, case in others)]
    if chosen is not None:
        shared = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen))
        if not shared:
            raise InputError("objectives: the list is empty. Name one or more metrics.")
        for name, case in cases.items():
            for objective in shared:
                choice.metric_named(objective, case.metrics, f"objectives, in {name}")
    if not shared:
        sets = {", ".join(case.objectives): name for name, case in cases.items()}
        each = "; ".join(f"{name} has {objectives}" for objectives, name in sets.items())
        raise InputError(
            f"the runs share no objective: {each}. Choose metrics that all have, with --objective."
        )
    for name, case in others:
        for objective in shared:
            ours, theirs = first.metrics[objective], case.metrics[objective]
            if ours.unit != theirs.unit:
                raise InputError(
                    f"{objective} is in '{ours.unit}' in {first_name}, but in '{theirs.unit}' in "
                    f"{name}. Run them in one unit."
                )
            if ours.maximise != theirs.maximise:
                raise InputError(
                    f"{objective} is maximised in one of {first_name} and {name}, and minimised in "
                    "the other. Give the two metrics different names."
                )
    return [first.metrics[name] for name in shared]


def _notes(runs: Mapping[str, Run], shared: list[str], chosen: bool) -> list[str]:
    notes = []
    every = dict.fromkeys(name for run in runs.values() for name in run.objectives)
    searched = [case.objectives for run in runs.values() for case in run.record.cases.values()]
    if unsought := [name for name in shared if not all(name in own for own in searched)]:
        notes.append(
            f"Not every search had these as objectives: {', '.join(unsought)}. The fronts are "
            "drawn from all the designs evaluated, and a search for them may do better."
        )
    if not chosen and (dropped := [name for name in every if name not in shared]):
        notes.append(
            f"Left out, since not every front has it as an objective: {', '.join(dropped)}."
        )
    inputs = {frozenset(i.sha256 for i in run.record.inputs.values()) for run in runs.values()}
    if len(inputs) > 1:
        notes.append("The runs read different input files, so they may not serve the same duty.")
    if differing := _differing_keys(runs):
        notes.append(f"The runs differ in {wording.listed(differing, 8)}.")
    notes += [f"{n}: {run.record.price_notice}" for n, run in runs.items() if run.record.repriced]
    if unfinished := [label for label, run in runs.items() if run.status != "complete"]:
        notes.append(f"Not finished: {wording.listed(unfinished)}.")
    return notes


def _differing_keys(runs: Mapping[str, Run]) -> list[str]:
    """Among runs of one system, the keys that do not have the same value in all."""
    if len({run.record.system for run in runs.values()}) > 1:
        return []
    keys = [dotted(run.record.problem or {}) for run in runs.values()]
    for each, run in zip(keys, runs.values(), strict=True):
        if run.record.given_algorithm:
            each["search.algorithm"] = run.record.given_algorithm
    every = dict.fromkeys(name for each in keys for name in each)
    names = [name for name in every if name.partition(".")[0] not in ("title", "uncertain")]
    # The list is cut short, so the duty and the prices go before what only steers the search.
    names.sort(key=lambda n: (n.startswith("search."), n.startswith(("variables.", "design."))))
    return [name for name in names if any(each.get(name) != keys[0].get(name) for each in keys)]
