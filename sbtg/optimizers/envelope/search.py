"""The whole search: it learns, fixes a ladder and tests it, and begins again if that fails."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from partx.algorithm.sources import Source, Task, Tasks, Trial, subjects
from sbtg.envelopes.ladder import Certificate, Ladder, Rung, draws_needed
from sbtg.evaluation.confirmation import OPENING, choose_first_repeats, confirm, refined_repeats
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Conclusion, Confirmation
from sbtg.evaluation.streams import Purpose
from sbtg.optimizers.envelope.learning import Learning, planned_samples
from sbtg.optimizers.envelope.testing import LadderTest
from sbtg.optimizers.searches import SearchSource

LEAST_SAMPLES = 16
"""The fewest samples to learn from before a ladder is fixed."""
MOST_REPEATS = 12
"""About what a run's repeats take, for advice on a budget."""
# The rungs above the lowest may cost this part of its draws again, and at most so many.
_CLIMB, _LONGEST_CLIMB = 0.12, 250
# If it can pay for them, a ladder has so many more rungs below the one that was checked.
_SPARE_RUNGS = 2


def ample_budget(axes: int, target: float, attempt: int = 0) -> int:
    """The evaluations that a ladder usually takes, with those that it is learnt from."""
    draws = draws_needed(target, attempt, _wished_allowance(attempt))
    return planned_samples(axes, target, attempt) + draws + _climb(draws) + MOST_REPEATS


def _climb(draws: int) -> int:
    return min(math.ceil(_CLIMB * draws), _LONGEST_CLIMB)


def _wished_allowance(attempt: int) -> int:
    """Some violations are scattered too thinly to be avoided, so later ladders allow for a few."""
    return 2 ** min(attempt, 4) if attempt else 0


