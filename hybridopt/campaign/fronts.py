"""Dominance and hypervolume, on objectives where less is better."""

import moocore
import numpy as np
from numpy.typing import ArrayLike, NDArray

# The exact hypervolume's cost grows exponentially with the number of objectives.
_MOST_EXACT_OBJECTIVES = 5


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
    return np.unique(F[non_dominated(F)], axis=0)


def hypervolume(F: ArrayLike, reference: ArrayLike) -> float:
    """The volume that the rows dominate, up to `reference`; estimated above five objectives."""
    F, reference = np.asarray(F, dtype=float), np.asarray(reference, dtype=float)
    F = F[(reference > F).all(axis=1)]
    if len(F) == 0:
        return 0.0
    if F.shape[1] == 1:
        return float(reference[0] - F.min())
    measure = moocore.hypervolume if F.shape[1] <= _MOST_EXACT_OBJECTIVES else moocore.hv_approx
    return float(measure(F, ref=reference))
