"""The tank as a differential equation."""

import sbtg


def derivative(t, state, inputs):
    return inputs.signals["inflow"](t) - state / 2


tank = sbtg.ODE(
    derivative,
    initial={"level": "start"},
    static={"start": (0, 1)},
    signals={"inflow": sbtg.Signal((0, 2), points=5)},
    horizon=10,
)
requirement = sbtg.STL("always[0,10] level < 3.5")

if __name__ == "__main__":
    print(sbtg.falsify(tank, requirement, options=sbtg.Options(budget=60)))
