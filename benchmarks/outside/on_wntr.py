"""WNTR's EPANET, on its example network Net1: a pump fills a tank by its level for two days."""

import tempfile
from pathlib import Path

import numpy as np
import wntr
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

import sbtg
from outside.requirement import Requirement

NETWORK = Path(wntr.__file__).parent / "library" / "networks" / "Net1.inp"
HOURS = np.arange(97) / 2


def supply(demands, level):
    """`demands` has the gallons in a minute at each time, by the junction."""
    with tempfile.TemporaryDirectory() as folder:
        net = ENepanet()
        net.ENopen(str(NETWORK), f"{folder}/report", f"{folder}/output")
        net.ENsettimeparam(EN.DURATION, 48 * 3600)
        net.ENsettimeparam(EN.HYDSTEP, 1800)
        tank, far = net.ENgetnodeindex("2"), net.ENgetnodeindex("32")
        net.ENsetnodevalue(tank, EN.TANKLEVEL, level)
        net.ENopenH()
        net.ENinitH(0)
        seconds, step, rows = 0, 1, {}
        while step:  # the pump's switching adds steps of its own
            for junction, gallons in demands.items():
                net.ENsetnodevalue(
                    net.ENgetnodeindex(junction), EN.BASEDEMAND, gallons[seconds // 1800]
                )
            net.ENrunH()
            rows[seconds] = [net.ENgetnodevalue(node, EN.PRESSURE) for node in (tank, far)]
            step = net.ENnextH()
            seconds += step
        net.ENcloseH()
        net.ENclose()
    tank, far = np.transpose(list(rows.values()))
    return sbtg.Trace(np.array(list(rows)) / 3600, {"feet": tank / 0.4333, "psi": far})


FIRES = sbtg.Events(
    count=3,
    time=(0, 44),
    gap=4,
    gallons=(100, 450),
    hours=(1, 4),
    at=sbtg.Choice(["13", "22", "31"]),
)


@sbtg.system(static={"fires": FIRES, "level": (115, 138)}, horizon=48)
def fires(inputs):
    demands = {
        name: np.full(len(HOURS), usual)
        for name, usual in (("13", 100.0), ("22", 200.0), ("31", 100.0))
    }
    for fire in inputs.static["fires"]:
        burnt = np.clip(np.append(HOURS, 48.5) - fire["time"], 0, fire["hours"])
        demands[fire["at"]] += fire["gallons"] * np.diff(burnt) / 0.5
    return supply(demands, inputs.static["level"])


FACTORY = sbtg.Signal((50, 650), points=12, interpolation="constant")


@sbtg.system(static={"level": (115, 138)}, signals={"factory": FACTORY}, horizon=48)
def factory(inputs):
    return supply({"23": inputs.signals["factory"](HOURS)}, inputs.static["level"])


REQUIREMENTS = {
    "fire flows": Requirement(fires, "always psi > limit", (0, 130), "events, static"),
    "slow refill": Requirement(
        factory, "always[0,30] eventually[0,18] feet > limit", (100, 150), "signals, static"
    ),
}
