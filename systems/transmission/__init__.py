"""ARCH-COMP's automatic transmission, after MathWorks' example `sldemo_autotrans`.

Transmission().simulate(sbtg.Inputs(signals={"throttle": lambda t: 100, "brake": lambda t: 0}))
"""

from systems.transmission.model import Transmission

__all__ = ["Transmission"]
