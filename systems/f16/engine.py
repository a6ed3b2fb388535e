"""The F-16's engine, after Stevens and Lewis (Aircraft Control and Simulation)."""

import numpy as np

from partx.base.compiled import inline_helper

# The autopilot never moves the throttle from its trim, so the commanded power is constant.
_COMMANDED_POWER = 64.94 * 0.1395

# Pounds at idle, military and maximum power: rows are Mach 0 to 1, columns 0 to 50,000 ft.
_THRUST = np.array(
    [
        [
            [1060, 670, 880, 1140, 1500, 1860],
            [635, 425, 690, 1010, 1330, 1700],
            [60, 25, 345, 755, 1130, 1525],
            [-1020, -170, -300, 350, 910, 1360],
            [-2700, -1900, -1300, -247, 600, 1100],
            [-3600, -1400, -595, -342, -200, 700],
        ],
        [
            [12680, 9150, 6200, 3950, 2450, 1400],
            [12680, 9150, 6313, 4040, 2470, 1400],
            [12610, 9312, 6610, 4290, 2600, 1560],
            [12640, 9839, 7090, 4660, 2840, 1660],
            [12390, 10176, 7750, 5320, 3250, 1930],
            [11680, 9848, 8050, 6100, 3800, 2310],
        ],
        [
            [20000, 15000, 10800, 7000, 4000, 2500],
            [21420, 15700, 11225, 7323, 4435, 2600],
            [22700, 16860, 12250, 8154, 5000, 2835],
            [24240, 18910, 13760, 9285, 5700, 3215],
            [26070, 21075, 15975, 11115, 6860, 3950],
            [28886, 23319, 18300, 13484, 8642, 5057],
        ],
    ],
    dtype=np.float64,
)


@inline_helper
def power_rate(power: float) -> float:
    if power >= 50:
        return 5 * (40 - power)
    shortfall = _COMMANDED_POWER - power
    return min(max(1.9 - 0.036 * shortfall, 0.1), 1.0) * shortfall


@inline_helper
def _cell(position: float) -> int:
    """The table cell to interpolate in; the outer ones also serve beyond the edges."""
    return int(position) if 0 < position < 4 else (4 if position >= 4 else 0)


@inline_helper
def _bilinear(table: int, down: float, across: float) -> float:
    row, column = _cell(down), _cell(across)
    a, b = _THRUST[table, row, column], _THRUST[table, row, column + 1]
    c, d = _THRUST[table, row + 1, column], _THRUST[table, row + 1, column + 1]
    near, far = a + (across - column) * (b - a), c + (across - column) * (d - c)
    return float(near + (down - row) * (far - near))


@inline_helper
def thrust(power: float, altitude: float, mach: float) -> float:
    down, across = 5 * mach, 1e-4 * (0.01 if altitude < 0 else altitude)
    table = 0 if power < 50 else 1
    low, high = _bilinear(table, down, across), _bilinear(table + 1, down, across)
    return low + (high - low) * (power - 50 * table) * 0.02
