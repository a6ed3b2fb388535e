"""How many simulations the first violation takes: on the F-16, and on `hard_problems.py`.

A run that misses counts as its budget. So a smaller `--budget` can only flatter an optimizer.
"""

import statistics

from common import campaign, folder, hardware, head, parser, row
from hard_problems import TUNING, UNTUNED

import sbtg

flags = parser(__doc__)
flags.add_argument("parts", nargs="*", default=["f16", "tuning", "untuned"])
flags.add_argument(
    "--optimizers", nargs="+", default=["partx", "bo", "cma", "annealing", "uniform"]
)
flags.add_argument("--budget", type=int, default=1500)
args = flags.parse_args()
BUDGET = 30 if args.quick else args.budget


def efforts(name, problem, optimizer, runs):
    """Each run's simulations up to its first violation, or None if it missed."""
    out = folder(args, "falsification", f"{name}-{optimizer}-{BUDGET}")
    protocol = {"runs": 1 if args.quick else runs, "budget": BUDGET, "stop_on_violation": True}
    result = campaign(out, problem, sbtg.load_optimizer(optimizer), args.workers, **protocol)
    return [run.first_falsification for run in result.runs]


def table(title, problems, runs):
    """A row for each problem: the mean simulations, and the runs that falsify unless all do."""
    optimizers = args.optimizers[:1] if args.quick else args.optimizers
    head(title, "kind", *(f"`{optimizer}`" for optimizer in optimizers))
    means = {optimizer: [] for optimizer in optimizers}
    for name, (kind, problem) in list(problems.items())[:: 6 if args.quick else 1]:
        cells = []
        for optimizer, column in means.items():
            counts = efforts(name, problem, optimizer, runs)
            column.append(statistics.mean(count or BUDGET for count in counts))
            found = len(counts) - counts.count(None)
            cells.append(f"{column[-1]:.1f}" + (f" ({found})" if None in counts else ""))
        row(name, kind, *cells)
    row("geometric mean", "", *(f"{statistics.geometric_mean(c):.1f}" for c in means.values()))


hardware()
if "f16" in args.parts:
    flights = {
        f"{feet} ft": ("a face of the box", sbtg.load_problem("f16", altitude=feet))
        for feet in (2338, 2338.4)
    }
    table("F-16", flights, runs=50)
if "tuning" in args.parts:
    table("tuned on", TUNING, runs=10)
if "untuned" in args.parts:
    table("not tuned on", UNTUNED, runs=10)
