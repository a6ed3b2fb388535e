"""A formula as a guide for a search: the disjuncts of its negation, on many coarse traces at once.

The robustness is a poor guide in three cases. A small margin that always holds hides a large one
that can fail, so each part of a conjunction gives a disjunct of its own, and each predicate has its
own scale. A guard on a mode caps the robustness, so such a guard counts as only true or false. And
a maximum has creases, so its margins are kept apart.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.errors import InputError
from sbtg.requirements.guidance import Bundle, Guide
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.formulas.core import looks_back, negation
from specifications.formulas.scopes import DISMISS, Scope
from specifications.formulas.syntax import Node, Window
from specifications.formulas.texts import as_numbers, with_matches
from specifications.monitor import Monitor

# Each disjunct needs simulations of its own, so a formula is split into no more than this.
_MOST_DISJUNCTS = 16
# The margin of a guard on whole numbers, in deviations: beyond that of any other predicate.
_CERTAIN = 1e6

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "-": np.negative,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "pow": np.power,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}


class _Disjunct(NamedTuple):
    """It holds if all its conditions fail at one time between `lower` and `upper`."""

    conditions: tuple[Node, ...]
    lower: float = 0.0
    upper: float = 0.0

    def as_conditions(self) -> tuple[Node, ...]:
        """Conditions that all fail at the present time exactly if the disjunct holds."""
        if not self.upper:
            return self.conditions
        failing = negation(Node("or", self.conditions))
        somewhere = Node("eventually", value=Window(self.lower, self.upper))
        return (negation(somewhere.over(failing, scope=Scope(polarity=-1))),)


class FormulaGuide(Guide):
    """`formula` holds only the core operators."""

    batched = True

    def __init__(self, formula: Node) -> None:
        self._original = formula
        self._follow(formula)

    def with_truths(self, trace: Trace) -> Trace:
        """Texts cannot be modelled, so each predicate on them becomes a flag of its own."""
        if not trace.texts:
            return trace
        atoms = [node for node in self._original.walk() if node.is_atom]
        matched = {str(atom): with_matches(atom, trace.texts.__contains__) for atom in atoms}
        only_texts = trace.texts.keys() - trace.outputs.keys()
        textual = [
            text
            for text, atom in matched.items()
            if atom.kind == "match" or only_texts.intersection(atom.outputs())
        ]
        if not set(textual) <= set(self.outputs or ()):
            self._follow(_with_flags(self._original, textual))
        outputs = dict(trace.outputs)
        for text in (text for text in textual if text not in trace.outputs):
            with contextlib.suppress(InputError):  # which the judge reports
                margins = Monitor(matched[text]).values(as_numbers(trace, matched[text]))
                outputs[text] = (margins > 0).astype(float)
        return unchecked_trace(trace.times, outputs, trace.texts)

    def _follow(self, formula: Node) -> None:
        self._disjuncts = _disjuncts(formula)
        self._predicates = [node for node in formula.walk() if node.is_atom and node.outputs()]
        self._scales = dict.fromkeys(self._predicates, 1.0)
        self._guards: set[Node] = set()
        self._jump = 1.0
        self.outputs = formula.outputs()
        self.disjuncts = len(self._disjuncts)
        moments = set(_moments(formula, 0.0, 0.0))
        self.moments = tuple(sorted(moments - {math.inf}))
        self.reach = max(moments)

    def calibrate(self, traces: Sequence[Trace]) -> None:
        self._guards, self._jump = set(), 1.0
        for node in self._predicates:
            margins = np.concatenate([_margin(node, t.times, t.outputs) for t in traces])
            margins = margins[np.isfinite(margins)]
            scale = (margins.std() or np.abs(margins).max()) if len(margins) else 0.0
            self._scales[node] = float(scale) or 1.0
            if not any((trace[name] % 1).any() for name in node.outputs() for trace in traces):
                self._guards.add(node)
            else:
                self._jump = max(self._jump, np.abs(margins).max(initial=0) / self._scales[node])
        if len(self._guards) == len(self._scales):  # then their margins are all that there is
            self._guards = set()
        one_unit = len({frozenset(node.outputs()) for node in self._predicates}) <= 1
        self.exact = self.disjuncts == 1 and one_unit

    def watched(self, trace: Trace) -> list[Floats]:
        distinct = {str(node): node for node in self._predicates}
        if not all(name in trace.outputs for name in self.outputs or ()):
            return []
        return [_margin(node, trace.times, trace.outputs) for node in distinct.values()]

    def margins(self, disjunct: int, times: Floats, bundle: Bundle) -> Floats:
        conditions, lower, upper = self._disjuncts[disjunct]
        first, end = _spans(times, times[:1], Window(lower, upper))
        window = slice(first[0], end[0])
        signals = np.array([self._signal(c, times, bundle)[:, window] for c in conditions])
        deciding = signals.max(axis=0).argmin(axis=1)
        values = signals[:, np.arange(len(deciding)), deciding].T
        if not self._guards:
            return np.asarray(values)
        certain = np.abs(values) > _CERTAIN / 2
        moot = ~certain & (values > _CERTAIN / 2).any(axis=1, keepdims=True)
        # The guards have chosen the time by now. A smaller jump is easier to model, so it is just
        # large enough that a sample under its guard ranks before one that is not.
        shrunk = values - certain * np.sign(values) * (_CERTAIN - self._jump)
        return np.where(moot, -np.inf, shrunk)

    def _signal(self, node: Node, times: Floats, bundle: Bundle) -> Floats:
        """The node's scaled robustness, (traces, samples)."""
        if node.is_atom:
            shape = max((values.shape for values in bundle.values()), default=(1, len(times)))
            return np.broadcast_to(self._atom(node, times, bundle), shape)
        operands = [self._signal(operand, times, bundle) for operand in node.operands]
        match node.kind:
            case "not":
                return -operands[0]
            case "and" | "or":
                return np.asarray(_FUNCTIONS["min" if node.kind == "and" else "max"](*operands))
            case "after" | "before" | "was":
                shifted = np.arange(len(times)) + (1 if node.kind == "after" else -1)
                return operands[0].take(shifted, axis=1, mode="clip")
            case "once" | "since":  # the past is the future of the mirrored trace
                mirrored = [operand[:, ::-1] for operand in operands]
                return _unless_cut(node, -times[::-1], mirrored)[:, ::-1]
        return _unless_cut(node, times, operands)

    def _atom(self, node: Node, times: Floats, bundle: Bundle) -> Any:
        margin = _margin(node, times, bundle) / self._scales.get(node, 1.0)
        if node not in self._guards:
            return margin
        rounded = _margin(node, times, {name: bundle[name].round() for name in node.outputs()})
        holds = rounded >= 0 if node.value in ("<=", ">=", "==") else rounded > 0
        return margin + np.where(holds, _CERTAIN, -_CERTAIN)


