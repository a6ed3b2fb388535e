"""Experiments written in TOML. Paths in a file are relative to it."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from partx.base.errors import InputError
from partx.base.validation import Validated
from sbtg.inputs.constraints import Constraint, Linear
from sbtg.inputs.declarations import TimeVarying, signal_from_json, static_input
from sbtg.inputs.signals import Signal
from sbtg.loading import python_file
from sbtg.loading.definitions import Definition, define
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.toml_text import TomlTable, is_written_dotted, parse, with_dotted_names
from sbtg.options import Options
from sbtg.simulators.base import Declaration, System, redeclare
from sbtg.simulators.fmu import FMU
from sbtg.simulators.function import FunctionSystem
from sbtg.simulators.ode import ODE
from sbtg.simulators.program import Program
from sbtg.support import registry
from sbtg.support.errors import describe_error
from sbtg.support.files import decode, read_bytes
from sbtg.support.fingerprint import file_digest

# Each kind of system, with the keys that only some kinds take.
_KINDS = {
    "problem": {"settings"},
    "function": {"vectorized", "setup"},
    "ode": {"initial", "step", "max_step", "method", "rtol", "atol", "setup"},
    "program": {"folder", "templates", "output", "keep_failed", "setup"},
    "fmu": {"outputs", "step", "interface", "tolerance", "reuse"},
    "scenic": {"step", "params", "model", "scenario", "mode2D"},
}
_KINDS_OF_VALUE = {"integer", "choice", "distribution"}
_SHAPE_OF_SIGNAL = {"points", "interpolation", "times", "rate"}


class Top(Validated):
    name: str | None = None
    requirement: str | None = None
    requirements: dict[str, Any] | str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    backend: str = "native"
    system: dict[str, Any]
    static: dict[str, Any] = Field(default_factory=dict)
    signals: dict[str, dict[str, Any]] = Field(default_factory=dict)
    constraints: list[dict[str, Any]] = Field(default_factory=list)
    optimizer: dict[str, Any] | str = "partx"
    options: dict[str, Any] = Field(default_factory=dict)
    arch: dict[str, Any] | None = None


class Formula(Validated):
    """A named requirement, with what it does not share with the others."""

    formula: str
    parameters: dict[str, Any] = Field(default_factory=dict)
    backend: str | None = None


class SystemTable(Validated):
    """A key that is left out has the default of the class that it goes to."""

    problem: str | None = None
    function: str | None = None
    ode: str | None = None
    program: list[str] | None = None
    fmu: str | None = None
    scenic: str | None = None
    horizon: float | None = None
    stochastic: bool | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    vectorized: bool = False
    initial: dict[str, Any] = Field(default_factory=dict)
    step: float | None = None
    max_step: float | None = Field(default=None, allow_inf_nan=True)
    method: str | None = None
    rtol: float | None = Field(default=None, gt=0)
    atol: float | list[float] | None = None
    folder: str = "."
    templates: list[str] = Field(default_factory=list)
    output: str | None = None
    keep_failed: str | None = None
    setup: str | None = None
    outputs: list[str] | None = None
    interface: str | None = None
    tolerance: float | None = None
    reuse: bool | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    model: str | None = None
    scenario: str | None = None
    mode2D: bool = False

    def arguments(self) -> dict[str, Any]:
        """The keys that were given and that belong to its kind, of which it must have one."""
        kinds = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise InputError(f"it needs exactly one of the keys {', '.join(_KINDS)}.")
        given = self.model_fields_set - {*kinds, "horizon", "stochastic"}
        for key in given - _KINDS[kinds[0]]:
            raise InputError(f"{key!r} has no meaning beside {kinds[0]!r}; remove it.")
        return {key: getattr(self, key) for key in given}


class ExperimentFile:
    """A file's problem, and the `optimizer`, `optimizer_options` and `options` that it asks for."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._folder = path.resolve().parent
        self._text = decode(read_bytes(path), str(path))
        with self._at(""):
            self._top = top = Top(**parse(self._text))
        with self._at("optimizer"):
            table = {"name": top.optimizer} if isinstance(top.optimizer, str) else {**top.optimizer}
            self.optimizer = python_file.absolute(str(table.pop("name", "partx")), self._folder)
            self.optimizer_options = table
            load_optimizer(self.optimizer, **table)
        with self._at("options"):
            Options(**{key: value for key, value in top.options.items() if key != "executor"})

    @cached_property
    def options(self) -> TomlTable:
        """An executor is made only here, so that merely loading the problem starts none."""
        options = dict(self._top.options)
        for key in ("out", "start_from", "learn_from"):
            if options.get(key) and isinstance(options[key], str):
                options[key] = self._path.parent / options[key]
        with self._at("options"):
            for key in ("start_from", "learn_from"):
                if isinstance(cases := options.get(key), list | dict):
                    listed = cases if isinstance(cases, list) else [cases]
                    options[key] = [_case(case) for case in listed]
            if "executor" in options:
                options["executor"] = self._executor(str(options["executor"]))
        return options

    def define(self, settings: TomlTable) -> Definition:
        top, declaration = self._top, self._declaration()
        with self._at("system"):
            defined = self._system(SystemTable(**top.system), declaration, settings)
        if top.requirement is not None or top.requirements is not None:
            defined = replace(defined, specification=self._requirements(), arch=None)
        elif defined.specification is None or {"backend", "parameters"} & top.model_fields_set:
            raise InputError(
                f"{self._path}: 'requirement' is missing; add it above the tables, "
                "or add a table of [requirements]."
            )
        name = top.name or defined.name or self._path.stem
        return replace(defined, name=name, arch=top.arch or defined.arch)

    def _requirements(self) -> Any:
        top = self._top
        if top.requirement is not None and top.requirements is not None:
            raise InputError(f"{self._path}: it has 'requirement' and 'requirements'; keep one.")
        if not isinstance(top.requirements, dict):
            with self._at("requirement" if top.requirements is None else "requirements"):
                text = top.requirement or top.requirements or ""
                return self._requirement(text, top.parameters, top.backend)
        with self._at("requirements"):
            tables = with_dotted_names(top.requirements, self._holds_requirements)
        found, unused = {}, set(top.parameters)
        for name, given in tables.items():
            with self._at(f"requirements.{name}"):
                table = Formula(**given) if isinstance(given, dict) else Formula(formula=given)
                words = re.findall(r"\w+", re.sub("#.*", "", table.formula))
                shared = {key: value for key, value in top.parameters.items() if key in words}
                unused -= shared.keys()
                backend = table.backend or top.backend
                found[name] = self._requirement(table.formula, shared | table.parameters, backend)
        for name in unused:
            raise InputError(f"{self._path}: parameters: no requirement uses {name!r}; remove it.")
        return found

    def _requirement(self, text: str, parameters: TomlTable, backend: str) -> Any:
        """A formula, the path of a file of named ones, or `file.py:name`."""
        if re.fullmatch(r"[^<>=]+\.py:\w+", text):
            if parameters:
                raise InputError(f"{text} is no formula, so it takes no parameters.")
            return self._load(text)[0]
        language = registry.stl()
        if text.lower().endswith(".stl"):
            return language.load(self._folder / text, backend=backend, parameters=parameters)
        return language(text, backend=backend, parameters=parameters)

    def _declaration(self) -> Declaration:
        top, signals, constraints = self._top, {}, []
        with self._at("static"):
            static = with_dotted_names(top.static, self._holds_parameters)
        with self._at("signals"):
            tables = with_dotted_names(top.signals, self._holds_signals)
        for name, declared in static.items():
            with self._at(f"static.{name}"):
                static[name] = self._static(declared, name)
        for name, table in tables.items():
            with self._at(f"signals.{name}"):
                signals[name] = self._signal(table)
        for number, table in enumerate(top.constraints, start=1):
            with self._at(f"constraints[{number}]"):
                constraints.append(self._constraint(table))
        return {"static": static, "signals": signals, "constraints": constraints}

    def _holds_parameters(self, keys: list[str], table: TomlTable) -> bool:
        declares = table.keys() & _KINDS_OF_VALUE or self._holds_events([*keys, "events"], table)
        return not declares and self._holds_names(keys, table)

    def _holds_signals(self, keys: list[str], table: TomlTable) -> bool:
        only_tables = all(isinstance(value, dict) for value in table.values())
        declares = "range" in table or self._holds_events([*keys, "pulses"], table)
        return only_tables and not declares and self._holds_names(keys, table)

    def _holds_events(self, keys: list[str], table: TomlTable) -> bool:
        """Whether it declares "events" or "pulses", and not an input such as `road.events.time`."""
        inner = table.get(keys[-1])
        if not isinstance(inner, dict) or inner.keys().isdisjoint({"count", "time", "height"}):
            return False
        return not any(is_written_dotted([*keys, key], self._text) for key in inner)

    def _holds_requirements(self, keys: list[str], table: TomlTable) -> bool:
        return "formula" not in table and self._holds_names(keys, table)

    def _holds_names(self, keys: list[str], table: TomlTable) -> bool:
        """A typo such as `n = { integr = [1, 3] }` must not pass for an input called n.integr."""
        checks_names = "fmu" in self._top.system
        return checks_names or all(is_written_dotted([*keys, key], self._text) for key in table)

    def _static(self, declared: Any, name: str) -> Any:
        """It is checked here, where an error can name its key."""
        if isinstance(declared, dict) and declared.get("distribution") == "observed":
            if isinstance(declared.get("table"), str):
                declared = declared | {"table": self._folder / declared["table"]}
            return static_input(declared, name)  # so that it is fitted only once
        static_input(declared, name)
        return declared

    def _signal(self, table: TomlTable) -> TimeVarying:
        if "pulses" in table:
            for key in table.keys() - {"pulses"}:
                raise InputError(f"{key!r} has no meaning beside 'pulses'; remove it.")
            return signal_from_json(table)
        if "range" not in table and table.keys() & _KINDS_OF_VALUE:
            values = {key: table[key] for key in table if key not in _SHAPE_OF_SIGNAL}
            table = {key: table[key] for key in table if key in _SHAPE_OF_SIGNAL}
            table["range"] = values
        _check_keys(Signal, table, required="range")
        if python_file.is_reference(str(table.get("interpolation"))):
            table = table | {"interpolation": self._load(table["interpolation"])[0]}
        return Signal(**table)

    def _constraint(self, table: TomlTable) -> Constraint:
        if "function" in table:
            for key in table.keys() - {"function"}:
                raise InputError(f"{key!r} has no meaning beside 'function'; remove it.")
            function: Constraint = self._load(str(table["function"]))[0]
            return function
        _check_keys(Linear, table, required="coefficients")
        if isinstance(table["coefficients"], dict):
            table = table | {"coefficients": _flat(table["coefficients"])}
        return Linear(**table)

    def _system(self, table: SystemTable, declared: Declaration, settings: TomlTable) -> Definition:
        arguments = table.arguments()
        declared["horizon"] = table.horizon
        if table.stochastic is not None:
            declared["stochastic"] = table.stochastic
        if table.problem is not None:
            defined = define(table.problem, table.settings | settings, self._folder)
            declared["static"] = {k: v for k, v in declared["static"].items() if k not in settings}
            return replace(defined, system=redeclare(defined.system, **declared))
        reference = table.function if table.ode is None else table.ode
        function, code = (None, None) if reference is None else self._load(reference)
        if table.setup is not None:
            if isinstance(function, System):
                raise InputError(f"{reference} is a system already; give it its setup there.")
            arguments["setup"] = self._load(table.setup)[0]
        system: System
        if table.fmu is not None:
            system = FMU(self._folder / table.fmu, **arguments, **declared)
        elif table.scenic is not None:
            from sbtg.simulators.scenic import Scenario  # which is optional

            system = Scenario(self._folder / table.scenic, **arguments, **declared)
        elif table.program is not None:
            arguments["folder"] = self._folder / table.folder
            if table.keep_failed is not None:
                arguments["keep_failed"] = self._folder / table.keep_failed
            system = Program(table.program, **arguments, **declared)
        elif table.ode is not None:
            arguments["initial"] = _flat(table.initial)
            system = ODE(function, **arguments, **declared)  # type: ignore[arg-type]
        elif isinstance(function, System):
            system = redeclare(function, **declared)
        else:
            system = FunctionSystem(function, table.vectorized, arguments.get("setup"), **declared)  # type: ignore[arg-type]
        return Definition(redeclare(system, static=settings), code=code)

    def _executor(self, reference: str) -> Any:
        """The executor of that name, or the one that the function of that name makes."""
        found = self._load(reference)[0]
        try:
            return found() if callable(found) else found
        except Exception as error:
            raise InputError(f"executor: {reference} raised {describe_error(error)}") from None

    def _load(self, reference: str) -> tuple[Any, str]:
        path, name = python_file.split_reference(reference, self._folder)
        return python_file.member(python_file.load_module(path), name), file_digest(path)

    @contextlib.contextmanager
    def _at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {key}{': ' if key else ''}{error}") from None


def _check_keys(target: Any, table: TomlTable, required: str) -> None:
    python_file.check_keywords(target, table)
    if required not in table:
        raise InputError(f"{required!r} is missing; add it.")


def _flat(table: TomlTable) -> TomlTable:
    return with_dotted_names(table, lambda keys, inner: True)


def _case(case: Any) -> Any:
    if not isinstance(case, dict):
        return case
    return with_dotted_names(case, lambda keys, inner: "values" not in inner)
