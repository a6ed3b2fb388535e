"""Runs with workers: which proceed at once, and where."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.driver import Driver
from sbtg.evaluation.events import Log
from sbtg.evaluation.runner import Runner
from sbtg.execution.dispatcher import Dispatcher
from sbtg.execution.event_buffer import EventBuffer
from sbtg.execution.packing import pack
from sbtg.execution.pool import Pool
from sbtg.execution.remote import Remote
from sbtg.execution.worker import Lost
from sbtg.options import Options
from sbtg.support.errors import SHORT_WAIT, Cancelled


def run_on_workers(campaign: Campaign, options: Options) -> None:
    """Bring every unfinished run of the campaign to its end."""
    runner, timed = campaign.driver.runner, options.timeout is not None
    workers: Pool | Remote
    if options.executor is None:
        workers = Pool(runner, options.workers, options.timeout)
    else:
        workers = Remote(runner, options.executor, options.workers, options.timeout)
    cancelled = threading.Event()
    threads = ThreadPoolExecutor(workers.width)

    def one(run: int, whole: bool) -> None:
        if not (whole and isinstance(workers, Pool) and _run_there(campaign, run, workers)):
            campaign.run(run, Dispatcher(runner, workers, timed, cancelled))

    try:
        campaign.take_up(Dispatcher(runner, workers, timed, cancelled))
        runs = campaign.unfinished()
        # With runs enough for all workers, the optimizers' own work is spread too.
        whole = len(runs) >= workers.width and not timed and _travels(campaign.driver)
        # It takes several workers to see whether they copy each other's noise.
        shared = runs[:1] if runner.space.stochastic and campaign.driver.confirms else []
        waiting = {threads.submit(one, run, whole and run not in shared) for run in runs}
        while waiting:
            done, waiting = wait(waiting, timeout=SHORT_WAIT, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
    finally:
        cancelled.set()
        campaign.hurry()
        workers.cancel()
        threads.shutdown(cancel_futures=True)
        workers.close()


def _run_there(campaign: Campaign, run: int, pool: Pool) -> bool:
    """False if the worker died. The run then goes on from here, which finds the input to blame."""
    arguments = campaign.driver, run, campaign.log(run)
    with pool.borrow() as worker:
        try:
            worker.call(_whole_run, *arguments, receive=partial(campaign.write, run))
        except Lost:
            if worker.cancelled:
                raise Cancelled from None
            return run not in campaign.unfinished()
    return True


def _whole_run(
    runner: Runner, send: Callable[[Any], None], driver: Driver, run: int, log: Log
) -> None:
    with EventBuffer(send) as buffer:
        driver.run(run, log, runner.evaluate_patiently, buffer.put)


def _travels(driver: Driver) -> bool:
    try:
        return bool(pack(driver))
    except InputError:
        return False
