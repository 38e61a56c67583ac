"""The result of running one design in detail."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridopt.errors import InputError
from hybridopt.outputs.style import stacked_axes

if TYPE_CHECKING:
    from hybridopt.problem.sizing import SizingProblem


@dataclass(frozen=True, eq=False)
class Simulation:
    """One design, its `metrics` (a flat dict; None where there is no value) and its `trace`."""

    problem: "SizingProblem" = field(repr=False)
    design: dict[str, float]
    metrics: dict[str, Any]
    trace: pd.DataFrame = field(repr=False)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Further tables about the design, such as its controller's parameters."""
        return self.problem.tables(self.design)

    def plot(self, axes: Any = None) -> Any:
        """Draw the trace on a sequence of matplotlib axes, or on a new figure; return the axes."""
        return self.problem.plot_trace(self, axes)


def plot_columns(simulation: Simulation, axes: Any = None) -> Any:
    """A trace of any shape: one panel for each column, against the first column."""
    trace = simulation.trace
    if len(trace.columns) < 2:
        raise InputError("this problem has no trace to plot. Give it a trace(design) method.")
    time, *names = trace.columns
    axes = stacked_axes(len(names), axes)
    for ax, name in zip(axes, names, strict=True):
        ax.plot(trace[time], trace[name])
        ax.set_ylabel(name)
    axes[-1].set_xlabel(time)
    return axes
