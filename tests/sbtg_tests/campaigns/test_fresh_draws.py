"""Draws that an earlier run has not shown, and bounds that agree with each other."""

import sys

import numpy as np
import pytest
from support import problem, search

import partx
import sbtg
from partx.algorithm import certification, certifier
from partx.algorithm.sources import ANY
from partx.algorithm.subjects import decides, volumes
from partx.bounds.ledger import BatchBets, Bets, Ledger


def shared_points(one, other):
    return len({*map(tuple, one)} & {*map(tuple, other)})


def test_the_draws_change_when_the_systems_answers_do():
    def draws(limit):
        result = search(problem(lambda a, b: limit + a), "partx", budget=200, certify=0.5)
        return result.best.x[result.to_pandas().phase == "certification"]

    assert shared_points(draws(2), draws(2)) == 96
    assert shared_points(draws(2), draws(2.01)) == 0

    def plain(limit):
        half = partx.Settings(holdout=0.5)
        return partx.search(lambda x: limit + x[0], [(-1, 1)] * 2, budget=200, settings=half).x[
            100:
        ]

    assert shared_points(plain(2), plain(2.01)) == 0


def test_they_change_from_the_next_batch_if_only_a_draws_answer_does():
    first = search(problem(lambda a, b: 1.0), budget=200, certify=1.0).best.x
    fixed = problem(lambda a, b: 2.0 if a == first[20, 0] else 1.0)
    assert shared_points(first, search(fixed, budget=200, certify=1.0).best.x) == 32


@pytest.mark.parametrize("optimizer", ["uniform", "partx"])
def test_a_bound_names_its_seed_unless_that_is_fresh(optimizer):
    harmless = problem(lambda a, b: 1)
    assert "not valid if" in (words := str(search(harmless, optimizer, budget=40, seed=7)))
    assert "with this seed, 7" in words
    assert "not valid if" not in str(search(harmless, optimizer, budget=40, seed=None))


@pytest.mark.parametrize("optimizer", ["uniform", "cma"])
def test_a_mined_limit_is_tested_on_new_points_and_new_noise(optimizer):
    seen = []

    @sbtg.system(static={"a": (0, 1), "b": (0, 1)}, stochastic=True)
    def plant(inputs):
        seen.append((inputs.static["a"], inputs.seed))
        return sbtg.Trace([0], {"y": [inputs.static["a"]]})

    options = sbtg.Options(budget=30)
    mined = sbtg.mine(plant, "y < c", {"c": (0, 2)}, optimizer, options)
    sbtg.falsify(plant, f"y < {mined.value}", optimizer, options)
    assert [len(set(column)) for column in zip(*seen, strict=True)] == [60, 60]


def test_an_interrupt_at_any_line_of_entering_a_batch_counts_it_once(monkeypatch):
    files, drawn, ask = {certification.__file__, certifier.__file__}, [], certifier.Certifier.ask

    def noting(*arguments):
        asked = ask(*arguments)
        drawn.extend(asked.batch.x[:, 0])
        return asked

    monkeypatch.setattr(certifier.Certifier, "ask", noting)

    def interrupted_at(line):
        left = [line]

        def step(frame, event, argument):
            left[0] -= event == "line"
            if not left[0]:
                raise KeyboardInterrupt
            return step

        def watch(frame, event, argument):
            code = frame.f_code
            return (
                step
                if code.co_filename in files
                and code.co_name in ("tell", "_enter_ended", "_enter", "record")
                else None
            )

        drawn.clear()
        job = partx.Search(lambda x: 2 + x[0], [(0, 1)], settings=partx.Settings(holdout=0.5))
        sys.settrace(watch)
        try:
            job.run(32)
            return None
        except KeyboardInterrupt:
            sys.settrace(None)
            result = job.run(64)
        finally:
            sys.settrace(None)
        return result.volume.draws, len(set(drawn))

    line = 1
    while found := interrupted_at(line):
        draws, distinct = found
        assert draws == distinct
        line += 1
    assert line > 40


@pytest.mark.parametrize(("budget", "status"), [(100, 4), (5000, 0)])
@pytest.mark.filterwarnings("ignore:A budget of")
def test_a_target_that_is_not_decided_is_inconclusive(cli, budget, status):
    flags = ["--spec", "value > -99", "--optimizer", "uniform", "--target", 0.001, "--strict"]
    cli("run", "himmelblau", *flags, "--budget", budget, status=status)


@pytest.mark.parametrize("runs", [1, 2])
def test_no_requirement_is_shown_to_be_violated_more_often_than_any(runs):
    @sbtg.system(static={"a": (0, 1), "b": (0, 1)})
    def plant(inputs):
        return sbtg.Trace([0], {name: [value] for name, value in inputs.static.items()})

    limits = {"common": "a > 0.01", "rare": "b > 1e-3", "rarer": "a + b < 1.99", "never": "a < 2"}
    for seed in range(0, 6, runs):
        result = sbtg.falsify(plant, limits, None, sbtg.Options(budget=400, seed=seed, runs=runs))
        for name in limits:
            for figure in ("lower", "estimate", "upper"):
                assert getattr(result[name].volume, figure) <= getattr(result.volume, figure)


def ledger(outcomes, stake):
    scores = np.asarray(outcomes, dtype=float)
    return Ledger([BatchBets(len(scores), Bets.on(scores, 0, stake), Bets.on(scores, 1, 0.3))])


def test_any_borrows_a_requirements_evidence_and_pays_for_it():
    rng = np.random.default_rng(0)
    outcomes = rng.random(400) < 0.1
    ledgers = {0: ledger(outcomes, 0.05), 1: ledger([0] * 400, 0.05), ANY: ledger(outcomes, 1e-4)}
    alone, together = ledgers[0].volume().lower, volumes(ledgers)[ANY].lower
    assert 10 * ledgers[ANY].volume().lower < 0.85 * alone < together < alone
    assert decides(ledgers, 0.99 * together) and not decides(ledgers, 1.01 * together)

    # Ten requirements that each make up all of "any" would give ten chances of a wrong bound.
    wrong = 0
    for _ in range(300):
        each = {k: ledger(rng.random(100) < 0.2, 0.15) for k in (*range(10), ANY)}
        wrong += each.pop(ANY).shows_above(0.2, list(each.values()))
    assert wrong <= 12
