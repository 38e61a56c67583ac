"""Even time steps: which step suits some stamps, where rows are missing, and resampling."""

import numpy as np

from hybridopt.inputs import limits
from hybridopt.inputs.tables.columns import cure
from hybridopt.inputs.tables.dates import SECOND

# The share of a step that counts as rounding.
SLACK = 1e-6


def natural_step_s(intervals: np.ndarray, usual: int) -> float:
    """A step that every stamp falls on, so that no peak is averaged away, if that takes at most
    ten steps a row. Otherwise, as for a logger's jitter, the usual step as a round number.
    """
    shortest, longest = int(intervals.min()), int(intervals.max())
    if longest - shortest <= 2:  # Thirds of a second do not fit microseconds.
        return float(intervals.mean()) / SECOND
    common = int(np.gcd.reduce(intervals))
    if (common == shortest or common >= SECOND) and intervals.mean() <= 10 * common:
        return common / SECOND
    usual_s = usual / SECOND
    if usual_s >= 55 and abs(usual_s / 60 - round(usual_s / 60)) < 0.05 * usual_s / 60:
        return 60.0 * round(usual_s / 60)
    rough_s = float(f"{usual_s:.1g}")
    return rough_s if abs(rough_s - usual_s) < 0.05 * usual_s else float(f"{usual_s:.2g}")


def gaps_in(intervals: np.ndarray, usual: int) -> np.ndarray:
    """The indices of the intervals in which rows are missing."""
    if intervals.max() < 1.75 * usual:
        return np.empty(0, int)
    regular = np.mean(np.abs(intervals - usual) <= 0.1 * usual) > 0.5
    long = intervals >= (1.75 if regular else 3) * usual
    # Three equal intervals in a row are a slower rate of logging, not three gaps.
    alike = np.abs(np.diff(intervals)) <= 0.02 * intervals[1:]
    triple = alike[:-1] & alike[1:]
    for shift in range(3):
        long[shift : shift + len(triple)] &= ~triple
    return np.flatnonzero(long)


def span_text(seconds: float) -> str:
    return f"{seconds / 3600:.6g} h" if seconds >= 7200 else f"{seconds:.6g} s"


def count_steps(duration_s: float, step_s: float, name: str, key: str | None) -> int:
    steps = float(duration_s) / step_s
    fix = cure(key, "a longer step", "shorten the series")
    limits.refuse_above(limits.MAX_STEPS, steps, f"steps of {span_text(step_s)}", name, fix)
    return max(int(np.ceil(steps - SLACK - 1e-6 / step_s)), 1)


def is_even(times_s: np.ndarray, step_s: float) -> bool:
    intervals_s = np.diff(times_s)
    return not len(intervals_s) or bool(
        max(intervals_s.max() - step_s, step_s - intervals_s.min()) <= min(2e-6, step_s / 100)
    )


def resample(edges_s: np.ndarray, means: np.ndarray, step_s: float) -> np.ndarray:
    """Means over even steps from `edges_s[0]`, with the same integral as `means`.

    `means[i]` lasts from `edges_s[i]` to `edges_s[i + 1]`. Where the last step runs past the last
    edge, the rest of it counts as zero.
    """
    steps = count_steps(edges_s[-1] - edges_s[0], step_s, "resampling", None)
    if steps == len(means) and is_even(edges_s, step_s):
        return means
    grid_s = edges_s[0] + np.arange(steps + 1) * step_s
    integral = np.concatenate([[0.0], np.cumsum(means * np.diff(edges_s))])
    result = np.diff(np.interp(grid_s, edges_s, integral)) / step_s
    # A step within one row takes its value as it is, free of the rounding in the long sum.
    row = np.searchsorted(edges_s, grid_s[:-1] + 1e-9 * step_s, "right") - 1
    row = np.minimum(row, len(means) - 1)
    within = grid_s[1:] - 1e-9 * step_s <= edges_s[row + 1]
    result[within] = means[row[within]]
    return result
