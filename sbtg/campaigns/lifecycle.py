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
    "The time limit ended before the campaign had gone any further. A resume first redoes the "
    "optimizer's work on the recorded evaluations, and then reruns the interrupted simulations. "
    "Give a longer limit, or a timeout if simulations can hang."
)


def falsify(
    system: System | Problem,
    specification: Requirements | None = None,
    optimizer: OptimizerLike | None = None,
    options: Options | None = None,
    **misplaced: Never,
) -> Result:
    """Search a system's inputs for one that violates a requirement.

    Args:
        system: the system under test, or a `Problem`, which brings its own requirements.
        specification: the requirement: a formula as a string or an `STL`, a function from a trace
            to a number that is negative for a violation, or a `Specification`. A dict of several by
            name has them all judged on every simulation. Leave it out for a `Problem`.
        optimizer: what chooses the inputs: a name such as "cma", an `Optimizer`, or a function of
            an `Objective`. The default is Part-X.
        options: the budget, the seed, where to record, and so on.

    Returns:
        What was found. Print it for the verdict in words.

    Raises:
        InputError: if an argument cannot be used.
        RunError: if the search cannot finish. Its `result` holds what was found until then.

    Example:
        ```python
        import numpy as np

        import sbtg

        @sbtg.system(static={"speed": (5, 12)})
        def throw(inputs):
            t = np.linspace(0, 2, 201)
            return sbtg.Trace(t, {"height": inputs.static["speed"] * t - 4.905 * t**2})

        result = sbtg.falsify(throw, "always height < 6", options=sbtg.Options(budget=40))
        assert result.falsified
        print(result.best.best_input)
        ```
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
    """Finish a recorded campaign, or give its runs a larger budget.

    A system, requirement or optimizer that you leave out is loaded as the record names it, which
    runs that code: resume only records that you trust. What the record cannot name, such as a
    function from a script or a notebook, you must give again, unchanged.

    Args:
        folder: the record, which was the campaign's `Options.out`.
        system: the same system or `Problem` as before.
        specification: the same requirements as before.
        optimizer: the same optimizer as before.
        budget: the new total for each run, with the evaluations already made. By default it stays
            as recorded.
        timeout: the seconds after which a simulation is killed; by default as recorded.
        time_limit: the seconds within which this call is to end, or a text such as "8h". An earlier
            call's limit no longer applies.
        asynchronous: give each worker new inputs as soon as it is free. A campaign that was
            asynchronous stays so.
        workers: the number of local processes that simulate.
        executor: a `concurrent.futures` executor or a Dask client, to simulate on instead.
        progress: show a progress bar on standard error.

    Returns:
        The result of the whole campaign, with its earlier evaluations.

    Example:
        ```python
        import sbtg

        problem = sbtg.load_problem("himmelblau")
        sbtg.falsify(problem, options=sbtg.Options(budget=30, out="record"))

        result = sbtg.resume("record", budget=50)
        assert result.best.evaluations == 50
        ```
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
    """Read the result of a recorded campaign, whether or not it has finished.

    It runs none of the code that the record names.

    Args:
        folder: the record, which was the campaign's `Options.out`.

    Example:
        ```python
        import sbtg

        problem = sbtg.load_problem("himmelblau")
        sbtg.falsify(problem, options=sbtg.Options(budget=30, out="record"))

        print(sbtg.load("record"))
        ```
    """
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
        at_the_end.enter_context(campaign.publishing_activity(limit))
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
