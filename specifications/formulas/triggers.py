"""The left sides of a formula's implications. If one never holds, its right side is not tested."""

from collections.abc import Iterator

from specifications.formulas.syntax import Node, Window

# Each is evaluated for every simulation, and stored with it.
_MOST_TRIGGERS = 64


def triggers(formula: Node) -> dict[str, Node]:
    """By each trigger's text, a formula that says: it holds at a moment at which that counts."""
    found: dict[str, list[Node]] = {}
    for trigger, reached in _triggers(formula):
        if (text := str(trigger)) in found or len(found) < _MOST_TRIGGERS:
            found.setdefault(text, []).append(reached)
    return {text: Node("or", tuple(each)) if each[1:] else each[0] for text, each in found.items()}


def _triggers(node: Node) -> Iterator[tuple[Node, Node]]:
    if node.kind == "implies":
        trigger, consequence = node.operands
        yield trigger, trigger
        for inner, reached in _triggers(consequence):
            yield inner, Node("and", (trigger, reached))
    elif node.kind in ("and", "or", "next", "previous") or isinstance(node.value, Window):
        for operand in node.operands:
            for trigger, reached in _triggers(operand):
                yield trigger, _somewhere(node, operand, reached)


def _somewhere(node: Node, operand: Node, reached: Node) -> Node:
    """`reached` holds at one of the moments at which the node reads this operand."""
    if node.kind in ("and", "or"):
        return reached
    if node.kind in ("next", "previous"):  # negated twice, it is false where there is no sample
        return Node("not", (Node(node.kind, (Node("not", (reached,)),)),))
    window = node.value if operand is node.operands[-1] else Window(0.0, node.value.upper)
    kind = "once" if node.kind in ("once", "historically", "since") else "eventually"
    return Node(kind, (reached,), window)
