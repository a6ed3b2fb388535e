"""The declaration of an input signal, and the axes of the search that it takes."""

from collections.abc import Sequence
from typing import Any, Literal, cast

import numpy as np

from partx.base.arrays import Floats
from partx.base.box import check_range
from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import Axis, RangeAxis, Value
from sbtg.inputs.parameters import (
    Range,
    Searched,
    axis_of,
    is_searched,
    parameter,
    parameter_to_json,
)
from sbtg.inputs.waveform import INTERPOLATIONS, Interpolation, Steps, Waveform
from sbtg.support.fingerprint import fingerprint

# Each point is an axis of the search, with a name. Far fewer are already too many to search well.
MOST_POINTS = 100_000
# Interpolation needs distinct times, so searched ones keep this share of the horizon apart.
_ROOM = 1e-9


class Signal:
    """A signal that stays within `range`, and is searched through its control points.

    Args:
        range: (lower, upper); or an `Integer`, a `Choice` or a SciPy distribution, from which each
            point takes its value.
        points: how many control points; 10, unless `times` lists them.
        interpolation: "constant", "linear", "pchip", "spline", or a function from the points'
            times and values to a function of an array of times. It is "pchip" by default, but a
            discrete signal is always "constant".
        times: None for even spacing, a list, or "searched". The first searched point stays at 0
            and, unless the pieces are constant, the last at the horizon.
    """

    def __init__(
        self,
        range: Any,
        *,
        points: int | None = None,
        interpolation: str | Interpolation | None = None,
        times: Sequence[float] | Literal["searched"] | None = None,
    ) -> None:
        values = _check_values(range)
        axis = axis_of(values)
        self._distribution = None if isinstance(values, Range) else values
        self.range = axis.limits
        self.interpolation = _check_interpolation(interpolation, axis.discrete)
        self.times = _check_times(times)
        listed = len(self.times) if isinstance(self.times, list) else None
        count = (listed or 10) if points is None else points
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"A signal's points must be a whole number from 1, not {points!r}.")
        if count > MOST_POINTS:
            raise InputError(
                f"A signal may have at most {MOST_POINTS:,} points, not {count:,}. Each is an axis "
                "of the search; the signal is interpolated between them, so a few are enough."
            )
        if listed and count != listed:
            raise InputError(f"A signal has points={points} but {listed} times; leave points out.")
        self.points = int(count)

    def __repr__(self) -> str:
        return (
            f"Signal({self._distribution or self.range}, points={self.points}, "
            f"interpolation={self.interpolation!r}, times={self.times!r})"
        )


def signal_values(signal: Signal) -> Searched:
    """What each of its points is searched over."""
    return signal._distribution or Range(*signal.range)


def with_values(signal: Signal, values: Any) -> Signal:
    """The signal with the same points, but other values. If those are discrete, it is held."""
    held = axis_of(_check_values(values)).discrete
    interpolation = "constant" if held else signal.interpolation
    return Signal(values, points=signal.points, interpolation=interpolation, times=signal.times)  # type: ignore[arg-type]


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
        self.axis = axis_of(signal_values(signal))
        """That of each of its values."""
        self.free_values = signal.points if signal.range[0] < signal.range[1] else 0
        fixed_times = 1 if signal.interpolation == "constant" else 2
        self.free_times = max(signal.points - fixed_times, 0) if signal.times == "searched" else 0
        time_axis = RangeAxis(0.0, horizon)
        self.axes: dict[str, Axis] = {f"{name}[{k}]": self.axis for k in range(self.free_values)}
        self.axes |= {f"{name}.time[{k + 1}]": time_axis for k in range(self.free_times)}
        self.default_times = self._default_times()
        """The points' times, unless they are searched."""
        self._room = _ROOM * horizon * np.arange(1, self.free_times + 1)
        self._squeeze = 1 - _ROOM * (self.free_times + 1)

    def _default_times(self) -> Floats:
        signal = self.signal
        if isinstance(signal.times, list):
            return np.array(signal.times)
        steps = signal.points if signal.interpolation == "constant" else max(signal.points - 1, 1)
        return np.minimum(np.arange(signal.points) * self.horizon / steps, self.horizon)

    def control_points(self, positions: Floats) -> tuple[Floats, Any]:
        """The times and values, from this signal's part of a vector."""
        times = self.times_at(positions[self.free_values :])
        return times, self.axis.values(self._value_positions(positions))

    def waveform(self, positions: Floats) -> Waveform:
        times, values = self.control_points(positions)
        if self.axis.discrete:
            return Steps(times, values, self.axis.numbers(self._value_positions(positions)))
        return Waveform(times, values, self.signal.interpolation, self.signal.range)

    def through(self, times: Floats, values: list[Value], positions: Floats) -> Waveform:
        """The waveform with just these control points, which `positions` may give less exactly."""
        if self.axis.discrete:
            at = self._value_positions(positions)
            return Steps(times, self.axis.values(at), self.axis.numbers(at))
        points = np.array(values, dtype=float)
        return Waveform(times, points, self.signal.interpolation, self.signal.range)

    def time_positions(self, times: Floats) -> Floats:
        """Where the searched ones among the control points' `times` lie on their axes."""
        searched = times[1 : self.free_times + 1]
        return np.asarray(((searched - self._room) / self._squeeze).clip(0, self.horizon))

    def _value_positions(self, positions: Floats) -> Floats:
        if self.free_values:
            return positions[: self.free_values]
        return np.full(self.signal.points, self.axis.ends[0])

    def times_at(self, positions: Floats) -> Floats:
        """The times of all the points, from the positions of the searched ones."""
        times = self.default_times.copy()
        if self.free_times:
            searched = np.sort(positions)
            times[1 : self.free_times + 1] = searched * self._squeeze + self._room
        return times


def signal_to_dict(signal: Signal) -> dict[str, Any]:
    """The signal as a record holds it."""
    custom = callable(signal.interpolation)
    return {
        "range": parameter_to_json(signal_values(signal)),
        "points": signal.points,
        "interpolation": fingerprint(signal.interpolation) if custom else signal.interpolation,
        "times": signal.times,
    }


def _check_values(declared: Any) -> Searched:
    if not is_searched(declared):
        return Range(*check_range(declared, "a signal"))
    searched = parameter(declared, "a signal")
    assert isinstance(searched, Searched)
    return searched


def _check_interpolation(interpolation: Any, discrete: bool) -> str | Interpolation:
    if interpolation is None:
        return "constant" if discrete else "pchip"
    if not callable(interpolation) and str(interpolation) not in INTERPOLATIONS:
        raise InputError(unknown("interpolation", interpolation, INTERPOLATIONS))
    if discrete and interpolation != "constant":
        raise InputError(
            "A discrete signal has no values between its own, so it is held from each point to "
            "the next. Leave its interpolation out."
        )
    return cast("str | Interpolation", interpolation)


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
