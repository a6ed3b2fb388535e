"""Part-X's answers, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import cdist

import partx
from partx import Label, Settings
from partx.base.box import Box
from partx.base.domain import Domain
from partx.models import kriging_kernels
from partx.models.acquisition import log_expected_improvement
from systems import functions

SQUARE, DISC = [(-1, 1), (-1, 1)], math.pi / 16


def disc(x):
    return x[0] ** 2 + x[1] ** 2 - 0.25


@pytest.fixture(scope="module")
def found():
    return partx.search(disc, SQUARE, budget=1000, seed=0)


@pytest.mark.parametrize("settings", [Settings(), Settings.paper()], ids=["default", "paper"])
def test_himmelblaus_volume(settings):
    result = partx.search(
        lambda x: functions.himmelblau(*x), [(-5, 5)] * 2, budget=1500, settings=settings
    )
    assert result.volume.estimate == pytest.approx(0.176496, rel=0.02)
    assert result.box_volume == 100
    assert {Label.SATISFYING, Label.REMAINING} <= {region.label for region in result.regions}


@pytest.mark.parametrize(
    ("function", "reach", "truth"),
    [
        (functions.rosenbrock, 1, 0.407099),
        (functions.goldstein_price, 1, 0.076190),
        (functions.himmelblau, 5, 0.176496),
    ],
)
def test_the_papers_functions_have_their_true_volumes(function, reach, truth):
    grid = reach * (np.arange(1000) / 500 - 0.999)
    assert np.mean(function(grid, grid[:, None]) < 0) == pytest.approx(truth, abs=1e-4)


def test_questions(found):
    assert found.volume.lower < DISC < found.volume.upper
    assert found.volume.estimate == pytest.approx(DISC, rel=0.005)
    assert found.quantile_volume(level=0.39) == pytest.approx(math.pi * 0.64 / 4, rel=0.01)
    assert found.quantile_volume(0.5) <= found.quantile_volume(0.99) <= found.label_volume
    points = np.random.default_rng(0).uniform(-1, 1, (50, 2))
    mean, deviation = found.predict(points)
    assert mean == pytest.approx(disc(points.T), abs=0.01)
    assert (deviation < 0.02).all()
    assert found.region_at([0.9, 0.9]).violating_share < 0.001
    assert found.violation_probability == 1
    for region in found.worth_sampling(3):
        nearest = np.clip(0, region.lower, region.upper)
        farthest = np.maximum(np.abs(region.lower), np.abs(region.upper))
        assert disc(nearest) <= 0 <= disc(farthest)


def test_violating_regions_are_boxes_in_the_callers_units():
    result = partx.search(lambda x: x[1] - 260, [(0, 1), (200, 300)], budget=300)
    regions = result.violating_regions
    assert {i for region in regions for i in region.samples} >= set(np.flatnonzero(result.y < 0))
    assert all(200 <= region.lower[1] < 260 for region in regions)
    whole = [region for region in regions if region.label is Label.VIOLATING]
    assert 0.5 <= sum(region.volume for region in whole) <= 0.6
    assert all(region.upper[1] <= 260 for region in whole)


def test_seeds(found):
    np.testing.assert_array_equal(partx.search(disc, SQUARE, budget=1000, seed=0).x, found.x)
    assert not np.array_equal(partx.search(disc, SQUARE, budget=20, seed=1).x, found.x[:20])


def test_a_run_that_finds_nothing_is_bounded_almost_as_by_the_binomial():
    result = partx.search(lambda x: 1 + disc(x), SQUARE, budget=500)
    assert result.volume.draws == 335
    assert 1 < result.volume.upper / (1 - 0.025 ** (1 / 335)) < 1.13
    assert "from 335 random draws" in str(result)
    assert result.violation_probability < 0.01


def test_the_interval_survives_a_surrogate_that_is_always_wrong():
    class Contrary(partx.Surrogate, partx.Model):
        def fit(self, x, y, previous):
            return self

        def predict(self, x):
            return np.sin(9 * x[:, 0]), np.full(len(x), 1e-9)

    settings = Settings(surrogate=Contrary(), holdout=0.8)
    volumes = [
        partx.search(disc, SQUARE, budget=200, seed=s, settings=settings).volume for s in range(20)
    ]
    assert sum(volume.lower <= DISC <= volume.upper for volume in volumes) >= 18
    assert max(volume.upper - volume.lower for volume in volumes) < 0.5


def test_a_sampler_and_a_branching_rule_of_ones_own():
    class Diagonal(partx.Sampler):
        def propose(self, region, rng):
            return np.full(2, rng.random())

    class First(partx.BranchingRule):
        def choose(self, region, axes, sides, rng):
            return axes[0]

    settings = Settings(sampler=Diagonal(), branching=First(), branches=3, min_side=1e-6)
    result = partx.search(disc, SQUARE, budget=400, settings=settings)
    assert (result.x[10:40, 0] == result.x[10:40, 1]).all()
    assert len(result.regions) > 3
    assert all(r.upper[1] - r.lower[1] == 2 for r in result.regions)
    assert all(r.volume == pytest.approx(3.0**-r.level) for r in result.regions)


def test_labels_are_withdrawn_and_small_regions_left_undecided():
    def pocket(x):
        return -1.0 if 0.3 < x[0] < 0.303 else 1.0

    settings = Settings.paper(min_side=0.1)
    search = partx.Search(pocket, [(0, 1)], settings=settings)
    labels = [search.run(40).region_at([0.301]).label]
    while labels[-1] is not Label.UNDECIDED and len(labels) < 300:
        labels.append(search.run(10).region_at([0.301]).label)
    assert labels[0] is Label.SATISFYING
    assert Label.RECLASSIFIED_SATISFYING in labels
    assert labels[-1] is Label.UNDECIDED


@pytest.mark.slow
def test_gpytorch_with_a_kernel_of_ones_own():
    import gpytorch
    import torch

    from partx.gpytorch import GPyTorch

    seen = set()

    class Spied(gpytorch.kernels.RBFKernel):
        def forward(self, x1, x2, **options):
            seen.add(x1.dtype)
            return super().forward(x1, x2, **options)

    surrogate = GPyTorch(gpytorch.kernels.ScaleKernel(Spied()), steps=5)
    result = partx.search(disc, SQUARE, budget=120, settings=Settings(surrogate=surrogate))
    assert seen == {torch.float64}
    assert len(result.regions) > 1
    assert result.volume.estimate == pytest.approx(DISC, abs=0.02)


@pytest.mark.parametrize("kernel", ["matern", "gaussian"])
def test_kriging_against_its_textbook_equations(kernel):
    rng = np.random.default_rng(0)
    x, at = rng.random((14, 3)), rng.random((70, 3))
    y = np.sin(7 * x).sum(axis=1)
    surrogate = partx.Kriging(kernel=kernel)
    model = surrogate.fit(x, y, surrogate.fit(x[:13], y[:13], None))

    def correlation(a, b):
        r = cdist(a / np.exp(model.log_lengths), b / np.exp(model.log_lengths))
        s = math.sqrt(5) * r
        return np.exp(-(r**2) / 2) if kernel == "gaussian" else (1 + s + s**2 / 3) * np.exp(-s)

    inverse, r = np.linalg.inv(correlation(x, x)), correlation(at, x)
    mean = (inverse @ y).sum() / inverse.sum()
    variance = (y - mean) @ inverse @ (y - mean) / len(y)
    share = 1 - ((r @ inverse) * r).sum(1) + (1 - (r @ inverse).sum(1)) ** 2 / inverse.sum()
    expected = mean + r @ inverse @ (y - mean), np.sqrt(variance * share)
    np.testing.assert_allclose(model.predict(at), expected, atol=1e-5)


def test_the_likelihoods_gradient_against_differences():
    rng = np.random.default_rng(0)
    x, y = 3 * rng.random((12, 2)), rng.random(12)

    def misfit(x):
        factor, gradient, work = np.empty((12, 12)), np.empty(2), np.empty((26, 12))
        _, variance, _, residual = kriging_kernels.factorize(x, y, False, 1e-10, factor, 0)
        value = kriging_kernels.misfit(x, x.T, False, factor, variance, residual, gradient, work)
        return value, gradient

    value, gradient = misfit(x)
    moved = [misfit(x * np.exp(-1e-6 * step))[0] for step in np.eye(2)]
    assert gradient == pytest.approx((np.array(moved) - value) / 1e-6, rel=1e-3)


@pytest.mark.parametrize("mean", [-2.0, 0.5, 4.0])
def test_expected_improvement_against_its_integral(mean):
    gain, _ = integrate.quad(lambda y: (1 - y) * stats.norm.pdf(y, mean, 0.7), -20, 1)
    found = log_expected_improvement(np.array([mean]), np.array([0.7]), 1.0)
    assert found[0] == pytest.approx(math.log(gain), abs=1e-4)


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    box = Box.from_bounds([(0, 1)] * 3)
    points = Domain(box).latin_hypercube(box, 17, np.random.default_rng(0))
    assert (np.arange(17) == np.sort((points * 17).astype(int), axis=0).T).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: partx.search(disc, [(1, 0)], budget=50), "reversed"),
        (lambda: partx.search(disc, [(0, np.inf)], budget=50), "finite"),
        (lambda: partx.search(disc, SQUARE, budget=5), "at least 20"),
        (lambda: partx.search(disc, SQUARE, budget=50, constraints=lambda x: False), "constraints"),
        (lambda: Settings(holdot=0.1), "Did you mean 'holdout'"),
        (lambda: partx.assess([[2, 0]], [1], SQUARE), "outside the bounds"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(partx.InputError, match=message):
        call()
