"""A Mamdani controller of genset load from the charge, the demand and the previous load.

Rules fire by minimum and combine by maximum, and the output is the exact centroid. Each variable's
sets are triangles that fall to zero at their neighbours' peaks. So only two sets of each input,
and eight rules, are ever active, and the controller vectorises.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hybridopt.components.storage.step import BankNow
from hybridopt.engine.curves import clamp, larger, smaller
from hybridopt.engine.jit import kernel, method
from hybridopt.engine.records import times_plus
from hybridopt.systems.multiple_unit.step import Design, Plant, Sample
from hybridopt.systems.multiple_unit.strategies.fuzzy_rules import DEMAND_SETS, LOAD_SETS, SOC_SETS

Five = tuple[float, float, float, float, float]
Shape = tuple[float, float]  # an area, and its moment about a load of 0

# The 20 conclusions for one demand set fit one integer, which a lane can index by shifting.
_BITS = 3
_MASK = 2**_BITS - 1
_ROW = len(LOAD_SETS)


def pack_rules(rules: Mapping[str, Sequence[str]]) -> tuple[int, ...]:
    """A table in the form of fuzzy_rules.py, as one integer for each demand set."""
    words = [0] * len(DEMAND_SETS)
    for soc, name in enumerate(SOC_SETS):
        for previous, row in enumerate(rules[name]):
            for demand, conclusion in enumerate(row.split()):
                words[demand] |= LOAD_SETS.index(conclusion) << _BITS * (soc * _ROW + previous)
    return tuple(words)


class ChargePeaks(NamedTuple):
    """The parameters: where the charge's sets peak. The very low one does at the window's floor."""

    low: float
    middle: float
    high: float


class Fuzzy(NamedTuple):
    demand_peaks_kw: tuple[float, ...]
    load_peaks: tuple[float, ...]
    rules: tuple[int, ...]

    @method
    def decide(
        self, plant: Plant, design: Design, battery: BankNow, sample: Sample, memory: float
    ) -> tuple[float, float]:
        at = design.parameters
        soc_peaks = (plant.pack.min_soc, at.low, at.middle, at.high)
        return self.infer(soc_peaks, battery.soc, sample.demand_kw, memory), memory

    @method
    def remember(self, memory: float, load: float) -> float:
        return load

    @method
    def infer(
        self, soc_peaks: tuple[float, ...], soc: float, demand_kw: float, previous_load: float
    ) -> float:
        """The load to ask for, as a fraction of rating."""
        soc_set, to_soc = _locate(soc_peaks, soc)
        load_set, to_load = _locate(self.load_peaks, previous_load)
        _, to_demand = _locate(self.demand_peaks_kw, demand_kw)
        lower, upper = self.rules[0], self.rules[1]
        for index in range(1, len(self.rules) - 1):
            past = demand_kw >= self.demand_peaks_kw[index]
            lower = self.rules[index] if past else lower
            upper = self.rules[index + 1] if past else upper

        shift = _BITS * (soc_set * _ROW + load_set)
        heights = (0.0, 0.0, 0.0, 0.0, 0.0)
        heights = _fire_four(heights, lower >> shift, 1 - to_demand, to_soc, to_load)
        heights = _fire_four(heights, upper >> shift, to_demand, to_soc, to_load)
        return _centroid(self.load_peaks, heights)


@kernel
def _locate(peaks: tuple[float, ...], x: float) -> tuple[int, float]:
    """The lower of the two sets that hold `x`, and its membership of the upper one."""
    lower, low, high = 0, peaks[0], peaks[1]
    for index in range(1, len(peaks) - 1):
        past = x >= peaks[index]
        lower = index if past else lower
        low = peaks[index] if past else low
        high = peaks[index + 1] if past else high
    return lower, clamp((x - low) / larger(high - low, 1e-12), 0.0, 1.0)


@kernel
def _fire_four(heights: Five, rules: int, demand: float, to_soc: float, to_load: float) -> Five:
    """The rules of one demand set; `rules` starts at that of the two lower sets."""
    lower, upper = smaller(demand, 1 - to_soc), smaller(demand, to_soc)
    heights = _fire(heights, rules, smaller(lower, 1 - to_load))
    heights = _fire(heights, rules >> _BITS, smaller(lower, to_load))
    heights = _fire(heights, rules >> _BITS * _ROW, smaller(upper, 1 - to_load))
    return _fire(heights, rules >> _BITS * (_ROW + 1), smaller(upper, to_load))


@kernel
def _fire(heights: Five, rules: int, strength: float) -> Five:
    conclusion = rules & _MASK
    return (
        larger(heights[0], strength if conclusion == 0 else 0.0),
        larger(heights[1], strength if conclusion == 1 else 0.0),
        larger(heights[2], strength if conclusion == 2 else 0.0),
        larger(heights[3], strength if conclusion == 3 else 0.0),
        larger(heights[4], strength if conclusion == 4 else 0.0),
    )


@kernel
def _centroid(peaks: tuple[float, ...], heights: Five) -> float:
    """Of the union of the clipped sets. The end sets are symmetric, to reach idle and full."""
    a, b, c, d, e = peaks
    shape = _with_set((0.0, 0.0), b - a, a, b - a, heights[0])
    shape = _with_set(shape, b - a, b, c - b, heights[1])
    shape = _with_set(shape, c - b, c, d - c, heights[2])
    shape = _with_set(shape, d - c, d, e - d, heights[3])
    shape = _with_set(shape, e - d, e, e - d, heights[4])
    shape = _less_overlap(shape, a, b, heights[0], heights[1])
    shape = _less_overlap(shape, b, c, heights[1], heights[2])
    shape = _less_overlap(shape, c, d, heights[2], heights[3])
    area, moment = _less_overlap(shape, d, e, heights[3], heights[4])
    return moment / area


@kernel
def _with_set(shape: Shape, left: float, peak: float, right: float, height: float) -> Shape:
    """With a triangle that reaches `left` and `right` of its peak, and is cut at `height`."""
    cut, whole = 1 - height, 0.5 * (left + right)
    lost = cut * cut  # the share of its area
    moment = times_plus((right * right - left * left) / 6, times_plus(-lost, cut, 1.0), shape[1])
    return times_plus(whole, 1 - lost, shape[0]), times_plus(peak * whole, 1 - lost, moment)


@kernel
def _less_overlap(shape: Shape, left: float, right: float, falling: float, rising: float) -> Shape:
    """Less what the cut sets that peak at `left` and `right` share."""
    height = smaller(smaller(falling, rising), 0.5)
    share, width = times_plus(-height, height, height), right - left
    middle = 0.5 * (left + right)
    return times_plus(-width, share, shape[0]), times_plus(-width * middle, share, shape[1])
