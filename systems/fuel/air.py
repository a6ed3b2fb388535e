"""The air's path: pedal, throttle and manifold. It does not depend on the fuel, so it runs first.

At a wide throttle the manifold's time constant is below 0.1 ms, and explicit steps fail. So the
pressure takes steps of an L-stable implicit formula, the two-stage SDIRK.
"""

import math

from partx.base.compiled import Matrix, Vector, inline_helper, kernel
from systems.numerics import clip

PERIOD = 0.01
"""The controller's, in seconds."""
STEPS_PER_PERIOD = 4
START_PRESSURE = 0.982
PRESSURE_GAIN = 0.41328
"""The manifold's rise in bar for each gram of air."""
PUMPED_SHARE = 0.9
"""The engine draws this share of what `pump` gives. The controller does not know that."""

_STEP = PERIOD / STEPS_PER_PERIOD
_GAMMA = 1 - math.sqrt(0.5)
_STAGE_GAIN = _GAMMA * _STEP * PRESSURE_GAIN
_PEDAL_LAG = 0.1
_STAGE_DECAY = math.exp(-_GAMMA * _STEP / _PEDAL_LAG)
_STEP_DECAY = math.exp(-_STEP / _PEDAL_LAG)
# Newton's method converges quadratically, so after so small a correction about 1e-12 is left.
_LAST_CORRECTION = 1e-6
_MOST_CORRECTIONS = 30


@inline_helper
def angular_speed(rpm: float) -> float:
    return rpm * (math.pi / 30)


@inline_helper
def pump(pressure: float, omega: float) -> float:
    """The air that the cylinders draw, in grams a second."""
    return -0.366 + omega * (
        0.08979 * pressure - 0.0337 * pressure * pressure + 0.0001 * omega * pressure
    )


@inline_helper
def _throttle_angle(lagged_pedal: float) -> float:
    return clip(lagged_pedal + 8.8, 0.0, 90.0)


@inline_helper
def _inflow(angle: float, root: float) -> tuple[float, float]:
    """The air through the throttle, and its derivative by `root`, which is √(1 − pressure)."""
    opening = 2.821 + angle * (-0.05231 + angle * (0.10299 - 0.00063 * angle))
    pressure = 1 - root * root
    if pressure < 0.5:  # the flow is choked
        return opening, 0.0
    factor = 2 * opening / math.sqrt(pressure)
    return factor * root * pressure, factor * (2 * pressure - 1)


@inline_helper
def _solve_stage(known: float, angle: float, omega: float, root: float) -> float:
    """Solve pressure = known + γ · step · rate(pressure) for its root, starting from `root`.

    The inflow's slope by the pressure is infinite at 1 bar, but it is smooth in √(1 − pressure).
    """
    for _ in range(_MOST_CORRECTIONS):
        pressure = 1 - root * root
        inflow, inflow_slope = _inflow(angle, root)
        pump_slope = -2 * root * omega * (0.08979 - 2 * 0.0337 * pressure + 0.0001 * omega)
        miss = pressure - known - _STAGE_GAIN * (inflow - PUMPED_SHARE * pump(pressure, omega))
        slope = -2 * root - _STAGE_GAIN * (inflow_slope - PUMPED_SHARE * pump_slope)
        correction = miss / slope
        root -= correction
        if abs(correction) < _LAST_CORRECTION:
            return root
    return math.nan


@inline_helper
def _lag(lagged: float, pedal: float, slope: float, time: float, decay: float) -> float:
    """The lagged pedal after `time`, in closed form, while the pedal moves at a steady `slope`."""
    settled = pedal - slope * _PEDAL_LAG
    return settled + slope * time + (lagged - settled) * decay


@kernel
def breathe(
    pedal: Vector, pedal_ends: Vector, rpm: Vector, pressures: Vector, sensed: Matrix
) -> None:
    """Write the pressure at every step, and the rows of throttle angle and inflow at every period.

    Within a period, the pedal moves steadily from its value in `pedal` to that in `pedal_ends`.
    """
    lagged = 0.0
    root = math.sqrt(1 - START_PRESSURE)
    pressures[0] = START_PRESSURE
    for period in range(len(pedal_ends)):
        omega = angular_speed(rpm[period])
        slope = (pedal_ends[period] - pedal[period]) / PERIOD
        for step in range(STEPS_PER_PERIOD):
            index = period * STEPS_PER_PERIOD + step
            now = pedal[period] + slope * step * _STEP
            midway = _lag(lagged, now, slope, _GAMMA * _STEP, _STAGE_DECAY)
            lagged = _lag(lagged, now, slope, _STEP, _STEP_DECAY)

            start = pressures[index]
            root = _solve_stage(start, _throttle_angle(midway), omega, root)
            known = start + (1 - _GAMMA) / _GAMMA * (1 - root * root - start)
            root = _solve_stage(known, _throttle_angle(lagged), omega, root)
            pressures[index + 1] = 1 - root * root
        angle = _throttle_angle(lagged)
        sensed[0, period + 1] = angle
        sensed[1, period + 1] = _inflow(angle, root)[0]
