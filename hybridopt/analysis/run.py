"""Run: a campaign's folder, opened for analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hybridopt.analysis import choice, plots
from hybridopt.analysis.cash_plot import plot_cash_flow
from hybridopt.analysis.convergence import plot_convergence
from hybridopt.analysis.report.summary import summary, summary_html
from hybridopt.analysis.report.verdict import what_it_buys
from hybridopt.analysis.stored import StoredRun


class Run(StoredRun):
    """The results of a campaign, as `optimize` and `open_run` return them.

    Print it for a summary. Tables are read from the folder when they are first used. A method that
    picks a design returns its row, with `case`, the variables and the metrics.

    Attributes
    ----------
    front
        A table of each case's feasible designs that no other beats in all the objectives.
    shortlist
        At most 40 rows of the front, which differ clearly in what is bought.
    evaluations
        A table of every design evaluated, feasible or not.
    objectives
        The names of the metrics that were traded off.
    folder
        The path of the run's folder.
    status
        "complete", "interrupted" or "running".
    """

    def recommended(self, *, case: str | None = None) -> pd.Series:
        """The design that the report recommends: the best in the first objective that is a cost.

        If the baseline serves the duty for less, it is returned, in a row named "baseline".

        Parameters
        ----------
        case
            The name of one case to choose from. Default: all the cases, or only the first if they
            differ in duty or prices.
        """
        return self.recommendation(case).row

    def alternatives(self, *, case: str | None = None) -> pd.DataFrame:
        """A table of up to three purchases to weigh against `recommended(case=case)`.

        Its column `why` says in a sentence what each one's extra money buys.
        """
        pick = self.recommendation(case)
        options = self.options_beside(pick)
        rows = pd.DataFrame([option.row for option in options], columns=self.front.columns)
        return rows.assign(why=[what_it_buys(o, pick, self.lead, self.trade_offs) for o in options])

    def best(self, metric: str | None = None, *, case: str | None = None) -> pd.Series:
        """The design of the front that is best in one metric. The objectives break ties.

        Parameters
        ----------
        metric
            The metric's name. Default: the first objective.
        case
            The name of one case to choose from. Default: all the cases.
        """
        named = choice.metric_named(metric or self.objectives[0], self.record.metrics, "best")
        return choice.best(self.front_of(case), named, self.objectives_of(case))

    def knee(self, *, case: str | None = None) -> pd.Series:
        """The shortlist's most balanced design.

        Each objective is scaled from 0 at its best to 1 at its worst, and the design nearest to 0
        in all of them is taken.

        Parameters
        ----------
        case
            The name of one case to choose from. Default: all the cases.
        """
        return choice.knee(self.shortlist_of(case), self.objectives_of(case))

    def choose(
        self,
        weights: Mapping[str, float] | None = None,
        limits: Mapping[str, Any] | None = None,
        *,
        case: str | None = None,
    ) -> pd.Series:
        """The design of the front that best suits your own priorities.

        Parameters
        ----------
        weights
            A weight for each metric that matters. Each metric is scaled from 0 at its best to 1 at
            its worst among the designs within `limits`, and the least weighted sum wins. Default:
            the design that is best in the first objective.
        limits
            A `min` or a `max` for any metrics or variables. If no design keeps them, an InputError
            says how far the front reaches.
        case
            The name of one case to choose from. Default: all the cases.

        Examples
        --------
        >>> run.choose(limits={"volume_m3": {"max": 8}})
        >>> run.choose({"life_cycle_cost": 3, "volume_m3": 1})
        """
        rows = self.front_of(case)
        return choice.chosen(rows, weights, limits, self.record.metrics, self.objectives_of(case))

    def nearest(self, case: str | None = None, count: int = 5) -> pd.DataFrame:
        """A table of the infeasible designs that miss by least, with their violations and reasons.

        Parameters
        ----------
        case
            The name of one case to choose from. Default: all the cases.
        count
            The most rows for each case.
        """
        return self.store.nearest(case, count)

    def plot(
        self,
        ax: Any = None,
        *,
        x: str | None = None,
        y: str | None = None,
        color: str | None = None,
        width_in: float | None = None,
    ) -> Any:
        """Draw the shortlist, or, if nothing is feasible, the constraints that were missed.

        A line joins the designs that no other beats on the two axes, and the others are faint.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, which are returned. Default: a new figure.
        x, y
            A variable or metric for each axis. Default: the first objective against the second.
        color
            A variable or metric to colour the designs by.
        width_in
            The width of a new figure [inches]. 3.5 suits a journal's column.
        """
        if self.front.empty:
            return plots.plot_misses(self.view, self.missed_percent(), ax)
        return plots.plot_front(self.view, ax, x, y, color, self.runners_up(), width_in)

    def plot_cash_flow(self, ax: Any = None) -> Any:
        """Draw the recommended design's discounted saving on the baseline, as it builds up.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, which are returned. Default: a new figure.
        """
        return plot_cash_flow(self, ax)

    def plot_matrix(self, axes: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """Draw a scatter plot of the shortlist for each pair of `names`.

        Parameters
        ----------
        axes
            A square array of matplotlib axes, with one row fewer than there are `names`. Default: a
            new figure. They are returned.
        names
            Two or more variables or metrics. Default: the objectives.
        """
        return plots.plot_matrix(self.view, axes, names)

    def plot_parallel(self, ax: Any = None, *, names: Sequence[str] | None = None) -> Any:
        """Draw the shortlist in parallel coordinates, with a line for each design.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, which are returned. Default: a new figure.
        names
            Two or more variables or metrics. Default: the objectives.
        """
        return plots.plot_parallel(self.view, ax, names)

    def plot_convergence(self, ax: Any = None, *, case: str | None = None) -> Any:
        """Draw each seed's hypervolume as its search went on, or with one objective its best value.

        A curve that still rises at its end calls for more generations.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, which are returned. Default: a new figure.
        case
            The name of one case to draw. Default: all that were not searched exhaustively.
        """
        return plot_convergence(self, case, ax)

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return f"<Run {self.title!r} in {self.folder}, {self.status}>"

    def _repr_html_(self) -> str:
        return summary_html(self)
