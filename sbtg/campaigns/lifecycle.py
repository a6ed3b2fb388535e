"""Starting, resuming and loading campaigns."""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Never

from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.opening import reopen, start
from sbtg.findings.campaign import findings_of, read_findings
from sbtg.loading.recorded import recorded_problem
from sbtg.optimizers.base import OptimizerLike
from sbtg.options import Options, checked_options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.specification import Requirements
from sbtg.result import Result
from sbtg.simulators.base import System, require_simulate
from sbtg.store.reader import find_folder, read_description
from sbtg.store.writer import Writer
from sbtg.support.errors import RunError
from sbtg.support.processes import tidy_termination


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
    problem = as_problem(system, specification)
    require_simulate(problem.system)
    with start(problem, optimizer, options) as campaign:
        return carry_out(campaign, options)


def resume(
    folder: str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    optimizer: OptimizerLike | None = None,
    *,
    budget: int | None = None,
    timeout: float | None = None,
    workers: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> Result:
    """Finish a recorded campaign, or extend each run to a total of `budget`.

    What is left out is loaded as the record names it, which runs that code. What the record cannot
    name, such as a function from a notebook, must be given, and must not have changed.
    """
    path = find_folder(folder)
    with contextlib.closing(Writer(path)) as writer:
        before = read_description(path)
        options = Options(
            budget=before.budgets[-1] if budget is None else budget,
            timeout=before.timeout if timeout is None else timeout,
            workers=workers,
            executor=executor,
            progress=progress,
        )
        problem = recorded_problem(before, system, specification)
        require_simulate(problem.system)
        return carry_out(reopen(writer, before, problem, optimizer, options), options)


def load(folder: str | os.PathLike[str]) -> Result:
    """A recorded campaign, finished or not. None of the user's code runs."""
    return Result(read_findings(folder))


def carry_out(
    campaign: Campaign,
    options: Options,
    caption: Callable[[float], str] = "least robustness {:.6g}".format,
) -> Result:
    """Bring every run to its end. The caller has checked `require_simulate`.

    `caption` words the least robustness for the progress bar.
    """
    total = campaign.description.runs * campaign.description.budgets[-1]
    bar = progress_bar(total, options.progress, caption)
    with tidy_termination(), bar as report, contextlib.ExitStack() as at_the_end:
        at_the_end.callback(campaign.driver.runner.simulator.close)
        at_the_end.callback(campaign.watch_state())
        campaign.report = report
        try:
            here = options.executor is None and options.workers == 1 and options.timeout is None
            if here or not campaign.unfinished():
                campaign.take_up(dispatch := campaign.driver.runner.evaluate_patiently)
                for run in campaign.unfinished():
                    campaign.run(run, dispatch)
            else:
                from sbtg.campaigns.placement import run_on_workers  # slow to import

                run_on_workers(campaign, options)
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


@contextlib.contextmanager
def progress_bar(
    total: int, shown: bool, caption: Callable[[float], str]
) -> Iterator[Callable[[int, float], None]]:
    """Gives a function of the evaluations done and the least robustness, which `caption` words."""
    if not shown:
        yield lambda done, least: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        *(progress.BarColumn(), progress.MofNCompleteColumn()),
        *(progress.TimeRemainingColumn(elapsed_when_finished=True), "{task.description}"),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total)

        def update(done: int, least: float) -> None:
            text = "" if math.isnan(least) else caption(least)
            bar.update(task, completed=done, description=text)

        yield update
