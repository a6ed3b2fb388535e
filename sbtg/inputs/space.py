"""The map from an optimizer's vectors to a system's inputs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.box import Box
from partx.base.domain import BatchTest, Domain
from partx.base.errors import InputError, unknown
from partx.results.region import Region
from sbtg.inputs.axes import Cells, ChoiceAxis, RangeAxis, Value
from sbtg.inputs.cases import Case, Points
from sbtg.inputs.constraints import Constraint, Linear, is_feasible, linear_to_dict
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.parameters import Searched, axis_of, parameter, parameter_to_json
from sbtg.inputs.signals import Signal, SignalAxes, signal_to_dict
from sbtg.support.fingerprint import fingerprint


class Space:
    """The searched static parameters, in order, then each signal's values and searched times."""

    def __init__(
        self,
        static: Mapping[str, Any],
        signals: Mapping[str, Signal],
        horizon: float | None,
        constraints: Iterable[Constraint],
        stochastic: bool = False,
    ) -> None:
        _check(static, signals, horizon)
        if not isinstance(stochastic, bool | np.bool_):
            raise InputError(f"stochastic must be True or False, not {stochastic!r}.")
        self.stochastic = bool(stochastic)
        self.static = {name: parameter(declared, name) for name, declared in static.items()}
        self.signals, self.horizon = dict(signals), float(horizon or 0)
        single = isinstance(constraints, Linear) or callable(constraints)
        self.constraints: list[Any] = [constraints] if single else list(constraints)
        self.searched: dict[str, Any] = {
            n: p for n, p in self.static.items() if isinstance(p, Searched)
        }
        self.fixed = {n: p for n, p in self.static.items() if not isinstance(p, Searched)}
        axes = {name: axis_of(searched) for name, searched in self.searched.items()}
        self._mapped = [(n, axes[n].value) for n in axes if not isinstance(axes[n], RangeAxis)]
        self.signal_axes = {n: SignalAxes(n, s, self.horizon) for n, s in self.signals.items()}
        self.columns: dict[str, slice] = {}
        """Where each signal lies in a vector."""
        for name, signal in self.signal_axes.items():
            first = len(axes)
            for twice in signal.axes.keys() & self.static.keys():
                raise InputError(f"{twice!r} is also a point of the signal {name!r}; rename one.")
            axes |= signal.axes
            self.columns[name] = slice(first, len(axes))
        self.names = tuple(axes)
        self.axes = axes
        self.bounds: Floats = np.array([a.ends for a in axes.values()], dtype=float).reshape(-1, 2)
        self.weighted = any(axis.weighted for axis in axes.values())
        """Whether some input is not uniform, so that its axis is one of probability."""
        self.tests = [self._test(constraint) for constraint in self.constraints]

    def changed(
        self,
        static: Mapping[str, Any] | None = None,
        signals: Mapping[str, Signal] | None = None,
        constraints: Iterable[Constraint] = (),
        stochastic: bool | None = None,
    ) -> "Space":
        """A copy with these declarations in place of those of their names, and more constraints."""
        return Space(
            {**self.static, **(static or {})},
            {**self.signals, **(signals or {})},
            self.horizon or None,
            [*self.constraints, *constraints],
            self.stochastic if stochastic is None else stochastic,
        )

    @cached_property
    def discrete(self) -> tuple[Cells | None, ...]:
        """Each axis's cells; None if it is continuous, or has so many values that it might be."""
        cells = {axis: axis.cells() for axis in set(self.axes.values())}
        return tuple(cells[axis] for axis in self.axes.values())

    def domain(self) -> Domain:
        return Domain(Box.from_bounds(self.bounds), self.tests)

    def declares(self, name: str) -> bool:
        return name in self.static or name in self.signals

    def is_text(self, name: str) -> bool:
        return bool(self.texts_of(name))

    def texts_of(self, name: str) -> list[str]:
        """Those that an input of this name can take."""
        signal = self.signal_axes.get(name)
        declared = signal.axis if signal else self.axes.get(name)
        values = declared.listed if isinstance(declared, ChoiceAxis) else [self.fixed.get(name)]
        return [value for value in values if isinstance(value, str)]

    def inputs(self, x: Floats, seed: int | None = None) -> Inputs:
        """What the simulator is given for the vector `x`. Only a random one has a `seed`."""
        signals = {}
        for name, signal in self.signal_axes.items():
            signals[name] = signal.waveform(x[self.columns[name]])
        return Inputs(static=self.fixed | self.searched_values(x), signals=signals, seed=seed)

    def each_inputs(self, x: Floats) -> Iterator[Inputs]:
        """Those of each row, with no seed. With distributions, this is quicker than one by one."""
        columns = [self.axes[name].each_value(x[:, k]) for k, name in enumerate(self.searched)]
        for row, *values in zip(x, *columns, strict=True):
            static = self.fixed | dict(zip(self.searched, values, strict=True))
            signals = {n: s.waveform(row[self.columns[n]]) for n, s in self.signal_axes.items()}
            yield Inputs(static=static, signals=signals)

    def values(self, x: Floats) -> dict[str, Any]:
        """The searched inputs of `x` as plain data; a signal is its control points."""
        found = self.searched_values(x)
        for name, signal in self.signal_axes.items():
            times, values = signal.control_points(x[self.columns[name]])
            found[name] = {"times": times.tolist(), "values": values.tolist()}
        return found

    def vector(self, values: Mapping[str, Any]) -> Floats:
        """The inverse of `values`, and of `row` with `names`. Constraints are not checked."""
        static, signals = self._read(values)
        positions = [self.axes[name].position(value) for name, value in static.items()]
        return np.concatenate([positions, *(points.positions for points in signals.values())])

    def inputs_from(self, values: Mapping[str, Any], seed: int | None = None) -> Inputs:
        """The inputs that have exactly these values, which a vector may round."""
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"A seed is a whole number from 0, not {seed!r}.")
        static, signals = self._read(values)
        # Given None, a library would seed itself, and simulate another case without a word.
        if self.stochastic and seed is None:
            raise InputError(
                "This system is random, so its inputs need a seed. To repeat a run's worst case, "
                "write system.inputs(run.best_input, seed=run.best_seed)."
            )
        return Inputs(
            static=self.fixed | static,
            signals={name: self.signal_axes[name].through(*p) for name, p in signals.items()},
            seed=None if seed is None else int(seed),
        )

    def _read(self, values: Mapping[str, Any]) -> tuple[dict[str, Value], dict[str, Points]]:
        case = Case(values, list(dict.fromkeys([*self.static, *self.signals, *self.names])))
        for name, fixed in self.fixed.items():
            case.check_fixed(name, fixed)
        static = {name: case.value(name, self.axes[name]) for name in self.searched}
        return static, {name: case.points(name, axes) for name, axes in self.signal_axes.items()}

    def ordered(self, x: Floats) -> Floats:
        """The same inputs, with each signal's searched times rising, as the simulator gets them."""
        x = x.copy()
        for name, signal in self.signal_axes.items():
            x[..., self.columns[name]][..., signal.free_values :].sort()
        return x

    def row(self, x: Floats) -> list[Value]:
        """The value on each axis, in the user's own terms and the order of `names`."""
        positions = self.ordered(x).tolist()
        return [axis.value(at) for axis, at in zip(self.axes.values(), positions, strict=True)]

    def user_units(self, x: Floats) -> Floats:
        """(n, d) vectors as their values. A choice with texts among its values counts from 0."""
        x = self.ordered(np.asarray(x, dtype=float))
        for column, axis in enumerate(self.axes.values()):
            x[..., column] = axis.numbers(x[..., column])
        return x

    def describe(self, name: str) -> str:
        """What a static parameter, a signal's points or one axis can be, as a phrase."""
        if name in self.fixed:
            return repr(self.fixed[name])
        return (self.signal_axes[name].axis if name in self.signals else self.axes[name]).describe()

    def limits(self, region: Region) -> list[str]:
        """A region in the user's terms, leaving out the inputs that have their whole range."""
        sides = zip(self.names, region.lower, region.upper, self.bounds.tolist(), strict=True)
        return [
            f"{name} {self.axes[name].between(*side)}"
            for name, *side, whole in sides
            if side != whole
        ]

    def searched_values(self, x: Floats) -> dict[str, Any]:
        values = dict(zip(self.searched, x.tolist(), strict=False))
        for name, value_at in self._mapped:
            values[name] = value_at(values[name])
        return values

    def _test(self, constraint: Constraint) -> Any:
        """The constraint on vectors."""
        if callable(constraint):
            return BatchTest(lambda x: _ask_each(constraint, self.each_inputs(x)))
        if not isinstance(constraint, Linear):
            raise InputError(f"A constraint is a sbtg.Linear or a function, not {constraint!r}.")
        from scipy.optimize import LinearConstraint

        weights = constraint.coefficients
        for name in weights:
            if name not in (*self.static, *self.names):
                raise InputError(unknown("input", name, dict.fromkeys([*self.static, *self.names])))
            text = isinstance(self.fixed.get(name), str)
            if text or (name in self.axes and not self.axes[name].numeric):
                raise InputError(f"A linear constraint cannot use {name!r}, which is not a number.")
        # Only then is it linear in the positions too. Searched times are sorted first.
        as_they_are = all(isinstance(self.axes.get(name), RangeAxis) for name in weights)
        if as_they_are and not any(".time[" in name for name in weights):
            row = [weights.get(name, 0.0) for name in self.names]
            return LinearConstraint(row, constraint.lower, constraint.upper)
        columns = {name: self.names.index(name) for name in weights if name in self.axes}

        def holds(x: Floats) -> Bools:
            x = self.ordered(x)
            values: dict[str, Any] = {n: self.axes[n].numbers(x[:, k]) for n, k in columns.items()}
            values |= self.fixed
            total = sum(
                (weight * values[name] for name, weight in weights.items()), np.zeros(len(x))
            )
            return np.asarray((constraint.lower <= total) & (total <= constraint.upper))

        return BatchTest(holds)

    def to_dict(self) -> dict[str, Any]:
        return {
            "static": {name: parameter_to_json(p) for name, p in self.static.items()},
            "signals": {name: signal_to_dict(signal) for name, signal in self.signals.items()},
            "horizon": self.horizon or None,
            "constraints": [
                linear_to_dict(c) if isinstance(c, Linear) else {"function": fingerprint(c)}
                for c in self.constraints
            ],
        } | ({"stochastic": True} if self.stochastic else {})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Space":
        """The same axes with none of the user's code: no constraint or interpolation of theirs."""
        signals = {
            name: Signal(
                **(s if isinstance(s["interpolation"], str) else s | {"interpolation": "linear"})
            )
            for name, s in data["signals"].items()
        }
        linear = [Linear(**c) for c in data["constraints"] if "coefficients" in c]
        return cls(data["static"], signals, data["horizon"], linear, data.get("stochastic", False))


def _ask_each(constraint: Callable[[Inputs], Any], batch: Iterable[Inputs]) -> Bools:
    return np.array([is_feasible(constraint, inputs) for inputs in batch], dtype=bool)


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
