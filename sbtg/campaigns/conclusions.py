"""What a run concludes at its end: from its draws, its searches and its repeats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from partx.algorithm.assessment import assess_values
from partx.algorithm.certification import Certification
from partx.algorithm.sources import subjects
from partx.algorithm.subjects import volumes
from partx.base.arrays import Bools
from partx.base.values import Values
from sbtg.evaluation.confirmation import within_step_error
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Conclusion, Confirmation, judgements_of
from sbtg.optimizers.searches import SearchSource
from sbtg.requirements.judgement import as_values


def conclude(
    evaluator: RunEvaluator,
    searches: Sequence[SearchSource],
    certification: Certification | None,
    confirmation: Confirmation | None,
) -> dict[int, Conclusion]:
    """By subject: what the draws of `certification` earned, or else what the searches found."""
    found = dict.fromkeys(subjects(evaluator.requirements), Conclusion())
    for search in searches:
        found |= search.conclusions(certified=certification is not None)
    retried = any(entry.first_failure is not None for entry in evaluator.latest())
    if retried:
        found = {subject: _assessed_again(evaluator, subject, found[subject]) for subject in found}
    if certification:
        ledgers, errors = certification.ledgers, confirmation.step_errors if confirmation else ()
        if retried or any(errors):
            doubtful = partial(_within_step_error, evaluator, errors)
            ledgers = certification.recounted(partial(_latest_values, evaluator), doubtful)
        for subject, volume in volumes(ledgers).items():
            inherited = len(certification.inherited[subject].batches)
            draws = ledgers[subject].to_dict() | {"estimate": volume.estimate}
            found[subject] = Conclusion(
                volume, found[subject].partition, draws | {"inherited": inherited}
            )
    # Only a ledger's bounds hold at any moment. Others need a size that was fixed in advance.
    void = (evaluator.stopped and not certification) or (confirmation and confirmation.fault)
    return {
        subject: each.unbounded() if void else each.with_volume(each.volume)
        for subject, each in found.items()
    }


def _latest_values(evaluator: RunEvaluator, subject: int, rows: Sequence[int]) -> Values:
    return as_values(judgements_of(evaluator.latest(rows), subject))


def _within_step_error(
    evaluator: RunEvaluator, errors: Sequence[float], subject: int, rows: Sequence[int]
) -> Bools:
    entries = evaluator.latest(rows)
    return np.array([within_step_error(each, subject, errors) for each in entries], dtype=bool)


def _assessed_again(evaluator: RunEvaluator, subject: int, found: Conclusion) -> Conclusion:
    """With a partition that knows the failures which were made good."""
    if found.partition is None:
        return found
    space, rows = evaluator.runner.space, range(evaluator.count)
    x, values = evaluator.points(rows), _latest_values(evaluator, subject, rows)
    partition = assess_values(x, values, space.domain(), stochastic=space.stochastic)
    volume = found.volume if found.claimed else partition.volume
    return replace(found, partition=partition, volume=volume)
