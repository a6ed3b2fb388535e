"""The closed loop's equations of motion, in feet, seconds, pounds and radians."""

import math

from partx.base.arrays import Floats
from partx.base.compiled import helper, inline_helper
from systems.f16 import aerodynamics as aero
from systems.f16 import autopilot, engine
from systems.f16 import state as s

_AREA, _SPAN, _CHORD = 300.0, 30.0, 11.32
_INVERSE_MASS, _GRAVITY, _ENGINE_MOMENTUM = 1.57e-3, 32.17, 160.0
_C1, _C2, _C3, _C4, _C5 = -0.770, 0.02755, 1.055e-4, 1.642e-6, 0.9604
_C6, _C7, _C8, _C9 = 1.759e-2, 1.792e-5, -0.7336, 1.587e-5
_PILOT_OFFSET = 15.0
# The benchmark goes to degrees with a rounded constant, and back with the exact one.
_ROUND_TRIP = 57.29578 * math.pi / 180


@inline_helper
def _pressure_force(x: Floats) -> float:
    """Dynamic pressure times wing area."""
    density = 2.377e-3 * math.pow(1 - 0.703e-5 * x[s.ALTITUDE], 4.14)
    return float(0.5 * density * x[s.SPEED] ** 2 * _AREA)


@inline_helper
def _thrust(x: Floats) -> float:
    altitude = x[s.ALTITUDE]
    temperature = 519 * (1 - 0.703e-5 * altitude) if altitude < 35000 else 390.0
    return engine.thrust(x[s.POWER], altitude, x[s.SPEED] / math.sqrt(1.4 * 1716.3 * temperature))


@inline_helper
def _longitudinal(x: Floats, force: float, elevator: float) -> tuple[float, float, float, float]:
    """The aerodynamic accelerations along x and z, the pitch acceleration, and Nz."""
    alpha, beta, p, r = _ROUND_TRIP * x[s.ALPHA], _ROUND_TRIP * x[s.BETA], x[s.P], x[s.R]
    rate = x[s.Q] * _CHORD * (0.5 / x[s.SPEED])
    ax = _INVERSE_MASS * force * aero.axial_force(alpha, elevator, rate)
    az = _INVERSE_MASS * force * aero.normal_force(alpha, beta, elevator, rate)
    moment = force * _CHORD * aero.pitching_moment(alpha, elevator, rate)
    dq = (_C5 * p - _C7 * _ENGINE_MOMENTUM) * r + _C6 * (r * r - p * p) + _C7 * moment
    return ax, az, dq, -(az - _PILOT_OFFSET * dq) / _GRAVITY - 1


@inline_helper
def _lateral(x: Floats, force: float, aileron: float, rudder: float) -> tuple[float, float, float]:
    """The acceleration along y, and the roll and yaw accelerations."""
    alpha, beta = _ROUND_TRIP * x[s.ALPHA], _ROUND_TRIP * x[s.BETA]
    p, q, r, scale = x[s.P], x[s.Q], x[s.R], _SPAN * (0.5 / x[s.SPEED])
    flow = (alpha, beta, aileron, rudder, p * scale, r * scale)
    rolling = force * _SPAN * aero.rolling_moment(*flow)
    yawing = force * _SPAN * aero.yawing_moment(*flow)
    dp = (_C2 * p + _C1 * r + _C4 * _ENGINE_MOMENTUM) * q + _C3 * rolling + _C4 * yawing
    dr = (_C8 * p - _C2 * r + _C9 * _ENGINE_MOMENTUM) * q + _C4 * rolling + _C9 * yawing
    return _INVERSE_MASS * force * aero.side_force(*flow), dp, dr


@inline_helper
def _turn(a: float, b: float, sine: float, cosine: float) -> tuple[float, float]:
    return a * cosine - b * sine, a * sine + b * cosine


@inline_helper
def _motion(x: Floats, ax: float, ay: float, az: float, rates: Floats) -> float:
    """Fill in the rates of velocity, attitude and position; return the stability-axis roll rate."""
    speed, p, q, r = x[s.SPEED], x[s.P], x[s.Q], x[s.R]
    sin_alpha, cos_alpha = math.sin(x[s.ALPHA]), math.cos(x[s.ALPHA])
    sin_phi, cos_phi = math.sin(x[s.PHI]), math.cos(x[s.PHI])
    sin_theta, cos_theta = math.sin(x[s.THETA]), math.cos(x[s.THETA])
    cos_beta = math.cos(x[s.BETA])
    u, v, w = (
        speed * cos_alpha * cos_beta,
        speed * math.sin(x[s.BETA]),
        speed * sin_alpha * cos_beta,
    )
    du = r * v - q * w - _GRAVITY * sin_theta + ax
    dv = p * w - r * u + _GRAVITY * cos_theta * sin_phi + ay
    dw = q * u - p * v + _GRAVITY * cos_theta * cos_phi + az
    rates[s.SPEED] = (u * du + v * dv + w * dw) / speed
    rates[s.ALPHA] = (u * dw - w * du) / (u * u + w * w)
    rates[s.BETA] = (speed * dv - v * rates[s.SPEED]) * cos_beta / (u * u + w * w)
    rates[s.THETA], turning = _turn(q, r, sin_phi, cos_phi)
    rates[s.PSI] = turning / cos_theta
    rates[s.PHI] = p + sin_theta * rates[s.PSI]
    right, below = _turn(v, w, sin_phi, cos_phi)
    down, ahead = _turn(below, u, sin_theta, cos_theta)
    rates[s.NORTH], rates[s.EAST] = _turn(ahead, right, math.sin(x[s.PSI]), math.cos(x[s.PSI]))
    rates[s.ALTITUDE] = -down
    trim = autopilot.TRIM_ALPHA
    cos_offset, sin_offset = _turn(cos_alpha, sin_alpha, -math.sin(trim), math.cos(trim))
    return float(p * cos_offset + r * sin_offset)


@helper
def derivative(x: Floats, mode: int, rates: Floats) -> None:
    """Write the time derivative of the state `x` into `rates`."""
    elevator, aileron, rudder = autopilot.surfaces(x)
    force = _pressure_force(x)
    ax, az, rates[s.Q], nz = _longitudinal(x, force, elevator)
    ay, rates[s.P], rates[s.R] = _lateral(x, force, aileron, rudder)
    roll_rate = _motion(x, ax + _INVERSE_MASS * _thrust(x), ay, az, rates)
    wanted_nz, wanted_roll_rate = autopilot.references(mode, x)
    rates[s.POWER] = engine.power_rate(x[s.POWER])
    rates[s.INT_NZ] = nz - wanted_nz
    rates[s.INT_PS] = roll_rate - wanted_roll_rate
    rates[s.INT_NY] = (ay + _PILOT_OFFSET * rates[s.R]) / _GRAVITY + x[s.R]


@inline_helper
def normal_acceleration(x: Floats) -> float:
    """Nz at the pilot's seat, in g above level flight."""
    return _longitudinal(x, _pressure_force(x), autopilot.surfaces(x)[0])[3]
