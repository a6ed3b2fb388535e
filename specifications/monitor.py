"""A term or a formula, translated for the stack machine."""

from dataclasses import astuple
from typing import NoReturn

import numpy as np

from partx.base.arrays import Floats
from sbtg.requirements.specification import require_numbers
from sbtg.traces.trace import Trace
from specifications import machine
from specifications.machine import Op
from specifications.syntax import Node, Window

_SYMBOLS = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE}
_LONG = 20_000
_FROM_DIFFERENCE = {">": [], "<": [Op.NEGATE], "=": [Op.ABS, Op.NEGATE], "!": [Op.ABS]}


def _frozen(values: Floats) -> Floats:
    """Always the same type for Numba, which would compile again for a read-only array."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


class Monitor:
    """Our compiled monitor: any time stamps, and linear in the trace's length.

    `node` holds only the core operators.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._outputs = node, node.outputs()
        self._slots = {name: row for row, name in enumerate(self._outputs)}
        self._rows: list[list[float]] = []
        self._emit(node, 1)
        self._code = np.array(self._rows, dtype=float)
        del self._rows

    def verdict(self, trace: Trace) -> tuple[float, bool, float]:
        """The robustness, whether it is vacuous, and the trace's duration."""
        value, status, duration = machine.verdict(self._code, *self._arrays(trace, whole=False))
        if status == machine.UNDEFINED:
            self._refuse(trace)
        return value, status == machine.VACUOUS, duration

    def signal(self, trace: Trace) -> Floats:
        """The value at every sample."""
        return machine.run(self._code, *self._arrays(trace, whole=True), len(trace), 0.0)[0] + 0.0

    def _arrays(self, trace: Trace, whole: bool) -> tuple[Floats, Floats]:
        """The times and the outputs, with as little copying as can be: it is most of the cost."""
        times, rows = _frozen(trace.times), [trace[name] for name in self._outputs]
        # With a NaN anywhere the rows stay whole, for the machine to refuse.
        trim = not whole and len(rows) > 1 and len(times) > _LONG
        if trim and not any(machine.has_nan(_frozen(row)) for row in rows):
            count = machine.reach(self._code, times)
            rows = [row[:count] for row in rows]
        table = rows[0][None] if len(rows) == 1 else np.array(rows, ndmin=2)
        return times, _frozen(table)

    def _refuse(self, trace: Trace) -> NoReturn:
        nodes = [node for node in self._node.walk() if node.is_term or node.kind == "comparison"]
        for node in sorted(nodes, key=lambda node: node.depth):
            what = "The output" if node.kind == "output" else "The value of"
            require_numbers(f"{what} {node}", Monitor(node).signal(trace), trace)
        raise AssertionError("the machine met a NaN that no term gives")

    def _emit(self, node: Node, polarity: int) -> int:
        """Append the node's instructions, operands first, and return the index of its last."""
        match node.kind:
            case "number" | "true" | "false":
                value = {"true": np.inf, "false": -np.inf}.get(node.kind, node.value)
                return self._push(Op.NUMBER, [], (value,))
            case "output":
                return self._push(Op.OUTPUT, [], (self._slots[node.value], 0, 1))
            case "not":
                return self._push(Op.NEGATE, [self._emit(node.operands[0], -polarity)])
            case "comparison":
                return self._margin(node)
            case "call" if len(node.operands) == 1:
                op = Op.NEGATE if node.value == "-" else Op[node.value.upper()]
                return self._push(op, [self._emit(node.operands[0], 0)])
            case "arithmetic" | "call" | "and" | "or":
                return self._fold(node, polarity)
        operands = [self._emit(operand, polarity) for operand in node.operands]
        return self._push(
            Op[node.kind.upper()], operands, astuple(node.value or Window()), polarity
        )

    def _margin(self, comparison: Node) -> int:
        left, right = comparison.operands
        if left.kind == "output" and right.kind == "number" and np.isfinite(right.value):
            top = self._push(Op.OUTPUT, [], (self._slots[left.value], right.value, 1))
        else:
            top = self._push(Op.SUBTRACT, [self._emit(left, 0), self._emit(right, 0)])
        for op in _FROM_DIFFERENCE[comparison.value[0]]:
            top = self._push(op, [top])
        return top

    def _fold(self, node: Node, polarity: int) -> int:
        top = self._emit(node.operands[0], polarity)
        for step, operand in enumerate(node.operands[1:]):
            if node.kind == "arithmetic":
                op = _SYMBOLS[node.value[step]]
            else:
                op = Op[{"and": "min", "or": "max"}.get(node.kind, node.value).upper()]
            top = self._push(op, [top, self._emit(operand, polarity)])
        return top

    def _push(
        self, op: Op, operands: list[int], values: tuple[float, ...] = (), polarity: int = 0
    ) -> int:
        if op == Op.NEGATE and self._rows[-1][machine.OP] == Op.OUTPUT:
            self._rows[-1][machine.VALUE + 2] *= -1
            return operands[0]
        for operand in operands:
            self._rows[operand][machine.PARENT] = len(self._rows)
        self._rows.append([op, 0, polarity, *values, 0, 0, 0, 0][: machine.WIDTH])
        return len(self._rows) - 1
