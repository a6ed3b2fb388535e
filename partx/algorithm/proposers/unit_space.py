"""The unit cube as proposers move in it: random points, and random changes to points."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.base.domain import Domain

Cost = Callable[[Floats], Floats]
"""(m, d) points to (m,) numbers; lower is better."""


class DiscreteAxis(NamedTuple):
    """A discrete axis. All positions between two of the `edges` mean the same."""

    axis: int
    edges: Floats
    ordered: bool


class UnitSpace:
    """What is known of the axes before any sample.

    Args:
        discrete: the discrete axes.
        signals: for each signal, the axes of its values, in the order of time.
        canonical: gives one form to points that mean the same, as when some axes are unused.
    """

    def __init__(
        self,
        domain: Domain,
        discrete: Sequence[DiscreteAxis] = (),
        signals: Sequence[Ints] = (),
        canonical: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._canonical = canonical
        self.domain = domain
        self.dimension = domain.box.dimension
        self.signals = signals
        self._discrete_axes = discrete
        self.unordered = np.zeros(self.dimension, dtype=bool)
        self.unordered[[each.axis for each in discrete if not each.ordered]] = True
        self.discrete = np.zeros(self.dimension, dtype=bool)
        self.discrete[[each.axis for each in discrete]] = True
        # A change covers a stretch of one group: a signal, or a lone axis, which lasts throughout.
        groups = np.arange(self.dimension)
        self._begins = np.zeros(self.dimension)
        self._ends = np.ones(self.dimension)
        for axes in signals:
            groups[axes] = axes[0]
            self._begins[axes] = np.arange(len(axes)) / len(axes)
            self._ends[axes] = np.arange(1, len(axes) + 1) / len(axes)
        self._groups = np.unique(groups, return_inverse=True)[1]

    def feasible(self, points: Floats) -> Bools:
        return self.domain.likely_feasible(self.domain.box.from_unit(points))

    def snapped(self, points: Floats) -> Floats:
        """The points in their canonical form, with each discrete axis in the middle of its step."""
        points = self._canonical(points) if self._canonical else points.copy()
        for axis, edges, _ in self._discrete_axes:
            step = edges[1:-1].searchsorted(points[:, axis], side="right")
            points[:, axis] = (edges[step] + edges[step + 1]) / 2
        return points

    def features(self, points: Floats) -> Floats:
        """Coordinates for a model, in which all values of a choice are equally far apart."""
        if not self._discrete_axes and not self._canonical:
            return points
        points = self.snapped(points)
        columns = [points[:, ~self.unordered]]
        for axis, edges, ordered in self._discrete_axes:
            if not ordered:
                step = edges[1:-1].searchsorted(points[:, axis], side="right")
                # Two values differ in two columns, which then makes a distance of 1.
                columns.append(0.7 * (step[:, None] == np.arange(len(edges) - 1)))
        return np.hstack(columns)

    def draw(self, count: int, rng: np.random.Generator, extreme: float | None = None) -> Floats:
        """Random points. A value is at a bound with chance `extreme`, by default any chance.

        A signal holds each value for a random time, so that slow and fast ones both occur.
        """
        chance = rng.choice([0.0, 0.5, 1.0], (count, 1)) if extreme is None else extreme
        points = rng.random((count, self.dimension))
        pushed = (rng.random(points.shape) < chance) & ~self.unordered
        points = np.where(pushed, points.round(), points)
        for axes in self.signals:
            rate = (2.0 * len(axes)) ** -rng.random((count, 1))
            changes = rng.random((count, len(axes))) < 1.5 * rate
            latest = np.maximum.accumulate(changes * np.arange(len(axes)), axis=1)
            points[:, axes] = np.take_along_axis(points[:, axes], latest, axis=1)
        return points

    def swinging(self, count: int, rng: np.random.Generator, extreme: float) -> Floats:
        """Like `draw`, but each signal swings from side to side, which brings out the dynamics."""
        points = self.draw(count, rng, extreme)
        for axes in self.signals:
            if self.unordered[axes[0]]:
                continue
            # A fine signal that swung at every point would average out, and stir nothing.
            rate = min(0.85, 20 / len(axes))
            swings = np.cumsum(rng.random((count, len(axes))) < rate, axis=1, dtype=np.int64)
            # Just two levels would show a model nothing of how the system bends near its limits.
            sizes = rng.random((count, len(axes) + 1))
            sizes = np.where(rng.random(sizes.shape) < extreme, 1 - 0.1 * sizes, sizes)
            sides = (swings + rng.integers(2, size=(count, 1))) % 2 - 0.5
            points[:, axes] = 0.5 + sides * np.take_along_axis(sizes, swings, axis=1)
        return points

    def vary(self, parents: Floats, rng: np.random.Generator, reach: float = 0.5) -> Floats:
        """Each point with a few random changes, most of them smaller than `reach`."""
        points = self._changed(parents, rng, reach)
        for share in (2, 4):
            again = rng.integers(len(points), size=len(points) // share)
            points[again] = self._changed(points[again], rng, reach)
        return points

    def _changed(self, points: Floats, rng: np.random.Generator, reach: float) -> Floats:
        """One change each: a stretch of a group is set to a bound or a level, or is shifted."""
        group, middle, length, kind, level, size = rng.random((6, len(points), 1))
        # Most stretches are short, and a tenth cover the whole signal.
        half = np.minimum(length**3, 0.5) + (length > 0.9)
        covered = self._groups == (group * (self._groups.max() + 1)).astype(np.int64)
        covered &= (self._ends > middle - half) & (self._begins <= middle + half)
        shift = reach * 0.05**size * rng.standard_normal((len(points), 1))
        # A quarter go to a bound, a few to a level, and the rest are shifted.
        level = np.where((kind < 0.25) & ~self.unordered, level.round(), level)
        moved = np.where((kind < 0.4) | self.unordered, level, points + shift)
        return np.where(covered, moved.clip(0, 1), points)

    def minimize(
        self,
        cost: Cost,
        starts: Floats,
        rng: np.random.Generator,
        *,
        rounds: int,
        population: int,
        within: tuple[Floats, Floats] | None = None,
    ) -> Floats:
        """Feasible points, the cheapest first, from rounds of changes to the best so far.

        `within` is a box to stay in. It does not bind a choice, whose values are in no order.
        """
        lower, upper = within or (np.zeros(self.dimension), np.ones(self.dimension))
        reach = float(np.max(upper - lower)) / 2
        lower = np.where(self.unordered, 0.0, lower)
        upper = np.where(self.unordered, 1.0, upper)
        points, costs, batch = starts[:0], np.empty(0), starts
        for remaining in range(rounds, -1, -1):
            batch = batch.clip(lower, upper)
            if self.domain.constrained:
                batch = batch[self.feasible(batch)]
            if len(batch):
                points = np.concatenate([points, batch])
                costs = np.concatenate([costs, cost(batch)])
            order = np.argsort(costs, kind="stable")[:population]
            points, costs = points[order], costs[order]
            if not remaining or not len(points):
                break
            batch = self._offspring(points, population, rng, reach)
        return points

    def _offspring(
        self, ranked: Floats, count: int, rng: np.random.Generator, reach: float
    ) -> Floats:
        """Changes to the best points. A third add up the gains of several, which saves rounds."""
        # Parents come from the better half, and mostly from the very best.
        first, second, third = (len(ranked) * rng.random((3, count)) ** 4 / 2).astype(np.int64)
        points = self.vary(ranked[first], rng, reach)
        mixed = slice(count // 3)
        other = rng.integers(len(ranked), size=count // 3)
        gains = ranked[second[mixed]] - ranked[np.maximum(other, third[mixed])]
        points[mixed] = ranked[first[mixed]] + gains * ~self.unordered
        return points
