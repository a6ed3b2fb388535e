"""What a simulation is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.waveform import Steps, Waveform
from sbtg.traces.trace import Trace

_GRID = np.arange(2001) / 2000


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Static values by name, and signals by name as functions of a time or an array of times.

    A random simulator, declared with `stochastic=True`, also gets a `seed` and draws from `rng`.
    """

    static: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    seed: int | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """This simulation's random generator, which is made from `seed` when it is first used."""
        if self.seed is None:
            raise InputError(
                "These inputs have no seed, so they have no rng. Declare the system with "
                "stochastic=True; to simulate it yourself, give its inputs a seed."
            )
        return np.random.default_rng(self.seed)

    def table(self, horizon: float) -> Trace:
        """The signals in rows, to be read as straight lines from each row to the next.

        There are 2,000 even steps and a row at each control point. A jump is two rows at one time.
        A choice with texts among its values counts them from 0.
        """
        breaks = break_times(self, horizon)
        just_before = np.nextafter(breaks, 0)
        times = distinct(_GRID * horizon, breaks, just_before)
        columns = {name: _column(signal, times) for name, signal in self.signals.items()}
        rows, kept = np.searchsorted(times, just_before), np.ones(len(times), dtype=bool)
        times[rows], kept[rows] = breaks, False
        for name, values in columns.items():
            before, after = values[rows], values[rows + 1]
            rounding = 0 if isinstance(self.signals[name], Steps) else 1e-9
            kept[rows] |= np.abs(after - before) > rounding * (np.abs(after) + np.abs(before))
        return Trace(times[kept], {name: values[kept] for name, values in columns.items()})


def _column(signal: Callable[[Any], Any], times: Floats) -> Floats:
    values = signal.as_numbers(times) if isinstance(signal, Steps) else signal(times)
    return np.asarray(np.zeros(len(times)) + values)


def break_times(inputs: Inputs, horizon: float, others: Sequence[float] = ()) -> Floats:
    """The times strictly inside the horizon where a signal may jump or bend, and the `others`."""
    known = [signal.times for signal in inputs.signals.values() if isinstance(signal, Waveform)]
    times = distinct(np.array([0.0, *others]), *known)
    return np.asarray(times[(times > 0) & (times < horizon)])


def distinct(*parts: Floats) -> Floats:
    """The distinct values of some ordered arrays, in order."""
    merged = np.concatenate(parts)
    merged.sort(kind="stable")  # which merges ordered runs, far quicker than `np.unique`
    return np.asarray(merged[np.concatenate([[True], merged[1:] > merged[:-1]])])
