from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from hybridopt.models.rainflow import count_cycles, cycles_between_turns, repeating_cycles

ASTM_EXAMPLE = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
series = st.lists(st.integers(-9, 9), min_size=3, max_size=60)


def by_depth(values, repeating=False, gate=0.0):
    counts = Counter()
    cycles = count_cycles(np.array(values, dtype=float), repeating, gate)
    for depth, count in zip(cycles.depth, cycles.count, strict=True):
        counts[depth] += count
    return dict(counts)


def test_astm_example():
    # ASTM E1049-85, section 5.4.4
    assert by_depth(ASTM_EXAMPLE) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def test_astm_example_repeating():
    # ASTM E1049-85, section 5.4.5: the same history, with every cycle closed
    assert by_depth(ASTM_EXAMPLE, repeating=True) == {3: 1, 4: 1, 7: 1, 9: 1}


@pytest.mark.parametrize(
    ("values", "expected"),
    [([], {}), ([3], {}), ([2, 2, 2], {}), ([1, 4], {3: 0.5}), ([0, 1, 1, 2, 2, 0], {2: 1.0})],
)
def test_plateaus_and_short_series(values, expected):
    assert by_depth(values) == expected


def test_agrees_with_the_rainflow_package_cycle_by_cycle():
    walk = np.random.default_rng(1).normal(size=500).cumsum()
    theirs = [cycle[:3] for cycle in rainflow.extract_cycles(walk)]
    np.testing.assert_allclose(np.column_stack(count_cycles(walk, False, 0.0)), theirs)


@pytest.mark.parametrize("levels", [3, 10, 10**6])
@pytest.mark.parametrize("walk", [False, True])
def test_long_series_agree_with_the_rainflow_package_in_any_order(levels, walk):
    steps = np.random.default_rng(levels).integers(-levels, levels + 1, 6000).astype(float)
    values = steps.cumsum() if walk else steps
    ours = np.column_stack(count_cycles(values, False, 0.0))
    assert sorted(map(tuple, ours)) == sorted(c[:3] for c in rainflow.extract_cycles(values))


@given(series)
def test_agrees_with_the_rainflow_package_on_ties(values):
    theirs = {depth: count for depth, count in rainflow.count_cycles(values) if depth}
    assert by_depth(values) == theirs


@given(series)
def test_a_repeating_history_counts_what_one_more_repeat_adds(values):
    # By definition; the open counts are the rainflow package's.
    three, two = (Counter(dict(rainflow.count_cycles(values * n))) for n in (3, 2))
    three.subtract(two)
    assert by_depth(values, repeating=True) == {d: n for d, n in three.items() if d and n}


@pytest.mark.parametrize("levels", [2, 10, 10**6])
@pytest.mark.parametrize("size", [30, 300, 3000])
def test_the_kernels_counts_are_those_that_one_more_repeat_adds(levels, size):
    # As above, but long enough to be peeled before the ends are joined.
    values = np.random.default_rng(size).integers(0, levels + 1, size).astype(float)
    three, two = (Counter(dict(rainflow.count_cycles(np.tile(values, n)))) for n in (3, 2))
    turns = np.array([value for _, value in rainflow.reversals(values)])
    for cycles in (repeating_cycles(values, 0.0), cycles_between_turns(turns, 0.0)):
        assert Counter(cycles.depth) == three - two
        assert (cycles.count == 1).all()


@given(series, st.sampled_from([1.5, 4.5]))
def test_the_gate_drops_the_shallow_cycles_and_no_others(values, gate):
    deep = {d: n for d, n in by_depth(values, repeating=True).items() if d > gate}
    assert by_depth(values, repeating=True, gate=gate) == deep
