"""What a simulation is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from partx.arrays import Floats
from sbtg.trace import Trace
from sbtg.waveform import Waveform

_TABLE_STEPS = 2000


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Static values by name, and signals by name as functions of a time or an array of times."""

    static: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)

    def table(self, horizon: float) -> Trace:
        """The signals in rows, to be read as straight lines from each row to the next.

        There are 2,000 even steps and a row at each control point. A jump is two rows with one time.
        """
        breaks = break_times(self, horizon)
        jumps = np.zeros(len(breaks), dtype=bool)
        for signal in self.signals.values():
            before, after = signal(np.nextafter(breaks, 0)), signal(breaks)
            jumps |= np.abs(after - before) > 1e-9 * np.maximum(np.abs(after), np.abs(before))
        grid = np.union1d(np.arange(_TABLE_STEPS + 1) / _TABLE_STEPS * horizon, breaks)
        rows = np.searchsorted(grid, breaks[jumps])
        probes = np.insert(grid, rows, np.nextafter(breaks[jumps], 0))
        return Trace(
            np.insert(grid, rows, breaks[jumps]),
            {name: np.broadcast_to(f(probes), probes.shape) for name, f in self.signals.items()},
        )


def break_times(inputs: Inputs, horizon: float) -> Floats:
    """The times strictly inside the horizon where a signal may jump or bend."""
    known = [signal.times for signal in inputs.signals.values() if isinstance(signal, Waveform)]
    times = np.unique(np.concatenate([np.empty(0), *known]))
    return times[(times > 0) & (times < horizon)]