def _with_flags(formula: Node, texts: Collection[str]) -> Node:
    """The formula with a flag, named by its text, in place of each of these atoms."""

    def flagged(atom: Node) -> Node:
        return Node("flag", (Node("output", value=str(atom)),)) if str(atom) in texts else atom

    return formula.with_atoms(flagged)


def _disjuncts(node: Node) -> list[_Disjunct]:
    """The disjuncts of the formula's negation, at the present time."""
    negative = node.kind == "not"
    inner = node.operands[0] if negative else node
    operands = [negation(operand) if negative else operand for operand in inner.operands]
    disjuncts = [_Disjunct((node,))]
    if inner.kind == ("or" if negative else "and"):
        disjuncts = [disjunct for operand in operands for disjunct in _disjuncts(operand)]
    elif inner.kind in ("and", "or"):
        choices = [_disjuncts(operand) for operand in operands]
        if math.prod(map(len, choices)) > _MOST_DISJUNCTS:
            return [_Disjunct(tuple(operands))]
        chosen = itertools.product(*choices)
        disjuncts = [
            _Disjunct(tuple(t for disjunct in each for t in disjunct.as_conditions()))
            for each in chosen
        ]
    elif negative and inner.kind == "eventually":
        lower, upper = inner.value.lower, inner.value.upper
        disjuncts = [
            _Disjunct(w.conditions, w.lower + lower, w.upper + upper)
            for w in _disjuncts(operands[0])
        ]
    return disjuncts if len(disjuncts) <= _MOST_DISJUNCTS else [_Disjunct((node,))]


