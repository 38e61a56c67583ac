"""Places a sketch's axes, labels and legends so that none overlap, and draws them."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hybridopt.outputs.sketch.axes import Axes, Field, Legend, Sketch, Words
from hybridopt.outputs.sketch.canvas import Box, Canvas, Paint, Png, Svg, Type
from hybridopt.outputs.ticks import round_ticks, short_number

_PAD, _TICK, _KEY, _BAR = 4.0, 3.5, 20.0, 10.0  # in points
_LEAST_SIDE = 20.0
_FRAME, _GRID, _PLAIN = Paint("#000000", 0.8), Paint("#ebebeb", 0.8), Type()
# Cynthia Brewer's scheme RdBu, from low to high.
_RED_TO_BLUE = "67001f b2182b d6604d f4a582 fddbc7 f7f7f7 d1e5f0 92c5de 4393c3 2166ac 053061"


def picture(sketch: Sketch, kind: str) -> bytes:
    """The bytes of a "png" or an "svg" file."""
    width, height = (72 * side for side in sketch.size_in)
    canvas: Canvas = Svg(width, height) if kind == "svg" else Png(width, height)
    left, top, right, bottom = _PAD, _PAD, width - _PAD, height - _PAD
    heading, footnote = _wrapped(sketch.heading, right - left), sketch.footnote
    _write(canvas, left + heading.along * (right - left), top, heading)
    top += _room(heading)
    bottom -= _room(footnote)
    _write(canvas, left + footnote.along * (right - left), bottom + _PAD, footnote)
    if sketch.key and sketch.key.place == "below":
        key = _Key(sketch.key, right - left)
        bottom -= key.height + _PAD
        key.draw(canvas, left + _PAD, bottom + _PAD)
    elif sketch.key:
        key = _Key(sketch.key, 0)
        right -= key.width + 2 * _PAD
        key.draw(canvas, right + 2 * _PAD, max(top, (top + bottom - key.height) / 2))

    shares = sketch.height_ratios / sketch.height_ratios.sum()
    across = (right - left) / sketch.ncols - 55  # a guess, which decides how many ticks there are
    panels = [_Panel(ax, across, shares[ax.row] * (bottom - top) - 40) for ax in sketch.axes]
    needs = np.reshape([panel.margins() for panel in panels], (sketch.nrows, sketch.ncols, 4))
    columns = _divided(left, right, needs.max(axis=0)[:, ::2], 1 / sketch.ncols)
    rows = _divided(top, bottom, needs.max(axis=1)[:, 1::2], shares)
    for panel in panels:
        (x0, x1), (y0, y1) = columns[panel.ax.column], rows[panel.ax.row]
        panel.draw(canvas, Box(x0, y0, x1, y1))
    return canvas.finished()


def _divided(start: float, end: float, margins: NDArray, shares: NDArray | float) -> NDArray:
    """The two ends of each of a row of panels, given the room that each needs before and after."""
    margins[1:, 0] += _PAD
    sides = np.maximum((end - start - margins.sum()) * shares, _LEAST_SIDE)
    ends = start + np.cumsum(margins.sum(axis=1) + sides) - margins[:, 1]
    return np.column_stack([ends - sides, ends])


class _Panel:
    def __init__(self, ax: Axes, width: float, height: float) -> None:
        self.ax, self.x_ticks, self.y_ticks = ax, ax.xaxis.ticks(width), ax.yaxis.ticks(height)
        self.key = ax.key and _Key(ax.key, width if ax.key.place == "above" else 0)
        self.titles = [_wrapped(title, width) for title in ax.titles.values()]
        self.above = self.key.height + 2 if self.key and ax.key and ax.key.place == "above" else 0
        self.left = 2 * _TICK + max((_PLAIN.width_of(x) for _, x in self.y_ticks), default=0)
        self.below = 1.5 * _TICK + max((_PLAIN.height_of(x) for _, x in self.x_ticks), default=0)
        self.overhang = _PAD
        for value, text in self.x_ticks[-1:]:
            gap = width * (1 - _share(value, ax.get_xlim()))
            self.overhang = max(_PAD, _PLAIN.width_of(text) / 2 - gap + 1)

    def margins(self) -> Box:
        ax = self.ax
        top = max(self.above + max(map(_room, self.titles), default=0), _PAD)
        right = _BAR + 65 if ax.field else self.overhang
        return Box(
            self.left + _room(ax.yaxis.title), top, right, self.below + _room(ax.xaxis.title)
        )

    def draw(self, canvas: Canvas, box: Box) -> None:
        ax, (left, top, right, bottom) = self.ax, box
        x_limits, y_limits = ax.get_xlim(), ax.get_ylim()

        def place(x: NDArray | float, y: NDArray | float, relative: str = "") -> NDArray:
            x = x if relative == "x" else _share(x, x_limits)
            y = y if relative == "y" else _share(y, y_limits)
            return np.column_stack([left + x * (right - left), bottom - y * (bottom - top)])

        for value, text in self.x_ticks:
            x = place(value, 0, "y")[0, 0]
            canvas.shape([(x, top), (x, bottom)], _GRID)
            canvas.shape([(x, bottom), (x, bottom + _TICK)], _FRAME)
            _write(canvas, x, bottom + 1.5 * _TICK, Words(text))
        for value, text in self.y_ticks:
            y = place(0, value, "x")[0, 1]
            canvas.shape([(left, y), (right, y)], _GRID)
            canvas.shape([(left - _TICK, y), (left, y)], _FRAME)
            _write(canvas, left - 2 * _TICK, y - _PLAIN.height_of(text) / 2, Words(text, along=1))
        shapes = sorted(ax.shapes, key=lambda shape: shape.zorder)
        with canvas.clipped(box):
            if field := ax.field:
                (x0, y1), (x1, y0) = place(field.x[[0, -1]], field.y[[0, -1]])
                shades = np.interp(field.values[::-1], field.scale, (0, 127.5, 255))
                canvas.image(_coloured(shades), Box(x0, y0, max(x1, x0 + 1), y1))
            for shape in (shape for shape in shapes if shape.clipped):
                shape.draw(canvas, place)
        canvas.shape([(left, top), (left, bottom), (right, bottom)], _FRAME)
        for shape in (shape for shape in shapes if not shape.clipped):
            shape.draw(canvas, place)
        for (x, y), relative, (aside, up), words in ax.notes:
            ((x, y),) = place(x, y, relative)
            _write(canvas, x + aside, y - up - words.kind.size, words)
        self._label(canvas, box)

    def _label(self, canvas: Canvas, box: Box) -> None:
        ax, (left, top, right, bottom) = self.ax, box
        _write(canvas, (left + right) / 2, bottom + self.below + _PAD / 2, ax.xaxis.title)
        aside = self.left + _room(ax.yaxis.title)
        _write(canvas, left - aside, (top + bottom) / 2, ax.yaxis.title, upright=True)
        for title in self.titles:
            _write(
                canvas, left + title.along * (right - left), top - self.above - _room(title), title
            )
        if self.key:
            y = top - self.above if self.above else bottom - self.key.height - 2 * _PAD
            self.key.draw(canvas, left + 2 * _PAD, y)
        if ax.field:
            _colour_bar(
                canvas, ax.field, Box(right + 2 * _PAD, top, right + 2 * _PAD + _BAR, bottom)
            )


class _Key:
    """A legend, in rows that are no wider than `room`. With no room it is one column."""

    def __init__(self, legend: Legend, room: float) -> None:
        self.legend, self.places = legend, []
        kind, x, y, self.width = legend.kind, 0.0, 0.0, 0.0
        line = 0.0
        for _, text in legend.entries:
            width = _KEY + 1.5 * _PAD + kind.width_of(text)
            if x and x + width > room:
                x, y, line = 0.0, y + line + 0.3 * kind.size, 0.0
            self.places.append((x, y))
            self.width, line = max(self.width, x + width), max(line, kind.height_of(text))
            x += width + 4 * _PAD
        self.height = y + line

    def draw(self, canvas: Canvas, left: float, top: float) -> None:
        entries, kind, _, scale = self.legend
        for (shape, text), (x, y) in zip(entries, self.places, strict=True):
            shape.draw_key(canvas, left + x, top + y + kind.height_of(text) / 2, _KEY, scale)
            _write(canvas, left + x + _KEY + 1.5 * _PAD, top + y, Words(text, kind, 0))


def _coloured(shades: NDArray) -> Image.Image:
    stops = np.frombuffer(bytes.fromhex(_RED_TO_BLUE), np.uint8).reshape(-1, 3)
    tints = [np.interp(range(256), np.linspace(0, 255, len(stops)), part) for part in stops.T]
    image = Image.fromarray(np.rint(shades).astype(np.uint8))
    image.putpalette(np.column_stack(tints).astype(np.uint8).tobytes())
    return image


def _colour_bar(canvas: Canvas, field: Field, box: Box) -> None:
    left, top, right, bottom = box
    canvas.image(_coloured(np.arange(256)[::-1, None]), box)
    canvas.shape([(left, top), (right, top), (right, bottom), (left, bottom)], _FRAME, closed=True)
    low, _, high = field.scale
    last = np.inf
    for value in round_ticks(low, high, 8):
        y = float(np.interp(value, field.scale, (bottom, (top + bottom) / 2, top)))
        if low <= value <= high and last - y > _PLAIN.size:
            canvas.shape([(right, y), (right + _TICK, y)], _FRAME)
            _write(canvas, right + 2 * _TICK, y - 6, Words(short_number(value), along=0))
            last = y
    _write(canvas, right + 42, (top + bottom) / 2, Words(field.label), upright=True)


def _share(values: NDArray | float, limits: tuple[float, float]) -> NDArray | float:
    return (values - limits[0]) / (limits[1] - limits[0])


def _room(words: Words) -> float:
    return words.kind.height_of(words.text) + _PAD / 2 if words.text else 0.0


def _wrapped(words: Words, width: float) -> Words:
    lines = []
    for paragraph in words.text.split("\n"):
        first, *rest = paragraph.split(" ")
        lines.append(first)
        for word in rest:
            fits = words.kind.width_of(f"{lines[-1]} {word}") <= width
            lines[-1:] = [f"{lines[-1]} {word}"] if fits else [lines[-1], word]
    return words._replace(text="\n".join(lines))


def _write(canvas: Canvas, x: float, y: float, words: Words, upright: bool = False) -> None:
    """The text's top is at `y`, or at `x` if it is turned to read upwards."""
    text, kind, along = words
    for number, line in enumerate(text.split("\n") if text else ()):
        drop = (1.2 * number + 0.95) * kind.size
        canvas.text(x + drop * upright, y + drop * (not upright), line, kind, along, upright)
