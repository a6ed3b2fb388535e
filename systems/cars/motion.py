"""The cars' motion, with every switch of mode located in time.

Each car depends only on the one ahead, so they are driven one after another. A car's path is a list
of pieces, each a cubic in the time since its start, plus a decaying term while it brakes.
"""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, helper, inline_helper, kernel
from sbtg.inputs.inputs import distinct

CARS = 5
KEEPING, CHASING, BRAKING = range(3)
# The columns of a piece: y = C0 + C1·s + C2·s² + C3·s³ + DECAY·(exp(−s) − 1), s after START.
START, C0, C1, C2, C3, DECAY = range(6)
_MOST_PIECES = 20_000
# Guards are tested at least this often. Within so short a step a gap is as good as monotonic.
_STEP = 0.05


def drive(table: Floats, grid: Floats) -> tuple[Floats, list[Floats]]:
    """The sample times and each car's positions, for the rows of time, throttle and brake.

    The samples are the grid and every switch, since a gap has its extremes at the switches.
    """
    paths = [_lead(table)]
    for car in range(1, CARS):
        paths.append(_follow(paths[-1], 10.0 * car, grid[-1]))
    times = distinct(grid, *(path[1:, START] for path in paths[1:]))
    return times, [_sample(path, times) for path in paths]


@inline_helper
def _position(path: Floats, piece: int, time: float) -> float:
    s = time - path[piece, START]
    cubic = path[piece, C0] + s * (path[piece, C1] + s * (path[piece, C2] + s * path[piece, C3]))
    return float(cubic + path[piece, DECAY] * math.expm1(-s) if path[piece, DECAY] else cubic)


@kernel
def _sample(path: Matrix, times: Vector) -> Floats:
    out, piece = np.empty(len(times)), 0
    for i in range(len(times)):
        while piece + 1 < len(path) and path[piece + 1, START] <= times[i]:
            piece += 1
        out[i] = _position(path, piece, times[i])
    return out


@kernel
def _lead(table: Matrix) -> Floats:
    """The first car: a Runge–Kutta step from row to row, and Hermite's cubic between them."""
    times, throttle, brake = table[0], table[1], table[2]
    path, count, y, v = np.zeros((len(times), 6)), 0, 0.0, 0.0
    for i in range(len(times) - 1):
        h = times[i + 1] - times[i]
        if h > 1e-9:
            a, b = (throttle[i] + throttle[i + 1]) / 2, (brake[i] + brake[i + 1]) / 2
            k1 = -throttle[i] - brake[i] * v
            k2 = -a - b * (v + h / 2 * k1)
            k3 = -a - b * (v + h / 2 * k2)
            k4 = -throttle[i + 1] - brake[i + 1] * (v + h * k3)
            mean, gain = h / 6 * (k1 + k2 + k3), h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            path[count, START], path[count, C0], path[count, C1] = times[i], y, v
            path[count, C2], path[count, C3] = (3 * mean - gain) / h, (gain - 2 * mean) / h**2
            y, v, count = y + h * (v + mean), v + gain, count + 1
    return path[:count]


@inline_helper
def _switch(mode: int, gap: float) -> tuple[int, float]:
    """The mode that this gap calls for, and the gap at which the change falls due."""
    if mode == KEEPING:
        return (CHASING, 15.0) if gap >= 15 else (BRAKING if gap <= 5 else mode, 5.0)
    if mode == CHASING:
        return KEEPING if gap <= 10 else mode, 10.0
    return CHASING if gap >= 20 else mode, 20.0


@inline_helper
def _begin(path: Floats, piece: int, mode: int, time: float, y: float, v: float) -> None:
    path[piece, START], path[piece, C0], path[piece, C3] = time, y, 0.0
    path[piece, C1] = v if mode == KEEPING else -v if mode == CHASING else 0.0
    path[piece, C2] = -0.5 if mode == CHASING else 0.0
    path[piece, DECAY] = v if mode == BRAKING else 0.0


@helper
def _locate(
    path: Floats, own: int, ahead: Floats, other: int, gap: float, early: float, late: float
) -> float:
    """When the cars are `gap` apart, by false position: over one step the gap is nearly linear."""
    before = _position(path, own, early) - _position(ahead, other, early) - gap
    after = _position(path, own, late) - _position(ahead, other, late) - gap
    for _ in range(50):
        time = early + (late - early) * before / (before - after) if before * after < 0 else late
        miss = _position(path, own, time) - _position(ahead, other, time) - gap
        if abs(miss) < 1e-10:
            break
        if miss * before > 0:
            early, before = time, miss
        else:
            late, after = time, miss
    return time


@kernel
def _follow(ahead: Matrix, start: float, horizon: float) -> Floats:
    path = np.empty((_MOST_PIECES, 6))
    return path[: _fill(path, ahead, start, horizon)].copy()


@helper
def _fill(path: Floats, ahead: Floats, start: float, horizon: float) -> int:
    """Write a follower's pieces, and return their number."""
    own, other, mode, time, v = 0, 0, KEEPING, 0.0, 0.0
    _begin(path, own, mode, time, start, v)
    while time < horizon:
        while other + 1 < len(ahead) and ahead[other + 1, START] <= time:
            other += 1
        end = min(time + _STEP, ahead[other + 1, START] if other + 1 < len(ahead) else horizon)
        following, gap = _switch(mode, _position(path, own, end) - _position(ahead, other, end))
        if following != mode:
            end = _locate(path, own, ahead, other, gap, time, end)
            y, spent = _position(path, own, end), end - path[own, START]
            v = v + spent if mode == CHASING else v * math.exp(-spent) if mode == BRAKING else v
            own, mode = own + 1, following
            _begin(path, own, mode, end, y if own + 1 < _MOST_PIECES else np.nan, v)
        time = end
    return own + 1
