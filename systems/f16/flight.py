"""One flight, integrated as the benchmark does it.

The published figures include the solver's error, so the solver is part of the benchmark: the
Dormand–Prince 5(4) pair with the tolerances, step control and dense output of SciPy's RK45. The
autopilot switches only at output samples, and a switch restarts the solver there.
"""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, allocating_helper, helper, inline_helper, kernel
from systems.dormand_prince import DENSE, ERROR, STAGES
from systems.f16 import state as s
from systems.f16.autopilot import next_mode
from systems.f16.dynamics import derivative, normal_acceleration

_RTOL, _ATOL = 1e-3, 1e-6
# A normal flight takes about ten steps a second.
_MOST_STEPS_PER_SECOND = 2000


@inline_helper
def _norm(values: Floats, x: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(s.SIZE):
        total += (values[i] / (_ATOL + _RTOL * max(abs(x[i]), abs(other[i])))) ** 2
    return math.sqrt(total / s.SIZE)


@helper
def _first_step(x: Floats, mode: int, room: float, slopes: Floats) -> float:
    """Hairer's rule for the first step. It leaves the slope at `x` in the first row of `slopes`."""
    derivative(x, mode, slopes[0])
    size, speed = _norm(x, x, x), _norm(slopes[0], x, x)
    trial = min(1e-6 if size < 1e-5 or speed < 1e-5 else 0.01 * size / speed, room)
    for i in range(s.SIZE):
        slopes[2, i] = x[i] + trial * slopes[0, i]
    derivative(slopes[2], mode, slopes[1])
    for i in range(s.SIZE):
        slopes[1, i] -= slopes[0, i]
    change = max(speed, _norm(slopes[1], x, x) / trial)
    step = max(1e-6, trial * 1e-3) if change <= 1e-15 else math.pow(0.01 / change, 0.2)
    return min(100 * trial, step, room)


@inline_helper
def _combine(weights: Floats, count: int, slopes: Floats, step: float, out: Floats) -> None:
    # Four sums at once stay in registers, and no addition waits for the one before it.
    # The number of states must be a multiple of four.
    for i in range(0, s.SIZE, 4):
        a = b = c = d = 0.0
        for stage in range(count):
            weight, row = weights[stage], slopes[stage]
            a, b = a + weight * row[i], b + weight * row[i + 1]
            c, d = c + weight * row[i + 2], d + weight * row[i + 3]
        out[i], out[i + 1], out[i + 2], out[i + 3] = a * step, b * step, c * step, d * step


@helper
def _attempt(x: Floats, mode: int, step: float, slopes: Floats, new: Floats, work: Floats) -> float:
    """Try one step from `x` to `new`, and return its error relative to the tolerance."""
    for stage in range(1, 7):
        _combine(STAGES[stage], stage, slopes, step, new)
        for i in range(s.SIZE):
            new[i] += x[i]
        derivative(new, mode, slopes[stage])
    _combine(ERROR, 7, slopes, step, work)
    return _norm(work, x, new)


@inline_helper
def _fit_quartic(slopes: Floats, step: float, quartic: Floats) -> None:
    for power in range(4):
        _combine(DENSE[power], 7, slopes, step, quartic[power])


@inline_helper
def _interpolate(x: Floats, quartic: Floats, share: float, out: Floats) -> None:
    for i in range(s.SIZE):
        a, b, c, d = quartic[0, i], quartic[1, i], quartic[2, i], quartic[3, i]
        out[i] = x[i] + share * (a + share * (b + share * (c + share * d)))


@inline_helper
def _copy(source: Floats, target: Floats) -> None:
    for i in range(s.SIZE):
        target[i] = source[i]


@allocating_helper
def _fly_mode(
    out: Floats, times: Floats, horizon: float, first: int, mode: int, pull_began: float
) -> tuple[int, int]:
    """Fly from sample `first` until the mode changes or the samples end.

    Returns the last sample written and the mode there, which is -1 if the flight diverged.
    """
    x, new, work = np.empty(s.SIZE), np.empty(s.SIZE), np.empty(s.SIZE)
    slopes, quartic = np.empty((7, s.SIZE)), np.empty((4, s.SIZE))
    _copy(out[first], x)
    time, sample, rejected = times[first], first, False
    step = _first_step(x, mode, horizon - time, slopes)
    for _ in range(int(_MOST_STEPS_PER_SECOND * (horizon - time + 1))):
        if not step > 1e-13:
            break
        end = min(time + step, horizon)
        step = end - time
        error = _attempt(x, mode, step, slopes, new, work)
        factor = 0.9 * math.pow(error, -0.2) if error > 0 else 10.0
        if not error < 1:
            step, rejected = step * (max(factor, 0.2) if error >= 1 else 0.2), True
            continue
        _fit_quartic(slopes, step, quartic)
        while times[sample + 1] <= end or end == horizon:
            sample += 1
            row = out[sample]
            _interpolate(x, quartic, (times[sample] - time) / step, row)
            following = next_mode(mode, row, times[sample], pull_began)
            row[s.MODE] = following
            if following != mode or sample + 1 == len(times):
                return sample, following
        _copy(new, x)
        _copy(slopes[6], slopes[0])
        time, step, rejected = end, step * min(factor, 1.0 if rejected else 10.0), False
    return sample, -1


@kernel
def fly(start: Vector, mode: int, times: Vector, horizon: float) -> tuple[Floats, int]:
    """A flight's (samples, outputs) table but for Nz, and the sample where it diverged, or -1."""
    out = np.empty((len(times), s.SIZE + 2))
    _copy(start, out[0])
    mode, sample = next_mode(mode, start, 0.0, 0.0), 0
    out[0, s.MODE] = mode
    while sample + 1 < len(times):
        # Only the pull mode reads its start time, and every call begins a mode.
        sample, mode = _fly_mode(out, times, horizon, sample, mode, times[sample])
        if mode < 0:
            return out, sample
    return out, -1


@kernel
def fill_in_nz(table: Matrix) -> None:
    for sample in range(len(table)):
        table[sample, s.NZ] = normal_acceleration(table[sample])
