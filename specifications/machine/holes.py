"""Stretches in which a trace has no samples, as when a logger has stopped.

A hole is a gap of more than ten usual steps. Where the sampling is steady, that step is the median.
In any trace, it is also the longest of the other gaps, if only a few stand out so far from those.
"""

import math

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.compiled import kernel
from sbtg.traces.trace import Trace, derived_trace
from specifications.machine import windows
from specifications.machine.windows import Times

# A solver's step grows by no more than this factor at a time.
_TENFOLD = 10 * (1 + 1e-6)
# Sampling is steady if this share of the gaps lies within a factor of two of the median.
_STEADY = 0.8
# "A few" gaps are at most this many, or this fraction of all. More in a row are a slower rate.
_FEW, _FEW_SHARE = 3, 0.05
# The gaps that are enough to tell whether a long trace is steady, and those in a block.
_PROBES, _BLOCK = 1000, 127
_NOWHERE, _IF_STEADY, _ANYWHERE = range(3)
# A short trace gains at most this many samples, and a long one as many as it has.
_MOST_FILLED = 4000


def find_holes(times: Floats) -> dict[int, float]:
    """The sample before each hole, with the usual step there."""
    possible = _screen(np.ascontiguousarray(times))
    if possible == _NOWHERE:
        return {}
    step = _steady_step(times)
    if possible == _IF_STEADY and step == math.inf:
        return {}
    starts = np.flatnonzero(times[1:] > times[:-1])
    gaps = times[starts + 1] - times[starts]
    holes: dict[int, float] = {}
    for usual in [*_longest_ordinary(gaps), step]:
        lone = _in_short_runs(gaps > _TENFOLD * usual)
        holes |= dict.fromkeys(starts[lone].tolist(), usual)
    return dict(sorted(holes.items()))


@kernel
def _screen(times: Times) -> int:
    """Where there may be a hole. It rules most traces out at little cost."""
    # If each block of gaps lasts as long as the first, to within a step, that one speaks for all.
    alike = len(times) > 2 * _BLOCK
    for end in range(2 * _BLOCK, len(times) + _BLOCK - 1 if alike else 0, _BLOCK):
        last = min(end, len(times) - 1)
        first_block, block = times[_BLOCK] - times[0], times[last] - times[last - _BLOCK]
        alike &= abs(block - first_block) * _BLOCK < first_block
    early = times[: _BLOCK + 1] if alike else times
    late = early[1:]
    longest = 0.0
    for i in range(len(late)):
        gap = late[i] - early[i]
        longest = gap if gap > longest else longest
    gaps = above_tenth = above_fifth = 0
    for i in range(len(late)):
        gap = late[i] - early[i]
        gaps += gap > 0
        above_tenth += gap * _TENFOLD >= longest
        above_fifth += gap * _TENFOLD > 2 * longest
    if above_tenth < gaps and above_tenth <= max(_FEW, _FEW_SHARE * gaps):
        return _ANYWHERE
    return _IF_STEADY if above_fifth <= (1 - _STEADY) * gaps + 1e-9 and gaps else _NOWHERE


def _steady_step(times: Floats) -> float:
    """The median gap; inf if the sampling is not steady."""
    spread = (np.arange(_PROBES) * (math.sqrt(5) - 1) / 2) % 1  # which keeps to no period
    chosen = (spread * (len(times) - 1)).astype(int)
    gaps = times[chosen + 1] - times[chosen] if len(times) > _PROBES else times[1:] - times[:-1]
    gaps = np.sort(gaps[gaps > 0])
    step = float(gaps[len(gaps) // 2]) if len(gaps) else math.inf
    close = gaps.searchsorted(2 * step, side="right") - gaps.searchsorted(step / 2)
    return step if close >= _STEADY * len(gaps) else math.inf


def _longest_ordinary(gaps: Floats) -> list[float]:
    """The gaps above which only a few lie, and those much longer; from the greatest down."""
    below = max(len(gaps) - 1 - int(max(_FEW, _FEW_SHARE * len(gaps))), 0)
    longest = np.sort(np.partition(gaps, below)[below:])
    # One or two gaps say little about the usual step, as in a short log of events.
    factors = np.where(below + np.arange(len(longest) - 1) < 2, _TENFOLD**2, _TENFOLD)
    return list(longest[:-1][longest[1:] > factors * longest[:-1]][::-1].tolist())


def _in_short_runs(long: Bools) -> Bools:
    edges = np.flatnonzero(np.diff(long, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    long[long] = np.repeat(lengths <= _FEW, lengths)
    return long


def with_blanks(trace: Trace, holes: dict[int, float], outputs: tuple[str, ...]) -> Trace:
    """The trace as if NaN had been logged in its holes. A very long one gets them near its ends."""
    if not holes:
        return trace
    times = trace.times
    most = max(max(len(times), _MOST_FILLED) // (2 * len(holes)), 1)
    places, moments = [], []
    for sample, step in holes.items():
        start, end = times[sample], times[sample + 1]
        missing = round((end - start) / step) - 1
        if missing <= 2 * most:
            new = np.linspace(start, end, missing + 2)[1:-1]
        else:
            delays = step * np.arange(1, most + 1)
            new = np.concatenate([start + delays, end - delays[::-1]])
        moments.append(new)
        places.append(np.full(len(new), sample + 1))
    added, before = np.concatenate(moments), np.concatenate(places)
    if windows.was_single(times):
        added = added.astype(np.float32).astype(float)
    columns = {name: np.insert(trace[name], before, math.nan) for name in outputs}
    return derived_trace(trace, columns, times=np.insert(times, before, added))
