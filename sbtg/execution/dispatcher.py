"""Cutting a batch into tasks for parallel workers."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from partx.base.errors import InputError
from sbtg.evaluation.runner import Batch, FinishLine, Outcome, Runner, failure, is_worse, rank
from sbtg.execution.pool import Pool
from sbtg.execution.remote import Remote
from sbtg.execution.worker import Lost
from sbtg.simulators.base import VECTOR_SIZE
from sbtg.support.errors import Cancelled, RunError

# Quick simulations travel together, in tasks of about this many seconds.
_TASK_SECONDS = 0.05


class Dispatcher:
    """A `Dispatch`. In a run that stops at a violation, it finishes every row before that one."""

    def __init__(
        self, runner: Runner, workers: Pool | Remote, timed: bool, cancelled: threading.Event
    ) -> None:
        self._runner = runner
        self._workers = workers
        self._timed = timed
        self._cancelled = cancelled
        self._seconds = math.inf
        # Dask blames every task on a worker that died. Once that has happened, each task gets a
        # process of its own, so that only the guilty input fails.
        self._apart = False
        self._deaths = 0

    def __call__(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        flying: dict[Future[list[Outcome]], range] = {}
        finish = FinishLine(batch.unviolated)
        sent, end = 0, len(batch.x)
        try:
            while sent < end or any(rows.start < end for rows in flying.values()):
                while sent < end and len(flying) < self._workers.window:
                    rows = range(sent, min(sent + self._task_size(len(batch.x)), end))
                    flying[self._submit(batch, rows)] = rows
                    sent = rows.stop
                for future in wait(flying, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    rows = flying.pop(future)
                    outcomes = self._outcomes(future, len(rows))
                    if not outcomes:  # send each alone, to blame only the one at fault
                        singles = [range(row, row + 1) for row in rows]
                        flying |= {self._submit(batch, single): single for single in singles}
                    for row, outcome in zip(rows, outcomes, strict=False):
                        yield row, outcome
                        batch = _with_worst(batch, outcome)
                        finish.note(row, outcome.judgements)
                        end = int(min(end, finish.row))
                self._watch()
                if self._cancelled.is_set():
                    raise Cancelled
        finally:
            for future in flying:
                future.cancel()

    def _task_size(self, batch: int) -> int:
        share = math.ceil(batch / self._workers.width)
        if self._runner.simulator.vectorized:
            return min(share, VECTOR_SIZE)
        return 1 if self._timed else max(1, min(share, int(_TASK_SECONDS / self._seconds)))

    def _submit(self, batch: Batch, rows: range) -> Future[list[Outcome]]:
        try:
            return self._workers.submit(batch.part(rows), self._apart)
        except Exception as error:
            raise _broken(error) from error

    def _watch(self) -> None:
        try:
            self._workers.watch()
        except OSError as error:
            raise _broken(error) from error

    def _outcomes(self, future: Future[list[Outcome]], size: int) -> list[Outcome]:
        """Empty if the task was lost, and it is not yet known which simulation is to blame."""
        requirements = len(self._runner.judges)
        try:
            outcomes = future.result()
        except (InputError, RunError):
            raise
        except Lost as lost:
            return [failure(lost.cause, lost.seconds, requirements)] if size == 1 else []
        except Exception as error:
            if type(error).__name__ != "KilledWorker":  # Dask's word after several tries
                raise _broken(error) from error
            self._apart = True
            # Those in flight at the time may all be lost a few times; more has another cause.
            self._deaths += 1
            if self._deaths > 4 * self._workers.window:
                raise RunError(
                    "The cluster's workers keep dying, even with each simulation in a process "
                    "apart. Look in their logs, for instance for a lack of memory; then resume."
                ) from None
            return []
        # Sending a simulation costs something however quick it is.
        self._seconds = 5e-5 + sum(outcome.seconds for outcome in outcomes) / len(outcomes)
        return outcomes


def _with_worst(batch: Batch, outcome: Outcome) -> Batch:
    """The batch with the bar raised, so that later tasks send back fewer whole traces."""
    if outcome.whole is None:
        return batch
    pairs = zip(outcome.judgements, batch.worst, strict=True)
    return replace(batch, worst=[rank(new) if is_worse(new, old) else old for new, old in pairs])


def _broken(error: Exception) -> RunError:
    return RunError(
        f"The executor failed: {type(error).__name__}: {error}. Its workers must be reachable and "
        "have sbtg and the system's imports. If the simulator crashes them, set a timeout: each "
        "simulation then runs in a process apart."
    )
