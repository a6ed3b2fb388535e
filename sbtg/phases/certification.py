"""The certification phase: random draws, which earn a bound whatever the optimizer did."""

import contextlib
from dataclasses import replace

import numpy as np

import partx
from partx.bounds.intervals import allowed_error, binomial_volume
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import Entry, Phase, judgements_of


class Draws:
    """Independent uniform draws whose number was fixed in advance, and their exact interval."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._upper: dict[int, float] = {}

    def volume(self, subject: int, stage: int) -> partx.Volume:
        judgements = judgements_of(self.entries, subject)
        violations = sum(judgement.violated for judgement in judgements)
        inconclusive = sum(judgement.inconclusive for judgement in judgements)
        volume = binomial_volume(violations, inconclusive, len(judgements), allowed_error(stage))
        # Every upper bound given so far still holds, and an earlier one can be the tighter.
        earlier = self._upper.get(subject, 1.0)
        if volume.estimate <= earlier < (volume.upper or 0.0):
            volume = replace(volume, upper=earlier)
        self._upper[subject] = volume.upper or 0.0
        return volume


def certify(evaluator: Evaluator, limit: int, rng: np.random.Generator) -> None:
    """Draw until the run has `limit` evaluations, or stops."""
    evaluator.limit = limit
    with contextlib.suppress(Stop):
        x = evaluator.bench.space.domain().uniform(evaluator.remaining, rng)
        evaluator.evaluate(x, Phase.CERTIFICATION)
