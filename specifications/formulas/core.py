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
UNIVERSAL = {core: word for word, core in DUALS.items()}
"""What users call each core operator's dual."""


def lower(formula: Node) -> Node:
    """The same formula in atoms, not, and, or, `FUTURE`, `PAST` and `STEPS`, with their scopes."""
    return _scoped(_rewritten(formula), Scope())


def negation(node: Node) -> Node:
    return node.operands[0] if node.kind == "not" else Node("not", (node,))


def is_untimed(node: Node) -> bool:
    """Whether a core formula reads one sample only."""
    return not any(each.kind in (*FUTURE, *PAST, *STEPS, "shift") for each in node.walk())


def looks_back(node: Node) -> bool:
    return node.kind in (*PAST, "before", "was")


def horizon(node: Node, step: float = 0.0) -> float:
    """How far a core formula looks ahead, if `next` takes this `step`.

    An unbounded window asks only for its start.
    """
    return _extent(node, (*FUTURE, "after"), 1, step)


def reach(node: Node, step: float) -> float:
    """How far ahead a core formula can look. Unlike its `horizon`, that may be without end."""
    endless = any(each.kind in FUTURE and each.value.upper == math.inf for each in node.walk())
    return math.inf if endless else horizon(node, step)


def memory(node: Node, step: float = 0.0) -> float:
    """How far it looks back."""
    return _extent(node, (*PAST, "before"), -1, step)


def _extent(node: Node, kinds: tuple[str, ...], direction: int, step: float) -> float:
    if node.is_atom:
        return max([0.0, *(direction * shift for shift in node.shifts())])
    below = max(_extent(operand, kinds, direction, step) for operand in node.operands)
    if node.kind not in kinds:
        return below
    if node.kind in STEPS:
        return below + step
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
    # A `release` needs a witness of its left side.
    left = inner.without_excuses()._replace(chosen=True) if node.value else inner
    *others, last = node.operands
    operands = *(_scoped(operand, left) for operand in others), _scoped(last, inner)
    if (node.value or node.kind in STEPS) and _needs_samples(
        node, scope.polarity, looks_back(node)
    ):
        scope = scope.without_excuses()
    return node.over(*operands, scope=scope)


def _needs_samples(node: Node, polarity: int, before_start: bool) -> bool:
    """Whether it cannot be excused beyond that end: it needs a witness, or looks into the trace."""
    if node.is_atom:
        shifts = node.shifts()
        outputs = sum(each.kind == "output" for each in node.walk())
        return len(shifts) == outputs > 0 and all((shift > 0) == before_start for shift in shifts)
    inside = -polarity if node.kind == "not" else polarity
    needs = (_needs_samples(operand, inside, before_start) for operand in reversed(node.operands))
    if node.kind in ("not", "and", "or"):
        return any(needs) if (node.kind == "and") == (polarity > 0) else all(needs)
    witness = polarity > 0 and node.kind not in STEPS
    return witness or looks_back(node) != before_start or next(needs)


def _inside(node: Node, scope: Scope) -> Scope:
    """The scope of a node's operands."""
    if node.kind == "not":
        return scope._replace(polarity=-scope.polarity)
    if node.kind in STEPS:
        return scope._replace(steps=scope.steps + 1)
    if node.kind in ("and", "or"):
        return scope

    window = node.value
    unbounded, chooses = window.upper == math.inf, scope.polarity > 0
    inner = scope._replace(outermost=False)
    if chooses:
        inner = inner.without_excuses()._replace(chosen=True)
    if chooses and unbounded:
        inner = inner._replace(behind=EndRule(DISMISS))
    if node.kind in PAST:
        settles = unbounded and scope.chosen and not chooses
        return inner._replace(behind=EndRule(EXCUSE)) if settles else inner

    # Either rule needs at least one of the operator's samples to see all that it asks about.
    earliest, outer = scope.earliest + window.lower, scope.outermost and not chooses
    if unbounded or outer:
        shortest = earliest + max(map(horizon, node.operands))
        rule = EndRule(DISMISS if chooses else EXCUSE, shortest, window.upper)
        inner = inner._replace(ahead=rule)
    if outer and window.upper >= (back := max(map(memory, node.operands))) and window.upper > 0:
        inner = inner._replace(behind=EndRule(EXCUSE, back))
    return inner._replace(earliest=earliest, latest=scope.latest + window.upper)
