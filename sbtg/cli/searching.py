"""`run`, `envelope` and `resume`: the commands that search."""

import contextlib
import logging
import shlex
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from partx.base.errors import InputError, import_extra
from sbtg.campaigns import enveloping, lifecycle
from sbtg.cli import console
from sbtg.cli.console import assignments
from sbtg.findings.campaign import findings_of
from sbtg.findings.volume import is_undecided
from sbtg.loading.experiment_file import ExperimentFile
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.problems import build_problem, is_experiment_file
from sbtg.loading.recorded import relocated_problem
from sbtg.options import Options
from sbtg.problem import Problem
from sbtg.reports import export
from sbtg.result import EnvelopeResult, Result
from sbtg.store.reader import find_folder, read_description
from sbtg.support.errors import RunError

_AS_BEFORE = "\nIf you used --workers, --scheduler or --time-limit, give them again."


def run(
    reference: str,
    settings: list[str] | None,
    spec: str | None,
    backend: str | None,
    optimizer: str | None,
    optimizer_options: list[str] | None,
    flags: dict[str, Any],
    scheduler: str | None,
    as_json: bool,
    began: float,
) -> Result:
    chosen = assignments(optimizer_options, "--option")
    with console.users_code():
        file = _experiment_file(reference)
        if file and optimizer in (None, file.optimizer):
            optimizer, chosen = file.optimizer, file.optimizer_options | chosen
        searcher = load_optimizer(optimizer or "partx", **chosen)
        problem = build_problem(reference, assignments(settings, "--set"), spec, backend, file)

    def search(cluster: Any) -> Result:
        options = _options(file.options if file else {}, flags, cluster, began)
        return lifecycle.falsify(problem, optimizer=searcher, options=options)

    return _conduct(search, scheduler, as_json)


def envelope(
    reference: str,
    settings: list[str] | None,
    spec: str | None,
    backend: str | None,
    flags: dict[str, Any],
    scheduler: str | None,
    as_json: bool,
    began: float,
) -> Result:
    """An experiment file may serve `run` too, so its options for a search are ignored."""
    with console.users_code():
        file = _experiment_file(reference)
        problem = build_problem(reference, assignments(settings, "--set"), spec, backend, file)
    given = file.options if file else {}
    given = {name: each for name, each in given.items() if name not in enveloping.REFUSED_OPTIONS}

    def certify(cluster: Any) -> Result:
        return enveloping.envelope(problem, options=_options(given, flags, cluster, began))

    return _conduct(certify, scheduler, as_json)


def resume(
    folder: Path,
    problem: str | None,
    optimizer: str | None,
    flags: dict[str, Any],
    scheduler: str | None,
    as_json: bool,
    began: float,
) -> Result:
    def go_on(executor: Any) -> Result:
        searcher = None
        if optimizer:
            description = read_description(find_folder(folder))
            if description.envelope_target:
                raise InputError("An envelope has a search of its own: leave out --optimizer.")
            recorded = description.optimizer
            options = recorded.get("source", recorded).get("options") or {}
            searcher = load_optimizer(optimizer, **options)
        system = relocated(folder, problem)
        flags["time_limit"] = _time_left(flags["time_limit"], began)
        return lifecycle.resume(
            folder, system, optimizer=searcher, executor=executor, progress=True, **flags
        )

    return _conduct(go_on, scheduler, as_json)


def exit_for(result: Result, fail: bool, strict: bool) -> None:
    unsettled = result.inconclusive or is_undecided(findings_of(result))
    uncertified = isinstance(result, EnvelopeResult) and not result.certified
    console.exit_for(fail and result.falsified, (strict and unsettled) or uncertified)


def relocated(folder: Path, reference: str | None) -> Problem | None:
    if not reference:
        return None
    return relocated_problem(read_description(find_folder(folder)), reference)


def _experiment_file(reference: str) -> ExperimentFile | None:
    return ExperimentFile(Path(reference)) if is_experiment_file(reference) else None


def _options(of_file: dict[str, Any], flags: dict[str, Any], cluster: Any, began: float) -> Options:
    """Each flag that was given and is named like a field of `Options` overrides the file's."""
    flags = {name: flags.get(name) for name in Options.model_fields} | {"executor": cluster}
    options: dict[str, Any] = {"progress": True} | of_file
    options |= {name: value for name, value in flags.items() if value is not None}
    options["time_limit"] = _time_left(options.get("time_limit"), began)
    return Options(**options)


def _time_left(limit: Any, began: float) -> float | None:
    """Loading the problem and reaching the cluster count against a time limit too."""
    seconds = Options(time_limit=limit).time_limit
    return seconds and max(seconds - (time.monotonic() - began), seconds / 100)


def _conduct(job: Callable[[Any], Result], scheduler: str | None, as_json: bool) -> Result:
    try:
        with console.users_code(), _dask(scheduler) as executor:
            result = job(executor)
    except (RunError, KeyboardInterrupt) as error:
        partial: Result | None = getattr(error, "result", None)
        if partial is None:
            raise
        if as_json or any(run.min_robustness is not None for run in partial.runs):
            console.answer(partial, export.summary(findings_of(partial)), as_json)
        console.note(f"Error: {error}" if isinstance(error, RunError) else "Interrupted.")
        if folder := findings_of(partial).folder:
            console.note(f"Saved. To continue: sbtg resume {shlex.quote(str(folder))}{_AS_BEFORE}")
        else:
            console.note("Nothing was recorded. With --out DIR, a run can be resumed.")
        raise typer.Exit(console.UNFINISHED) from None
    console.answer(result, export.summary(findings_of(result)), as_json)
    if folder := findings_of(result).folder:
        console.note(f"Recorded. For an HTML report: sbtg report {shlex.quote(str(folder))}")
        if findings_of(result).could_go_on:
            console.note(f"To continue: sbtg resume {shlex.quote(str(folder))}{_AS_BEFORE}")
    return result


@contextlib.contextmanager
def _dask(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    # It would log a lost scheduler with tracebacks, beside our own message.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        yield client
    finally:
        # With its scheduler gone, it would go on trying for many seconds.
        with contextlib.suppress(OSError):
            client.close(timeout=15 if client.status == "running" else 0.1)
