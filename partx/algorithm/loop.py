"""Algorithm 4: branch, sample, classify, continue."""

from collections.abc import Callable

import numpy as np

from partx.algorithm import allocation
from partx.algorithm.classification import classify
from partx.algorithm.partition import Partition
from partx.algorithm.refinement import Refinement
from partx.algorithm.scouting.hunt import Hunt, Insight
from partx.algorithm.scouting.terrain import Terrain
from partx.algorithm.settings import Settings, is_guided
from partx.algorithm.tasks import sample_region, side_by_side, spread
from partx.algorithm.tree import Cell
from partx.base.arrays import Floats, Ints
from partx.base.domain import Domain
from partx.base.values import Values
from partx.models.acquisition import expect_kernels

# While the hunt lasts, an iteration of the partition holds it up for at most so many samples.
_GUARD = 200


class Loop:
    """The state of a search. `function` gives the values of a batch of points.

    Until a violation is known, a guided search hunts for one, with what `insight` knows. Whenever
    the hunt stops gaining, the partition has an iteration, to look where the scouts do not.
    """

    def __init__(
        self,
        function: Callable[[Floats], Values],
        domain: Domain,
        settings: Settings,
        rng: np.random.Generator,
        insight: Insight | None = None,
    ) -> None:
        expect_kernels()
        for_regions, for_refinement, self._rng = rng.spawn(3)
        self._function = function
        self.partition = Partition(domain, settings, for_regions)
        self._refinement = Refinement(self.partition, for_refinement)
        self._hunt: Hunt | None = None
        self._stale: list[Cell] = []
        if is_guided(settings):
            insight = insight or Insight(Terrain(domain))
            self._hunt = Hunt(self.partition, insight, for_refinement.spawn(1)[0])

    @property
    def hunting(self) -> bool:
        return self._hunt is not None and not self._hunt.over

    @property
    def labelled(self) -> bool:
        """Whether the regions' models and labels have seen every sample."""
        return not self._stale

    def step(self, stop: int) -> None:
        """Add at least one sample, and end with at most `stop`."""
        partition, count = self.partition, self.partition.count
        if not self._hunt or self._hunt.over:
            self._hunt = None
            self._iterate(stop, refine=partition.settings.refine)
        elif self._hunt.due:
            self._stale += partition.place(self._hunt.step(stop, self._evaluate))
            # The scouts read no label, so the regions' models wait until the hunt pauses.
            if partition.count >= stop or self._hunt.over or not self._hunt.due:
                self._classify([])
        else:
            self._iterate(min(stop, count + _GUARD), refine=False)
            self._hunt.resume(partition.count - count)

    def absorb(self, x: Floats, values: Values) -> None:
        """Learn from samples that were chosen elsewhere."""
        self._classify(self.partition.place(self.partition.record(x, values)))

    def _iterate(self, stop: int, *, refine: bool) -> None:
        """One iteration of the partition."""
        partition, count = self.partition, self.partition.count
        self._follow(allocation.plan(partition, stop, refine=refine), stop)
        if partition.count == count:  # no region could find a feasible point of its own
            x = partition.domain.uniform(min(stop - count, 100), self._rng)
            self.absorb(x, self._function(x))

    def _follow(self, plan: allocation.Plan, stop: int) -> None:
        partition, left = self.partition, stop - self.partition.count
        regions = plan.whole + partition.branch(plan.cut)
        if allocation.cost(partition, regions, plan.adaptive) + plan.refining > left:
            self._spread(allocation.by_volume(partition, left, self._rng), also=regions)
            return
        tasks = [sample_region(partition, region, plan.adaptive) for region in regions]
        side_by_side([*tasks, self._refinement.run(plan.refining)], self._evaluate)
        self._classify([*regions, *partition.place(self._refinement.take_rows())])
        continued = min(partition.settings.continued_samples, stop - partition.count)
        self._spread(allocation.by_metric(partition, continued, self._rng, idle=not regions))

    def _spread(self, counts: dict[Cell, int], also: list[Cell] | None = None) -> None:
        tasks = [spread(self.partition, cell, count) for cell, count in counts.items()]
        side_by_side(tasks, self._evaluate)
        self._classify([*counts, *(also or [])])

    def _evaluate(self, x: Floats) -> Ints:
        return self.partition.record(x, self._function(x))

    def _classify(self, cells: list[Cell]) -> None:
        for cell in dict.fromkeys([*self._stale, *cells]):
            classify(self.partition, cell)
        self._stale = []
