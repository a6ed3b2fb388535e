"""What it takes to earn a label, with surrogates whose every prediction is known."""

import numpy as np
import pytest
from scipy.stats import norm, qmc

import partx
from partx import Label, Settings

signs = pytest.mark.parametrize(("sign", "label"), [(1, Label.SATISFYING), (-1, Label.VIOLATING)])


class Told(partx.Surrogate, partx.Model):
    """It predicts what it was told to, whatever the samples say."""

    def __init__(self, mean, deviation):
        self.mean, self.deviation = mean, deviation

    def fit(self, x, y, previous):
        return self

    def predict(self, x):
        return np.zeros(len(x)) + self.mean(x), np.full(len(x), self.deviation)


def spread(count, dimension=2):
    return qmc.LatinHypercube(dimension, seed=0).random(count)


def assess_whole(x, y, mean, deviation=1e-3, **settings):
    """With the unit cube as the one region, since no side is longer than `min_side`."""
    chosen = Settings(surrogate=Told(mean, deviation), min_side=1, **settings)
    return partx.assess(x, np.zeros(len(x)) + y, [(0, 1)] * x.shape[1], settings=chosen)


def label_of(*arguments, **settings):
    [region] = assess_whole(*arguments, **settings).regions
    return region.label


@signs
@pytest.mark.parametrize("cautious", [True, False])
@pytest.mark.parametrize("significance", [0.002, 0.05])
def test_the_models_chance_of_the_other_sign_must_be_below_half_the_significance(
    sign, label, significance, cautious
):
    def labelled(chance):
        deviation = 1 / norm.isf(chance)
        settings = {"significance": significance, "cautious": cautious}
        return label_of(spread(40), sign, lambda x: sign, deviation, **settings) is label

    assert labelled(0.45 * significance)
    assert not labelled(0.55 * significance)


@signs
def test_one_sample_to_the_contrary_outweighs_a_model_that_is_sure(sign, label):
    y = np.full(200, float(sign))
    assert label_of(spread(200), y, lambda x: sign) is label
    for contrary in (-sign * 1e-9, 0.0, np.nan):
        y[77] = contrary
        assert label_of(spread(200), y, lambda x: sign) is not label


def test_one_failed_sample_forbids_a_label_where_the_random_points_pass_it_by():
    y = np.ones(2000)
    hasty = {"cautious": False, "rounds": 2, "round_size": 2}
    assert label_of(spread(2000), y, lambda x: 1, **hasty) is Label.SATISFYING
    y[77] = np.nan
    assert label_of(spread(2000), y, lambda x: 1, **hasty) is not Label.SATISFYING


@signs
def test_a_region_with_too_few_samples_of_its_own_earns_no_label(sign, label):
    assert label_of(spread(40), sign, lambda x: sign, initial_samples=40) is label
    assert label_of(spread(40), sign, lambda x: sign, initial_samples=41) is not label


@signs
def test_samples_from_one_side_do_not_speak_for_the_other(sign, label):
    assert label_of(spread(40) * [1, 0.45], sign, lambda x: sign) is not label


@signs
def test_a_corner_that_random_points_would_miss_forbids_a_label(sign, label):
    """The plane cuts off 0.2⁶/6! of the cube: under one part in ten million."""
    x = spread(40, 6)
    assert label_of(x, sign, lambda x: sign * (x.sum(axis=1) + 0.2)) is label
    assert label_of(x, sign, lambda x: sign * (x.sum(axis=1) - 0.2)) is not label


def test_the_first_lemmas_bound_for_a_model_that_is_sure():
    """By hand, for 100 samples of the whole box: (ln 20 + 2 ln 100 + 1) / 100."""
    found = assess_whole(spread(100), 1, lambda x: 1, significance=0.05)
    assert found.regions[0].delta == pytest.approx(0.132061, abs=1e-6)
    assert found.theorems[0].probability == pytest.approx(0.867939, abs=1e-6)
    assert found.theorems[2].probability == pytest.approx(0.753318, abs=1e-6)
