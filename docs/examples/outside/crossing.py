"""Does a car hit a pedestrian who crosses? A Scenic scenario, in Scenic's Newtonian simulator."""

from pathlib import Path

import sbtg
from sbtg.integrations.scenic import Scenario

crossing = Scenario(Path(__file__).with_suffix(".scenic"), horizon=8)
no_hit = "always (abs(offset[0]) > 1.15 or abs(offset[1]) > 2.45 or car_speed < 1)"

if __name__ == "__main__":
    print(sbtg.falsify(crossing, no_hit, options=sbtg.Options(budget=100)))
