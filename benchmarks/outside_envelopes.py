"""Envelopes on other people's simulators, each checked against further random simulations.

A requirement's limit is set so that about one input in twenty violates. It needs the packages that
`make test-outside` installs, and says which are absent.
"""

import csv
import io

import numpy as np
from common import campaign, folder, hardware, head, parser, row, show
from outside import requirements_on
from outside_search import present

import sbtg

# The package, the requirement and its limit.
CASES = [
    ("commonroad", "sine with dwell", 0.25),
    ("mujoco", "swing on the spot", 0.32),
    ("cantera", "hot liner", 2180),
    ("gymnasium", "four taps", 0.44),
]
CHECK_SEED = 1000  # no envelope's, so that none has learnt from the check's points


def measure(package, name, limit, args):
    requirement, out = requirements_on(package)[name], folder(args, "outside-envelopes", name)
    problem = sbtg.Problem(requirement.system, requirement.with_limit(limit))
    check = campaign(
        out / "check", problem, "uniform", args.workers, budget=args.cases, seed=CHECK_SEED
    )
    rows = csv.DictReader(io.StringIO(check.export("csv")))
    cases = [{name: each[name] for name in check.names} for each in rows]
    unsafe = check.best.violated | check.best.inconclusive
    simulations, shares, rates = [], [], []
    for seed in range(args.runs):
        options = {"budget": args.budget, "workers": args.workers, "out": out / f"seed-{seed}"}
        options = sbtg.Options(seed=seed, **options)
        found = sbtg.envelope(problem, target=args.target, options=options)
        inside = np.array([found.contains(case) for case in cases])
        simulations.append(found.best.evaluations)
        shares.append(inside.mean())
        rates += [unsafe[inside].sum() / max(inside.sum(), 1)] if found.certified else []
    row(
        *(name, package, requirement.kind, f"{unsafe.mean():.1%}", f"{len(rates)} of {args.runs}"),
        f"{np.median(simulations):,.0f}",
        f"{np.median(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})",
        show(max(rates, default=None), ".2%"),
    )


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=5)
    flags.add_argument("--target", type=float, default=0.01)
    flags.add_argument("--budget", type=int, default=3000)
    flags.add_argument("--cases", type=int, default=20_000, help="for the check")
    args = flags.parse_args()
    if args.quick:
        args.runs, args.target, args.budget, args.cases = 1, 0.2, 80, 40
    hardware()
    results = "certified", "simulations", "inputs kept", "most that violate inside"
    head("requirement", "package", "inputs", "violating", *results)
    installed = present(dict.fromkeys(package for package, _, _ in CASES))
    for package, name, limit in CASES:
        if (package, name) in installed:
            measure(package, name, limit, args)
