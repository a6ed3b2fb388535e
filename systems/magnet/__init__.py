"""ARCH-COMP's levitated magnet with a neural controller, after MathWorks' NARMA-L2 example.

Magnet().simulate(sbtg.Inputs(signals={"reference": lambda t: 2.0}))
"""

from systems.magnet.model import Magnet

__all__ = ["Magnet"]
