"""Draws the manual's pictures, each from a run of a bundled problem.

    python -m scripts.draw_picture [DIR [NAME ...]]

A NAME is `front`, for the README's picture, or a bundled problem; the default is all of them. Each
run is kept in DIR/NAME, and one that is there already is used as it is. The pages say what to see
in each picture, so read those sentences again after drawing.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import pyplot as plt
from PIL import Image

from hybridopt.analysis.report.verdict import Verdict
from hybridopt.analysis.run import Run
from hybridopt.api.campaigns import run_or_resume
from hybridopt.api.problems import load_problem
from hybridopt.outputs import style
from hybridopt.problem.sizing import SizingProblem
from hybridopt.systems.multiple_unit.line.plots import plot_line

DOCS = Path(__file__).resolve().parents[1] / "docs"
_INK, _FAINT, _GOOD = "#1b2733", "#5a6875", "#00664b"
_LEFT = 0.045


def draw_words(figure: Any, run: Run) -> None:
    verdict = Verdict(run)
    figure.text(_LEFT, 0.945, "A regional train, sized by hybridopt", size=13, color=_FAINT)
    figure.text(_LEFT, 0.885, verdict.headline(), size=23, weight="bold")
    for place, card in enumerate(verdict.money()[:2] + verdict.results()):
        left = _LEFT + 0.238 * place
        figure.text(left, 0.822, card.label, size=11, color=_FAINT)
        figure.text(left, 0.772, card.value, size=19, weight="bold")
        figure.text(left, 0.738, card.note, size=10.5, color=_GOOD if card.tone else _FAINT)
    rival, holds = verdict.pick.baseline, verdict.holds()
    assert rival and holds
    foot = f"{holds.label} Baseline: {rival.label}. Rests on stand-in data, not on measurements."
    figure.text(_LEFT, 0.018, foot, size=9, color=_FAINT)


def draw_trip(ax: Any, run: Run, problem: SizingProblem) -> None:
    trace = problem.simulate(**run.recommended().to_dict()).trace
    minutes = trace["time_s"] / 60
    sources = {"Diesel": "genset_kw", "Catenary": "catenary_kw", "Battery": "battery_kw"}
    given = [trace[column].clip(lower=0) for column in sources.values()]
    colours = [style.RED, style.GREY, style.SKY]
    ax.stackplot(minutes, given, labels=list(sources), colors=colours, lw=0)
    ax.fill_between(minutes, trace["battery_kw"].clip(upper=0), color=style.SKY, alpha=0.5, lw=0)
    ax.set(xlabel="Minutes into the trip", ylabel="Power (kW)", xlim=(0, minutes.max()))
    tight = {"handlelength": 0.9, "handletextpad": 0.4, "columnspacing": 1}
    style.legend_above(ax, 3, loc="lower right", bbox_to_anchor=(1.01, 0.98), **tight)
    ax.yaxis.set_major_formatter("{x:,.0f}")


def draw_decision(run: Run, problem: SizingProblem) -> Any:
    """The README's picture: the verdict, the fronts, the trip and the money."""
    colours = dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK)
    plt.rcParams.update(colours | {"axes.edgecolor": _FAINT})
    figure = plt.figure(figsize=(12, 8))
    front = figure.add_axes((0.085, 0.115, 0.42, 0.53))
    trip = figure.add_axes((0.6, 0.45, 0.375, 0.195))
    money = figure.add_axes((0.6, 0.115, 0.375, 0.195))
    draw_words(figure, run)
    run.plot(front, x="volume_m3", y="life_cycle_cost")
    draw_trip(trip, run, problem)
    run.plot_cash_flow(money)
    money.set_ylabel(f"Saved ({run.lead.unit})")
    legend = front.get_legend()
    labels = [text.get_text().partition(":")[0] for text in legend.texts]
    front.legend(
        legend.legend_handles,
        labels,
        frameon=False,
        loc="upper left",
        ncols=2,
        bbox_to_anchor=(0, 0.93),
    )
    titles = {front: "What else could be bought", trip: "How it runs", money: "What it saves"}
    for ax, title in titles.items():
        ax.set_title("", loc="right")  # the foot of the picture speaks of the stand-ins
        ax.set_title(title, loc="left", weight="bold", size=12)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
        ax.set_axisbelow(True)
    return front


def draw_recommended(run: Run, problem: SizingProblem) -> Any:
    return problem.simulate(**run.recommended().to_dict()).plot()


def draw_both_locomotives(run: Run, problem: SizingProblem) -> Any:
    """The recommended design, which has no storage, beside the hybrid of the file's `[design]`."""
    axes = style.new_axes(4, 2, size_in=(12, 8), sharex=True)
    problem.simulate(**run.recommended().to_dict()).plot(axes[:, 0])
    problem.simulate().plot(axes[:, 1])
    return axes


def draw_line(run: Run, problem: SizingProblem) -> Any:
    """The charge along the line, for the best design of each case that has a battery."""
    picks = {name: pick.design for name, pick in run.case_picks.items() if pick}
    return plot_line({n: (problem.cases[n], d) for n, d in picks.items() if d["modules"]})


WORKED: dict[str, Callable[[Run, SizingProblem], Any]] = {
    "multiple-unit": draw_recommended,
    "branch-line": draw_line,
    "locomotive": draw_both_locomotives,
    "wayside": draw_recommended,
    "microgrid": draw_recommended,
    "grid-site": draw_recommended,
}


def save_small(axes: Any, path: Path, dpi: int) -> None:
    """As a PNG with a palette, which is a third of the size."""
    buffer, figure = io.BytesIO(), style.figure_of(axes)
    figure.savefig(buffer, dpi=dpi)
    plt.close(figure)
    image = Image.open(buffer).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(f"{path.relative_to(DOCS.parent)}: {path.stat().st_size / 1000:.0f} kB")


def draw(name: str, folder: Path) -> None:
    if name == "front":
        keys = {"cases": {"battery.chemistry": ["LTO", "NMC", "LFP"]}}
        problem, plot = load_problem("multiple-unit", keys), draw_decision
        path, dpi = DOCS / "front.png", 130
    else:
        problem, plot = load_problem(name), WORKED[name]
        path, dpi = DOCS / "pictures" / f"{name}.png", 100
    run = run_or_resume(problem, folder / name, jobs=1, report=name == "front")
    with plt.rc_context():
        save_small(plot(run, problem), path, dpi)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for picture in sys.argv[2:] or ["front", *WORKED]:
            draw(picture, Path(sys.argv[1] if sys.argv[1:] else scratch))
