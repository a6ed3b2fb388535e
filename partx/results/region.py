"""The leaves of a partition, as a result shows them."""

from dataclasses import dataclass, field
from enum import StrEnum


class Label(StrEnum):
    """What a region's model says of it. Each label is also a string, such as "satisfying".

    A label is an opinion: a narrow violation that no sample hit can lie in a satisfying region.

    Attributes:
        SATISFYING: its samples satisfy, and the model agrees for the rest. The paper's +.
        VIOLATING: its samples violate, and the model agrees for the rest. The paper's −.
        RECLASSIFIED_SATISFYING: it was satisfying, until more samples put that in doubt (r+).
        RECLASSIFIED_VIOLATING: it was violating, until more samples put that in doubt (r−).
        REMAINING: it is in doubt, and due to be cut (r).
        UNDECIDED: it is in doubt, and too small to cut (u).
        INFEASIBLE: no point was found in it that meets the constraints.

    Example:
        ```python
        import partx

        found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=100)
        print(sum(r.volume for r in found.regions if r.label is partx.Label.SATISFYING))
        ```
    """

    SATISFYING = "satisfying"
    VIOLATING = "violating"
    RECLASSIFIED_SATISFYING = "reclassified-satisfying"
    RECLASSIFIED_VIOLATING = "reclassified-violating"
    REMAINING = "remaining"
    UNDECIDED = "undecided"
    INFEASIBLE = "infeasible"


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
    """One of the boxes into which Part-X has cut the inputs.

    A point on a face between two regions belongs to the upper one.

    Attributes:
        lower: its lower corner, in the units of the bounds.
        upper: its upper corner.
        label: what its model says of it.
        level: the number of cuts that made it.
        volume: its share of the feasible space.
        samples: its rows of `Result.x`.
        violating_share: the share of it where the model's mean is negative or unknown. For a random
            function, it is the model's chance that a simulation there violates.
        doubt: the share of it where the model expects to have the sign wrong.
        violation_chance: the model's greatest probability of a violation at any one point.
        delta: the paper's δ, its bound on the chance of a wrong label. It says nothing at 1 or
            more, and is None unless the region is satisfying or violating.

    Example:
        ```python
        import partx

        found = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=100)
        for region in found.violating_regions:
            print(region.lower, region.upper, region.label)
        ```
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
