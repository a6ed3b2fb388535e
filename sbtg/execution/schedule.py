"""Which runs proceed at once, and where."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any

from partx.arrays import Floats
from partx.errors import InputError
from sbtg.driver import Driver
from sbtg.errors import Cancelled
from sbtg.evaluator import Dispatch
from sbtg.events import Log
from sbtg.execution.pool import Pool
from sbtg.execution.relay import Relay
from sbtg.execution.remote import Remote
from sbtg.execution.scatter import Scatter
from sbtg.execution.worker import Lost, pack
from sbtg.job import Job, Outcome
from sbtg.ledger import Ledger
from sbtg.options import Options


def conduct(driver: Driver, ledger: Ledger, options: Options) -> None:
    """Bring every unfinished run of the ledger to its end."""
    runs, job, timed = ledger.unfinished(), driver.job, options.timeout is not None
    if not runs or (options.executor is None and options.workers == 1 and not timed):
        for run in runs:
            _run_here(driver, ledger, run, partial(_inline, job))
        return
    workers: Pool | Remote
    if options.executor is None:
        workers = Pool(job, options.workers, options.timeout)
    else:
        workers = Remote(job, options.executor, options.workers, options.timeout)
    cancelled = threading.Event()
    # With runs enough for all workers, the optimizers' own work is spread too.
    whole = len(runs) >= workers.width and not timed and _travels(driver)

    def one(run: int) -> None:
        if not (whole and isinstance(workers, Pool) and _run_there(driver, ledger, run, workers)):
            _run_here(driver, ledger, run, Scatter(job, workers, timed, cancelled))

    threads = ThreadPoolExecutor(workers.width)
    try:
        for future in as_completed([threads.submit(one, run) for run in runs]):
            future.result()
    finally:
        cancelled.set()
        workers.cancel()
        threads.shutdown(cancel_futures=True)
        workers.close()


def _inline(job: Job, x: Floats, record: float) -> Iterator[tuple[int, Outcome]]:
    return enumerate(job.evaluate(x, record))


def _run_here(driver: Driver, ledger: Ledger, run: int, dispatch: Dispatch) -> None:
    with Relay(partial(ledger.write, run)) as relay:
        driver.run(ledger.seed(run), ledger.log(run), dispatch, relay.put)


def _run_there(driver: Driver, ledger: Ledger, run: int, pool: Pool) -> bool:
    """False if the worker died. The run then goes on from here, which finds the input to blame."""
    arguments = driver, ledger.seed(run), ledger.log(run)
    with pool.borrow() as worker:
        try:
            worker.call(_whole_run, *arguments, receive=partial(ledger.write, run))
        except Lost:
            if worker.cancelled:
                raise Cancelled from None
            return run not in ledger.unfinished()
    return True


def _whole_run(job: Job, send: Callable[[Any], None], driver: Driver, seed: int, log: Log) -> None:
    with Relay(send) as relay:
        driver.run(seed, log, partial(_inline, job), relay.put)


def _travels(driver: Driver) -> bool:
    try:
        return bool(pack(driver))
    except InputError:
        return False
