"""Which sample the scouts try to improve on, and when to start again elsewhere."""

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


class Trail:
    """A descent toward one way of violating. `centre` is its lowest sample so far."""

    def __init__(self, patience: int, centre: int) -> None:
        self.centre = centre
        self.since = 0
        self._patience = patience
        self._mark = centre
        self._stalled = 0
        self._apart = 0.0
        self._returned = False
        self._spent: list[int] = []

    def follow(self, x: Floats, values: Floats, row: int, *, own: bool) -> None:
        """Take in a new sample. Unless it is the trail's `own`, it must be the best of all."""
        rival = values[self.centre] if own else values[:row].min(initial=np.inf)
        if values[row] < rival:
            self.centre = row
        self._stalled += own
        mark = values[self._mark]
        if np.isinf(mark) or values[self.centre] < mark - _WORTHWHILE * abs(mark):
            self._mark = self.centre
            self._stalled = 0
        if self.centre == row:
            lower = np.flatnonzero(values[: self.since] < values[row])
            if gaps(x[[row]], x[lower])[0] < _MERGED * self._apart:
                self._stalled = self._patience

    @property
    def cold(self) -> bool:
        return self._stalled >= self._patience

    def restart(self, x: Floats, values: Floats, rng: np.random.Generator) -> None:
        """Move to a low sample that is far from any lower one, and so may be in another basin."""
        self._spent.append(self.centre)
        rows = np.argsort(values, kind="stable")
        rows = rows[np.isfinite(values[rows])]
        self._stalled = 0
        self.since = len(values)
        if len(rows) < 2:
            return
        # So near a violation, a stall is more likely bad luck than the bottom of the basin.
        self._returned = not self._returned and values[rows[0]] < _CLOSE * np.median(values[rows])
        if self._returned:
            self.centre = self._mark = int(rows[0])
            self.since = 0
            return
        ranks = np.sort(rng.permutation(np.arange(1, len(rows)))[:_CANDIDATES])
        lower = [np.concatenate([rows[:rank], self._spent]) for rank in ranks]
        apart = [
            gaps(x[rows[[rank]]], x[below])[0] for rank, below in zip(ranks, lower, strict=True)
        ]
        chosen = np.argmax(apart * (1.2 - ranks / len(rows)))
        self.centre = self._mark = int(rows[ranks[chosen]])
        self._apart = apart[chosen]
        self._spent.append(self.centre)
