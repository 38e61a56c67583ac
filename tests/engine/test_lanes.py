from unittest import mock

import numba
import numpy as np
import pandas as pd
import pytest

import hybridopt as ho
from hybridopt.engine.jit import kernel
from hybridopt.engine.records import LANES, each_lane
from hybridopt.systems.microgrid import simulate


@kernel
def is_flagged(lane, flags):
    return flags[lane] > 0


@numba.njit
def flagged(flags, width):
    return each_lane(is_flagged, width, (flags,))


@pytest.mark.parametrize("width", [1, 15, 16, 17, 63, LANES])
def test_each_lane_gives_a_bit_and_the_spare_lanes_give_none(width):
    for flags in (np.ones(LANES), np.arange(LANES) % 3 - 1.0):
        expected = int("".join("01"[int(x > 0)] for x in flags[:width][::-1]), 2)
        assert flagged(flags, width) % 2**LANES == expected


def test_a_step_is_compiled_to_vectors():
    # A small edit to the engine can lose this. Every result then stays right, and is slow.
    fresh = numba.njit(simulate.run_batch.py_func, error_model="numpy")
    with mock.patch.object(simulate, "run_batch", fresh):
        ho.load_problem("microgrid").metrics(pd.DataFrame({"battery_ah": [200]}))
    assert "fsub <16 x double>" in fresh.inspect_llvm(fresh.signatures[0])
