"""Uniform random search."""

import contextlib
from dataclasses import replace

import partx
from partx.algorithm.sources import Phase, Task, Tasks, Trial, subjects
from partx.algorithm.split import Split
from partx.bounds.intervals import allowed_error, binomial_volume
from sbtg.evaluation.confirmation import confirm
from sbtg.evaluation.counting import Counted
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Conclusion, as_proposed
from sbtg.evaluation.objective import Objective, Stop
from sbtg.evaluation.streams import Purpose
from sbtg.optimizers.base import BuiltIn, Recipe, Strategy
from sbtg.optimizers.searches import SearchSource
from sbtg.requirements.judgement import Judgement
from sbtg.support.fingerprint import ours

# Wide enough for any cluster, and small enough to hold in memory.
_BATCH = 4096


class UniformRandom(BuiltIn):
    """Independent random points, with the exact binomial interval for the violating share.

    Its name is "uniform". Each input is drawn from the distribution that you declared for it.

    Example:
        ```python
        import sbtg

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=200)
        volume = sbtg.falsify(problem, optimizer=sbtg.UniformRandom(), options=options).volume
        print(volume.lower, volume.upper)
        ```
    """

    def optimize(self, objective: Objective) -> partx.Volume:
        """Spend the rest of the budget on random points, from within an optimizer of your own.

        Args:
            objective: the one that your optimizer was given.

        Returns:
            The binomial interval over all of the run's points. It holds only if your own were
            random too, so the verdict calls it your optimizer's claim.

        Example:
            ```python
            import sbtg

            def hands_on(objective):
                return sbtg.UniformRandom().optimize(objective)

            problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=40)
            print(sbtg.falsify(problem, optimizer=hands_on, options=options))
            ```
        """
        with contextlib.suppress(Stop):
            while objective.remaining:
                objective(objective.sample(min(objective.remaining, _BATCH)))
        earlier = objective.state["intervals"] = objective.state.get("intervals", -1) + 1
        counts = _counts([evaluation.judgement for evaluation in objective.history])
        return binomial_volume(*counts, allowed_error(earlier))

    def _recipe(self) -> Recipe:
        return Recipe("uniform", 1, {}, {}, _UniformStrategy if ours(type(self)) else Strategy)


class _UniformStrategy(Strategy):
    salted = True

    def searches(self, evaluator: RunEvaluator) -> list[SearchSource]:
        """Its points do not depend on the requirement, so one search serves all."""
        return [_UniformSearch(evaluator)]

    def split(self, description: Description) -> Split | None:
        # Before certification, its own points would only be draws that the ledger does not count.
        return description.split(description.certify or 1.0) if description.asks_for_draws else None


class _UniformSearch(Tasks, SearchSource):
    evaluator: RunEvaluator

    def __init__(self, evaluator: RunEvaluator) -> None:
        super().__init__()
        self.evaluator = evaluator
        streams, has_cases = evaluator.streams, bool(evaluator.description.cases)
        self._rng = streams.for_draws(Purpose.SEARCH) if has_cases else streams.for_search()

    def begin(self) -> None:
        self.start([[self._sample()]])

    def conclusions(self, certified: bool) -> dict[int, Conclusion]:
        if self.evaluator.description.asks_for_draws:
            return {}
        return {each: self._interval(each) for each in subjects(self.evaluator.requirements)}

    def _sample(self) -> Task:
        domain = self.evaluator.runner.space.domain()
        while count := min(self.evaluator.room, _BATCH):
            yield [Trial(x) for x in domain.uniform(count, self._rng)]

    def _interval(self, subject: int) -> Conclusion:
        """The binomial interval. It holds at each budget, as that was fixed before its points."""
        evaluator, found = self.evaluator, Conclusion()
        shown = confirm(evaluator.trusted(), evaluator.runner.space.stochastic)
        shown = shown and replace(shown, step_errors=())  # those bear on certification alone
        recent = sorted(evaluator.latest()[evaluator.adopted :], key=as_proposed)
        for stage, budget in evaluator.stages:
            within = recent[: max(budget - evaluator.adopted, 0)]
            if entries := [entry for entry in within if entry.phase is Phase.SEARCH]:
                values, doubtful = Counted(entries, shown)(subject, range(len(entries)))
                violated, unsafe = values.outcomes(doubtful)
                counts = int(violated.sum()), int((unsafe & ~violated).sum()), len(entries)
                volume, earlier = binomial_volume(*counts, allowed_error(stage)), found.volume
                # Every upper bound given so far still holds, and an earlier one can be the tighter.
                if earlier and volume.estimate <= (earlier.upper or 0.0) < (volume.upper or 0.0):
                    volume = replace(volume, upper=earlier.upper)
                named = dict(zip(("violations", "inconclusive", "draws"), counts, strict=True))
                found = Conclusion(volume, ledger=named)
        return found


def _counts(judgements: list[Judgement]) -> tuple[int, int, int]:
    violations = sum(judgement.violated for judgement in judgements)
    inconclusive = sum(judgement.inconclusive for judgement in judgements)
    return violations, inconclusive, len(judgements)
