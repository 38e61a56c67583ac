"""The result of running one design in detail."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from hybridopt.errors import InputError
from hybridopt.outputs.files import result_folder, strict, write_csv, write_json
from hybridopt.outputs.style import escaped, mark_stand_ins, save_figure, stacked_axes
from hybridopt.problem.assessment import Assessable
from hybridopt.problem.definitions import Metric, Variable


class Simulated(Assessable, Protocol):
    """What a Simulation needs of the SizingProblem that made it."""

    title: str
    stand_ins: list[str]
    domain: dict[str, Variable]

    def tables(self, design: dict[str, float]) -> dict[str, pd.DataFrame]: ...
    def stress(self, design: dict[str, float]) -> pd.DataFrame | None: ...
    def books(self, design: Mapping[str, float]) -> dict[str, pd.DataFrame]: ...
    def notices(self, design: dict[str, float]) -> list[str]: ...
    def design_plots(self, design: dict[str, float]) -> dict[str, Any]: ...
    def plot_trace(self, simulation: "Simulation", axes: Any = None) -> Any: ...
    def optimality_gap(self, design: dict[str, float]) -> dict[Metric, float]: ...


@dataclass(frozen=True, eq=False)
class Simulation:
    """One design in detail, as `SizingProblem.simulate` returns it.

    Attributes
    ----------
    design
        The value of each variable, by name.
    metrics
        Each metric by name, or None where it has no value. It also has `feasible`, each
        constraint's `violation_NAME`, and the `reason` why the design is infeasible.
    trace
        A table with a row for each time step.
    tables
        Further tables by name, such as "bill", "cash_flow" and "stress".
    """

    problem: Simulated = field(repr=False)
    design: dict[str, float]
    metrics: dict[str, Any]
    trace: pd.DataFrame = field(repr=False)
    gap: tuple[Metric, ...] = field(default=(), repr=False)  # what `with_dp_gap` added to `metrics`

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Further tables about the design, such as its bill, cash flow and stress tests."""
        stress = self.problem.stress(self.design)
        tables = self.problem.tables(self.design) | self.problem.books(self.design)
        return tables | ({} if stress is None else {"stress": stress})

    def plot(self, axes: Any = None) -> Any:
        """Draw the trace on a sequence of matplotlib axes, or on a new figure; return the axes."""
        return self.problem.plot_trace(self, axes)

    def with_dp_gap(self) -> "Simulation":
        """A copy whose metrics also say how far its fuel is from the least possible.

        For a multiple unit, it adds `dp_fuel_l_per_day`, the fuel with the same sizes under dynamic
        programming, which knows the whole trip, and `dp_gap_percent`, the design's fuel above that.
        The other systems have no such optimum, and it adds nothing.
        """
        gap = self.problem.optimality_gap(self.design)
        added = strict({metric.name: value for metric, value in gap.items()})
        return replace(self, metrics=self.metrics | added, gap=tuple(gap))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write metrics.json, trace.csv, trace.png, each of `tables` and any plots to `folder`."""
        folder = Path(folder)
        with result_folder(folder):
            write_json(folder / "metrics.json", self.design | self.metrics)
            for stem, table in self.tables.items():
                write_csv(folder / f"{stem}.csv", table)
            if not self.trace.empty:
                write_csv(folder / "trace.csv", self.trace)
                save_figure(self.plot(), folder / "trace.png")
            for stem, axes in self.problem.design_plots(self.design).items():
                save_figure(axes, folder / f"{stem}.png")


def plot_columns(simulation: Simulation, axes: Any = None) -> Any:
    """A trace of any shape: one panel for each column, against the first column."""
    trace = simulation.trace
    if len(trace.columns) < 2:
        raise InputError("this problem has no trace to plot. Give it a trace(design) method.")
    time, *names = trace.columns
    axes = stacked_axes(len(names), axes)
    for ax, name in zip(axes, names, strict=True):
        ax.plot(_literal(trace[time]), _literal(trace[name]))
        ax.set_ylabel(name, parse_math=False)
    axes[-1].set_xlabel(time, parse_math=False)
    return axes


def _literal(values: pd.Series) -> pd.Series:
    """A column of text, such as a mode's name, is drawn with its values as tick labels."""
    is_text = pd.api.types.is_string_dtype(values) or values.dtype == "category"
    return values.map(lambda x: escaped(x) if isinstance(x, str) else x) if is_text else values


def label_trace(simulation: Simulation, axes: Any, title: str, **options: Any) -> None:
    """Above a trace's panels and their legend, a title and any fault; below them, any stand-in."""
    if not simulation.metrics["feasible"]:
        title += f"\nInfeasible: {simulation.metrics['reason']}"
    axes[0].set_title(escaped(title), pad=22, **options)
    mark_stand_ins(axes, simulation.problem.stand_ins)
