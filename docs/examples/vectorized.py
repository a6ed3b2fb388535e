"""A vectorised function: a whole batch of throws in one call."""

import numpy as np

import sbtg


@sbtg.system(static={"speed": (5, 12), "angle": (0.2, 1.4)}, vectorized=True)
def throw(batch):
    speed, angle = (np.array([[i.static[name]] for i in batch]) for name in ("speed", "angle"))
    times = np.linspace(0, 2, 201)
    heights = speed * np.sin(angle) * times - 4.905 * times**2
    return [sbtg.Trace(times, {"height": row}) for row in heights]


if __name__ == "__main__":
    print(sbtg.falsify(throw, "always height < 6", "uniform"))
