"""What a measured state of charge needs before its cycles are counted: no noise, no dropouts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybridopt.engine.jit import compiled
from hybridopt.models.ageing import CRates

# White noise turns at four samples in a row 17 % of the time; a battery hardly ever does.
_TURNS = 4
_NOISY_SHARE = 0.01
_FEWEST_ZIGZAGS = 20
_LONGEST_ZIGZAG_S = 7200.0
# The mean step inside such a zigzag, in standard deviations of normal noise.
_STEP_SIGMAS = 1.31
# Zigzags that would mean more noise than this are taken as real cycles.
MAX_NOISE = 0.03
# Noise seldom spans this many standard deviations before the charge has moved on.
_GATE_SIGMAS = 6.0
_LONGEST_AVERAGE_S = 1800.0
# Correlations between steps: the least that shows a trend, and the least dip that shows noise.
_TREND = 0.25
_NOISE_DIP = 0.15

# A step of this much charge is a jump, if it is also this many times as fast as the log's others.
_JUMP = 0.1
_JUMP_FACTOR = 5.0
# The least C-rate of a jump, of one to exactly 0, and of a step that is a jump in any log.
_JUMP_C, _JUMP_TO_ZERO_C, _IMPOSSIBLE_C = 3.0, 0.25, 200.0
# A log with more large steps than this is merely coarse.
_MOST_JUMPS = 0.2
_LONGEST_SPIKE = 3


class Denoised(NamedTuple):
    """A log of the state of charge, ready for its cycles to be counted.

    Attributes
    ----------
    soc
        The state of charge after averaging, as fractions.
    noise
        The standard deviation of the noise that was taken out, as a fraction of the capacity.
    window
        How many samples were averaged; 1 for none.
    gate
        Ripples up to this fraction of the capacity are not to count as cycles.
    """

    soc: NDArray
    noise: float
    window: int
    gate: float


def noise_of(soc: NDArray, step_s: float) -> float:
    """The standard deviation of a log's noise, as a fraction of the capacity; 0 if it has none.

    Noise is measured where the log changes direction at four moves in a row, which a battery hardly
    ever does. The method and its thresholds are ours.

    Parameters
    ----------
    soc
        The state of charge, as fractions.
    step_s
        The usual time between samples [s].
    """
    moves = np.flatnonzero(np.diff(soc))  # a rounded log repeats its value between flickers
    if len(moves) <= _TURNS:
        return 0.0
    steps = soc[moves + 1] - soc[moves]
    turns = np.lib.stride_tricks.sliding_window_view(steps[1:] * steps[:-1] < 0, _TURNS)
    quick = moves[_TURNS:] - moves[:-_TURNS] <= max(_TURNS + 1, _LONGEST_ZIGZAG_S / step_s)
    zigzags = np.flatnonzero(turns.all(axis=1) & quick)
    if len(zigzags) < max(_FEWEST_ZIGZAGS, _NOISY_SHARE * len(steps)):
        return 0.0
    sizes = np.abs(steps[zigzags + _TURNS // 2])
    usual = float(np.minimum(sizes, 3 * np.median(sizes)).mean())  # real cycles are outliers
    last_digit = usual < 1.25 * np.abs(steps).min()  # then it flickers half a digit either way
    noise = usual / (2 if last_digit else _STEP_SIGMAS)
    return 0.0 if _wanders(np.clip(steps, -5 * noise, 5 * noise)) else noise


def _wanders(steps: NDArray) -> bool:
    """Whether the charge itself zigzags, as that of a battery in frequency reserve does.

    Noise undoes each step with the next, and leaves later ones alone. So a noisy log has a dip in
    the correlation of neighbouring steps, or else a trend that hides it. A random walk has neither.
    """
    next_one, next_but_one = (steps[lag:] @ steps[:-lag] / (steps @ steps) for lag in (1, 2))
    return bool(next_but_one < _TREND and next_one > next_but_one - _NOISE_DIP)


def jumps(times_s: NDArray, soc: NDArray) -> NDArray:
    """For each step of a log, whether it is too large and too fast for that battery to have made.

    A jump moves at least a tenth of the capacity. It is five times as fast as the log's fastest
    small steps, and faster than 3C, or than 0.25C if it starts or ends at exactly 0. Any such step
    above 200C is a jump. The thresholds are ours.

    Parameters
    ----------
    times_s
        Rising times of the samples [s].
    soc
        The state of charge at each, as fractions.
    """
    sizes = np.abs(np.diff(soc))
    rates_c = sizes * 3600 / np.diff(times_s)
    large = sizes >= _JUMP
    if large.mean() > _MOST_JUMPS:
        return large & (rates_c > _IMPOSSIBLE_C)
    usual_c = np.quantile(rates_c[~large], 0.99)
    at_zero = ((soc[1:] == 0) | (soc[:-1] == 0)) & (usual_c > 0)
    least_c = np.maximum(np.where(at_zero, _JUMP_TO_ZERO_C, _JUMP_C), _JUMP_FACTOR * usual_c)
    return large & (rates_c > np.minimum(least_c, _IMPOSSIBLE_C))


def dropouts(times_s: NDArray, soc: NDArray) -> NDArray:
    """For each sample of a log, whether it is a logger's fault: a brief spike, or a run of zeros.

    The charge jumps to such samples and back. One of the two steps may be slow, since a logger is
    often silent before it restarts.

    Parameters
    ----------
    times_s
        Rising times of the samples [s].
    soc
        The state of charge at each, as fractions.
    """
    jumped, steps = jumps(times_s, soc), np.diff(soc)
    false = np.zeros(len(soc), bool)
    if not jumped.any():
        return false
    large = np.flatnonzero(np.abs(steps) >= _JUMP)
    for out, back in pairwise(large):
        away = slice(out + 1, back + 1)
        returns = abs(soc[back + 1] - soc[out]) < 0.5 * max(abs(steps[out]), abs(steps[back]))
        brief = back - out <= _LONGEST_SPIKE and returns and soc[out] != 0
        if (jumped[out] or jumped[back]) and not false[out] and (brief or not soc[away].any()):
            false[away] = True
    for step, end in ((large[0], slice(large[0] + 1)), (large[-1], slice(large[-1] + 1, None))):
        false[end] |= jumped[step] and not soc[end].any()
    return false


def denoised(soc: NDArray, step_s: float, gate: float) -> Denoised:
    """A log averaged until its noise is too small to count as cycles.

    The average spans half an hour at most. If noise is left after that, the gate is widened.
    Averaging comes first because noise also deepens every real cycle, which no gate undoes.

    Parameters
    ----------
    soc
        The state of charge, as fractions.
    step_s
        The usual time between samples [s].
    gate
        The largest ripple that is not a cycle, as a fraction of the capacity.
    """
    from scipy.ndimage import uniform_filter1d

    noise = noise_of(soc, step_s)
    if not 0 < noise <= MAX_NOISE:
        return Denoised(soc, 0.0, 1, gate)
    wanted = np.ceil((4 * _GATE_SIGMAS * noise / gate) ** 2)
    window = int(max(1, min(wanted, _LONGEST_AVERAGE_S // step_s)))
    smooth = uniform_filter1d(soc, window, mode="reflect") if window > 1 else soc
    wider = max(gate, _GATE_SIGMAS * noise / window**0.5)
    return Denoised(np.clip(smooth, 0.0, 1.0), noise, window, wider)


@compiled
def mean_c_rates(times_s: NDArray, soc: NDArray, gate: float) -> tuple[float, float]:
    """A log's mean charging and discharging C-rate [1/h], each weighted by the charge moved.

    Parameters
    ----------
    times_s
        Rising times of the samples [s].
    soc
        The state of charge at each, as fractions.
    gate
        Rates are taken over moves larger than this fraction of the capacity. Otherwise the last
        digit of a rounded log, which changes in one sample, would count as a large current.
    """
    charge = charge_squared = discharge = discharge_squared = 0.0
    last = 0
    for index in range(len(soc)):
        moved = soc[index] - soc[last]
        if abs(moved) > gate:
            weighted = moved * moved * 3600 / (times_s[index] - times_s[last])
            if moved > 0:
                charge, charge_squared = charge + moved, charge_squared + weighted
            else:
                discharge, discharge_squared = discharge - moved, discharge_squared + weighted
            last = index
    return CRates(charge, charge_squared, discharge, discharge_squared).means()
