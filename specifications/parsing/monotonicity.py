"""Which way a parameter moves a formula's truth, as far as the formula's form shows."""

from collections.abc import Iterable, Mapping

from partx.base.errors import InputError, unknown
from specifications.formulas.syntax import Node
from specifications.parsing.parser import FormulaText, read

Trend = int | None
"""1 if something never falls as the parameter rises, -1 if it never rises, and 0 if it does not
depend on it. None if it may do either."""

_RISING_FUNCTIONS = ("min", "max", "sqrt", "exp", "log")
_NEVER_NEGATIVE = ("abs", "sqrt", "exp")
# How a comparison's truth moves with its left side.
_COMPARISONS = {">": 1, ">=": 1, "<": -1, "<=": -1}
# How an operator's truth moves with its window's lower and upper bound.
_BOUNDS: dict[str, tuple[Trend, Trend]] = {
    **dict.fromkeys(("eventually", "once", "until", "since"), (-1, 1)),
    **dict.fromkeys(("always", "historically", "release"), (1, -1)),
    "weak_until": (-1, None),
}


def direction(source: FormulaText, name: str) -> int | None:
    """1 if raising the parameter can only make the formula truer, and -1 if only falser.

    None if its form does not show either, as when the parameter is on both sides or is not read.
    """
    reading = read(source)
    parameters = [known for known, nodes in reading.values.items() if nodes[0].is_term]
    if name in reading.formula(source.name).outputs():
        raise InputError(
            f"The formula reads {name!r} as an output. To make it a parameter, give it any value: "
            f"STL(..., parameters={{{name!r}: 1}})."
        )
    if name not in parameters:
        raise InputError(unknown("parameter", name, parameters))
    trends = _Trends(reading.values[name], reading.builder.origins)
    return trends.of(reading.formula(source.name)) or None


class _Trends:
    def __init__(self, parameter: list[Node], origins: Mapping[Node, tuple[Node, ...]]) -> None:
        self._parameter = parameter
        self._origins = origins

    def of(self, node: Node) -> Trend:
        if node in self._parameter:
            return 1
        folded = [self.of(term) for term in self._origins.get(node, ())]
        trends = [self.of(operand) for operand in node.operands]
        if node.kind in _BOUNDS:
            return _sum([*trends, *map(_scaled, folded, _BOUNDS[node.kind])])
        match node.kind, node.value:
            case "number", _:
                return _sum(folded)
            case (("and" | "or" | "next" | "previous"), _):
                return _sum(trends)
            case ("not", _) | ("call", "-"):
                return _scaled(trends[0], -1)
            case "implies", _:
                return _sum([_scaled(trends[0], -1), trends[1]])
            case "comparison", symbol if symbol in _COMPARISONS:
                return _scaled(_sum([trends[0], _scaled(trends[1], -1)]), _COMPARISONS[symbol])
            case "call", function if function in _RISING_FUNCTIONS:
                return _sum(trends)
            case "arithmetic", _:
                return self._arithmetic(node, trends)
        return _scaled(_sum([*trends, *folded]), None)

    def _arithmetic(self, node: Node, trends: list[Trend]) -> Trend:
        trend, sign = trends[0], self._sign(node.operands[0])
        for symbol, operand, other in zip(node.value, node.operands[1:], trends[1:], strict=True):
            other_sign = self._sign(operand)
            if symbol in "+-":
                side = 1 if symbol == "+" else -1
                trend = _sum([trend, _scaled(other, side)])
                sign = _sum([sign, _scaled(other_sign, side)])
            else:
                through_other = _scaled(other, sign if symbol == "*" else None)
                trend = _sum([_scaled(trend, other_sign), through_other])
                sign = _scaled(sign, other_sign)
        return trend

    def _sign(self, node: Node) -> int | None:
        """The sign that a term has whatever the trace and the parameter, if it is plain to see."""
        if node.kind == "call" and node.value in _NEVER_NEGATIVE:
            return 1
        if node.kind == "number" and self.of(node) == 0:
            return -1 if node.value < 0 else 1
        return None


def _scaled(trend: Trend, factor: int | None) -> Trend:
    if trend == 0:
        return 0
    return None if trend is None or factor is None else trend * factor


def _sum(trends: Iterable[Trend]) -> Trend:
    distinct = set(trends) - {0}
    if not distinct:
        return 0
    return distinct.pop() if len(distinct) == 1 else None
