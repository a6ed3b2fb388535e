"""A system, or a whole problem, by name or from a Python file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from partx.errors import InputError, unknown
from sbtg.fingerprint import file_digest
from sbtg.job import describe_error
from sbtg.loading import python_file, registry
from sbtg.problem import Problem
from sbtg.simulators.base import System
from sbtg.specification import Requirement, Specification


@dataclass(frozen=True)
class Definition:
    """What a reference leads to. `code` is the digest of its Python file."""

    system: System
    specification: Requirement | None = None
    name: str = ""
    arch: Any = None
    code: str | None = None

    def problem(self, source: dict[str, Any]) -> Problem:
        if self.specification is None:
            raise InputError(
                f"{self.name or self.system._name()} has no requirement. Give one with --spec, "
                "or define one beside the system, or name a sbtg.Problem."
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
    beside: list[Specification] = []
    if python_file.is_reference(reference):
        path, name = python_file.split_reference(reference, folder)
        module, code = python_file.load_module(path), file_digest(path)
        found = python_file.member(module, name)
        beside = [value for value in vars(module).values() if isinstance(value, Specification)]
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
        defined = Definition(found, beside[0] if len(beside) == 1 else None, name, code=code)
    else:
        raise InputError(
            f"{reference} must be a system, a sbtg.Problem, or a function that returns one."
        )
    static = {key: value for key, value in settings.items() if key not in taken}
    for key in static:
        if key not in defined.system._space.static:
            raise InputError(unknown("setting", key, [*taken, *defined.system._space.static]))
    return replace(defined, system=defined.system._redeclared(static=static))


def stl(text: str, backend: str = "native") -> Specification:
    specification: Specification = registry.find("language", "stl")(text, backend=backend)
    return specification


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
