"""The optimizers' own CPU time and memory, and Part-X beside the authors' implementation."""

import os
import resource
import subprocess
import time
from pathlib import Path

from common import hardware, head, parser, row

import partx
import sbtg
from systems import functions

flags = parser(__doc__)
flags.add_argument(
    "--authors", default=os.environ.get("PARTX"), help="cpslab-asu/part-x's checkout"
)
flags.add_argument("--python", default=os.environ.get("PARTX_PYTHON"), help="an interpreter for it")
args = flags.parse_args()
shrink = 25 if args.quick else 1


def measure(name, function, bounds, budget, settings=None):
    began = time.process_time()
    partx.search(
        lambda x: function(*x.T), bounds, budget=budget, settings=settings, vectorized=True
    )
    return report(name, budget, time.process_time() - began)


def report(name, budget, seconds):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts kilobytes
    row(
        name,
        f"{budget:,}",
        f"{seconds:.2f} s",
        f"{seconds / budget * 1e3:.2f} ms",
        f"{peak:.0f} MB",
    )
    return seconds


def sphere(*x):
    return sum((axis - 0.3) ** 2 for axis in x) - 4


hardware()
partx.search(sum, [(-1, 1)] * 2, budget=200)
head("search", "evaluations", "CPU", "each", "peak memory so far")
square, wide, budget = [(-1, 1)] * 2, [(-5, 5)] * 2, 5000 // shrink
measure("Part-X, Rosenbrock", functions.rosenbrock, square, budget)
measure("Part-X, Goldstein–Price", functions.goldstein_price, square, budget)
once = measure("Part-X, Himmelblau", functions.himmelblau, wide, budget)
measure("Part-X, a sphere in 20 dimensions", sphere, [(-1, 1)] * 20, 1500 // shrink)
tenfold = measure("Part-X, Himmelblau", functions.himmelblau, wide, 10 * budget)
for name in ("f16", "cc4"):
    problem, options = sbtg.load_problem(name), sbtg.Options(budget=1500 // shrink)
    sbtg.falsify(problem, optimizer=sbtg.UniformRandom(), options=sbtg.Options(budget=1))
    began = time.process_time()
    sbtg.falsify(problem, optimizer=sbtg.BayesianOptimization(), options=options)
    report(f"Bayesian optimization with {name}", options.budget, time.process_time() - began)

short = 20 if args.quick else 100
ours = measure("Part-X, Himmelblau", functions.himmelblau, wide, short)
paper = measure(
    "partx-paper, Himmelblau", functions.himmelblau, wide, short, partx.Settings.paper()
)
print(f"\nTen times the budget took {tenfold / once:.1f} times as long.")
if args.authors and args.python:
    # Their package is also called partx, so it runs in an interpreter of its own.
    command = [args.python, Path(__file__).with_name("authors_partx.py"), str(short)]
    environment = os.environ | {"PYTHONPATH": args.authors, "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    theirs = float(printed.split()[-1])
    print(
        f"The authors' Part-X took {theirs:.0f} s for {short} evaluations: {theirs / ours:.0f} "
        f"times the default's time, and {theirs / paper:.0f} times that of partx-paper."
    )
else:
    print("The authors' Part-X is absent; see --authors and --python.")
