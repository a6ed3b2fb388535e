"""The map from an optimizer's vectors to a system's inputs."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.domain import Domain
from partx.base.errors import InputError, unknown
from partx.results.region import Region
from sbtg.inputs.constraints import Constraint, Linear, plain_linear
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.parameters import (
    Choice,
    Integer,
    Range,
    Searched,
    axis,
    parameter,
    plain_parameter,
    value_at,
)
from sbtg.inputs.signals import Signal, SignalAxes, plain_signal
from sbtg.support.fingerprint import fingerprint


class Space:
    """The searched static parameters, in order, then each signal's values and searched times."""

    def __init__(
        self,
        static: Mapping[str, Any],
        signals: Mapping[str, Signal],
        horizon: float | None,
        constraints: Iterable[Constraint],
    ) -> None:
        _check(static, signals, horizon)
        self.static = {name: parameter(declared, name) for name, declared in static.items()}
        self.signals, self.horizon = dict(signals), float(horizon or 0)
        single = isinstance(constraints, Linear) or callable(constraints)
        self.constraints: list[Any] = [constraints] if single else list(constraints)
        self.searched = {n: p for n, p in self.static.items() if isinstance(p, Searched)}
        self.fixed = {n: p for n, p in self.static.items() if not isinstance(p, Searched)}
        self._discrete = [(n, p) for n, p in self.searched.items() if not isinstance(p, Range)]
        axes = {name: axis(searched) for name, searched in self.searched.items()}
        self.signal_axes = {n: SignalAxes(n, s, self.horizon) for n, s in self.signals.items()}
        self.columns: dict[str, slice] = {}
        """Where each signal lies in a vector."""
        for name, signal in self.signal_axes.items():
            first = len(axes)
            axes |= signal.bounds
            self.columns[name] = slice(first, len(axes))
        self.names = tuple(axes)
        self.bounds: Floats = np.array(list(axes.values()), dtype=float).reshape(-1, 2)
        self.tests = [self._test(constraint) for constraint in self.constraints]

    def domain(self) -> Domain:
        return Domain(Box.from_bounds(self.bounds), self.tests)

    def inputs(self, x: Floats, seed: int | None = None) -> Inputs:
        """What the simulator is given for the vector `x`. Only a random one has a `seed`."""
        signals = {}
        for name, signal in self.signal_axes.items():
            signals[name] = signal.waveform(x[self.columns[name]])
        return Inputs(static=self.fixed | self.searched_values(x), signals=signals, seed=seed)

    def values(self, x: Floats) -> dict[str, Any]:
        """The searched inputs of `x` as plain data; a signal is its control points."""
        found = self.searched_values(x)
        for name, signal in self.signal_axes.items():
            times, values = signal.control_points(x[self.columns[name]])
            found[name] = {"times": times.tolist(), "values": values.tolist()}
        return found

    def ordered(self, x: Floats) -> Floats:
        """The same inputs, with each signal's searched times rising, as the simulator gets them."""
        x = x.copy()
        for name, signal in self.signal_axes.items():
            x[self.columns[name]][signal.free_values :].sort()
        return x

    def limits(self, region: Region) -> list[str]:
        """A region in the user's terms, leaving out the inputs that have their whole range."""
        sides = zip(self.names, region.lower, region.upper, self.bounds.tolist(), strict=True)
        return [self._side(name, *side) for name, *side, whole in sides if side != whole]

    def _side(self, name: str, lower: float, upper: float) -> str:
        declared = self.searched.get(name)
        if not isinstance(declared, Integer | Choice):
            return f"{name} {lower:.6g} to {upper:.6g}"
        first, last = math.floor(lower + 0.5), math.ceil(upper - 0.5)
        if isinstance(declared, Choice):
            return f"{name} {' or '.join(map(repr, declared.values[first : last + 1]))}"
        return f"{name} {first} to {last}"

    def searched_values(self, x: Floats) -> dict[str, Any]:
        values = dict(zip(self.searched, x.tolist(), strict=False))
        for name, discrete in self._discrete:
            values[name] = value_at(discrete, values[name])
        return values

    def _test(self, constraint: Constraint) -> Any:
        """The constraint on vectors."""
        if callable(constraint):
            return lambda x: _ask(constraint, self.inputs(x))
        if not isinstance(constraint, Linear):
            raise InputError(f"A constraint is a sbtg.Linear or a function, not {constraint!r}.")
        from scipy.optimize import LinearConstraint

        weights = constraint.coefficients
        for name in weights:
            if name not in (*self.static, *self.names):
                raise InputError(unknown("input", name, dict.fromkeys([*self.static, *self.names])))
            declared = self.static.get(name)
            if any(isinstance(value, str) for value in getattr(declared, "values", [declared])):
                raise InputError(f"A linear constraint cannot use {name!r}, which is not a number.")
        numbers = all(isinstance(self.static[n], Range) for n in weights if n in self.static)
        if numbers and not any(".time[" in name for name in weights):
            row = [weights.get(name, 0.0) for name in self.names]
            return LinearConstraint(row, constraint.lower, constraint.upper)

        def holds(x: Floats) -> bool:
            values: dict[str, Any] = dict(zip(self.names, self.ordered(x), strict=True))
            values |= self.fixed | self.searched_values(x)
            total = sum(weight * values[name] for name, weight in weights.items())
            return bool(constraint.lower <= total <= constraint.upper)

        return holds

    def plain(self) -> dict[str, Any]:
        return {
            "static": {name: plain_parameter(p) for name, p in self.static.items()},
            "signals": {name: plain_signal(signal) for name, signal in self.signals.items()},
            "horizon": self.horizon or None,
            "constraints": [
                plain_linear(c) if isinstance(c, Linear) else {"function": fingerprint(c)}
                for c in self.constraints
            ],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Space":
        """The same axes with none of the user's code: no constraint or interpolation of theirs."""
        signals = {
            name: Signal(
                **(s if isinstance(s["interpolation"], str) else s | {"interpolation": "linear"})
            )
            for name, s in plain["signals"].items()
        }
        linear = [Linear(**c) for c in plain["constraints"] if "coefficients" in c]
        return cls(plain["static"], signals, plain["horizon"], linear)


def _ask(constraint: Callable[[Inputs], Any], inputs: Inputs) -> Any:
    try:
        return constraint(inputs)
    except Exception as error:
        name = getattr(constraint, "__name__", type(constraint).__name__)
        raise InputError(f"The constraint {name} raised {error!r} for {inputs}.") from error


def _check(static: Any, signals: Any, horizon: Any) -> None:
    for kind, declared in (("static", static), ("signals", signals)):
        if not isinstance(declared, Mapping) or not all(isinstance(n, str) for n in declared):
            raise InputError(f"{kind} must be a dict with the inputs' names as its keys.")
    for name, signal in signals.items():
        if not isinstance(signal, Signal):
            raise InputError(f"Signal {name!r} must be declared as sbtg.Signal((lower, upper)).")
        if name in static:
            raise InputError(f"{name!r} is both a static parameter and a signal; rename one.")
    if horizon is None and signals:
        raise InputError("A system with input signals needs a horizon.")
    if horizon is not None:
        check_duration(horizon, "horizon")


def check_duration(value: Any, name: str) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise InputError(f"The {name} must be a positive, finite number, not {value!r}.")
    return float(value)
