"""A case that a user wrote down, checked against the declaration.

A case is a dict like a run's `best_input`, or a row of a table, with flat names like `u[0]`.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import Axis, NotDeclared, Value


class Case:
    """Values by name. `known` are the names that they may have."""

    def __init__(self, values: Any, known: Collection[str]) -> None:
        if not hasattr(values, "items"):
            raise InputError(
                f"Give the inputs as a dict of names and values, like best_input, not {values!r}."
            )
        self.given = dict(values.items())
        for name in self.given:
            if name not in known:
                raise InputError(unknown("input", str(name), known))

    def value(self, name: str, axis: Axis) -> Value:
        if name not in self.given:
            raise missing_input(name)
        return axis.check(self.given[name], name)

    def check_fixed(self, name: str, fixed: Value) -> None:
        given = self.given.get(name, fixed)
        if not np.isscalar(given) or (given != fixed and str(given) != str(fixed)):
            raise NotDeclared(
                f"{name} is fixed at {fixed!r}, not {given!r}. Leave it out, or change the system."
            )

    def is_whole(self, name: str, flat_names: Iterable[str]) -> bool:
        """Whether an input of several parts is given under its own name, and not part by part."""
        flat = next(filter(self.given.__contains__, flat_names), None)
        if name in self.given and flat:
            raise InputError(f"The inputs hold both {name!r} and {flat!r}; keep one form.")
        return name in self.given


def missing_input(name: str) -> InputError:
    return InputError(f"The inputs lack {name!r}, which is searched and has no default.")


def is_list(given: Any) -> bool:
    return np.iterable(given) and not isinstance(given, str | bytes | Mapping)
