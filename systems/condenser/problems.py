"""ARCH-COMP's requirement on the steam condenser."""

from systems.arch import problem_factory
from systems.condenser import Condenser

sc = problem_factory(
    Condenser,
    "G[30,35] 87 <= pressure <= 87.5",
    "Steam condenser: the pressure settles between 87 and 87.5",
    {"system": "SC", "property": "SC"},
)
