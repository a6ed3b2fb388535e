"""Which sample the proposers try to improve on, and when to start again elsewhere."""

import numpy as np

from partx.base.arrays import Floats
from partx.models.distances import gaps

# Closing less of the gap to a violation than this is no reason to stay.
_WORTHWHILE = 0.03
# Restarts are chosen among so many of the best samples.
_CANDIDATES = 200
# A restart has run back into a known basin once its square distance to it is down to this share.
_MERGED = 0.3
# Below this share of the median value, the best sample gets every other restart.
_CLOSE = 0.1


class LocalSearch:
    """A descent on one disjunct. `incumbent` is its lowest sample so far."""

    def __init__(self, patience: int, incumbent: int) -> None:
        self.incumbent = incumbent
        self.restarted_at = 0
        self._patience = patience
        self._reference = incumbent
        self._misses = 0
        self._apart = 0.0
        self._returned = False
        self._visited: list[int] = []

    def follow(self, x: Floats, values: Floats, row: int, *, own: bool) -> None:
        """Take in a new sample. Unless it is this search's `own`, it must be the best of all."""
        rival = values[self.incumbent] if own else values[:row].min(initial=np.inf)
        if values[row] < rival:
            self.incumbent = row
        self._misses += own
        reference = values[self._reference]
        if np.isinf(reference) or values[self.incumbent] < reference - _WORTHWHILE * abs(reference):
            self._reference = self.incumbent
            self._misses = 0
        if self.incumbent == row:
            lower = np.flatnonzero(values[: self.restarted_at] < values[row])
            if gaps(x[[row]], x[lower])[0] < _MERGED * self._apart:
                self._misses = self._patience

    @property
    def stalled(self) -> bool:
        return self._misses >= self._patience

    def restart(self, x: Floats, values: Floats, rng: np.random.Generator) -> None:
        """Move to a low sample that is far from any lower one, and so may be in another basin."""
        self._visited.append(self.incumbent)
        rows = np.argsort(values, kind="stable")
        rows = rows[np.isfinite(values[rows])]
        self._misses = 0
        self.restarted_at = len(values)
        if len(rows) < 2:
            return
        # So near a violation, a stall is more likely bad luck than the bottom of the basin.
        self._returned = not self._returned and values[rows[0]] < _CLOSE * np.median(values[rows])
        if self._returned:
            self.incumbent = self._reference = int(rows[0])
            self.restarted_at = 0
            return
        ranks = np.sort(rng.permutation(np.arange(1, len(rows)))[:_CANDIDATES])
        lower = [np.concatenate([rows[:rank], self._visited]) for rank in ranks]
        apart = [
            gaps(x[rows[[rank]]], x[below])[0] for rank, below in zip(ranks, lower, strict=True)
        ]
        chosen = np.argmax(apart * (1.2 - ranks / len(rows)))
        self.incumbent = self._reference = int(rows[ranks[chosen]])
        self._apart = apart[chosen]
        self._visited.append(self.incumbent)
