"""The few operators that back ends evaluate, in which all the others are written."""

import math

from specifications.syntax import Node, Window

FUTURE = ("eventually", "until")
PAST = ("once", "since")
STEPS = {"next": "after", "previous": "before"}
"""`after` and `before` are false where there is no such sample; `next` and `previous` are true."""

_DUALS = {"always": "eventually", "historically": "once", "release": "until"} | STEPS


def lower(node: Node) -> Node:
    """The same formula in comparisons, truth values, not, and, or, `FUTURE`, `PAST` and `STEPS`."""
    if node.kind == "comparison":
        return node
    operands = tuple(map(lower, node.operands))
    if node.kind in _DUALS:
        return _not(Node(_DUALS[node.kind], tuple(map(_not, operands)), node.value))
    match node.kind, operands:
        case "not", (operand,):
            return _not(operand)
        case "implies", (left, right):
            return Node("or", (_not(left), right))
        case "iff", (left, right):
            return Node("and", (Node("or", (_not(left), right)), Node("or", (left, _not(right)))))
        case "weak_until", (left, _):
            whole = Window(0.0, node.value.upper, False, node.value.upper_open)
            forever = _not(Node("eventually", (_not(left),), whole))
            return Node("or", (Node("until", operands, node.value), forever))
    return Node(node.kind, operands, node.value)


def horizon(node: Node) -> float:
    """How long a trace the formula needs. An unbounded window asks only for its start."""
    below = max((horizon(operand) for operand in node.operands), default=0.0)
    if node.kind in (*FUTURE, "always", "weak_until", "release"):
        window = node.value
        return below + float(window.upper if window.upper < math.inf else window.lower)
    return below


def _not(node: Node) -> Node:
    return node.operands[0] if node.kind == "not" else Node("not", (node,))
