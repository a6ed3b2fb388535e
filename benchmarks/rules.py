"""Whether failure modes' rules name only inputs that matter, on systems whose causes are known."""

import re
import warnings

import numpy as np
from common import hardware, head, parser, row
from studies import Study

import sbtg

TIMES = np.linspace(0, 10, 201)
EIGHT = {f"p{k}": (-1, 1) for k in range(8)}
PIECES = sbtg.Signal((0, 1), points=5, interpolation="constant")


def static(function, declared=EIGHT, **options):
    """A function of some of the inputs, which must stay positive."""

    def simulate(inputs):
        noise = 0.05 * inputs.rng.normal() if options else 0
        return sbtg.Trace([0], {"y": [function(**inputs.static) + noise]})

    return sbtg.Problem(sbtg.system(static=declared, **options)(simulate), "y > 0")


@sbtg.system(static=EIGHT, signals={"push": PIECES, "idle": PIECES}, horizon=10)
def integrator(inputs):
    pushed = np.cumsum(inputs.signals["push"](TIMES)) / len(TIMES)
    p2, p7 = inputs.static["p2"], inputs.static["p7"]
    return sbtg.Trace(TIMES, {"y": 2 * pushed + np.sin(p2) - p7**3})


@sbtg.system(static={"p0": (0, 1)}, signals={"u": PIECES, "idle": PIECES}, horizon=10)
def early_peak(inputs):
    """Only the peak at time 3 can pass the limit. Later ones set the margin of the other cases."""
    gain = np.where(np.abs(TIMES - 3) < 0.5, 1.3, 0.95)
    return sbtg.Trace(TIMES, {"y": gain * inputs.signals["u"](TIMES)})


KNOCKS = sbtg.Events(count=3, time=(0, 9), gap=1, force=(0, 1), tint=(0, 1))


@sbtg.system(static={"p0": (0, 1), "knocks": KNOCKS}, horizon=10)
def knocked(inputs):
    """It gives way to the first knock, and is stiffer afterwards."""
    y = np.zeros(len(TIMES))
    for gain, knock in zip((1.3, 0.6, 0.6), inputs.static["knocks"], strict=True):
        y += gain * knock["force"] * ((knock["time"] <= TIMES) & (knock["time"] + 0.5 > TIMES))
    return sbtg.Trace(TIMES, {"y": y})


def pits(p0, p1, **idle):
    return min(np.hypot(p0 - 0.6, p1 - 0.5), np.hypot(p0 + 0.5, p1 + 0.4)) - 0.3


def switch(p0, fuel, **idle):
    return -1.0 if p0 > 0.4 and fuel == "gas" else 1.0


FUELS = {"fuel": sbtg.Choice(["oil", "gas", "coal"]), "paint": sbtg.Choice(["red", "blue"])}
# Each with the inputs that matter. AT6a is violated by 4 s, so only the points before then count.
SYSTEMS = {
    "AT6a": (lambda: sbtg.load_problem("at6a"), r"throttle\[[01]\]|brake\[0\]"),
    "AT6a, instance 2": (
        lambda: sbtg.load_problem("at6a", instance=2),
        r"throttle\[0\]|brake\[0\]",
    ),
    "F-16": (lambda: sbtg.load_problem("f16"), "roll|pitch"),
    "two pits": (lambda: static(pits), "p[01]"),
    "a slanted border": (lambda: static(lambda p1, p4, **_: 1.6 - p1 - 2 * p4), "p[14]"),
    "a corner": (lambda: static(lambda p1, p4, **_: max(0.5 - p1, p4 + 0.2)), "p[14]"),
    "an input that only scales the margin": (
        lambda: static(lambda p0, p1, **_: (0.7 - p0) * (1.2 + p1)),
        "p0",
    ),
    "a verdict with no margin": (lambda: static(switch, EIGHT | FUELS), "p0|fuel"),
    "noise": (lambda: static(lambda p3, **_: 0.7 - p3, stochastic=True), "p3"),
    "a rough function": (
        lambda: static(lambda p0, p1, **_: 1.2 - p0 + 0.6 * np.sin(1e4 * p1)),
        "p[01]",
    ),
    "an integrator": (lambda: sbtg.Problem(integrator, "always y < 3"), r"p[27]|push\[.\]"),
    "an early peak": (lambda: sbtg.Problem(early_peak, "always y < 1"), r"u\[1\]"),
    "events": (lambda: sbtg.Problem(knocked, "always y < 1"), r"knocks\[0\]\.force"),
}


def judge_rules(name, optimizer, budget, seed):
    """Whether it falsified; and its rules, those with an idle input, and the slanted ones."""
    make, mattering = SYSTEMS[name]
    options = sbtg.Options(budget=budget, seed=seed)
    result = sbtg.falsify(make(), optimizer=optimizer, options=options)
    rules = [mode.rule for mode in result.failure_modes() if mode.rule]
    named = [set(re.findall(r"[\w\[\].]+", rule)) & set(result.names) for rule in rules]
    wrong = sum(not all(re.fullmatch(mattering, each) for each in names) for names in named)
    slanted = any(re.search(" [+-] ", rule) for rule in rules)
    return result.falsified, bool(rules), len(rules), wrong, slanted


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--optimizers", nargs="+", default=["partx", "uniform", "cma"])
    flags.add_argument("--budgets", nargs="+", type=int, default=[100, 300, 1000])
    args = flags.parse_args()
    seeds, budgets = (1, [40]) if args.quick else (10, args.budgets)
    optimizers = args.optimizers[: 1 if args.quick else None]
    warnings.simplefilter("ignore")
    hardware()
    head("system", "runs that falsify", "with a rule", "with a slanted one", "rules", "wrong")
    study = Study(args, "rules")
    for name in SYSTEMS:
        cases = [(name, optimizer, budget) for optimizer in optimizers for budget in budgets]
        sums = np.concatenate(study.run_each(judge_rules, cases, seeds)).sum(axis=0).astype(int)
        row(name, *sums[[0, 1, 4, 2, 3]])
