"""Which evaluations to show, where there is no room for all."""

from collections.abc import Sequence

import numpy as np

from partx.base.arrays import Bools, Floats, Ints

Verdicts = tuple[Floats, Bools, Bools]
"""One requirement's robustness in each evaluation, and which are violated and inconclusive."""

# The worst violations and the nearest misses look alike, so they get a smaller part of the room.
_EXTREMES = 0.3
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def most_telling(requirements: Sequence[Verdicts]) -> Ints:
    """All rows, in an order whose every beginning shows each verdict of each requirement.

    It takes in turn the worst violations, the nearest misses, and rows of each verdict from all
    over the run.
    """
    turns = np.full(len(requirements[0][0]), np.inf)
    for robustness, violated, inconclusive in requirements:
        for kind in (violated, inconclusive, ~violated & ~inconclusive):
            rows = np.flatnonzero(kind)
            places = np.arange(len(rows))
            spread = rows[np.argsort(places * _GOLDEN_RATIO % 1)]
            turns[spread] = np.minimum(turns[spread], places + 0.5)
            least = rows[np.argsort(robustness[rows], kind="stable")]
            turns[least] = np.minimum(turns[least], places / _EXTREMES)
    return np.argsort(turns, kind="stable")
