"""The Part-X paper's functions as problems."""

from sbtg.problem import Problem
from specifications import STL
from systems import functions


def himmelblau() -> Problem:
    """Himmelblau's function stays above 40 on [-5, 5]²."""
    return Problem(functions.Surface(functions.himmelblau, 5), STL("value > 0"))


def rosenbrock() -> Problem:
    """Rosenbrock's function stays above 20 on [-1, 1]²."""
    return Problem(functions.Surface(functions.rosenbrock, 1), STL("value > 0"))


def goldstein_price() -> Problem:
    """The Goldstein–Price function stays above 50 on [-1, 1]²."""
    return Problem(functions.Surface(functions.goldstein_price, 1), STL("value > 0"))
