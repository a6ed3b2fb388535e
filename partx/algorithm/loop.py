"""Part-X's search: the portfolio, and the paper's Algorithm 4 (branch, sample, classify)."""

from collections.abc import Iterator

import numpy as np

from partx.algorithm import allocation
from partx.algorithm.assessment import partition_samples
from partx.algorithm.classification import classify
from partx.algorithm.partition import Cell, Partition
from partx.algorithm.portfolio.search import Portfolio, SideInformation
from partx.algorithm.proposers.unit_space import UnitSpace
from partx.algorithm.refinement import Refinement
from partx.algorithm.sampling import evaluated, sample_region, spread
from partx.algorithm.settings import Settings, is_guided
from partx.algorithm.sources import Evaluator, Source, Task, Tasks, Trial
from partx.algorithm.tried import Tried
from partx.base.domain import Domain
from partx.models.acquisition import expect_kernels

# While the portfolio lasts, an iteration of the partition holds it up for at most so many samples.
_LONGEST_WAIT = 200


class Loop(Source):
    """The search for one requirement. It also learns from all else that the run evaluates.

    Until a violation is known, a guided search leaves its points to the portfolio. Whenever that
    stops gaining, the partition has an iteration, to look where the proposers do not. Later on the
    partition has them all. If the run has no room for a trial, the next phase starts afresh.

    In an asynchronous run, the portfolio has any workers that an iteration leaves free.
    """

    shares_workers = True

    def __init__(
        self,
        evaluator: Evaluator,
        requirement: int,
        domain: Domain,
        settings: Settings,
        rng: np.random.Generator,
        tried: Tried | None = None,
    ) -> None:
        self.evaluator, self.requirement = evaluator, requirement
        self._domain, self._settings, self._stream = domain, settings, rng
        self._tried = tried or Tried(evaluator, domain)
        self._started = False
        # Who asked for each: the portfolio, an iteration, or nobody if it is a spare one.
        self._pending: dict[Trial, Source | None] = {}
        self._told: dict[Trial, int | None] = {}
        self._iteration: Tasks | None = None

    def side_information(self) -> SideInformation:
        return SideInformation(UnitSpace(self._domain))

    def on_labelled(self, partition: Partition) -> None:
        """Called between two steps, if the regions' models and labels have seen every sample."""

    def partition(self) -> Partition:
        """A partition of all the run's samples in their order: the search's own, or a new one."""
        rows = range(self.evaluator.count)
        x = self.evaluator.points(rows)
        if self._started and not self.evaluator.asynchronous:
            self._catch_up()
            self._classify([])
            if np.array_equal(self._partition.x, x):
                return self._partition
        values = self.evaluator.values(self.requirement, rows)
        return partition_samples(x, values, self._domain, self._settings)

    def begin(self) -> None:
        if self._started:
            return
        expect_kernels()
        for_regions, for_refinement, self._rng = self._stream.spawn(3)
        self._partition = Partition(self._domain, self._settings, for_regions, self._tried.claim)
        self._refinement = Refinement(self._partition, for_refinement)
        self._portfolio: Portfolio | None = None
        if is_guided(self._settings):
            [rng] = for_refinement.spawn(1)
            information = self.side_information()
            self._portfolio = Portfolio(self._partition, information, self._tried, rng)
        self._stale: list[Cell] = []
        self._stop = 0
        # The run's rows up to `_seen` are in the partition, or wait among `_others`.
        self._seen = 0
        self._others: list[int] = []
        self._own: set[bytes] = set()
        self._started = True

    def ask(self, room: int) -> list[Trial]:
        if self.evaluator.stopped or None in self._told.values():
            self._started = False
        if not self._started and self.evaluator.asynchronous and room:  # it has time after all
            self.end()
            self.begin()
        if not self._started:
            return []
        self._take_results()
        trials = self._propose(room)
        if self._portfolio and not self._portfolio.over:
            for trial in trials:
                trial.traced = self._portfolio.information.wants_traces()
        return trials

    def spare(self) -> list[Trial]:
        points = self._tried.claim_random(1, self._rng) if self._started else ()
        return self._asked_by(None, [Trial(x) for x in points])

    def tell(self, trial: Trial, row: int | None) -> None:
        if trial in self._pending:
            self._told[trial] = row

    def end(self) -> None:
        if self._iteration:  # some of its samples are in no region
            self._started = False
        self._pending, self._told, self._iteration = {}, {}, None
        if self._portfolio:
            self._portfolio.end()
        self._note_others()

    def _take_results(self) -> None:
        """Record what has been told, in the order proposed, and pass it on to who asked for it."""
        told = {trial: row for trial in self._pending if (row := self._told.get(trial)) is not None}
        if not told:
            return
        askers, self._told = [self._pending.pop(trial) for trial in told], {}
        x = np.array([trial.x for trial in told])
        values = self.evaluator.values(self.requirement, list(told.values()))
        rows = self._partition.record(x, values)
        self._own.update(map(np.ndarray.tobytes, x))
        for trial, asker, row in zip(told, askers, rows.tolist(), strict=True):
            if asker:
                asker.tell(trial, row)
        # An iteration places its own samples.
        self._stale += self._partition.place(rows[[not isinstance(a, Tasks) for a in askers]])
        if (portfolio := self._portfolio) and portfolio in askers:
            self._after_portfolio(portfolio)

    def _after_portfolio(self, portfolio: Portfolio) -> None:
        if not portfolio.over:
            portfolio.learn()
        # The proposers read no label, so the regions' models wait until the portfolio pauses.
        paused = self._partition.count >= self._stop or not portfolio.due
        if paused and not self.evaluator.asynchronous:
            self._classify([])
            self.on_labelled(self._partition)

    def _propose(self, room: int) -> list[Trial]:
        asynchronous, portfolio = self.evaluator.asynchronous, self._portfolio
        if trials := self._continue_iteration(room):
            return trials
        if not room or (self._iteration and not asynchronous):
            return []
        self._catch_up()
        self._stop = self._partition.count + len(self._pending) + room
        waits = bool(self._pending) and not asynchronous
        if not (self._iteration or waits or (portfolio and portfolio.due)):
            self._classify([])
            self._iteration = Tasks()
            self._iteration.start(self._iterate(self._stop))
            if trials := self._continue_iteration(room):
                return trials
        if portfolio and (portfolio.due or (asynchronous and not portfolio.over)):
            return self._asked_by(portfolio, portfolio.ask(room, at_once=asynchronous))
        return []

    def _continue_iteration(self, room: int) -> list[Trial]:
        if not (iteration := self._iteration):
            return []
        trials = self._asked_by(iteration, iteration.ask(room))
        if iteration not in self._pending.values():
            self._iteration = None
            if not self.evaluator.asynchronous:
                self.on_labelled(self._partition)
        return trials

    def _asked_by(self, asker: Source | None, trials: list[Trial]) -> list[Trial]:
        self._pending |= dict.fromkeys(trials, asker)
        return trials

    def _iterate(self, stop: int) -> Iterator[list[Task]]:
        """One iteration of the partition. It adds a sample or more, up to a total of `stop`."""
        partition, count, refine = self._partition, self._partition.count, self._settings.refine
        if self._portfolio and self._portfolio.over:
            self._portfolio = None
        if self._portfolio:
            stop, refine = min(stop, count + _LONGEST_WAIT), False
        workers = self.evaluator.width if self.evaluator.asynchronous and not self._portfolio else 1
        plan = allocation.allocate(partition, stop, refine=refine, workers=workers)
        yield from self._follow(plan, stop)
        if partition.count == count:  # no region could find a new, feasible point of its own
            yield [self._sample_anywhere(min(stop - count, 100))]
        if self._portfolio:
            self._portfolio.resume(partition.count - count)

    def _follow(self, plan: allocation.Allocation, stop: int) -> Iterator[list[Task]]:
        partition, left = self._partition, stop - self._partition.count
        regions = plan.whole + partition.branch(plan.cut)
        if allocation.cost(partition, regions, plan.adaptive) + plan.refining > left:
            yield from self._spread(allocation.by_volume(partition, left, self._rng), also=regions)
            return
        tasks = [sample_region(partition, region, plan.adaptive) for region in regions]
        yield [*tasks, self._refinement.run(plan.refining)]
        self._classify([*regions, *partition.place(self._refinement.take_rows())])
        continued = min(self._settings.continued_samples, max(stop - partition.count, 0))
        counts = allocation.by_metric(partition, continued, self._rng, idle=not regions)
        yield from self._spread(counts, also=[])

    def _spread(self, counts: dict[Cell, int], also: list[Cell]) -> Iterator[list[Task]]:
        yield [spread(self._partition, cell, count) for cell, count in counts.items()]
        self._classify([*counts, *also])

    def _sample_anywhere(self, count: int) -> Task:
        if len(x := self._tried.claim_random(count, self._rng)):
            self._classify(self._partition.place((yield from evaluated(x))))

    def _note_others(self) -> None:
        rows = range(self._seen, self.evaluator.count)
        points = zip(rows, self.evaluator.points(rows), strict=True)
        self._others += [row for row, x in points if x.tobytes() not in self._own]
        self._seen, self._own = rows.stop, set()

    def _catch_up(self) -> None:
        """Learn from the run's other samples: cases, draws, and other requirements' searches."""
        self._note_others()
        if rows := self._others:
            self._others = []
            if self._portfolio and not self._portfolio.due:  # they have explored in its place
                self._portfolio.resume(len(rows))
            x, values = self.evaluator.points(rows), self.evaluator.values(self.requirement, rows)
            self._stale += self._partition.place(self._partition.record(x, values))
            if not self.evaluator.asynchronous:
                self._classify([])

    def _classify(self, cells: list[Cell]) -> None:
        for cell in dict.fromkeys([*self._stale, *cells]):
            if not cell.children:
                classify(self._partition, cell)
        self._stale = []
