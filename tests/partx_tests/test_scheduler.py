"""The scheduler with an evaluator like a cluster's, whose results come singly and in any order."""

import numpy as np
import pytest

import partx
from partx.algorithm import scheduler
from partx.algorithm.certification import Certification, certification_streams
from partx.algorithm.function import FunctionEvaluator
from partx.algorithm.loop import Loop
from partx.algorithm.scheduler import Scheduler
from partx.algorithm.sources import Tasks, Trial
from partx.algorithm.split import Split
from partx.base.box import Box
from partx.base.domain import Domain

DOMAIN = Domain(Box.from_bounds([(-1, 1), (-1, 1)]))


def disc(x):
    return x @ x - 0.25


def spend(evaluator, source, limit):
    evaluator.limit = limit
    scheduler.spend(evaluator, source)


class OneAtATime(FunctionEvaluator):
    """`choose` gives the index of the pending trial that ends next."""

    def __init__(self, function, choose):
        super().__init__(function, 2, vectorized=False)
        self.choose = choose
        self.pending = []

    def evaluate(self, pending):
        self.pending.append(list(pending))
        return super().evaluate([pending[self.choose(pending)]])


def at_random(seed):
    rng = np.random.default_rng(seed)
    return lambda pending: rng.integers(len(pending))


def certification_for(evaluator, seed):
    return Certification(
        evaluator, DOMAIN, lambda: certification_streams(np.random.default_rng(seed))
    )


def test_a_task_goes_on_while_anothers_trial_is_pending():
    def task(first, steps):
        for step in range(steps):
            [row] = yield [Trial(np.array([first, step]))]
            assert evaluator.points([row]).tolist() == [[first, step]]

    evaluator, tasks = OneAtATime(disc, lambda pending: -1), Tasks()
    tasks.start([[task(1, 1), task(2, 3)], [task(3, 1)]])
    spend(evaluator, tasks, 10)
    assert evaluator.points(range(5)).tolist() == [[2, 0], [2, 1], [2, 2], [1, 0], [3, 0]]


def test_the_portfolio_fills_each_place_as_it_comes_free():
    evaluator = OneAtATime(lambda x: 1 + disc(x - 0.3), at_random(0))
    settings = partx.Settings()
    spend(evaluator, Loop(evaluator, 0, DOMAIN, settings, np.random.default_rng(0)), 60)
    assert evaluator.count == len(np.unique(evaluator.points(range(60)), axis=0)) == 60
    # From sample 24 on it keeps two pending. In batches, every other wait would be for one.
    assert [len(pending) for pending in evaluator.pending[25:45]] == [2] * 20


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [partx.Settings(), partx.Settings.paper()])
def test_a_run_keeps_its_budget_and_its_samples_in_any_order(settings, seed):
    evaluator = OneAtATime(disc, at_random(seed))
    search = Loop(evaluator, 0, DOMAIN, settings, np.random.default_rng(seed))
    certification = certification_for(evaluator, seed)
    Scheduler(evaluator, search, certification, Split(holdout=0.5)).run(400)
    assert (evaluator.count, certification.draws) == (400, 200)
    assert all(done + len(pending) <= 400 for done, pending in enumerate(evaluator.pending))
    partition = search.partition()
    np.testing.assert_array_equal(partition.y, [disc(x) for x in partition.x])
    assert sorted(row for leaf in partition.leaves for row in leaf.rows) == list(range(400))
    assert certification.ledgers[0].volume().estimate == pytest.approx(np.pi / 16, abs=0.1)


def test_a_bound_is_the_same_when_the_violating_simulations_are_the_slow_ones():
    def satisfied_first(pending):
        return np.argmax([disc(trial.x) for trial in pending])

    volumes = []
    for evaluator in (FunctionEvaluator(disc, 2, False), OneAtATime(disc, satisfied_first)):
        certification = certification_for(evaluator, 0)
        spend(evaluator, certification, 96)
        volumes.append(certification.ledgers[0].volume())
    assert volumes[0] == volumes[1]
    assert volumes[0].draws == 96


def test_a_batch_that_is_interrupted_is_drawn_no_second_time():
    """To draw afresh would drop just the batches whose simulations hang, and so the violations."""
    tried = []

    def interrupted(x):
        tried.append(x.tolist())
        if len(tried) == 5:
            raise KeyboardInterrupt
        return disc(x)

    evaluator = FunctionEvaluator(interrupted, 2, False)
    certification = certification_for(evaluator, 0)
    with pytest.raises(KeyboardInterrupt):
        spend(evaluator, certification, 32)
    spend(evaluator, certification, 32)
    assert tried[:5] == tried[5:10]
    assert certification.draws == evaluator.count == 32
