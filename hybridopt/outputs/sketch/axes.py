"""A sketch and its axes. The methods and their arguments are matplotlib's, and mean the same."""

from collections.abc import Callable, Sequence
from itertools import cycle
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ImageColor

from hybridopt.outputs.sketch.canvas import DPI, Paint, Type
from hybridopt.outputs.sketch.shapes import DASHES, OUTLINES, Shape, stepped
from hybridopt.outputs.ticks import STEPS, round_ticks

ALONG = {"left": 0.0, "center": 0.5, "right": 1.0}


class Words(NamedTuple):
    text: str = ""
    kind: Type = Type()
    along: float = 0.5


class Legend(NamedTuple):
    entries: list[tuple[Shape, str]]
    kind: Type
    place: str
    scale: float


class Field(NamedTuple):
    """Values on an even grid, with the rows going up. `scale` is their low, middle and high."""

    x: NDArray
    y: NDArray
    values: NDArray
    scale: tuple[float, float, float]
    label: str


def _words(
    text: str,
    ha: str = "center",
    fontsize: Any = 10,
    color: str = "#000000",
    fontweight: str = "normal",
    parse_math: bool = True,
) -> Words:
    kind = Type(8.33 if fontsize == "small" else float(fontsize), color, fontweight == "bold")
    return Words(text.replace(r"\$", "$") if parse_math else text, kind, ALONG[ha])


def _legend(
    handles: Sequence[Shape], place: str, fontsize: float = 10, markerscale: float = 1, **_gaps: Any
) -> Legend:
    entries = [(handle, _words(handle.get_label()).text) for handle in handles]
    return Legend(entries, Type(fontsize), place, markerscale)


def _paint(edge: str, lw: float, ls: str, fill: str = "none", alpha: float = 1) -> Paint:
    for colour in {edge, fill} - {"none"}:
        ImageColor.getrgb(colour)  # refuses a name that only matplotlib knows
    return Paint(edge if lw and ls else "none", lw, tuple(lw * x for x in DASHES[ls]), fill, alpha)


def line(
    *,
    color: str,
    lw: float = 1.5,
    ls: str = "-",
    alpha: float = 1,
    marker: str = "",
    ms: float = 6,
    mfc: str = "",
    mec: str = "",
    mew: float = 1,
    markevery: Any = 1,
    label: str | None = None,
    zorder: float = 2,
    clip_on: bool = True,
) -> Shape:
    """A line that has no points yet."""
    return Shape(
        paint=_paint(color, lw, ls, alpha=alpha),
        outline=ms * OUTLINES[marker] if marker else None,
        mark_paint=_paint(mec or color, mew, "-", mfc or color, alpha),
        marked=slice(None, None, markevery) if isinstance(markevery, int) else markevery,
        label=label,
        zorder=zorder,
        clipped=clip_on,
    )


class Span:
    """The range of an axis, which several may share."""

    def __init__(self) -> None:
        self.low, self.high, self.margin = np.inf, -np.inf, 0.05
        self.footing: float | None = None  # a value that no margin passes
        self.fixed: tuple[float, float] | None = None

    def include(self, values: NDArray) -> None:
        known = values[np.isfinite(values)]
        self.low, self.high = known.min(initial=self.low), known.max(initial=self.high)

    def limits(self) -> tuple[float, float]:
        low, high = self.fixed or ((self.low, self.high) if self.low <= self.high else (0.0, 0.0))
        if abs(high - low) <= 1e-13 * abs(high):
            low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
        room = 0 if self.fixed else self.margin * (high - low)
        return low if low == self.footing else low - room, high + room


