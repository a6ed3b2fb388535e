"""A core formula as conditions that must all hold, which a search can aim at one by one."""

from specifications.formulas.core import UNIVERSAL, negation
from specifications.formulas.syntax import Node

# Each part is stored with every evaluation, and may get a model of its own.
MAX_PARTS = 32


def split(formula: Node) -> list[Node]:
    """The conjuncts, once `always`, negation and implication are distributed over `and`.

    What several of them have in common, such as a premise, is one shared node.
    """
    parts = _pieces(formula, "and", top=True)
    if len(parts) > MAX_PARTS:
        parts[MAX_PARTS - 1 :] = [Node("and", tuple(parts[MAX_PARTS - 1 :]))]
    return parts


def _pieces(node: Node, joint: str, top: bool = False) -> list[Node]:
    """Formulas whose `joint`, "and" or "or", is the node."""
    other = "or" if joint == "and" else "and"
    if _is_edge(node):
        return [node]
    pieces = [node]
    if node.kind == "not":
        pieces = [negation(piece) for piece in _pieces(node.operands[0], other)]
    elif node.kind == joint:
        pieces = [piece for operand in node.operands for piece in _pieces(operand, joint, top)]
    elif node.kind == other:
        pieces = _through_one_operand(node, joint)
    elif joint == "or" and node.kind in ("eventually", "once", "after", "before"):
        pieces = [node.over(piece) for piece in _pieces(node.operands[0], joint)]
    fits = len(pieces) <= MAX_PARTS or (top and node.kind == joint)
    return pieces if len(pieces) > 1 and fits else [node]


def _is_edge(node: Node) -> bool:
    """Whether it is the core form of `rise` or `fall`, whose halves mean nothing alone."""
    return node.kind == "and" and node.operands[-1].kind == "was"


def _through_one_operand(node: Node, joint: str) -> list[Node]:
    """Only the last operand that splits does so: all of them would multiply the parts."""
    for index in reversed(range(len(node.operands))):
        pieces = _pieces(node.operands[index], joint)
        if len(pieces) > 1:
            before, after = node.operands[:index], node.operands[index + 1 :]
            return [node.over(*before, piece, *after) for piece in pieces]
    return [node]


def readable(node: Node, negated: bool = False) -> Node:
    """A core formula, or its negation, in the operators that users write."""
    if node.kind == "not":
        return readable(node.operands[0], not negated)
    if node.is_atom:
        return Node("not", (node,)) if negated else node
    if _is_edge(node):
        edge = Node("rise", (readable(node.operands[0]),))
        return Node("not", (edge,)) if negated else edge
    if node.kind in ("and", "or"):
        return _connective(node, negated)
    if node.kind in ("after", "before") and not negated:
        return Node("not", (readable(node, True),))
    if negated and node.kind not in UNIVERSAL:
        return Node("not", (readable(node),))
    kind = UNIVERSAL[node.kind] if negated else node.kind
    return Node(kind, tuple(readable(operand, negated) for operand in node.operands), node.value)


def _connective(node: Node, negated: bool) -> Node:
    operands = tuple(readable(operand, negated) for operand in node.operands)
    if (node.kind == "and") != negated:
        return Node("and", operands)
    if len(operands) == 2 and (node.operands[0].kind == "not") != negated:
        return Node("implies", (readable(node.operands[0], not negated), operands[1]))
    return Node("or", operands)
