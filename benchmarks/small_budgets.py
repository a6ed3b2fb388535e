"""What the defaults make of 300 evaluations: the upper bound, and how many runs falsify."""

import math
import warnings

import numpy as np
from common import hardware, head, parser, row
from hard_problems import TUNING, UNTUNED, problem_named
from scipy import stats
from studies import Study

import sbtg

BUDGET = 300


def ten_inputs(radius):
    """A ball in three of them violates, if it has a positive radius."""

    @sbtg.system(static={"x": [(0, 1)] * 10})
    def plant(inputs):
        distance = np.linalg.norm(np.array(inputs.static["x"][:3]) - [0.3, 0.6, 0.55])
        return sbtg.Trace([0], {"margin": [distance - radius]})

    return sbtg.Problem(plant, "margin > 0")


RADIUS = (0.02 * 3 / (4 * math.pi)) ** (1 / 3)
# Each with its true share.
BOUNDED = {
    "F-16, 2300 ft": (lambda: sbtg.load_problem("f16", altitude=2300), 0.021),
    "ten inputs, of which three matter": (lambda: ten_inputs(RADIUS), 0.02),
    "F-16, 2400 ft": (lambda: sbtg.load_problem("f16", altitude=2400), 0.0),
    "ten inputs, no violation": (lambda: ten_inputs(-0.5), 0.0),
}
# Those of ARCH-COMP's first instance that take the most simulations.
GROUPS = {"tuned on": TUNING, "not tuned on": UNTUNED, "ARCH-COMP": ["cc4", "ccx", "nnb", "nnx"]}


def upper_bound(name, budget, seed):
    result = sbtg.falsify(BOUNDED[name][0](), options=sbtg.Options(budget=budget, seed=seed))
    return result.volume.upper, result.volume.draws, result.falsified


def falsifies(name, budget, seed):
    problem = problem_named(name)
    return [sbtg.falsify(problem, options=sbtg.Options(budget=budget, seed=seed)).falsified]


def bounds(study, budget, runs):
    head("problem", "true share", "median upper bound", "over the binomial's", "draws", "falsify")
    for name, (_, share) in BOUNDED.items():
        found = study.run(upper_bound, (name, budget), runs)
        exact = stats.binomtest(int(stats.binom.median(budget, share)), budget).proportion_ci()
        upper, draws, _ = np.median(found, axis=0)
        cells = f"{upper:.2%}", f"{upper / exact.high:.2f}", f"{draws:.0f}"
        row(name, f"{share:g}", *cells, f"{found[:, 2].sum():.0f}/{runs}")


def falsification(study, budget, runs, every):
    head("problems", "runs", "that falsify")
    for group, names in GROUPS.items():
        found = [study.run(falsifies, (name, budget), runs) for name in list(names)[::every]]
        row(group, np.size(found), f"{np.sum(found):.0f}")


warnings.simplefilter("ignore")
if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("parts", nargs="*", default=["bounds", "falsification"])
    flags.add_argument("--runs", type=int, default=10)
    args = flags.parse_args()
    hardware()
    kept = Study(args, "small-budgets")
    if "bounds" in args.parts:
        bounds(kept, BUDGET, 1 if args.quick else 2 * args.runs)
    if "falsification" in args.parts:
        falsification(kept, *((40, 1, 12) if args.quick else (BUDGET, args.runs, 1)))
