"""Rainflow on two million samples, against pyLife's compiled four-point counter."""

import numpy as np
from numpy.typing import NDArray
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from benchmarks.measure import seconds
from hybridopt.models.rainflow import count_cycles

SAMPLES = 2_000_000


def pylife(series: NDArray) -> FourPointDetector:
    return FourPointDetector(recorder=LoopValueRecorder()).process(series)


def assert_same_cycles(series: NDArray) -> None:
    """The four-point rule leaves a residue, whose ranges are the standard's half cycles."""
    ours, theirs = count_cycles(series, False, 0.0), pylife(series)
    closed = abs(theirs.recorder.values_from - theirs.recorder.values_to)
    halves = np.r_[closed, closed, abs(np.diff(theirs.residuals))]
    np.testing.assert_allclose(
        np.sort(np.repeat(ours.depth, (2 * ours.count).astype(int))), np.sort(halves)
    )


def compare(name: str, series: NDArray) -> None:
    assert_same_cycles(series)
    ours_s = seconds(lambda: count_cycles(series, False, 0.0), 9)
    print(f"{name}: {seconds(lambda: pylife(series), 9) / ours_s:.1f}× pyLife")


def main() -> None:
    noise = np.random.default_rng(1).normal(size=SAMPLES)
    compare("White noise", noise)
    compare("A random walk", noise.cumsum())
    compare("A smooth charge", np.convolve(noise, np.ones(200), "same").cumsum())


if __name__ == "__main__":
    main()
