"""The declaration of an input signal that is searched through its control points."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, cast

import numpy as np

from partx.base.box import check_range
from partx.base.errors import InputError, unknown
from sbtg.inputs.parameters import (
    Range,
    Searched,
    axis_of,
    is_searched,
    parameter,
    parameter_to_json,
)
from sbtg.inputs.waveform import INTERPOLATIONS, Interpolation
from sbtg.support.fingerprint import fingerprint

# Each point is an axis of the search, with a name. Far fewer are already too many to search well.
MOST_POINTS = 100_000


class Signal:
    """An input that varies in time, which is searched through a few control points.

    Args:
        range: (lower, upper), within which the signal stays; or an `Integer`, a `Choice` or a SciPy
            distribution, from which each point takes its value.
        points: how many control points; 10, unless `times` lists them. Each is an axis of the
            search, so use few.
        interpolation: "constant", "linear", "pchip", "spline", or a function from the points' times
            and values to a function of an array of times. It is "pchip" by default, but a discrete
            signal is always "constant".
        times: where the points lie: None for even spacing, a list of times, or "searched". The
            first searched point stays at 0 and, unless the pieces are constant, the last at the
            horizon.
        rate: the most that it may change in a unit of time. It then goes in straight lines. Its
            first point is uniform, and each later one is uniform over the values that it can reach.

    Example:
        ```python
        import sbtg

        pedal = sbtg.Signal((0, 1), points=3, interpolation="linear")
        car = sbtg.System(signals={"pedal": pedal}, horizon=10)

        inputs = car.inputs({"pedal": [0, 1, 0]})  # its values at the times 0, 5 and 10
        assert inputs.signals["pedal"](2.5) == 0.5
        ```
    """

    # An instance with no rate has no such attribute, which would change its fingerprint.
    _rate_limit: float | None = None

    def __init__(
        self,
        range: Any,
        *,
        points: int | None = None,
        interpolation: str | Interpolation | None = None,
        times: Sequence[float] | Literal["searched"] | None = None,
        rate: float | None = None,
    ) -> None:
        values = _check_values(range)
        axis = axis_of(values)
        self._distribution = None if isinstance(values, Range) else values
        self.range = axis.limits
        if rate is not None:
            self._rate_limit = _check_rate(rate, values, interpolation)
            interpolation = "linear"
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
        rate = "" if self._rate_limit is None else f", rate={self._rate_limit}"
        return (
            f"Signal({self._distribution or self.range}, points={self.points}, "
            f"interpolation={self.interpolation!r}, times={self.times!r}{rate})"
        )


def signal_values(signal: Signal) -> Searched:
    """What each of its points is searched over."""
    return signal._distribution or Range(*signal.range)


def rate_of(signal: Signal) -> float | None:
    """Its limit. A user's subclass may have a `rate` of its own, such as that of its samples."""
    return signal._rate_limit


def with_values(signal: Signal, values: Any) -> Signal:
    """The signal with the same points, but other values. If those are discrete, it is held."""
    held = axis_of(_check_values(values)).discrete
    interpolation = "constant" if held else signal.interpolation
    times: Any = signal.times
    return Signal(
        values, points=signal.points, interpolation=interpolation, times=times, rate=rate_of(signal)
    )


def signal_to_dict(signal: Signal) -> dict[str, Any]:
    """The signal as a record holds it."""
    custom = callable(signal.interpolation)
    return {
        "range": parameter_to_json(signal_values(signal)),
        "points": signal.points,
        "interpolation": fingerprint(signal.interpolation) if custom else signal.interpolation,
        "times": signal.times,
    } | ({} if rate_of(signal) is None else {"rate": rate_of(signal)})


def _check_values(declared: Any) -> Searched:
    if not is_searched(declared):
        return Range(*check_range(declared, "a signal"))
    searched = parameter(declared, "a signal")
    assert isinstance(searched, Searched)
    return searched


def _check_rate(rate: Any, values: Searched, interpolation: Any) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
        raise InputError(f"A signal's rate is one number above 0, not {rate!r}.")
    if not isinstance(values, Range):
        raise InputError(
            "A signal with a rate takes every value of a range, so it cannot be discrete or have "
            "a distribution. Give it (lower, upper) and real numbers, or leave the rate out."
        )
    if interpolation not in (None, "linear"):
        raise InputError(
            "A signal with a rate goes in straight lines, since a step or a curve would exceed the "
            "rate between its points. Leave its interpolation out."
        )
    return float(rate)


def _check_interpolation(interpolation: Any, discrete: bool) -> str | Interpolation:
    if interpolation is None:
        return "constant" if discrete else "pchip"
    if not callable(interpolation) and str(interpolation) not in INTERPOLATIONS:
        raise InputError(unknown("interpolation", interpolation, INTERPOLATIONS))
    if discrete and interpolation != "constant":
        raise InputError(
            "A discrete signal cannot be interpolated: each value is held until the next point. "
            "Leave its interpolation out."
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
