"""Guesses at a costly constraint's answers, from the nearest point that it was asked about."""

import numpy as np

from partx.base.arrays import Bools, Floats

# Of each answer, so many of the latest are kept.
_KEPT = 1024


class Precedents:
    """Points of the unit cube that were found feasible, and points that were not."""

    def __init__(self, dimension: int) -> None:
        self._feasible = self._infeasible = np.empty((0, dimension))

    def add(self, unit: Floats, feasible: Bools) -> None:
        self._feasible = np.concatenate([self._feasible, unit[feasible]])[-_KEPT:]
        self._infeasible = np.concatenate([self._infeasible, unit[~feasible]])[-_KEPT:]

    def guess(self, unit: Floats) -> Bools:
        """In doubt a point is feasible, since that is checked before it is evaluated."""
        if not len(self._feasible) or not len(self._infeasible):
            return np.ones(len(unit), dtype=bool)
        from scipy.spatial import KDTree

        near, far = (KDTree(known).query(unit)[0] for known in (self._feasible, self._infeasible))
        return np.asarray(near <= far)
