"""The map from an optimizer's vectors to a system's inputs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from partx.algorithm.tried import point_keys
from partx.base.arrays import Bools, Floats
from partx.base.box import Box
from partx.base.domain import BatchTest, Domain
from partx.base.errors import InputError, unknown
from partx.results.region import Region
from sbtg.inputs import declarations
from sbtg.inputs.axes import Axis, Cells, ChoiceAxis, NotDeclared, RangeAxis, Value
from sbtg.inputs.blocks import CASE_TOLERANCE, Block
from sbtg.inputs.cases import Case
from sbtg.inputs.constraints import (
    Constraint,
    CostlyConstraint,
    Linear,
    is_feasible,
    linear_to_dict,
)
from sbtg.inputs.declarations import Compound, TimeVarying
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.signal_blocks import SignalBlock
from sbtg.support.fingerprint import fingerprint


class Space:
    """A vector holds the blocks of the searched static inputs, in order, and then the signals'.

    Attributes:
        static, signals: the declarations. Inputs that vary together share a key, as "wind, gust".
        fixed: the static inputs that are one fixed value.
        searched: the names of the other static inputs.
        blocks: where each block lies in a vector.
        block_of, columns: by an input's name, its block and where it lies in a vector.
        axes, names: for each column, by its flat name, what its coordinates stand for.
        constants: all numbers and texts that never vary, by their flat names.
        coupled: for each column, whether its coordinate depends on other positions too.
        weighted: whether some values are likelier than others.
    """

    def __init__(
        self,
        static: Mapping[Any, Any],
        signals: Mapping[str, TimeVarying],
        horizon: float | None,
        constraints: Iterable[Constraint],
        stochastic: bool = False,
    ) -> None:
        _check(static, signals, horizon, stochastic)
        self.stochastic = bool(stochastic)
        self.static = {
            declarations.static_key(names): declarations.static_input(declared, names)
            for names, declared in static.items()
        }
        self.signals, self.horizon = dict(signals), float(horizon or 0)
        self.fixed = {name: each for name, each in self.static.items() if isinstance(each, Value)}
        self.constants: dict[str, Value] = dict(self.fixed)
        self.blocks: dict[Block, slice] = {}
        self.block_of: dict[str, Block] = {}
        self.columns: dict[str, slice] = {}
        self.axes: dict[str, Axis] = {}
        taken = set(self.fixed)
        self._static = []
        for block in declarations.static_blocks(self.static, self.horizon):
            self._static.append(self._add(block, taken))
            taken |= {*block.columns, *block.axes, *block.constants}
        self.searched = list(self.columns)
        self._flat_static = {*self.constants, *self.axes}
        self._signals = [
            self._add(declarations.signal_block(name, signal, self.horizon), taken)
            for name, signal in self.signals.items()
        ]
        self.names = tuple(self.axes)
        self.bounds: Floats = np.vstack([np.empty((0, 2)), *(b.bounds() for b in self.blocks)])
        self.coupled = np.array([block.coupled for block in self.blocks for _ in block.axes], bool)
        self.weighted = any(block.weighted for block in self.blocks)
        single = isinstance(constraints, Linear) or callable(constraints)
        self.constraints: list[Any] = [constraints] if single else list(constraints)
        self.tests = [self._test(constraint) for constraint in self.constraints]

    def _add(self, block: Block, taken: set[str]) -> tuple[Block, slice]:
        for name in filter(taken.__contains__, [*block.columns, *block.axes, *block.constants]):
            raise InputError(f"{name!r} names two inputs, or parts of them; rename one.")
        first = len(self.axes)
        for name, own in block.columns.items():
            self.block_of[name] = block
            self.columns[name] = slice(first + own.start, first + own.stop)
        self.axes |= block.axes
        self.constants |= block.constants
        self.blocks[block] = slice(first, len(self.axes))
        return block, self.blocks[block]

    def changed(
        self,
        static: Mapping[str, Any] | None = None,
        signals: Mapping[str, TimeVarying] | None = None,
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
        return tuple(cells for block in self.blocks for cells in block.cells())

    @cached_property
    def edges(self) -> list[Floats] | None:
        """Those of each axis's cells, if the space is finite."""
        found = [cells.edges for cells in self.discrete if cells]
        return found if len(found) == len(self.names) else None

    @cached_property
    def _discrete_axes(self) -> list[tuple[int, Axis]]:
        return [(column, axis) for column, axis in enumerate(self.axes.values()) if axis.discrete]

    def keys(self, x: Floats, by_value: bool) -> list[bytes]:
        """One for each of (n, d) vectors. `by_value`, those that give the same inputs share one."""
        if not (by_value and self._discrete_axes):
            return point_keys(x)
        at = self.coordinates(x)
        for column, axis in self._discrete_axes:
            at[:, column] = axis.codes(at[:, column])
        return point_keys(at + 0.0)  # which makes -0.0 into 0.0

    @cached_property
    def static_names(self) -> frozenset[str]:
        """The keys of `Inputs.static`."""
        return frozenset([*self.fixed, *self.searched])

    @cached_property
    def control_points(self) -> dict[str, SignalBlock]:
        """The blocks of the signals that are searched through their points, as pulses are not."""
        return {n: block for n, block in self.block_of.items() if isinstance(block, SignalBlock)}

    @cached_property
    def events(self) -> dict[str, EventBlock]:
        """The blocks of the static inputs that are events."""
        static = ((name, self.block_of[name]) for name in self.searched)
        return {name: block for name, block in static if isinstance(block, EventBlock)}

    @cached_property
    def optional(self) -> set[str]:
        """The flat names whose parts may be absent."""
        return {name for block in self.blocks for name in block.optional}

    def domain(self) -> Domain:
        return Domain(Box.from_bounds(self.bounds), self.tests)

    @property
    def readable(self) -> list[str]:
        """The names by which a formula can read an input: a signal's, or a static flat name."""
        return [*filter(self.declares, [*self.constants, *self.axes]), *self.signals]

    def declares(self, name: str) -> bool:
        return name in self._flat_static or name in self.signals

    def is_text(self, name: str) -> bool:
        return bool(self.texts_of(name))

    def texts_of(self, name: str) -> list[str]:
        """Those that an input of this name can take."""
        signal = self.control_points.get(name)
        axis = signal.axis if signal else self.axes.get(name)
        values = axis.listed if isinstance(axis, ChoiceAxis) else [self.constants.get(name)]
        return [value for value in values if isinstance(value, str)]

    def inputs(self, x: Floats, seed: int | None = None) -> Inputs:
        """What the simulator is given for the vector `x`. Only a random one has a `seed`."""
        static, signals = dict(self.fixed), {}
        for block, columns in self._static:
            static.update(block.values(block.coordinates(x[columns])))
        for block, columns in self._signals:
            signals.update(block.values(block.coordinates(x[columns])))
        return Inputs(static=static, signals=signals, seed=seed)

    def each_inputs(self, x: Floats) -> Iterator[Inputs]:
        """Those of each row, with no seed. This is quicker than one by one."""
        found = [block.each_values(x[:, columns]) for block, columns in self.blocks.items()]
        for row in zip(*found, strict=True):
            yield self._as_inputs(row, None)

    def flat(self, static: Mapping[str, Any]) -> dict[str, Value]:
        """Each number or text in `Inputs.static` by its flat name, as `q[0]` or `meals[1].time`."""
        found = {}
        for key, declared in self.static.items():
            if isinstance(declared, Compound):
                name = declarations.declared_names(key, declared)[0]
                found.update(self.block_of[name].flat(static))
            else:
                found[key] = static[key]
        return found

    def values(self, x: Floats) -> dict[str, Any]:
        """The searched inputs of `x` as plain data; a signal is its control points."""
        found: dict[str, Any] = {}
        for block, columns in self.blocks.items():
            found.update(block.plain(block.coordinates(x[columns])))
        return found

    def vector(self, values: Mapping[str, Any]) -> Floats:
        """The inverse of `values`, and of a row of `table`. Constraints are not checked."""
        read = zip(self.blocks, self._read(values), strict=True)
        return np.concatenate([[], *(_reaching(block, at) for block, (_, at) in read)])

    def inputs_from(self, values: Mapping[str, Any], seed: int | None = None) -> Inputs:
        """The inputs that have exactly these values, which a vector may round."""
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"A seed is a whole number from 0, not {seed!r}.")
        read = [found for found, _ in self._read(values)]
        # Given None, a library would seed itself, and simulate another case unnoticed.
        if self.stochastic and seed is None:
            raise InputError(
                "This system is random, so its inputs need a seed. To repeat a run's worst case, "
                "write system.inputs(run.best_input, seed=run.best_seed)."
            )
        return self._as_inputs(read, None if seed is None else int(seed))

    def _as_inputs(self, by_block: Iterable[dict[str, Any]], seed: int | None) -> Inputs:
        static = dict(self.fixed)
        for values in by_block:
            static.update(values)
        signals: dict[str, Any] = {name: static.pop(name) for name in self.signals}
        return Inputs(static=static, signals=signals, seed=seed)

    def _read(self, values: Mapping[str, Any]) -> list[tuple[dict[str, Any], Floats]]:
        case = Case(values, dict.fromkeys([*self.constants, *self.columns, *self.axes]))
        for name, fixed in self.fixed.items():
            case.check_fixed(name, fixed)
        return [block.read(case) for block in self.blocks]

    def coordinates(self, x: Floats) -> Floats:
        """Where the values of one vector or many lie on `axes`; NaN for a part that is absent."""
        return self._by_block(x, lambda block, own: block.coordinates(own))

    def canonical(self, x: Floats) -> Floats:
        """The same inputs, with times in order and unused columns at their middles."""
        return self._by_block(x, lambda block, own: block.canonical(own))

    def unit(self, x: Floats) -> Floats:
        """What a model of the samples should see of them, in the unit cube."""
        return self._by_block(x, lambda block, own: block.unit(own))

    def onsets(self, x: Floats) -> Floats:
        """For each column of one vector, the earliest time at which it can have an effect."""
        return self._by_block(x, lambda block, own: block.onsets(block.coordinates(own)))

    def _by_block(self, x: Floats, convert: Callable[[Block, Floats], Floats]) -> Floats:
        x = np.array(x, dtype=float)
        for block, columns in self.blocks.items():
            x[..., columns] = convert(block, x[..., columns])
        return x

    def table(self, x: Floats) -> dict[str, list[Any]]:
        """By flat name, the values of (n, d) vectors in the user's own terms; NaN where absent."""
        columns = {}
        for (name, axis), at in zip(self.axes.items(), self.coordinates(x).T, strict=True):
            values = iter(axis.each_value(at[~np.isnan(at)]))
            columns[name] = [math.nan if absent else next(values) for absent in np.isnan(at)]
        return columns

    def user_units(self, x: Floats) -> Floats:
        """(n, d) vectors as their values. A choice with texts among its values counts from 0."""
        return _numbers(self.axes.values(), self.coordinates(x))

    def describe(self, name: str) -> str:
        """What an input can be, as a phrase."""
        return repr(self.fixed[name]) if name in self.fixed else self.block_of[name].describe(name)

    def limits(self, region: Region) -> list[str]:
        """A region in the user's terms, leaving out the inputs that have their whole range."""
        axes = [(name, block) for block in self.blocks for name in block.axes]
        sides = zip(axes, region.lower, region.upper, self.bounds.tolist(), strict=True)
        return [
            f"{name} {block.between(name, *side)}"
            for (name, block), *side, whole in sides
            if side != whole
        ]

    def _test(self, constraint: Constraint) -> Any:
        """The constraint on vectors."""
        if callable(constraint):
            costly = isinstance(constraint, CostlyConstraint)
            return BatchTest(lambda x: _ask_each(constraint, self.each_inputs(x)), costly)
        if not isinstance(constraint, Linear):
            raise InputError(f"A constraint is a sbtg.Linear or a function, not {constraint!r}.")
        from scipy.optimize import LinearConstraint

        weights = constraint.coefficients
        for name in weights:
            if name not in self.axes and name not in self.constants:
                raise InputError(unknown("input", name, [*self.constants, *self.axes]))
            if self.is_text(name):
                raise InputError(f"A linear constraint cannot use {name!r}, which is not a number.")
        columns = {name: self.names.index(name) for name in weights if name in self.axes}
        # Only then is it linear in the positions too. Searched times are sorted first.
        as_they_are = all(isinstance(self.axes.get(name), RangeAxis) for name in weights)
        coupled = self.coupled[list(columns.values())].any()
        if as_they_are and not coupled and not any(".time[" in name for name in weights):
            row = [weights.get(name, 0.0) for name in self.names]
            return LinearConstraint(row, constraint.lower, constraint.upper)

        # A constraint is asked about very many points, and some blocks are slow to map.
        named = {b: own for b, own in self.blocks.items() if not b.axes.keys().isdisjoint(columns)}

        def holds(x: Floats) -> Bools:
            at = x.copy()
            for block, own in named.items():
                at[:, own] = block.coordinates(x[:, own])
            at = at[:, list(columns.values())]
            numbers = np.nan_to_num(_numbers(map(self.axes.__getitem__, columns), at))
            values: dict[str, Any] = self.constants | dict(zip(columns, numbers.T, strict=True))
            total = sum(
                (weight * values[name] for name, weight in weights.items()), np.zeros(len(x))
            )
            return np.asarray((constraint.lower <= total) & (total <= constraint.upper))

        return BatchTest(holds)

    def to_dict(self) -> dict[str, Any]:
        return {
            "static": {n: declarations.static_to_json(each, n) for n, each in self.static.items()},
            "signals": {n: declarations.signal_to_json(each) for n, each in self.signals.items()},
            "horizon": self.horizon or None,
            "constraints": [
                linear_to_dict(c) if isinstance(c, Linear) else {"function": fingerprint(c)}
                for c in self.constraints
            ],
        } | ({"stochastic": True} if self.stochastic else {})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Space":
        """The same axes with none of the user's code: no constraint or interpolation of theirs."""
        signals = {n: declarations.signal_from_json(each) for n, each in data["signals"].items()}
        linear = [Linear(**c) for c in data["constraints"] if "coefficients" in c]
        return cls(data["static"], signals, data["horizon"], linear, data.get("stochastic", False))


