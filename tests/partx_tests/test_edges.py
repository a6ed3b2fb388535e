"""Awkward functions and boxes: no crash, and no label that a sample or the truth contradicts."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import partx
from partx import Label, Settings

SQUARE = [(-1, 1), (-1, 1)]
DISC = math.pi / 16
both = pytest.mark.parametrize("chosen", [Settings(), Settings.paper()], ids=["default", "paper"])


def disc(x):
    return x[0] ** 2 + x[1] ** 2 - 0.25


def assert_sound(found, budget):
    assert len(found.y) == budget
    assert math.fsum(region.volume for region in found.regions) == pytest.approx(1)
    assert sorted(row for r in found.regions for row in r.samples) == list(range(budget))
    for region in found.regions:
        x, y = found.x[list(region.samples)], found.y[list(region.samples)]
        assert ((x >= region.lower) & (x <= region.upper)).all()
        assert region.label is not Label.SATISFYING or (y >= 0).all()
        assert region.label is not Label.VIOLATING or (y < 0).all()


@both
@pytest.mark.parametrize(("value", "volume"), [(1, 0), (0, 1), (-1, 1), (np.inf, 0), (-np.inf, 1)])
def test_a_constant(chosen, value, volume):
    found = partx.search(lambda x: value, SQUARE, budget=150, settings=chosen)
    assert_sound(found, 150)
    assert found.volume.estimate == volume
    assert "safe" not in str(found)


@both
@pytest.mark.parametrize(
    ("f", "bounds", "truth"),
    [
        (lambda x: -1 - x[0] ** 2, SQUARE, 1),
        (lambda x: x[0] - 0.3, [(0, 1)], 0.3),
        (lambda x: disc(x[::2]), [(-1, 1), (5, 5), (-1, 1)], DISC),
        (lambda x: x[0] - 3, [(2, 2)], 1),
        (lambda x: np.inf if x[0] > 0.6 else -np.inf if disc(x) < -0.2 else disc(x), SQUARE, DISC),
        (lambda x: 1e-9 * disc(x), SQUARE, DISC),
        (lambda x: 1e9 * disc(x), SQUARE, DISC),
        (lambda x: disc([x[0] * 1e6, x[1] / 1e6]), [(-1e-6, 1e-6), (-1e6, 1e6)], DISC),
    ],
    ids=["all", "1d", "flat", "point", "infinities", "tiny", "huge", "widths"],
)
def test_awkward_problems(chosen, f, bounds, truth):
    found = partx.search(f, bounds, budget=500, settings=chosen)
    assert_sound(found, 500)
    assert found.volume.estimate == pytest.approx(truth, abs=0.03)
    rng = np.random.default_rng(0)
    for region in found.regions:
        values = np.array(
            [f(x) for x in rng.uniform(region.lower, region.upper, (200, len(bounds)))]
        )
        assert region.label is not Label.SATISFYING or np.mean(values < 0) < 0.02
        assert region.label is not Label.VIOLATING or np.mean(values >= 0) < 0.02


@both
def test_failures_are_never_safe(chosen):
    found = partx.search(lambda x: np.nan if x[0] > 0.5 else 1, SQUARE, budget=400, settings=chosen)
    assert_sound(found, 400)
    assert not found.falsified
    assert found.volume.estimate == pytest.approx(0.25, abs=0.1)
    assert found.volume.upper is None or found.volume.upper > 0.25
    assert found.region_at([0.9, 0]).label is not Label.SATISFYING


def test_an_exception_is_a_failure_but_a_broken_function_stops():
    with pytest.warns(UserWarning, match="count as failed"):
        found = partx.search(lambda x: math.sqrt(x[0]), SQUARE, budget=100)
    assert np.array_equal(np.isnan(found.y), found.x[:, 0] < 0)
    with pytest.raises(ZeroDivisionError), pytest.warns(UserWarning):
        partx.search(lambda x: 1 / 0, SQUARE, budget=100)


def test_repeated_points():
    x = np.repeat(np.random.default_rng(0).uniform(-1, 1, (60, 2)), 5, axis=0)
    found = partx.assess(x, [disc(point) for point in x], SQUARE)
    assert_sound(found, 300)
    assert found.volume.estimate == pytest.approx(DISC, abs=0.04)
    same = partx.assess(np.zeros((50, 2)), np.ones(50), SQUARE)
    assert_sound(same, 50)
    assert same.regions[0].label is not Label.SATISFYING


@both
@pytest.mark.parametrize(
    "half",
    [LinearConstraint([1, 1], 0, np.inf), lambda x: x[0] + x[1] >= 0],
    ids=["linear", "function"],
)
def test_constraints(chosen, half):
    found = partx.search(lambda x: x[0], SQUARE, budget=400, constraints=[half], settings=chosen)
    assert_sound(found, 400)
    assert (found.x.sum(axis=1) >= 0).all()
    assert found.volume.estimate == pytest.approx(0.25, abs=0.01)
    assert found.volume.upper is None or found.volume.lower < 0.25 < found.volume.upper


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(
    st.integers(1, 4), st.integers(20, 200), st.integers(2, 4), st.booleans(), st.integers(0, 999)
)
def test_the_leaves_tile_the_box(dimension, budget, branches, paper, seed):
    calls = []

    def f(x):
        calls.append(x)
        return math.sin(5 * x.sum()) + 0.5

    chosen = (Settings.paper if paper else Settings)(branches=branches)
    found = partx.search(f, [(-1, 2)] * dimension, budget=budget, seed=seed, settings=chosen)
    assert len(calls) == budget
    assert_sound(found, budget)
    lower, upper = (
        np.array([getattr(r, end) for r in found.regions]) for end in ("lower", "upper")
    )
    assert (upper - lower).prod(axis=1).sum() == pytest.approx(3**dimension)
    probes = np.random.default_rng(seed).uniform(-1, 2, (500, 1, dimension))
    assert (((probes >= lower) & (probes < upper)).all(axis=2).sum(axis=1) == 1).all()
