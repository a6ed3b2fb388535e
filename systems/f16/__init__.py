"""The F-16 with its ground collision avoidance system.

F16(altitude=2300).simulate(sbtg.Inputs(static={"roll": 0.8, "pitch": -1.2, "yaw": 0.0}))
"""

from systems.f16.aerobench import AeroBench
from systems.f16.model import F16

__all__ = ["F16", "AeroBench"]
