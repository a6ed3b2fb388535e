"""The order of a run's phases, their shares of the budget, and what they conclude."""

import contextlib
from dataclasses import replace

import numpy as np

import partx
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import Conclusion, Phase
from sbtg.evaluation.streams import Purpose, stream
from sbtg.optimizers.base import Strategy
from sbtg.phases.certification import Draws, certify
from sbtg.phases.plan import Plan
from sbtg.phases.searching import Searches
from sbtg.requirements.named import ANY, subjects


class Schedule:
    """One run from its start, or from where it started afresh after evaluation `start`.

    What came before `start` teaches the search, and never enters a bound.
    """

    def __init__(self, evaluator: Evaluator, strategy: Strategy, plan: Plan, start: int) -> None:
        self._evaluator = evaluator
        self._strategy = strategy
        self._plan = plan
        self._start = start
        self._adopted = len(evaluator.history)
        requirements = len(evaluator.bench.judges)
        self._subjects = subjects(requirements)
        # Uniform points do not depend on the requirement, so one search serves all.
        count = 1 if plan.uniform else requirements
        self._searches = Searches(evaluator, strategy, self._search_stream, count)
        self._rng = stream(evaluator.terms.seed, Purpose.CERTIFICATION, start)
        self._draws = Draws()
        self._volumes: dict[int, partx.Volume] = {}

    def run_stage(self, stage: int) -> None:
        """Bring the run to the total `plan.budgets[stage]`."""
        evaluator, budget = self._evaluator, self._plan.budgets[stage]
        self._run_cases(budget)
        wanted = round(self._certified_share() * (budget - len(evaluator.history)))
        self._searches.run(budget - wanted)
        if wanted:
            certify(evaluator, budget, self._rng)
        recent = evaluator.history[self._adopted :]
        random = (Phase.CERTIFICATION, Phase.SEARCH if self._plan.uniform else None)
        self._draws.entries = [entry for entry in recent if entry.phase in random]
        if self._draws.entries:
            self._volumes = {k: self._draws.volume(k, stage) for k in self._subjects}

    def conclude(self) -> dict[int, Conclusion]:
        return {subject: self._conclusion(subject) for subject in self._subjects}

    def _run_cases(self, budget: int) -> None:
        evaluator = self._evaluator
        evaluator.limit = budget
        if cases := self._plan.cases[evaluator.history[-1].number if evaluator.history else 0 :]:
            x = np.array([point for point, _ in cases])
            with contextlib.suppress(Stop):
                evaluator.evaluate(x, Phase.CASES, traced=True, seeds=[seed for _, seed in cases])

    def _certified_share(self) -> float:
        if self._plan.certify is not None:
            return self._plan.certify
        return self._strategy.settings.holdout if self._strategy.settings else 0.0

    def _search_stream(self) -> np.random.Generator:
        seed = self._evaluator.terms.seed
        if self._plan.salted or self._start:
            return stream(seed, Purpose.SEARCH, self._start)
        return np.random.default_rng(seed)

    def _conclusion(self, subject: int) -> Conclusion:
        partition, claim = self._optimizers_view(subject)
        volume = self._volumes.get(subject)
        claimed = volume is None and claim is not None
        if volume and partition:
            estimate = min(max(partition.volume.estimate, volume.lower or 0), volume.upper or 0)
            volume = replace(volume, estimate=estimate)
        volume = volume or claim or (partition.volume if partition else None)
        if volume and self._evaluator.stopped:  # these bounds need a size that was fixed in advance
            volume = replace(volume, lower=None, upper=None)
        if volume and partition:
            partition = replace(partition, volume=volume)
        return Conclusion(volume, partition, claimed=claimed)

    def _optimizers_view(self, subject: int) -> tuple["partx.Result | None", partx.Volume | None]:
        """Its partition, and any volume that it claims."""
        if subject == ANY or self._plan.uniform:
            return None, None
        objective = self._searches.objectives[subject]
        returned = self._searches.returned[subject]
        if isinstance(returned, partx.Volume):
            return None, returned
        if cells := self._strategy.partition(objective):
            from partx.algorithm.summary import summarize

            return summarize(cells, None), None
        if returned is not None and isinstance(returned, partx.Result):
            # A record keeps a partition's samples as numbers of evaluations.
            return returned if np.array_equal(returned.x, objective.x) else None, returned.volume
        return None, None
