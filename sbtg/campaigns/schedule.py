"""Which runs proceed at once, and where."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.collector import Collector
from sbtg.evaluation.batch import Batch, Outcome
from sbtg.evaluation.bench import Bench
from sbtg.evaluation.evaluator import Dispatch
from sbtg.evaluation.events import Log
from sbtg.execution.pool import Pool
from sbtg.execution.relay import Relay
from sbtg.execution.remote import Remote
from sbtg.execution.scatter import Scatter
from sbtg.execution.worker import Lost, pack
from sbtg.options import Options
from sbtg.phases.driver import Driver
from sbtg.support.errors import Cancelled


def conduct(driver: Driver, collector: Collector, options: Options) -> None:
    """Bring every unfinished run of the collector to its end."""
    runs, bench, timed = collector.unfinished(), driver.bench, options.timeout is not None
    if not runs or (options.executor is None and options.workers == 1 and not timed):
        for run in runs:
            _run_here(driver, collector, run, partial(_inline, bench))
        return
    workers: Pool | Remote
    if options.executor is None:
        workers = Pool(bench, options.workers, options.timeout)
    else:
        workers = Remote(bench, options.executor, options.workers, options.timeout)
    cancelled = threading.Event()
    # With runs enough for all workers, the optimizers' own work is spread too.
    whole = len(runs) >= workers.width and not timed and _travels(driver)

    def one(run: int) -> None:
        if not (
            whole and isinstance(workers, Pool) and _run_there(driver, collector, run, workers)
        ):
            _run_here(driver, collector, run, Scatter(bench, workers, timed, cancelled))

    threads = ThreadPoolExecutor(workers.width)
    try:
        for future in as_completed([threads.submit(one, run) for run in runs]):
            future.result()
    finally:
        cancelled.set()
        workers.cancel()
        threads.shutdown(cancel_futures=True)
        workers.close()


def _inline(bench: Bench, batch: Batch) -> Iterator[tuple[int, Outcome]]:
    return enumerate(bench.evaluate(batch))


def _run_here(driver: Driver, collector: Collector, run: int, dispatch: Dispatch) -> None:
    with Relay(partial(collector.write, run)) as relay:
        driver.run(collector.seed(run), collector.log(run), dispatch, relay.put)


def _run_there(driver: Driver, collector: Collector, run: int, pool: Pool) -> bool:
    """False if the worker died. The run then goes on from here, which finds the input to blame."""
    arguments = driver, collector.seed(run), collector.log(run)
    with pool.borrow() as worker:
        try:
            worker.call(_whole_run, *arguments, receive=partial(collector.write, run))
        except Lost:
            if worker.cancelled:
                raise Cancelled from None
            return run not in collector.unfinished()
    return True


def _whole_run(
    bench: Bench, send: Callable[[Any], None], driver: Driver, seed: int, log: Log
) -> None:
    with Relay(send) as relay:
        driver.run(seed, log, partial(_inline, bench), relay.put)


def _travels(driver: Driver) -> bool:
    try:
        return bool(pack(driver))
    except InputError:
        return False
