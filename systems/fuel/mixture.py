"""The fuel's path: controller, film on the wall, exhaust pipe and sensor."""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, inline_helper, kernel
from systems.fuel import air
from systems.numerics import bilinear, blend, clip, locate

_STOICHIOMETRIC, _RICH = 14.7, 12.5
_WARM_PERIOD = 1000  # the controller closes its loop from 10 s
_FIRST_MEASURED_PERIOD = 100  # the error is given as 0 before 1 s

# A Runge–Kutta step spans two of the air's steps, which give it its start, middle and end.
_STEPS_PER_PERIOD = air.STEPS_PER_PERIOD // 2
_STEP = air.PERIOD / _STEPS_PER_PERIOD
_STAGE_TIMES = (0.0, _STEP / 2, _STEP / 2, _STEP)
_STAGE_OFFSETS = (0, 1, 1, 2)
_STAGE_WEIGHTS = (_STEP / 6, _STEP / 3, _STEP / 3, _STEP / 6)

# The tables have a row for each rpm, and a column for each charge of air in a cylinder.
_FILM_RPM = np.array([1000.0, 1500.0])
_FILM_CHARGE = np.array([0.1, 0.2, 0.3, 0.4])
_DIRECT_SHARE = np.array([[0.8, 0.7, 0.66, 0.6], [0.7, 0.66, 0.66, 0.6]])
_FILM_SECONDS = np.array([[0.4, 0.22, 0.2, 0.35], [0.3, 0.22, 0.22, 0.3]])
_DELAY_RPM = np.array([800.0, 1000.0, 1500.0])
_DELAY_CHARGE = np.array([0.05, 0.15, 0.2, 0.25])
_DELAY_SECONDS = np.array([[0.8, 0.4, 0.3, 0.25], [0.6, 0.3, 0.25, 0.2], [0.4, 0.2, 0.2, 0.2]])


def burn(pedal: Floats, pedal_ends: Floats, rpm: Floats) -> Floats:
    """The rows of the ratio's relative error and the mode, at the start of each period.

    `pedal_ends` holds the pedal just before each period ends, so it is shorter by one.
    """
    periods = len(pedal_ends)
    pressures = np.empty(periods * air.STEPS_PER_PERIOD + 1)
    sensed = np.zeros((2, periods + 1))
    air.breathe(pedal, pedal_ends, rpm, pressures, sensed)

    pipe = np.empty((2, 2 * periods * _STEPS_PER_PERIOD))
    outputs = np.empty((2, periods + 1))
    _burn(rpm, pressures, sensed, pipe, outputs)
    return outputs


@inline_helper
def _cylinder(pressure: float, rpm: float) -> tuple[float, float, float, float]:
    """The air drawn, the fuel's share that misses the wall, and the film's and the pipe's rates."""
    omega = air.angular_speed(rpm)
    drawn = air.PUMPED_SHARE * air.pump(pressure, omega)
    charge = drawn * (math.pi / omega)
    row, column = locate(_FILM_RPM, rpm, 0), locate(_FILM_CHARGE, charge, 1)
    delay = bilinear(_DELAY_SECONDS, locate(_DELAY_RPM, rpm, 0), locate(_DELAY_CHARGE, charge, 1))
    film_seconds = bilinear(_FILM_SECONDS, row, column)
    return drawn, bilinear(_DIRECT_SHARE, row, column), 1 / film_seconds, 1 / delay


@inline_helper
def _leaving(pipe: Floats, filled: int, entry: int, travel: float) -> tuple[float, int]:
    """The ratio that leaves the pipe now, and the entry of `pipe` at which to look next time.

    The pipe's rows hold how far the gas had travelled, in pipe lengths, and the ratio that entered
    then. What leaves now entered one length ago.
    """
    entered = travel - 1
    if entered < 0:
        return _STOICHIOMETRIC, entry
    while entry > 0 and pipe[0, entry] > entered:
        entry -= 2
    while entry + 2 < filled and pipe[0, entry + 1] < entered:
        entry += 2
    share = (entered - pipe[0, entry]) / (pipe[0, entry + 1] - pipe[0, entry])
    return blend(pipe[1, entry], pipe[1, entry + 1], share), entry


@inline_helper
def _command(
    estimated_air: float, error: float, target: float, closed: bool, integral: float
) -> tuple[float, float]:
    """The fuel to inject, and the new integral of the error."""
    gain = 1.0
    if closed:
        integral += air.PERIOD * 0.14 * error
        gain = max(0.0, 1 + 0.04 * error + integral)
    return clip(gain * estimated_air / target, 0.13, 1.66), integral


@kernel
def _burn(rpm: Vector, pressures: Vector, sensed: Matrix, pipe: Matrix, outputs: Matrix) -> None:
    film, exhaust, sensor, travel = 0.0112, _STOICHIOMETRIC, _STOICHIOMETRIC, 0.0
    fuel, estimate, integral, power = 0.1726, air.START_PRESSURE, 0.0, False
    filled = entry = 0
    outputs[0, 0], outputs[1, 0] = 0, 1
    for period in range(1, len(rpm)):
        for step in range(_STEPS_PER_PERIOD):
            index = (period - 1) * air.STEPS_PER_PERIOD + 2 * step
            start = film, exhaust, sensor, travel
            rates = 0.0, 0.0, 0.0, 0.0
            for stage in range(4):
                pressure = pressures[index + _STAGE_OFFSETS[stage]]
                drawn, direct, evaporation, speed = _cylinder(pressure, rpm[period - 1])
                time = _STAGE_TIMES[stage]
                evaporated = (start[0] + time * rates[0]) * evaporation
                staged_exhaust = start[1] + time * rates[1]
                staged_sensor = start[2] + time * rates[2]
                leaving, entry = _leaving(pipe, filled, entry, start[3] + time * rates[3])
                rates = (
                    (1 - direct) * fuel - evaporated,
                    10 * (leaving - staged_exhaust),
                    50 * (staged_exhaust - staged_sensor),
                    speed,
                )
                film += _STAGE_WEIGHTS[stage] * rates[0]
                exhaust += _STAGE_WEIGHTS[stage] * rates[1]
                sensor += _STAGE_WEIGHTS[stage] * rates[2]
                travel += _STAGE_WEIGHTS[stage] * rates[3]
                # The ratio jumps whenever the fuel does, so the pipe holds both ends of each step.
                if stage == 0:
                    pipe[0, filled] = start[3]
                    pipe[1, filled] = drawn / (direct * fuel + evaporated)
            pipe[0, filled + 1] = travel
            pipe[1, filled + 1] = drawn / (direct * fuel + film * evaporation)
            filled += 2

        # The original compares in single precision, where a pedal of 61.2 does reach 70.
        power = bool(np.float32(sensed[0, period]) >= (50 if power else 70))
        warm = period >= _WARM_PERIOD
        closed = warm and not power
        target = _RICH if warm and power else _STOICHIOMETRIC
        estimated_air = air.pump(estimate, air.angular_speed(rpm[period]))
        estimate += air.PERIOD * air.PRESSURE_GAIN * (sensed[1, period] - estimated_air)
        fuel, integral = _command(estimated_air, sensor - target, target, closed, integral)
        outputs[0, period] = sensor / target - 1 if period >= _FIRST_MEASURED_PERIOD else 0.0
        outputs[1, period] = 0 if closed else 1
