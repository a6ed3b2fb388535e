"""ARCH-COMP's requirements on the air–fuel control."""

from systems.arch import problems_on
from systems.fuel import FuelControl

_RISE = "pedal < 8.8 and F[0,0.05] pedal > 40"
_FALL = "pedal > 40 and F[0,0.05] pedal < 8.8"
_RECOVERS = f"G[11,50] ((({_RISE}) or ({_FALL})) -> G[1,5] abs(mu) < 0.008)"
_STEADY = "G[11,50] abs(mu) < 0.007"

_requirement = problems_on(FuelControl, "AFC", "Fuel control", default_instance=2)
afc27 = _requirement("AFC27", "the ratio is within 0.8% from 1 s after a jump", _RECOVERS)
afc29 = _requirement("AFC29", "the ratio stays within 0.7% in normal mode", _STEADY)
afc33 = _requirement("AFC33", "the ratio stays within 0.7% in power mode", _STEADY, power=True)
