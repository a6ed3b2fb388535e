"""ARCH-COMP's requirement on the steam condenser."""

from systems.arch import problems_on
from systems.condenser import Condenser

_requirement = problems_on(Condenser, "SC", "Steam condenser")
sc = _requirement(
    "SC", "the pressure settles between 87 and 87.5", "G[30,35] 87 <= pressure <= 87.5"
)
