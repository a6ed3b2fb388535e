"""What a program can rely on, as a list of facts that are found by looking at the installed sbtg.

Each fact is a line that stays true when something is added. `release-1/surface/` holds those of
release 2f27d2e, written by running this file with that release's Python:

    RELEASE/bin/python surface.py release-1/surface
"""

import contextlib
import csv
import dataclasses
import enum
import importlib
import inspect
import io
import json
import sys
import tempfile
import typing
from importlib import metadata
from pathlib import Path

import pydantic
import typer
from typer.testing import CliRunner

import partx
import sbtg
from specifications import STL

# With those in `sbtg.__all__` and `partx.__all__`, the names of docs/architecture.md.
MODULES = {
    "sbtg.plots": ["convergence", "counterexample", "partition", "volume"],
    "sbtg.testing": ["check_optimizer"],
    "specifications": ["STL"],
    "systems.f16": ["F16", "AeroBench"],
    "systems.cars": ["ChasingCars"],
    "systems.functions": ["goldstein_price", "himmelblau", "rosenbrock"],
}
EXTRAS = {
    "sbtg.integrations.staliro": ["StaliroModel", "StaliroPartX"],
    "partx.gpytorch": ["GPyTorch"],
}
SPECIAL_METHODS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_"}
OURS = ("sbtg", "partx", "specifications", "systems")
REQUIRED = inspect.Parameter.empty


def is_ours(kind):
    return kind.__module__.partition(".")[0] in OURS


def is_public(name):
    return not name.startswith("_") or name in SPECIAL_METHODS


def show(value):
    """A default, with nothing in it that differs from one process to the next."""
    if value is None or isinstance(value, bool | str | tuple | list | dict):
        return repr(value)
    if isinstance(value, int | float):
        return repr(float(value)).removesuffix(".0")
    return f"a {type(value).__name__}"


def parameters_of(function):
    """Its parameters, with the fields of a set of options and a typed `**keywords` spelled out."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    if inspect.isclass(function) and issubclass(function, pydantic.BaseModel):
        for name, field in function.model_fields.items():
            default = field.get_default(call_default_factory=True)
            yield inspect.Parameter(
                name, keyword, default=REQUIRED if field.is_required() else default
            )
        return
    # A system's `__new__` takes anything, and would hide what its `__init__` takes.
    made = inspect.isclass(function)
    parameters = inspect.signature(function.__init__ if made else function).parameters
    for parameter in list(parameters.values())[made:]:
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            [keywords] = typing.get_args(parameter.annotation)
            for name in keywords.__annotations__:
                yield inspect.Parameter(name, keyword, default=dataclasses.MISSING)
        else:
            yield parameter


def call_facts(name, function):
    parameters = [p for p in parameters_of(function) if p.name != "self" and is_public(p.name)]
    for position, parameter in enumerate(parameters, start=1):
        kind, default = parameter.kind, parameter.default
        if kind is parameter.VAR_KEYWORD:
            yield f"{name}() takes other keywords"
        if kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name}() takes {parameter.name} in position {position}"
        if kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name}() takes {parameter.name} by name"
        if default is not REQUIRED and default is not dataclasses.MISSING:
            yield f"{name}() has {parameter.name} = {show(default)} by default"
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"{name}() requires only: {' '.join(p.name for p in named if p.default is REQUIRED)}"


def member_facts(name, kind):
    """The methods and attributes that our own classes give it."""
    for member in {key for base in kind.__mro__ if is_ours(base) for key in vars(base)}:
        if is_public(member) and not member.startswith("model_"):
            found = getattr(kind, member, None)
            if inspect.isroutine(found) and callable(found):
                yield from call_facts(f"{name}.{member}", found)
            else:
                yield f"{name}.{member} exists"
    fields = getattr(kind, "__dataclass_fields__", None) or getattr(kind, "model_fields", ())
    yield from (f"{name}.{field} exists" for field in fields if is_public(field))


def class_facts(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{each.name} equals {each.value!r}" for each in kind)
    elif not getattr(kind, "_is_protocol", False) and not issubclass(kind, BaseException):
        yield from call_facts(name, kind)
    yield from member_facts(name, kind)
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in (*sbtg.__all__, *partx.__all__):
            yield f"{name} is a kind of {base.__name__}"
    abstract = sorted(getattr(kind, "__abstractmethods__", ()))
    yield f"a subclass of {name} requires only: {' '.join(abstract)}"


def name_facts(modules):
    for module, names in modules.items():
        for name in names:
            found = getattr(importlib.import_module(module), name, None)
            if found is not None:
                describe = class_facts if inspect.isclass(found) else call_facts
                yield from describe(f"{module}.{name}", found)


def names():
    # Only sbtg makes these, so their constructors are no promise.
    made_by_us = tuple(f"sbtg.{name}()" for name in ("Objective", "Result", "Run"))
    facts = name_facts({"sbtg": sbtg.__all__, "partx": partx.__all__, **MODULES})
    return (fact for fact in facts if not fact.startswith((*made_by_us, "partx.Result()")))


def extras():
    return name_facts(EXTRAS)


MODEL = """
import numpy as np
import sbtg
from specifications import STL