class Axis:
    def __init__(self, axes: "Axes", name: str, span: Span) -> None:
        self.axes, self.figure, self.axis_name, self.span = axes, axes.figure, name, span
        self.title, self.numbered = Words(), True
        self.rule: tuple[int | None, Sequence[float], bool] = None, STEPS, False
        self._ticks: NDArray | None = None
        self._labels: list[str] | None = None
        self._format: Callable[[float], str] | None = None

    def set_label_text(self, text: str, **look: Any) -> None:
        self.title = _words(text, **look)

    def set_major_formatter(self, function: Callable[[float], str]) -> None:
        self._format = function

    def set_ticks(self, ticks: Any, labels: Sequence[str] | None = None) -> None:
        self._ticks = np.array(ticks, dtype=float)
        self._labels = None if labels is None else [_words(label).text for label in labels]
        if len(self._ticks):
            low, high = self.span.limits()
            if low < high and (self._ticks.min() < low or self._ticks.max() > high):
                self.span.fixed = min(low, *self._ticks), max(high, *self._ticks)

    def ticks(self, length: float) -> list[tuple[float, str]]:
        """The ticks that show, with their labels, on an axis of about `length` points."""
        low, high = sorted(self.span.limits())
        bins, steps, integer = self.rule
        bins = bins or int(np.clip(length // (30 if self.axis_name == "x" else 20), 1, 9))
        ticks = round_ticks(low, high, bins, steps, integer) if self._ticks is None else self._ticks
        slack = 1e-9 * (high - low)
        digits = next((n for n in range(12) if (abs(ticks.round(n) - ticks) <= slack).all()), 12)
        worded = self._format or (lambda value: f"{value + 0:,.{digits}f}".replace("-", "−"))
        labelled = zip(ticks, self._labels or map(worded, ticks), strict=True)
        return [(t, x * self.numbered) for t, x in labelled if low - slack <= t <= high + slack]


class Axes:
    def __init__(self, figure: "Sketch", row: int, column: int, spans: Sequence[Span]) -> None:
        self.figure, self.row, self.column = figure, row, column
        self.xaxis, self.yaxis = Axis(self, "x", spans[0]), Axis(self, "y", spans[1])
        self.set_xlabel, self.set_ylabel = self.xaxis.set_label_text, self.yaxis.set_label_text
        self.set_xticks, self.set_yticks = self.xaxis.set_ticks, self.yaxis.set_ticks
        self.get_xlim, self.get_ylim = spans[0].limits, spans[1].limits
        self.bbox = SimpleNamespace(width=0.775 * figure.bbox.width / (1.2 * figure.ncols - 0.2))
        self.shapes: list[Shape] = []
        self.notes: list[tuple[Any, str, Any, Words]] = []  # the place, `relative` and an offset
        self.titles: dict[str, Words] = {}
        self.key: Legend | None = None
        self.field: Field | None = None
        self._colours = cycle(figure.palette)

    def _add(self, shape: Shape, x: Any, y: Any, relative: str = "") -> Shape:
        shape.x, shape.y = np.broadcast_arrays(*(np.array(v, float, ndmin=1) for v in (x, y)))
        shape.relative, shown = relative, np.isfinite(shape.x + shape.y)
        if relative != "x":
            self.xaxis.span.include(shape.x[shown])
        if relative != "y":
            self.yaxis.span.include(shape.y[shown])
            if shape.floor is not None:
                self.yaxis.span.include(shape.floor[shown])
        self.shapes.append(shape)
        return shape

    def plot(
        self, x: Any, y: Any, kind: str = "-", drawstyle: str = "", **look: Any
    ) -> list[Shape]:
        look = ({"ls": kind} if kind in DASHES else {"ls": "", "marker": kind}) | look
        look["color"] = look.get("color") or next(self._colours)
        x, y = np.array(x, float, ndmin=1), np.array(y, float, ndmin=1)
        if drawstyle:
            x, y = {"steps-post": stepped}[drawstyle](x, y)
        return [self._add(line(**look), x, values) for values in (y.T if y.ndim > 1 else [y])]

    def scatter(
        self, x: NDArray, y: NDArray, s: Any, c: Any, *, lw: float, marker: str = "o", **look: Any
    ) -> Shape:
        """`c` is one colour, or a row of red, green and blue for each point."""
        if not isinstance(c, str):
            c = ["#" + bytes(row).hex() for row in np.rint(255 * c).astype(np.uint8)]
        sizes, colours, _ = np.broadcast_arrays(s, c, x)
        for size, colour in dict.fromkeys(zip(sizes.tolist(), colours.tolist(), strict=True)):
            alike = (sizes == size) & (colours == colour)
            self.plot(
                x[alike], y[alike], marker, color=colour, ms=size**0.5, mew=lw, zorder=1, **look
            )
        return self.shapes[-1]

    def axhline(self, y: float, **look: Any) -> None:
        self._add(line(**look), (0, 1), y, "x")

    def axvline(self, x: float, **look: Any) -> None:
        self._add(line(**look), x, (0, 1), "y")

    def fill_between(
        self,
        x: Any,
        y1: Any,
        y2: Any = 0,
        *,
        where: Any = True,
        step: str = "",
        transform: str = "",
        color: str = "none",
        fc: str = "",
        ec: str = "",
        lw: float = 1,
        ls: str = "-",
        alpha: float = 1,
        label: str | None = None,
        zorder: float = 1,
    ) -> None:
        x, y1, y2 = np.broadcast_arrays(*(np.asarray(v, float) for v in (x, y1, y2)))
        parts = x, np.where(where, y1, np.nan), y2
        x, y1, y2 = {"post": stepped}[step](*parts) if step else parts
        paint = _paint(ec or color, lw, ls, fc or color, alpha)
        self._add(Shape(floor=y2, paint=paint, label=label, zorder=zorder), x, y1, transform)

    def stairs(
        self, values: Any, edges: Any, *, baseline: Any = 0, fill: bool = False, **look: Any
    ) -> None:
        x, y = np.repeat(edges, 2)[1:-1], np.repeat(np.asarray(values), 2)
        if fill:
            floor = np.repeat(np.broadcast_to(baseline, len(values)), 2)
            self.fill_between(x, y, floor, lw=0, **look)
            self.yaxis.span.footing = min(floor.min(), self.yaxis.span.low)
        else:
            self.plot(x, y, lw=look.pop("lw", 1), zorder=look.pop("zorder", 1), **look)

    def get_xaxis_transform(self) -> str:
        return "y"

    def annotate(
        self, text: str, xy: Any, xytext: Any, textcoords: str, xycoords: Any = "data", **look: Any
    ) -> None:
        relative = {"offset points": {"data": "", ("data", "axes fraction"): "y"}}[textcoords]
        self.notes.append((xy, relative[xycoords], xytext, _words(text, **look)))

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        self.annotate(text, (x, y), (0, 0), "offset points", **look)

    def set_title(
        self, text: str, loc: str = "center", pad: float = 0, wrap: bool = True, **look: Any
    ) -> None:
        """A title always stands above the legend, and is always wrapped."""
        self.titles[loc] = _words(text, loc, look.pop("fontsize", 12), **look)

    def get_legend_handles_labels(self) -> tuple[list[Shape], list[str]]:
        handles = [shape for shape in self.shapes if shape.label]
        return handles, [handle.get_label() for handle in handles]

    def legend(self, loc: str, bbox_to_anchor: Any = None, **look: Any) -> None:
        place = {"lower left": "above" if bbox_to_anchor else "inside"}[loc]
        self.key = _legend(self.get_legend_handles_labels()[0], place, **look)

    def set_xlim(self, left: Any, right: float | None = None) -> None:
        ends = left if np.ndim(left) else (left, self.get_xlim()[1] if right is None else right)
        self.xaxis.span.fixed = ends[0], ends[1]

    def set_ylim(self, bottom: Any, top: float | None = None) -> None:
        ends = bottom if np.ndim(bottom) else (bottom, self.get_ylim()[1] if top is None else top)
        self.yaxis.span.fixed = ends[0], ends[1]

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            getattr(self, f"set_{name}")(value)

    def margins(self, both: float | None = None, *, x: float | None = None) -> None:
        for axis, margin in ((self.xaxis, both), (self.yaxis, both), (self.xaxis, x)):
            axis.span.margin = axis.span.margin if margin is None else margin

    def label_outer(self) -> None:
        inner = (self.xaxis, self.row < self.figure.nrows - 1), (self.yaxis, self.column > 0)
        for axis in (axis for axis, hidden in inner if hidden):
            axis.title, axis.numbered = Words(), False

    def get_gridspec(self) -> "Sketch":
        return self.figure

    def get_visible(self) -> bool:
        return True


class Sketch:
    """Stands for a figure with a grid of axes."""

    dpi, is_sketch = DPI, True

    def __init__(
        self,
        nrows: int,
        ncols: int,
        size_in: Sequence[float],
        palette: Sequence[str],
        *,
        sharex: bool = False,
        sharey: bool = False,
        height_ratios: Sequence[float] = (),
    ) -> None:
        Type().width_of("")  # fails now if there is no font
        self.nrows, self.ncols, self.size_in, self.palette = nrows, ncols, size_in, palette
        self.height_ratios = np.array(height_ratios or [1] * nrows)
        self.bbox = SimpleNamespace(width=size_in[0] * DPI)
        self.heading = self.footnote = Words()
        self.key: Legend | None = None
        self.axes: list[Axes] = []
        x, y = Span(), Span()
        for row, column in np.ndindex(nrows, ncols):
            ax = Axes(self, row, column, (x if sharex else Span(), y if sharey else Span()))
            ax.xaxis.numbered = not sharex or row == nrows - 1
            ax.yaxis.numbered = not sharey or column == 0
            self.axes.append(ax)

    def suptitle(self, text: str, x: float = 0, **look: Any) -> None:
        self.heading = _words(text, fontsize=12, **look)

    def get_suptitle(self) -> str:
        return self.heading.text

    def supxlabel(self, text: str, x: float = 0, **look: Any) -> None:
        self.footnote = _words(text, **look)

    def legend(self, handles: Sequence[Shape], loc: str, **look: Any) -> None:
        place = {"outside lower left": "below", "outside right center": "beside"}[loc]
        self.key = _legend(handles, place, **look)
