"""The declaration of an input signal, and the axes of the search that it takes."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from partx.base.arrays import Floats
from partx.base.box import check_range
from partx.base.errors import InputError, unknown
from sbtg.inputs.waveform import INTERPOLATIONS, Interpolation, Waveform
from sbtg.support.fingerprint import fingerprint


class Signal:
    """A signal that stays within `range`, and is searched through its control points.

    Args:
        points: how many control points; 10, unless `times` lists them.
        interpolation: "constant", "linear", "pchip", "spline", or a function from the points'
            times and values to a function of an array of times.
        times: None for even spacing, a list, or "searched". The first searched point stays at 0
            and, unless the pieces are constant, the last at the horizon.
    """

    def __init__(
        self,
        range: tuple[float, float],
        *,
        points: int | None = None,
        interpolation: str | Interpolation = "pchip",
        times: Sequence[float] | Literal["searched"] | None = None,
    ) -> None:
        self.range = check_range(range, "a signal")
        if not callable(interpolation) and str(interpolation) not in INTERPOLATIONS:
            raise InputError(unknown("interpolation", interpolation, INTERPOLATIONS))
        self.interpolation, self.times = interpolation, _check_times(times)
        listed = len(self.times) if isinstance(self.times, list) else None
        count = (listed or 10) if points is None else points
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"A signal's points must be a whole number from 1, not {points!r}.")
        if listed and count != listed:
            raise InputError(f"A signal has points={points} but {listed} times; leave points out.")
        self.points = int(count)

    def __repr__(self) -> str:
        return (
            f"Signal({self.range}, points={self.points}, "
            f"interpolation={self.interpolation!r}, times={self.times!r})"
        )


class SignalAxes:
    """A signal's part of the searched vector: `free_values` values, then `free_times` times."""

    def __init__(self, name: str, signal: Signal, horizon: float) -> None:
        if isinstance(signal.times, list) and signal.times[-1] > horizon:
            raise InputError(
                f"Signal {name!r} has a point at {signal.times[-1]:g}, past the horizon, "
                f"{horizon:g}."
            )
        self.signal = signal
        self.horizon = horizon
        self.free_values = signal.points if signal.range[0] < signal.range[1] else 0
        fixed_times = 1 if signal.interpolation == "constant" else 2
        self.free_times = max(signal.points - fixed_times, 0) if signal.times == "searched" else 0
        values = {f"{name}[{k}]": signal.range for k in range(self.free_values)}
        times = {f"{name}.time[{k + 1}]": (0.0, horizon) for k in range(self.free_times)}
        self.bounds = values | times

    def control_points(self, positions: Floats) -> tuple[Floats, Floats]:
        """The times and values, from this signal's part of a vector."""
        signal, horizon, count = self.signal, self.horizon, self.free_values
        values = positions[:count].copy() if count else np.full(signal.points, signal.range[0])
        if isinstance(signal.times, list):
            return np.array(signal.times), values
        steps = signal.points if signal.interpolation == "constant" else max(signal.points - 1, 1)
        times = np.minimum(np.arange(signal.points) * horizon / steps, horizon)
        if free := self.free_times:
            # Interpolation needs distinct times, so each keeps a little room from the last.
            room = 1e-9 * horizon * np.arange(1, free + 1)
            times[1 : free + 1] = np.sort(positions[count:]) * (1 - 1e-9 * (free + 1)) + room
        return times, values

    def waveform(self, positions: Floats) -> Waveform:
        times, values = self.control_points(positions)
        return Waveform(times, values, self.signal.interpolation, self.signal.range)


def plain_signal(signal: Signal) -> dict[str, Any]:
    """The signal as a record holds it."""
    custom = callable(signal.interpolation)
    return {
        "range": list(signal.range),
        "points": signal.points,
        "interpolation": fingerprint(signal.interpolation) if custom else signal.interpolation,
        "times": signal.times,
    }


def _check_times(times: Any) -> list[float] | str | None:
    if times is None or (isinstance(times, str) and times == "searched"):
        return times
    try:
        listed = np.array(times, dtype=float)
    except (TypeError, ValueError):
        listed = np.empty(0)
    if listed.ndim != 1 or not len(listed) or not listed[0] >= 0 or not all(np.diff(listed) > 0):
        raise InputError(
            f"A signal's times are 'searched', or a list that rises from 0 or later, not {times!r}."
        )
    return [float(time) for time in listed]