def simulate(inputs):
    if inputs.static["a"] > 0.8:
        raise sbtg.SimulationError("a is too large")
    t = np.linspace(0, 1, 5)
    return sbtg.Trace(t, {"y": inputs.static["a"] + 0 * inputs.signals["u"](t)})

def simulate_many(batch):
    return [sbtg.Trace([0, 1], {"y": [1, 1]}) for inputs in batch]

def crash(inputs):
    raise RuntimeError

def lines(times, values):
    return lambda t: np.interp(t, times, values)

declare = sbtg.system(static={"a": (0, 1)}, signals={"u": sbtg.Signal((0, 1), points=2)}, horizon=1)
plant, broken = declare(simulate), declare(crash)
requirement = STL("always y > 0.3")
"""


@contextlib.contextmanager
def users_folder():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("model.py").write_text(MODEL)
        Path("trace.csv").write_text("time,y\n0,1\n1,2\n2,3\n")
        Path("samples.csv").write_text("a,rob\n" + "".join(f"{k},{k - 9.5}\n" for k in range(40)))
        yield


def objects():
    """The attributes of live objects, many of whose classes have no public name."""
    seen = {}

    def optimizer(objective):
        seen["objective"] = objective
        objective(objective.sample(objective.remaining))

    def constraint(inputs):
        seen["inputs"], seen["inputs.signals[name]"] = inputs, inputs.signals["u"]
        return True

    with users_folder():
        problem = sbtg.load_problem("model.py:plant")
        result = sbtg.falsify(problem, options=sbtg.Options(budget=80, runs=2, out="out"))
        seen["replay"] = sbtg.replay("out")
    signal = sbtg.Signal((0, 1))
    declare = sbtg.system(signals={"u": signal}, horizon=1, constraints=[constraint])
    flat = declare(lambda inputs: sbtg.Trace([0, 1], {"y": [1, 1]}))
    sbtg.falsify(flat, STL("y > 0"), optimizer, sbtg.Options(budget=2))
    run = result.runs[0]
    seen |= {
        "problem": problem,
        "system": flat,
        "signal": signal,
        "choice": sbtg.Choice(["a", "b"]),
        "PartX()": sbtg.PartX(),
        "result": result,
        "result.statistics": result.statistics,
        "result.statistics.volume": result.statistics.volume,
        "run": run,
        "run.trace": run.trace,
        "run.failures[0]": run.failures[0],
        "run.partition": run.partition,
        "run.partition.theorems[0]": run.partition.theorems[0],
        "explanation": problem.specification.explain(run.trace),
        "view": partx.RegionView(run.x, run.y, None),
    }
    yield f"signal.interpolation is {signal.interpolation!r} by default"
    for field, value in partx.Settings.paper():
        yield f"Settings.paper().{field} is {show(value)}"
    yield from object_facts(seen)


def object_facts(seen):
    for name, found in seen.items():
        yield from member_facts(name, type(found))
        stored = getattr(found, "__dict__", ())
        yield from (f"{name}.{key} exists" for key in stored if is_public(key))


PROBLEMS = "f16 himmelblau rosenbrock goldstein-price cc1 cc2 cc3 cc4 cc5 ccx".split()  # noqa: SIM905


def problem_facts(name, factory):
    yield from call_facts(name, factory)
    result = sbtg.falsify(factory(), None, sbtg.UniformRandom(), sbtg.Options(budget=1))
    yield f"{name} searches {', '.join(result.names)}"
    yield from (f"{name} gives {output}" for output in result.runs[0].trace.outputs)
    plan = json.loads(result.export("json"))["experiment"]
    yield f"{name} must meet {plan['specification']['text']}"
    yield from values(plan["system"]["static"], f"{name} has static")


def entry_points():
    for group in ("sbtg.problems", "sbtg.optimizers", "sbtg.backends"):
        yield from (f"{group} has {entry.name}" for entry in metadata.entry_points(group=group))
    for entry in metadata.entry_points(group="sbtg.problems"):
        if entry.name in PROBLEMS:
            yield from problem_facts(f"problem {entry.name}", entry.load())
    for extra in metadata.metadata("sbtg").get_all("Provides-Extra"):
        yield f"sbtg[{extra}] can be installed"


def application():
    [script] = metadata.entry_points(group="console_scripts", name="sbtg")
    return script.load()


def flags():
    for name, command in typer.main.get_command(application()).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"sbtg {name} takes argument {k + 1}" for k in range(len(arguments)))
        for option in (p for p in command.params if p not in arguments):
            for flag in option.opts:
                yield f"sbtg {name} {flag} {'is a switch' if option.is_flag else 'takes a value'}"
                if option.multiple:
                    yield f"sbtg {name} {flag} can be repeated"
                if option.default not in (None, False):
                    yield f"sbtg {name} {flag} is {show(option.default)} by default"
        needed = [
            str(arguments.index(p) + 1) if p in arguments else p.opts[0]
            for p in command.params
            if p.required
        ]
        yield f"sbtg {name} requires only: {' '.join(needed)}"


def invoke(command):
    return CliRunner().invoke(application(), command, catch_exceptions=False)


def keys(value, path):
    """Each path into a JSON value, with the kind of value that is found there."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif value is not None:
        kind = {bool: "a Boolean", str: "text"}.get(type(value), "a number")
        yield f"{path} is {kind}"


