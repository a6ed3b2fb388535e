"""What a run concludes at its end: from its draws, its searches and its repeats."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from partx.algorithm.assessment import assess_values
from partx.algorithm.sources import subjects
from partx.algorithm.subjects import volumes
from partx.algorithm.tried import Census
from partx.bounds.intervals import within_limits
from partx.bounds.ledger import Ledger
from sbtg.evaluation.counting import Counted
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Conclusion, Confirmation, DrawsSoFar, judgements_of
from sbtg.optimizers.searches import SearchSource
from sbtg.requirements.judgement import as_values


class FinalLedgers(NamedTuple):
    """A run's ledgers by subject. They differ only if some draws had not ended.

    Attributes:
        tightest: those that give the run's own bounds.
        begun: with every draw that it began. Runs that each ended just before a slow draw would
            give a false bound together, so these are the ones to pool.
        inherited: how many batches are from before a fresh start.
    """

    tightest: dict[int, Ledger]
    begun: dict[int, Ledger]
    inherited: int


def count_draws(
    evaluator: RunEvaluator,
    draws: DrawsSoFar,
    asked: int,
    shown: Confirmation | None,
    inherited: int,
) -> FinalLedgers | None:
    """None if the run made no draws. Only the first `asked` of the open draws can have begun."""
    record, results = draws.record, Counted(evaluator.recorded, shown)
    rows = []
    if asked:
        space = evaluator.runner.space
        rows = results.rows_of_open_draws(record, space, draws.distinct, evaluator.doubted)[:asked]
    gaps = [index for index, row in enumerate(rows) if row is None][: evaluator.abandoned]
    begun = max([*gaps, *(k for k, row in enumerate(rows) if row is not None)], default=-1) + 1
    tightest = record.tightest(rows, results)
    if not (begun or any(ledger.draws for ledger in tightest.values())):
        return None
    return FinalLedgers(tightest, record.through(rows[:begun], results), inherited)


def conclude(
    evaluator: RunEvaluator,
    searches: Sequence[SearchSource],
    drawn: FinalLedgers | None,
    confirmation: Confirmation | None,
    cut_short: bool,
) -> dict[int, Conclusion]:
    """By subject: the bounds from the draws, or else what the searches found."""
    found = dict.fromkeys(subjects(evaluator.requirements), Conclusion())
    for search in searches:
        found |= search.conclusions(certified=drawn is not None)
    if any(entry.first_failure is not None for entry in evaluator.latest()):
        found = {subject: _assessed_again(evaluator, subject, found[subject]) for subject in found}
    if drawn:
        for subject, volume in volumes(drawn.tightest).items():
            ledger = drawn.begun[subject].to_dict() | {"estimate": volume.estimate}
            ledger["inherited"] = drawn.inherited
            found[subject] = Conclusion(volume, found[subject].partition, ledger)
    census = evaluator.tried.census()
    checked = confirmation is not None or evaluator.description.confirm is False
    exhausted = census is not None and census.all_tried and checked
    if census and (drawn or exhausted):
        results = Counted(evaluator.latest(), confirmation)
        found = {s: _with_census(each, census, results, s) for s, each in found.items()}
    # A ledger's bounds, an exact share and an envelope's certificate hold whenever the run ends.
    # Any other bound needs a number of samples that was fixed in advance.
    holds_now = drawn or exhausted or any(each.certificate for each in found.values())
    unplanned = (evaluator.stopped or cut_short) and not holds_now
    void = unplanned or (confirmation and confirmation.fault)
    return {
        subject: each.unbounded() if void else each.with_volume(each.volume)
        for subject, each in found.items()
    }


def _with_census(found: Conclusion, census: Census, results: Counted, subject: int) -> Conclusion:
    """In a finite space, the inputs that were tried put exact limits on the share."""
    values, doubtful = results(subject, census.rows)
    violated, unsafe = values.outcomes(doubtful)
    lower = min(math.fsum(census.tried[violated]), 1.0)
    upper = min(math.fsum([*census.tried[unsafe], *census.untried]), 1.0)
    ledger: dict[str, Any] = found.ledger or Ledger().to_dict() | {"inherited": 0}
    counts = {"inputs": len(census.rows) + len(census.untried), "untried": len(census.untried)}
    volume = within_limits(None if census.all_tried else found.volume, lower, upper)
    return replace(found, volume=volume, ledger=ledger | counts | {"limits": [lower, upper]})


def _assessed_again(evaluator: RunEvaluator, subject: int, found: Conclusion) -> Conclusion:
    """The conclusion with a new partition, since some failed simulations have now succeeded."""
    if found.partition is None:
        return found
    space, rows = evaluator.runner.space, range(evaluator.count)
    x, values = evaluator.points(rows), as_values(judgements_of(evaluator.latest(), subject))
    partition = assess_values(x, values, space.domain(), stochastic=space.stochastic)
    volume = found.volume if found.claimed else partition.volume
    return replace(found, partition=partition, volume=volume)
