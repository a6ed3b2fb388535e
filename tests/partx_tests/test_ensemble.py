"""The ensemble's chances, against functions whose values are known."""

import numpy as np
import pytest

from partx.models.ensemble import Ensemble


def fitted(x, y, rng):
    model = Ensemble(x.shape[1], rng)
    for _ in range(8):
        model.fit(x, y, rng)
    return model


@pytest.mark.parametrize(
    "scale",
    [lambda y: y, lambda y: np.exp(3 * y), lambda y: -np.exp(-3 * y), lambda y: 1e9 * y + 1e12],
)
def test_it_is_seldom_sure_and_wrong_on_any_scale_and_ignores_idle_axes(scale):
    rng = np.random.default_rng(0)
    x = rng.random((540, 6))
    y = scale(np.sin(4 * x[:, 0]) * x[:, 1] + x[:, 2])
    level = np.quantile(y, 0.3)
    chances = np.exp(fitted(x[:40], y[:40], rng).log_chance_below(x[40:], level))
    below = y[40:] < level
    assert np.mean((chances > 0.5) == below) > 0.9
    assert np.mean(np.abs(chances - below) > 0.99) < 0.01


def test_repeated_points_with_other_values_are_noise():
    rng = np.random.default_rng(0)
    x = np.tile(np.linspace(0, 1, 5), 10)[:, None]
    model = fitted(x, 10 * x[:, 0] + rng.standard_normal(50), rng)
    chances = np.exp(model.log_chance_below(np.array([[0.0], [1.0]]), 5.0))
    assert chances == pytest.approx([1, 0], abs=0.01)
