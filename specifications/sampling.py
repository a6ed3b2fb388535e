"""Which samples a temporal operator looks at, for code outside the compiled machine."""

from dataclasses import astuple

import numpy as np

from partx.base.arrays import Floats, Ints
from specifications import windows
from specifications.core import PAST
from specifications.syntax import Node


def looks_back(node: Node) -> bool:
    return node.kind in (*PAST, "before")


def sample_windows(node: Node, times: Floats) -> tuple[Ints, Ints]:
    """Each sample's window as its first sample and one past its last.

    For an operator that looks back, they are those of the mirrored trace.
    """
    if node.value is None:
        following = np.arange(1, len(times) + 1)
        return following, np.minimum(following + 1, len(times))
    seen = -times[::-1] if looks_back(node) else times.copy()
    least, greatest = windows.edges(seen, np.array(astuple(node.value), dtype=float))
    return windows.spans(seen, least, greatest, len(seen))
