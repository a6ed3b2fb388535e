"""What a formula, as it was written, asks of the table that it is judged on."""

from sbtg.traces.demands import Demands
from specifications.formulas.syntax import Node, Window
from specifications.formulas.vocabulary import EDGES


def formula_demands(formula: Node) -> Demands:
    nodes = list(formula.walk())
    windowed = [node for node in nodes if isinstance(node.value, Window)]
    steps = any(node.kind in ("shift", "next", "previous", *EDGES) for node in nodes)
    return Demands(
        outputs=formula.outputs(),
        timed=bool(formula.shifts()) or any(node.value != Window() for node in windowed),
        relates_rows=steps or any(map(_orders_rows, windowed)),
        invariant=_is_invariant(formula),
        known=True,
    )


def _orders_rows(node: Node) -> bool:
    """Whether it is an `until` or its like, or has another window inside."""
    *left, right = node.operands
    return bool(left) or any(isinstance(inner.value, Window) for inner in right.walk())


def _is_invariant(node: Node) -> bool:
    if node.kind == "and":
        return all(map(_is_invariant, node.operands))
    return node.kind == "always" and node.value.lower == 0 and not node.value.lower_open
