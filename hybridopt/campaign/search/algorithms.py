"""pymoo's algorithms: those that have a name here, and what any of them needs to repeat itself."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymoo.util

from hybridopt.campaign.record import PYMOO
from hybridopt.errors import InputError, choose
from hybridopt.problem.spec import ALGORITHMS

NAMED = ("nsga3", "sms-emoa")
_lock = threading.RLock()


def named(name: str, population: int, objectives: int) -> Any:
    """With pymoo's own operators and settings."""
    if name == "sms-emoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(pop_size=population)
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions

    # The finest of Das and Dennis's lattices that has no more directions than there are designs.
    parts = 1
    while objectives > 1 and math.comb(parts + objectives, objectives - 1) <= population:
        parts += 1
    directions = get_reference_directions("das-dennis", objectives, n_partitions=parts)
    return NSGA3(directions, pop_size=max(population, len(directions)))


def label(algorithm: Any) -> str | None:
    """What a run records of the argument `algorithm`: a name, or the class of an object."""
    if algorithm is None or isinstance(algorithm, str):
        return algorithm and choose(algorithm, ALGORITHMS, "algorithm")
    from pymoo.core.algorithm import Algorithm

    if not isinstance(algorithm, Algorithm):
        raise InputError(
            "algorithm should be a name, or one of pymoo's such as SMSEMOA(pop_size=64), but is "
            f"{algorithm!r:.60}."
        )
    if algorithm.problem is not None:
        raise InputError("this algorithm has been set up or run already. Make a new one.")
    return type(algorithm).__name__ + PYMOO


def has_one_objective(algorithm: Any) -> bool:
    homes = (kind.__module__ for kind in type(algorithm).__mro__)
    return ".soo." in next(home for home in homes if home.startswith("pymoo."))


class Dice:
    """Seeds the random numbers that an algorithm draws from elsewhere than its own generator.

    pymoo 0.6.2 makes an unseeded generator wherever a caller forgets to pass one on, as NSGA-III's
    tournament does for ties among infeasible designs (its issue 794). Users' operators often draw
    from `np.random` itself. While the algorithm runs, both follow from the search's seed.
    """

    def __init__(self, seed: int) -> None:
        self._spare = np.random.default_rng([seed, 1])
        self._legacy: Any = np.random.RandomState(np.random.MT19937([seed, 2])).get_state()

    def _generator(self, seed: Any = None) -> np.random.Generator:
        return self._spare if seed is None else np.random.default_rng(seed)

    @contextmanager
    def loaded(self) -> Iterator[None]:
        with _lock:
            usual, state = getattr(pymoo.util, "np", np), np.random.get_state()  # noqa: NPY002
            pymoo.util.np = SimpleNamespace(random=SimpleNamespace(default_rng=self._generator))
            np.random.set_state(self._legacy)  # noqa: NPY002
            try:
                yield
            finally:
                pymoo.util.np, self._legacy = usual, np.random.get_state()  # noqa: NPY002
                np.random.set_state(state)  # noqa: NPY002
