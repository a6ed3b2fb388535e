"""The magnet and its controller, which runs every 0.01 s."""

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Vector, inline_helper, kernel
from systems.magnet import weights
from systems.numerics import clip, tanh

# Two Runge–Kutta steps to a period follow Simulink for as long as the chaos lets anything do so.
_STEPS_PER_PERIOD = 2
_STEP = 0.01 / _STEPS_PER_PERIOD

_Memory = tuple[float, float, float, float]
"""The networks' input, all scaled: the position, the last position, and the last two currents."""


@inline_helper
def _scale(x: float, limits: tuple[float, float]) -> float:
    return (x - limits[0]) * (2 / (limits[1] - limits[0])) - 1


@inline_helper
def _unscale(x: float, limits: tuple[float, float]) -> float:
    return limits[0] + (x + 1) * ((limits[1] - limits[0]) / 2)


@inline_helper
def _network(hidden: Floats, bias: Floats, output: Floats, memory: _Memory) -> float:
    result = 0.0
    for unit in range(len(bias)):
        total = bias[unit]
        for i in range(len(memory)):
            total += hidden[unit, i] * memory[i]
        result += output[unit] * tanh(total)
    return result


@inline_helper
def _current(memory: _Memory, reference: float) -> float:
    """The networks predict the next position as f + g · current; this solves for the current."""
    f = _network(weights.F_HIDDEN, weights.F_BIAS, weights.F_OUTPUT, memory) + weights.F_OFFSET
    g = _network(weights.G_HIDDEN, weights.G_BIAS, weights.G_OUTPUT, memory) + weights.G_OFFSET
    wanted = _scale(reference, weights.POSITION_RANGE)
    scaled = (wanted - weights.F_GAIN * f) / (weights.G_GAIN * g)
    return clip(_unscale(scaled, weights.CURRENT_RANGE), -1.0, 4.0)


@inline_helper
def _acceleration(position: float, velocity: float, pull: float) -> float:
    return pull / position - 9.8 - 4 * velocity


@inline_helper
def _advance(y: float, v1: float, pull: float) -> tuple[float, float]:
    """The position and velocity after one classical Runge–Kutta step."""
    a1 = _acceleration(y, v1, pull)
    v2 = v1 + _STEP / 2 * a1
    a2 = _acceleration(y + _STEP / 2 * v1, v2, pull)
    v3 = v1 + _STEP / 2 * a2
    a3 = _acceleration(y + _STEP / 2 * v2, v3, pull)
    v4 = v1 + _STEP * a3
    a4 = _acceleration(y + _STEP * v3, v4, pull)
    position = y + _STEP / 6 * (v1 + 2 * v2 + 2 * v3 + v4)
    velocity = v1 + _STEP / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
    return position, velocity


def levitate(reference: Floats) -> Floats:
    """The position every 0.01 s, for a reference that is sampled at the same times."""
    positions = np.empty(len(reference))
    _levitate(reference, positions)
    return positions


@kernel
def _levitate(reference: Vector, positions: Vector) -> None:
    position, velocity = 0.5, 0.0
    last_position = last_current = earlier_current = 0.0  # all scaled
    for period in range(len(reference)):
        positions[period] = position
        scaled = _scale(position, weights.POSITION_RANGE)
        memory = scaled, last_position, last_current, earlier_current
        current = _current(memory, reference[period])
        last_position = scaled
        earlier_current = last_current
        last_current = _scale(current, weights.CURRENT_RANGE)
        for _ in range(_STEPS_PER_PERIOD):
            position, velocity = _advance(position, velocity, 5 * current * abs(current))
