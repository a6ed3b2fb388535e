"""A few boxes that cover the risky points, and little else.

A decision tree gives many small boxes, which are merged pair by pair. From the last few steps on,
each side is also moved to where it does best, and the best set of all is taken.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.envelopes.bins import ABSENT, Box, Ruler

MOST_CUTS = 6
_MOST_LEAVES, _SWEEPS = 24, 4
# A term of a weighted sum is as hard to read as so many plain limits.
_FOR_A_TERM = 3


@dataclass(frozen=True)
class Covering:
    """The task of finding boxes.

    Attributes:
        gains: for each point, what is gained by leaving it out; negative for one that is safe.
        price: the gain that each number in a limit must bring, so that the limits stay readable.
    """

    rulers: list[Ruler]
    gains: Floats
    price: float

    def best(self) -> list[Box]:
        boxes = self._leaves()
        found: list[list[Box]] = [[]]
        counts: dict[str, int] = {}
        while boxes:
            if len(boxes) <= MOST_CUTS:
                found.append(self._polished(boxes))
            boxes = self._merged(boxes, counts) if len(boxes) > 1 else []
        return max(found, key=self.worth)

    def worth(self, boxes: list[Box]) -> float:
        prices = sum(self._price_of(*side) for box in boxes for side in box.items())
        return float(self.gains[self.covered(boxes)].sum() - prices)

    def covered(self, boxes: list[Box]) -> Bools:
        return covered(boxes, self.rulers, len(self.gains))

    def _price_of(self, index: int, side: tuple[int, int]) -> float:
        ruler = self.rulers[index]
        limits = (side[0] > 0) + (side[1] < ruler.last)
        terms = len(ruler.weights) if len(ruler.weights) > 1 else 0
        return self.price * (limits + _FOR_A_TERM * terms) if limits else 0.0

    def _leaves(self) -> list[Box]:
        """A box round the risky points in each leaf of a tree, along the rulers that it uses."""
        risky, leaves, used = self.gains > 0, [np.arange(len(self.gains))], set()
        splits = [self._best_split(leaves[0], risky)]
        while len(leaves) < 2 * _MOST_LEAVES and max(splits)[0] > 0.5:
            place = splits.index(max(splits))
            (_, index, last), rows = splits.pop(place), leaves.pop(place)
            low = self.rulers[index].bins[rows] <= last
            leaves += [rows[low], rows[~low]]
            splits += [self._best_split(each, risky) for each in leaves[-2:]]
            used.add(index)
            if sum(risky[each].any() for each in leaves) >= _MOST_LEAVES:
                break
        members = (rows[risky[rows]] for rows in leaves if risky[rows].any())
        return [self._round(rows, sorted(used)) for rows in members]

    def _best_split(self, rows: Ints, risky: Bools) -> tuple[float, int, int]:
        """The fall in Gini's impurity, the ruler, and the last bin of the lower part."""
        best, own = (0.0, 0, 0), rows[risky[rows]]
        if len(own) in (0, len(rows)):
            return best
        for index, ruler in enumerate(self.rulers):
            totals, hits = (
                np.bincount(ruler.bins[each] - ABSENT, minlength=ruler.last + 2).cumsum()[:-1]
                for each in (rows, own)
            )
            parts = hits**2 / np.maximum(totals, 1)
            parts += (len(own) - hits) ** 2 / np.maximum(len(rows) - totals, 1)
            if (fall := parts.max() - len(own) ** 2 / len(rows)) > best[0]:
                best = float(fall), index, int(parts.argmax()) + ABSENT
        return best

    def _round(self, rows: Ints, indices: list[int]) -> Box:
        bins = {index: self.rulers[index].bins[rows] for index in indices}
        return {k: (int(b.min()), int(b.max())) for k, b in bins.items() if b.min() != ABSENT}

    def _merged(self, boxes: list[Box], counts: dict[str, int]) -> list[Box]:
        """Merge the two boxes whose hull adds the fewest points. `counts` caches their sizes."""

        def size(box: Box) -> int:
            if (key := repr(box)) not in counts:
                counts[key] = int(np.count_nonzero(self.covered([box])))
            return counts[key]

        def added(pair: tuple[Box, Box]) -> int:
            return size(_hull(*pair)) - size(pair[0]) - size(pair[1])

        one, other = min(itertools.combinations(boxes, 2), key=added)
        return [*(box for box in boxes if box is not one and box is not other), _hull(one, other)]

    def _polished(self, boxes: list[Box]) -> list[Box]:
        for _ in range(_SWEEPS):
            before = boxes
            for _ in before:  # each in turn, as the first
                box, *others = boxes
                better = [*others, self._improved(box, ~self.covered(others))]
                boxes = max(others, better, key=self.worth)
            if boxes == before:
                break
        return boxes

    def _improved(self, box: Box, free: Bools) -> Box:
        """Its own sides move first, and then new ones may come. Only the `free` points count."""
        rows = None
        for index in [*box, *(k for k in range(len(self.rulers)) if k not in box)]:
            rest = {k: side for k, side in box.items() if k != index}
            if rows is None or index in box:
                rows = np.flatnonzero(free & self.covered([rest]))
            if side := self._best_side(index, rows):
                box, rows = rest | {index: side}, None
            else:
                box = rest
        return dict(sorted(box.items()))

    def _best_side(self, index: int, rows: Ints) -> tuple[int, int] | None:
        """None if no limit is worth its price. Of equally good ones, it is the widest."""
        ruler = self.rulers[index]
        gains = np.bincount(ruler.bins[rows] - ABSENT, self.gains[rows], ruler.last + 2)
        totals = np.cumsum([0.0, *gains[1:]])
        starts, ends = -totals[:-1], totals[1:].copy()
        starts[1:] -= self.price
        ends[:-1] -= self.price
        worths = np.maximum.accumulate(starts) + ends
        last = ruler.last - int(worths[::-1].argmax())
        side = int(starts[: last + 1].argmax()), last
        worth = totals[last + 1] - totals[side[0]] - self._price_of(index, side)
        return side if side != (0, ruler.last) and worth > gains.sum() else None


def covered(boxes: list[Box], rulers: list[Ruler], count: int) -> Bools:
    """Which of the `count` points lie in any of the boxes."""
    found = np.zeros(count, dtype=bool)
    for box in boxes:
        inside = np.ones(count, dtype=bool)
        for index, (first, last) in box.items():
            inside &= (rulers[index].bins >= first) & (rulers[index].bins <= last)
        found |= inside
    return found


def grown(box: Box, rulers: list[Ruler], share: float) -> Box:
    """With each side moved outward by this share of the points."""
    sides = {index: rulers[index].grown(side, share) for index, side in box.items()}
    return {index: side for index, side in sides.items() if side != (0, rulers[index].last)}


def _hull(one: Box, other: Box) -> Box:
    shared = sorted(one.keys() & other.keys())
    return {k: (min(one[k][0], other[k][0]), max(one[k][1], other[k][1])) for k in shared}
