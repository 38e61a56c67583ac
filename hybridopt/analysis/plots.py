"""Plots of fronts. Every axis shows natural values, and a missing value has a place of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybridopt.analysis.axes import Scale, finish, is_narrow, literal
from hybridopt.analysis.view import COLOURS, FrontView, Look
from hybridopt.campaign.fronts import non_dominated
from hybridopt.errors import InputError
from hybridopt.outputs.style import BLACK, GREY, new_axes, sample_line
from hybridopt.outputs.ticks import short_number
from hybridopt.problem.definitions import Metric, Variable, caption

_PICK_MARKERS = (("*", 17), ("o", 12))
_FAINT = 0.35


def plot_front(
    view: FrontView,
    ax: Any = None,
    x: str | None = None,
    y: str | None = None,
    color: str | None = None,
    others: pd.DataFrame | None = None,
    width_in: float | None = None,
) -> Any:
    """One panel. `others` are designs off the front, drawn in grey behind it."""
    names = [metric.name for metric in view.objectives]
    y = y or next((name for name in names if name != x), names[0])
    if width_in is not None and (ax is not None or not 2 <= width_in <= 40):
        raise InputError("width_in: give 2 to 40 inches, and no axes. It sizes a new figure.")
    if x is None and len(names) == 1 and len(view.labels) > 1:
        return _plot_ranking(view, y, ax, width_in or 9)
    varied = [name for name in names if view.table[name].nunique(dropna=False) > 1]
    x = x or next((name for name in [*varied, *names, *view.variables] if name != y), y)
    scales = Scale(view, x, others), Scale(view, y, others)
    shade = None if color is None else view.part(color)
    own = ax is None
    width_in = width_in or 8
    ax = new_axes(size_in=(width_in, 1.5 + 0.43 * width_in)) if own else ax
    handles = _draw(view, ax, *scales, shade, others)
    return finish(view, ax, handles, own)


def plot_overview(view: FrontView, others: pd.DataFrame | None = None) -> Any:
    """The first objective against each of the next three, or against the variables if alone."""
    first, *rest = (metric.name for metric in view.objectives)
    across = (rest or (list(view.variables) if len(view.labels) == 1 else []))[:3]
    if len(across) < 2:
        return plot_front(view, others=others)
    axes = new_axes(1, len(across), size_in=(1.5 + 3 * len(across), 4.4), sharey=True)
    for ax, name in zip(axes, across, strict=True):
        handles = _draw(
            view, ax, Scale(view, name, others), Scale(view, first, others), None, others
        )
        ax.label_outer()
    return finish(view, axes, handles, own=True)


def plot_matrix(view: FrontView, axes: Any = None, names: Sequence[str] | None = None) -> Any:
    """Every pair of `names`, below the diagonal of a square of axes."""
    scales = _scales(view, names)
    side, own = len(scales) - 1, axes is None
    if own:
        size_in = (3.5 + 2.9 * side, 2.2 + 2.3 * side)
        axes = new_axes(side, side, size_in=size_in, sharex="col", sharey="row", squeeze=False)
    if np.size(axes) != side**2:
        raise InputError(f"this plot needs {side} by {side} axes, but got {np.size(axes)}.")
    axes = np.reshape(axes, (side, side))
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.set_visible(False)
        else:
            handles = _draw(view, ax, scales[column], scales[row + 1])
            ax.yaxis.set_label_text(literal(caption(scales[row + 1].part), 26))
            ax.label_outer()
    return finish(view, axes, handles, own)


def plot_parallel(view: FrontView, ax: Any = None, names: Sequence[str] | None = None) -> Any:
    """Parallel coordinates: a line for each design, over an axis for each of `names`."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    scales, own = _scales(view, names), ax is None
    ax = new_axes(size_in=(max(9, 2 + 1.5 * len(scales)), 5.2)) if own else ax
    places = np.arange(len(scales))
    drawn = np.column_stack([scale(view.table) for scale in scales])
    low, span = drawn.min(axis=0), np.ptp(drawn, axis=0)
    low, span = np.where(span > 0, low, low - 0.5), np.where(span > 0, span, 1)
    looks, legend = view.looks()
    lines = np.stack(np.broadcast_arrays(places, (drawn - low) / span), axis=-1)
    colours = [looks[name].colour for name in view.table["case"]]
    alpha = float(np.clip(6 / np.sqrt(len(lines)), 0.2, 0.8))
    ax.add_collection(LineCollection(list(lines), colors=colours, linewidths=0.9, alpha=alpha))
    handles = [_handle(ax, look._replace(marker="")) for look in legend if look.colour in COLOURS]
    for mark, dashes in zip(view.picks, ("-", "--"), strict=False):
        heights = (np.array([scale(mark.values) for scale in scales]) - low) / span
        handles += ax.plot(places, heights, dashes, color=BLACK, lw=2, label=literal(mark.label))
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for place, scale in enumerate(scales):
        known = view.table[scale.part.name].dropna()
        ends = [known.min(), known.max()] if len(known) else []
        every = MaxNLocator(5, integer=scale.part.integer).tick_values(*ends) if ends else []
        ticks = {t: short_number(t) for t in every if ends[0] <= t <= ends[1]}
        ticks = ticks or {end: f"{end:,.6g}" for end in ends}
        ticks |= {scale.missing_at: "none"} if scale.any_missing else {}
        ax.axvline(place, color="#555555", lw=0.8)
        for value, text in ticks.items():
            height = (value - low[place]) / span[place]
            ax.text(place, height, text, ha="center", va="center", fontsize=8.5, bbox=box)
    ax.set_xticks(places, [literal(caption(scale.part), 16) for scale in scales])
    ax.set(yticks=[], ylim=(-0.05, 1.05), xlim=(-0.3, len(scales) - 0.7))
    ax.spines[:].set_visible(False)
    return finish(view, ax, handles, own)


