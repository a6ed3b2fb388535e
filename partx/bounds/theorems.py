"""The paper's bounds on misclassified volume. They hold only if every region's model is right."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Theorem:
    """One of the paper's bounds on the mislabelled volume, as `Result.theorems` lists them.

    It holds only if every region's model is right.

    Attributes:
        number: the theorem's number in the paper, from 1 to 4.
        statement: what it claims, in words.
        probability: a lower bound on the probability that the claim is true.
    """

    number: int
    statement: str
    probability: float

    @property
    def vacuous(self) -> bool:
        """Whether the bound says nothing."""
        return self.probability <= 0


def region_delta(chance: float, samples: int, level: int, alpha: float, branches: int) -> float:
    """δ of Lemma 1, for a label that the model gives probability `chance`."""
    log_alpha = math.log(alpha) - max(level - 1, 0) * math.log(branches)
    return (-math.log(max(chance, 1e-300)) - log_alpha + 2 * math.log(samples) + 1) / samples


def theorems(satisfying: Sequence[float], violating: Sequence[float]) -> tuple[Theorem, ...]:
    """Theorems 1 to 4, from δ at every granting or withdrawal of each of the two labels."""
    plus, minus = (
        math.prod(max(1 - delta, 0.0) for delta in deltas) for deltas in (satisfying, violating)
    )
    missed = "the violating volume labelled satisfying is within the tolerance"
    false = "the satisfying volume labelled violating is within the tolerance"
    given = ", given that it was in each iteration"
    return (
        Theorem(1, missed + given, float(plus)),
        Theorem(2, false + given, float(minus)),
        Theorem(3, missed, float(minus * plus**2)),
        Theorem(4, false, float(plus * minus**2)),
    )
