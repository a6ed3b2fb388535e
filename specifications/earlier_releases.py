"""Whether what earlier releases recorded of a core formula holds, on traces with these times."""

import numpy as np

from partx.base.arrays import Floats
from specifications.formulas import doubts
from specifications.formulas.core import PAST
from specifications.formulas.syntax import Node, Window
from specifications.machine import windows
from specifications.machine.holes import find_holes
from specifications.monitor import Monitor

_ENDS = doubts.CUT | doubts.OUTSIDE


def sign_decides(formula: Node, times: Floats) -> bool:
    """Whether a robustness above 0 means satisfied. Format 1 holds no verdicts."""
    if formula.shifts() or windows.was_single(times):
        return False
    _, lowering = Monitor(formula).doubts_on(times)
    return not lowering & (doubts.COARSE | doubts.CUT)


def verdicts_stand(formula: Node, times: Floats) -> bool:
    """Whether a store of format 1 or 2 has the verdicts that this release would give.

    Those releases took a window that the trace cuts short for a missed deadline or for a witness.
    They did not notice holes, nor allow for jitter in a shift or for a single-precision step.
    """
    raising, lowering = Monitor(formula).doubts_on(times)
    nodes, gaps = list(formula.walk()), np.diff(times)
    operators = [node for node in nodes if isinstance(node.value, Window)]
    witnesses = any(node.kind in PAST or node.scope.chosen for node in operators)
    if raising & _ENDS or (lowering & _ENDS and witnesses):
        return False
    if not len(gaps):
        return True
    uneven, step = np.ptp(gaps) > 1e-6 * gaps.max(), float(gaps[0])
    if any(node.is_atom and node.shifts() and (uneven or node.scope.chosen) for node in nodes):
        return False
    single_step = np.float32(step).item() == step and step * 256 % 1 != 0
    return not (find_holes(times) or (single_step and not windows.was_single(times)))
