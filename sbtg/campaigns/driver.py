"""One run, from its start to its summary: the user's cases, the search, draws and repeats."""

import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from partx.algorithm.certification import Certification
from partx.algorithm.scheduler import Scheduler, evaluate_all
from partx.algorithm.sources import Phase, Trial, subjects
from partx.base.errors import InputError
from partx.bounds.ledger import Ledger
from sbtg.campaigns.conclusions import conclude
from sbtg.evaluation.confirmation import OPENING, choose_repeats, confirm, repeats_wanted
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import Dispatch, Diverged, RunEvaluator
from sbtg.evaluation.events import Event, Log, Restart, Summary
from sbtg.evaluation.runner import Runner
from sbtg.evaluation.streams import Purpose
from sbtg.optimizers.base import Strategy
from sbtg.optimizers.searches import SearchesInTurn
from sbtg.problem import Problem
from sbtg.support.errors import RunError, describe_error

_NOT_REPEATED = "the optimizer did not propose the recorded points again"


class Driver:
    """What all runs of a campaign share. Only a `recorded` one needs to know its system's state.

    Attributes:
        confirms: whether its runs end with repeats, unless they stop at a violation by default.
    """

    def __init__(
        self, problem: Problem, strategy: Strategy, description: Description, recorded: bool
    ) -> None:
        self.strategy, self.description = strategy, description
        self.split = strategy.split(description)
        self.confirms = bool(self.split) if description.confirm is None else description.confirm
        self.runner = Runner(problem.system, problem.specification, self.confirms, recorded)

    def repeats_in(self, stage: int) -> int:
        """How many end that stage. They never take more than half of what is free."""
        description = self.description
        added = description.budgets[stage] - (description.budgets[stage - 1] if stage else 0)
        least = self.split.least if self.split else 0
        taken = OPENING if stage else max(least, len(description.cases))
        return min(repeats_wanted(self.runner, added), max(added - taken, 0) // 2) * self.confirms

    def check(self) -> None:
        """Say before any simulation if the space is too large, or the goal out of reach."""
        description = self.description
        self.strategy.check(description)
        split = self.split and replace(self.split, repeats=self.repeats_in(0))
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
            scheduler = _RunScheduler(evaluator, self, log.summary).finish()
        except Diverged:
            last, stage = evaluator.last_recorded, len(budgets) - 1
            restart = Restart(last, stage, _NOT_REPEATED, evaluator.doubted)
            emit(restart)
            evaluator.adopt(restart)
            scheduler = _RunScheduler(evaluator, self, log.summary).finish()
        confirmation = confirm(evaluator.trusted(), self.runner.space.stochastic)
        drawn = scheduler.certification if self.split and scheduler.certification.draws else None
        conclusions = conclude(evaluator, scheduler.searches, drawn, confirmation)
        seconds, last = time.perf_counter() - began + earlier, evaluator.history[-1].number
        retried = sum(entry.first_failure is not None for entry in evaluator.latest())
        emit(Summary(budgets[-1], last, seconds, conclusions, False, confirmation, retried))


class _RunScheduler(Scheduler):
    """A run from its start, or from where it started afresh.

    What came before that teaches the search. Of it, only the draws in `summary` enter a bound.
    """

    evaluator: RunEvaluator

    def __init__(self, evaluator: RunEvaluator, driver: Driver, summary: Summary | None) -> None:
        self._driver, self._finished = driver, summary.budget if summary else 0
        description, streams = evaluator.description, evaluator.streams
        space = evaluator.runner.space
        self.searches = searches = driver.strategy.searches(evaluator)
        streams_wanted = len(subjects(evaluator.requirements))
        certification = Certification(
            evaluator,
            space.domain(),
            lambda: streams.for_draws(Purpose.CERTIFICATION).spawn(streams_wanted),
            aim=description.aim,
            target=description.target,
            stochastic=space.stochastic,
            inherited=_inherited_ledgers(summary, streams.start, evaluator.doubted),
            # With several requirements, no one search's partition holds the samples in their order.
            partition=searches[0].partition if evaluator.requirements == 1 else lambda: None,
        )
        search = searches[0] if len(searches) == 1 else SearchesInTurn(evaluator, searches)
        super().__init__(evaluator, search, certification, driver.split)

    def finish(self) -> Self:
        """Go through the budgets as the first time, so that the record answers what it can."""
        evaluator = self.evaluator
        for stage, budget in evaluator.stages:
            self._run_stage(stage, budget)
        if evaluator.unvisited:
            raise Diverged
        if not evaluator.history:
            raise RunError("The optimizer returned without evaluating any point.")
        evaluator.require_success()
        return self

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

    def _run_stage(self, stage: int, budget: int) -> None:
        evaluator, description = self.evaluator, self.evaluator.description
        evaluator.take_repeats()  # those with which an extension began
        over = bool(self._finished) and (evaluator.stopped or self.certification.decided)
        repeats = self._driver.repeats_in(stage)
        unsalted = description.salted_draws_after
        evaluator.salts_draws = unsalted is not None and budget > unsalted
        if self.split:  # an earlier release's stage left no room for repeats in its plan
            self.split = replace(self.split, repeats=repeats * evaluator.salts_draws)
        kept = min(repeats, budget - evaluator.reach_of_record(budget))
        self._run_cases(budget)
        self.run(budget, kept)
        evaluator.discard_surplus()
        unwanted = evaluator.stopped and description.confirm is None
        if budget > self._finished and not (over or unwanted):
            self._repeat(min(repeats, budget - evaluator.count))
        evaluator.take_repeats()

    def _repeat(self, count: int) -> None:
        runner = self.evaluator.runner
        repeats = choose_repeats(runner, self.evaluator.trusted(), count)
        # If a random simulator ignores its seed, two new processes must not give the same noise.
        twins = repeats[3:][-2:] if runner.space.stochastic else []
        self.evaluator.repeat(repeats[: len(repeats) - len(twins)])
        if twins:
            so_far = confirm(self.evaluator.trusted(), stochastic=True)
            fresh = bool(so_far and so_far.ignores_seed)
            self.evaluator.repeat([replace(each, fresh=fresh) for each in twins])

    def _run_cases(self, budget: int) -> None:
        evaluator = self.evaluator
        evaluator.limit = budget
        done = evaluator.history[-1].number if evaluator.history else 0
        if cases := evaluator.description.cases[done:]:
            trials = [Trial(np.array(x), Phase.CASES, traced=True, seed=seed) for x, seed in cases]
            evaluate_all(evaluator, trials)


def _inherited_ledgers(summary: Summary | None, start: int, doubted: int) -> dict[int, Ledger]:
    """By subject, the draws behind the last bound from before a fresh start after number `start`.

    A new ledger would waste them, and give a user who extends the run again and again a new chance
    of a false bound each time.
    """
    if not summary or not start or summary.last <= doubted:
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
