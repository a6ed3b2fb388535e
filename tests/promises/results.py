"""What a seed gives, as digests, by whichever sbtg is installed.

    python results.py [--long]

It prints a line of JSON for each search. `--long` adds larger budgets and the built-in models.
"""

import hashlib
import itertools
import json
import sys
import tempfile
import warnings

import numpy as np
from scipy import stats

import partx
import sbtg
from specifications import STL

SEEDS = (0, 1, 2)
TIMES = np.linspace(0, 4, 41)


@sbtg.system(static={"a": (-1, 1), "b": (-1, 1)})
def plane(inputs):
    a, b = inputs.static["a"], inputs.static["b"]
    if a < -0.9 and b > 0.5:
        raise sbtg.SimulationError("it jams")
    return sbtg.Trace([0], {"near": [(a - 0.3) ** 2 + (b + 0.2) ** 2], "sum": [a + b]})


@sbtg.system(
    static={"start": (0, 1), "valve": sbtg.Choice([0.5, 1.0])},
    signals={"inflow": sbtg.Signal((0, 2), points=4)},
    horizon=4,
    constraints=[sbtg.Linear({"start": 1, "inflow[0]": 1}, upper=2.5)],
)
def tank(inputs):
    flow = inputs.static["valve"] * inputs.signals["inflow"](TIMES) * np.cos(2 * TIMES)
    return sbtg.Trace(TIMES, {"level": inputs.static["start"] + np.cumsum(flow) / 10, "flow": flow})


@sbtg.system(static={"gap": stats.norm(1, 0.4), "tilt": (0, 1)}, stochastic=True)
def sensor(inputs):
    margin = inputs.static["gap"] - inputs.static["tilt"] * inputs.rng.random()
    return sbtg.Trace([0], {"margin": [margin]})


CASES = [{"a": 0.3, "b": -0.2}, {"a": 1, "b": 1}]
THREE = {"disc": STL("near > 0.1"), "corner": STL("sum < 1.9"), "never": STL("near < 9")}
TWO = {"brim": STL("always level < 2.4"), "flow": STL("always flow < 2.1")}
# For each campaign: its system, requirements and options. Each is then extended by half.
CAMPAIGNS = {
    "common": (plane, STL("near > 0.1"), {}),
    "clean": (plane, STL("near > -0.01"), {"certify": 0.4}),
    "stops": (plane, STL("near > 0.002"), {"stop_on_violation": True}),
    "cases": (plane, STL("near > 0.1"), {"start_from": CASES}),
    "target": (plane, STL("near > 0.3"), {"target": 0.05}),
    "estimate": (plane, STL("near > 0.01"), {"aim": "estimate"}),
    "three": (plane, THREE, {}),
    "signals": (tank, STL("always (level < 2.4 and level > -3)"), {}),
    "two with signals": (tank, TWO, {"certify": 0.3}),
    "two that stop": (tank, TWO | {"flow": STL("always flow < 1.9")}, {"stop_on_violation": True}),
    "random": (sensor, STL("margin > 0"), {}),
}


def hands_over(objective):
    objective(objective.sample(2))
    return sbtg.PartX().optimize(objective)


class PartXAfterTwoPoints(sbtg.PartX):
    def optimize(self, objective):
        objective(objective.sample(2))
        return super().optimize(objective)


class OwnUniform(sbtg.UniformRandom):
    pass


BUILT_IN = ("partx", "partx-paper", "uniform", "bo", "cma", "annealing")
OPTIMIZERS = {name: sbtg.load_optimizer(name) for name in BUILT_IN} | {
    "a plug-in that hands over": hands_over,
    "a subclass of Part-X": PartXAfterTwoPoints(),
    "a subclass of uniform": OwnUniform(),
}


def digest(*things):
    plain = [each.tolist() if isinstance(each, np.ndarray) else each for each in things]
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:12]


def of_partition(found):
    return found and digest(found.x, found.y, found.volume, found.regions, found.theorems)


def of_result(result):
    runs = [
        run for each in [result, *(result[n] for n in result.requirements)] for run in each.runs
    ]
    return {
        "evaluations": [digest(run.x, run.y, run.violated, run.inconclusive) for run in runs],
        "volumes": [repr(run.volume) for run in runs],
        "partitions": [of_partition(run.partition) for run in runs],
    }


def campaigns(budget):
    for (name, campaign), optimizer, seed in itertools.product(
        CAMPAIGNS.items(), OPTIMIZERS, SEEDS
    ):
        system, requirements, options = campaign
        arguments = system, requirements, OPTIMIZERS[optimizer]
        with tempfile.TemporaryDirectory() as folder:
            options = sbtg.Options(budget=budget, seed=seed, out=folder, **options)
            first = of_result(sbtg.falsify(*arguments, options))
            extended = of_result(sbtg.resume(folder, *arguments, budget=budget * 3 // 2))
        yield f"{optimizer}: {name}, budget {budget}, seed {seed}", [first, extended]


def plain_functions(budget):
    searches = {
        "default": {},
        "paper": {"settings": partx.Settings.paper(holdout=0.3)},
        "constrained": {"constraints": [lambda x: bool(x[0] < x[1] + 0.5)], "aim": "estimate"},
        "target": {"target": 0.4},
    }
    for (name, arguments), seed in itertools.product(searches.items(), SEEDS):
        search = partx.Search(lambda x: x @ x - 0.1, [(-1, 1), (-0.5, 2)], seed=seed, **arguments)
        found = [of_partition(search.run(each)) for each in (budget, budget // 2)]
        yield f"partx: plain function, {name}, budget {budget}, seed {seed}", found


def models():
    budgets = {"f16": 1500, "cc4": 300, "at6abc": 200, "nn": 100, "sc": 60, "afc29": 40, "pm": 40}
    for (name, budget), seed in itertools.product(budgets.items(), SEEDS):
        options = sbtg.Options(budget=budget, seed=seed)
        result = sbtg.falsify(sbtg.load_problem(name), options=options)
        yield f"partx: {name}, seed {seed}", [of_result(result)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(["package", sbtg.__file__]))
    searches = [campaigns(40), plain_functions(100)]
    if "--long" in sys.argv:
        searches += [campaigns(300), plain_functions(3000), models()]
    for line in itertools.chain(*searches):
        print(json.dumps(line), flush=True)
