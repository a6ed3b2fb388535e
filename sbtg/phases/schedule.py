"""The order of a run's phases, their shares of the budget, and what they conclude."""

import contextlib
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import partx
from partx.bounds.ledger import Ledger
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import Conclusion, Phase, judgements_of
from sbtg.evaluation.streams import Purpose, stream
from sbtg.optimizers.base import Strategy
from sbtg.phases.certification import Certification, UniformCount
from sbtg.phases.plan import Plan, split_of
from sbtg.phases.searching import Searches
from sbtg.requirements.judgement import as_values
from sbtg.requirements.named import ANY, subjects

if TYPE_CHECKING:
    from partx.algorithm.partition import Partition
    from partx.algorithm.split import Split


class Schedule:
    """One run from its start, or from where it started afresh after evaluation `start`.

    What came before `start` teaches the search. Of that, only the `inherited` draws enter a bound.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        strategy: Strategy,
        plan: Plan,
        start: int,
        inherited: Mapping[int, Ledger],
    ) -> None:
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
        self._split = split_of(plan, strategy, len(evaluator.bench.space.names))
        self._certification: Certification | None = None
        self._uniform = UniformCount()
        if self._split:
            rng = self._stream_for_draws(Purpose.CERTIFICATION)
            self._certification = Certification(evaluator, plan, rng, inherited)

    def run_stage(self, stage: int) -> None:
        """Bring the run to the total `plan.budgets[stage]`, unless its target is decided first."""
        budget = self._plan.budgets[stage]
        self._run_cases(budget)
        if not self._split or not self._certification:
            self._searches.run(budget)
            if self._plan.uniform:
                recent = self._evaluator.history[self._adopted :]
                entries = [entry for entry in recent if entry.phase is Phase.SEARCH]
                self._uniform.count(entries, self._subjects, stage)
        elif not self._certification.decided:
            self._search(self._split, self._certification.draws, budget)
            # With several requirements, no one search's partition holds the samples in their order.
            live = self._strategy.settings and len(self._subjects) == 1
            self._certification.run(budget, self._live_partition if live else None)

    def conclude(self) -> dict[int, Conclusion]:
        return {subject: self._conclusion(subject) for subject in self._subjects}

    def _search(self, split: "Split", certified: int, budget: int) -> None:
        """Search for as long as the rule allows it for any one requirement."""
        history = self._evaluator.history
        while True:
            mark = max(
                split.next_mark(as_values(judgements_of(history, requirement)).y, certified, budget)
                for requirement in range(len(self._evaluator.bench.judges))
            )
            if mark == len(history):
                return
            self._searches.run(mark)
            if len(history) < mark:  # the run has stopped, or the optimizer has nothing more to try
                return

    def _live_partition(self) -> "Partition":
        partition = self._strategy.partition(self._searches.objectives[0])
        assert partition is not None  # an optimizer with Part-X's settings has one
        return partition

    def _run_cases(self, budget: int) -> None:
        evaluator = self._evaluator
        evaluator.limit = budget
        if cases := self._plan.cases[evaluator.history[-1].number if evaluator.history else 0 :]:
            x = np.array([point for point, _ in cases])
            with contextlib.suppress(Stop):
                evaluator.evaluate(x, Phase.CASES, traced=True, seeds=[seed for _, seed in cases])

    def _search_stream(self) -> np.random.Generator:
        seed = self._evaluator.terms.seed
        if self._plan.uniform and self._plan.cases:
            return self._stream_for_draws(Purpose.SEARCH)
        if self._plan.salted or self._start:
            return stream(seed, Purpose.SEARCH, self._start)
        return np.random.default_rng(seed)

    def _stream_for_draws(self, purpose: Purpose) -> np.random.Generator:
        """One that also depends on the user's cases.

        Those are often an earlier run's violations, since fixed. With the same seed, the draws
        would otherwise be that run's again, and test just the points that the fix was made for.
        """
        rng = stream(self._evaluator.terms.seed, purpose, self._start)
        if not self._plan.cases:
            return rng
        cases = np.array([point for point, _ in self._plan.cases], dtype="<f8")
        return np.random.default_rng([*rng.integers(2**63, size=4), zlib.crc32(cases.tobytes())])

    def _conclusion(self, subject: int) -> Conclusion:
        partition, claim = self._optimizers_view(subject)
        earned = (self._certification or self._uniform).conclusion(subject)
        volume = earned.volume or claim or (partition.volume if partition else None)
        # Only a ledger's bounds hold at any moment. Others need a size that was fixed in advance.
        if volume and self._evaluator.stopped and not (self._certification and earned.volume):
            earned = Conclusion()
            volume = replace(volume, lower=None, upper=None, draws=None)
        claimed = claim is not None and earned.volume is None
        if volume and partition:
            partition = replace(partition, volume=volume)
        return Conclusion(volume, partition, earned.ledger, claimed)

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
            from partx.algorithm.survey import deepen

            if self._certification and self._certification.draws:
                deepen(cells)
            return summarize(cells, None), None
        if returned is not None and isinstance(returned, partx.Result):
            # A record keeps a partition's samples as numbers of evaluations.
            return returned if np.array_equal(returned.x, objective.x) else None, returned.volume
        return None, None
