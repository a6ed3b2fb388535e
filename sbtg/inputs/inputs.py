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
    """The values that one simulation is given.

    A search makes them for you. To simulate a case yourself, use `System.inputs`, or make them
    directly. Each argument is also an attribute.

    Args:
        static: each static input's value, by name.
        signals: each signal by name, as a function of a time or of an array of times.
        seed: the seed for a system that is declared with `stochastic=True`; None for any other.

    Example:
        ```python
        import sbtg
        from systems.transmission import Transmission

        flat_out = sbtg.Inputs(signals={"throttle": lambda t: 100, "brake": lambda t: 0})
        print(Transmission().simulate(flat_out)["speed"].max())
        ```
    """

    static: Mapping[str, Any] = field(default_factory=dict)
    signals: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    seed: int | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """The NumPy generator, made from `seed`, from which a random simulator draws its noise."""
        if self.seed is None:
            raise InputError(
                "These inputs have no seed, so they have no rng. Declare the system with "
                "stochastic=True; to simulate it yourself, give its inputs a seed."
            )
        return np.random.default_rng(self.seed)

    def table(self, horizon: float) -> Trace:
        """Sample the signals, for a simulator or a rig that needs rows of numbers.

        Read the table as straight lines from each row to the next. It has 2,000 even steps and a
        row at each control point, and a jump is two rows at one time. A choice with texts among its
        values counts them from 0.

        Args:
            horizon: the time of the last row. The first is at 0.

        Returns:
            A trace with an output for each signal.

        Example:
            ```python
            import sbtg

            table = sbtg.Inputs(signals={"pedal": lambda t: t / 10}).table(10)
            assert (table.times[-1], table["pedal"][-1]) == (10, 1)
            ```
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
