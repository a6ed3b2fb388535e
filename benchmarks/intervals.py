"""How often Part-X's distribution-free 95% interval holds the true volume, and how wide it is."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import hardware, head, parser, row
from scipy.stats import binomtest

import partx
import sbtg


def smooth(x):
    return ((x - 0.5) ** 2).sum(axis=1) - 0.3**2


def discontinuous(x):
    return np.where((x[:, 0] > 0.62) & (x[:, 1] < 0.37), -3 - x[:, 1], 1 + np.floor(4 * x[:, 0]))


def six_dimensional(x):
    return ((x - 0.5) ** 2).sum(axis=1) - 0.5**2


def hidden_pocket(x):
    return np.where((np.abs(x - [0.33, 0.71]) < [0.05, 0.025]).all(axis=1), -1.0, 1.0)


# Each function on its unit cube: the dimension, and the true volume in closed form.
CASES = {
    smooth: (2, math.pi * 0.3**2),
    discontinuous: (2, 0.38 * 0.37),
    six_dimensional: (6, math.pi**3 / 6 * 0.5**6),
    hidden_pocket: (2, 0.005),
}


def interval(function, budget, seed):
    bounds = [(0, 1)] * CASES[function][0]
    volume = partx.search(function, bounds, budget=budget, seed=seed, vectorized=True).volume
    return volume.lower, volume.upper


def coverage(runs, budget, workers):
    head("function", "true volume", "intervals that hold it", "mean width")
    with ProcessPoolExecutor(workers) as pool:
        for function, (_, truth) in CASES.items():
            found = pool.map(interval, [function] * runs, [budget] * runs, range(runs))
            lower, upper = np.array(list(found)).T
            held = ((lower <= truth) & (truth <= upper)).sum()
            row(
                function.__name__, f"{truth:.4f}", f"{held}/{runs}", f"{np.mean(upper - lower):.4f}"
            )


def widths(runs, budget, workers):
    head("function", "mean width, 40% set aside", "widest", "uniform samples alone", "ratio")
    for name in ("rosenbrock", "goldstein-price", "himmelblau"):
        options = sbtg.Options(budget=budget, runs=runs, workers=workers)
        problem, optimizer = sbtg.load_problem(name), sbtg.PartX(holdout=0.4)
        result = sbtg.falsify(problem, optimizer=optimizer, options=options)
        ours = [run.volume.upper - run.volume.lower for run in result.runs]
        exact = binomtest(round(budget * result.statistics.volume.mean), budget).proportion_ci()
        plain = exact.high - exact.low
        cells = (f"{width:.4f}" for width in (np.mean(ours), max(ours), plain))
        row(name, *cells, f"{np.mean(ours) / plain:.2f}")


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    hardware()
    coverage(*((2, 50) if args.quick else (200, 500)), args.workers)
    widths(*((1, 100) if args.quick else (10, 5000)), args.workers)
