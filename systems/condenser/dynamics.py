"""The condenser and its controller, integrated by classical Runge–Kutta steps."""

import math

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, Vector, inline_helper, kernel
from systems.numerics import clip, linear, locate, tanh

# The state. The network's memory is two vectors of three numbers, from _FIRST and from _SECOND.
_PRESSURE, _TEMPERATURE, _FLOW, _MEASURED, _FIRST = range(5)
_UNITS = 3
_SECOND = _FIRST + _UNITS
_STATES = _SECOND + _UNITS

_NOMINAL_FLOW = 107.8880952381
_INLET_TEMPERATURE = 60.0

# Steam's saturation temperature and latent heat, by its pressure.
_STEAM_PRESSURE = np.arange(50.0, 111.0, 10.0)
_SATURATION = np.array([81.3167, 85.9258, 89.9315, 93.4854, 96.6870, 99.6059, 102.2923])
_LATENT_HEAT = np.array([2305.42, 2293.64, 2283.30, 2274.05, 2265.65, 2257.92, 2250.76])
_USUAL_SEGMENT = 3  # from 80 to 90

# The trained network, with the values of ARCH-COMP's `steamcondense_RNN_22.slx`.
_LEAST_ERROR, _MOST_ERROR = -3.7742393716738434, 5.7997431225043385
_LEAST_COMMAND, _MOST_COMMAND = -30.855068745036114, 66.879264965962932
_ERROR_WEIGHTS = np.array([-0.36932254958803395, 0.37111199431650393, -0.52736280584118833])
_FIRST_WEIGHTS = np.array(
    [
        [0.44769854454577174, 1.1961840315574388, 1.1412233787458486],
        [-0.16668730359454359, -0.016432941671533533, -0.22132796342367161],
        [0.24187644262601646, -0.66963285238228187, -1.0984401489322673],
    ]
)
_SECOND_WEIGHTS = np.array(
    [
        [0.72001623019786209, -0.37547125154051064, -0.61546760904874331],
        [-0.037206224095552992, 0.059874671921603305, 0.080202592729115826],
        [0.029109804692608397, 1.3722216833345802, 0.66166906669524039],
    ]
)
_BIAS = np.array([0.40129050296348601, -0.12475735064274925, -1.3584541012442735])
_OUTPUT_WEIGHTS = np.array([-0.22749313555095124, 2.0804967759906643, -0.56644809886208158])
_OUTPUT_BIAS = -0.33227866684137108

# Where each Runge–Kutta stage lies in its step, which row of the steam it reads, and its weight.
_STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
_STAGE_ROWS = (0, 1, 1, 2)
_STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


def condense(times: Floats, steam: Floats) -> Floats:
    """The rows of temperature, flow, heat and measured pressure at `times`, which must include 2.

    The rows of `steam` hold its flow at the start, the middle and the end of each step.
    """
    state = np.zeros(_STATES)
    state[[_PRESSURE, _TEMPERATURE, _FLOW, _MEASURED]] = 90, 80, _NOMINAL_FLOW, 90
    outputs = np.empty((4, len(times)))
    _condense(times, steam, state, np.zeros((3, _STATES)), outputs)
    return outputs


@inline_helper
def _control(state: Floats, set_point: float, rates: Floats) -> float:
    """Write the rates of the network's memory, and return the extra flow that it commands."""
    error = state[_MEASURED] - set_point
    scaled = (error - _LEAST_ERROR) * (2 / (_MOST_ERROR - _LEAST_ERROR)) - 1
    output = _OUTPUT_BIAS
    for unit in range(_UNITS):
        total = _ERROR_WEIGHTS[unit] * scaled + _BIAS[unit]
        for other in range(_UNITS):
            total += _FIRST_WEIGHTS[unit, other] * state[_FIRST + other]
            total += _SECOND_WEIGHTS[unit, other] * state[_SECOND + other]
        activation = tanh(total)
        rates[_FIRST + unit] = activation - 10 * state[_FIRST + unit]
        rates[_SECOND + unit] = state[_FIRST + unit] - 10 * state[_SECOND + unit]
        output += _OUTPUT_WEIGHTS[unit] * activation
    return float(_LEAST_COMMAND + (output + 1) * (_MOST_COMMAND - _LEAST_COMMAND) / 2)


@inline_helper
def _plant(state: Floats, steam: float, command: float, rates: Floats) -> float:
    """Write the rates of the plant's states, and return the heat flow."""
    place = locate(_STEAM_PRESSURE, state[_PRESSURE], _USUAL_SEGMENT)
    saturation = linear(_SATURATION, place)
    warming = state[_TEMPERATURE] - _INLET_TEMPERATURE
    approach = (saturation - _INLET_TEMPERATURE) / (saturation - state[_TEMPERATURE])
    resistance = 0.0872924756541668 / state[_FLOW] ** 0.8 + 0.00073786772008033
    heat = warming / (math.log(approach) * resistance)
    # The benchmark has the temperature in °C here, where physics would have it in kelvin.
    rates[_PRESSURE] = 0.461526 / 3 * saturation * (steam - heat / linear(_LATENT_HEAT, place))
    rates[_TEMPERATURE] = (heat / 4.2 - state[_FLOW] * warming) / 500
    rates[_FLOW] = clip(_NOMINAL_FLOW + command, 0.0, 200.0) - state[_FLOW]
    rates[_MEASURED] = 2 * (state[_PRESSURE] - state[_MEASURED])
    return float(heat)


@kernel
def _condense(times: Vector, steam: Matrix, state: Vector, work: Matrix, outputs: Matrix) -> None:
    start, staged, rates = work[0], work[1], work[2]
    for sample in range(len(times)):
        outputs[0, sample] = state[_TEMPERATURE]
        outputs[1, sample] = state[_FLOW]
        outputs[3, sample] = state[_MEASURED]
        # The last sample needs its heat flow too, so it takes a step of no length.
        step = min(sample, len(times) - 2)
        length = times[step + 1] - times[sample]
        set_point = 90.0 if times[sample] < 2 else 87.0
        for i in range(_STATES):
            start[i] = state[i]
        for stage in range(4):
            for i in range(_STATES):
                staged[i] = start[i] + length * _STAGE_TIMES[stage] * rates[i]
            command = _control(staged, set_point, rates)
            heat = _plant(staged, steam[_STAGE_ROWS[stage], step], command, rates)
            if stage == 0:
                outputs[2, sample] = heat
            for i in range(_STATES):
                state[i] += length * _STAGE_WEIGHTS[stage] * rates[i]
