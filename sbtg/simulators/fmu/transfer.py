"""Moving values into and out of an instance, with one call for all the variables of a type."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from sbtg.simulators.fmu.instance import Instance
from sbtg.simulators.fmu.variables import Element, Variable
from sbtg.traces.trace import Trace


class _ValueBlock:
    """Variables of one type, whose values lie one after another in `buffer`."""

    def __init__(self, instance: Instance, verb: str, variables: Sequence[Variable]) -> None:
        self.offsets: dict[Variable, int] = {}
        size = 0
        for variable in variables:
            self.offsets[variable] = size
            size += variable.size
        kind = variables[0].kind
        self.buffer = instance.buffer(kind, size)
        references = [variable.reference for variable in variables]
        self.call: Callable[[], Any] = instance.transfer(verb + kind, references, self.buffer)

    def position(self, element: Element) -> int:
        return self.offsets[element.variable] + element.index


def _blocks(instance: Instance, verb: str, elements: Sequence[Element]) -> dict[str, _ValueBlock]:
    by_kind: dict[str, list[Variable]] = {}
    for variable in dict.fromkeys(element.variable for element in elements):
        by_kind.setdefault(variable.kind, []).append(variable)
    return {kind: _ValueBlock(instance, verb, variables) for kind, variables in by_kind.items()}


class ValueWriter:
    """Sets `elements`. The other elements of their arrays keep their start values."""

    def __init__(self, instance: Instance, elements: Sequence[Element]) -> None:
        blocks = _blocks(instance, "Set", elements)
        for block in blocks.values():
            for variable, offset in block.offsets.items():
                if variable.shape and (starts := variable.starts()):
                    block.buffer[offset : offset + variable.size] = starts
        self._calls = [block.call for block in blocks.values()]
        self._places = []
        for element in elements:
            block = blocks[element.variable.kind]
            self._places.append((block.buffer, block.position(element)))

    def write(self, values: Sequence[Any]) -> None:
        for (buffer, position), value in zip(self._places, values, strict=True):
            buffer[position] = value
        for call in self._calls:
            call()


class Recorder:
    """Samples numeric `elements`."""

    def __init__(self, instance: Instance, elements: Sequence[Element]) -> None:
        self._times: list[float] = []
        self._elements = elements
        self._blocks = _blocks(instance, "Get", elements)
        self._samples = {kind: bytearray() for kind in self._blocks}
        self._reads = [
            (block.call, memoryview(block.buffer).cast("B"), self._samples[kind])
            for kind, block in self._blocks.items()
        ]

    def sample(self, time: float) -> None:
        self._times.append(time)
        for call, raw, samples in self._reads:
            call()
            samples += raw

    def trace(self) -> Trace:
        return Trace(np.array(self._times, dtype=float), self.columns())

    def columns(self) -> dict[str, Floats]:
        tables = {}
        for kind, block in self._blocks.items():
            values = np.frombuffer(self._samples[kind], np.asarray(block.buffer).dtype)
            tables[kind] = values.reshape(len(self._times), -1)
        columns = {}
        for element in self._elements:
            variable = element.variable
            column = tables[variable.kind][:, self._blocks[variable.kind].position(element)]
            if variable.kind == "Boolean":
                column = (column != 0) ^ variable.negated
            elif variable.negated:
                column = -column
            columns[element.name] = column.astype(float)
        return columns
