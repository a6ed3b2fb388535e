"""Which samples to keep when a model cannot afford them all."""

import numpy as np

from partx.base.arrays import Floats, Ints


def representatives(y: Floats, limit: int) -> Ints:
    """The sorted indices of at most `limit` values: the least, those nearest zero, and a spread."""
    if len(y) <= limit:
        return np.arange(len(y))
    chosen = np.zeros(len(y), dtype=bool)
    chosen[np.argsort(y, kind="stable")[: limit // 6 + 1]] = True
    chosen[np.argsort(np.abs(y), kind="stable")[: limit // 6]] = True
    others = np.flatnonzero(~chosen)
    spread = np.linspace(0, len(others) - 1, limit - int(chosen.sum())).astype(np.int64)
    chosen[others[spread]] = True
    return np.flatnonzero(chosen)
