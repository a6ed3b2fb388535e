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


class EventAxes(NamedTuple):
    """The axes of a list of events: its count's, if that varies, and each field's, slot by slot."""

    count_axis: int | None
    times: Ints
    sizes: Sequence[Ints]


class UnitSpace:
    """What is known of the axes before any sample.

    Args:
        discrete: the discrete axes.
        signals: for each signal, the axes of its values, in the order of time.
        events: the axes of each list of events.
        canonical: gives one form to points that mean the same, as when some axes are unused.
    """

    def __init__(
        self,
        domain: Domain,
        discrete: Sequence[DiscreteAxis] = (),
        signals: Sequence[Ints] = (),
        events: Sequence[EventAxes] = (),
        canonical: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._canonical = canonical
        self.domain = domain
        self.dimension = domain.box.dimension
        self.signals, self.events = signals, events
        self._discrete_axes = discrete
        self.unordered = np.zeros(self.dimension, dtype=bool)
        self.unordered[[each.axis for each in discrete if not each.ordered]] = True
        self.discrete = np.zeros(self.dimension, dtype=bool)
        self.discrete[[each.axis for each in discrete]] = True
        # A change covers a stretch of one group: a signal, one field of a list of events, or a
        # lone axis, which lasts throughout. So events can move together, or all come at once.
        groups = np.arange(self.dimension)
        self._begins = np.zeros(self.dimension)
        self._ends = np.ones(self.dimension)
        fields = [axes for each in events for axes in (each.times, *each.sizes) if len(axes)]
        for axes in (*signals, *fields):
            groups[axes] = axes[0]
            self._begins[axes] = np.arange(len(axes)) / len(axes)
            self._ends[axes] = np.arange(1, len(axes) + 1) / len(axes)
        self._groups = np.unique(groups, return_inverse=True)[1]

    def feasible(self, points: Floats) -> Bools:
        return self.domain.likely_feasible(self.domain.box.from_unit(points))

    def canonical(self, points: Floats) -> Floats:
        return self._canonical(points) if self._canonical else points

    def snapped(self, points: Floats) -> Floats:
        """One form for all points that mean the same."""
        return self.in_steps(self.canonical(points))

    def in_steps(self, points: Floats) -> Floats:
        """The points with each discrete axis in the middle of its step."""
        points = points.copy()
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

    def summaries(self, points: Floats) -> Floats:
        """The features, and what often matters more: the gaps between events, and their means."""
        if not self.events:
            return self.features(points)
        columns, points = [self.features(points)], self.snapped(points)
        for each in self.events:
            columns.append(np.abs(np.diff(points[:, each.times])))
            columns += [points[:, axes].mean(axis=1) for axes in each.sizes if len(axes) > 1]
        return np.column_stack(columns)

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
        for each in self.events:  # all that there can be, and early enough to have an effect
            points[:, each.times] = 0.8 * rng.random((count, len(each.times)))
            if each.count_axis is not None and not self.unordered[each.count_axis]:
                points[:, each.count_axis] = 1.0
        return points

    def switching(self, points: Floats, rng: np.random.Generator, switches: bool) -> Floats:
        """The points with each signal at one bound; or, if it `switches`, at both in turn."""
        points = points.copy()
        for axes in (each for each in self.signals if not self.unordered[each[0]]):
            first, switched, when = rng.random((3, len(points), 1))
            later = switches & (switched < 0.7) & (self._begins[axes] >= when)
            points[:, axes] = (first < 0.5) ^ later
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
        # Most stretches are short, and some cover the whole group.
        half = np.minimum(length**3, 0.5) + (length > (0.75 if self.events else 0.9))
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
