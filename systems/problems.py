"""The built-in problems. A function's parameters, and its system's static inputs, take `--set`."""

from functools import partial

from sbtg.problem import Problem
from specifications import STL
from systems import functions
from systems.cars import ChasingCars
from systems.f16 import F16, AeroBench


def f16(aerobench: str | bool = False) -> Problem:
    """The F-16 must not hit the ground (ARCH-COMP's F16a at altitude=2338)."""
    system = AeroBench(None if aerobench is True else str(aerobench)) if aerobench else F16()
    parameters = ["altitude", "speed", "roll", "pitch", "yaw"]
    arch = {"system": "F16", "property": "F16a", "instance": 1, "parameters": parameters}
    return Problem(system, STL("always[0,15] altitude > 0"), arch=arch)


def himmelblau() -> Problem:
    """Himmelblau's function stays above 40 on [-5, 5]²."""
    return Problem(functions.Surface(functions.himmelblau, 5), STL("value > 0"))


def rosenbrock() -> Problem:
    """Rosenbrock's function stays above 20 on [-1, 1]²."""
    return Problem(functions.Surface(functions.rosenbrock, 1), STL("value > 0"))


def goldstein_price() -> Problem:
    """The Goldstein–Price function stays above 50 on [-1, 1]²."""
    return Problem(functions.Surface(functions.goldstein_price, 1), STL("value > 0"))


def _cars(name: str, formula: str, instance: int = 1, points: int | None = None) -> Problem:
    system = ChasingCars(instance=instance, points=points)
    return Problem(
        system, STL(formula), arch={"system": "CC", "property": name, "instance": instance}
    )


def _requirement(name: str, formula: str) -> "partial[Problem]":
    factory = partial(_cars, name, formula)
    factory.__doc__ = f"Chasing cars: {formula}"
    return factory


cc1 = _requirement("CC1", "G[0,100] y5 - y4 <= 40")
cc2 = _requirement("CC2", "G[0,70] F[0,30] y5 - y4 >= 15")
cc3 = _requirement("CC3", "G[0,80] (G[0,20] y2 - y1 <= 20 or F[0,20] y5 - y4 >= 40)")
cc4 = _requirement("CC4", "G[0,65] F[0,30] G[0,5] y5 - y4 >= 8")
cc5 = _requirement("CC5", "G[0,72] F[0,8] (G[0,5] y2 - y1 >= 9 -> G[5,20] y5 - y4 >= 9)")
ccx = _requirement("CCx", "G[0,50] y(i+1) - y(i) > 7.5 for each i = 1..4")
