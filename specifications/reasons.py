"""Why a verdict is inconclusive, in words that name the fix."""

import math
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from sbtg.requirements.specification import require_numbers
from sbtg.traces.trace import Trace
from specifications.formulas import doubts
from specifications.formulas.core import FUTURE, UNIVERSAL, horizon, memory
from specifications.formulas.syntax import Node, Window
from specifications.machine import windows
from specifications.machine.sampling import clock_of, finest_step, shortest_span
from specifications.monitor import signal

_MOST_SUGGESTIONS = 4


def reason_for(doubt: int, formula: Node, trace: Trace) -> str:
    """For a doubt about the sampling or the trace's ends, which decides this core formula."""
    if doubt in (doubts.GAP, doubts.COARSE):
        return _sampling_reason(doubt, formula, trace)
    if doubt == doubts.OUTSIDE:
        cause = "The verdict rests on an empty window, a step or a shift outside the trace."
    else:
        cause = "The verdict rests on a window that reaches beyond an end of the trace."
    if short := shortfall(horizon(formula), trace):
        return f"{cause} {short} Make the trace longer, or the windows shorter."
    return f"{cause} {_bound_advice(formula, trace)}"


def shortfall(look: float, trace: Trace) -> str | None:
    """The warning if a trace is shorter than a formula's `look` ahead."""
    duration = trace.times[-1] - trace.times[0]
    if duration + windows.tolerance(look, clock_of(trace.times)) >= look:
        return None
    return (
        f"The trace is too short for the requirement: it lasts {duration:.10g}, and the "
        f"formula looks {look:.10g} ahead. What happens later is not checked."
    )


def hole_reason(holes: dict[int, float], trace: Trace) -> str:
    sample, step = next(iter(holes.items()))
    start, end = trace.times[sample : sample + 2]
    which = "a hole in the trace" if len(holes) == 1 else f"the trace's {len(holes):,} holes"
    return (
        f"The verdict rests on {which}: there is no sample between times {start:.12g} and "
        f"{end:.12g}, where they usually come every {step:.3g}. Judge each stretch by itself, "
        "or add the samples if the values are known."
    )


def refuse_nan(formula: Node, trace: Trace) -> NoReturn:
    """Name the first output, or else the simplest term, that is NaN."""
    nodes = [node for node in formula.walk() if node.is_term or node.kind == "comparison"]
    for node in sorted(nodes, key=lambda node: node.depth):
        what = "The output" if node.kind == "output" else "The value of"
        require_numbers(f"{what} {node}", signal(node, trace, outside=0.0), trace)
    raise AssertionError("the machine met a NaN that no term gives")


def _sampling_reason(doubt: int, formula: Node, trace: Trace) -> str:
    if doubt == doubts.GAP:
        cause = "an empty window, which falls between two samples"
    else:
        cause = "a window or a shift that reaches no second sample"
    return (
        f"The verdict rests on {cause}: the samples are up to "
        f"{np.diff(trace.times).max():.3g} apart, and the formula's shortest window or shift is "
        f"{shortest_span(formula):.3g}. Sample every {finest_step(formula):.3g} or "
        "less and at the windows' edges, or widen the windows."
    )


def _bound_advice(formula: Node, trace: Trace) -> str:
    duration, step = trace.times[-1] - trace.times[0], clock_of(trace.times)[2]
    if fitted := list(dict.fromkeys(_fitted(formula, duration, step)))[:_MOST_SUGGESTIONS]:
        return (
            f"To settle it, make the trace longer, or keep the windows within it: "
            f"{' and '.join(fitted)}. The other times are then not tested."
        )
    return (
        "Give the operators windows that stay within the trace: say for how long a "
        "condition must hold, write rise(p) for a change, or make the trace longer."
    )


def _fitted(node: Node, duration: float, step: float) -> Iterator[str]:
    """The outermost operators whose operands look out of the trace, with windows that fit."""
    if node.kind in FUTURE:
        scope, window = node.scope, node.value
        back = max(memory(operand, step) for operand in node.operands)
        ahead = max(horizon(operand, step) for operand in node.operands)
        first = max(window.lower, back - scope.earliest)
        last = min(window.upper, duration - ahead - scope.latest) if ahead else window.upper
        changed = not (math.isclose(first, window.lower) and math.isclose(last, window.upper))
        if changed and first <= last:
            word = node.kind if scope.polarity > 0 else UNIVERSAL[node.kind]
            yield f"{word}{Window(float(f'{first:.6g}'), float(f'{last:.6g}'))}"
            return
    for operand in () if node.is_atom else node.operands:
        yield from _fitted(operand, duration, step)
