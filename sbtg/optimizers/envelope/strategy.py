"""The search for an envelope, in the place of a campaign's optimizer."""

import math
from typing import Never

from partx.base.errors import InputError
from sbtg.envelopes.ladder import draws_needed, round_up, target_for
from sbtg.envelopes.quantities import quantities_of
from sbtg.evaluation.description import ENVELOPE, Description
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import BuiltIn, Recipe, Strategy
from sbtg.optimizers.envelope.search import (
    LEAST_SAMPLES,
    MOST_REPEATS,
    EnvelopeSearch,
    ample_budget,
)
from sbtg.optimizers.searches import SearchSource

# Its models, and the random points that it judges an envelope by, grow with the axes.
_MOST_AXES = 2000
# Even draws that need no simulation take time and memory.
_LEAST_FREE_TARGET = 1e-4


class EnvelopeOptimizer(BuiltIn):
    """Only `sbtg.envelope` and a resume make one."""

    def __init__(self, target: float) -> None:
        self.target = target

    def optimize(self, objective: Objective) -> Never:
        raise TypeError("Its strategy does the work.")

    def _recipe(self) -> Recipe:
        options = {"target": self.target}
        return Recipe(ENVELOPE, 1, options, options, _EnvelopeStrategy)


class _EnvelopeStrategy(Strategy):
    optimizer: EnvelopeOptimizer
    salted = distinct = gains_from_asynchrony = learns = certifies = True

    def searches(self, evaluator: RunEvaluator) -> list[SearchSource]:
        """One envelope avoids the violations of all requirements."""
        return [EnvelopeSearch(evaluator, self.optimizer.target)]

    def check(self, description: Description) -> None:
        space, target, budget = description.space, self.optimizer.target, description.budgets[-1]
        if len(space.names) > _MOST_AXES:
            raise InputError(
                f"The inputs have {len(space.names):,} axes, and an envelope can be learnt over "
                f"{_MOST_AXES:,}. Give the signals fewer points."
            )
        if not quantities_of(space):
            raise InputError("An envelope needs an input whose values vary: give one a range.")
        others = max(LEAST_SAMPLES, len(description.cases)) + MOST_REPEATS
        inputs = math.prod(len(each) - 1 for each in space.edges) if space.edges else math.inf
        if budget - others >= draws_needed(target):
            return
        if not space.stochastic and budget >= inputs + MOST_REPEATS:  # its draws cost nothing
            if target < _LEAST_FREE_TARGET:
                raise InputError(
                    f"Give a target of {_LEAST_FREE_TARGET:g} or more. The system has so few "
                    "inputs that sbtg.falsify can try them all, and give the exact violating share."
                )
            return
        ample = ample_budget(len(space.names), target)
        advice = f"Give a budget of {round_up(ample):,.0f}, which leaves room to learn"
        if budget >= 2 * others:
            advice += f"; or a target of {target_for(budget // 2):g}"
        raise InputError(
            f"A budget of {budget:,} cannot certify a target of {target:g}, which takes "
            f"{draws_needed(target):,} draws after the envelope has been learnt. {advice}."
        )
