"""Envelopes on other people's simulators, each checked against further random simulations.

A requirement's limit is set so that about one input in twenty violates. It needs the packages that
`make test-outside` installs, and says which are absent.
"""

import csv
import io

import numpy as np
from common import campaign, folder, hardware, head, parser, row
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


def measure(package, name, limit, args):
    requirement, out = requirements_on(package)[name], folder(args, "outside-envelopes", name)
    problem = sbtg.Problem(requirement.system, requirement.with_limit(limit))
    options = sbtg.Options(budget=args.budget, workers=args.workers, out=out / "envelope")
    found = sbtg.envelope(problem, target=args.target, options=options)
    check = campaign(out / "check", problem, "uniform", args.workers, budget=args.cases, seed=1)
    rows = csv.DictReader(io.StringIO(check.export("csv")))
    inside = np.array([found.contains({n: each[n] for n in check.names}) for each in rows])
    unsafe = check.best.violated | check.best.inconclusive
    row(
        *(name, package, requirement.kind, f"{unsafe.mean():.1%}", f"{found.best.evaluations:,}"),
        f"{found.share:.0%}" if found.certified else "not certified",
        f"{inside.mean():.0%}",
        f"{unsafe[inside].sum()} of {inside.sum():,}",
        "; ".join(f"`{cut}`" for cut in found.excluded or []),
    )


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--target", type=float, default=0.01)
    flags.add_argument("--budget", type=int, default=3000)
    flags.add_argument("--cases", type=int, default=20_000, help="for the check")
    args = flags.parse_args()
    if args.quick:
        args.target, args.budget, args.cases = 0.2, 80, 40
    hardware()
    checked = "share in the check", "violating in it"
    head("requirement", "package", "inputs", "violating", "simulations", "share", *checked, "cuts")
    installed = present(dict.fromkeys(package for package, _, _ in CASES))
    for package, name, limit in CASES:
        if (package, name) in installed:
            measure(package, name, limit, args)
