"""ARCH-COMP's air–fuel control, after Jin, Deshmukh, Kapinski, Ueda and Butts (HSCC 2014).

FuelControl().simulate(sbtg.Inputs(signals={"pedal": lambda t: 30, "rpm": lambda t: 1000}))
"""

from systems.fuel.model import FuelControl

__all__ = ["FuelControl"]
