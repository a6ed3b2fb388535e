"""Algorithm 4: branch, sample, classify, continue."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from partx.algorithm import allocation
from partx.algorithm.classification import classify
from partx.algorithm.function import check_samples
from partx.algorithm.holdout import Check, Prediction
from partx.algorithm.partition import Partition
from partx.algorithm.refinement import Refinement
from partx.algorithm.settings import Settings, least_budget
from partx.algorithm.summary import summarize
from partx.algorithm.tasks import sample_region, side_by_side, spread
from partx.algorithm.tree import Cell
from partx.base.arrays import Floats, Ints
from partx.base.domain import Domain
from partx.base.errors import InputError
from partx.bounds.intervals import allowed_error
from partx.results.result import Result


class Loop:
    """The state of a search. `function` gives the values of a batch of points."""

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        domain: Domain,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        for_regions, for_refinement, self._rng = rng.spawn(3)
        self._function = function
        self._partition = Partition(domain, settings, for_regions)
        self._refinement = Refinement(self._partition, for_refinement)
        self._intervals = 0
        self._upper = 1.0
        # Offered the result so far after each iteration. To ask for it changes nothing.
        self.observe: Callable[[Callable[[], Result]], None] = lambda result: None

    def run(self, budget: int) -> Result:
        """Make `budget` more evaluations, and return all that is known."""
        partition = self._partition
        fresh = self._fresh_samples(budget)
        stop = partition.count + budget - fresh
        while (count := partition.count) < stop:
            self._iterate(stop)
            if partition.count == count:  # no region could find a feasible point of its own
                x = partition.domain.uniform(min(stop - count, 100), self._rng)
                self._classify(partition.place(self._evaluate(x)))
            self.observe(lambda: summarize(partition, None))
        return summarize(partition, self._hold_out(fresh) if fresh else None)

    def _iterate(self, stop: int) -> None:
        """One iteration, which ends with at most `stop` samples."""
        partition, left = self._partition, stop - self._partition.count
        plan = allocation.plan(partition, stop)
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
        tasks = [spread(self._partition, cell, count) for cell, count in counts.items()]
        side_by_side(tasks, self._evaluate)
        self._classify([*counts, *(also or [])])

    def _hold_out(self, fresh: int) -> Check:
        partition = self._partition
        prediction = Prediction(partition, fresh, self._rng)
        x = partition.domain.uniform(fresh, self._rng)
        rows = self._evaluate(x)
        check = prediction.check(x, partition.y[rows], allowed_error(self._intervals))
        self._intervals += 1
        # The fresh points may teach the models only now that the bound is drawn.
        self._classify(partition.place(rows))
        lower, upper = check.volume.lower or 0.0, check.volume.upper or 0.0
        self._upper = upper if lower > self._upper else min(upper, self._upper)
        return replace(check, volume=replace(check.volume, upper=self._upper))

    def _fresh_samples(self, budget: int) -> int:
        """How many of the evaluations to set aside. An extension's share is of the whole."""
        partition = self._partition
        first = least_budget(partition.settings, partition.domain.box.dimension)
        check_budget(budget, 1 if partition.count else first)
        wanted = round(partition.settings.holdout * (partition.count + budget))
        return min(wanted, max(budget - first, 0) if not partition.count else (budget + 1) // 2)

    def adopt(self, x: Floats, y: Floats, intervals: int) -> None:
        """Start from earlier samples, about which `intervals` intervals may have been given."""
        partition = self._partition
        self._intervals = intervals
        self._classify(partition.place(partition.record(*check_samples(partition.domain, x, y))))

    def _evaluate(self, x: Floats) -> Ints:
        return self._partition.record(x, self._function(x))

    def _classify(self, cells: list[Cell]) -> None:
        for cell in dict.fromkeys(cells):
            classify(self._partition, cell)


def check_budget(budget: int, least: int) -> None:
    if not isinstance(budget, int | np.integer):
        raise InputError(f"The budget must be a whole number, not {budget!r}.")
    if budget < least:
        raise InputError(
            f"A budget of {budget} is too small for Part-X to start: give it at least {least}."
        )
