"""How often a 95% interval misses, against exact sums and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.stats import binomtest

import partx
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.values import Values
from partx.bounds.batch import plain_batch
from partx.bounds.feasibility import Share, feasible_share
from partx.bounds.gambler import Gambler
from partx.bounds.ledger import BatchBets, Bets, Ledger
from partx.bounds.stakes import Kind

SQUARE = [(0, 1), (0, 1)]


def ledger_of(outcomes, stake):
    scores = np.array(outcomes, dtype=float)
    return Ledger([BatchBets(len(scores), Bets.on(scores, 0, stake), Bets.on(scores, 1, stake))])


@pytest.mark.parametrize("stake", [0.1, 0.5, 1.0])
def test_each_end_of_a_ledger_misses_one_time_in_forty_at_most_however_often_it_is_read(stake):
    """The chance of ever having missed is carried forward, draw by draw, for each true share."""
    shares = np.linspace(0.005, 0.995, 199)
    never_missed = np.ones((2, 1, len(shares)))  # by end, by the violations so far, by share
    for draws in range(1, 26):
        before = never_missed
        never_missed = np.zeros((2, draws + 1, len(shares)))
        never_missed[:, :-1] += before * (1 - shares)
        never_missed[:, 1:] += before * shares
        for hits in range(draws + 1):
            volume = ledger_of([1] * hits + [0] * (draws - hits), stake).volume()
            never_missed[:, hits] *= [volume.lower <= shares, shares <= volume.upper]
    worst = 1 - never_missed.sum(axis=1).min(axis=1)
    assert (worst <= 0.025).all()
    assert (worst > 0.005).all(), "the bounds are far wider than they need be"


def test_samples_from_elsewhere_get_the_exact_interval():
    x = np.random.default_rng(0).random((60, 2))
    y = np.where(x[:, 0] < 0.2, -1, np.where(x[:, 0] < 0.3, np.nan, 1))
    volume = partx.assess(x, y, SQUARE, random=True).volume
    violations, unsafe = int((y < 0).sum()), int((~(y > 0)).sum())
    assert volume.lower == pytest.approx(binomtest(violations, 60).proportion_ci().low)
    assert volume.upper == pytest.approx(binomtest(unsafe, 60).proportion_ci().high)


def test_the_bounds_on_the_feasible_share_all_but_never_miss():
    """The ledger leaves them no error to speak of."""
    half = Domain(Box.from_bounds(SQUARE), [LinearConstraint([1, 1], -np.inf, 1)])
    rng = np.random.default_rng(0)
    shares = [feasible_share(half, 100, rng) for _ in range(100)]
    assert all(share.lower < 0.5 < share.upper for share in shares)


def test_the_interval_allows_for_any_feasible_share_within_its_bounds():
    """A quarter of the box violates, which is from 5/16 to a half of what is feasible."""
    gambler, share = Gambler(), Share(0.6, 0.5, 0.8)
    batch = replace(plain_batch(np.zeros((128, 2))), share=share)
    values = Values(np.resize([-1.0, 1.0, 1.0, 1.0], 128), np.zeros(128, dtype=bool))
    for _ in range(15):
        gambler.enter(Kind.PLAIN, batch, gambler.wager(Kind.PLAIN, None, share, 2000), values)
    volume = gambler.ledger.volume()
    assert 0.2 < volume.lower < 5 / 16 and 0.5 < volume.upper < 0.65


def corner(x):
    return x[0] + x[1] - 0.5


@pytest.mark.parametrize(
    ("f", "constraints", "violating", "unsafe"),
    [
        (corner, (), 1 / 8, 1 / 8),
        (corner, [LinearConstraint([1, 1], -np.inf, 1)], 1 / 4, 1 / 4),
        (lambda x: np.nan if x[0] > 0.7 else corner(x), (), 1 / 8, 1 / 8 + 0.3),
        (lambda x: 0.0 if x[0] > 0.7 else corner(x), (), 1 / 8, 1 / 8 + 0.3),
    ],
    ids=["plain", "constrained", "failing", "inconclusive"],
)
def test_the_ends_bound_the_proven_share_and_the_possible_one(f, constraints, violating, unsafe):
    volumes = [
        partx.search(f, SQUARE, budget=300, seed=seed, constraints=constraints).volume
        for seed in range(4)
    ]
    # A right interval misses in three runs of four about one time in 2,000.
    assert sum(v.lower <= violating and unsafe <= v.upper for v in volumes) >= 2
    assert all(v.lower > 0 and v.upper < unsafe + 0.25 for v in volumes)
    # The draws are steered for the upper end, so many unknown verdicts can leave the lower loose.
    assert np.median([v.lower for v in volumes]) > violating / 4
