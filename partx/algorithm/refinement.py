"""A trust-region search round the best points, which ignores the regions and their labels."""

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.sampling import evaluated
from partx.algorithm.sources import Task
from partx.base.arrays import Floats, Ints
from partx.base.box import Box
from partx.models.acquisition import explore, improvement_on
from partx.models.distances import gaps
from partx.models.surrogate import Model
from partx.models.view import finite, fit_model

# Wide enough to keep a few workers busy, and narrow enough to learn between batches.
BATCH = 8
# As shares of each side: at first about the whole box, and at last about the smallest region.
_FIRST_RADIUS, _LEAST_RADIUS = 0.5, 2e-3


class Refinement:
    """Narrows in on one minimum; when it stalls, starts again from a good point elsewhere."""

    def __init__(self, partition: Partition, rng: np.random.Generator) -> None:
        self._partition, self._rng = partition, rng
        self._own = np.empty(0, dtype=np.int64)
        self._seen = 0
        self._centre: int | None = None
        self._radius = _FIRST_RADIUS
        self._stalled = 0
        self._model: Model | None = None
        self._taken = 0

    def run(self, count: int) -> Task:
        """Spend up to `count` evaluations."""
        for first in range(0, count, BATCH):
            centre = self._choose_centre()
            if centre is None:
                return
            x = self._propose(centre, min(BATCH, count - first))
            x = x[self._partition.claim(x)]
            rows = (yield from evaluated(x)) if len(x) else self._own[:0]
            self._own = np.concatenate([self._own, rows])
            self._adapt(centre, rows)

    def take_rows(self) -> Ints:
        """The samples made since the last call, which no region holds yet."""
        rows, self._taken = self._own[self._taken :], len(self._own)
        return rows

    def _choose_centre(self) -> int | None:
        """The current centre, unless there is none or the regions have found a new best point."""
        y = np.nan_to_num(self._partition.y, nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if not (y < np.inf).any():
            return None
        best = int(y.argmin())
        if best >= self._seen and best != self._centre:
            self._centre = best
        elif self._centre is None:
            y[self._own] = np.inf
            self._centre = int(self._rng.choice(np.argsort(y)[: 1 + len(y) // 50]))
        self._seen = len(y)
        return self._centre

    def _propose(self, centre: int, count: int) -> Floats:
        partition, whole = self._partition, self._partition.root.box
        middle, reach = partition.x[centre], self._radius * (whole.upper - whole.lower)
        box = Box(np.maximum(middle - reach, whole.lower), np.minimum(middle + reach, whole.upper))
        distances = gaps(whole.to_unit(partition.x), whole.to_unit(middle[None]))
        size = min(max(30, 4 * whole.dimension), len(distances))
        rows = np.sort(np.argpartition(distances, size - 1)[:size])
        x, y = box.to_unit(partition.x[rows]), partition.y[rows]
        previous = self._model if box.dimension == whole.dimension else None
        model = fit_model(partition.settings.surrogate, x, y, previous)
        self._model = model if box.dimension == whole.dimension else None
        view = partition.view_of(box, rows, model)
        best = float(np.fmin.reduce(finite(y), initial=np.inf))
        points, scores = explore(view, improvement_on(best), self._rng)
        chosen = box.from_unit(_varied(points, scores, x, count))
        # The view only guesses at a costly constraint.
        return chosen[partition.domain.feasible(chosen)] if partition.domain.costly else chosen

    def _adapt(self, centre: int, rows: Ints) -> None:
        y = self._partition.y
        better = rows[y[rows] < y[centre]]
        if len(better):
            self._centre, self._stalled = int(better[y[better].argmin()]), 0
            return
        self._stalled += BATCH
        if self._stalled >= self._partition.root.box.dimension:
            self._radius, self._stalled = self._radius / 2, 0
        if self._radius < _LEAST_RADIUS:
            self._centre, self._radius = None, _FIRST_RADIUS


def _varied(points: Floats, scores: Floats, known: Floats, count: int) -> Floats:
    """Up to `count` of the best candidates, each clear of the samples and of those before it."""
    chosen = []
    clear = gaps(points, known) > 1e-3**2
    for _ in range(count):
        if not clear.any():
            break
        chosen.append(np.flatnonzero(clear)[scores[clear].argmax()])
        clear &= gaps(points, points[chosen[-1:]]) > 0.1**2 * points.shape[1]
    return points[chosen]
