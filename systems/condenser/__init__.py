"""ARCH-COMP's steam condenser, whose pressure a recurrent network regulates.

Condenser().simulate(sbtg.Inputs(signals={"steam": lambda t: 4.0}))
"""

from systems.condenser.model import Condenser

__all__ = ["Condenser"]
