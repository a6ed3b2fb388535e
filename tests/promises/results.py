"""What a seed gives, as digests, by whichever sbtg is installed.

    python results.py RECORDS [--long | --replay]

It prints a line of JSON for each search. `--long` adds larger budgets and the built-in models.
`--replay` extends the records that an earlier call left.
"""

import hashlib
import itertools
import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import partx
import sbtg
from specifications import STL

SEEDS = (0, 1, 2)
# The searches that have changed on purpose since the release: all that begin with the portfolio,
# or divide a budget as its default does.
REVISED = (
    "partx:",
    "a subclass of Part-X:",
    "a plug-in that hands over:",
    "partx-paper: target",
    "partx-paper: estimate",
)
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
    if found and found.volume.draws:
        return digest(found.x[: -found.volume.draws], found.y[: -found.volume.draws])
    return found and digest(found.x, found.y, found.volume, found.regions, found.theorems)


def of_result(result, with_draws):
    """With draws, only the search before them: they are salted now, and repeats follow them."""
    runs = [
        run for each in [result, *(result[n] for n in result.requirements)] for run in each.runs
    ]
    if with_draws:
        phases = json.loads(result.export("json"))["runs"][0]["phases"]
        end = len(phases) - phases.count("confirmation") - result.volume.draws
        return [digest(run.x[:end], run.y[:end], run.violated[:end]) for run in runs]
    return {
        "evaluations": [digest(run.x, run.y, run.violated, run.inconclusive) for run in runs],
        "volumes": [repr(run.volume) for run in runs],
        "partitions": [of_partition(run.partition) for run in runs],
    }


def certifies(optimizer, options):
    asked = options.keys() & {"certify", "target", "aim"}
    return bool(asked) or optimizer == "partx" or "Part-X" in optimizer or "hands" in optimizer


def all_campaigns():
    campaigns = itertools.product(CAMPAIGNS.items(), OPTIMIZERS, SEEDS)
    return (each for each in campaigns if not f"{each[1]}: {each[0][0]}".startswith(REVISED))


def campaigns(budget, records):
    for (name, (system, requirements, given)), optimizer, seed in all_campaigns():
        arguments = system, requirements, OPTIMIZERS[optimizer]
        folder = records / f"{optimizer} {name} {budget} {seed}"
        result = sbtg.falsify(
            *arguments, sbtg.Options(budget=budget, seed=seed, out=folder, **given)
        )
        with_draws = certifies(optimizer, given) and bool(result.volume and result.volume.draws)
        extended = sbtg.resume(folder, *arguments, budget=budget * 3 // 2)
        compared = [result] if certifies(optimizer, given) else [result, extended]
        found = [of_result(each, with_draws) for each in compared]
        yield f"{optimizer}: {name}, budget {budget}, seed {seed}", found


def replayed(records):
    """Whether another release's records, with their draws, go on with no fresh start."""
    for (name, (system, requirements, _)), optimizer, seed in all_campaigns():
        if seed == SEEDS[0]:
            folder = records / f"{optimizer} {name} 40 {seed}"
            result = sbtg.resume(folder, system, requirements, OPTIMIZERS[optimizer], budget=70)
            yield f"{optimizer}: {name}", "afresh" not in str(result)


def plain_functions(budget):
    searches = {
        "default": {},
        "paper": {"settings": partx.Settings.paper(holdout=0.3)},
        "constrained": {"constraints": [lambda x: bool(x[0] < x[1] + 0.5)], "aim": "estimate"},
        "target": {"target": 0.4},
    }
    for (name, arguments), seed in itertools.product(searches.items(), SEEDS):
        search = partx.Search(lambda x: x @ x - 0.1, [(-1, 1), (-0.5, 2)], seed=seed, **arguments)
        found = of_partition(search.run(budget))
        yield f"partx: plain function, {name}, budget {budget}, seed {seed}", found


def models():
    budgets = {"f16": 1500, "cc4": 300, "at6abc": 200, "nn": 100, "sc": 60, "afc29": 40, "pm": 40}
    for (name, budget), seed in itertools.product(budgets.items(), SEEDS):
        options = sbtg.Options(budget=budget, seed=seed)
        result = sbtg.falsify(sbtg.load_problem(name), options=options)
        yield f"partx: {name}, seed {seed}", [of_result(result, with_draws=True)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(["package", sbtg.__file__]))
    records = Path(sys.argv[1])
    searches = [campaigns(40, records), plain_functions(100)]
    if "--replay" in sys.argv:
        searches = [replayed(records)]
    if "--long" in sys.argv:
        searches += [campaigns(300, records), plain_functions(3000), models()]
    for name, found in itertools.chain(*searches):
        if not name.startswith(REVISED):
            print(json.dumps([name, found]), flush=True)
