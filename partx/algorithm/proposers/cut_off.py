"""A limit at which the simulator ends its run, such as a battery's least voltage.

The worst case often lies just short of it, so a predicted trace must end there too.
"""

from typing import NamedTuple

import numpy as np

from partx.algorithm.proposers.trace_model import TraceData
from partx.base.arrays import Floats

# The traces that end at a cut-off agree on it to this part of the output's range.
_SHARP = 0.05


class CutOff(NamedTuple):
    """A simulation ends when `sign` times the output rises to `sign` times the level."""

    output: int
    sign: int
    level: float

    def applied(self, traces: Floats) -> Floats:
        """Of (outputs, traces, times) that end with this output: the others, held at its end."""
        going = np.logical_and.accumulate(self.sign * (traces[-1] - self.level) <= 0, axis=1)
        samples = np.maximum(np.cumsum(going, axis=1) - 1, 0)
        return np.take_along_axis(traces[:-1], samples[None], axis=2)


def find_cut_off(data: TraceData) -> CutOff | None:
    """A level that an output has at each early end, and that no trace goes beyond."""
    rows = data.rows
    early = ~data.reached(rows)[:, max(data.needed - 2, 0)]
    if not early.any():
        return None
    tables, lasts = data.stacked(rows), np.array([data.ends[row][1] for row in rows[early]])
    spans, levels = np.ptp(tables, axis=(0, 1)), np.median(lasts, axis=0)
    blurs = {}
    for output in np.flatnonzero(spans).tolist():
        for sign in (-1, 1):
            beyond = sign * (tables[..., output] - levels[output])
            blur = max(beyond.max(), np.ptp(lasts[:, output])) / spans[output]
            if blur < _SHARP:
                # Of outputs that fit alike, one that the requirement reads is the least likely.
                blurs[CutOff(output, sign, levels[output])] = blur + 0.01 * (output < data.read)
    return min(blurs, key=blurs.__getitem__, default=None)
