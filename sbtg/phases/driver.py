"""One run, from its first evaluation to its summary."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from sbtg.evaluation.bench import Bench
from sbtg.evaluation.evaluator import Dispatch, Diverged, Evaluator, Terms
from sbtg.evaluation.events import Event, Log, Restart, Summary
from sbtg.optimizers.base import Strategy
from sbtg.phases.certification import inherited_ledgers
from sbtg.phases.plan import Plan
from sbtg.phases.schedule import Schedule
from sbtg.support.errors import RunError

_NOT_REPEATED = "the optimizer did not propose the recorded points again"


@dataclass(frozen=True)
class Driver:
    """What all runs of a campaign share."""

    bench: Bench
    strategy: Strategy
    plan: Plan

    def run(self, seed: int, log: Log, dispatch: Dispatch, emit: Callable[[Event], None]) -> None:
        began = time.perf_counter()
        earlier = sum(entry.seconds for entry in log.entries.values())
        budgets = self.plan.budgets
        terms = Terms(seed, budgets[-1], self.plan.stop_on_violation)
        evaluator = Evaluator(self.bench, terms, log, dispatch, emit)
        try:
            schedule = self._go_through(evaluator, log.restart, log.summary)
        except Diverged:
            restart = Restart(evaluator.last_recorded, len(budgets) - 1, _NOT_REPEATED)
            emit(restart)
            schedule = self._go_through(evaluator, restart, log.summary)
        if not evaluator.history:
            raise RunError("The optimizer returned without evaluating any point.")
        evaluator.require_success()
        conclusions = schedule.conclude()
        seconds = time.perf_counter() - began + earlier
        emit(Summary(budgets[-1], evaluator.history[-1].number, seconds, conclusions))

    def _go_through(
        self, evaluator: Evaluator, restart: Restart | None, summary: Summary | None
    ) -> Schedule:
        """Go through the budgets as the first time, so that the record answers what it can."""
        if restart:
            evaluator.adopt(restart.last)
        start = restart.last if restart else 0
        inherited = inherited_ledgers(summary, start)
        schedule = Schedule(evaluator, self.strategy, self.plan, start, inherited)
        for stage in range(restart.stage if restart else 0, len(self.plan.budgets)):
            if not evaluator.stopped:
                schedule.run_stage(stage)
        if evaluator.unvisited:
            raise Diverged
        return schedule
