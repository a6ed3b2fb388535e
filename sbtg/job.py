"""One evaluation's path: vector, inputs, trace, robustness. It runs wherever simulations do."""

import contextlib
import math
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from partx.arrays import Floats
from partx.errors import InputError
from sbtg.errors import SimulationError, SpecificationError
from sbtg.simulators.base import System
from sbtg.specification import Specification
from sbtg.trace import Trace

VECTOR_SIZE = 1024
_HOME = str(Path(__file__).parent)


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
class Job:
    system: System
    specification: Specification
    stop_on_violation: bool

    def prepare(self) -> None:
        """Do the work that happens once, such as compiling, before any time-out counts it."""
        space = self.system._space
        with contextlib.suppress(Exception):  # the simulation itself will report it
            space.inputs(space.bounds.mean(axis=1)).table(space.horizon)
        self.system._prepare()
        self.specification._prepare()

    def evaluate(self, x: Floats, record: float) -> Iterator[Outcome]:
        """An outcome for each row of `x`, with its trace if it beats `record`, NaN being none."""
        simulate = self._together if self.system._vectorized else self._one_by_one
        for simulated, seconds in simulate(x):
            outcome = self._judge(simulated, seconds, record)
            if outcome.trace is not None:
                record = outcome.robustness
            yield outcome
            if self.stop_on_violation and outcome.robustness < 0:
                return

    def _one_by_one(self, x: Floats) -> Iterator[tuple[Any, float]]:
        """Each row's trace, or the exception in its place, and the time that it took."""
        for row in x:
            began = time.perf_counter()
            try:
                simulated: Any = self.system.simulate(self.system._space.inputs(row))
            except (Exception, SystemExit) as error:
                simulated = error
            yield simulated, time.perf_counter() - began

    def _together(self, x: Floats) -> Iterator[tuple[Any, float]]:
        for first in range(0, len(x), VECTOR_SIZE):
            rows, began = x[first : first + VECTOR_SIZE], time.perf_counter()
            try:
                traces: Any = self.system._simulate_many(list(map(self.system._space.inputs, rows)))
            except (Exception, SystemExit) as error:
                if len(rows) > 1:  # halve the batch, to blame only the inputs that fail
                    yield from self._together(rows[: len(rows) // 2])
                    yield from self._together(rows[len(rows) // 2 :])
                    continue
                traces = [error]
            seconds = (time.perf_counter() - began) / len(rows)
            yield from ((trace, seconds) for trace in traces)

    def _judge(self, simulated: Any, seconds: float, record: float) -> Outcome:
        if isinstance(simulated, BaseException):
            return failure(describe_error(simulated), seconds)
        if not isinstance(simulated, Trace):
            cause = f"The system returned {type(simulated).__name__}, not a sbtg.Trace."
            return Outcome(math.nan, seconds, note=cause, mismatch=True)
        try:
            robustness, vacuous, warning = self.specification._score(simulated)
        except SpecificationError as error:
            return Outcome(math.nan, seconds, note=str(error), mismatch=True)
        except Exception as error:
            return failure(describe_error(error), seconds)
        if math.isnan(robustness):
            return failure("The robustness is NaN.", seconds)
        warning = warning or _ended_early(simulated.times, self.system._space.horizon)
        wanted = not robustness >= record or (self.stop_on_violation and robustness < 0)
        return Outcome(robustness, seconds, vacuous, warning, simulated._copy() if wanted else None)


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


def describe_error(error: BaseException) -> str:
    """One line for the cause, then the traceback through the user's own code."""
    if isinstance(error, InputError | SimulationError):
        return str(error).strip()
    frames = traceback.extract_tb(error.__traceback__)
    own = traceback.format_list([f for f in frames if not f.filename.startswith(_HOME)][-12:])
    return f"{type(error).__name__}: {str(error)[:2000]}\n{''.join(own)}".strip()
