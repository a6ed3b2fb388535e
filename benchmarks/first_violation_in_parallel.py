"""How much sooner more workers find the first violation, in simulated time.

Each simulation lasts a log-normal time with a mean of 1. The workers are played by a loop round
`AskTell`, which tells each result at the moment when its simulation would end. So the search's own
time is left out, as it may be when simulations take minutes. A miss counts as its whole time.
"""

import heapq
import itertools
import statistics
import warnings

import numpy as np
from common import hardware, head, parser, row
from hard_problems import UNTUNED, problem_named
from studies import Study

import sbtg

BUDGET = 3000


def time_to_violation(name, workers, sigma, seed):
    """With the simulations that had ended by then."""
    problem = problem_named(name)
    options = sbtg.Options(budget=BUDGET, seed=seed, stop_on_violation=True, asynchronous=True)
    rng, order = np.random.default_rng([workers, seed]), itertools.count()
    running, now = [], 0.0
    with sbtg.AskTell(problem, options=options) as loop:
        while True:
            for inputs in loop.ask(workers - len(running)):
                end = now + rng.lognormal(-(sigma**2) / 2, sigma)
                heapq.heappush(running, (end, next(order), inputs))
            if loop.ask() is None:
                break
            now, _, inputs = heapq.heappop(running)
            loop.tell(inputs, problem.system.simulate(inputs))
        return now, loop.result().best.evaluations


def main(args):
    study, runs = Study(args, "first-violation-in-parallel"), 1 if args.quick else args.runs
    names = args.problems or list(UNTUNED)
    for sigma in args.sigmas[:1] if args.quick else args.sigmas:
        head(f"σ = {sigma:g}", "time on 1 worker", *(f"times as soon on {n}" for n in args.counts))
        gains = []
        for name in names[:1] if args.quick else names:
            # One worker makes the same simulations whatever their lengths, whose mean is 1.
            alone = study.run(time_to_violation, (name, 1, 0.0), runs)[:, 0].mean()
            times = [study.run(time_to_violation, (name, n, sigma), runs) for n in args.counts]
            gains.append([alone / each[:, 0].mean() for each in times])
            row(name, f"{alone:.1f}", *(f"{gain:.1f}" for gain in gains[-1]))
        means = map(statistics.geometric_mean, zip(*gains, strict=True))
        row("geometric mean", None, *(f"{mean:.1f}" for mean in means))


warnings.simplefilter("ignore")
if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--problems", nargs="+", help="by default, the untuned hard problems")
    flags.add_argument("--counts", nargs="+", type=int, default=[8, 32], help="of workers")
    flags.add_argument("--sigmas", nargs="+", type=float, default=[0.5, 1.0])
    flags.add_argument("--runs", type=int, default=10)
    hardware()
    main(flags.parse_args())
