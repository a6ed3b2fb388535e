"""A system together with its requirement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from partx.errors import InputError
from sbtg.simulators.base import System
from sbtg.specification import Requirement, Specification, as_specification


@dataclass(frozen=True)
class Problem:
    """What `sbtg run` looks for in a file or under a name.

    Attributes:
        arch: for ARCH-COMP's results file: its `system`, `property` and `instance` columns, and
            the names of the static `parameters` in the competition's order.
    """

    system: System
    specification: Requirement
    name: str = field(default="", kw_only=True)
    arch: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    # How to load it again, if it was loaded by name or from a file.
    _source: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            raise InputError(
                f"{self.system!r} is not a system. Decorate a function with @sbtg.system(...)."
            )
        if not hasattr(self.system, "_space"):
            raise InputError(f"{type(self.system).__name__}.__init__ must call super().__init__.")
        object.__setattr__(self, "specification", as_specification(self.specification))
        if self.system._outputs is not None:
            self._requirement._check_outputs(self.system._outputs)

    @property
    def _requirement(self) -> Specification:
        return as_specification(self.specification)


def as_problem(system: System | Problem, specification: Requirement | None) -> Problem:
    if isinstance(system, Problem):
        if specification is not None:
            raise InputError(
                "A Problem brings its own specification. Pass the rest by name: "
                "optimizer=..., options=..."
            )
        return system
    if specification is None:
        raise InputError('A system needs a specification, such as STL("always level < 2").')
    return Problem(system, specification)
