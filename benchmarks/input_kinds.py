"""How often the interval misses a share that is known in closed form, for each kind of input."""

import math

import numpy as np
from common import campaign, folder, head, parser, row
from scipy import stats

import sbtg

BUDGET = 300


def problem(margin, **declaration):
    """It is violated where the margin is negative."""

    def simulate(inputs):
        return sbtg.Trace([0, 10], {"margin": [margin(inputs)] * 2})

    return sbtg.Problem(sbtg.system(horizon=10, **declaration)(simulate), "margin > 0")


def events():
    """All are large, and the last comes before time 4."""

    def margin(inputs):
        listed = inputs.static["e"]
        return max((listed[-1]["time"] - 4) / 10, 0.5 - min(each["size"] for each in listed))

    share = np.mean([(0.5 * (4 - (n - 1)) / (10 - (n - 1))) ** n for n in (1, 2, 3)])
    declared = sbtg.Events(count=sbtg.Integer(1, 3), gap=1, size=(0, 1))
    return problem(margin, static={"e": declared}), share


def pulses():
    """The first of two is high, and begins after time 5. They have 7.5 to move in."""

    def margin(inputs):
        signal = inputs.signals["u"]
        first = np.flatnonzero(signal.values)[0]
        return max((5 - signal.times[first]) / 10, 1.5 - signal.values[first])

    declared = sbtg.Pulses(height=(1, 2), width=1, count=2, gap=0.5)
    return problem(margin, signals={"u": declared}), 0.5 * (2.5 / 7.5) ** 2


def rate():
    """The first step rises by more than 0.17 of the 0.2 that it may."""

    def margin(inputs):
        return 0.17 - (inputs.signals["u"](2) - inputs.signals["u"](0))

    near_the_bottom, between = 0.03 * math.log(2), 0.6 * 0.03 / 0.4
    near_the_top = 0.03 - 0.37 * math.log(0.4 / 0.37)
    declared = sbtg.Signal((0, 1), points=6, rate=0.1)
    return problem(margin, signals={"u": declared}), near_the_bottom + between + near_the_top


def array():
    return problem(lambda i: i.static["q"].sum() - 0.6, static={"q": [(0, 1)] * 3}), 0.6**3 / 6


def normal():
    """The difference has a variance of 4 + 1 - 2 × 1.6."""
    static = {("a", "b"): stats.multivariate_normal([1, 0], [[4, 1.6], [1.6, 1]])}
    share = stats.norm(1, math.sqrt(1.8)).sf(3.5)
    return problem(lambda i: 3.5 - (i.static["a"] - i.static["b"]), static=static), share


def dirichlet():
    """Two fractions together have a beta distribution."""
    static = {"mix": stats.dirichlet([0.5, 1.5, 2, 3])}
    return problem(lambda i: 0.6 - i.static["mix"][:2].sum(), static=static), stats.beta(2, 5).sf(
        0.6
    )


def observed():
    """Under the fit, the tenth greatest of 200 values is exceeded with a chance of 9.5 in 200."""
    rng = np.random.default_rng(0)
    wind = rng.uniform(-3, 3, 200)
    gust = wind**2 + rng.normal(0, 0.3, 200)
    limit = np.sort(gust)[-10]
    static = {("wind", "gust"): sbtg.Observed({"wind": wind, "gust": gust})}
    return problem(lambda i: limit - i.static["gust"], static=static), 9.5 / 200


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    runs, totals = 2 if args.quick else 200, np.zeros(3, dtype=int)
    head("input", "true share", "mean estimate", "runs", "lower end wrong", "upper end wrong")
    for kind in (events, pulses, rate, array, normal, dirichlet, observed):
        tested, share = kind()
        out = folder(args, "input-kinds", kind.__name__)
        result = campaign(out, tested, "partx", args.workers, budget=BUDGET, runs=runs)
        volumes = [run.volume for run in result.runs]
        counts = runs, sum(v.lower > share for v in volumes), sum(v.upper < share for v in volumes)
        totals += counts
        row(kind.__name__, f"{share:.4f}", f"{np.mean([v.estimate for v in volumes]):.4f}", *counts)
    row("all", None, None, *totals)
