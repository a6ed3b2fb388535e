"""A system, or a whole problem, by name or from a Python file."""

from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from partx.base.errors import InputError
from sbtg.loading import python_file
from sbtg.problem import Problem
from sbtg.requirements.specification import Requirements, Specification
from sbtg.simulators.base import System, describe_system, redeclare, space_of, unknown_parameter
from sbtg.support import registry
from sbtg.support.errors import describe_error
from sbtg.support.fingerprint import file_digest


@dataclass(frozen=True)
class Definition:
    """What a reference leads to. `code` is the digest of its Python file."""

    system: System
    specification: Requirements | None = None
    name: str = ""
    arch: Any = None
    code: str | None = None

    def problem(self, source: dict[str, Any]) -> Problem:
        if self.specification is None:
            name = self.name or describe_system(self.system)[0]
            raise InputError(
                f"{name} has no requirement. Give one with --spec, "
                "or define `requirements` in the system's file, or name a sbtg.Problem."
            )
        return Problem(
            self.system,
            self.specification,
            name=self.name,
            arch=self.arch or {},
            _source=source | {"code": self.code},
        )


def define(reference: str, settings: dict[str, Any], folder: Path = Path()) -> Definition:
    """`settings` go to a factory's parameters of those names; the rest redeclare static inputs."""
    beside = None
    if python_file.is_reference(reference):
        path, name = python_file.split_reference(reference, folder)
        module, code = python_file.load_module(path), file_digest(path)
        found = python_file.member(module, name)
        beside = _requirements_in(module)
    else:
        found, name, code = registry.find("problem", reference), reference, None
    factory = callable(found) and not isinstance(found, System)
    taken = python_file.keywords(found) if factory else []
    if factory:
        found = _call(found, {key: settings[key] for key in taken if key in settings}, reference)
    if isinstance(found, Problem):
        defined = Definition(
            found.system, found.specification, found.name or name, found.arch, code
        )
    elif isinstance(found, System):
        defined = Definition(found, beside, name, code=code)
    else:
        raise InputError(
            f"{reference} must be a system, a sbtg.Problem, or a function that returns one."
        )
    static = {key: value for key, value in settings.items() if key not in taken}
    space = space_of(defined.system)
    for key in static:
        if key not in space.static:
            raise InputError(unknown_parameter(space, key, "setting", taken))
    return replace(defined, system=redeclare(defined.system, static=static))


def _requirements_in(module: ModuleType) -> Requirements | None:
    """The file's one formula, or else its one dict of them.

    Any text could be a formula, so those that are plain strings are known by their variable's name.
    """
    values = list(vars(module).values())
    single = [value for value in values if isinstance(value, Specification)]
    named = [
        value
        for value in values
        if isinstance(value, dict) and any(isinstance(v, Specification) for v in value.values())
    ]
    if len(named) == 1 and all(each in named[0].values() for each in single):
        return named[0]
    if single or named:
        return single[0] if len(single) == 1 and not named else None
    given = (vars(module).get(name) for name in ("requirements", "requirement"))
    return next((each for each in given if isinstance(each, str | dict)), None)


def _call(factory: Any, arguments: dict[str, Any], reference: str) -> Any:
    try:
        return factory(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{reference} is not a system, so it was called to make one, and raised "
            f"{describe_error(error)}\nIf it is the simulator, decorate it with @sbtg.system(...)."
        ) from None
