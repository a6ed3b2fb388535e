"""Gymnasium's classic control: a pendulum, a mountain car, an acrobot and a pole on a cart."""

import numpy as np
from gymnasium.envs import classic_control

import sbtg
from outside.requirement import Requirement

TAPS = sbtg.Events(count=4, time=(0, 7), gap=0.2, speed=(-1, 1))  # rad/s added


@sbtg.system(static={"taps": TAPS}, horizon=8)
def pendulum(inputs):
    env = classic_control.PendulumEnv()
    env.state = np.array([np.pi, 0.0])  # hanging down
    times, rows = np.arange(161) * env.dt, []
    for time in times:
        rows.append([env.state[0] - np.pi, env.state[1]])
        for tap in inputs.static["taps"]:  # each is spread over two steps, as its time lies
            env.state[1] += tap["speed"] * max(1 - abs(tap["time"] - time) / env.dt, 0)
        env.step([-0.05 * env.state[1]])
    return sbtg.Trace(times, dict(zip(("angle", "rate"), np.transpose(rows), strict=True)))


@sbtg.system(signals={"force": sbtg.Signal((-0.3, 0.3), points=10)}, horizon=150)
def mountain_car(inputs):
    env = classic_control.Continuous_MountainCarEnv()
    env.state = np.array([-0.52, 0.0])
    times = np.arange(151.0)
    places = [env.step([force])[0][0] for force in inputs.signals["force"](times)]
    return sbtg.Trace(times, {"place": places})


DRIVE = {"frequency": (0.5, 7), "torque": (0.3, 1), "phase": (0, 3.14), "mass": (0.8, 1.3)}


@sbtg.system(static=DRIVE, horizon=14)
def acrobot(inputs):
    given, env = inputs.static, classic_control.AcrobotEnv()
    env.state, env.LINK_MASS_2 = np.zeros(4), given["mass"]
    times, angles = np.arange(71) * env.dt, []
    for time in times:
        angles.append(env.state[:2])
        env.AVAIL_TORQUE = [
            given["torque"] * np.sin(given["frequency"] * time + given["phase"])
        ] * 3
        env.step(0)
    return sbtg.Trace(times, dict(zip(("shoulder", "elbow"), np.transpose(angles), strict=True)))


GLITCH = sbtg.Pulses(height=(-0.04, 0.04), width=(0.05, 0.4), count=3, gap=0.1, time=(0, 4))  # rad


@sbtg.system(static={"length": (0.4, 0.8)}, signals={"glitch": GLITCH}, horizon=5)
def cart_pole(inputs):
    env = classic_control.CartPoleEnv()
    env.state, env.length = np.zeros(4), inputs.static["length"]
    env.polemass_length = env.masspole * env.length
    env.x_threshold = env.theta_threshold_radians = np.inf
    times, rows = np.arange(251) * env.tau, []
    for glitch in inputs.signals["glitch"](times):
        rows.append(env.state[::2])
        force = np.dot([2, 3, 40, 7], env.state) + 40 * glitch
        env.force_mag = np.clip(force, -6, 6)
        env.step(1)
    return sbtg.Trace(times, dict(zip(("place", "angle"), np.transpose(rows), strict=True)))


REQUIREMENTS = {
    "four taps": Requirement(pendulum, "always abs(angle) < limit", (0, 4), "events"),
    "rocking car": Requirement(mountain_car, "always place < limit", (-1, 1), "signals"),
    "resonant arm": Requirement(acrobot, "always abs(shoulder) < limit", (0, 4), "static"),
    "sensor glitches": Requirement(cart_pole, "always abs(place) < limit", (0, 10), "events"),
}
