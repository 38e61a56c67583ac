"""Each lane of a vector must give, to the last bit, what NumPy gives for its floats."""

import math
from typing import NamedTuple

import numba
import numpy as np

from hybridopt.engine.vectors import WIDTH, anywhere, fetch, first_lane, put, spread, table, where


class Pair(NamedTuple):
    a: float
    b: float


@numba.njit
def compute(pairs, results, chosen):
    a, b = fetch(pairs, 1, Pair)
    put(results, 0, (a * b + 3) / (2.5 - b) - math.sqrt(abs(-a)))
    put(results, 1, where((a < b) & ~(a <= -0.5) | (b >= 1), a, 7))
    put(chosen, 0, where(a > b, Pair(a, spread(1.0)), Pair(b, 0.0)))
    return first_lane(a), anywhere(a > 100), anywhere(fetch(pairs, 3) > 1.9)


def test_lanes_compute_as_floats_do():
    pairs, results, chosen = table(2, 2), table(2), table(2)
    pairs[1] = a, b = np.random.default_rng(1).uniform(-1.5, 1.5, (2, WIDTH))
    b[-1] = pairs[1, 1, -1] = 2.0
    assert compute(pairs, results, chosen) == (a[0], False, True)
    np.testing.assert_array_equal(results[0], (a * b + 3) / (2.5 - b) - np.sqrt(np.abs(a)))
    np.testing.assert_array_equal(results[1], np.where((a < b) & (a > -0.5) | (b >= 1), a, 7))
    np.testing.assert_array_equal(chosen, [np.maximum(a, b), a > b])


def test_a_table_starts_on_a_cache_line():
    assert all(table(rows).ctypes.data % (8 * WIDTH) == 0 for rows in range(1, 20))