@dataclass(eq=False)
class EnvelopeSearch(SearchSource):
    """It makes a few repeats before its first draws, and ends if they disagree."""

    evaluator: RunEvaluator
    target: float

    def __post_init__(self) -> None:
        self._learning: Learning | None = None
        self._test: LadderTest | None = None
        self._repeats = Tasks()
        self._askers: dict[Trial, Source] = {}
        self._shown: Confirmation | None = None
        self._attempt, self._is_learning, self._found_none = 0, False, False
        self._checks = self.evaluator.description.confirm is not False
        # A search that starts afresh goes on with its last ladder. Earlier ones' errors count.
        adopted = [each for each in self.evaluator.ladders if each.after <= self.evaluator.adopted]
        if adopted:
            self._attempt = adopted[-1].attempt + 1
            if adopted[-1].after > self.evaluator.first_trusted:
                self._test = LadderTest(self.evaluator, adopted[-1], None)

    @property
    def is_settled(self) -> bool:
        if self._shown and self._shown.fault:
            return True
        checked = self._shown is not None or not self._checks
        return bool(checked and self._test and self._test.passed and not self._test.missing)

    def begin(self) -> None:
        self._review()

    def ask(self, room: int) -> list[Trial]:
        for source in (self._repeats, self._test):
            if self.is_settled:
                return []
            trials = self._from(source, room) if source else []
            if trials or self._repeats in self._askers.values():
                return trials
        if self._test and (not self._test.has_failed or self._test in self._askers.values()):
            return []
        return self._learn(room) if room else []

    def tell(self, trial: Trial, row: int | None) -> None:
        self._askers.pop(trial).tell(trial, row)

    def end(self) -> None:
        self._askers = {}
        for source in filter(None, (self._repeats, self._test, self._learning)):
            source.end()

    def conclusions(self, certified: bool) -> dict[int, Conclusion]:
        self._review()
        test, count = self._test, self.evaluator.count
        axes = len(self.evaluator.runner.space.names)
        budget: int | None = count + ample_budget(axes, self.target, self._attempt)
        census = self.evaluator.tried.census()
        learnt = (census and census.all_tried) or (self._learning and not self._learning.is_short)
        if self._found_none and learnt:
            budget = None
        elif test and not test.has_failed:
            budget = count + test.missing + MOST_REPEATS if test.missing else None
        rung = test.passed - 1 if test and test.passed else None
        unsafe, ended = test.counts(rung or 0) if test else (0, 0)
        certificate = Certificate(self._attempt - 1, rung, unsafe, ended, budget, self._found_none)
        return {subjects(self.evaluator.requirements)[-1]: Conclusion(certificate=certificate)}

    def _from(self, source: Source, room: int) -> list[Trial]:
        trials = source.ask(room)
        self._askers |= dict.fromkeys(trials, source)
        return trials

    def _review(self) -> None:
        self._shown = confirm(self.evaluator.trusted(), self.evaluator.runner.space.stochastic)
        if self._test:
            self._test.review(self._shown)

    def _learn(self, room: int) -> list[Trial]:
        """Samples; or, once there are enough, the first trials of a new ladder."""
        evaluator, spare = self.evaluator, self._spare()
        if not self._is_learning:
            if self._attempt and spare < LEAST_SAMPLES:
                return []
            self._learning = self._learning or Learning(evaluator, self.target)
            self._learning.start(self._attempt)
            self._is_learning = True
        assert self._learning
        climb = _climb(draws_needed(self.target)) // 4
        least = LEAST_SAMPLES - (evaluator.count + len(self._askers) - evaluator.first_trusted)
        trials = self._from(self._learning, min(room, max(spare - climb, least, 0)))
        if trials or self._askers:
            return trials
        ladder = self._next_ladder(self._learning)
        self._found_none = ladder is None
        if ladder is None:
            return []
        self._attempt, self._is_learning = self._attempt + 1, False
        self._test = LadderTest(evaluator, ladder, self._shown)
        if self._checks and self._shown is None:
            self._repeats.start([[self._repeat()]])
        return self.ask(room)

    def _repeat(self) -> Task:
        runner, entries = self.evaluator.runner, self.evaluator.trusted()
        if repeats := choose_first_repeats(runner, entries, OPENING):
            yield [*repeats, *refined_repeats(runner, entries)[:1]]
        self._review()

    def _spare(self, allowed: int = 0) -> int:
        """What the budget has beyond the next ladder's lowest rung. A time limit plays no part."""
        evaluator = self.evaluator
        repeats = (evaluator.closing or 0) + (OPENING + 1) * (self._checks and not self._shown)
        left = evaluator.budget - evaluator.count - len(self._askers) - repeats
        draws = draws_needed(self.target, self._attempt, allowed)
        untried = census.untried if (census := evaluator.tried.census()) else None
        return left if untried is not None and len(untried) <= left else left - draws

    def _next_ladder(self, learning: Learning) -> Ladder | None:
        """Fix the next ladder, and record it before any of its draws is made."""
        evaluator, attempt = self.evaluator, self._attempt
        if attempt and evaluator.ladders[attempt - 1].after == evaluator.count:
            return None  # a finite space has nothing more to teach
        candidates = learning.envelopes()
        if attempt < len(evaluator.ladders):
            return evaluator.ladders[attempt]
        if not candidates:
            return None
        checked = candidates[: learning.depth + 1]
        wished = _wished_allowance(attempt + 2 * bool(checked[-1].unsafe))
        allowed = max((k for k in range(wished + 1) if self._spare(k) >= 0), default=0)
        draws = draws_needed(self.target, attempt, allowed)
        # Each rung needs draws of its own, in proportion to what it adds to the one below.
        climb = min(self._spare(allowed), _climb(draws))
        lower = candidates[len(checked) :][:_SPARE_RUNGS]
        lower = [e for e in lower if draws * math.log(checked[0].share / e.share) <= climb]
        chosen = [each.cuts for each in (*checked, *lower)]
        rungs = list(map(Rung, chosen, learning.learner.shares(chosen)))[::-1]
        ladder = Ladder(attempt, evaluator.count, rungs, draws, allowed, self._seed())
        evaluator.ladders.append(ladder)
        evaluator.emit(ladder)
        return ladder

    def _seed(self) -> list[int]:
        """A system that has been adjusted gets other draws, as soon as one answer differs."""
        evaluator = self.evaluator
        values = evaluator.values(subjects(evaluator.requirements)[-1], range(evaluator.count))
        base = evaluator.streams.for_draws(Purpose.ENVELOPE).integers(2**63, size=2).tolist()
        return [*base, self._attempt, zlib.crc32(np.nan_to_num(values.y).astype("<f8").tobytes())]
