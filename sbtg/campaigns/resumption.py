"""The simulations with which a resume begins, before any run goes on."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from partx.algorithm.subjects import decides
from partx.base.errors import InputError
from partx.bounds.ledger import Ledger
from sbtg.campaigns.driver import Driver
from sbtg.campaigns.sameness import NOT_THE_SAME, UNDO
from sbtg.evaluation.agreement import Tolerance
from sbtg.evaluation.confirmation import OPENING, choose_repeats, confirm, describe_pair
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import Entry, Event, Log, Origin, TimeEnd, points_of
from sbtg.evaluation.failures import suspects
from sbtg.evaluation.runner import NO_RANK, Batch
from sbtg.evaluation.simulations import Dispatch
from sbtg.evaluation.worst import WorstCases


def opening_repeats(driver: Driver, log: Log, dispatch: Dispatch) -> Iterator[Entry]:
    """The repeats with which a finished run's extension begins. A changed system is refused."""
    summary, description = log.summary, driver.description
    if not summary or not _is_extended(driver, log):
        return
    if any(each.is_exact for each in summary.conclusions.values()):
        check_unchanged(driver, log, dispatch)  # it has nothing to add, but will restate its share
        return
    made = max(log.entries) - summary.last
    count = min(OPENING, description.budgets[-1] - len(log.entries) + made)
    yield from _checked_repeats(driver, log, dispatch, count, made)


def check_unchanged(driver: Driver, log: Log, dispatch: Dispatch) -> None:
    """Repeat one evaluation of a finished run, beyond its budget and outside the record."""
    list(_checked_repeats(driver, log, dispatch, 1))


def retry_failures(
    driver: Driver, log: Log, dispatch: Dispatch, emit: Callable[[list[Event]], None]
) -> None:
    """Simulate again what failed for a cause that may be temporary. Each keeps its number."""
    passing, outages = suspects(log.trusted())
    finished = log.summary and log.summary.budget == driver.description.budgets[-1]
    if finished and (passing or outages):
        check_unchanged(driver, log, dispatch)
    events: list[Event] = []
    worst = WorstCases(driver.runner, log, events.append, first_violation=False)

    def retry(entries: Sequence[Entry]) -> bool:
        """Whether any of them worked."""
        worked = False
        for refined in sorted({entry.refined for entry in entries}):
            rows = [entry for entry in entries if entry.refined == refined]
            x, seeds = points_of(rows, len(driver.runner.space.names)), [e.seed for e in rows]
            for row, outcome in dispatch(Batch(x, seeds, worst.ranks(), refined=refined)):
                entry = rows[row]._replace(
                    judgements=outcome.judgements,
                    seconds=outcome.seconds,
                    signature=outcome.signature,
                    first_failure=rows[row].judgements[0].reason or "",
                )
                if not entry.failed:
                    worked = True
                    if outcome.whole is not None and not refined:
                        worst.offer(entry, outcome.whole)
                    emit([*events, entry])
                    events.clear()
        return worked

    retry(passing)
    for outage in outages:
        # Any one of them may be its input's own failure, so a few are tried first.
        probes = sorted({len(outage) * quarter // 4 for quarter in (1, 2, 3)})
        if retry([outage[k] for k in probes]):
            retry([entry for k, entry in enumerate(outage) if k not in probes])


def _checked_repeats(
    driver: Driver, log: Log, dispatch: Dispatch, count: int, made: int = 0
) -> Iterator[Entry]:
    """Make `count` repeats, less those already `made`, and raise if one disagrees."""
    entries, stochastic = log.trusted(), driver.runner.space.stochastic
    earlier = confirm(entries, stochastic)
    repeats = choose_repeats(driver.runner, entries, count)[made:]
    if not (driver.confirms or earlier) or not repeats or (earlier and earlier.ignores_seed):
        return
    x, seeds = np.array([each.x for each in repeats]), [each.seed for each in repeats]
    start, known = len(driver.description.versions) - 1, len(log.entries)
    first, tolerance = max(log.entries) + 1, Tolerance(entries)
    batch = Batch(x, seeds, [NO_RANK] * len(driver.runner.judges))
    for arrived, (row, outcome) in enumerate(dispatch(batch), known + 1):
        original = repeats[row].original
        entry = Entry(
            number=first + row,
            phase=repeats[row].phase,
            point=original.point,
            seed=original.seed,
            judgements=outcome.judgements,
            seconds=outcome.seconds,
            signature=outcome.signature,
            repeats=original.number,
            origin=Origin(start, outcome.worker, known, arrived),
        )
        # A random simulator that was never repeated may just ignore its seed.
        if not (entry.failed or tolerance.agree(original, entry) or (stochastic and not earlier)):
            raise InputError(
                f"{NOT_THE_SAME}. {describe_pair(original, entry)} A data file or an installed "
                "package may have changed, or the simulator keeps state, or is random and not "
                f"declared so. No recorded result was lost. {UNDO}"
            )
        yield entry


def _is_extended(driver: Driver, log: Log) -> bool:
    """Whether the run was finished, and has made no more than its first repeat since."""
    summary, description = log.summary, driver.description
    assert summary
    if summary.budget == description.budgets[-1] or summary.time_end is TimeEnd.CUT:
        return False
    since = [entry for number, entry in log.entries.items() if number > summary.last]
    if len(since) >= OPENING or any(not e.origin or e.origin.proposal is not None for e in since):
        return False
    if description.stop_on_violation and all(case.violated for case in log.worst.values()):
        return False
    return not is_decided(description, log)


def is_decided(description: Description, log: Log) -> bool:
    """Whether the run's last summary settles its target."""
    conclusions = log.summary.conclusions if log.summary else {}
    try:
        ledgers = {subject: Ledger.from_dict(each.ledger) for subject, each in conclusions.items()}
        return description.target is not None and decides(ledgers, description.target)
    except (KeyError, TypeError, ValueError):  # it has no draws, or no bound
        return False
