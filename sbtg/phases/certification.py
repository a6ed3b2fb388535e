"""The certification phase: random draws, which earn a bound whatever the optimizer did."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from partx.bounds.intervals import allowed_error, binomial_volume
from partx.bounds.ledger import Ledger
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import Conclusion, Entry, Phase, Summary, judgements_of, points_of
from sbtg.phases.plan import Plan
from sbtg.requirements.judgement import as_values
from sbtg.requirements.named import ANY, subjects

if TYPE_CHECKING:
    from partx.algorithm.partition import Partition


class Certification:
    """One run's draws, through all of its extensions, with a ledger for each subject.

    Every draw is judged for all requirements, and enters every ledger. Those that are known to be
    violated take turns at choosing where a batch is drawn.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        plan: Plan,
        rng: np.random.Generator,
        inherited: Mapping[int, Ledger],
    ) -> None:
        from partx.algorithm.certifier import Certifier

        self._evaluator = evaluator
        self._inherited = inherited
        self._estimating = plan.aim == "estimate"
        self._turns = 0
        space = evaluator.bench.space
        listed = subjects(len(evaluator.bench.judges))
        # The target is about the result as a whole: the one requirement, or any of several.
        self._whole = listed[-1]
        self._certifiers = {
            subject: Certifier(
                space.domain(),
                stream,
                aim="estimate" if self._estimating else "bound",
                target=plan.target if subject == self._whole else None,
                stochastic=space.stochastic,
                earlier=inherited.get(subject),
            )
            for subject, stream in zip(listed, rng.spawn(len(listed)), strict=True)
        }

    @property
    def draws(self) -> int:
        return self._certifiers[self._whole].ledger.draws

    @property
    def decided(self) -> bool:
        return self._certifiers[self._whole].decided

    def run(self, limit: int, partition: "Callable[[], Partition] | None") -> None:
        """Draw until the run has `limit` evaluations, or stops, or its target is decided."""
        evaluator = self._evaluator
        evaluator.limit = limit
        if evaluator.stopped or not evaluator.remaining:
            return
        x = points_of(evaluator.history, len(evaluator.bench.space.names))
        for subject, certifier in self._certifiers.items():
            certifier.learn(x, as_values(judgements_of(evaluator.history, subject)), partition)
        while evaluator.remaining and not evaluator.stopped and not self.decided:
            self._batch()

    def conclusion(self, subject: int) -> Conclusion:
        ledger = self._certifiers[subject].ledger
        if not ledger.draws:
            return Conclusion()
        if subject == ANY:
            # Each ledger weights the draws in its own way, but "any" cannot be rarer than "one".
            estimates = (each.ledger.volume().estimate for each in self._certifiers.values())
            ledger = Ledger(ledger.batches, max(estimates))
        inherited = len(self._inherited.get(subject, Ledger()).batches)
        return Conclusion(ledger.volume(), ledger=ledger.plain() | {"inherited": inherited})

    def _batch(self) -> None:
        evaluator, leaders = self._evaluator, self._leaders()
        leader = leaders[self._turns % len(leaders)]
        self._turns += 1
        asked = self._certifiers[leader].ask(evaluator.remaining)
        first = len(evaluator.history)
        with contextlib.suppress(Stop):
            evaluator.evaluate(asked.x, Phase.CERTIFICATION)
        # The history is in the order drawn, whichever simulations ended first.
        entries = evaluator.history[first:]
        for subject, certifier in self._certifiers.items():
            values = as_values(judgements_of(entries, subject))
            # While just one requirement is known to be violated, "any" is much the same thing.
            if subject == leader or (subject == ANY and len(leaders) == 1):
                certifier.tell(asked, values)
            else:
                certifier.overhear(asked, values)

    def _leaders(self) -> list[int]:
        leaders = [
            subject
            for subject, certifier in self._certifiers.items()
            if subject != ANY and (certifier.found or self._estimating)
        ]
        return leaders if len(leaders) == 1 else [*leaders, self._whole]


def inherited_ledgers(summary: Summary | None, start: int) -> dict[int, Ledger]:
    """By subject, the draws behind the last bound from before a fresh start after number `start`.

    A new ledger would waste them, and give a user who extends the run again and again a new chance
    of a false bound each time.
    """
    if not summary or not start:
        return {}
    ledgers = {}
    for subject, conclusion in summary.conclusions.items():
        # Uniform search's counts are no ledger, and damaged draws are better lost than trusted.
        with contextlib.suppress(KeyError, TypeError, ValueError):
            plain = conclusion.ledger or {}
            if summary.last > start:  # its later batches are about to be drawn again
                plain = plain | {"batches": plain["batches"][: plain["inherited"]]}
            ledgers[subject] = Ledger.from_plain(plain)
    return ledgers


class UniformCount:
    """Uniform search's points, whose number was fixed in advance, and their exact interval."""

    def __init__(self) -> None:
        self._conclusions: dict[int, Conclusion] = {}

    def count(self, entries: list[Entry], listed: list[int], stage: int) -> None:
        """Take all of the points, at the end of a stage."""
        for subject in listed if entries else []:
            judgements = judgements_of(entries, subject)
            violations = sum(judgement.violated for judgement in judgements)
            inconclusive = sum(judgement.inconclusive for judgement in judgements)
            volume = binomial_volume(violations, inconclusive, len(entries), allowed_error(stage))
            # Every upper bound given so far still holds, and an earlier one can be the tighter.
            earlier = self.conclusion(subject).volume
            if earlier and volume.estimate <= (earlier.upper or 0.0) < (volume.upper or 0.0):
                volume = replace(volume, upper=earlier.upper)
            counts = {"violations": violations, "inconclusive": inconclusive, "draws": len(entries)}
            self._conclusions[subject] = Conclusion(volume, ledger=counts)

    def conclusion(self, subject: int) -> Conclusion:
        return self._conclusions.get(subject, Conclusion())
