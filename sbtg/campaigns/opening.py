"""Checking a campaign, and opening its record, before anything is simulated."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from partx.base.errors import InputError
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.driver import Driver
from sbtg.campaigns.identity import describe, earlier_samples, restart_reason
from sbtg.campaigns.resumption import is_decided
from sbtg.campaigns.sameness import Assigned, compare
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import Log, Restart
from sbtg.findings.campaign import read_findings
from sbtg.loading.cases import load_cases
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.recorded import recorded_optimizer
from sbtg.optimizers.base import OptimizerLike, Strategy, as_optimizer, strategy_of
from sbtg.options import Options
from sbtg.problem import Problem
from sbtg.requirements.specification import named_judges
from sbtg.simulators.base import fault_of_earlier_releases, space_of
from sbtg.store.format import FILE
from sbtg.store.reader import read_description, read_log, read_state
from sbtg.store.writer import Writer


@contextlib.contextmanager
def start(
    problem: Problem, optimizer: OptimizerLike | None, options: Options
) -> Iterator[Campaign]:
    """A new campaign. Its record, if it has one, is locked until the end."""
    strategy = _strategy("partx" if optimizer is None else optimizer)
    space = space_of(problem.system)
    if not space.names:
        advice = "There is nothing to search: give a parameter a range, or add a signal."
        if space.stochastic:
            advice += (
                " The search cannot choose the simulator's noise. Declare a random value, such as "
                "the initial state, as an input."
            )
        raise InputError(advice)
    description = describe(problem, strategy, options)
    if options.time_limit and description.samples_uniformly and options.certify is None:
        # The binomial interval needs a number of points that is fixed in advance.
        description = replace(description, certify=1.0)
    driver = Driver(problem, strategy, description, recorded=options.out is not None)
    driver.check()
    with _new_record(description, options) as writer:
        yield Campaign(problem, driver, writer)


@contextlib.contextmanager
def start_or_go_on(
    problem: Problem, optimizer: OptimizerLike | None, options: Options
) -> Iterator[Campaign]:
    """For callers with no `resume` of their own: it continues any record in `options.out`."""
    if not (options.out and Path(options.out, FILE).exists()):
        with start(problem, optimizer, options) as campaign:
            yield campaign
        return
    with contextlib.closing(Writer(Path(options.out))) as writer:
        before = read_description(writer.folder)
        _require_same_options(before, problem, options)
        yield reopen(writer, before, problem, optimizer, options)


def _require_same_options(before: Description, problem: Problem, options: Options) -> None:
    """The record's options stay in force, so different ones are refused, and not ignored."""
    for name in ("seed", "runs", "stop_on_violation", "certify", "aim", "target", "confirm"):
        was, now = getattr(before, name), getattr(options, name)
        if was != now and (name, now) not in (("seed", None), ("confirm", None)):
            raise InputError(
                f"{options.out} holds a campaign with {name}={was!r}, not {now!r}. "
                "Give the same options to go on with it, or use another folder."
            )
    cases = load_cases(options.start_from, space_of(problem.system), before.budgets[0])
    if cases and cases != [tuple(case) for case in before.cases]:
        raise InputError(
            f"{options.out} holds a campaign that did not start from these cases. "
            "Leave out start_from to go on with it, or use another folder."
        )
    earlier = earlier_samples(problem, options)
    if earlier and earlier != [tuple(sample) for sample in before.earlier]:
        raise InputError(
            f"{options.out} holds a campaign that did not learn from these results. "
            "Leave out learn_from to go on with it, or use another folder."
        )


def reopen(
    writer: Writer,
    before: Description,
    problem: Problem,
    optimizer: OptimizerLike | None,
    options: Options,
) -> Campaign:
    """Check that the experiment is the recorded one, and take up its runs."""
    if options.budget < before.budgets[-1]:
        raise InputError(
            f"The budget is each run's total, which is already {before.budgets[-1]}: "
            "give a larger one to extend the runs, or none to finish them."
        )
    strategy = _strategy(recorded_optimizer(before) if optimizer is None else optimizer)
    now = describe(problem, strategy, options)
    found = compare(before, now, read_state(writer.folder), Assigned(problem, strategy))
    description = _continued(before, now, renew=found is not None)
    logs = [read_log(writer.folder, description, run) for run in range(description.runs)]
    if all(log.summary and log.summary.budget == options.budget for log in logs):
        if found and logs[0].has_certificate():
            raise InputError(
                f"The recorded envelope may not be this system's: {found.reason}. Certify the "
                "system in another folder, or read the recorded envelope with sbtg.load."
            )
        description = before  # no run has anything to add, so the record still says what made it
    driver = Driver(problem, strategy, description, recorded=True)
    doubt = _outdated_simulations(before, problem) or _outdated_verdicts(before, problem, logs)
    if found and not (found.slight and _repeats_will_decide(driver, logs)):
        doubt = doubt or found.reason
    revised, restarts = restart_reason(before, now), {}
    for run, log in enumerate(logs if description is not before else []):
        reason = doubt or revised or _doubt_in_old_passes(before, problem, log)
        if reason and log.entries:
            last, stage = max(log.entries), len(description.budgets) - 1
            doubted, draws = (last, None) if doubt else (log.doubted, log.draws)
            restarts[run] = Restart(last, stage, reason, doubted, draws)
            log.add(restarts[run])
    campaign = Campaign(problem, driver, writer)
    reopening = partial(writer.reopen, description, restarts)
    campaign.restore(logs, reopening, retrying=not (doubt or revised))
    return campaign


