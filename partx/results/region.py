"""The leaves of a partition, as a result shows them."""

from dataclasses import dataclass, field
from enum import StrEnum


class Label(StrEnum):
    """What the model says of a region. The paper's symbols are +, −, r+, r−, r and u."""

    SATISFYING = "satisfying"
    VIOLATING = "violating"
    RECLASSIFIED_SATISFYING = "reclassified-satisfying"
    """It was satisfying, until more samples put that in doubt."""
    RECLASSIFIED_VIOLATING = "reclassified-violating"
    REMAINING = "remaining"
    UNDECIDED = "undecided"
    """In doubt, and too small to cut."""
    INFEASIBLE = "infeasible"
    """No point was found in it that meets the constraints."""


CLASSIFIED = (Label.SATISFYING, Label.VIOLATING)
OPEN = (Label.REMAINING, Label.RECLASSIFIED_SATISFYING, Label.RECLASSIFIED_VIOLATING)


def carries_label(samples: int, dimension: int) -> bool:
    """Whether so many samples can speak for a whole region.

    Extremes tend to lie at corners, of which a box has 2^dimension. A model that has fewer than one
    sample for every fourth corner is sure of itself only because it has seen so little.
    """
    return bool(4 * samples >= 2**dimension)


@dataclass(frozen=True, kw_only=True)
class Region:
    """A box of the partition. A point on a face between two regions belongs to the upper one.

    Attributes:
        lower, upper: its corners, in the caller's units.
        level: the number of cuts that made it.
        volume: its share of the feasible space.
        samples: its rows of `Result.x`.
        violating_share: the share of it where the model's mean is negative or unknown. For a
            random function, it is the model's chance that a simulation there violates.
        doubt: the share of it where the model expects to have the sign wrong.
        violation_chance: the model's greatest probability of a violation at any one point.
        delta: the paper's δ, its bound on the chance of a wrong label. It says nothing at 1 or
            more, and is None unless the region is satisfying or violating.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    label: Label
    level: int
    volume: float
    samples: tuple[int, ...] = field(repr=False)
    violating_share: float
    doubt: float
    violation_chance: float
    delta: float | None
