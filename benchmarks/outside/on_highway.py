"""highway-env: cars with its intelligent drivers follow a leader, or meet one that cuts in."""

import numpy as np
from highway_env.road.road import Road, RoadNetwork
from highway_env.vehicle.behavior import IDMVehicle
from highway_env.vehicle.controller import ControlledVehicle

import sbtg
from outside.requirement import Requirement


def new_road(lanes):
    return Road(RoadNetwork.straight_road_network(lanes=lanes, speed_limit=40))


BRAKINGS = sbtg.Events(count=sbtg.Integer(0, 3), time=(0, 8), gap=0.8, drop=(1, 3))  # m/s lost
CUT_IN = {
    "ego": (24, 28),
    "other": (23, 28),
    "ahead": (32, 48),
    "turn_at": (0, 1.5),
    "brakings": BRAKINGS,
}


@sbtg.system(static=CUT_IN, horizon=10)
def cut_in(inputs):
    given, road = inputs.static, new_road(2)
    ego = IDMVehicle(road, [0, 0], speed=given["ego"], enable_lane_change=False)
    other = ControlledVehicle(road, [given["ahead"], 4], speed=given["other"])
    ego.collidable = other.collidable = False  # so that a gap may be negative
    road.vehicles, times, rows = [ego, other], np.linspace(0, 10, 51), []
    for now in times:
        rows.append([*(other.position - ego.position - [ego.LENGTH, 0]), ego.speed])
        if now >= given["turn_at"]:
            other.target_lane_index = ego.lane_index
        lost = sum(each["drop"] for each in given["brakings"] if each["time"] <= now)
        other.target_speed = given["other"] - lost
        road.act()
        road.step(0.2)
    return sbtg.Trace(times, dict(zip(("gap", "side", "speed"), np.transpose(rows), strict=True)))


@sbtg.system(
    signals={"wish": sbtg.Signal((12, 28), points=10, interpolation="constant")}, horizon=30
)
def platoon(inputs):
    road = new_road(1)
    leader = ControlledVehicle(road, [100, 0], speed=20)
    cars = [
        IDMVehicle(road, [x, 0], speed=20, target_speed=30, enable_lane_change=False)
        for x in (55, 10)
    ]
    road.vehicles, times, rows = [leader, *cars], np.linspace(0, 30, 61), []
    for wish in inputs.signals["wish"](times):
        places = [car.position[0] for car in road.vehicles]
        rows.append([*(-np.diff(places) - leader.LENGTH), cars[1].speed])
        leader.target_speed = np.clip(wish, leader.speed - 3, leader.speed + 1.5)
        road.act()
        road.step(0.5)
    return sbtg.Trace(times, dict(zip(("gap1", "gap2", "speed"), np.transpose(rows), strict=True)))


REQUIREMENTS = {
    "cut-in": Requirement(cut_in, "always (side < 2 -> gap > limit)", (-60, 40), "events, static"),
    "stretched platoon": Requirement(platoon, "always gap1 - gap2 < limit", (0, 100), "signals"),
    "held in a band": Requirement(
        platoon, "always[4,18] eventually[0,12] abs(speed - 17) > limit", (0, 10), "signals"
    ),
}
