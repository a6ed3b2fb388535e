"""The search for a first violation, on problems where chance would need millions of samples."""

import numpy as np
import pytest

import partx
from partx.algorithm.portfolio.bandit import Bandit

CENTRE = np.array([0.62, 0.3, 0.71, 0.44, 0.25, 0.58])
TILT = np.geomspace(1, 15, 6)[:, None] * np.linalg.qr(np.cos(np.arange(36.0) ** 2).reshape(6, 6))[0]


class Found(BaseException):
    """Ends a search at its first violation."""


def effort(function, dimension, budget, seed=0, **arguments):
    """The number of the first violation, or None."""
    values = []

    def watched(x):
        values.append(function(x))
        if values[-1] < 0:
            raise Found
        return values[-1]

    settings = partx.Settings(holdout=0)
    try:
        box = [(0, 1)] * dimension
        partx.search(watched, box, budget=budget, seed=seed, settings=settings, **arguments)
    except Found:
        return len(values)
    return None


def valley(x):
    return np.sum((TILT @ (x - CENTRE)) ** 2) - 0.01


def ripples(x):
    return np.sum(4 * (x - CENTRE) ** 2 + 0.1 * (1 - np.cos(25 * (x - CENTRE)))) - 0.05


def beyond_a_plateau(x):
    return 0.2 if x[0] < 0.7 else 30 * np.sum((x[1:5] - CENTRE[1:5]) ** 2) - 0.02


def beside_failures(x):
    return np.nan if x[0] > 0.7 else np.sum((x - CENTRE) ** 2) - 0.002


@pytest.mark.parametrize("function", [valley, ripples, beyond_a_plateau, beside_failures])
def test_each_kind_falls(function):
    assert any(effort(function, 6, 200, seed) for seed in range(2))


def test_a_narrow_basin_beside_a_broad_one():
    def basins(x):
        return min(0.2 + np.sum((x - 0.3) ** 2), 30 * np.sum((x - 0.8) ** 2) - 0.002)

    assert any(effort(basins, 2, 400, seed) for seed in range(2))


def test_guiding_does_not_wait_for_a_sample_for_each_input():
    assert effort(lambda x: x[:3].sum() - 0.01, 100, 60)


def test_a_random_function():
    noise = np.random.default_rng(0)

    def noisy(x):
        return np.sum((x - CENTRE) ** 2) + 0.01 * noise.standard_normal()

    assert any(effort(noisy, 6, 200, seed, stochastic=True) for seed in range(2))


def test_constraints_hold_throughout():
    seen = []

    def safe(x):
        seen.append(x.sum())
        return 4 - x.sum()

    assert effort(safe, 3, 60, constraints=[lambda x: x.sum() < 1]) is None
    assert 0.97 < max(seen) < 1


def test_settings_that_say_how_to_begin_are_obeyed():
    def first_points(**settings):
        chosen = partx.Settings(holdout=0, **settings)
        return partx.search(lambda x: 1 + x[0], [(0, 1)] * 2, budget=30, settings=chosen).x[:16]

    # A Latin hypercube has one sample in each slice of each axis.
    assert sorted(np.floor(16 * first_points(initial_samples=16)[:, 0])) == list(range(16))
    assert (first_points(initial_samples=16, guided=True)[:, 0] == 0).any()


def test_turns_follow_the_weights_and_then_the_rewards():
    def turns(rewards):
        bandit, counts = Bandit(3), np.zeros(3)
        for _ in range(600):
            chosen = bandit.choose([0.3, 0.1, 0.0])
            bandit.reward(chosen, rewards[chosen])
            counts[chosen] += 1
        return counts

    idle, rewarded = turns([0, 0, 0]), turns([0, 0.5, 1])
    assert idle[0] > 2.5 * idle[1] > 0
    assert rewarded[1] > 3 * rewarded[0] > 0
    assert idle[2] == rewarded[2] == 0


def test_a_function_that_fails_on_every_face():
    assert effort(lambda x: x[0] - 0.1 if (x % 1).all() else np.nan, 6, 100)
