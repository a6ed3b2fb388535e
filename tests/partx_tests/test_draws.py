"""Weighted draws against closed forms, and the promise against a user who stops when it suits."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint

import partx
from partx.algorithm.certifier import Certifier
from partx.algorithm.subjects import decides
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.values import values_by_sign
from partx.bounds.cloud import Cloud, Gaussian
from partx.bounds.feasibility import feasible_share
from partx.bounds.gambler import Gambler
from partx.bounds.ledger import BatchBets, Bets, Ledger, fewest_draws, pool
from partx.bounds.tiles import Piece, Tiles

SQUARE = [(0, 1), (0, 1)]
# It leaves a triangle of 0.405.
TRIANGLE = LinearConstraint([[1, 1]], ub=0.9)


def disc_in_dust(x):
    """A disc that models can learn, and stripes over 5% of everything that they cannot."""
    dust = (x[:, 0] * 7919 + x[:, 1] * 104_729) % 1 < 0.05
    return np.where(dust, -1e-3, np.hypot(x[:, 0] - 0.4, x[:, 1] - 0.5) - 0.2)


def with_dust(share):
    return 0.05 + 0.95 * share


DISC = math.pi * 0.2**2
TILTED = np.array([[0.5, 0.3], [0.3, 0.4]])


def wrong_tiles():
    def predict(unit):
        return np.sin(9 * unit[:, 0]) + unit[:, 1], np.full(len(unit), 0.05)

    halves = [([0, 0], [0.3, 1]), ([0.3, 0], [1, 1])]
    return Tiles([Piece(*np.array(half, dtype=float), predict) for half in halves], 200, None)


def cloud(covariance):
    gaussians = [Gaussian(2, np.array([-1.0, 0.5]), covariance), Gaussian(1, np.ones(2), 2.0)]
    return Cloud(gaussians, plain=0.2)


@pytest.mark.parametrize(
    "make", [wrong_tiles, lambda: cloud(TILTED), lambda: cloud(0.3)], ids=["tiles", "full", "round"]
)
def test_scores_average_to_the_true_share_and_keep_within_their_limits(make):
    proposal = make()
    draws = proposal.draw(200_000, np.random.default_rng(0))
    violated = disc_in_dust(draws.unit) < 0
    for scale, guess in ((proposal.scale, draws.guess), (proposal.unguessed, 0)):
        scores = scale.mean + (violated - guess) / draws.density
        assert abs(scores.mean() - with_dust(DISC)) < 4.5 * stats.sem(scores) < 0.01
        either = scale.mean + (np.array([[0], [1]]) - guess) / draws.density
        assert scale.least - 1e-12 <= either.min() and either.max() <= scale.most + 1e-12


def test_a_clouds_density_against_scipy():
    z = np.random.default_rng(0).normal(size=(50, 2))
    normal = stats.multivariate_normal
    mixture = 2 / 3 * normal([-1, 0.5], TILTED).pdf(z) + 1 / 3 * normal([1, 1], 2).pdf(z)
    assert cloud(TILTED).density(z) == pytest.approx(0.2 + 0.8 * mixture / normal([0, 0]).pdf(z))


def test_the_feasible_share_is_bounded_closely():
    domain = Domain(Box.from_bounds(SQUARE), TRIANGLE)
    share = feasible_share(domain, 5000, np.random.default_rng(0))
    assert 0.39 < share.lower < 0.405 < share.upper < 0.42


def clean_ledger(draws):
    scores = np.zeros(draws)
    return Ledger([BatchBets(draws, Bets.on(scores, 0, 0), Bets.on(scores, 1, 1))])


@pytest.mark.parametrize("target", [0.3, 0.01, 1e-4])
def test_the_fewest_draws_are_enough_and_little_more_than_the_binomial_needs(target):
    draws = fewest_draws(target)
    assert clean_ledger(draws).volume().upper < target <= clean_ledger(draws - 1).volume().upper
    assert 1 <= draws / (math.log(0.025) / math.log1p(-target)) < 1.2


def test_a_target_beyond_double_precision_is_still_announced():
    with pytest.warns(UserWarning, match="cannot show"):
        partx.search(lambda x: 1.0, SQUARE, budget=30, target=1e-300)


def test_ledgers_pool_as_one_and_survive_the_record():
    pooled = pool(Ledger.from_dict(clean_ledger(draws).to_dict()) for draws in (100, 250))
    assert pooled.volume().upper == pytest.approx(clean_ledger(350).volume().upper)


def draw(certifier, gambler, left, function):
    asked = certifier.ask(gambler.ledger.draws, left)
    wager = gambler.wager(asked.kind, asked.proposal, asked.batch.share, asked.planned)
    values = values_by_sign(function(asked.batch.x))
    gambler.enter(asked.kind, asked.batch, wager, values)
    certifier.record(asked.kind, asked, values)


def test_a_run_that_stops_when_the_figure_pleases_is_wrong_one_time_in_forty_at_most():
    """It fails if the allowed error is quadrupled.

    The target is the true share of a pocket that no slope leads to. The user draws until the bound
    is below it, and gives up on meeting the pocket.
    """
    share, runs, wrong = 0.1, 1200, 0
    domain = Domain(Box.from_bounds(SQUARE))
    for seed in range(runs):
        gambler = Gambler(target=share)
        certifier = Certifier(domain, np.random.default_rng(seed), gambler)
        while not certifier.found and not decides({0: gambler.ledger}, share):
            draw(certifier, gambler, 1000, lambda x: np.where(x[:, 0] < share, -1.0, 1.0))
        wrong += decides({0: gambler.ledger}, share) and gambler.ledger.volume().upper < share
    assert 0.003 * runs < wrong <= stats.binom.ppf(0.999, runs, 0.025)


def certified(function, seed, budget, constraints, known):
    """The volume from draws, after a search of `known` random points."""
    domain = Domain(Box.from_bounds(SQUARE), constraints)
    gambler = Gambler()
    certifier = Certifier(domain, np.random.default_rng([1, seed]), gambler)
    x = domain.uniform(known, np.random.default_rng([2, seed]))
    certifier.learn(x, values_by_sign(function(x)))
    gambler.expect(values_by_sign(function(x)))
    while left := budget - gambler.ledger.draws:
        draw(certifier, gambler, left, function)
    return gambler.ledger.volume()


@pytest.mark.parametrize(
    ("function", "constraints", "proven", "possible"),
    [
        (disc_in_dust, (), with_dust(DISC), with_dust(DISC)),
        (disc_in_dust, TRIANGLE, with_dust(DISC / 2 / 0.405), with_dust(DISC / 2 / 0.405)),
        (
            lambda x: np.where(x[:, 1] > 0.5, np.nan, disc_in_dust(x)),
            (),
            with_dust(DISC) / 2,
            with_dust(DISC) / 2 + 0.5,
        ),
    ],
    ids=["dust", "constrained", "failing"],
)
def test_runs_close_in_on_a_truth_that_the_models_miss(function, constraints, proven, possible):
    """A bias that hides within one run's interval shows in the mean of several."""
    volumes = [certified(function, seed, 600, constraints, known=60) for seed in range(8)]
    assert sum(each.lower > proven or each.upper < possible for each in volumes) <= 2
    assert np.mean([each.estimate for each in volumes]) == pytest.approx(possible, abs=0.025)
    assert np.median([each.lower for each in volumes]) > proven - 0.09
    assert np.median([each.upper for each in volumes]) < possible + 0.12


