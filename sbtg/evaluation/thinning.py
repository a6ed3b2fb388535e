"""Traces small enough to store for every evaluation that an optimizer studies."""

import numpy as np

from sbtg.traces.trace import Trace, unchecked_trace

MOST_TRACES = 500
"""Only a run's first evaluations keep a trace, which bounds the growth of its record."""

# Enough to show a transient, and few enough to predict thousands of traces for one proposal.
_SAMPLES = 200


def thin(trace: Trace) -> Trace:
    """A copy with evenly spread samples, and those where each output is least and greatest."""
    rows = np.arange(len(trace))
    if len(trace) > _SAMPLES:
        even = np.searchsorted(trace.times, np.linspace(trace.times[0], trace.times[-1], _SAMPLES))
        extremes = [(values.argmin(), values.argmax()) for values in trace.outputs.values()]
        rows = np.union1d(even, np.array(extremes, dtype=np.int64))
    outputs = {name: values[rows] for name, values in trace.outputs.items()}
    return unchecked_trace(trace.times[rows], outputs)
