"""Shape-preserving cubic interpolation, with the values of SciPy's `PchipInterpolator`.

It is compiled here because building SciPy's object takes longer than a quick simulation.
"""

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Vector, helper, kernel


@kernel
def slopes(times: Vector, values: Vector) -> Floats:
    """The slope at each of two or more points: a harmonic mean of the secants beside it."""
    last = len(times) - 1
    widths, secants, found = np.empty(last), np.empty(last), np.empty(last + 1)
    for k in range(last):
        widths[k] = times[k + 1] - times[k]
        secants[k] = (values[k + 1] - values[k]) / widths[k]
    for k in range(1, last):
        before, after = 2 * widths[k] + widths[k - 1], widths[k] + 2 * widths[k - 1]
        monotonic = secants[k - 1] * secants[k] > 0
        found[k] = (
            (before + after) / (before / secants[k - 1] + after / secants[k]) if monotonic else 0
        )
    second, penultimate = min(1, last - 1), max(last - 2, 0)
    found[0] = _end_slope(widths[0], widths[second], secants[0], secants[second])
    found[last] = _end_slope(widths[-1], widths[penultimate], secants[-1], secants[penultimate])
    return found


@helper
def _end_slope(width: float, inner_width: float, secant: float, inner_secant: float) -> float:
    """A parabola's through the three end points, limited so that the curve cannot overshoot."""
    slope = secant + width * (secant - inner_secant) / (width + inner_width)
    if slope * secant <= 0:
        return 0.0
    return slope if abs(slope) <= 3 * abs(secant) else 3 * secant


@kernel
def evaluate(times: Vector, values: Vector, slope: Vector, at: Vector) -> Floats:
    """The curve at the times `at`. Beyond its ends it holds their values."""
    out, k = np.empty(len(at)), 0
    for i in range(len(at)):
        t = min(max(at[i], times[0]), times[-1])
        while t < times[k]:
            k -= 1
        while t > times[k + 1]:
            k += 1
        width, rise = times[k + 1] - times[k], values[k + 1] - values[k]
        s, first, second = (t - times[k]) / width, width * slope[k], width * slope[k + 1]
        bend = 3 * rise - 2 * first - second + s * (first + second - 2 * rise)
        out[i] = values[k] + s * (first + s * bend)
    return out
