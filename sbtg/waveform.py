"""An input signal as a simulator sees it: a function of time through control points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.arrays import Floats

Interpolation = Callable[[Floats, Floats], Callable[[Any], Any]]
"""From the control points' times and values to a function of an array of times."""


def _constant(times: Floats, values: Floats) -> Callable[[Any], Any]:
    return lambda t: values[np.searchsorted(times[1:], t, side="right")]


def _linear(times: Floats, values: Floats) -> Callable[[Any], Any]:
    return lambda t: np.interp(t, times, values)


def _smooth(kind: str) -> Interpolation:
    def interpolate(times: Floats, values: Floats) -> Callable[[Any], Any]:
        import scipy.interpolate

        if len(times) == 1:
            return _constant(times, values)
        curve = getattr(scipy.interpolate, kind)(times, values)
        return lambda t: curve(np.minimum(np.maximum(t, times[0]), times[-1]))

    return interpolate


INTERPOLATIONS: dict[str, Interpolation] = {
    "constant": _constant,
    "linear": _linear,
    "pchip": _smooth("PchipInterpolator"),
    "spline": _smooth("CubicSpline"),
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
        build = INTERPOLATIONS[interpolation] if isinstance(interpolation, str) else interpolation
        self._function = build(times, values)

    def __call__(self, t: ArrayLike) -> Any:
        # A spline overshoots its control points, and so may a function of the user's.
        lower, upper = self._limits
        value = self._function(np.asarray(t, dtype=float))
        return np.minimum(np.maximum(value, lower), upper)

    def __repr__(self) -> str:
        return f"Waveform(times={self.times.tolist()}, values={self.values.tolist()})"
