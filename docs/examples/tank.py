"""A Python function as a system: a tank that drains at half its level."""

import numpy as np

import sbtg

inflow = sbtg.Signal((0, 2), points=5, interpolation="pchip")
requirement = sbtg.STL("always[0,10] level < 3.5")


@sbtg.system(static={"start": (0, 1)}, signals={"inflow": inflow}, horizon=10)
def tank(inputs):
    times, step = np.linspace(0, 10, 501, retstep=True)
    levels = [inputs.static["start"]]
    for flow in inputs.signals["inflow"](times[:-1] + step / 2):
        levels.append(2 * flow + (levels[-1] - 2 * flow) * np.exp(-step / 2))
    return sbtg.Trace(times, {"level": levels})


if __name__ == "__main__":
    print(sbtg.falsify(tank, requirement, sbtg.PartX(), sbtg.Options(budget=300)))
