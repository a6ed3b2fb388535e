"""Core formulas and terms, translated into the stack machine's instructions."""

import math
import sys
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from specifications.formulas.core import STEPS, horizon, is_untimed, looks_back, memory
from specifications.formulas.syntax import Node, Window
from specifications.formulas.texts import code_of
from specifications.machine import layout
from specifications.machine.layout import Op

TIE = sys.float_info.min
"""Stands in for a margin of 0, with the sign of the comparison's truth.

Negation, minimum and maximum keep it, so one pass gives both the robustness and the truth.
"""

# A flag that is 0 is as far from true as one that is 1 is from false.
_FALSE_FLAG = -1.0
_ARITHMETIC = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE}
_CONNECTIVES = {"and": Op.MIN, "or": Op.MAX}
# What turns the difference of a comparison's sides into its margin, and the margin of a tie.
_COMPARISONS = {
    ">": ([], -TIE),
    ">=": ([], TIE),
    "<": ([Op.NEGATE], -TIE),
    "<=": ([Op.NEGATE], TIE),
    "==": ([Op.ABS, Op.NEGATE], TIE),
    "!=": ([Op.ABS], -TIE),
}


class Instructions:
    """`code` leaves the value of each of `parts` on the stack, from the row `first_part` on.

    Its table has a row for each of `outputs`, then one for the margin of each of `apart`.
    Those are the atoms with shifts; or with `atoms_apart`, all but the truth values.
    """

    def __init__(self, parts: Sequence[Node], atoms_apart: bool = False) -> None:
        self._atoms_apart = atoms_apart
        self.outputs = tuple(dict.fromkeys(name for part in parts for name in part.outputs()))
        self.apart: list[Node] = []
        self._slots = {name: row for row, name in enumerate(self.outputs)}
        self._rows: list[list[float]] = []
        self._height = layout.STACK
        self.memory_rows = self._height
        # What the parts share is computed first, and stays at the bottom of the stack.
        self._shared: dict[Node, tuple[int, int]] = {}
        for place, node in enumerate(_repeated(parts)):
            self._shared[node] = (place, self._emit(node))
        for part in parts:
            self._emit(part)
        self.code = np.array(self._rows, dtype=float)
        temporal = {row[layout.OP] for row in self._rows if row[layout.OP] >= Op.AFTER}
        self.full = None if temporal <= {Op.EVENTUALLY} else True
        self.first_part = layout.STACK + len(self._shared)

    def _emit(self, node: Node) -> int:
        """Append the node's instructions, operands first, and return the index of its last."""
        if node in self._shared:
            place, last = self._shared[node]
            return self._push(Op.COPY, [last], (place,))
        if node.is_atom and (node.shifts() or (self._atoms_apart and node.operands)):
            self.apart.append(node)
            return self._load(len(self.outputs) + len(self.apart) - 1)
        match node.kind:
            case "text":
                return self._push(Op.NUMBER, [], (code_of(node.value),))
            case "settled":
                return self._push(Op.NUMBER, [], (np.inf if node.value[0] else -np.inf,))
            case "match":
                return self._match(node)
            case "number" | "true" | "false":
                value = {"true": np.inf, "false": -np.inf}.get(node.kind, node.value)
                return self._push(Op.NUMBER, [], (value,))
            case "output":
                return self._load(self._slots[node.value])
            case "not":
                return self._unary(Op.NEGATE, self._emit(node.operands[0]))
            case "flag":
                size = self._unary(Op.ABS, self._emit(node.operands[0]))
                return self._push(Op.TIE, [size], (_FALSE_FLAG,))
            case "comparison":
                return self._margin(node)
            case "call" if len(node.operands) == 1:
                op = Op.NEGATE if node.value == "-" else Op[node.value.upper()]
                return self._unary(op, self._emit(node.operands[0]))
            case "arithmetic" | "call" | "and" | "or":
                return self._fold(node)
        return self._temporal(node)

    def _load(self, row: int, threshold: float = 0.0) -> int:
        return self._push(Op.OUTPUT, [], (row, threshold, 1, 0.0))

    def _unary(self, op: Op, operand: int) -> int:
        instruction = self._rows[operand]
        if op == Op.NEGATE and instruction[layout.OP] == Op.OUTPUT:
            instruction[layout.VALUE + 2] *= -1
            instruction[layout.VALUE + 3] *= -1
            return operand
        return self._push(op, [operand])

    def _margin(self, comparison: Node) -> int:
        left, right = comparison.operands
        if left.kind == "output" and right.kind == "number" and math.isfinite(right.value):
            top = self._load(self._slots[left.value], right.value)
        else:
            top = self._push(Op.SUBTRACT, [self._emit(left), self._emit(right)])
        ops, tie = _COMPARISONS[comparison.value]
        for op in ops:
            top = self._unary(op, top)
        if self._rows[top][layout.OP] != Op.OUTPUT:
            return self._push(Op.TIE, [top], (tie,))
        self._rows[top][layout.VALUE + 3] = tie
        return top

    def _match(self, match: Node) -> int:
        """Like a flag, it is 1 if true and -1 if false."""
        difference = self._push(Op.SUBTRACT, [self._emit(side) for side in match.operands])
        sizes = [self._unary(Op.ABS, difference), self._push(Op.NUMBER, [], (1.0,))]
        differs = self._push(Op.TIE, [self._push(Op.MIN, sizes)], (_FALSE_FLAG,))
        return differs if match.value == "!=" else self._unary(Op.NEGATE, differs)

    def _fold(self, node: Node) -> int:
        top = self._emit(node.operands[0])
        for step, operand in enumerate(node.operands[1:]):
            if node.kind == "arithmetic":
                op = _ARITHMETIC[node.value[step]]
            elif node.kind == "call":
                op = Op[node.value.upper()]
            else:
                op = _CONNECTIVES[node.kind]
            top = self._push(op, [top, self._emit(operand)])
        return top

    def _temporal(self, node: Node) -> int:
        operands = [self._emit(operand) for operand in node.operands]
        window = node.value or Window()
        top = self._push(Op[node.kind.upper()], operands, astuple(window))
        scope = node.scope
        rule = scope.behind if looks_back(node) else scope.ahead
        instruction = self._rows[top]
        instruction[layout.POLARITY] = scope.polarity
        instruction[layout.TREATMENT] = rule.treatment
        instruction[layout.SHORTEST] = rule.shortest
        instruction[layout.LONGEST] = rule.longest
        instruction[layout.STEPS] = scope.steps + (node.kind in STEPS)
        instruction[layout.LATEST] = scope.latest + window.upper
        near = _doubtful_ends(node.operands[-1]) if scope.outermost else (math.inf, math.inf)
        instruction[layout.NEAR_START], instruction[layout.NEAR_END] = near
        instruction[layout.CHOSEN] = scope.chosen
        if scope.chosen and window.upper == math.inf:
            extent = memory if looks_back(node) else horizon
            instruction[layout.LOOK] = extent(node)
            instruction[layout.LOOK_STEPS] = extent(node, 1.0) - extent(node)
        return top

    def _push(self, op: Op, operands: list[int], values: tuple[float, ...] = ()) -> int:
        index = len(self._rows)
        self._height += 1 if op == Op.COPY else 1 - len(operands)
        self.memory_rows = max(self.memory_rows, self._height)
        for operand in operands:
            self._rows[operand][layout.PARENT] = index
        instruction = [op, layout.NO_PARENT, *values]
        self._rows.append(instruction + [0] * (layout.WIDTH - len(instruction)))
        return index


def _doubtful_ends(node: Node) -> tuple[float, float]:
    """How far from a trace's start and end a core formula may be in doubt; inf if it is unclear."""
    for each in node.walk():
        edge = each.kind == "was" and is_untimed(each.operands[0])
        endless = isinstance(each.value, Window) and each.value.upper == math.inf
        if endless or (each.kind in STEPS and not edge):
            return math.inf, math.inf
    return memory(node), horizon(node)


def _repeated(parts: Sequence[Node]) -> list[Node]:
    """The sub-formulas that occur twice or more, each after those within it."""
    seen: set[Node] = set()
    repeated: dict[Node, None] = {}
    pending = list(parts)
    while pending:
        node = pending.pop()
        if node in seen:
            repeated[node] = None
        elif not (node.is_atom or node.is_term):
            pending += node.operands
        seen.add(node)
    return sorted(repeated, key=lambda node: node.depth)
