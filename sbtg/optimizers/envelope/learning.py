"""The simulations from which an envelope is learnt, and when there have been enough."""

import numpy as np

from partx.algorithm.sources import Source, Trial
from partx.base.arrays import Floats
from partx.base.values import Values
from sbtg.envelopes.cuts import Cut
from sbtg.envelopes.ladder import draws_needed
from sbtg.envelopes.learner import Candidate, Learner
from sbtg.evaluation.evaluator import RunEvaluator

# The samples between two fits of the models, and those before the first.
_BATCH, _FIRST_BATCH = 16, 32
# From this part of the plan on, half of the samples try to refute the envelope as it then stands.
_CHECKS_FROM = 0.7
# It goes beyond the plan until so many in a row have refuted nothing, up to so many times the plan.
_QUIET, _LONGEST = 32, 4
_LEAST_DEPTH = 2
# Earlier results are dropped when the models' errors are so many times what they expect.
_MISLED = 4


def planned_samples(axes: int, target: float, attempt: int = 0) -> int:
    """The samples that learning usually takes. A later ladder builds on the earlier ones'."""
    first = 160 + 5 * min(axes, 60) + min(draws_needed(target) // 20, 400)
    return first // 3 if attempt else first


class Learning(Source):
    """It asks for samples until it is ready to name envelopes.

    Attributes:
        depth: the index, among the learner's ever smaller envelopes, of the one to rely on. The
            largest are expected to be wrong now and then, and each refutation adds to it.
    """

    def __init__(self, evaluator: RunEvaluator, target: float) -> None:
        self._evaluator, self._target = evaluator, target
        self._space, self._rng = evaluator.runner.space, evaluator.streams.for_search()
        self.learner = Learner(self._space, evaluator.requirements, draws_needed(target), self._rng)
        self._earlier = evaluator.description.earlier
        self._fitted_on: int | None = None
        self._pending: set[Trial] = set()
        self.depth = _LEAST_DEPTH
        self.start(0)

    def start(self, attempt: int) -> None:
        evaluator, axes = self._evaluator, len(self._space.names)
        # If the system may have changed, a later ladder has nothing to build on.
        builds = attempt and evaluator.ladders[attempt - 1].after > evaluator.first_trusted
        self._planned = planned_samples(axes, self._target, attempt if builds else 0)
        self._began = evaluator.count if builds else evaluator.first_trusted
        self._checked: list[Cut] | None = None
        self.depth = max(self.depth, _LEAST_DEPTH + attempt)
        self._quiet_since = self._evaluator.count

    def ask(self, room: int) -> list[Trial]:
        evaluator = self._evaluator
        if not room or self._has_enough():
            return []
        known = evaluator.count - evaluator.first_trusted
        size = _FIRST_BATCH if self._fitted_on is None and not known else _BATCH
        count = min(room, evaluator.width - len(self._pending), size)
        if self._earlier and self._fitted_on is None:
            self._fit()
        if known - (self._fitted_on or 0) >= (_BATCH if self._fitted_on else _FIRST_BATCH):
            self._fit()
            self._choose_what_to_check()
        trials = [Trial(x) for x in self._points(count)]
        self._pending.update(trials)
        return trials

    def tell(self, trial: Trial, row: int | None) -> None:
        self._pending.remove(trial)
        if row is None or self._checked is None:
            return
        judgements = self._evaluator.history[row].judgements
        unsafe = any(each.violated or each.inconclusive for each in judgements)
        if unsafe and self.learner.contains(self._checked, trial.x[None]).all():
            self._checked, self._quiet_since = None, self._evaluator.count
            self.depth += 1

    def end(self) -> None:
        self._pending.clear()

    def envelopes(self) -> list[Candidate]:
        self._fit()
        return self.learner.envelopes()

    @property
    def is_short(self) -> bool:
        """Whether more samples might well give an envelope."""
        return self._made < self._plan

    @property
    def _made(self) -> int:
        return self._evaluator.count + len(self._pending) - self._began

    @property
    def _plan(self) -> int:
        plan = self._planned - min(len(self._earlier), int(0.6 * self._planned))
        unviolated = len(self._evaluator.unviolated) == self._evaluator.requirements
        return min(plan, self._planned // 2) if unviolated else plan

    def _has_enough(self) -> bool:
        quiet = self._evaluator.count - self._quiet_since >= _QUIET
        return self._made >= (self._plan if quiet else _LONGEST * self._plan)

    def _choose_what_to_check(self) -> None:
        if self._checked is None and self._made >= _CHECKS_FROM * self._plan:
            cautious = self.learner.envelopes()[: self.depth + 1]
            self._checked = cautious[-1].cuts if cautious else None

    def _points(self, count: int) -> Floats:
        """Some are random, to find what the models know nothing of."""
        rng, found = self._rng, []
        if self._fitted_on is not None:
            random = 0.15 if self._fitted_on else 0.5
            within = 0.0 if self._checked is None else 0.5
            _, checks, doubts = rng.multinomial(count, [random, within, 1 - random - within])
            if checks and self._checked is not None:
                found.append(self._first_new(self.learner.within(self._checked), checks))
            if doubts:
                found.append(self._first_new(self.learner.near_the_border(), doubts))
        missing = count - sum(map(len, found))
        return np.vstack([*found, self._evaluator.tried.claim_random(missing, rng)])

    def _first_new(self, x: Floats, count: int) -> Floats:
        x = x[self._space.domain().first_feasible(x, 2 * count)]
        return x[self._evaluator.tried.claim(x, count)]

    def _fit(self) -> None:
        evaluator = self._evaluator
        history = enumerate(evaluator.history[evaluator.first_trusted :], evaluator.first_trusted)
        rows = [row for row, entry in history if entry.repeats is None]
        known = evaluator.count - evaluator.first_trusted
        x = np.vstack([*(point for point, _ in self._earlier), evaluator.points(rows)])
        values = []
        for requirement in range(evaluator.requirements):
            own = evaluator.values(requirement, rows)
            earlier = np.array([y[requirement] for _, y in self._earlier], dtype=float)
            unjudged = np.append(np.zeros(len(earlier), dtype=bool), own.inconclusive)
            values.append(Values(np.append(earlier, own.y), unjudged))
        self.learner.fit(x, values, min(known - (self._fitted_on or 0), len(rows)))
        self._fitted_on = known
        if self._earlier and self.learner.widening > _MISLED:
            self._earlier = []
            self.learner.forget()
            self._fit()
