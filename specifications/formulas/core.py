"""The few operators that back ends evaluate, in which all the others are written."""

import math

from specifications.formulas.scopes import DISMISS, EXCUSE, EndRule, Scope
from specifications.formulas.syntax import Node, Window

FUTURE = ("eventually", "until")
PAST = ("once", "since")
STEPS = ("after", "before", "was")
"""All are false where there is no such sample. For `was`, the step of an edge, that is certain."""

DUALS = {
    "always": "eventually",
    "historically": "once",
    "release": "until",
    "next": "after",
    "previous": "before",
}


def lower(formula: Node) -> Node:
    """The same formula in atoms, not, and, or, `FUTURE`, `PAST` and `STEPS`, with their scopes."""
    return _scoped(_rewritten(formula), Scope())


def negation(node: Node) -> Node:
    return node.operands[0] if node.kind == "not" else Node("not", (node,))


def is_untimed(node: Node) -> bool:
    """Whether a core formula reads one sample only."""
    return not any(each.kind in (*FUTURE, *PAST, *STEPS, "shift") for each in node.walk())


def horizon(node: Node) -> float:
    """How long a trace a core formula needs. An unbounded window asks only for its start."""
    return _extent(node, FUTURE, 1)


def _extent(node: Node, kinds: tuple[str, ...], direction: int) -> float:
    if node.is_atom:
        return max([0.0, *(direction * shift for shift in node.shifts())])
    below = max(_extent(operand, kinds, direction) for operand in node.operands)
    if node.kind not in kinds:
        return below
    window = node.value
    return below + float(window.upper if window.upper < math.inf else window.lower)


def _rewritten(node: Node) -> Node:
    if node.is_atom:
        return node
    operands = tuple(map(_rewritten, node.operands))
    if node.kind in DUALS:
        return negation(Node(DUALS[node.kind], tuple(map(negation, operands)), node.value))
    match node.kind, operands:
        case "not", (operand,):
            return negation(operand)
        case "implies", (left, right):
            return Node("or", (negation(left), right))
        case "iff", (left, right):
            return _equivalence(left, right)
        case "xor", (left, right):
            return negation(_equivalence(left, right))
        case "rise", (operand,):
            return Node("and", (operand, Node("was", (negation(operand),))))
        case "fall", (operand,):
            return Node("and", (negation(operand), Node("was", (operand,))))
        case "weak_until", (left, _):
            whole = Window(0.0, node.value.upper, False, node.value.upper_open)
            forever = negation(Node("eventually", (negation(left),), whole))
            return Node("or", (Node("until", operands, node.value), forever))
    return Node(node.kind, operands, node.value)


def _equivalence(left: Node, right: Node) -> Node:
    forward = Node("or", (negation(left), right))
    backward = Node("or", (left, negation(right)))
    return Node("and", (forward, backward))


def _scoped(node: Node, scope: Scope) -> Node:
    """A copy in which every occurrence of a sub-formula is a node of its own."""
    if node.is_atom:
        return node.over(*node.operands, scope=scope)
    inner = _inside(node, scope)
    return node.over(*(_scoped(operand, inner) for operand in node.operands), scope=scope)


def _inside(node: Node, scope: Scope) -> Scope:
    """The scope of a node's operands."""
    if node.kind == "not":
        return scope._replace(polarity=-scope.polarity)
    if node.kind in STEPS:
        return scope._replace(steps=scope.steps + 1)
    if node.kind in ("and", "or"):
        return scope

    window = node.value
    unbounded = window.upper == math.inf
    chooses = scope.polarity > 0
    treatment = DISMISS if chooses else EXCUSE
    inner = scope._replace(outermost=False, chosen=scope.chosen or chooses)
    if unbounded and chooses:
        inner = inner._replace(behind=EndRule(DISMISS))
    if node.kind in PAST:
        return inner

    # Either rule needs at least one of the operator's samples to see all that it asks about.
    earliest = scope.earliest + window.lower
    if unbounded or scope.outermost:
        shortest = earliest + max(map(horizon, node.operands))
        inner = inner._replace(ahead=EndRule(treatment, shortest, window.upper))
    memory = max(_extent(operand, PAST, -1) for operand in node.operands)
    if scope.outermost and window.upper >= memory and window.upper > 0:
        inner = inner._replace(behind=EndRule(treatment, memory))
    return inner._replace(earliest=earliest, latest=scope.latest + window.upper)
