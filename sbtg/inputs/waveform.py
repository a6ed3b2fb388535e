"""An input signal as a simulator sees it: a function of time through control points."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.base.arrays import Floats
from sbtg.inputs import pchip

Interpolation = Callable[[Floats, Floats], Callable[[Any], Any]]
"""From the control points' times and values to a function of an array of times."""


# These return partial functions, and not closures, so that `Inputs` can be pickled.


def _constant(times: Floats, values: Floats) -> Callable[[Any], Any]:
    return partial(_constant_at, times[1:], values)


def _constant_at(switches: Floats, values: Floats, t: Floats) -> Any:
    return values[switches.searchsorted(t, side="right")]


def _linear(times: Floats, values: Floats) -> Callable[[Any], Any]:
    return partial(_linear_at, times, values)


def _linear_at(times: Floats, values: Floats, t: Floats) -> Any:
    return np.interp(t, times, values)


def _pchip(times: Floats, values: Floats) -> Callable[[Any], Any]:
    return partial(_pchip_at, times, values, pchip.slopes(times, values))


def _pchip_at(times: Floats, values: Floats, slopes: Floats, t: Floats) -> Any:
    return pchip.evaluate(times, values, slopes, t.flatten()).reshape(t.shape)


def _spline(times: Floats, values: Floats) -> Callable[[Any], Any]:
    from scipy.interpolate import CubicSpline

    return partial(_spline_at, times[0], times[-1], CubicSpline(times, values))


def _spline_at(first: float, last: float, curve: Callable[[Any], Any], t: Floats) -> Any:
    return curve(np.minimum(np.maximum(t, first), last))


INTERPOLATIONS: dict[str, Interpolation] = {
    "constant": _constant,
    "linear": _linear,
    "pchip": _pchip,
    "spline": _spline,
}


class Waveform:
    """Call it with a time or an array of times. `times` and `values` are its control points."""

    def __init__(
        self,
        times: Floats,
        values: Floats,
        interpolation: str | Interpolation,
        limits: tuple[float, float],
    ) -> None:
        self.times, self.values, self._limits = times, values, limits
        if isinstance(interpolation, str):
            interpolation = INTERPOLATIONS[interpolation] if len(times) > 1 else _constant
        self._function = interpolation(times, values)

    def __call__(self, t: ArrayLike) -> Any:
        # A spline overshoots its control points, and so may a function of the user's.
        lower, upper = self._limits
        value = self._function(np.asarray(t, dtype=float))
        return np.minimum(np.maximum(value, lower), upper)

    def __repr__(self) -> str:
        return f"Waveform(times={self.times.tolist()}, values={self.values.tolist()})"


class Steps(Waveform):
    """A discrete signal, which holds each value, in its own type, until the next point.

    `numbers` stand for the values in a table, which cannot hold texts.
    """

    def __init__(self, times: Floats, values: Any, numbers: Floats) -> None:
        self.times = times
        self.values = values
        self.numbers = numbers

    def __call__(self, t: ArrayLike) -> Any:
        return self.values[self._piece(t)]

    def as_numbers(self, t: ArrayLike) -> Any:
        return self.numbers[self._piece(t)]

    def _piece(self, t: ArrayLike) -> Any:
        return self.times[1:].searchsorted(np.asarray(t, dtype=float), side="right")
