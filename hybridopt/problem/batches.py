"""Small steps on the way from designs to a kernel's inputs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hybridopt.problem.definitions import Arrays


def batch_of(design: Mapping[str, float]) -> Arrays:
    """One design as a batch."""
    return {name: np.array([value], dtype=float) for name, value in design.items()}


def reciprocal(sizes: NDArray) -> NDArray:
    """1 / size, which spares a step its division; 0 for a part that is absent."""
    return np.divide(1.0, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-300)
