"""Compiled temporal operators, each linear in the trace's length whatever its window."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from partx.base.arrays import Floats
from partx.base.compiled import Array, helper

Indices = Annotated[NDArray[np.int32], Array("int32", 1)]
"""Numbers of samples. At half the usual size, they are quicker to pass over."""

Times = Annotated[Floats, Array("float64", 1, readonly=True)]

# A delay is the difference of two time stamps, each of which may have been rounded twice.
_DOUBLE_NOISE = 4 * 2.0**-52
_SINGLE_NOISE = 2.0**-23
# A solver that adds up its steps drifts by far less than this share of the time.
DRIFT = 1e-9
# Single precision is written to text with nine digits, which moves it by at most this share.
_NINE_DIGITS = 5e-9
# A clock that adds up a step of single precision runs fast or slow by at most this share.
_SINGLE_DRIFT = 2.0**-24 + 2 * _NINE_DIGITS
# A double lies that near a single one time in five, so this many stamps tell the two apart.
_PROBES = 16

Clock = tuple[float, float, float]
"""A delay's rounding error, its further error as a share of it, and the mean step."""


@helper
def was_single(times: Floats) -> bool:
    """Whether the time stamps have been rounded to single precision."""
    rounded = False
    stride = 2 + 2 * (len(times) // _PROBES)
    for probe in range(_PROBES):
        # In pairs of neighbours, so that they cannot all fall on the whole seconds of a grid.
        i = len(times) - 1 - probe // 2 * stride - probe % 2
        if i < 0:
            break
        single = np.float64(np.float32(times[i]))
        if abs(single - times[i]) > _NINE_DIGITS * abs(single):
            return False
        # Whole numbers, halves, quarters and their like are exact in any precision.
        rounded |= single * 256 != np.floor(single * 256)
    # So is the rest of an even grid of 1/512 or finer, but a tolerance does that no harm.
    return rounded


@helper
def resolution(times: Floats) -> Clock:
    size = max(abs(times[0]), abs(times[-1]))
    noise = _DOUBLE_NOISE * size + 5e-324
    if len(times) == 1:
        return noise, DRIFT, 0.0
    step = (times[-1] - times[0]) / (len(times) - 1)
    if was_single(times) and step > 0:
        # If the clock itself was single, each step has added its rounding.
        error = _SINGLE_NOISE * size
        return max(noise, min(error, step / 4)), DRIFT + error / 2 / step, step
    first = times[1] - times[0]
    single = np.float64(np.float32(first))
    near = abs(single - first) <= noise + _NINE_DIGITS * (abs(times[0]) + abs(times[1]))
    return noise, _SINGLE_DRIFT if near and single * 256 % 1 != 0 else DRIFT, step


@helper
def tolerance(delay: float, clock: Clock) -> float:
    """By how much a delay may miss this one. It never takes in the neighbouring sample."""
    noise, drift, step = clock
    return noise + min(drift * delay, step / 4)


@helper
def lacking_step(times: Floats, clock: Clock) -> float:
    """By how much a trace may fall short of a window, as a grid without its last step does."""
    noise, _, step = clock
    if len(times) > 3:  # a hole must not lengthen it
        a, b, c = times[-1] - times[-2], times[-2] - times[-3], times[-3] - times[-4]
        step = min(step, 2 * max(min(a, b), min(max(a, b), c)))
    return min(step, (times[-1] - times[0]) / 4) * (1 + 1e-6) + noise


@helper
def edges(window: Floats, clock: Clock) -> tuple[float, float]:
    """The least and greatest delay in (lower, upper, lower_open, upper_open), with a tolerance."""
    lower, upper = window[0], window[1]
    low_slack, high_slack = tolerance(lower, clock), tolerance(upper, clock)
    # A window that opens later never holds the present sample.
    least = lower + low_slack if window[2] else max(lower - low_slack, lower / 2)
    greatest = upper - high_slack if window[3] else upper + high_slack
    return least, greatest


@helper
def too_coarse(times: Times, greatest: float) -> bool:
    """Whether the delay `greatest` spans fewer than a tenth of the gaps between samples.

    Not none of them: an even grid may have a short last step, or extra samples at events.
    """
    gaps = 0
    spanned = 0
    for i in range(1, len(times)):
        gap = times[i] - times[i - 1]
        gaps += gap > 0
        spanned += 0 < gap <= greatest
        if 10 * spanned >= len(times):
            return False
    return 10 * spanned < gaps


@helper
def window_end(times: Floats, sample: int, greatest: float) -> int:
    """One past the last sample within the delay `greatest` of `sample`."""
    low, high = sample, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] - times[sample] <= greatest:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def spans(times: Times, least: float, greatest: float, first: Indices, end: Indices) -> None:
    """Fill in the first sample and one past the last of the window at each leading sample."""
    low = 0
    high = window_end(times, 0, greatest)
    for i in range(len(first)):
        low = max(low, i)
        while low < len(times) and times[low] - times[i] < least:
            low += 1
        while high < len(times) and times[high] - times[i] <= greatest:
            high += 1
        first[i] = low
        end[i] = high


@helper
def maximum(q: Floats) -> float:
    """The maximum of one window. Four running maxima do not wait for one another."""
    a = b = c = d = -np.inf
    for j in range(len(q) // 4):
        a = max(a, q[4 * j])
        b = max(b, q[4 * j + 1])
        c = max(c, q[4 * j + 2])
        d = max(d, q[4 * j + 3])
    for j in range(len(q) % 4):
        a = max(a, q[-1 - j])
    return max(max(a, b), max(c, d))


# Both folds below keep the window in two parts, as a queue made of two stacks: for the older part
# the fold from each sample to its end, and for the newer part one running fold. When the older
# part runs out, the window is folded afresh, so each sample is touched at most twice.


@helper
def eventually(q: Floats, first: Indices, end: Indices, out: Floats) -> None:
    """The maximum of `q` over each window. It overwrites `q`."""
    middle = reached = 0
    newer = -np.inf
    for i in range(len(first)):
        if first[i] >= end[i]:
            out[i] = -np.inf
            continue
        if first[i] >= middle:
            middle = reached = end[i]
            newer = older = -np.inf
            for j in range(middle - 1, first[i] - 1, -1):
                older = max(older, q[j])
                q[j] = older
        while reached < end[i]:
            newer = max(newer, q[reached])
            reached += 1
        out[i] = max(q[first[i]], newer)


@helper
def until(p: Floats, q: Floats, first: Indices, end: Indices, out: Floats) -> None:
    """The maximum over each window's j of min(q[j], p[first] … p[j−1]). It overwrites both."""
    middle = reached = 0
    held = np.inf
    met = -np.inf
    for i in range(len(first)):
        if first[i] >= end[i]:
            out[i] = -np.inf
            continue
        if first[i] >= middle:
            middle = reached = end[i]
            held = np.inf
            met = -np.inf
            for j in range(middle - 2, first[i] - 1, -1):
                q[j] = max(q[j], min(p[j], q[j + 1]))
                p[j] = min(p[j], p[j + 1])
        while reached < end[i]:
            met = max(met, min(held, q[reached]))
            held = min(held, p[reached])
            reached += 1
        out[i] = max(q[first[i]], min(p[first[i]], met))
