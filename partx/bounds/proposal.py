"""Where a batch's draws come from, and how a draw is scored."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats


class Draws(NamedTuple):
    """(n, d) points of the unit cube, with the density and the guess at each."""

    unit: Floats
    density: Floats
    guess: Floats


@dataclass(frozen=True)
class ScoreRange:
    """What is known of a proposal's scores before any draw.

    Attributes:
        mean: the exact mean of the guess over the cube.
        least, most: limits that no score can pass, at any point and with either outcome.
    """

    mean: float = 0.0
    least: float = 0.0
    most: float = 1.0


class Proposal(ABC):
    """A density q over the unit cube, and a guess g, from 0 to 1, at where violations lie.

    Both are fixed before the draws. A draw with outcome Y, 0 or 1, scores mean + (Y − g) / q.
    Its expectation is the violating share, however poor q and g are.

    Attributes:
        scale: the range of its scores.
        unguessed: the range of the scores with g = 0, for a requirement that g is not about.
    """

    scale: ScoreRange
    unguessed: ScoreRange

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        """Independent draws, in no order of any meaning: a run may stop after any of them."""
