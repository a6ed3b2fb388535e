"""Write `outside/limits.csv`: for each requirement, the limit that random inputs keep, and the one
that the worst known case keeps. Only other people's optimizers look for that case."""

import csv

from baselines import PLUG_INS
from common import head, parser, row
from outside import LIMITS, TUNING, UNTUNED, requirements_on
from studies import Study

import sbtg

BUDGETS = {"uniform": 300, "cma": 1200, "evolution": 900, "axes": 600}


def tightest(package, name, optimizer, seed):
    """The limit that all of an optimizer's simulations keep."""
    requirement = requirements_on(package)[name]
    mined = sbtg.mine(
        requirement.system,
        requirement.with_limit(requirement.span[0]),
        {"limit": requirement.span},
        optimizer=PLUG_INS.get(optimizer, optimizer),
        options=sbtg.Options(budget=BUDGETS[optimizer], seed=1000 + seed),
    )
    if mined.value is None or mined.at_range_end:
        raise SystemExit(f"The limit of {name} lies outside its span: widen that.")
    return [mined.value]


if __name__ == "__main__":
    study = Study(parser(__doc__).parse_args(), "outside-limits")
    rows = [["requirement", "random", "worst"]]
    head("requirement", *BUDGETS)
    for package in TUNING + UNTUNED:
        for name, requirement in requirements_on(package).items():
            limits = study.run_each(tightest, [(package, name, each) for each in BUDGETS], runs=1)
            limits = [each.item() for each in limits]
            worst = max(limits) if "< limit" in requirement.formula else min(limits)
            rows.append([name, f"{limits[0]:.6g}", f"{worst:.6g}"])
            row(name, *(f"{limit:.6g}" for limit in limits))
    with LIMITS.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
