"""What the second release added for programs to rely on, in facts like those of `surface`.

`release-2/surface/` holds every fact that was new then, written from `tests/` by

    python -m promises.second_surface promises/release-2/surface
"""

import contextlib
import json
import re
import sys
from importlib import metadata
from pathlib import Path

from promises import surface

import sbtg
from specifications import STL

MODULES = {
    "sbtg.plots": ["robustness"],
    "systems.condenser": ["Condenser"],
    "systems.fuel": ["FuelControl"],
    "systems.magnet": ["Magnet"],
    "systems.pacemaker": ["Pacemaker"],
    "systems.transmission": ["Transmission"],
}
NO_PROMISE = re.compile(
    # What a record keeps in order to resume, which the export passes on.
    r"\.(provenance|salted|revision|resolved)\b"
    # Keys that are the numbers of evaluations.
    r"|\.reasons\.\d"
    # It is None, so that a result is not taken for a list.
    r"|esult\.__iter__"
)

NOISY = """
import numpy as np
import sbtg
from specifications import STL

def simulate(inputs):
    y = inputs.static["a"] + 1e-3 * inputs.rng.random()
    return sbtg.Trace([0, 1], {"y": [y, y], "z": inputs.signals["u"]([0, 1])})

def slope(t, state, inputs):
    return -state

def allowed(inputs):
    return True

u = sbtg.Signal((0, 1), points=2)
plant = sbtg.system(static={"a": (0, 1)}, signals={"u": u}, horizon=1, stochastic=True)(simulate)
requirement = {"low": STL("always (y > 0.4 and z < 2)"), "high": STL("always y < 2")}
"""


@contextlib.contextmanager
def users_folder():
    with surface.users_folder():
        Path("noisy.py").write_text(NOISY)
        Path("limits.stl").write_text("low := always y > 0.4\nhigh := always y < 2\n")
        Path("cases.csv").write_text("a,u[0],u[1]\n0.1,0.5,0.5\n")
        yield


def second_names():
    return surface.name_facts(MODULES)


def second_objects():
    seen = {}

    def optimizer(objective):
        seen["evaluation"] = objective.evaluate(objective.sample(objective.remaining))[0]

    with users_folder():
        problem = sbtg.load_problem("noisy.py:plant")
        result = sbtg.falsify(problem, None, optimizer, sbtg.Options(budget=40, out="out"))
        formula, few = STL("always y < c", parameters={"c": 1}), sbtg.Options(budget=3)
        seen |= {
            "judgement": seen["evaluation"].judgement,
            "importance": result["low"].importance(),
            "mode": result.failure_modes()[0],
            "replays": sbtg.replay("out", all=True),
            "shrunk": sbtg.shrink("out", budget=5),
            "mined": sbtg.mine(problem, formula, {"c": (0, 2)}, sbtg.UniformRandom(), few),
        }
    yield f"importance is a dict: {isinstance(seen['importance'], dict)}"
    for verdict in type(seen["judgement"].verdict):
        yield f"a verdict can equal {verdict.value!r}: {verdict == verdict.value}"
    yield from (f"to_pandas() has the column {name}" for name in result.to_pandas().columns)
    yield from surface.object_facts(seen)


def second_problems():
    """With all that a record holds of each system, which must not change if it is to resume."""
    for entry in metadata.entry_points(group="sbtg.problems"):
        if entry.name not in surface.PROBLEMS:
            name, factory = f"problem {entry.name}", entry.load()
            yield from surface.call_facts(name, factory)
            result = sbtg.falsify(factory(), None, sbtg.UniformRandom(), sbtg.Options(budget=1))
            plan = json.loads(result.export("json"))["experiment"]
            yield from (f"{name} gives {output}" for output in result.runs[0].trace.outputs)
            yield f"{name} must meet {plan['specification']['text']}"
            yield f"{name} is the system {json.dumps(plan['system'], sort_keys=True)}"


UNIFORM = "--optimizer uniform --budget 30"
COMMANDS = [
    "--version",
    f"run noisy.py:plant {UNIFORM} --start-from cases.csv --certify 0.5 --out out --json",
    f"run noisy.py:plant {UNIFORM} --spec 'always[5,6] y > 0'",
    f"run noisy.py:plant {UNIFORM} --spec 'always[5,6] y > 0' --strict",
    f"run noisy.py:plant {UNIFORM} --spec 'y < 2' --target 0.5 --aim estimate --seed fresh",
    "resume out --fail-on-violation",
    "export out --format json",
    "export out --format csv",
    "replay out --all --limit 2 --json",
    "replay out --all --fail-on-violation",
    "shrink out --requirement low --budget 9 --json",
    f"mine noisy.py:plant {UNIFORM} --spec 'always y < c' --param c=0,2 --json",
    "check limits.stl trace.csv --time-unit ms --json",
    "check 'always[0,9] y > 0' trace.csv --strict --json",
]


def second_outputs():
    with users_folder():
        yield from surface.command_facts(COMMANDS)


EXPERIMENTS = {
    "laws": """
        parameters = { c = 2 }
        arch = { system = "N", property = "N1", instance = 1 }
        system = { function = "noisy.py:simulate", horizon = 1, stochastic = true }
        constraints = [{ function = "noisy.py:allowed" }]
        optimizer = "uniform"
        [requirements]
        first = "always y < c"
        second = { formula = "always z < d", parameters = { d = 3 }, backend = "native" }
        [static]
        a = { distribution = "weibull_min", c = 2, scale = 8 }
        b = { distribution = "norm(1, 2)" }
        load = { distribution = "histogram", edges = [0, 1, 5], cumulative = [0, 0.8, 1] }
        road = { choice = ["dry", "wet"], weights = [9, 1] }
        [signals]
        u = { choice = [0, 1, 2], weights = [1, 6, 3], points = 2 }
        gear = { integer = [1, 4], points = 2 }
        gust = { distribution = "norm", points = 2 }
        [options]
        budget = 3
        out = "laws"
    """,
    "ode": """
        requirements = "limits.stl"
        optimizer = "uniform"
        static = { a = [0, 1] }
        [system]
        ode = "noisy.py:slope"
        initial = { y = "a" }
        horizon = 1
        step = 0.5
        max_step = inf
        method = "RK23"
        rtol = 1e-3
        atol = 1e-6
        [options]
        budget = 12
        certify = 0.9
        aim = "bound"
        target = 0.5
        start_from = [{ a = 0.5 }]
        out = "ode"
    """,
}
FMU = """
    [system]
    fmu = "absent.fmu"
    horizon = 1
    interface = "model-exchange"
    tolerance = 1e-6
    reuse = true
"""


def second_experiment_files():
    with users_folder():
        yield from surface.experiment_facts(EXPERIMENTS, FMU)


TOPICS = [second_names, second_objects, second_problems, second_outputs, second_experiment_files]

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    for topic in (*surface.TOPICS, *TOPICS):
        known = set(surface.released(topic, ["release-1"]))
        new = [f for f in surface.facts(topic) if f not in known and not NO_PROMISE.search(f)]
        text = "".join(f"{fact}\n" for fact in new)
        (folder / f"{topic.__name__}.txt").write_text(text, encoding="utf-8")
