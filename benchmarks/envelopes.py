"""How much of the truly safe inputs a certified envelope keeps, and for how many simulations.

The truth is from random inputs of this script's own, which go through the public `contains`.
"""

import functools
import statistics

import numpy as np
from common import hardware, head, parser, row
from studies import Study

import sbtg
from systems.functions import himmelblau

BUDGETS = {1e-2: 700, 1e-3: 4500}


def of_function(function, ranges):
    @sbtg.system(static=ranges)
    def plant(inputs):
        return sbtg.Trace([0], {"value": [function(**inputs.static)]})

    return sbtg.Problem(plant, "value > 0"), ranges


def three_of_ten(x0, x3, x7, **others):
    """A ball that the box cuts off, and which 2.1% of the inputs lie in."""
    return (x0 - 0.85) ** 2 + (x3 - 0.2) ** 2 + (x7 - 0.6) ** 2 - 0.172**2


def f16():
    angles = {"roll": (1 / 5, 17 / 60), "pitch": (-0.4, -0.35), "yaw": (-0.375, -0.125)}
    ranges = {name: (np.pi * a, np.pi * b) for name, (a, b) in angles.items()}
    return sbtg.load_problem("f16", altitude=2300, **ranges), ranges


PROBLEMS = {
    "F-16, 2300 ft": f16,
    "Himmelblau": lambda: of_function(himmelblau, {"x": (-5, 5), "y": (-5, 5)}),
    "ten inputs, of which three matter": lambda: of_function(
        three_of_ten, {f"x{k}": (0, 1) for k in range(10)}
    ),
}


@functools.cache
def truth(name, count):
    """Random cases, and which of them violate."""
    problem, ranges = PROBLEMS[name]()
    lower, upper = np.array(list(ranges.values())).T
    x = np.random.default_rng(1).uniform(lower, upper, (count, len(ranges)))
    cases = [dict(zip(ranges, each, strict=True)) for each in x.tolist()]
    system, requirement = problem.system, problem.specification
    robustness = [requirement.robustness(system.simulate(system.inputs(case))) for case in cases]
    return cases, np.array(robustness) < 0


def certify(name, target, budget, count, seed):
    options = sbtg.Options(budget=budget, seed=seed)
    found = sbtg.envelope(PROBLEMS[name]()[0], target=target, options=options)
    cases, violated = truth(name, count)
    inside = np.array([found.contains(case) for case in cases])
    rate = violated[inside].mean() if inside.any() else 0
    kept = inside[~violated].mean()
    return found.certified, kept, rate, found.best.evaluations, len(found.excluded or [])


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=20)
    flags.add_argument("--cases", type=int, default=20_000, help="for the truth")
    args = flags.parse_args()
    study, budgets = Study(args, "envelopes"), BUDGETS
    if args.quick:
        args.runs, args.cases, budgets = 1, 200, {0.1: 120}
    hardware()
    medians = "safe inputs kept", "simulations", "cuts"
    head("problem", "target", "budget", "certified", *medians, "most that violate inside")
    for name in PROBLEMS:
        for target, budget in budgets.items():
            runs = study.run(certify, (name, target, budget, args.cases), args.runs)
            certified, kept, rates, simulations, cuts = runs.T
            row(
                *(name, target, f"{budget:,}", f"{certified.sum():.0f} of {args.runs}"),
                f"{statistics.median(kept):.1%}",
                f"{statistics.median(simulations):,.0f}",
                f"{statistics.median(cuts):g}",
                f"{rates.max():.3%}",
            )
