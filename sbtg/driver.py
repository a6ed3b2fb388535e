"""One run, from its optimizer's first call to its summary."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import partx
from partx.errors import InputError
from sbtg.errors import RunError
from sbtg.evaluator import Dispatch, Diverged, Evaluator, Stop
from sbtg.events import Event, Log, Summary
from sbtg.job import Job, describe_error
from sbtg.objective import Objective
from sbtg.optimizers.base import Optimizer


@dataclass(frozen=True)
class Driver:
    """What all runs of a campaign share. `budgets` holds the first, then each extension's total."""

    job: Job
    optimizer: Optimizer
    budgets: tuple[int, ...]

    def run(self, seed: int, log: Log, dispatch: Dispatch, emit: Callable[[Event], None]) -> None:
        began, earlier = time.perf_counter(), sum(e.seconds for e in log.evaluations.values())
        evaluator = Evaluator(self.job, dispatch, log, emit, self.budgets[-1])
        try:
            found = self._repeat(evaluator, seed)
        except Diverged:
            evaluator.adopt()
            evaluator.budget = self.budgets[-1]
            rng = np.random.default_rng([seed, len(evaluator.history)])
            space, intervals = self.job.system._space, len(self.budgets) - 1
            found = self._optimize(evaluator, Objective(evaluator, space, rng, intervals))
        if not evaluator.history:
            raise RunError("The optimizer returned without evaluating any point.")
        evaluator.require_success()
        partition = found if isinstance(found, partx.Result) else None
        volume = partition.volume if partition else found
        if not isinstance(volume, partx.Volume):
            volume = None
        elif evaluator.stopped:  # a bound needs a sample size that was fixed in advance
            volume = replace(volume, lower=None, upper=None)
        last = evaluator.history[-1].number
        seconds = time.perf_counter() - began + earlier
        emit(Summary(self.budgets[-1], last, seconds, volume, partition))

    def _repeat(self, evaluator: Evaluator, seed: int) -> Any:
        """Go through the budgets as the first time, so that the record answers what it can."""
        objective = Objective(evaluator, self.job.system._space, np.random.default_rng(seed), 0)
        for objective._intervals, evaluator.budget in enumerate(self.budgets):
            found = self._optimize(evaluator, objective)
            if evaluator.stopped:
                break
        if evaluator.unvisited:
            raise Diverged
        return found

    def _optimize(self, evaluator: Evaluator, objective: Objective) -> Any:
        found = None
        try:
            with contextlib.suppress(Stop):
                found = self.optimizer.optimize(objective)
        except (Exception, SystemExit) as error:
            if not evaluator.ending:
                if isinstance(error, InputError) and not evaluator.history:
                    raise
                raise RunError(f"The optimizer raised {describe_error(error)}") from error
        if evaluator.ending:
            raise evaluator.ending
        return found
