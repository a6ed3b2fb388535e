"""The portfolio: proposers take turns, until a sample violates or they stop gaining."""

import contextlib
import functools
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.portfolio.bandit import Bandit, progress, reward_for
from partx.algorithm.portfolio.disjuncts import completed, weight_of
from partx.algorithm.portfolio.local_search import LocalSearch
from partx.algorithm.proposers import all_proposers
from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.transfer import EarlierResults, Transfer
from partx.algorithm.proposers.unit_space import UnitSpace
from partx.algorithm.sources import Source, Trial
from partx.algorithm.tried import Tried
from partx.base.arrays import Floats
from partx.models.distances import gaps

# With no gain, the portfolio goes on for as long as this many local searches take to stall.
_STALLS = 3
# It ends after so many samples. By then its models cost more than they find.
_LONGEST = 1500
# While it gains nothing, it has two samples for each of the partition's.
_FOR_EACH_WAITED = 2
# The reward for closing a hundredth of the gap.
_GAINING = 0.1
# The prior weight of the disjunct nearest to a violation. It is on the scale of a proposer's.
_BEST_WEIGHT = 0.2
# The disjunct and the proposer of a sample that is chosen before any has a value.
_NONE = -1
# A new point is this far from any pending one, as a part of its distance to the nearest sample.
_CLEARANCE = 0.5
# After so many turns with no such point, the last one's best is moved at random.
_TRIES = 2


class SideInformation:
    """What is known beyond the function's values: here, only the space. A subclass knows more.

    Attributes:
        seeks_least: whether the least value is wanted, and no violation is expected. The portfolio
            then ends when it first stops gaining, since refinement finds the last digits sooner.
        earlier: results on another version of the system, if there are any to learn from.
    """

    seeks_least = False
    earlier: EarlierResults | None = None

    def __init__(self, space: UnitSpace) -> None:
        self.space = space

    def wants_traces(self) -> bool:
        return False

    def disjuncts(self, x: Floats, y: Floats) -> list[Floats]:
        """For each disjunct, the (n, m) margins of all samples."""
        return [y[:, None]]


class _Turn(NamedTuple):
    disjunct: int
    proposer: int
    point: Floats


