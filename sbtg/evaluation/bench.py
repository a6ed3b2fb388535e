"""One evaluation's path: vector, inputs, trace, robustness. It runs wherever simulations do."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from partx.base.arrays import Floats
from sbtg.requirements.specification import Judge
from sbtg.simulators.base import Simulator
from sbtg.support.errors import SpecificationError, describe_error
from sbtg.traces.trace import Trace, copy_trace

VECTOR_SIZE = 1024


class Outcome(NamedTuple):
    """The robustness is NaN after a failure, and `note` is then its cause; else any warning.

    `trace` is there only for a candidate worst case. `mismatch` is a requirement that does not fit.
    """

    robustness: float
    seconds: float
    vacuous: bool = False
    note: str | None = None
    trace: Trace | None = None
    mismatch: bool = False


@dataclass(frozen=True)
class Bench:
    """A system with what judges it: all that a worker needs to evaluate a point."""

    simulator: Simulator
    judge: Judge
    stop_on_violation: bool

    def prepare(self) -> None:
        """Do the work that happens once, such as compiling, before any time-out counts it."""
        space = self.simulator.space
        with contextlib.suppress(Exception):  # the simulation itself will report it
            space.inputs(space.bounds.mean(axis=1)).table(space.horizon)
        self.simulator.prepare()
        self.judge.prepare()

    def evaluate(self, x: Floats, least: float) -> Iterator[Outcome]:
        """An outcome for each row of `x`, with its trace if it beats `least`, NaN being none."""
        simulate = self._together if self.simulator.vectorized else self._one_by_one
        for simulated, seconds in simulate(x):
            outcome = self._judge(simulated, seconds, least)
            if outcome.trace is not None:
                least = outcome.robustness
            yield outcome
            if self.stop_on_violation and outcome.robustness < 0:
                return

    def _one_by_one(self, x: Floats) -> Iterator[tuple[Any, float]]:
        """Each row's trace, or the exception in its place, and the time that it took."""
        for row in x:
            began = time.perf_counter()
            try:
                simulated: Any = self.simulator.system.simulate(self.simulator.space.inputs(row))
            except (Exception, SystemExit) as error:
                simulated = error
            yield simulated, time.perf_counter() - began

    def _together(self, x: Floats) -> Iterator[tuple[Any, float]]:
        for first in range(0, len(x), VECTOR_SIZE):
            rows, began = x[first : first + VECTOR_SIZE], time.perf_counter()
            try:
                batch = [self.simulator.space.inputs(row) for row in rows]
                traces: Any = self.simulator.simulate_many(batch)
            except (Exception, SystemExit) as error:
                if len(rows) > 1:  # halve the batch, to blame only the inputs that fail
                    yield from self._together(rows[: len(rows) // 2])
                    yield from self._together(rows[len(rows) // 2 :])
                    continue
                traces = [error]
            seconds = (time.perf_counter() - began) / len(rows)
            yield from ((trace, seconds) for trace in traces)

    def _judge(self, simulated: Any, seconds: float, least: float) -> Outcome:
        if isinstance(simulated, BaseException):
            return failure(describe_error(simulated), seconds)
        if not isinstance(simulated, Trace):
            cause = f"The system returned {type(simulated).__name__}, not a sbtg.Trace."
            return Outcome(math.nan, seconds, note=cause, mismatch=True)
        try:
            robustness, vacuous, warning = self.judge.score(simulated)
        except SpecificationError as error:
            return Outcome(math.nan, seconds, note=str(error), mismatch=True)
        except Exception as error:
            return failure(describe_error(error), seconds)
        if math.isnan(robustness):
            return failure("The robustness is NaN.", seconds)
        warning = warning or _ended_early(simulated.times, self.simulator.space.horizon)
        wanted = not robustness >= least or (self.stop_on_violation and robustness < 0)
        return Outcome(
            robustness, seconds, vacuous, warning, copy_trace(simulated) if wanted else None
        )


def _ended_early(times: Floats, horizon: float) -> str | None:
    """A solver that gives up often returns what it has. A grid may lack its last step."""
    end = times[-1]
    if end >= horizon or not horizon or end + 1.5 * (end - times[-2:][0]) >= horizon:
        return None
    return (
        f"The trace ends at time {end:.10g}, before the horizon, {horizon:.10g}. "
        "What happens later is not checked."
    )


def failure(cause: str, seconds: float = 0.0) -> Outcome:
    # A lone surrogate, as from an undecodable file name, could not be stored.
    return Outcome(math.nan, seconds, note=cause.encode(errors="replace").decode())
