"""highway-env: a car cuts in and brakes. Does the cruise control behind it keep its distance?"""

import numpy as np
from highway_env.road.road import Road, RoadNetwork
from highway_env.vehicle.behavior import IDMVehicle
from highway_env.vehicle.controller import ControlledVehicle
from scipy import stats

import sbtg

speeds = stats.multivariate_normal([27, 24], [[4, 2.5], [2.5, 4]])  # m/s: both go with the traffic
brakings = sbtg.Events(count=sbtg.Integer(0, 3), time=(0, 6), gap=1, drop=(2, 6))  # m/s lost
static = {("ego", "other"): speeds, "ahead": (14, 28), "brakings": brakings}
# The search goes far into a normal's tails, where no cruise control could cope.
fair = sbtg.Linear({"ego": 1, "other": -1}, upper=6)
requirement = sbtg.STL("always (side < 2 -> gap > 4)")  # metres; the cars are 2 m wide


@sbtg.system(static=static, constraints=[fair], horizon=10)
def cut_in(inputs):
    given, times, offsets = inputs.static, np.linspace(0, 10, 101), []
    road = Road(RoadNetwork.straight_road_network(lanes=2, speed_limit=40))
    ego = IDMVehicle(road, [0, 0], speed=given["ego"], enable_lane_change=False)
    other = ControlledVehicle(road, [given["ahead"], 4], speed=given["other"])  # in the next lane
    other.target_lane_index = ego.lane_index
    road.vehicles = [ego, other]
    for now in times:
        offsets.append(other.position - ego.position)
        lost = sum(braking["drop"] for braking in given["brakings"] if braking["time"] <= now)
        other.target_speed = max(given["other"] - lost, 0)
        road.act()
        road.step(0.1)
    ahead, side = np.abs(offsets).T
    return sbtg.Trace(times, {"gap": ahead - ego.LENGTH, "side": side})


if __name__ == "__main__":
    print(sbtg.falsify(cut_in, requirement, options=sbtg.Options(budget=100)))
