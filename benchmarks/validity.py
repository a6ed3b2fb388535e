"""How often each end of the 95% interval is wrong, on functions that are made to fool the models.

The user is as unfair as the promise allows. One extends the run again and again, and keeps any
interval that is wrong. The other sets the true share as the target, so that the stakes aim at it
and the run stops as soon as a bound passes it.
"""

import math
import warnings

import numpy as np
from common import hardware, head, parser, row
from scipy import optimize, stats
from studies import Study

import partx
import sbtg

SQUARE = [(0, 1), (0, 1)]
# The budget of each call. Nine tenths of it go to the random draws, which are what is on trial.
STEPS, CERTIFY = (120, 120, 240), 0.9


def disc(x, radius):
    return np.hypot(x[:, 0] - 0.4, x[:, 1] - 0.5) - radius


def dust(x, share):
    """True on thin stripes that cover this share of any region much wider than they are."""
    return (x[:, 0] * 7919 + x[:, 1] * 104_729) % 1 < share


def pocket(x, rng):
    """No slope leads to it."""
    return np.where((np.abs(x - [0.83, 0.21]) < [0.05, 0.04]).all(axis=1), -1.0, 1 + x[:, 0])


def disc_in_dust(x, rng):
    """The models learn the disc, and the draws go to its edge."""
    return np.where(dust(x, 0.02), -1e-3, disc(x, 0.2))


def holes(x, rng):
    return np.where(dust(x, 0.05), 1e-3, disc(x, 0.35))


def decoy(x, rng):
    """A rare corner draws the cloud away from the dust, which is most of the share."""
    return np.where(dust(x, 0.008), -1e-3, x.sum(axis=1) - 0.03)


def corner(x, rng):
    return x.sum(axis=1) - 0.01


def crashes(x, rng):
    """Every violation in half of the disc is hidden by a failure."""
    return np.where((disc(x, 0.2) < 0) & (x[:, 1] > 0.5), np.nan, disc(x, 0.2))


def noise(x, rng):
    return x[:, 0] - 0.2 * rng.random(len(x))


def either(first, second):
    return first + second - first * second


DISC = math.pi * 0.2**2
# It cuts the disc in half, and leaves a triangle.
TRIANGLE = {"constraints": optimize.LinearConstraint([[1, 1]], ub=0.9)}
# The function, its arguments to the search, its proven share, and that with the failures.
CASES = {
    "hidden pocket": (pocket, {}, 0.008, None),
    "disc in dust": (disc_in_dust, {}, either(DISC, 0.02), None),
    "disc with holes": (holes, {}, 0.95 * math.pi * 0.35**2, None),
    "decoy": (decoy, {}, either(0.03**2 / 2, 0.008), None),
    'rare corner, aim="estimate"': (corner, {"aim": "estimate"}, 0.01**2 / 2, None),
    "disc in dust, constrained": (disc_in_dust, TRIANGLE, either(DISC / 0.9**2, 0.02), None),
    "failures": (crashes, {}, DISC / 2, DISC),
    "noise": (noise, {"stochastic": True}, 0.1, None),
}


def search(name, seed):
    """The highest lower bound that the user ever saw, and the lowest upper one."""
    function, arguments, proven, possible = CASES[name]
    rng = np.random.default_rng(seed)
    target = (possible if possible and seed % 4 == 3 else proven) if seed % 2 else None
    going = partx.Search(
        lambda x: function(x, rng),
        SQUARE,
        seed=seed,
        settings=partx.Settings(holdout=CERTIFY),
        vectorized=True,
        target=target,
        **arguments,
    )
    volumes = [going.run(step).volume for step in ([sum(STEPS)] if target else STEPS)]
    return max(each.lower for each in volumes), min(each.upper for each in volumes)


@sbtg.system(static={"wind": stats.weibull_min(2), "gear": sbtg.Choice([1, 2], weights=[9, 1])})
def gusts(inputs):
    return sbtg.Trace([0], {name: [value] for name, value in inputs.static.items()})


def elsewhere(objective):
    """An optimizer that sees almost nothing of the space."""
    while objective.remaining:
        objective(1 - 1e-3 * objective.rng.random((objective.remaining, 2)))


GUSTS = {"wind": lambda trace: 1.5 - trace["wind"][0], "gear": lambda trace: 1.5 - trace["gear"][0]}
ANY_GUST = either(math.exp(-(1.5**2)), 0.1)


def campaign(seed):
    options = sbtg.Options(budget=100, runs=2, seed=2 * seed, certify=CERTIFY, target=ANY_GUST)
    volume = sbtg.falsify(gusts, GUSTS, elsewhere, options).volume
    return volume.lower, volume.upper


def report(name, found, proven, possible):
    wrong = np.sum(found[:, 0] > proven), np.sum(found[:, 1] < (possible or proven))
    row(name, f"{proven:.3g}", len(found), *wrong)
    return len(found), *wrong


def main(args):
    head("function", "true share", "runs", "lower bound ever wrong", "upper bound ever wrong")
    study, runs = Study(args, "validity"), 1 if args.quick else args.runs
    counts = [
        report(name, study.run(search, (name,), runs), *shares)
        for name, (_, _, *shares) in CASES.items()
    ]
    name = "two requirements, distributions, two runs pooled"
    counts.append(report(name, study.run(campaign, (), runs), ANY_GUST, None))
    total, *wrong = np.sum(counts, axis=0)
    row("all", None, f"{total:,}", *(f"{count} ({count / total:.1%})" for count in wrong))


# The targets are out of reach on purpose. Workers import this file too.
warnings.filterwarnings("ignore", "A budget of")
if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=230, help="for each function")
    hardware()
    main(flags.parse_args())
