"""How often an envelope is certified wrongly, on functions that are made to fool it.

In each, what the models cannot see violates just more often than the target. A third of the runs
have a budget that leaves almost nothing to learn from, and a third have room for several ladders.
The others start with little and are extended twice, and count as wrong if any certificate was.
"""

import json
import tempfile

import numpy as np
from common import hardware, head, parser, row
from scipy import stats
from studies import Study

import sbtg

TARGET = 0.02
SHARE = 1.03 * TARGET
BUDGETS = ([220], [1500], [220, 700, 1500])
TRUTH = 400_000


def dust(a, b, share=SHARE):
    """Scattered too finely for any limit to avoid."""
    return (7919.123 * a + 104_729.456 * b) % 1 < share


def pocket(a, b, share=SHARE):
    return (a - 0.37) ** 2 + (b - 0.58) ** 2 < share / np.pi


def hidden(where, a, b):
    """A robustness that gives no hint of where it is negative."""
    return np.where(where, -1.0, 2 + a - b)


# Each gives the robustness under each requirement, or NaN for a failure, from `a`, `b` and noise.
FUNCTIONS = {
    "hidden pocket": lambda a, b, noise: [hidden(pocket(a, b), a, b)],
    "dust": lambda a, b, noise: [hidden(dust(a, b), a, b)],
    "dust, and a corner as a decoy": lambda a, b, noise: [np.where(dust(a, b), -1, 1.6 - a - b)],
    "thin stripes": lambda a, b, noise: [hidden((23 * a + 5 * b) % 1 < SHARE, a, b)],
    "failures in dust": lambda a, b, noise: [np.where(dust(a, b), np.nan, 2 + a)],
    "noise": lambda a, b, noise: [hidden(noise < SHARE, a, b)],
    "two requirements, each below the target": lambda a, b, noise: [
        hidden(pocket(a, b, 0.52 * SHARE), a, b),
        hidden(dust(a, b, 0.5 * SHARE), a, b),
    ],
    "dust, with a distribution and a constraint": lambda a, b, noise: [hidden(dust(a, b), a, b)],
}


def problem_of(name):
    declaration = {"static": {"a": (0, 1), "b": (0, 1)}, "stochastic": name == "noise"}
    if "constraint" in name:
        declaration["static"]["a"] = stats.beta(2, 5)
        declaration["constraints"] = [sbtg.Linear({"a": 1, "b": 1}, upper=1)]

    @sbtg.system(**declaration)
    def plant(inputs):
        noise = inputs.rng.random() if name == "noise" else 0
        values = FUNCTIONS[name](inputs.static["a"], inputs.static["b"], noise)
        if np.isnan(values).any():
            raise sbtg.SimulationError("It diverged.")
        return sbtg.Trace([0], {f"y{k}": [float(each)] for k, each in enumerate(values)})

    count = len(FUNCTIONS[name](0.0, 0.0, 0.0))
    return sbtg.Problem(plant, {f"r{k}": sbtg.STL(f"y{k} > 0") for k in range(count)})


def true_share(name, cuts):
    """Of the envelope's inputs, by the exported limits and this script's own random points."""
    rng = np.random.default_rng(1)
    a, b, noise = rng.random((3, TRUTH))
    inside = np.ones(TRUTH, dtype=bool)
    if "constraint" in name:
        a = rng.beta(2, 5, TRUTH)
        inside = a + b <= 1
    for cut in cuts:
        left_out = np.ones(TRUTH, dtype=bool)
        for each in cut:
            total = each["weights"].get("a", 0) * a + each["weights"].get("b", 0) * b
            left_out &= True if each["at_least"] is None else total >= each["at_least"]
            left_out &= True if each["below"] is None else total < each["below"]
        inside &= ~left_out
    return 1 - np.all(np.greater(FUNCTIONS[name](a, b, noise), 0), axis=0)[inside].mean()


def outcome(name, seed):
    """Whether it ever certified, and whether wrongly or too near the target to tell."""
    problem, shares = problem_of(name), []
    with tempfile.TemporaryDirectory() as folder:
        budgets = BUDGETS[seed % len(BUDGETS)]
        for budget in budgets:
            out = folder if len(budgets) > 1 else None
            seeds = 10_000 * list(FUNCTIONS).index(name)  # or the functions would share their luck
            options = sbtg.Options(budget=budget, seed=seeds + seed, out=out)
            found = sbtg.envelope(problem, target=TARGET, options=options)
            if found.certified:
                shares.append(true_share(name, json.loads(found.export("envelope"))["cuts"]))
    return bool(shares), any(share > 0.97 * TARGET for share in shares)


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=252, help="for each function")
    args = flags.parse_args()
    study, runs = Study(args, "envelope-validity"), 1 if args.quick else args.runs
    hardware()
    head("function", "runs", "certified", "wrongly")
    totals = np.zeros(2)
    for name in FUNCTIONS:
        counts = study.run(outcome, (name,), runs).sum(axis=0)
        totals += counts
        row(name, runs, *counts.astype(int))
    runs *= len(FUNCTIONS)
    row("all", f"{runs:,}", int(totals[0]), f"{totals[1]:.0f} ({totals[1] / runs:.1%})")
