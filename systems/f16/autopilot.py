"""The ground collision avoidance system, and the inner loop that moves the surfaces."""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import inline_helper
from systems.f16 import state as s

TRIM_ALPHA = 0.0389


@inline_helper
def _wrap(angle: float) -> float:
    return float(angle - 2 * math.pi * np.rint(angle / (2 * math.pi)))


@inline_helper
def next_mode(mode: int, x: Floats, time: float, pull_began: float) -> int:
    nose_up = _wrap(x[s.THETA] - x[s.ALPHA]) > 0
    if mode == s.WAITING:
        return s.ROLL if time + 1e-6 >= 2 else mode
    if mode == s.STANDBY:
        return s.ROLL if not nose_up and x[s.ALTITUDE] < 1000 else mode
    if mode == s.ROLL:
        level = abs(x[s.P]) < math.radians(10) and abs(_wrap(x[s.PHI])) < math.radians(5)
        return s.PULL if level else mode
    return s.STANDBY if nose_up and time >= pull_began + 2 else mode


@inline_helper
def references(mode: int, x: Floats) -> tuple[float, float]:
    """The commanded normal acceleration and stability-axis roll rate."""
    if mode == s.ROLL:
        return 0.0, -4 * _wrap(x[s.PHI]) - 2 * x[s.P]
    return (5.0 if mode == s.PULL else 0.0), 0.0


@inline_helper
def _deflection(degrees: float, limit: float) -> float:
    return math.radians(min(max(degrees, -limit), limit))


@inline_helper
def surfaces(x: Floats) -> tuple[float, float, float]:
    """Elevator, aileron and rudder, in radians."""
    elevator = (
        -0.7496
        + 156.8801506723475 * (x[s.ALPHA] - TRIM_ALPHA)
        + 31.037008068526642 * x[s.Q]
        + 38.72983346216317 * x[s.INT_NZ]
    )
    beta, p, r, ps, ny = x[s.BETA], x[s.P], x[s.R], x[s.INT_PS], x[s.INT_NY]
    aileron = -37.84483 * beta + 25.40956 * p + 6.82876 * r + 332.88343 * ps + 17.15997 * ny
    rudder = 23.91233 * beta - 5.69968 * p + 21.63431 * r - 64.49490 * ps + 88.36203 * ny
    return _deflection(elevator, 25.0), _deflection(aileron, 21.5), _deflection(rudder, 30.0)
