"""Outputs at another time, as in `v[t+0.5]`.

Between two samples an output is interpolated linearly. One that takes only whole numbers, such as
a gear or a flag, keeps its value until the next sample.
"""

from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats, Ints
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.formulas.syntax import Node
from specifications.machine import windows
from specifications.machine.windows import Clock


class ShiftedOutputs(NamedTuple):
    """The shifted outputs of a term or an atom.

    Attributes:
        trace: what `unshifted(node)` reads, at the samples from `first` up to, but without, `end`.
            At the others a shift leaves the trace.
        unseen: the samples after which a held output changes, too late for a shift to see it; and
            what it would read there, had the change come in time. None if there are none.
    """

    trace: Trace
    first: int
    end: int
    unseen: tuple[Ints, Trace] | None


def unshifted(node: Node) -> Node:
    """The node with each output, shifted or not, as a plain output that is named by its text."""
    if node.kind in ("shift", "output"):
        return Node("output", value=str(node))
    return node.over(*map(unshifted, node.operands))


def leaves(node: Node) -> dict[str, tuple[str, float]]:
    """For each name that `unshifted` gives, the output and its shift."""
    if node.kind == "shift":
        return {str(node): (node.operands[0].value, node.value)}
    if node.kind == "output":
        return {str(node): (node.value, 0.0)}
    return {name: leaf for operand in node.operands for name, leaf in leaves(operand).items()}


def move(wanted: dict[str, tuple[str, float]], trace: Trace, clock: Clock) -> ShiftedOutputs:
    times = trace.times
    first, end = 0, len(times)
    columns: dict[str, Floats] = {}
    late: dict[str, Floats] = {}
    for name, (output, shift) in wanted.items():
        values = trace[output]
        if not shift:
            columns[name] = values
            continue
        tolerance = min(windows.tolerance(abs(shift), clock), abs(shift) / 2)
        targets = times + shift
        first = max(first, int(targets.searchsorted(times[0] - tolerance)))
        end = min(end, int(targets.searchsorted(times[-1] + tolerance, side="right")))
        if np.count_nonzero(np.abs(values - np.rint(values)) > 0):
            latest = _latest(times, targets + tolerance)
            between = targets - times[latest] > tolerance
            columns[name] = np.where(between, np.interp(targets, times, values), values[latest])
            continue
        gaps = times[1:] - times[:-1]
        longest, shortest = gaps.max(initial=0.0), gaps.min(initial=np.inf)
        # With jitter, the sample that is meant may come a little late.
        reach = max(tolerance, min(longest - shortest, abs(shift) / 4, clock[2] / 4))
        latest = _latest(times, targets + reach)
        columns[name] = values[latest]
        if 0 < shift < longest - reach:
            stuck = times[latest] == times
            late[name] = values.take(latest + stuck, mode="clip")
    inside = {name: column[first:end] for name, column in columns.items()}
    unseen = _unseen(times, columns, late) if late else None
    return ShiftedOutputs(unchecked_trace(times[first:end], inside), first, end, unseen)


def _latest(times: Floats, targets: Floats) -> Ints:
    """The last sample at or before each target."""
    return np.maximum(times.searchsorted(targets, side="right") - 1, 0)


def _unseen(
    times: Floats, columns: dict[str, Floats], late: dict[str, Floats]
) -> tuple[Ints, Trace] | None:
    rows = np.flatnonzero(np.any([late[name] != columns[name] for name in late], axis=0))
    changed = {name: column[rows] for name, column in (columns | late).items()}
    return (rows, unchecked_trace(times[rows], changed)) if len(rows) else None
