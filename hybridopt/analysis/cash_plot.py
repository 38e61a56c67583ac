"""The recommended design's cash flow, as its lead over the baseline."""

import math
from typing import Any

import numpy as np

from hybridopt.analysis.axes import finish, literal
from hybridopt.analysis.stored import StoredRun
from hybridopt.errors import InputError
from hybridopt.outputs.style import BLACK, BLUE, GREEN, RED, limit_ticks, new_axes
from hybridopt.outputs.text import rounded
from hybridopt.outputs.ticks import short_number


def plot_cash_flow(run: StoredRun, ax: Any = None) -> Any:
    """The discounted sum, year by year, of what the design pays less than the baseline."""
    total = run.pick and run.pick.metric("total_cost")
    if not (total and run.dossier and run.dossier.ahead):
        raise InputError(
            f"{run.folder} has no cash flow, which takes a bundled system and a feasible design. "
            "For a run of an earlier release, `hybridopt report` writes it."
        )
    ahead, payback = np.array(run.dossier.ahead), run.dossier.payback_years
    years, own = np.arange(len(ahead)), ax is None
    ax = new_axes(size_in=(5.6, 2.9)) if own else ax
    moments = np.linspace(0, years[-1], 20 * years[-1] + 1)
    lead = np.interp(moments, years, ahead)
    for side, colour in ((np.maximum, GREEN), (np.minimum, RED)):
        ax.fill_between(moments, side(lead, 0), color=colour, alpha=0.16, lw=0)
    ax.axhline(0, color="#444444", lw=1)
    ax.plot(years, ahead, color=BLUE, lw=2, marker="o", ms=5, markevery=[0, -1])
    words = {"textcoords": "offset points", "fontweight": "bold", "fontsize": "small"}
    end = literal(f"{rounded(ahead[-1])} {total.unit}")
    ax.annotate(end, (years[-1], ahead[-1]), (0, 7), ha="right", **words)
    if payback and math.isfinite(payback):
        place, align = ((-4, 4), "right") if payback > 0.6 * years[-1] else ((4, 4), "left")
        ax.plot([payback] * 2, [0, -10 * np.ptp(ahead)], ":", color=BLACK, lw=1)
        ax.plot(payback, 0, "o", color=BLACK, ms=5)
        label, foot = f"pays back: {payback:.1f} years", ("data", "axes fraction")
        ax.annotate(label, (payback, 0), place, xycoords=foot, ha=align, **words)
    ax.margins(x=0.02)
    low, high = min(ahead.min(), 0), max(ahead.max(), 0)
    ax.set_ylim(low - 0.16 * (high - low), high + 0.16 * (high - low) or 1)
    limit_ticks(ax.xaxis, 7, (1, 2, 5, 10), integer=True)
    limit_ticks(ax.yaxis, 6, (1, 2, 5, 10))
    ax.yaxis.set_major_formatter(short_number)
    ax.set(xlabel="Year", ylabel=literal(f"Ahead of the baseline ({total.unit})"))
    return finish(run.view, ax, [], own, titled=False)
