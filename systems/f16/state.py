"""The layout of the F-16's state, and its autopilot's modes."""

STATES = (
    *("speed", "alpha", "beta", "roll", "pitch", "yaw", "p", "q", "r"),
    *("north", "east", "altitude", "power", "int_nz", "int_ps", "int_ny"),
)
SIZE = len(STATES)
SPEED, ALPHA, BETA, PHI, THETA, PSI, P, Q, R, NORTH, EAST, ALTITUDE, POWER = range(13)
INT_NZ, INT_PS, INT_NY = range(13, SIZE)

MODES = ("waiting", "standby", "roll", "pull")
WAITING, STANDBY, ROLL, PULL = range(len(MODES))

OUTPUTS = (*STATES, "nz", "mode")
NZ, MODE = SIZE, SIZE + 1
