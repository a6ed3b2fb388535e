"""Importance, failure modes, shrinking and mining, on systems whose answers are known."""

import warnings

import numpy as np
from common import hardware, head, parser, row

import sbtg
from specifications import STL

args = parser(__doc__).parse_args()
seeds, budget = (range(1), 60) if args.quick else (range(10), 300)
TIMES = np.linspace(0, 10, 101)
TEN = {f"p{k}": (-1, 1) for k in range(10)}
PIECES = sbtg.Signal((0, 1), points=5, interpolation="constant")


@sbtg.system(static=TEN, signals={"push": PIECES, "idle": PIECES}, horizon=10)
def integrator(inputs):
    """Of twenty axes, only p2, p7 and `push` matter, and a violation needs all three."""
    pushed = np.cumsum(inputs.signals["push"](TIMES)) / len(TIMES)
    p2, p7 = inputs.static["p2"], inputs.static["p7"]
    return sbtg.Trace(TIMES, {"y": 2 * pushed + np.sin(p2) - p7**3})


@sbtg.system(static=dict(list(TEN.items())[:6]))
def pits(inputs):
    """It is negative in two discs of p0 and p1."""
    a, b = inputs.static["p0"], inputs.static["p1"]
    return sbtg.Trace(
        [0], {"y": [min(np.hypot(a - 0.6, b - 0.5), np.hypot(a + 0.5, b + 0.4)) - 0.3]}
    )


@sbtg.system(static={"damping": (0.2, 0.9), "tuning": (0, 1)}, horizon=10)
def overshoot(inputs):
    """A second-order step response, whose gain peaks inside the box."""
    z, t = inputs.static["damping"], np.linspace(0, 10, 1001)
    w = np.sqrt(1 - z * z)
    step = 1 - np.exp(-z * t) * (np.cos(w * t) + z / w * np.sin(w * t))
    return sbtg.Trace(t, {"y": step * np.exp(-8 * (inputs.static["tuning"] - 0.37) ** 2)})


def search(system, formula, seed):
    return sbtg.falsify(system, STL(formula), options=sbtg.Options(budget=budget, seed=seed))


warnings.simplefilter("ignore")
mattering, essential, modes, errors, yaw = [], [], [], [], []
peak = 1 + np.exp(-np.pi * 0.2 / np.sqrt(1 - 0.2**2))
for seed in seeds:
    result = search(integrator, "always y < 3.2", seed)
    shares = result.importance()
    mattering.append(sum(shares.get(name, 0) for name in ("p2", "p7", "push")))
    found = sbtg.shrink(result, integrator).essential if result.falsified else None
    essential.append(found == ["p2", "p7", "push"])
    modes.append(len(search(pits, "y > 0", seed).failure_modes()) == 2)
    options = sbtg.Options(budget=budget // 3, seed=seed)
    formula = STL("always y < c", parameters={"c": 1})
    errors.append(
        abs(sbtg.mine(overshoot, formula, {"c": (0, 10)}, options=options).value / peak - 1)
    )
    flights = sbtg.falsify(sbtg.load_problem("f16"), options=sbtg.Options(budget=budget, seed=seed))
    yaw.append(flights.importance().get("yaw", np.nan))

hardware()
head("question", f"over {len(seeds)} seeds")
row("the importance of the inputs that matter", f"at least {min(mattering):.1%}")
row("two separate violating sets give two modes", f"{sum(modes)} times")
row("shrinking leaves exactly the essential inputs", f"{sum(essential)} times")
row("the error of a mined threshold", f"at most {max(errors):.3%}")
row("the importance of the F-16's yaw", f"at most {np.max(yaw):.2%}")
