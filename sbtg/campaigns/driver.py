"""One run, from its first evaluation to its summary: the user's cases, the search, the draws."""

import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from partx.algorithm.certification import Certification
from partx.algorithm.scheduler import Scheduler, evaluate_all
from partx.algorithm.sources import ANY, Phase, Trial, subjects
from partx.base.errors import InputError
from partx.bounds.ledger import Ledger
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import Dispatch, Diverged, RunEvaluator
from sbtg.evaluation.events import Conclusion, Event, Log, Restart, Summary
from sbtg.evaluation.runner import Runner
from sbtg.evaluation.streams import Purpose
from sbtg.optimizers.base import Strategy
from sbtg.optimizers.searches import SearchesInTurn
from sbtg.problem import Problem
from sbtg.support.errors import RunError, describe_error

_NOT_REPEATED = "the optimizer did not propose the recorded points again"


class Driver:
    """What all runs of a campaign share."""

    def __init__(self, problem: Problem, strategy: Strategy, description: Description) -> None:
        self.runner = Runner(problem.system, problem.specification)
        self.strategy, self.description = strategy, description

    def check(self) -> None:
        """Say before any simulation if the budget is too small, or the goal out of reach."""
        description, split = self.description, self.strategy.split(self.description)
        if description.has_goal and not split:
            raise InputError(
                "aim and target need random draws: set certify above 0, or leave it out."
            )
        if split and (word := split.shortfall(description.budgets[-1], description.runs)):
            warnings.warn(word, stacklevel=5)  # the caller of `falsify`

    def run(self, index: int, log: Log, dispatch: Dispatch, emit: Callable[[Event], None]) -> None:
        began, budgets = time.perf_counter(), self.description.budgets
        earlier = sum(entry.seconds for entry in log.entries.values())
        evaluator = RunEvaluator(self.runner, self.description, index, log, dispatch, emit)
        try:
            conclusions = _RunScheduler(evaluator, self.strategy, log.summary).finish()
        except Diverged:
            restart = Restart(evaluator.last_recorded, len(budgets) - 1, _NOT_REPEATED)
            emit(restart)
            evaluator.adopt(restart)
            conclusions = _RunScheduler(evaluator, self.strategy, log.summary).finish()
        seconds = time.perf_counter() - began + earlier
        emit(Summary(budgets[-1], evaluator.history[-1].number, seconds, conclusions))


class _RunScheduler(Scheduler):
    """A run from its start, or from where it started afresh.

    What came before that teaches the search. Of it, only the draws in `summary` enter a bound.
    """

    evaluator: RunEvaluator

    def __init__(
        self, evaluator: RunEvaluator, strategy: Strategy, summary: Summary | None
    ) -> None:
        description, streams = evaluator.description, evaluator.streams
        space = evaluator.runner.space
        self._searches = searches = strategy.searches(evaluator)
        self._subjects = subjects(evaluator.requirements)
        self._inherited = _inherited_ledgers(summary, streams.start)
        certification = Certification(
            evaluator,
            space.domain(),
            lambda: streams.for_draws(Purpose.CERTIFICATION).spawn(len(self._subjects)),
            aim=description.aim,
            target=description.target,
            stochastic=space.stochastic,
            inherited=self._inherited,
            # With several requirements, no one search's partition holds the samples in their order.
            partition=searches[0].partition if evaluator.requirements == 1 else lambda: None,
        )
        search = searches[0] if len(searches) == 1 else SearchesInTurn(evaluator, searches)
        super().__init__(evaluator, search, certification, strategy.split(description))

    def finish(self) -> dict[int, Conclusion]:
        """Go through the budgets as the first time, so that the record answers what it can."""
        evaluator = self.evaluator
        for _, budget in evaluator.stages:
            self._run_cases(budget)
            self.run(budget)
        if evaluator.unvisited:
            raise Diverged
        if not evaluator.history:
            raise RunError("The optimizer returned without evaluating any point.")
        evaluator.require_success()
        found: dict[int, Conclusion] = {}
        for search in self._searches:
            found |= search.conclusions(certified=bool(self.split and self.certification.draws))
        return {
            each: self._conclude(each, found.get(each, Conclusion())) for each in self._subjects
        }

    def search_until(self, mark: int) -> None:
        evaluator = self.evaluator
        try:
            super().search_until(mark)
        except (Exception, SystemExit) as error:
            if not evaluator.ending:
                if isinstance(error, InputError) and not evaluator.history:
                    raise
                raise RunError(f"The optimizer raised {describe_error(error)}") from error
        if evaluator.ending:
            raise evaluator.ending

    def _run_cases(self, budget: int) -> None:
        evaluator = self.evaluator
        evaluator.limit = budget
        done = evaluator.history[-1].number if evaluator.history else 0
        if cases := evaluator.description.cases[done:]:
            trials = [Trial(np.array(x), Phase.CASES, traced=True, seed=seed) for x, seed in cases]
            evaluate_all(evaluator, trials)

    def _conclude(self, subject: int, found: Conclusion) -> Conclusion:
        """What the draws earned; or else what the search `found`."""
        ledgers = self.certification.ledgers
        if self.split and (ledger := ledgers[subject]).draws:
            if subject == ANY:
                # Each ledger weights the draws in its own way, but "any" cannot be rarer than one.
                estimate = max(each.volume().estimate for each in ledgers.values())
                ledger = Ledger(ledger.batches, estimate)
            inherited = len(self._inherited.get(subject, Ledger()).batches)
            draws = ledger.to_dict() | {"inherited": inherited}
            found = Conclusion(ledger.volume(), found.partition, draws)
        elif found.volume and self.evaluator.stopped:
            # Only a ledger's bounds hold at any moment. Others need a size fixed in advance.
            volume = replace(found.volume, lower=None, upper=None, draws=None)
            found = replace(found, volume=volume, ledger=None)
        if found.volume and found.partition:
            return replace(found, partition=replace(found.partition, volume=found.volume))
        return found


def _inherited_ledgers(summary: Summary | None, start: int) -> dict[int, Ledger]:
    """By subject, the draws behind the last bound from before a fresh start after number `start`.

    A new ledger would waste them, and give a user who extends the run again and again a new chance
    of a false bound each time.
    """
    if not summary or not start:
        return {}
    ledgers = {}
    for subject, conclusion in summary.conclusions.items():
        # Uniform search's counts are no ledger, and damaged draws are better lost than trusted.
        with contextlib.suppress(KeyError, TypeError, ValueError):
            data = conclusion.ledger or {}
            if summary.last > start:  # its later batches are about to be drawn again
                data = data | {"batches": data["batches"][: data["inherited"]]}
            ledgers[subject] = Ledger.from_dict(data)
    return ledgers