def plot_misses(view: FrontView, percent: Mapping[str, float], ax: Any = None) -> Any:
    """In place of an empty front: the share of the designs that misses each constraint."""
    own = ax is None
    ax = new_axes(size_in=(9, 2 + 0.55 * len(percent))) if own else ax
    bars = ax.barh(range(len(percent)), list(percent.values()), height=0.6, color=COLOURS[3])
    ax.bar_label(bars, fmt="{:.3g} %", padding=3)
    ax.set_yticks(range(len(percent)), [literal(label, 44) for label in percent])
    ax.set(xlim=(0, 110), xlabel="Designs that miss it (% of those evaluated)")
    ax.set_title("No feasible design", loc="left")
    ax.invert_yaxis()
    return finish(view, ax, [], own)


def _scales(view: FrontView, names: Sequence[str] | None) -> list[Scale]:
    if view.table.empty:
        raise InputError("there is no feasible design to plot. nearest() shows what they miss.")
    if names is None:
        names = [metric.name for metric in view.objectives]
        names += list(view.variables) if len(names) == 1 else []
    if isinstance(names, str) or len(names) < 2:
        raise InputError("names: give a list of two or more variables or metrics.")
    return [Scale(view, name) for name in names]


def _handle(ax: Any, look: Look) -> Any:
    shape: dict[str, Any] = {"ls": "", "marker": look.marker} if look.marker else {"lw": 6}
    return sample_line(ax, color=look.colour, label=literal(look.label, 30), **shape)


def _best_on(rows: pd.DataFrame, x: Scale, y: Scale) -> NDArray:
    """Which rows no other beats on both axes. Of a variable, less is taken to be better.

    A design with no value on an axis has no place on the line.
    """
    known = rows[[x.part.name, y.part.name]].notna().all(axis=1).to_numpy()
    signs = [-1 if getattr(scale.part, "maximise", False) else 1 for scale in (x, y)]
    best = known.copy()
    best[known] = non_dominated((np.column_stack([x(rows), y(rows)]) * signs)[known])
    return best


