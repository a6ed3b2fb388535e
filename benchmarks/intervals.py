"""How tight the default's 95% interval is: for common violations, for rare ones, and for none.

The badly modelled case is a published reliability problem. It needs what reliability.py needs.
"""

import math
import time

import numpy as np
import reliability
from common import hardware, head, parser, row
from scipy.stats import binomtest
from studies import Study

import partx
import sbtg

PARTS = ("widths", "rare", "nothing")


def discontinuous(x):
    return np.where((x[:, 0] > 0.62) & (x[:, 1] < 0.37), -3 - x[:, 1], 1 + np.floor(4 * x[:, 0]))


def ball(x):
    return ((x - 0.5) ** 2).sum(axis=1) - 0.5**2


# Each function on its unit cube: the dimension, and the true share in closed form.
FUNCTIONS = {
    "discontinuous": (discontinuous, 2, 0.38 * 0.37),
    "six-dimensional ball": (ball, 6, math.pi**3 / 6 * 0.5**6),
}
# From a grid of 8,000 by 8,000 points.
PAPER = {"rosenbrock": 0.407099, "goldstein-price": 0.076190, "himmelblau": 0.176496}
# By altitude in feet: from 131,072 Sobol points at 2300, and else by bisecting the boundary.
F16 = {2300: 0.0210, 2338: 7.1e-5, 2338.4: 1.0e-6}
BADLY_MODELLED = "RP38"


def figures(volume, began):
    return volume.lower, volume.estimate, volume.upper, volume.draws, time.process_time() - began


def built_in(name, settings, budget, aim, seed):
    began, options = time.process_time(), sbtg.Options(budget=budget, seed=seed, aim=aim)
    return figures(sbtg.falsify(sbtg.load_problem(name, **settings), options=options).volume, began)


def plain(name, budget, seed):
    if name in FUNCTIONS:
        f, bounds = FUNCTIONS[name][0], [(0, 1)] * FUNCTIONS[name][1]
    else:
        f, bounds = reliability.on_the_cube(reliability.load(name))
    began = time.process_time()
    return figures(partx.search(f, bounds, budget=budget, seed=seed, vectorized=True).volume, began)


def held(found, truth):
    return f"{np.sum((found[:, 0] <= truth) & (truth <= found[:, 2]))}/{len(found)}"


def widths(study, runs, budget, peers):
    head("problem", "true share", "median width", "over the binomial", "worst", "held", "CPU")
    cases = [("F-16, 2300 ft", F16[2300], built_in, ("f16", {"altitude": 2300}, budget, "bound"))]
    cases += [(name, truth, built_in, (name, {}, budget, "bound")) for name, truth in PAPER.items()]
    cases += [(name, truth, plain, (name, budget)) for name, (*_, truth) in FUNCTIONS.items()]
    if reliability.available(peers):
        truth = reliability.load(BADLY_MODELLED).getProbability()
        cases.append((BADLY_MODELLED, truth, plain, (BADLY_MODELLED, budget)))
    for name, truth, function, case in cases:
        found = study.run(function, case, runs)
        exact = binomtest(round(budget * truth), budget).proportion_ci()
        width = found[:, 2] - found[:, 0]
        ratios = width / (exact.high - exact.low)
        cells = f"{np.median(width):.2g}", f"{np.median(ratios):.2f}", f"{ratios.max():.2f}"
        row(name, f"{truth:.3g}", *cells, held(found, truth), f"{np.median(found[:, 4]):.1f} s")


def rare(study, runs, budget):
    head("F-16", "aim", "budget", "lower / truth", "upper", "estimate within 20%", "held")
    for altitude, aim, size in (
        (2338, "bound", budget),
        (2338.4, "bound", budget),
        (2338.4, "estimate", 2 * budget // 5),
    ):
        truth = F16[altitude]
        found = study.run(built_in, ("f16", {"altitude": altitude}, size, aim), runs)
        lower, _, upper, *_ = np.median(found, axis=0)
        near = f"{np.sum(np.abs(found[:, 1] / truth - 1) <= 0.2)}/{runs}"
        cells = f"{size:,}", f"{lower / truth:.2f}", f"{upper:.3%}", near, held(found, truth)
        row(f"{altitude} ft", aim, *cells)


def nothing_found(runs, budget, seed):
    options = sbtg.Options(budget=budget, runs=runs, seed=seed)
    result = sbtg.falsify(sbtg.load_problem("f16", altitude=2400), options=options)
    assert not result.falsified
    each = np.median([(run.volume.upper, run.volume.draws) for run in result.runs], axis=0)
    return *each, result.volume.upper, result.volume.draws


def nothing(study, runs, budget):
    head("F-16 at 2400 ft", "upper bound", "random draws")
    [(upper, draws, pooled, all_draws)] = study.run(nothing_found, (runs, budget), 1)
    row("the median run", f"{upper:.3%}", f"{draws:,.0f}")
    row(f"{runs} runs together", f"{pooled:.4%}", f"{all_draws:,.0f}")


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    flags.add_argument("--runs", type=int, default=10)
    reliability.add_peers(flags)
    args = flags.parse_args()
    hardware()
    sizes = (1, 60) if args.quick else (args.runs, 5000)
    kept = Study(args, "intervals")
    if "widths" in args.parts:
        widths(kept, *sizes, args.peers)
    if "rare" in args.parts:
        rare(kept, *sizes)
    if "nothing" in args.parts:
        nothing(kept, *sizes)
