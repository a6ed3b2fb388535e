"""Inputs with distributions of their own."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from support import problem, search

import sbtg
from sbtg.inputs.space import Space
from sbtg.simulators.base import redeclare, space_of

P = np.array([1e-12, 1e-6, 0.013, 0.31, 0.52, 0.87, 0.9995, 1 - 1e-6, 1 - 1e-12])


class Rayleigh(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-(x**2) / 2)


class Bell(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5**k


def stored(distribution):
    """The space as a record gives it back."""
    plain = json.dumps(Space({"a": distribution}, {}, None, ()).to_dict(), allow_nan=False)
    space = Space.from_dict(json.loads(plain))
    assert json.dumps(space.to_dict()) == plain
    return space


def quantiles(distribution, probabilities):
    return stored(distribution).user_units(np.array(probabilities)[:, None])[:, 0]


@pytest.mark.parametrize(
    ("distribution", "quantile"),
    [
        (stats.weibull_min(2, scale=8), lambda p: 8 * np.sqrt(-np.log1p(-p))),
        (stats.loguniform(1e-3, 10), lambda p: 1e-3 * 1e4**p),
        (stats.logistic, lambda p: np.log(p / (1 - p))),
        (stats.truncnorm(0, np.inf), stats.halfnorm.ppf),
        (stats.Normal(mu=3, sigma=2), stats.norm(3, 2).ppf),
        (stats.Uniform(a=2, b=5), lambda p: 2 + 3 * p),
        (stats.geom(0.5), lambda p: np.ceil(-np.log2(1 - p))),
        (stats.geom(1e-7), lambda p: np.ceil(np.log1p(-p) / np.log1p(-1e-7))),
        (Halving(a=1), lambda p: np.ceil(-np.log2(1 - p))),
        (stats.rv_discrete(values=([0.5, 4], [0.4, 0.6])), lambda p: np.where(p < 0.4, 0.5, 4)),
        (
            stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=False),
            lambda p: 2 * p + (p > 0.5),
        ),
    ],
)
def test_positions_are_probabilities_and_the_ends_are_finite(distribution, quantile):
    assert quantiles(distribution, P) == pytest.approx(quantile(P), rel=1e-5)
    least, greatest = quantiles(distribution, [0.0, 1.0])
    assert -math.inf < least <= quantile(P)[0] + 1e-9
    assert quantile(P)[-1] - 1e-9 <= greatest < math.inf


@pytest.mark.parametrize(
    ("distribution", "truth"),
    [
        (Rayleigh(a=0, name="norm")(scale=2), stats.rayleigh(scale=2)),
        (stats.exp(stats.Normal()), stats.lognorm(1)),
        (stats.make_distribution(stats.t)(df=2), stats.t(2)),
    ],
)
def test_a_distribution_that_scipy_has_no_name_for_is_tabulated(distribution, truth):
    values = quantiles(distribution, P)
    assert truth.cdf(values[1:5]) == pytest.approx(P[1:5], rel=2e-4)
    assert truth.sf(values[5:-1]) == pytest.approx(1 - P[5:-1], rel=2e-4)
    least, greatest = quantiles(distribution, [0.0, 1.0])
    assert max(truth.cdf(least), truth.sf(greatest)) < 1e-12


def test_a_distribution_with_only_a_density():
    assert stats.norm.cdf(quantiles(Bell(), P[1:-1])) == pytest.approx(P[1:-1], rel=2e-4)


def test_a_gap_in_a_mixture_stays_empty():
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=9, b=10)], weights=[0.3, 0.7])
    assert quantiles(mixture, [0.15, 0.2999, 0.3001, 0.65]) == pytest.approx(
        [0.5, 1, 9, 9.5], abs=2e-3
    )


def test_the_users_own_terms():
    static = {
        "wind": stats.weibull_min(2, scale=8),
        "faults": stats.poisson(2),
        "road": sbtg.Choice(["dry", "wet", "ice"], weights=[80, 19, 1]),
    }
    space = Space(static, {"gust": sbtg.Signal(stats.norm(0, 3), points=2)}, 10, ())
    x = np.array([1 - math.exp(-1), 0.2, 0.995, 0.5, stats.norm.cdf(2)])
    assert space.weighted and space.bounds.tolist() == [[0, 1]] * 5
    assert [cell for [cell] in space.table(x[None]).values()] == pytest.approx([8, 1, "ice", 0, 6])
    assert type(space.inputs(x).static["faults"]) is int
    assert space.inputs(x).signals["gust"]([0, 5, 10]) == pytest.approx([0, 3, 6])
    assert [space.describe(name) for name in [*static, "gust"]] == [
        "Weibull(2, scale=8)",
        "poisson(2)",
        "'dry' (80%) or 'wet' (19%) or 'ice' (1%)",
        "Normal(loc=0, scale=3)",
    ]
    assert space.discrete[2].edges == pytest.approx([0, 0.8, 0.99, 1])
    assert space.discrete[1].edges[:3] == pytest.approx(np.array([0, 1, 3]) * math.exp(-2))
    region = type("Region", (), {"lower": [x[0], 0, 0.8, 0, 0], "upper": [1, 0.5, 1, 0.5, 1]})
    assert space.limits(region) == [
        *("wind from 8 up", "faults 0 to 2", "road 'wet' or 'ice'", "gust[0] up to 0")
    ]


@pytest.mark.parametrize(
    "below_two", [sbtg.Linear({"a": 1}, upper=2), lambda inputs: inputs.static["a"] <= 2]
)
def test_a_volume_is_a_probability_given_the_constraints(below_two):
    limited = problem(lambda a: 1 - a, {"a": stats.expon()}, constraints=[below_two])
    run = search(limited, budget=2000).runs[0]
    truth = (math.exp(-1) - math.exp(-2)) / (1 - math.exp(-2))
    assert run.volume.estimate == pytest.approx(truth, abs=0.04)  # four standard errors
    assert 1.99 < run.best_input["a"] <= 2


def test_a_distribution_has_one_plain_form_however_it_is_written():
    system = problem(sum, {"a": (0, 1)}).system
    for distribution in (
        stats.weibull_min(2, 0, 8),
        stats.weibull_min(c=2.0, scale=8),
        "weibull_min(2, scale=8)",
        {"distribution": "scipy.stats.weibull_min(2, 0, 8)"},
        {"distribution": "weibull_min", "scale": 8, "c": 2},
    ):
        plain = space_of(redeclare(system, static={"a": distribution})).to_dict()["static"]["a"]
        assert plain == {"distribution": "weibull_min", "c": 2, "loc": 0, "scale": 8}


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.gamma, r"needs its arguments, as in gamma\(a\)"),
        (stats.norm(0, -1), "does not allow"),
        (stats.norm([0, 1]), "must be one number"),
        (stats.multivariate_t([0, 0]), "can vary together by"),
        (stats.pareto(0.01), "no finite quantile"),
        (stats.zipf(1.5), "truncated"),
        ({"distribution": "nrm"}, "Did you mean 'norm'"),
        ({"distribution": "norm", "sigma": 1}, "sigma"),
        ({"distribution": "norm(print(1))"}, "numbers only"),
        ({"distribution": "norm(0, 1, 2)"}, "takes loc, scale"),
        ({"distribution": "histogram", "edges": [0, 1], "cumulative": [0, 2]}, "from 0 to 1"),
        ({"choice": [1, 2], "weights": [1]}, "2 weights above 0"),
        ({"choice": [1, 2], "weights": [1, -1]}, "2 weights above 0"),
    ],
)
def test_bad_distributions(distribution, message):
    with pytest.raises(sbtg.InputError, match=message):
        Space({"a": distribution}, {}, None, ())


def test_scipy_stats_is_not_imported_for_nothing():
    code = (
        "import sys, sbtg; sbtg.system(static={'a': (0, 1), 'b': sbtg.Choice([1, 2], [3, 4])})(id);"
        "print('scipy.stats' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
