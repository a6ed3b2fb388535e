"""ARCH-COMP's requirement on the pacemaker."""

from systems.arch import problems_on
from systems.pacemaker import Pacemaker

_requirement = problems_on(Pacemaker, "PM", "Pacemaker")
pm = _requirement("PM", "8 to 15 paces in 10 s", "(G[0,10] count <= 15) and (F[0,10] count >= 8)")
