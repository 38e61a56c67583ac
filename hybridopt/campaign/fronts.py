"""Dominance and hypervolume, on objectives where less is better."""

import moocore
import numpy as np
from numpy.typing import ArrayLike, NDArray

# The exact hypervolume's cost grows exponentially with the number of objectives.
_MOST_EXACT_OBJECTIVES = 5
# moocore's estimate for one box is 16 % out at 20 objectives, and it takes no more than 31.
_MOST_MOOCORE_OBJECTIVES = 12
_SAMPLES, _BLOCK = 8192, 64


def non_dominated(F: ArrayLike) -> NDArray[np.bool_]:
    """Which rows no other row dominates. Equal rows do not dominate each other."""
    F = np.asarray(F, dtype=float)
    if len(F) == 0:
        return np.zeros(0, dtype=bool)
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    return moocore.is_nondominated(F, keep_weakly=True)


def distinct_front(F: NDArray) -> NDArray:
    """The non-dominated rows, each once and sorted."""
    F = F[non_dominated(F)]
    F = F[np.lexsort(F.T[::-1])]  # several times as fast as np.unique on rows
    return np.concatenate([F[:1], F[1:][(F[1:] != F[:-1]).any(axis=1)]])


def hypervolume(F: ArrayLike, reference: ArrayLike) -> float:
    """The volume that the rows dominate, up to `reference`; estimated above five objectives."""
    F, reference = np.asarray(F, dtype=float), np.asarray(reference, dtype=float)
    F = F[(reference > F).all(axis=1)]
    if len(F) == 0:
        return 0.0
    if F.shape[1] == 1:
        return float(reference[0] - F.min())
    if F.shape[1] > _MOST_MOOCORE_OBJECTIVES:
        return _union_of_boxes(reference - F)
    measure = moocore.hypervolume if F.shape[1] <= _MOST_EXACT_OBJECTIVES else moocore.hv_approx
    return float(measure(F, ref=reference))


def _union_of_boxes(sides: NDArray) -> float:
    """Karp and Luby's estimate of the volume of boxes with a corner at the origin.

    Points are drawn from each box in proportion to its volume, and count once over the number of
    boxes that hold them. Its relative error does not grow with the number of dimensions.
    """
    sides = np.unique(sides, axis=0)
    totals = np.cumsum(sides.prod(axis=1))
    boxes = np.searchsorted(totals, totals[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    points = sides[boxes] * np.random.default_rng(0).random((_SAMPLES, sides.shape[1]))
    columns, share = np.ascontiguousarray(sides.T), 0.0
    for block in np.split(points, _SAMPLES // _BLOCK):
        inside = np.ones((_BLOCK, len(sides)), dtype=bool)
        for along, side in zip(block.T, columns, strict=True):
            inside &= along[:, None] <= side
        share += (1 / inside.sum(axis=1)).sum() / _SAMPLES
    return float(totals[-1] * share)
