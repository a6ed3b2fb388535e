"""One run, from its optimizer's first call to its summary."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import partx
from partx.base.errors import InputError
from sbtg.evaluation.bench import Bench
from sbtg.evaluation.evaluator import Dispatch, Diverged, Evaluator, Stop
from sbtg.evaluation.events import Event, Log, Summary
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import Optimizer
from sbtg.support.errors import RunError, describe_error


@dataclass(frozen=True)
class Driver:
    """What all runs of a campaign share. `budgets` holds the first, then each extension's total."""

    bench: Bench
    optimizer: Optimizer
    budgets: tuple[int, ...]

    def run(self, seed: int, log: Log, dispatch: Dispatch, emit: Callable[[Event], None]) -> None:
        began, earlier = time.perf_counter(), sum(e.seconds for e in log.evaluations.values())
        evaluator = Evaluator(self.bench, dispatch, log, emit, self.budgets[-1])
        try:
            found = self._repeat(evaluator, seed)
        except Diverged:
            evaluator.adopt()
            evaluator.budget = self.budgets[-1]
            rng = np.random.default_rng([seed, len(evaluator.history)])
            space, extensions = self.bench.simulator.space, len(self.budgets) - 1
            found = self._optimize(evaluator, Objective(evaluator, space, rng, extensions))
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
        objective = Objective(evaluator, self.bench.simulator.space, np.random.default_rng(seed), 0)
        for extensions, budget in enumerate(self.budgets):
            objective.extensions = extensions
            evaluator.budget = budget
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
