"""ARCH-COMP's pacemaker, after a McMaster University project. It is unchecked against Simulink.

Pacemaker().simulate(sbtg.Inputs(signals={"rate": lambda t: 60}))
"""

from systems.pacemaker.model import Pacemaker

__all__ = ["Pacemaker"]
