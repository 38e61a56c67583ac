"""What a sketch's axes hold: lines, areas and marks in the data's units, and how each is drawn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridopt.outputs.sketch.canvas import DPI, Canvas, Paint


def _ring(corners: int, *radii: float, turn_deg: float = 0.0) -> NDArray:
    angles = np.radians(turn_deg + np.arange(corners) * 360 / corners)
    return np.resize(radii, corners)[:, None] * np.column_stack([np.sin(angles), -np.cos(angles)])


def _cross(arm: float, turn_deg: float) -> NDArray:
    reach, spread = np.hypot(0.56, arm), np.degrees(np.arctan2(arm, 0.56))
    corners = ((reach, -spread), (reach, spread), (arm * 2**0.5, 45))
    return np.hstack([_ring(4, r, turn_deg=turn_deg + a) for r, a in corners]).reshape(-1, 2)


# Under matplotlib's names: dashes for a line of width 1, and outlines for a mark of size 1.
DASHES = {"-": (), "--": (3.7, 1.6), ":": (1.0, 1.65), "-.": (6.4, 1.6), "": ()}
OUTLINES = {
    "o": _ring(20, 0.5),
    ".": _ring(8, 0.25),
    "s": _ring(4, 0.7, turn_deg=45),
    "D": _ring(4, 0.7),
    "*": _ring(10, 0.5, 0.19),
    "|": _ring(2, 0.5),
    "P": _cross(0.17, 0),
    "X": _cross(0.17, 45),
    **{name: _ring(3, 0.62, turn_deg=90 * i) for i, name in enumerate("^>v<")},
}


@dataclass
class Shape:
    """A line through (x, y) with marks on it, or the area from that line down to `floor`.

    Along the axis that `relative` names, 0 and 1 are the two ends, whatever the data.
    """

    x: NDArray = field(default_factory=lambda: np.zeros(0))
    y: NDArray = field(default_factory=lambda: np.zeros(0))
    floor: NDArray | None = None
    paint: Paint = field(default_factory=Paint)
    outline: NDArray | None = None
    mark_paint: Paint = field(default_factory=Paint)
    marked: Any = field(default_factory=lambda: slice(None))
    label: str | None = None
    zorder: float = 2
    relative: str = ""
    clipped: bool = True

    def get_label(self) -> str:
        return self.label or ""

    def set_label(self, label: str) -> None:
        self.label = label

    def draw(self, canvas: Canvas, place: Callable[[Any, Any, str], NDArray]) -> None:
        """`place(x, y, relative)` gives the points on the canvas."""
        points = place(self.x, self.y, self.relative)
        floor = points if self.floor is None else place(self.x, self.floor, self.relative)
        known = np.isfinite(points + floor).all(axis=1)
        for run in _runs(known):
            if self.floor is not None:
                around = np.vstack([thinned(points[run]), thinned(floor[run])[::-1]])
                canvas.shape(around, self.paint, closed=True)
            elif self.paint.edge != "none":
                canvas.shape(thinned(points[run]), self.paint)
        marks = points[self.marked][known[self.marked]]
        if self.outline is not None and len(marks):
            _, first = np.unique(np.rint(marks * DPI / 72) @ [1, 1j], return_index=True)
            canvas.marks(marks[first], self.outline, self.mark_paint)

    def draw_key(self, canvas: Canvas, x: float, y: float, width: float, scale: float) -> None:
        """Its sample in a legend, from `x` on."""
        left, right = x, x + width
        if self.floor is not None:
            corners = [(left, y - 3.5), (right, y - 3.5), (right, y + 3.5), (left, y + 3.5)]
            canvas.shape(corners, self.paint, closed=True)
        elif self.paint.edge != "none":
            canvas.shape([(left, y), (right, y)], self.paint)
        if self.outline is not None:
            canvas.marks(np.array([[x + width / 2, y]]), scale * self.outline, self.mark_paint)


def _runs(flags: NDArray) -> Iterator[slice]:
    """The stretches of two or more that are true."""
    ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return (slice(start, stop) for start, stop in ends if stop - start > 1)


def thinned(points: NDArray) -> NDArray:
    """A long line, cut to the first, highest, lowest and last point in each column of pixels."""
    column = np.floor(points[:, 0] * DPI / 72)
    starts = np.flatnonzero(np.diff(column, prepend=np.nan) != 0)
    if len(points) > 2 * len(starts):
        ends = np.append(starts[1:], len(points)) - 1
        order = np.lexsort((points[:, 1], np.repeat(starts, ends - starts + 1)))
        points = points[np.unique([starts, ends, order[starts], order[ends]])]
    level = np.diff(points[:, 1], prepend=np.nan, append=np.nan) == 0
    onward = np.diff(points[:, 0], prepend=np.nan, append=np.nan) >= 0
    return points[~(level & onward)[:-1] | ~(level & onward)[1:]]


def stepped(x: NDArray, *heights: NDArray) -> tuple[NDArray, ...]:
    """The corners of a line that holds each value until the next x."""
    return np.repeat(x, 2)[1:], *(np.repeat(y, 2)[:-1] for y in heights)
