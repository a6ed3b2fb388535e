"""ARCH-COMP's requirements on the levitated magnet."""

from functools import partial

from systems.arch import problem_factory
from systems.magnet import Magnet

_SETTLES = "G[1,37] (error > 0 -> F[0,2] G[0,1] error < 0)"

nn = problem_factory(
    Magnet,
    _SETTLES,
    "Magnet: it settles within 3% of the reference in 2 s",
    {"system": "NN", "property": "NN"},
)
nnb = problem_factory(
    partial(Magnet, beta=0.04),
    _SETTLES,
    "Magnet: it settles within 4% of the reference in 2 s",
    {"system": "NN", "property": "NNb"},
)
nnx = problem_factory(
    partial(Magnet, narrow=True),
    "F[0,1] position > 3.2"
    " and F[1,1.5] G[0,0.5] 1.75 < position < 2.25"
    " and G[2,3] 1.825 < position < 2.175",
    "Magnet: it overshoots, then settles near 2 by 2 s",
    {"system": "NN", "property": "NNx"},
)
