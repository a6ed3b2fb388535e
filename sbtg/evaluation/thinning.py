"""Traces small enough to store for many evaluations: for an optimizer, and for the report."""

import functools
from collections.abc import Sequence

import numpy as np

from partx.base.arrays import Floats, Ints
from sbtg.requirements.guidance import Guide
from sbtg.traces.trace import Trace, is_complete, unchecked_trace

MOST_TRACES = 1500
"""An optimizer gets traces of only so many first evaluations, which bounds the record's size."""

MOST_SAMPLES = 256
"""Enough to show a transient, and few enough to predict a thousand traces for one proposal."""

MOST_OUTPUTS = 32
"""Beyond so many, a thinned trace keeps only the outputs that a requirement may read."""

WIDEST_GAP = 0.02
"""Thinning leaves no gap wider than this part of the trace, so a wider one was there before."""

# The samples are of three kinds: evenly spread, two peaks in each stretch, and the windows' ends.
_EVEN = 101
_STRETCHES = 64
_MOMENTS = MOST_SAMPLES - 1 - _EVEN - 2 * _STRETCHES


def thin(trace: Trace, guides: Sequence[Guide]) -> Trace:
    """A copy with evenly spread samples, and those that may decide a requirement.

    Those are where a window opens or closes, and where a margin peaks in each stretch of the trace.
    """
    complete = is_complete(trace)
    for guide in guides:
        trace = guide.with_truths(trace)
    times, rows = trace.times, np.arange(len(trace))
    if len(trace) > MOST_SAMPLES:
        moments = tuple(moment for guide in guides for moment in guide.moments)
        kept = np.zeros(len(trace), dtype=bool)
        kept[times.searchsorted(_wanted(times[0], times[-1], moments), "right") - 1] = True
        kept[0] = True
        watched = [signal for guide in guides for signal in guide.watched(trace)][:_STRETCHES]
        for signal in watched:
            kept[_peaks(signal, _STRETCHES // len(watched))] = True
        rows = kept.nonzero()[0]
    outputs = {name: trace[name][rows] for name in _kept_outputs(trace, guides)}
    texts = {name: trace.texts[name][rows] for name in list(trace.texts)[:MOST_OUTPUTS]}
    return unchecked_trace(times[rows], outputs, texts, complete)


@functools.lru_cache(maxsize=1)
def _wanted(start: float, end: float, moments: tuple[float, ...]) -> Floats:
    """Times just after the even steps and the windows' ends. Most traces have the same."""
    ends = start + np.unique(moments)[:_MOMENTS]
    return np.concatenate([np.linspace(start, end, _EVEN), ends]) + 1e-9 * (end - start)


def _kept_outputs(trace: Trace, guides: Sequence[Guide]) -> list[str]:
    names = list(trace.outputs)
    read = {n for guide in guides for n in (names if guide.outputs is None else guide.outputs)}
    others = [name for name in names if name not in read][: max(MOST_OUTPUTS - len(read), 0)]
    return [name for name in names if name in read or name in others]


def _peaks(signal: Floats, stretches: int) -> Ints:
    """The least and the greatest sample of each stretch."""
    rows = _stretches(len(signal), stretches)
    table, firsts = signal[rows], rows[:, 0]
    return np.concatenate([firsts + table.argmin(axis=1), firsts + table.argmax(axis=1)])


@functools.lru_cache(maxsize=1)
def _stretches(samples: int, stretches: int) -> Ints:
    """(stretches, length) the samples in each. The last ones may overlap."""
    length = -(-samples // stretches)
    firsts = np.minimum(np.arange(stretches) * length, samples - length)
    return np.asarray(firsts[:, None] + np.arange(length))
