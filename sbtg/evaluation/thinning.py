"""Traces small enough to store for every evaluation that an optimizer studies."""

from collections.abc import Sequence

import numpy as np

from partx.base.arrays import Floats, Ints
from sbtg.requirements.guidance import Guide
from sbtg.traces.trace import Trace, unchecked_trace

MOST_TRACES = 1500
"""Only a run's first evaluations keep a trace, which bounds the growth of its record."""

MOST_SAMPLES = 256
"""Enough to show a transient, and few enough to predict a thousand traces for one proposal."""

MOST_OUTPUTS = 32
"""Beyond so many, a thinned trace keeps only the outputs that a requirement may read."""

# The samples are of three kinds: evenly spread, two peaks in each stretch, and the windows' ends.
_EVEN = 101
_STRETCHES = 64
_MOMENTS = MOST_SAMPLES - 1 - _EVEN - 2 * _STRETCHES


def thin(trace: Trace, guides: Sequence[Guide]) -> Trace:
    """A copy with evenly spread samples, and those that may decide a requirement.

    Those are where a window opens or closes, and where a margin peaks in each stretch of the trace.
    """
    for guide in guides:
        trace = guide.with_truths(trace)
    times, rows = trace.times, np.arange(len(trace))
    if len(trace) > MOST_SAMPLES:
        moments = np.unique([moment for guide in guides for moment in guide.moments])[:_MOMENTS]
        wanted = np.concatenate([np.linspace(times[0], times[-1], _EVEN), times[0] + moments])
        slack = 1e-9 * (times[-1] - times[0])
        nearest = times.searchsorted(wanted + slack, side="right") - 1
        watched = [signal for guide in guides for signal in guide.watched(trace)][:_STRETCHES]
        peaks = [_peaks(signal, _STRETCHES // len(watched)) for signal in watched]
        rows = np.unique(np.concatenate([[0], nearest, *peaks]))
    outputs = {name: trace[name][rows] for name in _kept_outputs(trace, guides)}
    texts = {name: trace.texts[name][rows] for name in list(trace.texts)[:MOST_OUTPUTS]}
    return unchecked_trace(times[rows], outputs, texts)


def _kept_outputs(trace: Trace, guides: Sequence[Guide]) -> list[str]:
    names = list(trace.outputs)
    read = {n for guide in guides for n in (names if guide.outputs is None else guide.outputs)}
    others = [name for name in names if name not in read][: max(MOST_OUTPUTS - len(read), 0)]
    return [name for name in names if name in read or name in others]


def _peaks(signal: Floats, stretches: int) -> Ints:
    """The least and the greatest sample of each stretch."""
    length = -(-len(signal) // stretches)
    firsts = np.minimum(np.arange(stretches) * length, len(signal) - length)
    table = np.lib.stride_tricks.sliding_window_view(signal, length)[firsts]
    return np.concatenate([firsts + table.argmin(axis=1), firsts + table.argmax(axis=1)])