# In order: the later ones read the record that the first one writes.
COMMANDS = [
    "run model.py:plant --budget 80 --runs 2 --out out --json",
    "run model.py:plant --budget 30 --optimizer uniform --fail-on-violation",
    "run model.py:plant --budget 30 --optimizer uniform --set a=0.5,0.7 --fail-on-violation",
    "run model.py:plant --budget 30 --optimizer cma --option step=0.2 --spec 'y > 2' --json",
    "run model.py:broken --budget 30 --optimizer uniform",
    "run model.py:plant --budget 0",
    "run model.py:plant --no-such-flag",
    "run no-such-problem",
    "resume out --budget 100 --json",
    "resume no-such-folder",
    "replay out --run 2 --json",
    "report out",
    "export out --format json",
    "export out --format csv",
    "export out --format arch",
    "export out --format xml",
    "check 'always y > c' trace.csv --param c=0 --json",
    "check 'always y < 2.5' trace.csv",
    "check 'always[0,9] y > 0' trace.csv",
    "check 'always y >' trace.csv",
    "assess samples.csv --range a=0,40 --random --json",
    "assess out --json",
    "list --json",
]


def outputs():
    """Exit statuses, JSON keys and CSV columns."""
    with users_folder():
        yield from command_facts(COMMANDS)


