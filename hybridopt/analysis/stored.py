"""What the analysis reads from a run's folder. `Run` adds the methods that users call."""

import os
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from hybridopt.analysis import advice, choice
from hybridopt.analysis.advice import Pick
from hybridopt.analysis.dossier import Dossier, read_dossier
from hybridopt.analysis.settings import with_settings_marked
from hybridopt.analysis.shortlist import MOST_ROWS, Shortlist, most_drawn, shortlist
from hybridopt.analysis.view import FrontView, Mark
from hybridopt.campaign.store.reader import Store
from hybridopt.errors import InputError, suggest
from hybridopt.problem.common_metrics import CO2
from hybridopt.problem.definitions import Metric


class StoredRun:
    """Only the members that docs/results.md lists for `Run` are public. The others may change."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.store = Store(folder)
        self.record = with_settings_marked(self.store.record)
        self.folder = self.store.folder
        self.title = self.record.heading
        self.status = self.record.status
        self.cases = list(self.record.cases)
        cases = self.record.cases.values()
        self.objectives = list(dict.fromkeys(name for case in cases for name in case.objectives))

    @cached_property
    def front(self) -> pd.DataFrame:
        return self.store.front()

    @cached_property
    def evaluations(self) -> pd.DataFrame:
        return self.store.evaluations()

    @property
    def lead(self) -> Metric:
        return choice.lead_metric(self.objectives_of())

    @cached_property
    def shortlist(self) -> pd.DataFrame:
        """The front's really different purchases, each with its best settings: 40 rows at most."""
        if len(self.drawn.rows) <= MOST_ROWS:
            return self.drawn.rows
        return shortlist(self.front, self.record.cases, self.objectives_of()).rows

    @cached_property
    def drawn(self) -> Shortlist:
        most = most_drawn(len(self.cases))
        return shortlist(self.front, self.record.cases, self.objectives_of(), most)

    def shortlist_of(self, case: str | None) -> pd.DataFrame:
        front = self.front_of(case)
        if case is None:
            return self.shortlist
        if self.objectives_of(case) != self.objectives_of():
            return shortlist(front, self.record.cases, self.objectives_of(case)).rows
        return self.drawn.rows[self.drawn.rows["case"] == case]

    @cached_property
    def cases_compete(self) -> bool:
        return len(self.cases) < 2 or advice.are_alternatives(self.record, self.lead)

    def baseline_case(self, case: str) -> str:
        """The case whose baseline the designs of `case` are measured against."""
        shared = self.cases_compete and advice.strongest_baseline(self.record.cases, self.lead)
        return shared or case

    def pick_of(self, row: pd.Series) -> Pick:
        cases = self.record.cases
        return Pick(row, cases[row["case"]], cases[self.baseline_case(row["case"])].baseline)

    @cached_property
    def case_picks(self) -> dict[str, Pick | None]:
        """The best design that each case found."""
        found = {
            str(name): self.pick_of(choice.best(rows, self.lead, self.objectives_of()))
            for name, rows in self.front.groupby("case", observed=True)
        }
        return {name: found.get(name) for name in self.cases}

    def recommendation(self, case: str | None = None) -> Pick:
        """The best design, or the baseline if that is cheaper. See `Run.recommended`."""
        rows = self.front_of(case)
        if not self.cases_compete:
            rows = rows[rows["case"] == rows["case"].iloc[0]]
        best = self.pick_of(choice.best(rows, self.lead, self.objectives_of()))
        if not advice.baseline_wins(best, self.lead):
            return best
        name = self.baseline_case(best.case)
        return self.pick_of(advice.baseline_row(name, self.record.cases[name], list(self.front)))

    @cached_property
    def pick(self) -> Pick | None:
        return None if self.front.empty else self.recommendation()

    @cached_property
    def dossier(self) -> Dossier | None:
        return read_dossier(self.folder, self.pick, self.lead.name) if self.pick else None

    @cached_property
    def trade_offs(self) -> list[Metric]:
        """What a buyer weighs against the lead: the other objectives, the outlay and the CO₂."""
        metrics = self.record.cases[self.pick.case if self.pick else self.cases[0]].metrics.values()
        more = [m for m in metrics if m.role == "investment" or m.name == CO2.name]
        every = {metric.name: metric for metric in [*self.objectives_of(), *more]}
        return [metric for name, metric in every.items() if name != self.lead.name]

    def options_beside(self, pick: Pick) -> list[Pick]:
        """A few purchases to weigh against `pick`."""
        objectives = self.objectives_of()
        others = [m for m in self.trade_offs if m in objectives or m.role == "investment"]
        if pick.is_baseline and self.cases_compete:
            rows = self.shortlist
        else:
            rows = self.drawn.rows[self.drawn.rows["case"] == pick.case]
        if len(objectives) == 1 and self.trade_offs:  # the front is then a single design
            others, wider = self.trade_offs, [self.lead, *self.trade_offs]
            front = self.front_on(wider, pick.case)
            front = front.set_axis(len(self.front) + np.arange(len(front)))
            rows = shortlist(front, self.record.cases, wider).rows
        picks = [self.pick_of(row) for _, row in rows.iterrows()]
        differs = [p.sizes != pick.sizes and not p.is_baseline for p in picks]
        found = advice.alternatives(rows[np.array(differs, dtype=bool)], pick, self.lead, others)
        options = [self.pick_of(row) for row in found]
        if pick.is_baseline and (nearest := self.nearest_rival(pick)):
            options = [nearest, *(o for o in options if o.sizes != nearest.sizes)]
        return options[: advice.MOST_ALTERNATIVES]

    def nearest_rival(self, pick: Pick) -> Pick | None:
        """Where the baseline wins, the cheapest design with storage, or failing that any other.

        The baseline may have pushed it off the front, so all the designs evaluated are looked at.
        """
        lives = [metric.name for metric in self.record.metrics.values() if metric.role == "life"]
        stored, other, cost = [], [], self.lead.name
        for chunk in self.store.chunks(list(self.front), None if self.cases_compete else pick.case):
            rows = chunk[chunk["feasible"] & (chunk[cost] > pick.row[cost])]
            stored.append(rows[rows[lives].notna().any(axis=1)].nsmallest(1, cost))
            other.append(rows.nsmallest(1, cost))
        for found in (pd.concat(stored), pd.concat(other)):
            if len(found):
                return self.pick_of(found.nsmallest(1, cost).iloc[0].rename("nearest"))
        return None

    @cached_property
    def options(self) -> list[Pick]:
        return self.options_beside(self.pick) if self.pick else []

    @property
    def barren_cases(self) -> list[str]:
        """The cases that were searched, and have no feasible design."""
        found = set(self.front["case"])
        return [n for n, case in self.record.cases.items() if n not in found and case.evaluations]

    @cached_property
    def view(self) -> FrontView:
        record, objectives, picks = self.record, self.objectives_of(), []
        baselines = advice.baseline_marks(record.cases, objectives)
        if pick := self.pick:
            picks = [Mark("Recommended", self._as_shown(pick.row.to_frame().T).iloc[0].to_dict())]
            knee = choice.knee(
                self.shortlist_of(None if self.cases_compete else pick.case), objectives
            )
            if len(objectives) > 1 and knee.name != pick.row.name:
                picks.append(
                    Mark("Knee", self._as_shown(self.front.loc[[knee.name]]).iloc[0].to_dict())
                )
            if self.cases_compete and pick.baseline:
                baselines = [
                    Mark(pick.baseline.label, pick.baseline.design | pick.baseline.metrics)
                ]
        return FrontView(
            title=self.title,
            table=self._as_shown(self.drawn.rows),
            labels={name: case.labels for name, case in record.cases.items()},
            variables=record.variables,
            metrics=record.metrics,
            objectives=objectives,
            picks=picks,
            baselines=baselines,
            stand_ins=advice.stand_ins(record.cases.values()),
        )

    def _as_shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Without the values of variables that cannot matter to their designs."""
        rows = rows.infer_objects()
        for name, case in self.record.cases.items():
            designs = case.design | {n: rows[n].to_numpy() for n in case.variables}
            for variable in (v for v in case.variables.values() if v.needs):
                idle = (rows["case"] == name) & ~variable.matters(designs)
                rows[variable.name] = rows[variable.name].mask(idle)
        return rows

    def runners_up(self) -> pd.DataFrame | None:
        """A sample of the feasible designs, to draw around a front that is a single optimum."""
        if len(self.objectives) > 1 or len(self.cases) > 1:
            return None
        table = self.store.evaluations()
        table = table[table["feasible"]]
        return table[:: 1 + len(table) // 5000]

    def missed_percent(self) -> dict[str, float]:
        """The share of the designs that misses each constraint, or that could not be evaluated."""
        constraints = self.record.constraints.values()
        table = self.store.evaluations(columns=["feasible", *(c.column for c in constraints)])
        missed = {f"{c.name}: {c.label}".strip(": "): table[c.column] > 0 for c in constraints}
        explained = pd.DataFrame(missed, index=table.index).any(axis=1)
        missed["could not be evaluated"] = ~table["feasible"] & ~explained
        return {label: 100 * rows.mean() for label, rows in missed.items() if rows.any()}

    def objectives_of(self, case: str | None = None) -> list[Metric]:
        """A case's objectives, or those that all cases share. Failing that, the first case's."""
        cases = [self.record.cases[name] for name in ([case] if case else self.cases)]
        names: Sequence[str] = [
            name for name in cases[0].objectives if all(name in c.objectives for c in cases)
        ]
        return [cases[0].metrics[name] for name in names or cases[0].objectives]

    def front_on(self, metrics: Sequence[Metric], case: str) -> pd.DataFrame:
        """A case's feasible designs that are non-dominated in `metrics`, objectives or not."""
        record, rows = self.record.cases[case], self.front[self.front["case"] == case]
        if all(metric.name in record.objectives for metric in metrics):
            return choice.undominated(rows, metrics)
        for chunk in self.store.chunks(list(self.front), case):
            both = pd.concat([rows, chunk[chunk["feasible"]]], ignore_index=True)
            known = np.isfinite(choice.minimised(both, metrics)).all(axis=1)
            rows = choice.undominated(both[known], metrics)
        rows = rows.iloc[np.lexsort(choice.minimised(rows, metrics).T[::-1])]
        return rows.drop_duplicates(list(record.variables) or None)

    def front_of(self, case: str | None = None) -> pd.DataFrame:
        if case is not None and case not in self.cases:
            raise InputError(f"unknown case '{case}'. {suggest(str(case), self.cases)}")
        rows = self.front if case is None else self.front[self.front["case"] == case]
        if rows.empty:
            where = f"the case '{case}'" if case else self.folder
            raise InputError(f"{where} has no feasible design. nearest() shows what they miss.")
        return rows
