"""What is known of a batch of points."""

from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats


class Values(NamedTuple):
    """`y` is negative exactly for a violation, and NaN for a failed evaluation.

    An `inconclusive` point is known neither to violate nor to satisfy, though its value may still
    guide the search. It counts in an upper bound, and never in a lower.
    """

    y: Floats
    inconclusive: Bools


def plain_values(y: Floats) -> Values:
    """The values of a plain function. Its 0 has no known side."""
    return Values(y, np.isnan(y) | (y == 0))
