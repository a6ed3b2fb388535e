"""A trace that turns to NaN, as an unstable loop's does: what came before may settle it."""

import numpy as np

from partx.base.errors import InputError
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.formulas import doubts
from specifications.formulas.syntax import Node
from specifications.monitor import Lean, Monitor, Monitored


def violation_before_nan(formula: Node, trace: Trace, early: bool) -> Monitored | None:
    """The value of a core formula, if it is violated whatever follows the first NaN."""
    outputs = {name: trace[name] for name in formula.outputs()}
    finite = np.asarray(np.isfinite([trace.times, *outputs.values()]).all(axis=0))
    if not any(np.isnan(values).any() for values in outputs.values()) or not finite[0]:
        return None
    seen = int(finite.argmin())  # an overflow passes through infinity on its way to NaN
    start = unchecked_trace(trace.times[:seen], {n: v[:seen] for n, v in outputs.items()})
    lean = Lean(favour=doubts.ALL | doubts.EXCUSED, early=early)
    try:
        found = Monitor(formula, atoms_apart=True).at_best(start, trace.times, lean)
    except InputError:  # there is a NaN before that too, as from 0 / 0
        return None
    return found if found[0] < 0 else None
