"""A system together with its requirement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from partx.base.errors import InputError
from sbtg.requirements.specification import Requirements, as_specifications, named_judges
from sbtg.simulators.base import System, require_outputs, space_of


@dataclass(frozen=True)
class Problem:
    """A system together with its requirements.

    It takes the place of both in `falsify`, and `sbtg run` finds one in a file or under a name.

    Args:
        system: the system under test.
        specification: a requirement, or a dict of several by name, as for `falsify`.
        name: what records and reports call the problem; by default the system's name.
        arch: only for ARCH-COMP's results file: its `system`, `property` and `instance` columns,
            and the names of the static `parameters` in the competition's order.

    Example:
        ```python
        import sbtg
        from systems.transmission import Transmission

        problem = sbtg.Problem(Transmission(), "always[0,10] speed < 80", name="speeding")
        print(sbtg.falsify(problem, optimizer="uniform", options=sbtg.Options(budget=10)))
        ```
    """

    system: System
    specification: Requirements
    name: str = field(default="", kw_only=True)
    arch: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    _source: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        space = space_of(self.system)
        object.__setattr__(self, "specification", as_specifications(self.specification))
        for judge in named_judges(self.specification).values():
            require_outputs(self.system, judge.reads(space.is_text))


def source_of(problem: Problem) -> dict[str, Any] | None:
    """How to load the problem again, if it was loaded by name or from a file."""
    return problem._source


def as_problem(system: System | Problem, specification: Requirements | None) -> Problem:
    if isinstance(system, Problem):
        if specification is not None:
            raise InputError(
                "A Problem brings its own specification. Pass the rest by name: "
                "optimizer=..., options=..."
            )
        return system
    if specification is None:
        raise InputError('A system needs a specification, such as "always level < 2".')
    return Problem(system, specification)
