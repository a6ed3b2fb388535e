"""The keys that the tables of an experiment file may have."""

from typing import Any

from pydantic import Field

from partx.base.errors import InputError
from partx.base.validation import Validated

# Each kind of system, with the keys that only some kinds take.
_KINDS = {
    "problem": {"settings"},
    "function": {"vectorized"},
    "ode": {"initial", "step", "max_step", "method", "rtol", "atol"},
    "program": {"folder"},
    "fmu": {"outputs", "step", "interface", "tolerance", "reuse"},
}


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
    outputs: list[str] | None = None
    interface: str | None = None
    tolerance: float | None = None
    reuse: bool | None = None

    def arguments(self) -> dict[str, Any]:
        """The keys that were given and that belong to its kind, of which it must have one."""
        kinds = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise InputError(f"it needs exactly one of the keys {', '.join(_KINDS)}.")
        given = self.model_fields_set - {*kinds, "horizon", "stochastic"}
        for key in given - _KINDS[kinds[0]]:
            raise InputError(f"{key!r} has no meaning beside {kinds[0]!r}; remove it.")
        return {key: getattr(self, key) for key in given}