def _numbers(axes: Iterable[Axis], coordinates: Floats) -> Floats:
    numbers = coordinates.copy()
    for column, axis in enumerate(axes):
        numbers[..., column] = axis.numbers_where_present(coordinates[..., column])
    return numbers


def _reaching(block: Block, coordinates: Floats) -> Floats:
    """The positions that give these coordinates. A case is never swapped for another nearby."""
    positions = block.positions(coordinates)
    if block.coupled:
        errors = np.abs(block.coordinates(positions) - coordinates)
        spans = np.array([axis.ends[1] - axis.ends[0] for axis in block.axes.values()])
        if (errors > 10 * CASE_TOLERANCE * spans).any():
            raise NotDeclared(
                f"The search cannot reach these values of {', '.join(block.columns)}: together "
                "they are too unlikely under the declared distribution. To simulate them yourself, "
                "use system.simulate(system.inputs(case))."
            )
    return positions


def _ask_each(constraint: Callable[[Inputs], Any], batch: Iterable[Inputs]) -> Bools:
    return np.array([is_feasible(constraint, inputs) for inputs in batch], dtype=bool)


def _check(static: Any, signals: Any, horizon: Any, stochastic: Any) -> None:
    if not isinstance(static, Mapping):
        raise InputError("static must be a dict with the inputs' names as its keys.")
    if not isinstance(signals, Mapping) or not all(isinstance(name, str) for name in signals):
        raise InputError("signals must be a dict with the inputs' names as its keys.")
    for name in signals.keys() & static.keys():
        raise InputError(f"{name!r} is both a static parameter and a signal; rename one.")
    if horizon is None and signals:
        raise InputError("A system with input signals needs a horizon.")
    if horizon is not None:
        check_duration(horizon, "horizon")
    if not isinstance(stochastic, bool | np.bool_):
        raise InputError(f"stochastic must be True or False, not {stochastic!r}.")


def check_duration(value: Any, name: str) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise InputError(f"The {name} must be a positive, finite number, not {value!r}.")
    return float(value)
