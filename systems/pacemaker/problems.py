"""ARCH-COMP's requirement on the pacemaker."""

from systems.arch import problem_factory
from systems.pacemaker import Pacemaker

pm = problem_factory(
    Pacemaker,
    "(G[0,10] count <= 15) and (F[0,10] count >= 8)",
    "Pacemaker: 8 to 15 paces in 10 s",
    {"system": "PM", "property": "PM"},
)
