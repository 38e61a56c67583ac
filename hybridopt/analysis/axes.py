"""What the analysis's plots share: the scale of an axis, the legend and the title."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.analysis.view import FrontView, Mark
from hybridopt.outputs.style import escaped, figure_of, legend_above, limit_ticks
from hybridopt.outputs.ticks import round_ticks, short_number
from hybridopt.problem.definitions import Metric, Variable, caption

# A plot in less width than this, such as a journal's column, gets small type and short labels.
_NARROW_IN = 4.6
# A baseline further than this many of the front's ranges away would flatten the front.
_FARTHEST_BASELINE = 3
# Of tick labels side by side, with room between them and for a legend beside the axes.
_CHARACTERS_PER_INCH = 8


def literal(text: str, width: int = 60) -> str:
    """Users' text for a label, on three lines at most."""
    return escaped(textwrap.fill(text, width, max_lines=3, placeholder="…"))


class Scale:
    """Where one variable or metric of a view lies along an axis."""

    def __init__(self, view: FrontView, name: str, others: pd.DataFrame | None = None) -> None:
        self.part: Variable | Metric = view.part(name)
        values = pd.concat([view.table, others])[name].astype(float)
        known = values.dropna()
        self.low: float = known.min() if len(known) else 0.0
        self.high: float = known.max() if len(known) else 0.0
        reach = _FARTHEST_BASELINE * max(self.high - self.low, 0.05 * abs(self.high))
        marks = [mark.values.get(name) for mark in view.baselines]
        near = [v for v in marks if v is not None and self.low - reach <= v <= self.high + reach]
        self.low, self.high = min([self.low, *near]), max([self.high, *near])
        self.any_known, self.any_missing = len(known) > 0, len(known) < len(values)
        ranks_as = getattr(self.part, "when_missing", None)
        gap = 0.12 * (self.high - self.low or abs(self.high) or 1)
        above = ranks_as is not None and ranks_as > self.low
        self.missing_at = self.high + gap if above else self.low - gap

    def __call__(self, table: Any) -> NDArray:
        values = np.asarray(table[self.part.name], dtype=float)
        return np.where(np.isnan(values), self.missing_at, values)

    def of_baseline(self, mark: Mark) -> float | None:
        value = mark.values.get(self.part.name)
        return value if value is not None and self.low <= value <= self.high else None

    def label(self, axis: Any, width: int = 45) -> None:
        axis.set_label_text(literal(caption(self.part), width))
        characters = _CHARACTERS_PER_INCH * axis.axes.bbox.width / axis.figure.dpi
        for bins in range(6, 1, -1):
            ticks = round_ticks(self.low, self.high, bins, integer=self.part.integer)
            spaces = (self.high - self.low) / (ticks[1] - ticks[0])
            if (
                axis.axis_name == "y"
                or spaces * max(len(short_number(t)) for t in ticks) < characters
            ):
                break
        limit_ticks(axis, bins, integer=self.part.integer)
        axis.set_major_formatter(short_number)
        if self.any_missing:
            near = 0.3 * abs(self.missing_at - np.clip(self.missing_at, self.low, self.high))
            ticks = ticks[(self.low - near <= ticks) & (ticks <= self.high + near) & self.any_known]
            if axis.axis_name == "x":  # where labels stand side by side, and need more room
                room = 0.15 * (self.high - self.low)
                ticks = ticks[abs(ticks - self.missing_at) > room]
            axis.set_ticks([*ticks, self.missing_at], [*map(short_number, ticks), "none"])


def is_narrow(ax: Any) -> bool:
    columns = ax.get_gridspec().ncols if ax.get_gridspec() else 1
    return bool(ax.figure.bbox.width / ax.figure.dpi / columns < _NARROW_IN)


def finish(view: FrontView, axes: Any, handles: list[Any], own: bool, titled: bool = True) -> Any:
    """The legend and, on a figure of our own, the title and the word on stand-ins."""
    figure, first = figure_of(axes), np.ravel(axes)[0]
    narrow = np.size(axes) == 1 and is_narrow(first)
    style = {"handles": handles, "fontsize": 9 if len(handles) < 18 else 7.5, "frameon": False}
    style |= {"labelspacing": 0.9 if len(handles) < 12 else 0.45, "markerscale": 0.85}
    if narrow:
        _set_small(first, handles)
    elif handles and own and len(handles) <= 6:
        row = {"ncols": 3 if len(handles) > 4 else 4, "labelspacing": 0.5, "borderpad": 0.2}
        for handle in handles:
            handle.set_label(
                handle.get_label().replace("\n", " ") if len(handles) < 5 else handle.get_label()
            )
        figure.legend(loc="outside lower left", **style | row)
    elif handles and own:
        figure.legend(loc="outside right center", **style)
    elif handles:
        first.legend(**style)
    if own and titled and not narrow:
        figure.suptitle(literal(view.title, 80), x=0.01, ha="left", fontweight="bold")
    if view.stand_ins:
        last = [ax for ax in np.atleast_2d(axes)[0] if ax.get_visible()][-1]
        note = "Rests on stand-in data"
        if narrow:
            last.text(1.01, 0, note, transform=last.transAxes, rotation=90, size=7, color="#555555")
        else:
            last.set_title(note, loc="right", fontsize=8, color="#555555")
    if narrow and len(figure.axes) == 1 and figure.get_layout_engine() is None:
        figure.tight_layout(pad=0.3)  # matplotlib's own margins would cut the labels off
    return axes


def _set_small(ax: Any, handles: list[Any]) -> None:
    """Type of 8 points, and a short legend above the axes, where it hides no design."""
    for panel in {ax, *(c.colorbar.ax for c in ax.collections if c.colorbar)}:
        panel.tick_params(labelsize=8)
        for axis in (panel.xaxis, panel.yaxis):
            axis.label.set_size(8)
    labels = [handle.get_label().replace("\n", " ") for handle in handles]
    labels = ["Baseline" if label.startswith("Baseline: ") else label for label in labels]
    labels = [textwrap.shorten(x, 24, placeholder="…") if " " in x else x for x in labels]
    if handles:
        columns = min(3, max(1, 44 // (max(map(len, labels)) + 3)))
        tight = {"columnspacing": 0.8, "handletextpad": 0.3, "handlelength": 1.5}
        look = {
            "fontsize": 7.5,
            "markerscale": 0.65,
            "loc": "lower right",
            "bbox_to_anchor": (1, 1),
        }
        legend_above(ax, columns, handles=handles, labels=labels, **tight, **look)
