"""ARCH-COMP's requirement on the F-16."""

from sbtg.problem import Problem
from specifications import STL
from systems.f16 import F16
from systems.f16.aerobench import AeroBench


def f16(aerobench: str | bool = False) -> Problem:
    """The F-16 must not hit the ground (ARCH-COMP's F16a at altitude=2338)."""
    system = AeroBench(None if aerobench is True else str(aerobench)) if aerobench else F16()
    parameters = ["altitude", "speed", "roll", "pitch", "yaw"]
    arch = {"system": "F16", "property": "F16a", "instance": 1, "parameters": parameters}
    return Problem(system, STL("always[0,15] altitude > 0"), arch=arch)
