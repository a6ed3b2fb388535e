"""Starting, resuming and loading campaigns."""

import contextlib
import os
import warnings
from collections.abc import Callable
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.opening import Campaign, reopen, start
from sbtg.campaigns.progress import progress_bar
from sbtg.campaigns.schedule import conduct
from sbtg.findings.campaign import read_findings
from sbtg.loading.recorded import recorded_problem
from sbtg.optimizers.base import Searcher
from sbtg.options import Options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.named import Requirements
from sbtg.result import Result
from sbtg.simulators.base import Simulator, System
from sbtg.store.reader import find_folder, read_description
from sbtg.store.writer import Writer
from sbtg.support.errors import RunError


def falsify(
    system: System | Problem,
    specification: Requirements | None = None,
    optimizer: Searcher | None = None,
    options: Options | None = None,
) -> Result:
    """Search the system's inputs for a violation of the specification; by default with Part-X.

    The specification is one requirement, or a dict of several by name, which are all judged on
    every simulation. A `Problem` brings its own. Bad input raises `InputError`. A job that cannot
    finish raises `RunError`, whose `result` holds what was found.
    """
    problem = as_problem(system, specification)
    require_simulate(problem)
    options = options or Options()
    with start(problem, optimizer, options) as campaign:
        return carry_out(campaign, options)


def resume(
    folder: str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    optimizer: Searcher | None = None,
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
        require_simulate(problem)
        return carry_out(reopen(writer, before, problem, optimizer, options), options)


def load(folder: str | os.PathLike[str]) -> Result:
    """A recorded campaign, finished or not. None of the user's code runs."""
    return Result(read_findings(folder))


def require_simulate(problem: Problem) -> None:
    """Refuse a system that only declares its inputs, before any record is made or changed."""
    if not Simulator(problem.system).simulates:
        raise InputError("This system has no simulate. Give it one, or use sbtg.AskTell.")


def carry_out(
    campaign: Campaign,
    options: Options,
    caption: Callable[[float], str] = "least robustness {:.6g}".format,
) -> Result:
    """Bring every run to its end. The caller has checked `require_simulate`.

    `caption` words the least robustness for the progress bar.
    """
    collector = campaign.collector
    description = collector.description
    total = description.runs * description.budgets[-1]
    with progress_bar(total, options.progress, caption) as report:
        collector.report = report
        try:
            conduct(campaign.driver, collector, options)
        except (RunError, KeyboardInterrupt) as error:
            findings = collector.findings()
            error.result = Result(findings)  # type: ignore[union-attr]
            if findings.folder:
                error.add_note(f"Saved. To go on: sbtg.resume({str(findings.folder)!r}, ...)")
            raise
    findings = collector.findings()
    if notes := findings.warnings:
        warnings.warn(notes[0], stacklevel=3)
    return Result(findings)
