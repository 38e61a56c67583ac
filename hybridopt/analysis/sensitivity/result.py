"""Sensitivity: which uncertain inputs move a result, and which designs stay the cheapest."""

import os
from pathlib import Path
from typing import Any

from hybridopt.analysis.sensitivity import plots, report
from hybridopt.analysis.sensitivity.tables import SensitivityTables
from hybridopt.outputs.files import result_folder, write_csv


class Sensitivity(SensitivityTables):
    """The result of `sensitivity`. docs/uncertainty.md lists the columns of its tables.

    Attributes
    ----------
    indices
        A table with a row for each uncertain key: its Sobol indices, and the metric at each end of
        its range.
    designs
        A table of how often each candidate is feasible and is the cheapest, and its regret.
    cases
        The same for each case.
    samples
        A table of the keys' values in each independent sample, with the metric.
    none_feasible_share
        The share of the samples in which no candidate is feasible.
    """

    def plot(self, ax: Any = None, *, case: str | None = None) -> Any:
        """Draw the tornado chart: the metric with one key at a time at each end of its range.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, which are returned. Default: a new figure.
        case
            The name of the case to draw. Default: the one that is most often the cheapest.
        """
        return plots.plot_tornado(self, self.case_named(case), ax)

    def plot_indices(self, ax: Any = None, *, case: str | None = None) -> Any:
        """Draw each key's Sobol indices and their 95 % intervals. The arguments are `plot`'s."""
        return plots.plot_indices(self, self.case_named(case), ax)

    def plot_cheapest(self, ax: Any = None) -> Any:
        """Draw how often each design is the cheapest, on `ax` or a new figure; return the axes."""
        return plots.plot_cheapest(self, ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the four tables, the three plots and report.html to `folder`."""
        folder = Path(folder).expanduser()
        with result_folder(folder):
            for stem in ("indices", "designs", "cases", "samples"):
                write_csv(folder / f"{stem}.csv", getattr(self, stem))
            report.write_report(self, folder)

    def __str__(self) -> str:
        return report.summary(self)

    def __repr__(self) -> str:
        return f"<Sensitivity of {self.metric} in {self.title!r} to {', '.join(self.uncertain)}>"

    def _repr_html_(self) -> str:
        return report.summary_html(self)
