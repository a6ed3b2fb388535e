"""The bandit: the next simulation goes to whatever has lately made progress."""

from collections.abc import Sequence

import numpy as np

from partx.base.arrays import Floats

# What is left of an arm's turns after each round of all arms, and of its rewards after each
# turn of its own. So one success buys two or three more turns.
_TURNS_KEPT, _REWARD_KEPT = 0.9, 0.7
# The reward for a near miss: as much as for closing a tenth of the gap to a violation.
_NEAR_MISS = 0.3


class Bandit:
    """Chooses among arms, such as proposers, by their recent reward for each turn.

    An arm starts as if it had had one turn that earned its weight. While nothing earns anything,
    turns go round in proportion to the weights, so no arm is ever given up.
    """

    def __init__(self, count: int) -> None:
        self._earned = np.zeros(count)
        self._turns = np.zeros(count)

    def choose(self, weights: Sequence[float]) -> int:
        """The arm whose turn it is. One with no weight is left out."""
        rates = (self._earned + weights) / (self._turns + 1)
        chosen = int(np.argmax(rates * (np.asarray(weights) > 0)))
        self._turns *= _TURNS_KEPT ** (1 / len(rates))
        self._earned *= _TURNS_KEPT ** (1 / len(rates))
        self._earned[chosen] *= _REWARD_KEPT
        self._turns[chosen] += 1
        return chosen

    def reward(self, arm: int, earned: float) -> None:
        self._earned[arm] += earned


def reward_for(value: float, earlier: Floats) -> float:
    """From 0 to 1: for closing part of the gap to a violation, or else for a near miss."""
    known = earlier[np.isfinite(earlier)]
    if not len(known):
        return 0.0
    best = known.min()
    if value < best:
        return progress(best, value)
    # A value next to the best is more likely the same minimum again than a new chance.
    near_miss = best + 0.05 * abs(best) < value < np.sort(known)[len(known) // 8]
    return _NEAR_MISS * bool(near_miss)


def progress(before: float, after: float) -> float:
    """The root of the part of the gap that is closed, so that steady small steps count too."""
    if not after < before or not np.isfinite(before):
        return 0.0
    return float(np.sqrt((before - after) / max(abs(before), before - after)))
