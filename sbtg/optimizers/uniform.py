"""Uniform random search."""

import contextlib

import partx
from partx.bounds.intervals import allowed_error, binomial_volume
from sbtg.evaluation.evaluator import Stop
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import BuiltIn, Recipe
from sbtg.support.fingerprint import ours

# Wide enough for any cluster, and small enough to hold in memory.
_BATCH = 4096


class UniformRandom(BuiltIn):
    """Independent uniform points, with the exact binomial interval for the volume."""

    def optimize(self, objective: Objective) -> partx.Volume:
        self._sample(objective)
        earlier = objective.state["intervals"] = objective.state.get("intervals", -1) + 1
        judgements = [evaluation.judgement for evaluation in objective.history]
        violations = sum(judgement.violated for judgement in judgements)
        inconclusive = sum(judgement.inconclusive for judgement in judgements)
        return binomial_volume(violations, inconclusive, len(judgements), allowed_error(earlier))

    def _explore(self, objective: Objective) -> partx.Volume | None:
        if not ours(type(self)):
            return self.optimize(objective)
        self._sample(objective)  # the interval is the framework's, which knows each point's phase
        return None

    def _sample(self, objective: Objective) -> None:
        with contextlib.suppress(Stop):
            while objective.remaining:
                objective(objective.sample(min(objective.remaining, _BATCH)))

    def _recipe(self) -> Recipe:
        return Recipe("uniform", 1, {}, {})