def test_a_thin_feasible_set_costs_little_width():
    band = LinearConstraint([[1, -1]], -0.01, 0.01)
    volume = certified(lambda x: x[:, 0] - 0.5, 0, 400, band, known=40)
    assert (volume.lower, volume.upper) == pytest.approx((0.5, 0.5), abs=0.17)


def test_a_batch_that_was_interrupted_is_drawn_again():
    batches = []

    def function(x):
        batches.append(x)
        if sum(map(len, batches)) > 70 and len(batches) < interrupted[0]:
            interrupted[0] = len(batches)
            raise KeyboardInterrupt
        return x[:, 0] - 0.3

    interrupted = [math.inf]
    search = partx.Search(function, SQUARE, vectorized=True, settings=partx.Settings(holdout=0.8))
    with pytest.raises(KeyboardInterrupt):
        search.run(200)
    lost = batches[-1]
    assert {row.tobytes() for row in lost} <= {row.tobytes() for row in search.run(100).x}


def test_a_handful_of_draws_keeps_a_useful_upper_bound_beside_a_tiny_corner():
    volume = partx.search(lambda x: x.sum() - 1e-4, SQUARE, budget=40).volume
    assert volume.draws == 20
    assert volume.upper < 0.4  # the binomial bound from as many is 0.17