def _draw(
    view: FrontView,
    ax: Any,
    x: Scale,
    y: Scale,
    shade: Variable | Metric | None = None,
    others: pd.DataFrame | None = None,
) -> list[Any]:
    """The designs, the picks and the baselines on one axes. Returns the legend's handles."""
    looks, legend = view.looks()
    handles = [_handle(ax, look) for look in legend]
    scale = 0.7 if is_narrow(ax) and len(ax.figure.axes) == 1 else 1.0
    size = scale * float(np.clip(400 / np.sqrt(len(view.table) + 1), 15, 40))
    if others is not None:
        label = "Other feasible designs"
        handles.append(ax.scatter(x(others), y(others), 9, GREY, lw=0, alpha=0.5, label=label))
    shaded = shade is not None and view.table[shade.name].notna().any()
    for name, rows in view.table.groupby("case", observed=True):
        _, colour, marker = looks[str(name)]
        best = _best_on(rows, x, y)
        line = np.unique(np.column_stack([x(rows), y(rows)])[best], axis=0)
        ax.plot(*line.T, color=GREY if shaded else colour, lw=1.6 * scale)
        if not shaded:
            # Pale, not clear, or a crowd of faint designs would add up to a solid one.
            full = np.array(list(bytes.fromhex(colour[1:]))) / 255
            order = np.argsort(best, kind="stable")
            tints = np.where(best[order, None], full, 1 - _FAINT * (1 - full))
            sizes = np.where(best[order], size, 0.6 * size)
            ax.scatter(x(rows)[order], y(rows)[order], sizes, tints, marker=marker, lw=0)
    if shade is not None and shaded:
        from matplotlib import colormaps

        colours = colormaps["viridis"].with_extremes(bad=GREY)
        values = view.table[shade.name].astype(float)
        dots = ax.scatter(
            x(view.table), y(view.table), size, values, cmap=colours, lw=0, plotnonfinite=True
        )
        label = caption(shade) + ("; grey: none" if values.isna().any() else "")
        ax.figure.colorbar(dots, ax=ax, label=literal(label), format=short_number)
        handles = [handle for handle in handles if handle.axes]
    for mark, (marker, points) in zip(view.picks, _PICK_MARKERS, strict=False):
        ring = {"mfc": "none", "mec": BLACK, "mew": 1.3 * scale, "ls": "", "marker": marker}
        place, label = (x(mark.values), y(mark.values)), literal(mark.label, 30)
        handles += ax.plot(*place, label=label, ms=points * scale, zorder=4, **ring)
    ax.margins(0.07)
    handles += _draw_baselines(view, ax, x, y)
    x.label(ax.xaxis, 32)
    y.label(ax.yaxis)
    return handles


def _draw_baselines(view: FrontView, ax: Any, x: Scale | None, y: Scale | None) -> list[Any]:
    """A cross where a baseline has both values within reach, and a line where it has one."""
    line: dict[str, Any] = {"color": "#444444", "ls": "--", "lw": 1}
    cross: dict[str, Any] = {"marker": "X", "ms": 10, "mec": "white"}
    drawn, looks = False, view.looks()[0]
    for mark in view.baselines:
        own = line | ({"color": looks[mark.values["case"]].colour} if "case" in mark.values else {})
        across, up = (scale and scale.of_baseline(mark) for scale in (x, y))
        if up is not None:
            ax.axhline(up, **own)
        elif across is not None:
            ax.axvline(across, **own)
        if across is not None and up is not None:
            ax.plot(across, up, **own, **cross)
        drawn |= across is not None or up is not None
    if not view.baselines:
        return []
    label = "Baselines" if len(view.baselines) > 1 else f"Baseline: {view.baselines[0].label}"
    label += "" if drawn else " (off the scale)"
    return [sample_line(ax, label=literal(label, 30), **line, **cross)]


def _plot_ranking(view: FrontView, name: str, ax: Any, width_in: float) -> Any:
    """With one objective a front is one value, so the fronts are listed, best first."""
    scale, own = Scale(view, name), ax is None
    ascending = not getattr(scale.part, "maximise", False)
    rows = view.table.sort_values(name, ascending=ascending, kind="stable").drop_duplicates("case")
    barren = [case for case in view.labels if case not in set(rows["case"])]
    cases = [*rows["case"], *(f"{case} (none feasible)" for case in barren)][:40]
    ax = new_axes(size_in=(width_in, 1.8 + 0.27 * max(len(cases), 4))) if own else ax
    looks, _ = view.looks()
    for place, (case, value) in enumerate(zip(rows["case"][:40], scale(rows), strict=False)):
        ax.plot(value, place, color=looks[case].colour, marker=looks[case].marker, ms=8)
    handles = _draw_baselines(view, ax, scale, None)
    ax.set_yticks(range(len(cases)), [literal(case, 50) for case in cases])
    ax.set_ylim(len(cases) - 0.4, -0.6)
    scale.label(ax.xaxis)
    return finish(view, ax, handles, own)
