"""What each of the search's proposers and models of traces is worth, by leaving it out.

A cell is the simulations to the first violation without it, over those with all: the geometric mean
over a set of problems, of the mean over their runs. The untuned halves are left alone, since this
decides what is kept. Unlike the other scripts, this one reaches into the search.
"""

import contextlib
from unittest.mock import patch

import numpy as np
from arch import load, read_records
from common import hardware, head, parser, row
from hard_problems import TUNING
from outside import HALFWAY, NEAR_THE_WORST, problem_on
from outside import TUNING as TUNING_PACKAGES
from outside_search import present
from studies import Study

import sbtg
from partx.algorithm import proposers

# Each one's class, and which of its instances are meant.
PARTS = {
    "trace prediction": (proposers.TracePrediction, None),
    "its model of the dynamics": (proposers.Dynamics, None),
    "its impulse response": (proposers.ImpulseResponse, None),
    "its trace regression": (proposers.TraceRegression, None),
    "improvement, over the box": (proposers.Improvement, False),
    "improvement, nearby": (proposers.Improvement, True),
    "quadratic": (proposers.Quadratic, None),
    "residual search": (proposers.ResidualSearch, None),
    "random points": (proposers.RandomPoints, None),
    "signal perturbation": (proposers.SignalPerturbation, None),
}
FIRST_SEED = 200  # not those of the figures that are reported
LOADERS = {"outside": problem_on, "arch": load, "hard": lambda name: TUNING[name][1]}


def effort(problem, without, budget, seed):
    """The simulations, and then for each part whether the run used it."""
    used = set()

    def watch(name, kind, local):
        gate, verb = ("weight", "propose") if hasattr(kind, "propose") else ("ready", "fit")
        ready, work = getattr(kind, gate), getattr(kind, verb)

        def is_ready(self, subproblem):
            meant = local is None or self.local == local
            return not (meant and name == without) and ready(self, subproblem)

        def noted(self, *arguments):
            used.update([name] if local is None or self.local == local else [])
            return work(self, *arguments)

        return patch.multiple(kind, **{gate: is_ready, verb: noted})

    options = sbtg.Options(budget=budget, seed=FIRST_SEED + seed, stop_on_violation=True)
    with contextlib.ExitStack() as patches:
        for name, part in PARTS.items():
            patches.enter_context(watch(name, *part))
        run = sbtg.falsify(LOADERS[problem[0]](*problem[1:]), options=options).best
    return [run.first_falsification or budget, *(name in used for name in PARTS)]


def problem_sets():
    outside, levels = present(TUNING_PACKAGES), (HALFWAY, NEAR_THE_WORST)
    arch = [
        ("arch", name, instance)
        for instance in (1, 2)
        for name, record in read_records(instance).items()
        if record["best"]
    ]
    return {
        "other simulators": [("outside", *each, level) for each in outside for level in levels],
        "ARCH-COMP": arch,
        "hard problems": [("hard", name) for name in TUNING],
    }


def ratios(study, problems, index, budget, runs):
    """A part that no run of a problem used would change nothing there."""
    whole = study.run_each(effort, [(each, None, budget) for each in problems], runs)
    used = [k for k, rows in enumerate(whole) if rows[:, 1 + index].any()]
    cases = [(problems[k], list(PARTS)[index], budget) for k in used]
    found = np.ones(len(problems))
    for k, rows in zip(used, study.run_each(effort, cases, runs) if cases else [], strict=True):
        found[k] = rows[:, 0].mean() / whole[k][:, 0].mean()
    return found


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=4)
    flags.add_argument("--budget", type=int, default=150)
    flags.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    flags.add_argument("--hard", nargs="+", choices=list(TUNING), help="these problems alone")
    args = flags.parse_args()
    study, sets = Study(args, "proposers"), {k: v for k, v in problem_sets().items() if v}
    if args.hard:
        sets = {"hard problems": [("hard", name) for name in args.hard]}
    if args.quick:
        args.runs, args.budget, sets = 1, 25, {"hard problems": [("hard", "gearbox")]}
    hardware()
    head("without", *sets, "all", "where it matters most")
    for name in args.parts:
        index = list(PARTS).index(name)
        found = [ratios(study, each, index, args.budget, args.runs) for each in sets.values()]
        every = np.concatenate(found)
        worst = [each for problems in sets.values() for each in problems][every.argmax()]
        means = (f"{np.exp(np.log(each).mean()):.2f}" for each in (*found, every))
        row(name, *means, f"{every.max():.1f} on {worst[2 if worst[0] == 'outside' else 1]}")
