"""ARCH-COMP's requirements on the chasing cars."""

from collections.abc import Callable

from sbtg.problem import Problem
from systems.arch import problems_on
from systems.cars import ChasingCars


def _requirement(name: str, formula: str) -> Callable[..., Problem]:
    return problems_on(ChasingCars, "CC", "Chasing cars")(name, formula, formula)


cc1 = _requirement("CC1", "G[0,100] y5 - y4 <= 40")
cc2 = _requirement("CC2", "G[0,70] F[0,30] y5 - y4 >= 15")
cc3 = _requirement("CC3", "G[0,80] (G[0,20] y2 - y1 <= 20 or F[0,20] y5 - y4 >= 40)")
cc4 = _requirement("CC4", "G[0,65] F[0,30] G[0,5] y5 - y4 >= 8")
cc5 = _requirement("CC5", "G[0,72] F[0,8] (G[0,5] y2 - y1 >= 9 -> G[5,20] y5 - y4 >= 9)")
ccx = _requirement("CCx", "G[0,50] y(i+1) - y(i) > 7.5 for each i = 1..4")
