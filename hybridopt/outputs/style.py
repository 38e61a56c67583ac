"""The look that all plots share. matplotlib loads only when something is drawn."""

import io
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hybridopt.errors import InputError
from hybridopt.outputs.files import write_bytes
from hybridopt.outputs.ticks import STEPS

T = TypeVar("T")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, YELLOW, GREY)


_sketching = ContextVar("sketching", default=False)


def sketched(plot: Callable[..., T], *arguments: Any) -> T:
    """Call one of our plots so that its new axes are those of `sketch/`, which are far quicker.

    They serve only for `picture_of`. If the plot needs more than they offer, matplotlib draws it.
    """
    token = _sketching.set(True)
    try:
        return plot(*arguments)
    except (AttributeError, TypeError, ValueError, LookupError, OSError):
        pass  # a real fault comes again below
    finally:
        _sketching.reset(token)
    return plot(*arguments)


def is_sketch(axes: Any) -> bool:
    return getattr(figure_of(axes), "is_sketch", False)


def new_axes(rows: int = 1, columns: int = 1, *, size_in: Any = (8, 5), **options: Any) -> Any:
    """`plt.subplots` in our style, returning the axes alone."""
    if _sketching.get():
        from hybridopt.outputs.sketch.axes import Sketch

        grid = Sketch(rows, columns, size_in, PALETTE, **options).axes
        return grid[0] if len(grid) == 1 else np.reshape(np.array(grid), (rows, columns)).squeeze()
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(rows, columns, figsize=size_in, layout="constrained", **options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=PALETTE)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
        ax.set_axisbelow(True)
    return axes


def stacked_axes(count: int, axes: Any = None) -> Any:
    """`count` panels over one time axis: the caller's `axes`, or else new ones."""
    if axes is None:
        axes = new_axes(count, size_in=(10, 1 + 2.1 * count), sharex=True)
    axes = np.ravel(axes)
    if len(axes) != count:
        raise InputError(f"this plot has {count} panels, but got {len(axes)} axes. Pass {count}.")
    return axes


def figure_of(axes: Any) -> Any:
    """The figure of one axes, or of an array of them."""
    return np.ravel(axes)[0].figure


def mark_stand_ins(axes: Any, stand_ins: list[str]) -> None:
    """Say under a plot that it rests on stand-in data, if it does."""
    if stand_ins:
        note = "Rests on stand-in data, not on measurements."
        figure_of(axes).supxlabel(note, x=0.99, ha="right", fontsize=8, color="#555555")


def save_figure(axes: Any, path: Path) -> None:
    """Write the figure of `axes` in the format that `path` ends in, and close it."""
    write_bytes(path, picture_of(axes, path.suffix[1:]))


def picture_of(axes: Any, kind: str = "png") -> bytes:
    """The figure of `axes` as the bytes of a file. It is then closed."""
    if is_sketch(axes):
        from hybridopt.outputs.sketch.layout import picture

        return picture(figure_of(axes), kind)
    from matplotlib import pyplot as plt

    figure, buffer = figure_of(axes), io.BytesIO()
    try:
        # Laid out here, since savefig would draw everything twice to do it.
        if engine := figure.get_layout_engine():
            figure.set_dpi(120)
            engine.execute(figure)
            figure.set_layout_engine(None)
        quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
        figure.savefig(buffer, format=kind, dpi=120, **quick)
    finally:
        plt.close(figure)
    return buffer.getvalue()


def legend_above(ax: Any, ncols: int = 4, **options: Any) -> None:
    """A legend in a row above the axes, where it hides no curve."""
    look = {"loc": "lower left", "bbox_to_anchor": (0, 0.98), "frameon": False, "borderpad": 0}
    ax.legend(ncols=ncols, **look | options)


def sample_line(ax: Any, **look: Any) -> Any:
    """A line that stands only in a legend of `ax`."""
    if is_sketch(ax):
        from hybridopt.outputs.sketch.axes import line

        return line(**look)
    from matplotlib.lines import Line2D

    return Line2D([], [], **look)


def limit_ticks(
    axis: Any, bins: int, steps: Sequence[float] = STEPS, integer: bool = False
) -> None:
    """Give an axis the ticks that `ticks.round_ticks` describes, whatever its range comes to."""
    if is_sketch(axis.axes):
        axis.rule = bins, steps, integer
    else:
        from matplotlib.ticker import MaxNLocator

        axis.set_major_locator(MaxNLocator(bins, steps=steps, integer=integer))


def colour_field(
    ax: Any, x: Any, y: Any, values: Any, scale: tuple[float, float, float], label: str
) -> None:
    """Values on an even grid, with a colour bar: red, white and blue at the three of `scale`."""
    if is_sketch(ax):
        from hybridopt.outputs.sketch.axes import Field

        ax.field = Field(x, y, values, scale, label)
    else:
        from matplotlib.colors import TwoSlopeNorm

        norm = TwoSlopeNorm(scale[1], scale[0], scale[2])
        mesh = ax.pcolormesh(x, y, values, cmap="RdBu", norm=norm, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.01)
        ax.grid(False)
    ax.set_ylim(y[0], y[-1])


def escaped(text: str) -> str:
    """`text` for a label, in which matplotlib would read dollar signs as mathematics.

    `parse_math=False` does the same, except for a text with `wrap=True`.
    """
    return text.replace("$", r"\$")