def command_facts(commands):
    for command in commands:
        answer = invoke(command)
        yield f"sbtg {command}: exits with {answer.exit_code}"
        if command.endswith(("json", "format envelope")) and answer.stdout:
            yield from keys(json.loads(answer.stdout), f"sbtg {command}: ")
        if command.endswith(("format csv", "format arch")) and answer.stdout:
            header = next(csv.reader(io.StringIO(answer.stdout)))
            for number, column in enumerate(header, start=1):
                yield f"sbtg {command}: column {number} is {column}"


EXPERIMENTS = {
    "function": """
        name = "study"
        requirement = "always y > 0.3"
        backend = "native"
        [system]
        function = "model.py:simulate"
        horizon = 1
        [static]
        a = [0, 0.7]
        b = 2.5
        c = { integer = [1, 3] }
        d = { choice = ["oil", "gas"] }
        [signals.u]
        range = [0, 1]
        points = 3
        times = [0, 0.2, 1]
        interpolation = "model.py:lines"
        [[constraints]]
        coefficients = { a = 1, "u[0]" = 2 }
        lower = 0.1
        upper = 2
        [optimizer]
        name = "cma"
        step = 0.2
        [options]
        budget = 12
        runs = 2
        seed = 7
        stop_on_violation = false
        workers = 1
        out = "function"
    """,
    "vectorized": """
        requirement = "always y > 0"
        optimizer = "uniform"
        system = { function = "model.py:simulate_many", vectorized = true, horizon = 1 }
        static = { a = [0, 1] }
        options = { budget = 3, out = "vectorized" }
    """,
    "problem": """
        optimizer = "uniform"
        system = { problem = "model.py:plant", settings = { a = [0.1, 0.2] } }
        options = { budget = 3, out = "problem" }
    """,
    "program": """
        requirement = "always y > 0"
        optimizer = "uniform"
        system = { program = ["sh", "-c", "cat > /dev/null; cat trace.csv"], horizon = 2 }
        static = { a = [0, 1] }
        options = { budget = 1, timeout = 200, out = "program" }
    """,
}
# No FMU is built. If the keys are known, the complaint is about the file that they name.
FMU = 'system = { fmu = "absent.fmu", outputs = ["y"], step = 0.1, horizon = 1 }'


def experiment_files():
    """What the record says of an experiment that uses each key."""
    with users_folder():
        yield from experiment_facts(EXPERIMENTS, FMU)


def experiment_facts(experiments, fmu):
    for name, text in experiments.items():
        Path(f"{name}.toml").write_text(text)
        status = invoke(f"run {name}.toml").exit_code
        yield f"{name}.toml: exits with {status}"
        if status == 0:
            plan = json.loads(sbtg.load(name).export("json"))["experiment"]
            del plan["system"]["identity"], plan["source"], plan["versions"]
            plan["optimizer"].pop("source", None)
            yield from values(plan, f"{name}.toml: ")
    Path("fmu.toml").write_text(fmu)
    yield f"fmu.toml: its keys are known: {'absent.fmu' in invoke('run fmu.toml').stderr}"


def values(value, path):
    if isinstance(value, dict):
        for key in value.keys() - {"code"}:
            yield from values(value[key], f"{path}.{key}")
    else:
        yield f"{path} = {json.dumps(value)}"


TOPICS = [names, extras, objects, entry_points, flags, outputs, experiment_files]


def facts(topic):
    return sorted({fact.strip() for fact in topic()})


def released(topic, releases=("release-1", "release-2", "release-3")):
    """The facts that are on record for it."""
    for release in releases:
        path = Path(__file__).parent / release / "surface" / f"{topic.__name__}.txt"
        if path.exists():
            yield from path.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    for topic in TOPICS:
        path = Path(sys.argv[1]).resolve() / f"{topic.__name__}.txt"
        path.write_text("".join(f"{fact}\n" for fact in facts(topic)), encoding="utf-8")
