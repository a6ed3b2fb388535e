"""RTAMT's dense-time monitor: an output holds until the next sample, and the last for ever."""

import math
from functools import reduce

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.support.errors import SpecificationError
from sbtg.traces.trace import Trace
from specifications.backends.rtamt import require_rtamt, run_monitor
from specifications.formulas import doubts
from specifications.formulas.core import STEPS
from specifications.formulas.parts import split
from specifications.formulas.syntax import Node, Window
from specifications.machine import windows
from specifications.monitor import PLAIN, Lean, Monitor, Monitored, is_ours_to_settle, robustness_of

Piecewise = list[list[float]]
"""Pairs of a time and the value from then on."""


class RtamtDense:
    """RTAMT in dense time, on piecewise constant signals."""

    def __init__(self, formula: Node) -> None:
        require_rtamt()
        for node in formula.walk():
            window = node.value if isinstance(node.value, Window) else Window()
            if node.kind in (*STEPS, "shift") or window.lower_open or window.upper_open:
                raise InputError(
                    "The rtamt-dense back end has no next, previous, rise or fall, no shift and "
                    "no open window. Use the native back end."
                )
        self._formula = formula
        self._native = Monitor(formula)

    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored:
        """The value is the library's. Our monitor handles what is unknown at the trace's ends."""
        outcome = self._native.evaluate(trace, lean)
        if is_ours_to_settle(outcome, lean):
            return outcome
        _, _, raising, lowering, duration = outcome
        values = self._values(trace)
        parts = tuple(map(robustness_of, values)) if len(values) > 1 else ()
        # Between two samples a held signal has a value, so no window there is in doubt.
        kept = ~(doubts.GAP | doubts.COARSE)
        return min(values), parts, raising & kept, lowering & kept, duration

    def _values(self, trace: Trace) -> list[float]:
        times = trace.times
        if windows.was_single(times):
            times = times.astype(np.float32).astype(str).astype(float)  # the decimals meant
        scale = _scale(times)
        ticks = np.round((times - times[0]) * scale)
        if not (np.diff(ticks) > 0).all():
            raise SpecificationError(
                "The rtamt-dense back end refuses repeated time stamps. Use the native back end."
            )
        return [self._signal(part, trace, ticks, scale)[0][1] for part in split(self._formula)]

    def _signal(self, node: Node, trace: Trace, ticks: Floats, scale: float) -> Piecewise:
        if node.is_atom:
            margin = Monitor(node).values(trace)
            return list(np.column_stack([ticks, margin]).tolist())
        operands = [self._signal(operand, trace, ticks, scale) for operand in node.operands]
        if node.kind == "not":
            return [[time, -value] for time, value in operands[0]]
        if node.kind in ("and", "or"):
            return reduce(lambda p, q: _evaluate(f"(p) {node.kind} (q)", p, q), operands)
        lower, upper = node.value.lower * scale, node.value.upper * scale
        if upper == math.inf and lower:
            if node.kind in ("once", "since"):
                raise SpecificationError(
                    "The rtamt-dense back end refuses a past window that has a start but no end."
                )
            upper = lower + max(steps[-1][0] for steps in operands) + 1
        window = f"[{round(lower)},{round(upper)}]" if upper < math.inf else ""
        left = "(p) " if len(operands) == 2 else ""
        return _evaluate(f"{left}{node.kind}{window} (q)", operands[0], operands[-1])


def _scale(times: Floats) -> float:
    """Ticks in a unit of time. RTAMT misplaces a window's edges unless all times are whole.

    The factor 9009 makes thirds, sevenths and their like whole, as the power of ten does decimals.
    """
    span = float(times[-1] - times[0]) or 1.0
    gaps = np.diff(times)
    unit = span / len(gaps) if len(gaps) and np.ptp(gaps) <= 1e-6 * gaps.mean() else 1.0
    # Large time stamps are coarse, and a tick must stay well above their rounding.
    reach = max(span, 1e-2 * float(np.abs(times).max()))
    return float(9009 * 10.0 ** math.floor(7 - math.log10(reach / unit)) / unit)


def _evaluate(text: str, p: Piecewise, q: Piecewise) -> Piecewise:
    end = max(p[-1][0], q[-1][0]) + 1
    p, q = ([*map(list, steps), [end, steps[-1][1]]] for steps in (p, q))
    found = run_monitor("Dense", text, ["p", p], ["q", q])
    # It may start before 0, and give one time twice.
    steps = {max(time, 0.0): value for time, value in found if time < math.inf}
    return [[time, value] for time, value in ({0.0: -math.inf} | steps).items()]
