"""What a simulation is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.inputs.waveform import Waveform
from sbtg.traces.trace import Trace

_GRID = np.arange(2001) / 2000


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Static values by name, and signals by name as functions of a time or an array of times."""

    static: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    seed: int | None = None

    def table(self, horizon: float) -> Trace:
        """The signals in rows, to be read as straight lines from each row to the next.

        There are 2,000 even steps and a row at each control point. A jump is two rows at one time.
        """
        breaks = break_times(self, horizon)
        just_before = np.nextafter(breaks, 0)
        times = distinct(_GRID * horizon, breaks, just_before)
        columns = {name: np.zeros(len(times)) + f(times) for name, f in self.signals.items()}
        rows, kept = np.searchsorted(times, just_before), np.ones(len(times), dtype=bool)
        times[rows], kept[rows] = breaks, False
        for values in columns.values():
            before, after = values[rows], values[rows + 1]
            kept[rows] |= np.abs(after - before) > 1e-9 * (np.abs(after) + np.abs(before))
        return Trace(times[kept], {name: values[kept] for name, values in columns.items()})


def break_times(inputs: Inputs, horizon: float) -> Floats:
    """The times strictly inside the horizon where a signal may jump or bend."""
    known = [signal.times for signal in inputs.signals.values() if isinstance(signal, Waveform)]
    times = distinct(np.zeros(1), *known)
    return np.asarray(times[(times > 0) & (times < horizon)])


def distinct(*parts: Floats) -> Floats:
    """The distinct values of some ordered arrays, in order."""
    merged = np.concatenate(parts)
    merged.sort(kind="stable")  # which merges ordered runs, far quicker than `np.unique`
    return np.asarray(merged[np.concatenate([[True], merged[1:] > merged[:-1]])])
