"""Starting, resuming and loading campaigns."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.collector import Collector
from sbtg.campaigns.identity import describe, is_uniform, require_same, restart_reason
from sbtg.campaigns.progress import progress_bar
from sbtg.campaigns.schedule import conduct
from sbtg.evaluation.bench import Bench
from sbtg.evaluation.events import Log, Restart
from sbtg.findings.campaign import Findings
from sbtg.findings.history import histories
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.recorded import recorded_optimizer, recorded_problem
from sbtg.optimizers.base import Searcher, Strategy, as_optimizer
from sbtg.options import Options
from sbtg.phases.driver import Driver
from sbtg.phases.plan import Plan, check_goal
from sbtg.problem import Problem, as_problem
from sbtg.requirements.named import Requirements, named_judges
from sbtg.result import Result
from sbtg.simulators.base import Simulator, System
from sbtg.store.description import Description
from sbtg.store.reader import find_folder, read_description, read_log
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
    options = options or Options()
    strategy, description = begin(problem, optimizer, options)
    with new_record(description, options) as writer:
        return _carry_out(problem, strategy, Collector(description, writer), options)


def begin(
    problem: Problem, optimizer: Searcher | None, options: Options
) -> tuple[Strategy, Description]:
    """Check all that can be checked before a simulation."""
    strategy = Strategy(load_optimizer("partx") if optimizer is None else as_optimizer(optimizer))
    if not isinstance(options, Options):
        raise InputError(f"options must be a sbtg.Options(...), not {options!r}.")
    dimension = len(Simulator(problem.system).space.names)
    if not dimension:
        raise InputError("There is nothing to search: give a parameter a range, or add a signal.")
    strategy.check(dimension, options.budget)
    description = describe(problem, strategy, options)
    check_goal(plan_of(description), strategy, dimension, options.runs)
    return strategy, description


@contextlib.contextmanager
def new_record(description: Description, options: Options) -> Iterator[Writer | None]:
    if options.out is None:
        yield None
        return
    writer, unused = Writer(Path(options.out)), False
    try:
        writer.create(description)
        try:
            yield writer
        except InputError:
            # A record with no result would only stand in the way of the corrected job.
            unused = all(run.best_input is None for run in load(writer.folder).runs)
            raise
    finally:
        writer.close(discard=unused)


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
        strategy, collector = reopen(writer, before, problem, optimizer, options)
        return _carry_out(problem, strategy, collector, options)


def reopen(
    writer: Writer,
    before: Description,
    problem: Problem,
    optimizer: Searcher | None,
    options: Options,
) -> tuple[Strategy, Collector]:
    """Check that the experiment is the recorded one, and take up its runs."""
    if options.budget < before.budgets[-1]:
        raise InputError(
            f"The budget is each run's total, which is already {before.budgets[-1]}: "
            "give a larger one to extend the runs, or none to finish them."
        )
    strategy = Strategy(
        recorded_optimizer(before) if optimizer is None else as_optimizer(optimizer)
    )
    now = describe(problem, strategy, options)
    require_same(before, now)
    description = replace(
        before,
        optimizer=before.optimizer | now.optimizer
        if "source" in before.optimizer
        else now.optimizer,
        budgets=sorted({*before.budgets, options.budget}),
        timeout=options.timeout,
        versions=before.versions + now.versions,
        parts=now.parts,
    )
    logs = [read_log(writer.folder, description, run) for run in range(description.runs)]
    restarts = {}
    for run, log in enumerate(logs):
        reason = restart_reason(before, now) or _doubt_in_old_passes(before, problem, log)
        if reason and log.entries:
            log.add(restart := Restart(max(log.entries), len(description.budgets) - 1, reason))
            restarts[run] = restart
    writer.reopen(description, restarts)
    collector = Collector(description, writer)
    for run, log in enumerate(logs):
        collector.restore(run, log)
    return strategy, collector


def _doubt_in_old_passes(before: Description, problem: Problem, log: Log) -> str | None:
    """A version-1 store knows only each robustness, whose sign may not be the verdict."""
    if before.parts or not log.worst:
        return None
    [judge] = named_judges(problem.specification).values()
    if judge.sign_decided(log.worst[0].trace):
        return None
    return "the record is older than verdicts, and some of its passes may be inconclusive"


def load(folder: str | os.PathLike[str]) -> Result:
    """A recorded campaign, finished or not. None of the user's code runs."""
    path = find_folder(folder)
    description = read_description(path)
    logs = (read_log(path, description, run) for run in range(description.runs))
    runs = [histories(description, run, log) for run, log in enumerate(logs)]
    return Result(Findings(description, runs, path))


def plan_of(description: Description) -> Plan:
    return Plan(
        budgets=tuple(description.budgets),
        stop_on_violation=description.stop_on_violation,
        certify=description.certify,
        aim=description.aim,
        target=description.target,
        cases=description.cases,
        uniform=is_uniform(description.optimizer),
        salted=description.salted,
    )


def make_driver(problem: Problem, strategy: Strategy, description: Description) -> Driver:
    bench = Bench(Simulator(problem.system), named_judges(problem.specification))
    return Driver(bench, strategy, plan_of(description))


def _carry_out(
    problem: Problem, strategy: Strategy, collector: Collector, options: Options
) -> Result:
    description = collector.description
    with progress_bar(description.runs * description.budgets[-1], options.progress) as report:
        collector.report = report
        try:
            conduct(make_driver(problem, strategy, description), collector, options)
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
