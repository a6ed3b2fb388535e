"""Starting, resuming and loading campaigns."""

import contextlib
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.collector import Collector
from sbtg.campaigns.identity import describe, require_same
from sbtg.campaigns.progress import progress_bar
from sbtg.campaigns.schedule import conduct
from sbtg.evaluation.bench import Bench
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History
from sbtg.loading.recorded import recorded_optimizer, recorded_problem
from sbtg.optimizers.base import Optimizer, Searcher, as_optimizer, check_start
from sbtg.optimizers.part_x import PartX
from sbtg.options import Options
from sbtg.phases.driver import Driver
from sbtg.problem import Problem, as_problem, judge_of
from sbtg.requirements.specification import Requirement
from sbtg.result import Result
from sbtg.simulators.base import Simulator, System
from sbtg.store.description import Description
from sbtg.store.reader import find_folder, read_description, read_log
from sbtg.store.writer import Writer
from sbtg.support.errors import RunError


def falsify(
    system: System | Problem,
    specification: Requirement | None = None,
    optimizer: Searcher | None = None,
    options: Options | None = None,
) -> Result:
    """Search the system's inputs for a violation of the specification; by default with Part-X.

    A `Problem` brings its own specification. Bad input raises `InputError`. A job that cannot
    finish raises `RunError`, whose `result` holds what was found.
    """
    problem, options = as_problem(system, specification), options or Options()
    searcher = PartX() if optimizer is None else as_optimizer(optimizer)
    if not isinstance(options, Options):
        raise InputError(f"options must be a sbtg.Options(...), not {options!r}.")
    dimension = len(Simulator(problem.system).space.names)
    if not dimension:
        raise InputError("There is nothing to search: give a parameter a range, or add a signal.")
    check_start(searcher, dimension, options.budget)
    description = describe(problem, searcher, options)
    if options.out is None:
        return _carry_out(problem, searcher, description, options, None, resumed=False)
    writer, unused = Writer(Path(options.out)), False
    try:
        writer.create(description)
        try:
            return _carry_out(problem, searcher, description, options, writer, resumed=False)
        except InputError:
            # A record with no evaluation would only stand in the way of the corrected job.
            unused = not any(run.evaluations for run in load(writer.folder).runs)
            raise
    finally:
        writer.close(discard=unused)


def resume(
    folder: str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirement | None = None,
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
        if options.budget < before.budgets[-1]:
            raise InputError(
                f"The budget is each run's total, which is already {before.budgets[-1]}: "
                "give a larger one to extend the runs, or none to finish them."
            )
        problem = recorded_problem(before, system, specification)
        searcher = recorded_optimizer(before) if optimizer is None else as_optimizer(optimizer)
        now = describe(problem, searcher, options)
        require_same(before, now)
        description = replace(
            before,
            budgets=sorted({*before.budgets, options.budget}),
            timeout=options.timeout,
            versions=before.versions + now.versions,
        )
        writer.describe(description)
        return _carry_out(problem, searcher, description, options, writer, resumed=True)


def load(folder: str | os.PathLike[str]) -> Result:
    """A recorded campaign, finished or not. None of the user's code runs."""
    path = find_folder(folder)
    description = read_description(path)
    runs = [
        History(description, k, read_log(path, description, k)) for k in range(description.runs)
    ]
    return Result(Findings(description, runs, path))


def _carry_out(
    problem: Problem,
    optimizer: Optimizer,
    description: Description,
    options: Options,
    writer: Writer | None,
    resumed: bool,
) -> Result:
    bench = Bench(Simulator(problem.system), judge_of(problem), description.stop_on_violation)
    with progress_bar(description.runs * description.budgets[-1], options.progress) as report:
        collector = Collector(description, writer, report)
        if writer and resumed:
            for run in range(description.runs):
                collector.restore(run, read_log(writer.folder, description, run))
        try:
            conduct(Driver(bench, optimizer, tuple(description.budgets)), collector, options)
        except (RunError, KeyboardInterrupt) as error:
            error.result = Result(collector.findings())  # type: ignore[union-attr]
            if writer:
                error.add_note(f"Saved. To go on: sbtg.resume({str(writer.folder)!r}, ...)")
            raise
    findings = collector.findings()
    if short := findings.warnings:
        warnings.warn(short[0], stacklevel=3)
    return Result(findings)