def _repeats_will_decide(driver: Driver, logs: list[Log]) -> bool:
    """Whether every run must reproduce a recorded result before it can give a bound."""
    description = driver.description
    if description.stop_on_violation or description.space.stochastic:
        return False  # it may stop first, or need not agree
    # An earlier release left no room for repeats, and may have been killed among its last draws.
    budget = description.budgets[-1]
    full = any(
        len(log.entries) < budget and budget in log.entries and log.entries[budget].repeats is None
        for log in logs
    )
    # A run whose target is decided would make none, and report its old bound for this system.
    idle = description.target and any(is_decided(description, log) for log in logs)
    idle = idle or logs[0].has_certificate()
    return driver.repeats_in(len(description.budgets) - 1) > 0 and not (full or idle)


def _outdated_simulations(before: Description, problem: Problem) -> str | None:
    """Why an earlier release may have simulated this very system wrongly, if it may."""
    return fault_of_earlier_releases(problem.system) if before.fingerprints == 1 else None


def _outdated_verdicts(before: Description, problem: Problem, logs: list[Log]) -> str | None:
    judges = list(named_judges(problem.specification).values())
    cases = (case for log in logs for case in log.worst.values() if before.verdicts == 1)
    if all(judges[case.requirement].judged_alike(case.trace, by_sign=False) for case in cases):
        return None
    return "the release that made the record judged a trace's ends and holes by other rules"


def _continued(before: Description, now: Description, renew: bool) -> Description:
    """The recorded description, with what may change when a campaign goes on.

    With `renew`, or in an earlier release's record, the system is described as it is now.
    """
    # An optimizer that is handed over as an object can still be loaded from where it first was.
    source = {"source": before.optimizer["source"]} if "source" in before.optimizer else {}
    unsalted = before.salted_draws_after
    continued = replace(
        before,
        optimizer=source | now.optimizer,
        budgets=sorted({*before.budgets, *now.budgets}),
        timeout=now.timeout,
        versions=before.versions + now.versions,
        parts=now.parts,
        triggers=now.triggers,
        cautions=now.cautions,
        verdicts=now.verdicts,
        asynchronous=before.asynchronous or now.asynchronous,
        salted_draws_after=before.budgets[-1] if unsalted is None else unsalted,
    )
    if before.fingerprints == now.fingerprints and not renew:
        return continued
    renewed = "system", "specification", "provenance", "fingerprints"
    return replace(continued, **{name: getattr(now, name) for name in renewed})


def _doubt_in_old_passes(before: Description, problem: Problem, log: Log) -> str | None:
    """A version-1 store knows only each robustness, whose sign may not be the verdict."""
    if before.parts or not log.worst:
        return None
    identity = before.system["identity"]
    if isinstance(identity, dict) and "fmu" in identity:
        return "the release that made the record could drop an FMU's inputs, or start it late"
    [judge] = named_judges(problem.specification).values()
    if judge.judged_alike(log.worst[0].trace, by_sign=True):
        return None
    return "the release that made the record stored no verdicts, so some passes may be inconclusive"


def _strategy(optimizer: OptimizerLike) -> Strategy:
    if isinstance(optimizer, Options):
        raise InputError(
            "Options was passed where the optimizer belongs. Pass it by name: options=Options(...)."
        )
    named = isinstance(optimizer, str)
    return strategy_of(load_optimizer(str(optimizer)) if named else as_optimizer(optimizer))


@contextlib.contextmanager
def _new_record(description: Description, options: Options) -> Iterator[Writer | None]:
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
            unused = all(run.best_input is None for run in read_findings(writer.folder).runs)
            raise
    finally:
        writer.close(discard=unused)
