"""MuJoCo: can three pushes topple a pole that a cart balances, or drive the cart off its rail?"""

from pathlib import Path

import mujoco
import numpy as np

import sbtg

start = [(-0.2, 0.2), (-0.05, 0.05)]  # the cart's place in metres, and the pole's angle in radians
push = sbtg.Pulses(height=(-1.6, 1.6), width=(0.05, 0.3), count=3, gap=0.1, time=(0, 4))  # newtons
requirement = sbtg.STL("always (abs(q[0]) < 1 and abs(q[1]) < 0.5)")


def load():
    return mujoco.MjModel.from_xml_path(str(Path(__file__).with_name("balancer.xml")))


@sbtg.system(static={"start": start}, signals={"push": push}, horizon=6, setup=load)
def balancer(inputs, model):
    data = mujoco.MjData(model)  # all the state is here, so none leaks into the next simulation
    data.qpos = inputs.static["start"]
    times, q = np.arange(1201) * model.opt.timestep, []
    for force in inputs.signals["push"](times):
        q.append(data.qpos.copy())  # MuJoCo overwrites this array at each step
        data.ctrl = np.dot([4, 55], data.qpos) + np.dot([6, 11], data.qvel)
        data.body("pole").xfrc_applied[0] = force
        mujoco.mj_step(model, data)
    return sbtg.Trace(times, {"q": q})


if __name__ == "__main__":
    print(sbtg.falsify(balancer, requirement, options=sbtg.Options(budget=150)))
