"""ARCH-COMP's requirements on the automatic transmission."""

from collections.abc import Callable

from sbtg.problem import Problem
from systems.arch import problems_on
from systems.transmission import Transmission

_requirement = problems_on(Transmission, "AT", "Transmission")


def _gear_is_kept(gear: int) -> Callable[..., Problem]:
    entered = f"gear != {gear} and F[0.001,0.1] gear == {gear}"
    formula = f"G[0,30] (({entered}) -> F[0.001,0.1] G[0,2.5] gear == {gear})"
    return _requirement(f"AT5{gear}", f"gear {gear}, once entered, is kept for 2.5 s", formula)


def _slow(seconds: int, speed: int) -> str:
    return f"(G[0,30] rpm < 3000) -> (G[0,{seconds}] speed < {speed})"


at1 = _requirement("AT1", "below 120 mph for 20 s", "G[0,20] speed < 120")
at2 = _requirement("AT2", "below 4750 rpm for 10 s", "G[0,10] rpm < 4750")
at51 = _gear_is_kept(1)
at52 = _gear_is_kept(2)
at53 = _gear_is_kept(3)
at54 = _gear_is_kept(4)
at6a = _requirement("AT6a", "if below 3000 rpm, then below 35 mph for 4 s", _slow(4, 35))
at6b = _requirement("AT6b", "if below 3000 rpm, then below 50 mph for 8 s", _slow(8, 50))
at6c = _requirement("AT6c", "if below 3000 rpm, then below 65 mph for 20 s", _slow(20, 65))
at6abc = _requirement(
    "AT6abc",
    "at6a, at6b and at6c together",
    f"({_slow(4, 35)}) and ({_slow(8, 50)}) and ({_slow(20, 65)})",
)
