"""Experiments written in TOML. Paths in a file are relative to it."""

import contextlib
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from partx.base.validation import Validated
from sbtg.inputs.constraints import Linear
from sbtg.inputs.parameters import parameter
from sbtg.inputs.signals import Signal
from sbtg.loading import python_file
from sbtg.loading.definitions import Definition, define, stl
from sbtg.loading.optimizers import load_optimizer
from sbtg.options import Options
from sbtg.simulators.base import Declaration, System, redeclare
from sbtg.simulators.fmu import FMU
from sbtg.simulators.function import FunctionSystem
from sbtg.simulators.program import Program
from sbtg.support.files import decode, read_bytes
from sbtg.support.fingerprint import file_digest

_KINDS = ("problem", "function", "program", "fmu")


class _Top(Validated):
    name: str | None = None
    requirement: str | None = None
    backend: str = "native"
    system: dict[str, Any]
    static: dict[str, Any] = {}  # noqa: RUF012
    signals: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    constraints: list[dict[str, Any]] = []  # noqa: RUF012
    optimizer: dict[str, Any] | str = "partx"
    options: dict[str, Any] = {}  # noqa: RUF012


class _System(Validated):
    problem: str | None = None
    function: str | None = None
    program: list[str] | None = None
    fmu: str | None = None
    horizon: float | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012
    vectorized: bool = False
    outputs: list[str] | None = None
    step: float | None = None


class ExperimentFile:
    """A file's problem, and the `optimizer`, `optimizer_options` and `options` that it asks for."""

    def __init__(self, path: Path) -> None:
        self._path, self._folder = path, path.resolve().parent
        text = decode(read_bytes(path), str(path))
        with self._at(""):
            self._top = top = _Top(**_parse(text))
        with self._at("optimizer"):
            table = {"name": top.optimizer} if isinstance(top.optimizer, str) else {**top.optimizer}
            self.optimizer = python_file.absolute(str(table.pop("name", "partx")), self._folder)
            self.optimizer_options = table
            load_optimizer(self.optimizer, **table)
        with self._at("options"):
            self.options = dict(top.options)
            if out := Options(**self.options).out:
                self.options["out"] = path.parent / out

    def define(self, settings: dict[str, Any]) -> Definition:
        top, declaration = self._top, self._declaration()
        with self._at("system"):
            defined = self._system(_System(**top.system), declaration, settings)
        if top.requirement is not None:
            with self._at("requirement"):
                requirement = stl(top.requirement, top.backend)
            defined = replace(defined, specification=requirement, arch=None)
        elif defined.specification is None or "backend" in top.model_fields_set:
            raise InputError(f"{self._path}: 'requirement' is missing; add it above the tables.")
        return replace(defined, name=top.name or defined.name or self._path.stem)

    def _declaration(self) -> Declaration:
        top, signals, constraints = self._top, {}, []
        for name, declared in top.static.items():
            with self._at(f"static.{name}"):
                parameter(declared, name)
        for name, table in top.signals.items():
            with self._at(f"signals.{name}"):
                signals[name] = Signal(**self._arguments(Signal, table, "range", "interpolation"))
        for number, table in enumerate(top.constraints, start=1):
            with self._at(f"constraints[{number}]"):
                constraints.append(Linear(**self._arguments(Linear, table, "coefficients")))
        return {"static": top.static, "signals": signals, "constraints": constraints}

    def _arguments(
        self, target: Any, table: dict[str, Any], required: str, loadable: str = ""
    ) -> dict[str, Any]:
        python_file.check_keywords(target, table)
        if required not in table:
            raise InputError(f"{required!r} is missing; add it.")
        if python_file.is_reference(str(table.get(loadable))):
            return table | {loadable: self._load(table[loadable])[0]}
        return table

    def _system(
        self, table: _System, declared: Declaration, settings: dict[str, Any]
    ) -> Definition:
        kinds = [kind for kind in _KINDS if getattr(table, kind) is not None]
        if len(kinds) != 1:
            raise InputError(f"it needs exactly one of the keys {', '.join(_KINDS)}.")
        own = {"problem": {"settings"}, "function": {"vectorized"}, "fmu": {"outputs", "step"}}
        for key in table.model_fields_set - {*kinds, "horizon"} - own.get(kinds[0], set()):
            raise InputError(f"{key!r} has no meaning beside {kinds[0]!r}; remove it.")
        declared["horizon"], code = table.horizon, None
        system: System
        if table.problem is not None:
            defined = define(table.problem, table.settings | settings, self._folder)
            declared["static"] = {k: v for k, v in declared["static"].items() if k not in settings}
            return replace(defined, system=redeclare(defined.system, **declared))
        if table.function is not None:
            function, code = self._load(table.function)
            if isinstance(function, System):
                system = redeclare(function, **declared)
            else:
                system = FunctionSystem(function, table.vectorized, **declared)
        elif table.fmu is not None:
            path = self._folder / table.fmu
            system = FMU(path, outputs=table.outputs, step=table.step, **declared)
        else:
            system = Program(table.program or [], folder=self._folder, **declared)
        return Definition(redeclare(system, static=settings), code=code)

    def _load(self, reference: str) -> tuple[Any, str]:
        path, name = python_file.split_reference(reference, self._folder)
        return python_file.member(python_file.load_module(path), name), file_digest(path)

    @contextlib.contextmanager
    def _at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {key}{': ' if key else ''}{error}") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("it nests too deeply to be an experiment.") from None
    except ValueError as error:
        advice = ""
        if "\\" in str(error) or "hex value" in str(error):
            advice = " Put a path or formula that has backslashes in 'single quotes'."
        elif any(quote in text for quote in "“”‘’"):
            advice = " Replace curly quotes with straight ones."
        raise InputError(f"it is not valid TOML: {error}.{advice}") from None
