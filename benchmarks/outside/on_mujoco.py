"""MuJoCo: a crane swings its load, and a throwing arm lets a ball go."""

import mujoco
import numpy as np

import sbtg
from outside.requirement import Requirement

CRANE = """
<mujoco><option timestep="0.02" integrator="implicitfast"/><worldbody>
  <body><joint name="rail" type="slide" axis="1 0 0"/><geom size="0.1" mass="20" contype="0"/>
    <body><joint axis="0 1 0" damping="0.3"/><geom pos="0 0 -1.5" size="0.05" mass="2" contype="0"/>
      <body name="load" pos="0 0 -1.5"><joint axis="0 1 0" damping="0.1"/>
        <geom pos="0 0 -0.6" size="0.1" mass="4" contype="0"/>
</body></body></body></worldbody>
<actuator><velocity joint="rail" kv="200"/></actuator></mujoco>"""

ARM = """
<mujoco><option timestep="0.005" integrator="implicitfast"/><worldbody>
  <body pos="0 0 1"><joint name="shoulder" axis="0 1 0" damping="0.3"/>
    <geom type="capsule" fromto="0 0 0 0 0 -0.4" size="0.03" mass="1.5" contype="0"/>
    <body pos="0 0 -0.4"><joint name="elbow" axis="0 1 0" damping="0.05"/>
      <geom type="capsule" fromto="0 0 0 0 0 -0.4" size="0.02" mass="0.7" contype="0"/>
      <site name="hand" pos="0 0 -0.4"/>
</body></body></worldbody>
<actuator><position joint="shoulder" kp="25"/><position joint="elbow" kp="4"/></actuator>
<sensor><framelinvel objtype="site" objname="hand"/></sensor></mujoco>"""


def load_crane():
    return mujoco.MjModel.from_xml_string(CRANE)


def load_arm():
    return mujoco.MjModel.from_xml_string(ARM)


def swing(model, speeds):
    data, times, rows = mujoco.MjData(model), np.arange(len(speeds)) * 0.02, []
    for speed in speeds:
        rows.append(data.qpos.copy())
        data.ctrl = speed
        mujoco.mj_step(model, data)
    return sbtg.Trace(times, dict(zip(("place", "rope", "hook"), np.transpose(rows), strict=True)))


TIMES = np.arange(601) * 0.02
ORDERS = sbtg.Events(count=5, time=(0, 10), gap=0.3, speed=(-0.4, 0.4))  # m/s, until the next


@sbtg.system(static={"orders": ORDERS}, horizon=12, setup=load_crane)
def crane_by_orders(inputs, model):
    speeds = np.zeros(len(TIMES))
    for order in inputs.static["orders"]:
        speeds += (order["speed"] - speeds) * np.clip((TIMES - order["time"]) / 0.1, 0, 1)
    return swing(model, speeds)


@sbtg.system(signals={"lever": sbtg.Signal((-0.4, 0.4), points=14)}, horizon=12, setup=load_crane)
def crane_by_lever(inputs, model):
    return swing(model, inputs.signals["lever"](TIMES))


MOVE = {
    "reach": (0.5, 1.2),
    "rise": (0.1, 0.6),
    "bend": (-1, 1),
    "bend_at": (0, 0.8),
    "back_at": (0.3, 1.2),
    "back": (0.1, 0.6),
}


@sbtg.system(static=MOVE, horizon=2, setup=load_arm)
def arm(inputs, model):
    """The shoulder goes out and back, and the elbow bends on the way."""
    given, data, times, rows = inputs.static, mujoco.MjData(model), np.arange(401) * 0.005, []
    out = np.clip(times / given["rise"], 0, 1)
    back = np.clip((times - given["back_at"]) / given["back"], 0, 1)
    bend = np.clip((times - given["bend_at"]) / 0.1, 0, 1)
    for aims in np.column_stack([given["reach"] * (out - back), given["bend"] * bend]):
        rows.append([*data.qpos, np.linalg.norm(data.sensordata)])
        data.ctrl = aims
        mujoco.mj_step(model, data)
    return sbtg.Trace(
        times, dict(zip(("shoulder", "elbow", "speed"), np.transpose(rows), strict=True))
    )


REQUIREMENTS = {
    "crane orders": Requirement(crane_by_orders, "always abs(rope) < limit", (0, 3), "events"),
    "swing on the spot": Requirement(
        crane_by_lever, "always (abs(place) < 0.2 -> abs(rope) < limit)", (0, 3), "signals"
    ),
    "fast hand": Requirement(arm, "always speed < limit", (0, 40), "static"),
}
