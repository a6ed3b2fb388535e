"""Static inputs that vary independently: single parameters, and arrays of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.axes import RangeAxis, Value
from sbtg.inputs.blocks import Block
from sbtg.inputs.cases import Case
from sbtg.inputs.parameters import Searched, axis_of, is_searched, parameter, parameter_to_json
from sbtg.traces.trace import element_names


class Parameters(Block):
    """Searched parameters that follow each other. They share a block, since that is quicker."""

    def __init__(self, searched: Mapping[str, Searched]) -> None:
        self.axes = {name: axis_of(each) for name, each in searched.items()}
        self.columns = {name: slice(k, k + 1) for k, name in enumerate(searched)}
        self._mapped = [(n, a.value) for n, a in self.axes.items() if not isinstance(a, RangeAxis)]

    def values(self, coordinates: Floats) -> dict[str, Any]:
        values = dict(zip(self.axes, coordinates.tolist(), strict=True))
        for name, value_at in self._mapped:
            values[name] = value_at(values[name])
        return values

    def each_values(self, positions: Floats) -> Iterator[dict[str, Any]]:
        """With distributions, this is quicker than one by one."""
        columns = [axis.each_value(positions[:, k]) for k, axis in enumerate(self.axes.values())]
        rows = zip(*columns, strict=True) if columns else [()] * len(positions)
        return (dict(zip(self.axes, row, strict=True)) for row in rows)

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        values = {name: case.value(name, axis) for name, axis in self.axes.items()}
        return values, np.array([self.axes[name].position(v) for name, v in values.items()])

    def describe(self, name: str) -> str:
        return self.axes[name].describe()


@dataclass(frozen=True)
class ArrayOf:
    """An array's declaration. Its `elements` are searched or fixed, and listed row by row."""

    elements: tuple[Searched | Value, ...]
    shape: tuple[int, ...]


def is_array(declared: Any) -> bool:
    """Whether it lists declarations. A list of plain numbers is a range."""
    return _is_sequence(declared) and any(_is_sequence(e) or is_searched(e) for e in declared)


def _is_sequence(declared: Any) -> bool:
    return isinstance(declared, tuple | list) or (
        isinstance(declared, np.ndarray) and declared.ndim > 0
    )


def array_of(declared: Any, name: str) -> ArrayOf:
    if not any(map(is_array, declared)):
        elements = tuple(parameter(each, f"{name}[{k}]") for k, each in enumerate(declared))
        return ArrayOf(elements, (len(elements),))
    rows = [array_of(row, f"{name}[{k}]") for k, row in enumerate(declared) if is_array(row)]
    if len(rows) < len(declared) or len({row.shape for row in rows}) > 1:
        raise InputError(
            f"The rows of the array {name} must be equally long. Write a fixed element as a range "
            "with equal ends, such as (2, 2), where two numbers alone would be one range."
        )
    return ArrayOf(tuple(e for row in rows for e in row.elements), (len(rows), *rows[0].shape))


def array_to_json(array: ArrayOf) -> Any:
    """A fixed float is a range with equal ends, so that a row of them is no range itself."""
    table = np.empty(len(array.elements), dtype=object)
    for k, each in enumerate(array.elements):
        table[k] = [each, each] if isinstance(each, float) else parameter_to_json(each)
    return table.reshape(array.shape).tolist()


def by_element(case: Case, name: str, shape: tuple[int, ...]) -> Case:
    """A case with an array's elements under their flat names, however it was given."""
    names = element_names(name, shape)
    if not case.is_whole(name, names):
        return case
    given = np.array(case.given[name], dtype=object)
    if given.shape != shape:
        size = " by ".join(map(str, shape))
        raise InputError(f"The array {name} needs {size} values, not {case.given[name]!r}.")
    return Case(dict(zip(names, given.flat, strict=True)), set(names))


class ArrayBlock(Block):
    """A simulator gets a NumPy array: of floats, unless all are whole numbers or some are texts."""

    def __init__(self, name: str, array: ArrayOf) -> None:
        self._name, self._shape = name, array.shape
        self._elements = dict(zip(element_names(name, array.shape), array.elements, strict=True))
        declared = self._elements.items()
        self._searched = Parameters({n: e for n, e in declared if isinstance(e, Searched)})
        self.constants = {n: e for n, e in declared if not isinstance(e, Searched)}
        self.axes = self._searched.axes
        self.columns = {name: slice(0, len(self.axes))}
        self._discrete = {name: axis for name, axis in self.axes.items() if axis.discrete}
        has_texts = any(isinstance(value, str) for value in self.constants.values())
        self._type = object if has_texts or not all(a.numeric for a in self.axes.values()) else None

    def values(self, coordinates: Floats) -> dict[str, Any]:
        return self._gathered(self._searched.values(coordinates))

    def each_values(self, positions: Floats) -> Iterator[dict[str, Any]]:
        return map(self._gathered, self._searched.each_values(positions))

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        case = by_element(case, self._name, self._shape)
        for name, fixed in self.constants.items():
            case.check_fixed(name, fixed)
        values, coordinates = self._searched.read(case)
        return self._gathered(values), coordinates

    def flat(self, values: Mapping[str, Any]) -> dict[str, Value]:
        flat = dict(zip(self._elements, np.ravel(values[self._name]).tolist(), strict=True))
        # Among floats, the array has made floats of the whole numbers.
        discrete = {name: axis.check(flat[name], name) for name, axis in self._discrete.items()}
        return flat | discrete | dict(self.constants)

    def describe(self, name: str) -> str:
        each = [
            self.axes[n].describe() if n in self.axes else repr(e)
            for n, e in self._elements.items()
        ]
        size = " by ".join(map(str, self._shape))
        if len(set(each)) == 1:
            return f"an array of {size}, each {each[0]}"
        return f"an array of {size}: {'; '.join(each)}"

    def separate_columns(self, coordinates: Floats) -> list[int]:
        return list(range(len(self.axes)))

    def _gathered(self, searched: dict[str, Any]) -> dict[str, Any]:
        elements = list((self._elements | searched).values())
        return {self._name: np.array(elements, dtype=self._type).reshape(self._shape)}
