"""ARCH-COMP 2024: 10 runs of at most 1,500 simulations, each stopping at its first violation."""

import os

from common import campaign, folder, hardware, head, parser, row, show

import sbtg
from systems.f16 import AeroBench

PROBLEMS = ("f16", "cc1", "cc2", "cc3", "cc4", "cc5", "ccx")
OPTIMIZERS = ("partx", "partx-paper", "uniform", "bo", "cma", "annealing")

flags = parser(__doc__)
flags.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
flags.add_argument("--optimizers", nargs="+", default=OPTIMIZERS)
flags.add_argument("--instance", type=int, choices=(1, 2), default=1, help="of the chasing cars")
flags.add_argument("--aerobench", default=os.environ.get("AEROBENCH"), help="its checkout")
args = flags.parse_args()
problems, runs, budget = (("f16", "cc1"), 1, 35) if args.quick else (args.problems, 10, 1500)


def cell(result):
    """Runs that falsify; the mean and median simulations of those; the simulator's time share."""
    figures = result.statistics
    simulating = sum(run.simulation_seconds for run in result.runs)
    share = simulating / sum(run.total_seconds for run in result.runs)
    effort = [show(figures.mean_simulations, ".0f"), show(figures.median_simulations, ".0f")]
    return " / ".join([str(figures.falsified), *(text or "–" for text in effort), f"{share:.0%}"])


def confirm(problem, results):
    """Fly every F-16 counterexample in the real AeroBench."""
    if not args.aerobench:
        return "AeroBench is absent (see --aerobench), so no counterexample was confirmed in it."
    real = AeroBench(args.aerobench, altitude=2338)
    found = [run for result in results for run in result.runs if run.falsified]
    traces = (real.simulate(sbtg.Inputs(static=run.best_input)) for run in found)
    confirmed = sum(problem.specification.robustness(trace) < 0 for trace in traces)
    return f"{confirmed} of {len(found)} F-16 counterexamples also violate in AeroBench."


hardware()
print("Each cell: runs that falsify / mean simulations / median / share of time in the simulator.")
head("requirement", *args.optimizers)
home, files, notes = folder(args, f"arch-{args.instance}"), {n: [] for n in args.optimizers}, []
for name in problems:
    settings = {"altitude": 2338.0} if name == "f16" else {"instance": args.instance}
    problem, results = sbtg.load_problem(name, **settings), []
    for optimizer, lines in files.items():
        protocol = {"runs": runs, "budget": budget, "stop_on_violation": True}
        out, searcher = home / f"{name}-{optimizer}", sbtg.load_optimizer(optimizer)
        results.append(campaign(out, problem, searcher, args.workers, **protocol))
        lines += results[-1].export("arch").splitlines()[bool(lines) :]
    row(problem.arch["property"], *map(cell, results))
    if name == "f16":
        notes.append(confirm(problem, results))
for optimizer, lines in files.items():
    (home / f"{optimizer}.csv").write_text("\n".join(lines) + "\n")
print("", *notes, f"The results files are {home}/OPTIMIZER.csv.", sep="\n")
