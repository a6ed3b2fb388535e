"""Compiled temporal operators, each linear in the trace's length whatever its window."""

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.compiled import kernel, leaf_kernel

_ULPS, _RELATIVE = 4 * 2.0**-52, 1e-9


@leaf_kernel
def edges(times: Floats, window: Floats) -> tuple[float, float]:
    """The least and greatest delay in (lower, upper, lower_open, upper_open), with a tolerance."""
    noise = _ULPS * max(abs(times[0]), abs(times[-1])) + 5e-324
    lower, upper = window[0], window[1]
    low_slack, high_slack = noise + _RELATIVE * lower, noise + _RELATIVE * upper
    return (
        lower + low_slack if window[2] else lower - low_slack,
        upper - high_slack if window[3] else upper + high_slack,
    )


@leaf_kernel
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


@kernel
def spans(times: Floats, least: float, greatest: float, count: int) -> tuple[Ints, Ints]:
    """The first sample and one past the last of the window at each of the first `count` samples."""
    first, end = np.empty(count, np.int32), np.empty(count, np.int32)
    low, high = 0, window_end(times, 0, greatest)
    for i in range(count):
        low = max(low, i)
        while low < len(times) and times[low] - times[i] < least:
            low += 1
        while high < len(times) and times[high] - times[i] <= greatest:
            high += 1
        first[i], end[i] = low, high
    return first, end  # type: ignore[return-value]


# Both folds below keep the window in two parts, as a queue made of two stacks: for the older part
# the fold from each sample to its end, and for the newer part one running fold. When the older
# part runs out, the window is folded afresh, so each sample is touched at most twice.


@kernel
def eventually(q: Floats, first: Ints, end: Ints, empty: float) -> Floats:
    """The maximum of `q` over each window. It overwrites `q`."""
    out = np.empty(len(first))
    middle, reached, newer = 0, 0, -np.inf
    for i in range(len(first)):
        if first[i] >= end[i]:
            out[i] = empty
            continue
        if first[i] >= middle:
            middle, reached, newer, older = end[i], end[i], -np.inf, -np.inf
            for j in range(middle - 1, first[i] - 1, -1):
                older = max(older, q[j])
                q[j] = older
        while reached < end[i]:
            newer = max(newer, q[reached])
            reached += 1
        out[i] = max(q[first[i]], newer)
    return out


@kernel
def until(p: Floats, q: Floats, first: Ints, end: Ints, empty: float) -> Floats:
    """The maximum over each window's j of min(q[j], p[i] … p[j−1]). It overwrites `p` and `q`."""
    # What p must meet before the window opens, negated.
    delayed = False
    for i in range(len(first)):
        delayed |= first[i] > i
    if delayed:
        out = eventually(-p, np.arange(len(first)).astype(np.int32), first, -np.inf)
    else:
        out = np.empty(len(first))
        out[:] = -np.inf
    middle, reached, held, met = 0, 0, np.inf, -np.inf
    for i in range(len(first)):
        if first[i] >= end[i]:
            out[i] = min(-out[i], empty)
            continue
        if first[i] >= middle:
            middle, reached, held, met = end[i], end[i], np.inf, -np.inf
            for j in range(middle - 2, first[i] - 1, -1):
                q[j] = max(q[j], min(p[j], q[j + 1]))
                p[j] = min(p[j], p[j + 1])
        while reached < end[i]:
            met = max(met, min(held, q[reached]))
            held = min(held, p[reached])
            reached += 1
        out[i] = min(-out[i], max(q[first[i]], min(p[first[i]], met)))
    return out
