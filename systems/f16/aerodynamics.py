"""The F-16's force and moment coefficients.

The polynomials are Morelli's (Global nonlinear parametric modeling with application to F-16
aerodynamics, 1998) and the damping table is Stevens and Lewis's (Aircraft Control and Simulation).
The polynomials already hold rate terms, so damping counts twice, and Cmq at -5° is a tenth of its
neighbours. Both belong to the benchmark.

Angles are in radians; p, q and r are the dimensionless body rates.
"""

import math

import numpy as np

from partx.base.compiled import inline_helper

# A row for each angle of attack from -10° to 45°, in steps of 5°.
_CXQ, _CYR, _CYP, _CZQ, _CLR, _CLP, _CMQ, _CNR, _CNP = range(9)
_DAMPING = np.array(
    [
        [-0.267, 0.882, -0.108, -8.8, -0.126, -0.36, -7.21, -0.38, 0.061],
        [-0.11, 0.852, -0.108, -25.8, -0.026, -0.359, -0.54, -0.363, 0.052],
        [0.308, 0.876, -0.188, -28.9, 0.063, -0.443, -5.23, -0.378, 0.052],
        [1.34, 0.958, 0.11, -31.4, 0.113, -0.42, -5.26, -0.386, -0.012],
        [2.08, 0.962, 0.258, -31.2, 0.208, -0.383, -6.11, -0.37, -0.013],
        [2.91, 0.974, 0.226, -30.7, 0.23, -0.375, -6.64, -0.453, -0.024],
        [2.76, 0.819, 0.344, -27.7, 0.319, -0.329, -5.69, -0.55, 0.05],
        [2.05, 0.483, 0.362, -28.2, 0.437, -0.294, -6.0, -0.582, 0.15],
        [1.5, 0.59, 0.611, -29.0, 0.68, -0.23, -6.2, -0.595, 0.13],
        [1.49, 1.21, 0.529, -29.8, 0.1, -0.21, -6.4, -0.637, 0.158],
        [1.83, -0.493, 0.298, -38.3, 0.447, -0.12, -6.6, -1.02, 0.24],
        [1.21, -1.04, -2.27, -35.3, -0.33, -0.1, -6.0, -0.84, 0.15],
    ]
)


@inline_helper
def _damping(column: int, alpha: float) -> float:
    position = alpha * (36 / math.pi) + 2
    row = int(position) if 0 < position < 10 else (10 if position >= 10 else 0)
    below, above = _DAMPING[row, column], _DAMPING[row + 1, column]
    return float(below + (position - row) * (above - below))


@inline_helper
def _series(x: float, *coefficients: float) -> float:
    """A polynomial by Horner's rule. The constant comes first."""
    total = coefficients[-1]
    for power in range(len(coefficients) - 2, -1, -1):
        total = coefficients[power] + x * total
    return total


@inline_helper
def axial_force(a: float, elevator: float, q: float) -> float:
    """CX."""
    return (
        _series(a, -0.01943367, 0.2136104, 0.6988016, -0.9035381)
        + elevator * (-0.003348641 - 0.2060504 * a - 0.2903457 * elevator)
        + q * (_series(a, 0.4833383, 8.644627, 11.31098, -74.22961, 60.75776) + _damping(_CXQ, a))
    )


@inline_helper
def side_force(a: float, b: float, aileron: float, rudder: float, p: float, r: float) -> float:
    """CY."""
    return (
        -1.145916 * b
        + 0.06016057 * aileron
        + 0.1642479 * rudder
        + p * (_series(a, -0.1006733, 0.8679799, 4.260586, -6.923267) + _damping(_CYP, a))
        + r * (_series(a, 0.8071648, 0.1189633, 4.177702, -9.162236) + _damping(_CYR, a))
    )


@inline_helper
def normal_force(a: float, b: float, elevator: float, q: float) -> float:
    """CZ."""
    return (
        _series(a, -0.1378278, -4.211369, 4.775187, -10.26225, 8.399763) * (1 - b * b)
        - 0.4354 * elevator
        + q * (_series(a, -30.54956, -41.32305, 329.2788, -684.8038, 408.0244) + _damping(_CZQ, a))
    )


@inline_helper
def rolling_moment(a: float, b: float, aileron: float, rudder: float, p: float, r: float) -> float:
    """Cl."""
    by_aileron = _series(a, -0.1463144, -0.0407391, 0.4851209, -0.3213068) + b * _series(
        a, 0.03253159, 0.297885, -0.3746393
    )
    by_rudder = _series(
        b,
        0.02635729 - 0.0219291 * a,
        _series(a, -0.003152901, -0.05817803, 0.4516159, -0.4928702),
        -0.01579864,
    )
    return (
        b * _series(a, -0.105853, -0.5776677, -0.01672435, 3.464156, -2.835451)
        + b * b * _series(a, 0.1357256, 0.2172952, -1.098104)
        + aileron * by_aileron
        + rudder * by_rudder
        + p * (_series(a, -0.4126806, -0.1189974, 1.247721, -0.7391132) + _damping(_CLP, a))
        + r
        * (_series(a, 0.06250437, 0.6067723, -1.101964, 9.100087, -11.92672) + _damping(_CLR, a))
    )


@inline_helper
def pitching_moment(a: float, elevator: float, q: float) -> float:
    """Cm."""
    static = _series(
        elevator,
        -0.0202937 + 0.04660702 * a,
        _series(a, -0.6012308, -0.08062977, 0.5018538),
        0.08320429 + 0.4226356 * a,
        0.6378864,
    )
    by_rate = -5.19153 + a * _series(a, -3.554716, -35.98636, 224.7355, -412.0991, 241.175)
    return static + q * (by_rate + _damping(_CMQ, a))


@inline_helper
def yawing_moment(a: float, b: float, aileron: float, rudder: float, p: float, r: float) -> float:
    """Cn."""
    by_aileron = _series(
        b,
        _series(a, -0.03348717, 0.04276655, 0.2302543, -0.2512876),
        _series(a, 0.006573646, 0.3535831, -1.373308, 1.237582),
        0.0,
        0.1588105 - 0.5199526 * a,
    )
    by_rudder = _series(a, -0.08115894, -0.0115658, 0.1004297) + b * _series(
        a, 0.02514167, 0.2038748, -0.3337476
    )
    by_roll = _series(a, 0.02677652, -0.3298246, 0.1926178, 4.013325, -4.404302)
    return (
        b * _series(a, 0.2993363, 0.06594004, -2.107885, 0.8476901)
        + b * b * _series(a, -0.2003125, -0.06233977, 2.14142)
        + aileron * by_aileron
        + rudder * by_rudder
        + p * (by_roll + _damping(_CNP, a))
        + r * (_series(a, -0.3698756, -0.1167551, -0.7641297) + _damping(_CNR, a))
    )
