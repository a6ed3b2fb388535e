"""ARCH-COMP's suite beside the published records.

By the protocol of 2024, each requirement gets 10 runs of at most 1,500 simulations, and a run stops
at its first violation. The same command again carries on from where it was interrupted.
"""

import csv
import os
import re
import statistics
from pathlib import Path

from common import campaign, folder, hardware, head, parser, row, show

import sbtg
from systems.f16 import AeroBench

OPTIMIZERS = ("partx", "partx-paper", "uniform", "bo", "cma", "annealing")
RUNS, BUDGET, SEED = 10, 1500, 0


def read_records(instance):
    """The suite's problems in this instance, each with its published figures."""
    lines = Path(__file__).with_name("arch_records.csv").read_text(encoding="utf-8").splitlines()
    records = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {record["problem"]: record for record in records if int(record["instance"]) == instance}


def read_arguments():
    flags = parser(__doc__)
    flags.add_argument("--problems", nargs="+", help="such as at1 sc; by default, all")
    flags.add_argument("--optimizers", nargs="+", default=OPTIMIZERS, help="names, or file.py:name")
    flags.add_argument("--instance", type=int, choices=(1, 2), default=1)
    flags.add_argument("--runs", type=int, default=RUNS)
    flags.add_argument("--budget", type=int, default=BUDGET)
    flags.add_argument("--seed", type=int, default=SEED, help="of the first run")
    flags.add_argument("--aerobench", default=os.environ.get("AEROBENCH"), help="its checkout")
    args = flags.parse_args()
    suite = read_records(args.instance)
    if args.quick:
        args.problems = args.problems or ["f16", "at2", "pm"]
        args.runs, args.budget = 1, 35
    args.problems = args.problems or list(suite)
    for name in args.problems:
        if name not in suite:
            flags.error(f"instance {args.instance} has no {name}. It has {', '.join(suite)}.")
    return args


def home_of(args):
    """Each protocol has its own folder, so that one never resumes another's runs."""
    name = f"arch-{args.instance}"
    if (args.runs, args.budget, args.seed) != (RUNS, BUDGET, SEED):
        name += f"-runs-{args.runs}-budget-{args.budget}-seed-{args.seed}"
    return folder(args, name)


def file_name(optimizer):
    return re.sub(r"[^\w-]+", "_", optimizer)


def load(name, instance):
    settings = {"altitude": 2338.0} if name == "f16" else {"instance": instance}
    return sbtg.load_problem(name, **settings)


def published(record):
    if not record["best"]:
        return None
    runs = "" if record["runs"] == "10" else f" in {record['runs']} runs"
    return f"{record['best']}{runs} ({record['by']})"


def cell(result):
    """Runs that falsify; the mean and median simulations of those; the simulator's time share."""
    figures = result.statistics
    simulating = sum(run.simulation_seconds for run in result.runs)
    share = simulating / sum(run.total_seconds for run in result.runs)
    effort = [show(figures.mean_simulations, ".1f"), show(figures.median_simulations, "g")]
    return " / ".join([str(figures.falsified), *(text or "–" for text in effort), f"{share:.0%}"])


def spent(result):
    """The simulations of each run, up to its first violation if it has one."""
    return [run.first_falsification or run.evaluations for run in result.runs]


def compare(results, records, column, title):
    """Each optimizer's geometric mean of its simulations over the published ones."""
    names = [name for name in records if records[name][column]]
    if not names:
        return
    head(f"against {title}", "runs that falsify", "those runs alone", "all runs")
    for optimizer, found in results.items():
        figures = {name: float(records[name][column]) for name in names}
        solved = [name for name in names if found[name].falsified]
        alone = [found[name].statistics.mean_simulations / figures[name] for name in solved]
        overall = [statistics.mean(spent(found[name])) / figures[name] for name in names]
        falsifying = sum(found[name].statistics.falsified for name in names)
        row(
            optimizer,
            f"{falsifying} of {sum(len(found[name].runs) for name in names)}",
            f"{statistics.geometric_mean(alone):.2f} on {len(solved)} rows" if solved else None,
            f"{statistics.geometric_mean(overall):.2f} on {len(names)} rows",
        )


def bound(name, args):
    """For a requirement that nothing has violated: what one whole run of the default shows."""
    out = home_of(args) / f"{name}.bound"
    options = {"budget": args.budget, "seed": args.seed}
    problem = load(name, args.instance)
    [run] = campaign(out, problem, sbtg.load_optimizer("partx"), args.workers, **options).runs
    upper = show(run.volume.upper if run.volume else None, ".2g")
    found = "yes" if run.falsified else "no"
    row(problem.arch["property"], run.evaluations, found, show(run.min_robustness, ".3g"), upper)


def confirm(results, checkout):
    """Fly every F-16 counterexample in the real AeroBench."""
    if not checkout:
        return "AeroBench is absent (see --aerobench), so no counterexample was confirmed in it."
    real = AeroBench(checkout, altitude=2338)
    requirement = load("f16", 1).specification
    found = [run for result in results for run in result.runs if run.falsified]
    traces = (real.simulate(sbtg.Inputs(static=run.best_input)) for run in found)
    confirmed = sum(requirement.holds(trace) is False for trace in traces)
    return f"{confirmed} of {len(found)} F-16 counterexamples also violate in AeroBench."


def write_results_file(path, results):
    tables = [result.export("arch").splitlines() for result in results]
    lines = [tables[0][0], *(line for table in tables for line in table[1:])]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def main(args):
    home = home_of(args)
    records = {name: read_records(args.instance)[name] for name in args.problems}
    optimizers = {name: sbtg.load_optimizer(name) for name in args.optimizers}
    results = {optimizer: {} for optimizer in optimizers}
    protocol = {"runs": args.runs, "budget": args.budget, "seed": args.seed}
    hardware()
    print(f"Instance {args.instance}: {args.runs} runs of at most {args.budget} simulations.")
    print("A cell: runs that falsify / their mean simulations / median / the simulator's time.")
    head("requirement", "best known", "best of 2025", *optimizers)
    for name, record in records.items():
        problem = load(name, args.instance)
        for optimizer, searcher in optimizers.items():
            out = home / f"{name}-{file_name(optimizer)}"
            results[optimizer][name] = campaign(
                out, problem, searcher, args.workers, stop_on_violation=True, **protocol
            )
        cells = [cell(found[name]) for found in results.values()]
        row(problem.arch["property"], published(record), record["best_of_2025"] or None, *cells)
    for optimizer, found in results.items():
        write_results_file(home / f"{file_name(optimizer)}.csv", found.values())

    print("\nGeometric means of our mean simulations over the published ones; below 1 is better.")
    print("Under `all runs`, a run that does not falsify counts as its budget, which flatters it.")
    compare(results, records, "best_of_2025", "the best of 2025")
    compare(results, records, "best", "the best known")

    unviolated = [
        name
        for name, record in records.items()
        if not record["best"] and not any(found[name].falsified for found in results.values())
    ]
    if unviolated:
        print("\nWhere no violation is known, one more run bounds the violating share of inputs.")
        head("requirement", "simulations", "falsified", "least robustness", "95% upper bound")
    for name in unviolated:
        bound(name, args)
    print()
    if "f16" in records:
        print(confirm([found["f16"] for found in results.values()], args.aerobench))
    print(f"The results files are {home}/OPTIMIZER.csv.")


if __name__ == "__main__":
    try:
        main(read_arguments())
    except sbtg.InputError as error:
        raise SystemExit(f"Error: {error}") from None