class Portfolio(Source):
    """Looks for the first violation. It is told rows of the partition, which holds all samples."""

    def __init__(
        self,
        partition: Partition,
        information: SideInformation,
        tried: Tried,
        rng: np.random.Generator,
    ) -> None:
        self._tried = tried
        self._partition, self.information, self._rng = partition, information, rng
        self._space = information.space
        traces = information if isinstance(information, TraceData) else None
        self._proposers = all_proposers(traces)
        self._transfer = information.earlier and Transfer(information.earlier, self._space, rng)
        self._proposers += [self._transfer] if self._transfer else []
        self._proposer_bandit = Bandit(len(self._proposers))
        self._disjunct_bandit = Bandit(0)
        # The samples without a gain after which a local search has stalled.
        self._patience = 12 + 2 * min(self._space.dimension, 20)
        self._credit = _STALLS * self._patience
        self._local_searches: list[LocalSearch] = []
        self._x = np.empty((0, self._space.dimension))
        self._features = self._x
        self._margins: list[Floats] = []
        self._values: list[Floats] = []
        self._proposed_by: list[Proposer | None] = []
        self._pending: dict[Trial, _Turn] = {}
        self._told: dict[int | None, _Turn] = {}

    @property
    def over(self) -> bool:
        if self.information.seeks_least and self._credit <= 0:
            return True
        return self._partition.count >= _LONGEST or bool((self._partition.y < 0).any())

    @property
    def due(self) -> bool:
        """Whether it goes on now: it has gained lately, or has waited for the partition since."""
        return self._credit > 0 and not self.over

    def resume(self, waited: int) -> None:
        """Go on after the partition has had so many samples."""
        self._credit = _FOR_EACH_WAITED * waited

    def ask(self, room: int, at_once: bool = False) -> list[Trial]:
        """A batch; or `at_once` a single trial, however many are pending."""
        trials = []
        wanted = 1 if at_once else _width(self._partition.count) - len(self._pending)
        with _one_thread():
            self.learn()
            for _ in range(min(wanted, room)):
                disjunct, proposer, points = self._clear_turn() if at_once else self._take_turn()
                for x, point in zip(*self._first_new(points), strict=True):
                    trials.append(Trial(x))
                    self._pending[trials[-1]] = _Turn(disjunct, proposer, point)
        return trials

    def tell(self, trial: Trial, row: int | None) -> None:
        self._told[row] = self._pending.pop(trial)
        self._credit -= 1

    def end(self) -> None:
        self._pending.clear()

    def learn(self) -> None:
        """Take in the partition's new samples, whoever proposed them."""
        partition, first = self._partition, len(self._x)
        if first == partition.count:
            return
        self._x = self._space.canonical(partition.root.box.to_unit(partition.x))
        self._features = self._space.features(self._x)
        self._margins = completed(self.information.disjuncts(partition.x, partition.y))
        self._values = [margins.max(axis=1) for margins in self._margins]
        if len(self._local_searches) != len(self._margins):
            del self._local_searches[len(self._margins) :]
            for values in self._values[len(self._local_searches) :]:
                self._local_searches.append(LocalSearch(self._patience, int(values.argmin())))
            self._disjunct_bandit = Bandit(len(self._margins))
        for row in range(first, partition.count):
            turn = self._told.pop(row, None)
            named = turn is not None and turn.proposer != _NONE
            self._proposed_by.append(self._proposers[turn.proposer] if turn and named else None)
            self._reward(row, turn)

    def _clear_turn(self) -> tuple[int, int, Floats]:
        """A turn whose points keep clear of the pending ones, which would show the same."""
        space, rng = self._space, self._rng
        if not self._pending:
            return self._take_turn()
        pending = space.features(np.array([turn.point for turn in self._pending.values()]))
        if not len(self._x):
            inside = len(pending) % 3 == 2
            points = space.draw(16, rng) if inside else space.swinging(16, rng, extreme=1.0)
            farthest_first = np.argsort(-gaps(space.features(points), pending), kind="stable")
            return _NONE, _NONE, points[farthest_first]
        for _ in range(_TRIES):
            disjunct, proposer, points = self._take_turn()
            points = points[np.isfinite(points).all(axis=1)].clip(0, 1)
            features = space.features(points)
            clear = gaps(features, pending) > _CLEARANCE**2 * gaps(features, self._features)
            if clear.any() or not len(points):
                return disjunct, proposer, points[clear]
        return disjunct, proposer, space.vary(np.tile(points[0], (16, 1)), rng)

    def _take_turn(self) -> tuple[int, int, Floats]:
        """A disjunct, a proposer, and its points."""
        weights = [weight_of(values) for values in self._values]
        if not len(self._x) and self._transfer:
            return _NONE, self._proposers.index(self._transfer), self._transfer.opening(self._rng)
        if not len(self._x):  # violations often lie in a corner, or under a swinging signal
            return _NONE, _NONE, self._space.swinging(16, self._rng, extreme=1.0)
        if not any(weights):  # all have failed, perhaps for lying at a bound
            return _NONE, _NONE, self._x[:0]
        disjunct = self._disjunct_bandit.choose(_BEST_WEIGHT * np.array(weights) / max(weights))
        problem = self._subproblem(disjunct)
        weights = [each.weight(problem) for each in self._proposers]
        while any(weights):  # one with nothing to offer passes the turn on
            proposer = self._proposer_bandit.choose(weights)
            weights[proposer] = 0.0
            # A model may be wild where it has no samples, or they may determine none.
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
                if len(points := self._proposers[proposer].propose(problem, self._rng)):
                    return disjunct, proposer, points
        return _NONE, _NONE, self._x[:0]

    def _subproblem(self, disjunct: int) -> Subproblem:
        search, values = self._local_searches[disjunct], self._values[disjunct]
        if search.stalled:
            search.restart(self._features, values, self._rng)
        samples = self._x, self._margins[disjunct], values, self._partition.y, self._proposed_by
        return Subproblem(disjunct, self._space, *samples, search.incumbent, search.restarted_at)

    def _first_new(self, points: Floats) -> tuple[Floats, Floats]:
        """The first feasible one that repeats no sample or pending point, or else a random one.

        It is given in the box and in the unit cube, as tables that are empty if no input is left.
        """
        pending = [turn.point for turn in self._pending.values()]
        known = self._space.snapped(np.vstack([self._x, *pending]))
        points = points[np.isfinite(points).all(axis=1)].clip(0, 1)
        points = points[gaps(self._space.snapped(points), known) > 1e-12]
        domain = self._space.domain
        while (first := domain.first_feasible(x := domain.box.from_unit(points), 1)).any():
            if self._tried.claim(x[first]).all():
                return x[first], points[first]
            points = points[first.argmax() + 1 :]
        x = self._tried.claim_random(1, self._rng)
        return x, domain.box.to_unit(x)

    def _reward(self, row: int, turn: _Turn | None) -> None:
        for disjunct, search in enumerate(self._local_searches):
            values = self._values[disjunct]
            if turn is None or turn.disjunct != disjunct:
                search.follow(self._features, values, row, own=False)
                continue
            before = values[search.incumbent]
            search.follow(self._features, values, row, own=self._proposers[turn.proposer].local)
            # Going down a known slope again is easy, so that earns little.
            descent = 0.0 if search.stalled else 0.1 * progress(before, values[search.incumbent])
            reward = max(reward_for(values[row], values[:row]), descent)
            self._proposer_bandit.reward(turn.proposer, reward)
            self._disjunct_bandit.reward(disjunct, reward)
            if progress(values[:row].min(), values[row]) > _GAINING:
                self._credit = max(self._credit, _STALLS * self._patience)


def _one_thread() -> AbstractContextManager[Any]:
    """Sums round differently on another number of threads, and a seed must repeat."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _width(count: int) -> int:
    """The most pending points. One at a time learns most, but more keep several workers busy."""
    return 1 if count < 24 else 2 if count < 48 else 4 if count < 128 else 8
