"""ARCH-COMP's requirements on the levitated magnet."""

from systems.arch import problems_on
from systems.magnet import Magnet

_SETTLES = "G[1,37] (error > 0 -> F[0,2] G[0,1] error < 0)"
_OVERSHOOTS = (
    "F[0,1] position > 3.2"
    " and F[1,1.5] G[0,0.5] 1.75 < position < 2.25"
    " and G[2,3] 1.825 < position < 2.175"
)

_requirement = problems_on(Magnet, "NN", "Magnet")
nn = _requirement("NN", "it settles within 3% of the reference in 2 s", _SETTLES)
nnb = _requirement("NNb", "it settles within 4% of the reference in 2 s", _SETTLES, beta=0.04)
nnx = _requirement("NNx", "it overshoots, then settles near 2 by 2 s", _OVERSHOOTS, narrow=True)
