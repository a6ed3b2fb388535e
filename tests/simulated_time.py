"""Workers in simulated time, so that tests of scheduling neither wait nor depend on the machine."""

import heapq
import itertools
import time

import pytest

from sbtg.campaigns import lifecycle
from sbtg.evaluation.simulations import Simulations

BOTH = pytest.mark.parametrize("asynchronous", [False, True], ids=["in batches", "asynchronous"])


class Cluster:
    """While it is installed, every campaign without workers runs on it, and reads its clock.

    Attributes:
        width: its workers. `seconds(x, outcome)` is how long a simulation takes.
        kill_at: the moment at which the campaign is interrupted.
        started: the points of all simulations that were begun.
        busy: the seconds that workers have spent on those that ended.
    """

    def __init__(self, monkeypatch, width, seconds=lambda x, outcome: 1.0):
        self.width, self.seconds = width, seconds
        self.now, self.kill_at, self.busy, self.started = 0.0, float("inf"), 0.0, []
        monkeypatch.setattr(lifecycle, "InProcess", lambda runner: _Workers(self, runner))
        monkeypatch.setattr(time, "monotonic", lambda: self.now)


class _Workers(Simulations):
    def __init__(self, cluster, runner):
        self._cluster, self._runner = cluster, runner
        self._queue, self._running, self._order = [], [], itertools.count()

    @property
    def width(self):
        return self._cluster.width

    @property
    def running(self):
        return len(self._running)

    def evaluate(self, batch):
        for row in range(len(batch.x)):
            self.start(row, batch.part(range(row, row + 1)))
        while self._queue or self._running:
            yield from self.collect()

    def start(self, ticket, batch):
        self._queue.append((ticket, batch))

    def collect(self, width=None):
        cluster = self._cluster
        while self._queue and len(self._running) < self.width:
            ticket, batch = self._queue.pop(0)
            [(_, outcome)] = self._runner.evaluate(batch)
            seconds = cluster.seconds(batch.x[0], outcome)
            cluster.started.append(tuple(batch.x[0]))
            taken = {each[-1].worker for each in self._running}
            worker = next(number for number in itertools.count(1) if number not in taken)
            outcome = outcome._replace(seconds=seconds, worker=worker)
            heapq.heappush(
                self._running, (cluster.now + seconds, next(self._order), ticket, outcome)
            )
        end = self._running[0][0]
        if end > min(cluster.kill_at, self.deadline):
            cluster.now = max(min(cluster.kill_at, self.deadline) + 1e-6, cluster.now)
            try:
                self.check_time()
            finally:
                self.abandon()
            cluster.kill_at = float("inf")
            raise KeyboardInterrupt
        cluster.now, _, ticket, outcome = heapq.heappop(self._running)
        cluster.busy += outcome.seconds
        return [(ticket, outcome)]

    def abandon(self):
        self._queue, self._running = [], []
