"""The tank as an FMU. First make Tank.fmu in the current folder, from tank_model.py."""

import sbtg

tank = sbtg.FMU(
    "Tank.fmu",
    static={"start": (0, 1)},
    signals={"inflow": sbtg.Signal((0, 2), points=5)},
    horizon=10,
)
requirement = sbtg.STL("always[0,10] level < 3.5")

if __name__ == "__main__":
    options = sbtg.Options(budget=60, stop_on_violation=True)
    print(sbtg.falsify(tank, requirement, options=options))
