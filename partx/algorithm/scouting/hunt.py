"""The hunt: scouts take turns to propose samples, until one violates or they stop gaining."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.scouting.additive import Additive
from partx.algorithm.scouting.chance import Mutation, Scatter
from partx.algorithm.scouting.hollow import Hollow
from partx.algorithm.scouting.nudge import Nudge
from partx.algorithm.scouting.optimist import Optimist
from partx.algorithm.scouting.quadratic import Quadratic
from partx.algorithm.scouting.scout import Goal, Scout
from partx.algorithm.scouting.sharing import Shares, progress, reward_for
from partx.algorithm.scouting.terrain import Terrain
from partx.algorithm.scouting.trail import Trail
from partx.algorithm.scouting.ways import completed, promise_of
from partx.base.arrays import Floats, Ints
from partx.models.distances import gaps

# With no gain, the hunt goes on for as long as this many trails take to go cold.
_TRAILS = 3
# A hunt ends after so many samples. By then its models cost more than they find.
_LONGEST = 1500
# While the hunt gains nothing, it has two samples for each of the partition's.
_FOR_EACH_WAITED = 2
# The reward for closing a hundredth of the gap.
_GAINING = 0.1
# That of the most promising way: like a scout's, so that rewards count as much against it.
_BEST_PROMISE = 0.2
# The way and the scout of a sample that is chosen before any has a value.
_NONE = -1


class Insight:
    """What a hunt knows beyond the function's values: here, nothing. A subclass knows more.

    Attributes:
        seeks_least: whether the least value is wanted, and no violation is expected. The hunt then
            ends when it first stops gaining, since refinement finds the last digits sooner.
    """

    seeks_least = False

    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain

    def scouts(self) -> list[Scout]:
        """Those that make use of it."""
        return []

    def ways(self, x: Floats, y: Floats) -> list[Floats]:
        """For each way to violate, (n, m) terms of all samples, which must all be negative."""
        return [y[:, None]]


class _Turn(NamedTuple):
    way: int
    scout: int
    point: Floats


class Hunt:
    """Looks for the first violation. The partition records its samples, and lends it its own."""

    def __init__(self, partition: Partition, insight: Insight, rng: np.random.Generator) -> None:
        self._partition, self._insight, self._rng = partition, insight, rng
        self._terrain = insight.terrain
        surrogate = partition.settings.surrogate
        self._scouts = [
            *insight.scouts(),
            Optimist(surrogate, local=False),
            Optimist(surrogate, local=True),
            Quadratic(),
            Additive(),
            Hollow(surrogate),
            Scatter(),
            Mutation(),
            Nudge(),
        ]
        self._scout_shares = Shares(len(self._scouts))
        self._way_shares = Shares(0)
        # The samples without a gain after which a trail is cold: a few, and two for each axis.
        self._patience = 12 + 2 * min(self._terrain.dimension, 20)
        self._credit = _TRAILS * self._patience
        self._trails: list[Trail] = []
        self._x = np.empty((0, self._terrain.dimension))
        self._features = self._x
        self._terms: list[Floats] = []
        self._values: list[Floats] = []

    @property
    def over(self) -> bool:
        if self._insight.seeks_least and not self.due:
            return True
        return self._partition.count >= _LONGEST or bool((self._partition.y < 0).any())

    @property
    def due(self) -> bool:
        """Whether it has gained lately, or has waited for the partition since."""
        return self._credit > 0

    def resume(self, waited: int) -> None:
        """Go on after the partition has had so many samples."""
        self._credit = _FOR_EACH_WAITED * waited

    def step(self, stop: int, evaluate: Callable[[Floats], Ints]) -> Ints:
        """Evaluate one batch, which ends with at most `stop` samples. Return their rows."""
        count = self._partition.count
        with _one_thread():
            self._catch_up()
            turns = self._take_turns(min(_width(count), stop - count))
        rows = evaluate(self._partition.root.box.from_unit(np.array([t.point for t in turns])))
        self._credit -= len(rows)
        if not self.over:
            self._catch_up(turns)
        return rows

    def _take_turns(self, count: int) -> list[_Turn]:
        turns: list[_Turn] = []
        known = self._terrain.snapped(self._x)
        while len(turns) < count:
            way, scout, points = self._ask()
            point = self._first_new(points, known)
            turns.append(_Turn(way, scout, point))
            known = np.vstack([known, self._terrain.snapped(point[None])])
        return turns

    def _ask(self) -> tuple[int, int, Floats]:
        """A way to violate, a scout, and its proposals."""
        promises = [promise_of(values) for values in self._values]
        if not len(self._x):  # violations often lie in a corner, or under a swinging signal
            return _NONE, _NONE, self._terrain.shake(16, self._rng, extreme=1.0)
        if not any(promises):  # all have failed, perhaps for lying at a bound
            return _NONE, _NONE, self._x[:0]
        way = self._way_shares.choose(_BEST_PROMISE * np.array(promises) / max(promises))
        trail, values = self._trails[way], self._values[way]
        if trail.cold:
            trail.restart(self._features, values, self._rng)
        terms, failed = self._terms[way], np.isnan(self._partition.y)
        goal = Goal(way, self._terrain, self._x, terms, values, failed, trail.centre, trail.since)
        scout = self._scout_shares.choose([s.promise_for(goal) for s in self._scouts])
        try:
            with np.errstate(all="ignore"):  # a model may be wild where it has no samples
                return way, scout, self._scouts[scout].propose(goal, self._rng)
        except np.linalg.LinAlgError:  # the samples determine no model
            return way, scout, self._x[:0]

    def _first_new(self, points: Floats, known: Floats) -> Floats:
        """The first feasible one that repeats no sample, or else a random point."""
        points = points[np.isfinite(points).all(axis=1)].clip(0, 1)
        points = points[gaps(self._terrain.snapped(points), known) > 1e-12]
        points = points[self._terrain.feasible(points)]
        if len(points):
            return np.asarray(points[0])
        domain = self._terrain.domain
        return np.asarray(domain.box.to_unit(domain.uniform(1, self._rng))[0])

    def _catch_up(self, turns: list[_Turn] | None = None) -> None:
        """Learn from the new samples: those of the `turns`, or the partition's own."""
        partition, first = self._partition, len(self._x)
        if first == partition.count:
            return
        self._x = partition.root.box.to_unit(partition.x)
        self._features = self._terrain.features(self._x)
        self._terms = completed(self._insight.ways(partition.x, partition.y))
        self._values = [terms.max(axis=1) for terms in self._terms]
        if len(self._trails) != len(self._terms):
            del self._trails[len(self._terms) :]
            for values in self._values[len(self._trails) :]:
                self._trails.append(Trail(self._patience, int(values.argmin())))
            self._way_shares = Shares(len(self._terms))
        for row in range(first, partition.count):
            self._learn(row, turns[row - first] if turns else None)

    def _learn(self, row: int, turn: _Turn | None) -> None:
        for way, (trail, values) in enumerate(zip(self._trails, self._values, strict=True)):
            if turn is None or turn.way != way:
                trail.follow(self._features, values, row, own=False)
                continue
            before = values[trail.centre]
            trail.follow(self._features, values, row, own=self._scouts[turn.scout].local)
            # Going down a known slope again is easy, so that earns little.
            descent = 0.0 if trail.cold else 0.1 * progress(before, values[trail.centre])
            reward = max(reward_for(values[row], values[:row]), descent)
            self._scout_shares.reward(turn.scout, reward)
            self._way_shares.reward(way, reward)
            if progress(values[:row].min(), values[row]) > _GAINING:
                self._credit = max(self._credit, _TRAILS * self._patience)


def _one_thread() -> AbstractContextManager[Any]:
    """Sums round differently on another number of threads, and a seed must repeat."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _width(count: int) -> int:
    """The samples in a batch. One at a time learns most, but more keep several workers busy."""
    return 1 if count < 24 else 2 if count < 48 else 4 if count < 128 else 8
