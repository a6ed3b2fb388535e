"""The disjuncts of a violation, as the samples show them.

A disjunct holds where all of its margins are negative. `always (a < 1 and b < 2)` has two, with
one margin each, and `always (a < 1 or b < 2)` has one with two margins.
"""

import numpy as np

from partx.base.arrays import Floats
from partx.models.view import HUGE

# A value that so many samples share, and this share of all, is a plateau's.
_LEAST_TIES, _LEAST_SHARE = 4, 0.1
# However hopeless a disjunct looks, it keeps a few turns.
_LEAST_WEIGHT = 0.02


def completed(disjuncts: list[Floats]) -> list[Floats]:
    """Their (n, m) margins with +inf for what is unknown, and one that leads off any plateau."""
    disjuncts = [
        np.where(np.abs(w.max(axis=1, keepdims=True)) < HUGE, w, np.inf) for w in disjuncts
    ]
    if disjuncts[0].shape[1] == 1 and (off := _off_plateau(disjuncts[0][:, 0])) is not None:
        disjuncts.append(off)
    return disjuncts


def weight_of(values: Floats) -> float:
    """How near a disjunct is to a violation, against how much its values vary; from 0 to 1."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0.0
    least = known.min()
    # The last term stands in for the spread while there are too few samples to show any.
    spread = np.quantile(known, 0.75) - least + abs(least) / len(known) ** 2
    return float(max(spread / (spread + max(least, 0.0) + 1e-300), _LEAST_WEIGHT))


def _off_plateau(values: Floats) -> Floats | None:
    """Two margins: whether a sample is on the plateau, and its value if it is not.

    A plateau is often a guard that does not hold, and may lie below most of what it guards.
    """
    known = np.isfinite(values)
    levels, counts = np.unique(values[known], return_counts=True)
    if len(levels) < 2 or counts.max() < max(_LEAST_TIES, _LEAST_SHARE * known.sum()):
        return None
    level = levels[counts.argmax()]
    if level == levels[-1]:  # then every slope already leads off it
        return None
    if len(levels) == 2 and counts.min() > 1:  # then it only leads to another plateau
        return None
    on = values == level
    # Beyond every value, so that any sample off the plateau ranks before those on it.
    top = 1.5 * np.abs(levels).max()
    margins = np.column_stack([np.where(on, top, -top), np.where(on, -np.inf, values)])
    return np.where(known[:, None], margins, np.inf)
