"""How a violated implication came about: when its trigger held, and what did not follow."""

import math

from partx.base.arrays import Bools
from sbtg.traces.trace import Trace
from specifications.formulas.core import lower
from specifications.formulas.syntax import Node, Window
from specifications.machine.sampling import sample_window
from specifications.monitor import BEST, Monitor


def missed_response(formula: Node, trace: Trace) -> str | None:
    """A sentence on the first implication that fails for certain under `always` and `and`."""
    node, sample = formula, 0
    if not _fails(node, trace)[0]:
        return None
    while node.kind in ("and", "always"):
        if node.kind == "and":
            failing = [(each, sample) for each in node.operands if _fails(each, trace)[sample]]
        else:
            first, end = sample_window(node, trace.times, sample)
            [operand] = node.operands
            fails = _fails(operand, trace)[first:end]
            failing = [(operand, first + int(fails.argmax()))] if fails.any() else []
        if not failing:
            return None
        node, sample = failing[0]
    if node.kind != "implies" or node is formula:
        return None
    trigger, response = node.operands
    time = float(trace.times[sample])
    opening = f"The trigger {trigger} held at time {time:.12g}, but"
    if response.kind not in ("eventually", "until"):
        return f"{opening} {response} did not."
    window: Window = response.value
    awaited = response.operands[-1]
    deadline = f"by its deadline, time {time + window.upper:.12g}"
    when = deadline if window.upper < math.inf else "before the trace ended"
    meanwhile = f" while {response.operands[0]} held" if response.kind == "until" else ""
    return f"{opening} {awaited} did not follow{meanwhile} {when}."


def _fails(node: Node, trace: Trace) -> Bools:
    return Monitor(lower(node)).values(trace, BEST) < 0
