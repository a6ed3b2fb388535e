"""When a run nudges its counterexamples, and which. It does so near its end, out of its budget."""

import math
from collections.abc import Generator

import numpy as np

from partx.algorithm.sources import LateTasks, Phase, Task, Trial
from partx.base.arrays import Floats, Ints
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.nudges import StandIn, nudged
from sbtg.requirements.judgement import Judgement

# A case survives if so many nudges all violate.
_TESTS = 3
# Nudges may take one evaluation in `_EACH`, and at most `_MOST` for each violated requirement.
_EACH, _MOST = 15, 30
# A chaotic system may violate again by chance, but its robustness seldom changes by less than this.
_STEADY = 0.25


class Nudging(LateTasks):
    """Reserves some of the budget for nudges, and gives back what it does not use."""

    def __init__(self, evaluator: RunEvaluator) -> None:
        super().__init__()
        self._evaluator, self._space = evaluator, evaluator.runner.space
        self._rng = evaluator.streams.for_nudges(evaluator.count)
        self._left: int | None = None

    def reserves(self, budget: int) -> int:
        if self._left is not None:
            return self._left
        violated = self._evaluator.requirements - len(self._evaluator.unviolated)
        wanted = min(budget // _EACH, _MOST * violated)
        return wanted if wanted >= _TESTS else 0

    def open(self, budget: int, room: int) -> None:
        if self._left is None and (reserved := min(self.reserves(budget), room)):
            self._left = reserved
            self.start([[self._run()]])

    def _run(self) -> Task:
        history, fragile = self._evaluator.history, {}
        for requirement in range(self._evaluator.requirements):
            if not (rows := self._violations(requirement)):
                continue
            changes = yield from self._nudge(requirement, rows[:1] * _TESTS)
            if _STEADY < changes.max() < np.inf:  # it may have been lucky
                changes = yield from self._nudge(requirement, rows[:1] * _TESTS)
            if np.isinf(changes).any():
                fragile[requirement] = rows[1:]
            elif any(entry.stands_in == requirement for entry in history):
                # Otherwise the stand-in from an earlier budget would remain the worst case.
                yield from self._nudge(requirement, rows[:1], stand_in=True)
        for done, (requirement, rows) in enumerate(fragile.items()):
            budget = (self._left or 0) // (len(fragile) - done)
            yield from self._find_stand_in(requirement, rows, budget)
        self._left = 0

    def _find_stand_in(self, requirement: int, rows: list[int], budget: int) -> Task:
        """Nudge violations of every severity once, and nudge those that survive some more."""
        rows = [rows[rank] for rank in _spread(len(rows), max(budget - 2 * (_TESTS - 1), 0))]
        budget -= len(rows)
        changes = yield from self._nudge(requirement, rows)
        # The worst goes first, of those that hardly changed.
        order = np.argsort(np.maximum(changes, 0.01), kind="stable")[: budget // (_TESTS - 1)]
        for row in (rows[index] for index in order if changes[index] < _STEADY):
            if ((yield from self._nudge(requirement, [row] * (_TESTS - 2))) < _STEADY).all():
                last = yield from self._nudge(requirement, [row], stand_in=True)
                if np.isfinite(last).all():
                    return

    def _nudge(
        self, requirement: int, rows: list[int], stand_in: bool = False
    ) -> Generator[list[Trial], list[int | None], Floats]:
        """The fraction by which a nudge changes the robustness of each row.

        That is infinite if it satisfied the requirement, and NaN if it was not made or not judged.
        """
        x, domain = self._evaluator.points(rows), self._space.domain()
        points = nudged(self._space, x, self._rng)
        for _ in range(8):  # a worst case often lies on a constraint's border
            if (outside := ~domain.feasible(points)).any():
                points[outside] = nudged(self._space, x[outside], self._rng)
        made = np.flatnonzero(domain.first_feasible(points, self._left or 0))
        self._left = (self._left or 0) - len(made)
        trials = [
            StandIn(point, Phase.NUDGE, requirement=requirement)
            if stand_in
            else Trial(point, Phase.NUDGE)
            for point in points[made]
        ]
        changes = np.full(len(x), np.nan)
        for index, row in zip(made, (yield trials) if trials else [], strict=True):
            if row is not None:
                pair = (
                    self._evaluator.history[k].judgements[requirement] for k in (rows[index], row)
                )
                changes[index] = _change(*pair)
        return changes

    def _violations(self, requirement: int) -> list[int]:
        """Their rows, the least robust first."""
        evaluator = self._evaluator
        found = sorted(
            (entry.judgements[requirement].robustness, row)
            for row, entry in enumerate(evaluator.history)
            if row >= evaluator.first_trusted
            and entry.judgements[requirement].violated
            and entry.repeats is None
        )
        return [row for _, row in found]


def _change(before: Judgement, after: Judgement) -> float:
    if not after.violated:
        return math.nan if after.inconclusive else math.inf
    sizes = abs(before.robustness), abs(after.robustness)
    return 0.0 if sizes[0] == sizes[1] else 1 - min(sizes) / max(sizes)


def _spread(available: int, wanted: int) -> Ints:
    """Ranks from the first on, ever further apart. The very last would lie on a border."""
    count = min(available, wanted)
    ranks = (available * (np.arange(count) / (count - 0.5)) ** 1.5).astype(np.int64)
    return np.maximum(ranks, np.arange(count))
