"""One run, from its start to its summary: the user's cases, the search, draws and repeats."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from partx.algorithm.certification import Certification
from partx.algorithm.draw_record import DrawRecord
from partx.algorithm.scheduler import Limit, Scheduler, evaluate_all
from partx.algorithm.sources import LateTasks, Phase, Source, Trial, subjects
from partx.base.errors import InputError
from partx.bounds.ledger import Ledger
from sbtg.campaigns.conclusions import conclude, count_draws
from sbtg.campaigns.nudging import Nudging
from sbtg.campaigns.repeating import CheckedDraws, ClosingRepeats, divide_repeats, vouches
from sbtg.evaluation.asynchronous import AsynchronousEvaluator
from sbtg.evaluation.confirmation import OPENING, confirm, repeats_wanted
from sbtg.evaluation.counting import Counted
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import Diverged, NoTimeToReplay, RunEvaluator
from sbtg.evaluation.events import Conclusion, DrawsSoFar, Event, Log, Restart, Summary, TimeEnd
from sbtg.evaluation.in_batches import BatchEvaluator
from sbtg.evaluation.runner import Runner
from sbtg.evaluation.simulations import Simulations, TimeUp
from sbtg.evaluation.streams import Purpose
from sbtg.optimizers.base import Strategy
from sbtg.optimizers.searches import as_one
from sbtg.problem import Problem
from sbtg.support.errors import RunError, describe_error

_NOT_REPEATED = "the optimizer did not propose the recorded points again"


class Driver:
    """Carries out a campaign's runs. If it is `recorded`, it also watches the system for state.

    Attributes:
        confirms: whether its runs end with repeats, unless they stop at a violation by default.
        nudges: whether they test that their counterexamples survive a small change.
    """

    def __init__(
        self, problem: Problem, strategy: Strategy, description: Description, recorded: bool
    ) -> None:
        self.strategy, self.description = strategy, description
        self.split = strategy.split(description)
        self.distinct = strategy.distinct and not description.space.stochastic
        certifies = self.split is not None or strategy.certifies
        self.confirms = certifies if description.confirm is None else description.confirm
        # A random simulator's cases are repeated instead. Mining wants the worst, however fragile.
        continuous = description.space.edges is None
        declined = description.confirm is False or description.stop_on_violation
        other_aim = description.mining or strategy.certifies
        self.nudges = self.distinct and continuous and not (declined or other_aim)
        self.runner = Runner(problem.system, problem.specification, self.confirms, recorded)

    def repeats_in(self, stage: int, reached: int = sys.maxsize) -> int:
        """How many repeats end that stage. They take at most half of its free evaluations.

        After a fresh start or a time limit, the run may have `reached` less than its last budget.
        """
        description = self.description
        earlier = min(description.budgets[stage - 1], reached) if stage else 0
        added = description.budgets[stage] - earlier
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

    def run(
        self, index: int, log: Log, simulations: Simulations, emit: Callable[[Event], None]
    ) -> None:
        """It emits no summary if its time ends before it has any result to add."""
        with contextlib.suppress(NoTimeToReplay):
            self._run(index, log, simulations, emit)

    def _run(
        self, index: int, log: Log, simulations: Simulations, emit: Callable[[Event], None]
    ) -> None:
        began, description = time.perf_counter(), self.description
        earlier = sum(entry.seconds for entry in log.entries.values())
        summary, restart, draws = log.summary, log.restart, log.draws
        kind = AsynchronousEvaluator if description.asynchronous else BatchEvaluator
        ways = {"distinct": self.distinct, "confirms": self.confirms}
        evaluator = kind(self.runner, description, index, log, simulations, emit, **ways)
        try:
            (scheduler := _RunScheduler(evaluator, self, summary, restart)).finish()
        except Diverged:
            last, stage = evaluator.last_recorded, len(description.budgets) - 1
            emit(restart := Restart(last, stage, _NOT_REPEATED, evaluator.doubted, draws))
            evaluator.adopt(restart)
            (scheduler := _RunScheduler(evaluator, self, summary, restart)).finish()
        if evaluator.history:
            emit(scheduler.summary(began - earlier))


class _RunScheduler(Scheduler):
    """A run from its start, or from its `restart`.

    The search learns from the evaluations before a restart. Of those, only draws enter a bound.
    """

    evaluator: RunEvaluator

    def __init__(
        self,
        evaluator: RunEvaluator,
        driver: Driver,
        summary: Summary | None,
        restart: Restart | None,
    ) -> None:
        self._driver, self._finished = driver, summary.budget if summary else 0
        description, streams = evaluator.description, evaluator.streams
        space = evaluator.runner.space
        self._searches = searches = driver.strategy.searches(evaluator)
        streams_wanted = len(subjects(evaluator.requirements))
        # Only then does a search's partition hold all of the run's samples, in their order.
        in_order = evaluator.requirements == 1 and not evaluator.asynchronous
        certification = Certification(
            evaluator,
            space.domain(),
            lambda: streams.for_draws(Purpose.CERTIFICATION).spawn(streams_wanted),
            aim=description.aim,
            target=description.target,
            stochastic=space.stochastic,
            inherited=_inherited(summary, restart),
            tried=evaluator.tried,
            partition=searches[0].partition if in_order else lambda: None,
            on_draw=self._record_draws,
        )
        search = as_one(evaluator, searches)
        super().__init__(evaluator, search, certification, driver.split, evaluator.tried)
        self._draws: Source = certification
        self._time_end: TimeEnd | None = None
        self._review_repeats()

    def finish(self) -> None:
        """Go through the budgets in their original order, so that the record can be replayed."""
        evaluator, stages = self.evaluator, self.evaluator.stages
        try:
            while stages and not self._time_end:
                if self._run_towards(*stages[0]):
                    stages = stages[1:]
                elif resumed := evaluator.next_budget:
                    stages = [(stage, budget) for stage, budget in stages if budget >= resumed]
                else:
                    self._time_end = TimeEnd.PLANNED
        except TimeUp:
            self._time_end = TimeEnd.CUT
        if evaluator.unvisited and self._time_end is not TimeEnd.CUT:
            raise Diverged
        if not (evaluator.history or self._time_end):
            raise RunError("The optimizer returned without evaluating any point.")
        if evaluator.history:
            evaluator.require_success()

    def summary(self, began: float) -> Summary:
        evaluator, time_end = self.evaluator, self._time_end
        self._review_repeats()
        shown, entries = self._shown, evaluator.recorded
        drawn, certification = None, self.certification
        if self.split:
            evaluator.emit(draws := self._draws_so_far())
            inherited = max(len(each.batches) for each in certification.inherited.values())
            drawn = count_draws(evaluator, draws, len(certification.open_rows), shown, inherited)
        conclusions = conclude(evaluator, self._searches, drawn, shown, bool(time_end))
        if time_end is TimeEnd.CUT and not self._is_checked():
            # It has no bound of its own, but its draws still count when runs are pooled. To drop
            # them would bias that bound, since slow violations may be why it was cut off.
            conclusions = {
                subject: Conclusion(ledger=each.ledger) if drawn else each.unbounded()
                for subject, each in conclusions.items()
            }
        budget = len(entries) if time_end else evaluator.description.budgets[-1]
        retried = sum(entry.first_failure is not None for entry in entries)
        last, seconds = evaluator.history[-1].number, time.perf_counter() - began
        cut = evaluator.abandoned if time_end is TimeEnd.CUT else 0
        return Summary(budget, last, seconds, conclusions, False, shown, retried, time_end, cut)

    def draws(self) -> Source:
        return self._draws

    def spend(self, source: Source, limit: Limit) -> None:
        evaluator = self.evaluator
        try:
            super().spend(source, limit)
        except (Exception, SystemExit) as error:
            if not evaluator.ending:
                if source is self._draws or (
                    isinstance(error, InputError) and not evaluator.history
                ):
                    raise
                raise RunError(f"The optimizer raised {describe_error(error)}") from error
        if evaluator.ending:
            raise evaluator.ending

    def _run_towards(self, stage: int, budget: int) -> bool:
        """False if its time ended first."""
        evaluator, description = self.evaluator, self.evaluator.description
        evaluator.take_repeats()  # those with which an extension began
        self._review_repeats()
        # An asynchronous run's repeats lie among its draws, so a replay must ask for them again.
        finished = evaluator.count if evaluator.asynchronous else self._finished
        over = bool(finished) and (evaluator.stopped or self._is_settled())
        repeats = self._plan_repeats(stage, budget)
        kept = repeats
        if not evaluator.salts_draws:  # an earlier release's stage left no room for repeats
            kept = min(repeats, budget - evaluator.reach_of_record(budget))
        evaluator.begin_budget(budget, kept)
        self._run_cases(budget)
        closing = ClosingRepeats(evaluator, repeats)
        overlaps = repeats and not (over or description.stop_on_violation)
        self.late = Nudging(evaluator) if self._driver.nudges else LateTasks()
        self.run(budget, kept, closing if overlaps else None)
        evaluator.discard_surplus()
        if not repeats and description.confirm is None and self._is_exhausted():
            closing.count = repeats_wanted(evaluator.runner, budget)  # it has a bound with no draws
        timed_out = evaluator.was_pressed and not (evaluator.stopped or self._is_settled())
        unwanted = evaluator.stopped and description.confirm is None
        is_new = evaluator.asynchronous or budget > self._finished
        if is_new and evaluator.closing is not None and not (over or unwanted):
            evaluator.repeat(closing, min(closing.count, budget - evaluator.count))
        evaluator.take_repeats()
        return not timed_out or evaluator.count >= budget

    def _plan_repeats(self, stage: int, budget: int) -> int:
        """Set up the repeats that come before the draws, and say how many are left for the end."""
        evaluator, repeats = self.evaluator, self._driver.repeats_in(stage, self.evaluator.count)
        unsalted = evaluator.description.salted_draws_after
        evaluator.salts_draws = unsalted is not None and budget > unsalted
        self._draws = self.certification
        if self.split:
            self.split = replace(self.split, repeats=repeats * evaluator.salts_draws)
        if self.split and repeats and evaluator.salts_draws and self._shown is None:
            first, repeats = divide_repeats(evaluator.runner, repeats)
            self._draws = CheckedDraws(evaluator, self.certification, first, self._after_repeats)
        return repeats

    def _run_cases(self, budget: int) -> None:
        evaluator = self.evaluator
        evaluator.limit_by(lambda _: budget)
        done = evaluator.history[-1].number if evaluator.history else 0
        if cases := evaluator.description.cases[done:]:
            trials = [Trial(np.array(x), Phase.CASES, traced=True, seed=seed) for x, seed in cases]
            evaluate_all(evaluator, trials)

    def _is_settled(self) -> bool:
        answered = all(search.is_settled for search in self._searches)
        return self.certification.decided or answered or self._is_exhausted()

    def _is_exhausted(self) -> bool:
        census = self.evaluator.tried.census()
        return census is not None and census.all_tried

    def _review_repeats(self) -> None:
        evaluator = self.evaluator
        if self._time_end:
            entries = [entry for entry in evaluator.recorded if entry.number > evaluator.doubted]
        else:
            entries = evaluator.trusted()
        self._shown = confirm(entries, evaluator.runner.space.stochastic)

    def _after_repeats(self) -> None:
        self._review_repeats()
        self._record_draws()

    def _is_checked(self) -> bool:
        return not self._driver.confirms or vouches(self.evaluator, self._shown)

    def _draws_so_far(self) -> DrawsSoFar:
        results = Counted(self.evaluator.latest(), self._shown)
        record = self.certification.record(results if results.differs_from_told else None)
        evaluated = [entry.phase for entry in self.evaluator.history].count(Phase.CERTIFICATION)
        return DrawsSoFar(record, evaluated, self._driver.distinct, self._is_checked())

    def _record_draws(self) -> None:
        if not self.evaluator.is_replaying:
            self.evaluator.emit(self._draws_so_far())


def _inherited(summary: Summary | None, restart: Restart | None) -> DrawRecord | None:
    """The draws from before a fresh start.

    A new ledger would waste them, and give a user who extends the run again and again a new chance
    of a false bound each time.
    """
    if restart and restart.draws:
        return restart.draws.record
    # An earlier release recorded only those behind its last bound.
    if not summary or not restart or not restart.last or summary.last <= restart.doubted:
        return None
    ledgers = {}
    for subject, conclusion in summary.conclusions.items():
        # Uniform search's counts are no ledger, and damaged draws are better lost than trusted.
        with contextlib.suppress(KeyError, TypeError, ValueError):
            data = conclusion.ledger or {}
            if summary.last > restart.last:  # its later batches are about to be drawn again
                data = data | {"batches": data["batches"][: data["inherited"]]}
            ledgers[subject] = Ledger.from_dict(data)
    return DrawRecord(ledgers)
