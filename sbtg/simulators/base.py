"""The interface of a system under test."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypedDict, Unpack

from partx.errors import InputError, unknown
from sbtg.constraints import Constraint
from sbtg.fingerprint import fingerprint
from sbtg.inputs import Inputs
from sbtg.signals import Signal
from sbtg.space import Space
from sbtg.trace import Trace


class Declaration(TypedDict, total=False):
    """The keyword arguments that every kind of system takes."""

    static: Mapping[str, Any]
    signals: Mapping[str, Signal]
    horizon: float | None
    constraints: Iterable[Constraint]


class System(ABC):
    """A simulator with the inputs to search. A subclass supplies `simulate`.

        class Ball(sbtg.System):
            def simulate(self, inputs):
                t = np.linspace(0, self.horizon, 101)
                return sbtg.Trace(t, {"height": inputs.static["speed"] * t - 4.9 * t**2})

        Ball(static={"speed": (5, 10)}, horizon=1)

    Args:
        static: for each name, (lower, upper), a fixed value, an `Integer` or a `Choice`.
        signals: for each name, a `Signal`.
        horizon: the time that a simulation covers, from 0.
        constraints: `Linear`s, or functions from `Inputs` to whether they are feasible.
    """

    _space: Space
    _vectorized = False
    _outputs: Sequence[str] | None = None
    """Known in advance, they let a requirement be checked before any simulation."""

    def __init__(self, **declaration: Unpack[Declaration]) -> None:
        for key in declaration:
            if key not in Declaration.__annotations__:
                raise InputError(unknown("argument", key, Declaration.__annotations__))
        self._space = Space(
            declaration.get("static", {}),
            declaration.get("signals", {}),
            declaration.get("horizon"),
            declaration.get("constraints", ()),
        )

    @abstractmethod
    def simulate(self, inputs: Inputs) -> Trace:
        """One simulation. In a search, an exception is recorded as a failed evaluation."""

    @property
    def horizon(self) -> float:
        """The time that a simulation covers; 0 if none was declared."""
        return self._space.horizon

    def _simulate_many(self, batch: list[Inputs]) -> Sequence[Trace]:
        return [self.simulate(inputs) for inputs in batch]

    def _prepare(self) -> None:  # noqa: B027
        """Compile or load whatever the first simulation would."""

    def _name(self) -> str:
        return type(self).__name__

    def _identity(self) -> Any:
        """What, beside the inputs, makes this the same system when a run is resumed."""
        return fingerprint(self)

    def _require_horizon(self) -> None:
        if not self.horizon:
            raise InputError(f"{type(self).__name__} needs a horizon: the time to simulate.")

    def _complete(self, inputs: Inputs) -> Inputs:
        """`inputs` with the fixed parameters that a direct caller left out."""
        space = self._space
        if inputs.static.keys() == space.static.keys() and len(inputs.signals) == len(
            space.signals
        ):
            return inputs
        for name in inputs.static.keys() - space.static.keys():
            raise InputError(unknown("static parameter", name, space.static))
        for name in (space.searched.keys() - inputs.static) | (
            space.signals.keys() - inputs.signals
        ):
            raise InputError(f"The inputs lack {name!r}, which is searched and has no default.")
        return Inputs(static={**space.fixed, **inputs.static}, signals=inputs.signals)

    def _redeclared(self, **changes: Unpack[Declaration]) -> Self:
        """A copy in which some of the inputs have other ranges or values."""
        space, static, signals = self._space, changes.get("static", {}), changes.get("signals", {})
        for name, declared in static.items():
            if name not in space.static:
                raise InputError(unknown("parameter", name, space.static))
            before = space.static[name]
            takes_text = any(isinstance(v, str) for v in getattr(before, "values", [before]))
            if isinstance(declared, str) and not takes_text:
                raise InputError(f"{name} must be a number or a range, not {declared!r}.")
        for name in signals.keys() - space.signals.keys():
            raise InputError(unknown("signal", name, space.signals))
        if (changes.get("horizon") or space.horizon) != space.horizon:
            raise InputError(f"{self._name()} declares its own horizon; change it there.")
        other = copy.copy(self)
        other._space = Space(
            {**space.static, **static},
            {**space.signals, **signals},
            space.horizon or None,
            [*space.constraints, *changes.get("constraints", ())],
        )
        return other
