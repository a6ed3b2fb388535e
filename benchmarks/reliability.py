"""Estimates of rare violations, on published reliability problems, beside subset sampling.

It needs the packages `otbenchmark` and `openturns` (1.24). Install them anywhere, and name their
site-packages folder with --peers or PARTX_OPENTURNS.
"""

import functools
import importlib.util
import os
import sys

import numpy as np
from common import hardware, head, parser, row
from studies import Study

import partx

# Those that plain sampling estimates badly with this budget.
RARE = 0.01


def add_peers(flags):
    default = os.environ.get("PARTX_OPENTURNS", "")
    flags.add_argument("--peers", default=default, help="the folder that holds otbenchmark")


def available(peers):
    sys.path.append(peers)
    if not importlib.util.find_spec("otbenchmark"):
        print("The published problems are skipped: otbenchmark is not installed. See --help.")
        return False
    return True


@functools.cache
def published():
    import otbenchmark

    return {problem.getName(): problem for problem in otbenchmark.ReliabilityBenchmarkProblemList()}


def load(name):
    return published()[name]


def on_the_cube(problem):
    """The problem's limit state, with each input reached through its inverse CDF."""
    event = problem.getEvent()
    distribution, limit_state = event.getAntecedent().getDistribution(), event.getFunction()
    marginals = [distribution.getMarginal(axis) for axis in range(distribution.getDimension())]

    def robustness(unit):
        columns = np.clip(unit, 1e-15, 1 - 1e-15).T.tolist()
        x = np.hstack([m.computeQuantile(u) for m, u in zip(marginals, columns, strict=True)])
        return np.ravel(limit_state(x)) - event.getThreshold()

    return robustness, [(0, 1)] * len(marginals)


def ours(name, budget, seed):
    f, bounds = on_the_cube(load(name))
    found = partx.search(f, bounds, budget=budget, seed=seed, vectorized=True, aim="estimate")
    return found.volume.estimate, budget


def subset_sampling(name, budget, seed):
    """OpenTURNS' defaults. It is told how many levels it needs, to spend about the same budget."""
    import openturns

    problem = load(name)
    function = problem.getEvent().getFunction()
    levels = np.ceil(np.log(problem.getProbability()) / np.log(0.1))
    openturns.Log.Show(openturns.Log.NONE)
    openturns.RandomGenerator.SetSeed(seed)
    algorithm = openturns.SubsetSampling(problem.getEvent())
    algorithm.setConditionalProbability(0.1)
    algorithm.setMaximumOuterSampling(10 * round(budget / levels / 10))
    algorithm.setBlockSize(1)
    before = function.getEvaluationCallsNumber()
    algorithm.run()
    calls = function.getEvaluationCallsNumber() - before
    return algorithm.getResult().getProbabilityEstimate(), calls


def main(args):
    head(
        "problem",
        "inputs",
        "published",
        "median error",
        "within 20%",
        "subset sampling's error",
        "within 20%",
        "its evaluations",
    )
    if not available(args.peers):
        return
    problems = [problem for problem in published().values() if problem.getProbability() < RARE]
    runs, budget = (1, 200) if args.quick else (args.runs, 2000)
    study, totals = Study(args, "reliability"), []
    for problem in problems[:1] if args.quick else problems:
        truth, cells = problem.getProbability(), []
        for method in (ours, subset_sampling):
            estimates, calls = study.run(method, (problem.getName(), budget), runs).T
            errors = np.abs(estimates / truth - 1)
            totals.append(np.mean(errors <= 0.2))
            cells += [f"{np.median(errors):.0%}", f"{np.sum(errors <= 0.2)}/{runs}"]
        inputs = problem.getEvent().getFunction().getInputDimension()
        row(problem.getName(), inputs, f"{truth:.2g}", *cells, f"{calls.mean():,.0f}")
    row(
        "all",
        None,
        None,
        None,
        f"{np.mean(totals[::2]):.0%}",
        None,
        f"{np.mean(totals[1::2]):.0%}",
        None,
    )


if __name__ == "__main__":
    flags = parser(__doc__)
    add_peers(flags)
    flags.add_argument("--runs", type=int, default=10)
    hardware()
    main(flags.parse_args())
