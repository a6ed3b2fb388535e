"""One evaluation's path: vector, inputs, trace, judgements. It runs wherever simulations do."""

import contextlib
import functools
import time
from collections.abc import Iterator, Mapping
from typing import Any

from partx.base.errors import InputError
from sbtg.evaluation.batch import Batch, FinishLine, Outcome, Rank, failure, is_worse, rank
from sbtg.evaluation.thinning import thin
from sbtg.requirements.guidance import Guide
from sbtg.requirements.judgement import Judgement, failed
from sbtg.requirements.specification import Judge
from sbtg.simulators.base import Simulator
from sbtg.support.errors import SpecificationError, describe_error
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace, copy_trace

VECTOR_SIZE = 1024
"""The most inputs that a vectorised system gets at once, so that their traces fit in memory."""


class Bench:
    """A system with what judges it: all that a worker needs to evaluate a point."""

    def __init__(self, simulator: Simulator, judges: Mapping[str, Judge]) -> None:
        self.names = tuple(judges)
        self.judges = tuple(judges.values())
        self.simulator = simulator.sampled_every(min(j.finest_step() for j in self.judges))
        self.space = self.simulator.space

    @functools.cached_property
    def _guides(self) -> list[Guide]:
        return [judge.guide() for judge in self.judges]

    def prepare(self) -> None:
        """Do the work that happens once, such as compiling, before any time-out counts it."""
        space = self.space
        with contextlib.suppress(Exception):  # the simulation itself will report it
            space.inputs(space.bounds.mean(axis=1)).table(space.horizon)
        self.simulator.prepare()
        for judge in self.judges:
            judge.prepare()

    def evaluate(self, batch: Batch) -> Iterator[Outcome]:
        """An outcome for each row, up to the one at which the run stops."""
        simulate = self._together if self.simulator.vectorized else self._one_by_one
        worst, finish = list(batch.worst), FinishLine(batch.unviolated)
        for row, (simulated, seconds) in enumerate(simulate(batch)):
            outcome = self._outcome(simulated, seconds, batch, worst)
            yield outcome
            if batch.unviolated:
                finish.note(row, outcome.judgements)
                if row >= finish.row:
                    return

    def _one_by_one(self, batch: Batch) -> Iterator[tuple[Any, float]]:
        """Each row's trace, or the exception in its place, and the time that it took."""
        for x, seed in zip(batch.x, batch.seeds, strict=True):
            began = time.perf_counter()
            try:
                simulated: Any = self.simulator.system.simulate(self.space.inputs(x, seed))
            except (Exception, SystemExit) as error:
                simulated = error
            yield simulated, time.perf_counter() - began

    def _together(self, batch: Batch) -> Iterator[tuple[Any, float]]:
        for first in range(0, len(batch.x), VECTOR_SIZE):
            part = batch.part(range(first, first + VECTOR_SIZE))
            size, began = len(part.x), time.perf_counter()
            try:
                inputs = list(map(self.space.inputs, part.x, part.seeds))
                traces: Any = self.simulator.simulate_many(inputs)
            except (Exception, SystemExit) as error:
                if size > 1:  # halve the batch, to blame only the inputs that fail
                    yield from self._together(part.part(range(size // 2)))
                    yield from self._together(part.part(range(size // 2, size)))
                    continue
                traces = [error]
            seconds = (time.perf_counter() - began) / size
            yield from ((trace, seconds) for trace in traces)

    def _outcome(self, trace: Any, seconds: float, batch: Batch, worst: list[Rank]) -> Outcome:
        """It keeps `worst` up to date."""
        if isinstance(trace, BaseException):
            return failure(describe_error(trace), seconds, len(self.judges))
        try:
            trace = as_trace(trace)
        except InputError as error:
            cause = f"The system returned {type(trace).__name__}. {error}"
            return failure(cause, seconds, len(self.judges))._replace(mismatch=cause)
        judgements, mismatch = self._judge(trace)
        wanted = False
        for requirement, judgement in enumerate(judgements):
            if is_worse(judgement, worst[requirement]):
                worst[requirement], wanted = rank(judgement), True
            elif batch.unviolated is not None and judgement.violated:
                wanted = True  # a worse one may lie beyond the row at which the run stops
        whole = copy_trace(trace) if wanted else None
        thinned = thin(trace, self._guides) if batch.traced else None
        return Outcome(judgements, seconds, whole, thinned, mismatch)

    def _judge(self, trace: Trace) -> tuple[tuple[Judgement, ...], str | None]:
        judgements, mismatch = [], None
        for judge in self.judges:
            try:
                judgements.append(judge.judge(trace, self.space.horizon))
            except SpecificationError as error:
                mismatch = mismatch or str(error)
                judgements.append(failed(str(error)))
            except Exception as error:
                judgements.append(failed(describe_error(error)))
        return tuple(judgements), mismatch
