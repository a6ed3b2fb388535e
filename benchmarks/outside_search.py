"""Simulations to the first violation, on other people's simulators. A miss counts as the budget.

It needs the packages that `make test-outside` installs, and says which are absent.
"""

import statistics

from baselines import PLUG_INS
from common import hardware, head, parser, row
from outside import HALFWAY, NEAR_THE_WORST, TUNING, UNTUNED, problem_on, requirements_on
from studies import Study

import sbtg

HALVES = {"tuning": TUNING, "untuned": UNTUNED}
LEVELS = {"halfway": HALFWAY, "near the worst case": NEAR_THE_WORST}


def first_violation(package, name, fraction, optimizer, budget, seed):
    options = sbtg.Options(budget=budget, seed=seed, stop_on_violation=True)
    problem, searcher = problem_on(package, name, fraction), PLUG_INS.get(optimizer, optimizer)
    [run] = sbtg.falsify(problem, optimizer=searcher, options=options).runs
    return run.first_falsification or budget, run.falsified


def present(packages):
    """The package and the name of each requirement whose simulator is installed."""
    found = []
    for package in packages:
        try:
            found += [(package, name) for name in requirements_on(package)]
        except ImportError as error:
            print(f"{package} is left out: {error}")
    return found


def table(study, title, requirements, fraction, args):
    head(title, "package", "inputs", *(f"`{optimizer}`" for optimizer in args.optimizers))
    means = []
    for package, name in requirements:
        cases = [(package, name, fraction, each, args.budget) for each in args.optimizers]
        results = study.run_each(first_violation, cases, args.runs)
        means.append([result[:, 0].mean() for result in results])
        found = [int(result[:, 1].sum()) for result in results]
        cells = [
            f"{mean:.1f}" + (f" ({count})" if count < args.runs else "")
            for mean, count in zip(means[-1], found, strict=True)
        ]
        row(name, package, requirements_on(package)[name].kind, *cells)
    columns = zip(*means, strict=True)
    row("geometric mean", "", "", *(f"{statistics.geometric_mean(c):.1f}" for c in columns))


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("halves", nargs="*", default=list(HALVES), help="tuning, untuned or both")
    flags.add_argument("--optimizers", nargs="+", default=["partx", "bo", "corners", "tpe", "cma"])
    flags.add_argument("--runs", type=int, default=10)
    flags.add_argument("--budget", type=int, default=300)
    args = flags.parse_args()
    if args.quick:
        args.runs, args.budget = 1, 20
    hardware()
    for half in args.halves:
        study, requirements = Study(args, f"outside-{half}"), present(HALVES[half])
        for level, fraction in list(LEVELS.items())[: 1 if args.quick else None]:
            table(study, f"{half}, {level}", requirements, fraction, args)
