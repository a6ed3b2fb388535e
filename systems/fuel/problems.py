"""ARCH-COMP's requirements on the air–fuel control."""

from functools import partial

from systems.arch import problem_factory
from systems.fuel import FuelControl

_RISE = "pedal < 8.8 and F[0,0.05] pedal > 40"
_FALL = "pedal > 40 and F[0,0.05] pedal < 8.8"
_STEADY = "G[11,50] abs(mu) < 0.007"

afc27 = problem_factory(
    FuelControl,
    f"G[11,50] ((({_RISE}) or ({_FALL})) -> G[1,5] abs(mu) < 0.008)",
    "Fuel control: the ratio is within 0.8% from 1 s after a jump",
    {"system": "AFC", "property": "AFC27"},
    default_instance=2,
)
afc29 = problem_factory(
    FuelControl,
    _STEADY,
    "Fuel control: the ratio stays within 0.7% in normal mode",
    {"system": "AFC", "property": "AFC29"},
    default_instance=2,
)
afc33 = problem_factory(
    partial(FuelControl, power=True),
    _STEADY,
    "Fuel control: the ratio stays within 0.7% in power mode",
    {"system": "AFC", "property": "AFC33"},
    default_instance=2,
)
