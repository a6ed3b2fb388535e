"""The violating share from all of a campaign's runs together.

To choose among the runs would void the confidence. So it is all of them, or else the first.
"""

import functools

import numpy as np

from partx.algorithm.subjects import volumes
from partx.base.errors import InputError
from partx.bounds.intervals import Volume, allowed_error, binomial_volume, within_limits
from partx.bounds.ledger import Ledger, pool
from sbtg.findings.campaign import Findings


def is_pooled(findings: Findings) -> bool:
    """Whether there are several runs, all finished, whose draws can be counted together."""
    runs = findings.runs
    ledgers = [run.conclusion.ledger for run in runs if run.conclusion.ledger]
    if len(runs) < 2 or not ledgers or not all(run.finished for run in runs):
        return False
    if all(run.volume is None or run.volume.upper is None for run in runs):
        return False  # none has checked the simulator
    # A run that stopped before its first draw is an empty ledger. But it voids a binomial interval.
    return all("batches" in ledger for ledger in ledgers) or len(ledgers) == len(runs)


@functools.lru_cache(maxsize=1)  # a report asks several times, and many runs take a second
def pooled_volume(findings: Findings) -> Volume | None:
    if not is_pooled(findings):
        return findings.runs[0].volume
    ledgers = [run.conclusion.ledger for run in findings.runs if run.conclusion.ledger]
    try:
        if "batches" in ledgers[0]:
            volume = volumes(_pooled_ledgers(findings))[findings.subject]
            for ledger in (each for each in ledgers if "limits" in each):
                volume = within_limits(volume if ledger["untried"] else None, *ledger["limits"])
            return volume
        violations, inconclusive, draws = (
            sum(ledger[key] for ledger in ledgers)
            for key in ("violations", "inconclusive", "draws")
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The record's draws are damaged ({error!r}). Restore it from a copy, or extend the "
            "runs, which counts them again."
        ) from None
    extensions = len(findings.description.budgets) - 1
    return binomial_volume(violations, inconclusive, draws, allowed_error(extensions))


def _pooled_ledgers(findings: Findings) -> dict[int, Ledger]:
    """By subject."""
    return {
        subject: pool(Ledger.from_dict(data) for run in runs if (data := run.conclusion.ledger))
        for subject, runs in findings.by_subject().items()
    }


def is_certified(findings: Findings) -> bool:
    """Whether its bound is from certification's draws, and not from the optimizer's own points."""
    return any("batches" in (run.conclusion.ledger or {}) for run in findings.runs)


def inputs_if_all_tried(findings: Findings) -> int | None:
    """How many a finite space has, if the volume is exact because a run tried them all."""
    runs = findings.runs if is_pooled(findings) else findings.runs[:1]
    exact = (run.conclusion.ledger for run in runs if run.conclusion.is_exact)
    return next((int(ledger["inputs"]) for ledger in exact if ledger), None)


def is_undecided(findings: Findings) -> bool:
    """Whether it has a target, and the share is shown to be neither below it nor above."""
    target, volume = findings.description.target, pooled_volume(findings)
    if target is None:
        return False
    return not volume or volume.upper is None or (volume.lower or 0.0) <= target <= volume.upper


def is_outdated(findings: Findings) -> bool:
    """Whether a bound is an earlier release's, and may take inconclusive evaluations for passes."""
    return findings.judged_otherwise or any(
        run.by_sign and (run.inconclusive & ~np.isnan(run.y)).any() for run in findings.runs
    )