def _moments(node: Node, earliest: float, latest: float) -> Iterator[float]:
    """The ends of the stretches over which each operator is read."""
    yield from (earliest, latest)
    if node.kind in ("eventually", "until"):
        earliest += node.value.lower
        latest += node.value.upper
    if node.kind == "shift":
        earliest += max(node.value, 0.0)
        latest += max(node.value, 0.0)
    for operand in node.operands:
        yield from _moments(operand, earliest, latest)


def _term(node: Node, times: Floats, outputs: Bundle) -> Any:
    if node.kind == "number":
        return node.value
    if node.kind == "output":
        return outputs[node.value]
    values = [_term(operand, times, outputs) for operand in node.operands]
    if node.kind == "shift":
        held = times.searchsorted(times + node.value, side="right") - 1
        return values[0].take(held, axis=-1, mode="clip")
    if node.kind == "call":
        return _FUNCTIONS[node.value](*values)
    total = values[0]
    for symbol, value in zip(node.value, values[1:], strict=True):
        total = _ARITHMETIC[symbol](total, value)
    return total


def _margin(atom: Node, times: Floats, outputs: Bundle) -> Any:
    """Positive where the atom holds."""
    if atom.kind in ("true", "false"):
        return np.inf if atom.kind == "true" else -np.inf
    with np.errstate(all="ignore"):
        sides = [_term(side, times, outputs) for side in atom.operands]
        if atom.kind == "flag":
            return np.abs(sides[0]) - 0.5
        difference = sides[0] - sides[1]
    if atom.value[0] in "<>":
        return difference if atom.value[0] == ">" else -difference
    return np.abs(difference) if atom.value == "!=" else -np.abs(difference)


def _spans(times: Floats, starts: Floats, window: Window) -> tuple[Ints, Ints]:
    """Each window's first sample and one past its last. An empty one takes the next sample."""
    slack = 1e-9 * (times[-1] - times[0])
    first = np.minimum(times.searchsorted(starts + window.lower - slack), len(times) - 1)
    end = times.searchsorted(starts + window.upper + slack, side="right")
    return first, np.maximum(end, first + 1)


def _unless_cut(node: Node, times: Floats, operands: list[Floats]) -> Floats:
    """Like `_future`, but a deadline beyond the trace's end cannot be missed, so it seems met."""
    values, scope, upper = _future(times, node.value, operands), node.scope, node.value.upper
    rule = scope.behind if looks_back(node) else scope.ahead
    if scope.polarity < 0 or upper == math.inf or rule.treatment == DISMISS or len(times) < 2:
        return values
    duration, last_step = times[-1] - times[0], times[-1] - times[-2]
    if not looks_back(node) and scope.latest + upper <= duration + 1.5 * last_step:
        return values
    cut = times + upper > times[-1] + 1e-9 * duration
    return np.where(cut, np.abs(operands[-1]).max(axis=1, keepdims=True), values)


def _future(times: Floats, window: Window, operands: list[Floats]) -> Floats:
    """`eventually` of one operand, or `until` of two."""
    first, end = _spans(times, times, window)
    if len(operands) == 1:
        return _window_maxima(operands[0], first, end)
    left, right = operands
    samples = np.arange(len(times))
    held = np.full(left.shape, np.inf)
    met = np.full(left.shape, -np.inf)
    for delay in range(int((end - samples).max())):
        later = np.minimum(samples + delay, len(times) - 1)
        inside = (later >= first) & (later < end)
        met = np.where(inside, np.maximum(met, np.minimum(held, right[:, later])), met)
        held = np.minimum(held, left[:, later])
    return met


def _window_maxima(values: Floats, first: Ints, end: Ints) -> Floats:
    """Two stretches, whose length is a power of two, cover each window."""
    powers = np.log2(end - first).astype(np.int64)
    stretches = np.ascontiguousarray(values.T)
    maxima = np.empty_like(stretches)
    for power in range(powers.max() + 1):
        length = 1 << power
        rows = np.flatnonzero(powers == power)
        maxima[rows] = np.maximum(stretches[first[rows]], stretches[end[rows] - length])
        stretches = np.maximum(stretches[:-length], stretches[length:])
    return maxima.T
