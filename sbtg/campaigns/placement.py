"""Runs with workers: how many proceed at once, and in which process each optimizer works."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.driver import Driver
from sbtg.campaigns.time_limit import TimeLimit
from sbtg.evaluation.events import Log
from sbtg.evaluation.runner import Runner
from sbtg.evaluation.simulations import InProcess
from sbtg.execution.dispatcher import Dispatcher
from sbtg.execution.event_buffer import EventBuffer
from sbtg.execution.packing import pack
from sbtg.execution.pool import Pool
from sbtg.execution.remote import Remote
from sbtg.execution.usage import Usage
from sbtg.execution.worker import Lost
from sbtg.options import Options
from sbtg.support.errors import SHORT_WAIT, Cancelled


def run_on_workers(campaign: Campaign, options: Options, limit: TimeLimit) -> None:
    """Bring every unfinished run of the campaign to its end."""
    driver, timed = campaign.driver, options.timeout is not None
    runner, asynchronous = driver.runner, campaign.description.asynchronous
    workers: Pool | Remote
    if options.executor is None:
        workers = Pool(runner, options.workers, options.timeout)
    else:
        workers = Remote(runner, options.executor, options.workers, options.timeout)
    advises = driver.strategy.gains_from_asynchrony and not asynchronous
    usage = campaign.usage = Usage(lambda: workers.places, advises)
    cancelled = threading.Event()
    threads = ThreadPoolExecutor(at_once := workers.width)

    @contextlib.contextmanager
    def dispatcher(runs_left: int) -> Iterator[Dispatcher]:
        with contextlib.closing(Dispatcher(runner, workers, usage, timed, cancelled)) as opened:
            opened.deadline = limit.deadline_of(runs_left, at_once)
            yield opened

    def one(run: int, whole: bool, runs_left: int) -> None:
        if not (whole and isinstance(workers, Pool) and _run_there(campaign, run, workers, usage)):
            with dispatcher(runs_left) as simulations:
                campaign.run(run, simulations)

    try:
        with dispatcher(1) as simulations:
            campaign.take_up(simulations.evaluate)
        runs = campaign.unfinished()
        # With runs enough for all workers, the optimizers' own work is spread too. But a run on one
        # worker can neither be cut short, nor use the others once they are free.
        whole = len(runs) >= at_once and not (timed or limit.seconds or asynchronous)
        whole = whole and _can_be_sent(driver)
        # It takes several workers to see whether they copy each other's noise.
        shared = runs[:1] if runner.space.stochastic and driver.confirms else []
        waiting = {
            threads.submit(one, run, whole and run not in shared, len(runs) - k + k % at_once)
            for k, run in enumerate(runs)
        }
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


def _run_there(campaign: Campaign, run: int, pool: Pool, usage: Usage) -> bool:
    """False if the worker died. The run then goes on from here, which finds the input to blame."""
    arguments = campaign.driver, run, campaign.log(run)
    with pool.borrow() as worker:
        usage.note(worker, 1)
        try:
            worker.call(_whole_run, *arguments, receive=partial(campaign.write, run))
        except Lost:
            if worker.cancelled:
                raise Cancelled from None
            return run not in campaign.unfinished()
        finally:
            usage.leave(worker)
    return True


def _whole_run(
    runner: Runner, send: Callable[[Any], None], driver: Driver, run: int, log: Log
) -> None:
    with EventBuffer(send) as buffer:
        driver.run(run, log, InProcess(runner), buffer.put)


def _can_be_sent(driver: Driver) -> bool:
    try:
        return bool(pack(driver))
    except InputError:
        return False
