"""The engine, the torque converter and the gearbox, stepped as Simulink steps them."""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, inline_helper, kernel
from systems.dormand_prince import STAGES
from systems.numerics import bilinear, clip, linear, locate
from systems.transmission import tables

_STEP = 0.01
_STEPS_PER_SELECTION = 4
_SELECTIONS_TO_CONFIRM = 2
_STEADY, _RISING, _FALLING = range(3)

_GEAR_RATIOS = (2.393, 1.450, 1.000, 0.677)
_FINAL_DRIVE = 3.23
_MPH_PER_RPM = 2 * math.pi * 60 / 5280
_ENGINE_INERTIA = 0.021991488283555904
_VEHICLE_INERTIA = 12.094147857312473
_LEAST_RPM, _MOST_RPM = 600.0, 6000.0

# Dormand and Prince's fifth-order formula. Row k weighs the slopes so far to give the state of the
# next stage, and the last row gives the state at the step's end.
_STAGES = 6
_WEIGHTS = _STEP * STAGES[1:]


def drive(throttle: Floats, brake: Floats) -> Floats:
    """The rows of speed, rpm and gear, for inputs that are sampled every 0.01 s and held."""
    outputs = np.empty((3, len(throttle)))
    _drive(throttle, brake, np.empty((_STAGES, 2)), outputs)
    return outputs


@inline_helper
def _select_gear(
    gear: int, phase: int, waited: int, speed: float, throttle: float
) -> tuple[int, int, int]:
    """The next gear, phase and count of selections in that phase. A shift must be confirmed."""
    up = linear(tables.UPSHIFT_SPEED[:, gear - 1], locate(tables.UPSHIFT_THROTTLE, throttle, 0))
    down = linear(
        tables.DOWNSHIFT_SPEED[:, gear - 1], locate(tables.DOWNSHIFT_THROTTLE, throttle, 0)
    )
    if phase == _STEADY:
        return gear, _RISING if speed > up else _FALLING if speed < down else _STEADY, 0
    if speed < up if phase == _RISING else speed > down:
        return gear, _STEADY, 0
    if waited + 1 < _SELECTIONS_TO_CONFIRM:
        return gear, phase, waited + 1
    return min(gear + 1, 4) if phase == _RISING else max(gear - 1, 1), _STEADY, 0


@inline_helper
def _engine_rate(rpm: float, net_torque: float) -> float:
    held = (rpm <= _LEAST_RPM and net_torque < 0) or (rpm >= _MOST_RPM and net_torque > 0)
    return 0.0 if held else net_torque * (1 / _ENGINE_INERTIA)


@inline_helper
def _wheel_rate(wheel: float, torque: float, brake: float) -> float:
    speed = wheel * _MPH_PER_RPM
    drag = 40 + 0.02 * speed * speed + brake
    against = drag if speed > 0 else -drag if speed < 0 else 0.0
    return (torque - against) * (1 / _VEHICLE_INERTIA)


@kernel
def _drive(throttle: Vector, brake: Vector, slopes: Matrix, outputs: Matrix) -> None:
    rpm, wheel = 1000.0, 0.0
    gear, phase, waited = 1, _STEADY, 0
    row = column = converter = (0, 0.0)  # the places in the tables
    for step in range(len(throttle)):
        speed = wheel * _MPH_PER_RPM
        if step and step % _STEPS_PER_SELECTION == 0:
            gear, phase, waited = _select_gear(gear, phase, waited, speed, throttle[step])
        outputs[0, step] = speed
        outputs[1, step] = rpm
        outputs[2, step] = gear
        if step + 1 == len(throttle):
            break

        ratio = _FINAL_DRIVE * _GEAR_RATIOS[gear - 1]
        stage_rpm, stage_wheel = rpm, wheel
        for stage in range(_STAGES):
            # The last stage lies at the step's end, so it sees the next input.
            sample = step + 1 if stage == _STAGES - 1 else step
            row = locate(tables.ENGINE_THROTTLE, throttle[sample], row[0])
            column = locate(tables.ENGINE_RPM, stage_rpm, column[0])
            converter = locate(tables.SPEED_RATIO, ratio * stage_wheel / stage_rpm, converter[0])
            load = (stage_rpm / linear(tables.CAPACITY, converter)) ** 2
            engine_torque = bilinear(tables.ENGINE_TORQUE, row, column)
            wheel_torque = ratio * linear(tables.TORQUE_RATIO, converter) * load
            slopes[stage, 0] = _engine_rate(stage_rpm, engine_torque - load)
            slopes[stage, 1] = _wheel_rate(stage_wheel, wheel_torque, brake[sample])

            stage_rpm, stage_wheel = rpm, wheel
            for earlier in range(stage + 1):
                stage_rpm += _WEIGHTS[stage, earlier] * slopes[earlier, 0]
                stage_wheel += _WEIGHTS[stage, earlier] * slopes[earlier, 1]
            stage_rpm = clip(stage_rpm, _LEAST_RPM, _MOST_RPM)
        rpm, wheel = stage_rpm, stage_wheel
