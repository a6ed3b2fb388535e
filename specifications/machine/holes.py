"""Stretches in which a steadily sampled trace has no samples, as when a logger has stopped."""

import math

import numpy as np

from partx.base.arrays import Floats, Ints
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.machine import windows

# The gaps on each side of a long one that tell how the trace is sampled there.
_NEIGHBOURS = 8
# A short trace gains at most so many samples, and a long one as many as it has.
_MOST_FILLED = 4000


def find_holes(times: Floats) -> dict[int, float]:
    """The sample before each hole, with the usual step there.

    A hole is more than ten of the steady steps around it. A solver's growing step is none, nor is a
    change to a slower rate, nor a long wait in a log of events, which has no steady step.
    """
    starts = np.flatnonzero(times[1:] > times[:-1])
    gaps = times[starts + 1] - times[starts]
    if len(gaps) < 3:
        return {}
    abrupt = np.flatnonzero(np.append(True, gaps[1:] > windows.ABRUPT * gaps[:-1]))
    holes: dict[int, float] = {}
    while len(abrupt):
        steps = _steady_steps(gaps, abrupt)
        found = gaps[abrupt] > windows.ABRUPT * steps
        holes |= dict(zip(starts[abrupt[found]].tolist(), steps[found].tolist(), strict=True))
        following = abrupt[found] + 1  # one hole may lead to the next
        abrupt = following[following < len(gaps)]
    return dict(sorted(holes.items()))


def _steady_steps(gaps: Floats, chosen: Ints) -> Floats:
    """The step that most neighbours of each chosen gap are close to; inf if there is none."""
    padded = np.pad(gaps, _NEIGHBOURS, constant_values=np.inf)
    offsets = np.delete(np.arange(2 * _NEIGHBOURS + 1), _NEIGHBOURS)
    around = np.sort(padded[chosen[:, None] + offsets], axis=1)
    counts = np.isfinite(around).sum(axis=1)
    # Above the median, since a solver may add a tiny gap to each of its steps.
    steps = around[np.arange(len(chosen)), counts * 3 // 5]
    close = ((around >= steps[:, None] / 2) & (around <= 2 * steps[:, None])).sum(axis=1)
    return np.where(2 * close > counts, steps, np.inf)


def with_blanks(trace: Trace, holes: dict[int, float], outputs: tuple[str, ...]) -> Trace:
    """The trace as if NaN had been logged in its holes. A very long one gets them near its ends."""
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
    return unchecked_trace(np.insert(times, before, added), columns)
