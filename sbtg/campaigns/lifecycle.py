"""Starting, resuming and loading campaigns."""

import contextlib
import os
import warnings
from typing import Any, Never

from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.opening import reopen, start
from sbtg.campaigns.progress import Caption, progress_bar
from sbtg.campaigns.time_limit import TimeLimit
from sbtg.evaluation.simulations import InProcess, TimeUp
from sbtg.findings.campaign import findings_of, read_findings
from sbtg.loading.recorded import recorded_problem
from sbtg.optimizers.base import OptimizerLike
from sbtg.options import Options, checked_options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.specification import Requirements
from sbtg.result import Result, result_of
from sbtg.simulators.base import System, require_simulate
from sbtg.store.reader import find_folder, read_description
from sbtg.store.writer import Writer
from sbtg.support.errors import RunError
from sbtg.support.processes import tidy_termination

_TOO_SHORT = (
    "No simulation ended within the time limit. Give a longer one: a first run on a machine also "
    "needs some seconds to compile."
)
_TOO_SHORT_TO_RESUME = (
    "The time limit ended before the campaign had gone any further. A resume first goes through "
    "the record, and then makes the simulations that were cut off. Give a longer limit, or a "
    "timeout if simulations can hang."
)


def falsify(
    system: System | Problem,
    specification: Requirements | None = None,
    optimizer: OptimizerLike | None = None,
    options: Options | None = None,
    **misplaced: Never,
) -> Result:
    """Search the system's inputs for a violation of the specification; by default with Part-X.

        sbtg.falsify(tank, "always level < 2", "cma", sbtg.Options(budget=300))

    The specification is one requirement, or a dict of several by name, which are all judged on
    every simulation. A `Problem` brings its own. Bad input raises `InputError`. A job that cannot
    finish raises `RunError`, whose `result` holds what was found.
    """
    options = checked_options(options, misplaced)
    limit, problem = TimeLimit(options.time_limit), as_problem(system, specification)
    require_simulate(problem.system)
    with start(problem, optimizer, options) as campaign:
        return carry_out(campaign, options, limit)


def resume(
    folder: str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    optimizer: OptimizerLike | None = None,
    *,
    budget: int | None = None,
    timeout: float | None = None,
    time_limit: float | str | None = None,
    asynchronous: bool = False,
    workers: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> Result:
    """Finish a recorded campaign, or extend each run to a total of `budget`.

    What is left out is loaded as the record names it, which runs that code. What the record cannot
    name, such as a function from a notebook, must be given, and must not have changed.

    A `time_limit` is for this call alone. A campaign that was `asynchronous` stays so.
    """
    path = find_folder(folder)
    with contextlib.closing(Writer(path)) as writer:
        before = read_description(path)
        options = Options(
            budget=before.budgets[-1] if budget is None else budget,
            timeout=before.timeout if timeout is None else timeout,
            time_limit=time_limit,  # type: ignore[arg-type]
            asynchronous=asynchronous,
            workers=workers,
            executor=executor,
            progress=progress,
        )
        limit = TimeLimit(options.time_limit)
        problem = recorded_problem(before, system, specification)
        require_simulate(problem.system)
        return carry_out(reopen(writer, before, problem, optimizer, options), options, limit)


def load(folder: str | os.PathLike[str]) -> Result:
    """A recorded campaign, finished or not. None of the user's code runs."""
    return result_of(read_findings(folder))


def carry_out(
    campaign: Campaign,
    options: Options,
    limit: TimeLimit,
    caption: Caption = "least robustness {:.6g}".format,
) -> Result:
    """Bring every run to its end. The caller has checked `require_simulate`."""
    with tidy_termination(), contextlib.ExitStack() as at_the_end:
        if options.progress:
            at_the_end.enter_context(progress_bar(campaign, limit, caption))
        at_the_end.callback(campaign.driver.runner.simulator.close)
        at_the_end.callback(campaign.watch_state())
        try:
            before = campaign.searched
            with contextlib.suppress(TimeUp):  # in the simulations with which a resume begins
                _run(campaign, options, limit)
            if limit.seconds and campaign.searched == before and campaign.could_go_on:
                raise RunError(_TOO_SHORT_TO_RESUME if before else _TOO_SHORT)
        except (RunError, KeyboardInterrupt) as error:
            campaign.hurry()
            error.result = result = campaign.result()  # type: ignore[union-attr]
            if folder := findings_of(result).folder:
                error.add_note(f"Saved. To go on: sbtg.resume({str(folder)!r}, ...)")
            raise
    result = campaign.result()
    if notes := findings_of(result).warnings:
        warnings.warn(notes[0], stacklevel=3)
    return result


def _run(campaign: Campaign, options: Options, limit: TimeLimit) -> None:
    here = options.executor is None and options.workers == 1 and options.timeout is None
    if campaign.unfinished() and not here:
        from sbtg.campaigns.placement import run_on_workers  # slow to import

        run_on_workers(campaign, options, limit)
        return
    simulations = InProcess(campaign.driver.runner)
    simulations.deadline = limit.deadline
    campaign.take_up(simulations.evaluate)
    for done, run in enumerate(runs := campaign.unfinished()):
        simulations.deadline = limit.deadline_of(len(runs) - done)
        campaign.run(run, simulations)
