"""Outputs at another time, as in `v[t+0.5]`.

Between two samples an output is interpolated linearly. One that takes only whole numbers, such as
a gear or a flag, keeps its value until the next sample.
"""

from typing import NamedTuple

import numpy as np

from partx.base.compiled import kernel
from sbtg.traces.trace import Trace, unchecked_trace
from specifications.formulas.syntax import Node
from specifications.machine import windows

_too_coarse = kernel(windows.too_coarse)


class ShiftedOutputs(NamedTuple):
    """The shifted outputs of a term or an atom.

    Attributes:
        trace: what `unshifted(node)` reads, at the samples from `first` up to, but without, `end`.
            At the others a shift leaves the trace.
        unseen: the samples after which a held output changes, too late for a shift to see it.
    """

    trace: Trace
    first: int
    end: int
    unseen: list[int]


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


def move(wanted: dict[str, tuple[str, float]], trace: Trace) -> ShiftedOutputs:
    times = trace.times
    noise, _ = windows.resolution(times)
    first, end = 0, len(times)
    columns = {}
    unseen: list[int] = []
    for name, (output, shift) in wanted.items():
        values = trace[output]
        if not shift:
            columns[name] = values
            continue
        tolerance = min(noise + windows.DRIFT * abs(shift), abs(shift) / 2)
        targets = times + shift
        first = max(first, int(np.searchsorted(targets, times[0] - tolerance)))
        end = min(end, int(np.searchsorted(targets, times[-1] + tolerance, side="right")))
        # The last sample at or before each target.
        latest = np.maximum(np.searchsorted(times, targets + tolerance, side="right") - 1, 0)
        if not np.array_equal(values, np.rint(values)):
            between = targets - times[latest] > tolerance
            columns[name] = np.where(between, np.interp(targets, times, values), values[latest])
            continue
        columns[name] = values[latest]
        if shift > 0 and _too_coarse(times, shift + tolerance):
            following = np.minimum(latest + 1, len(times) - 1)
            changes = (times[latest] == times) & (values[following] != values[latest])
            unseen += np.flatnonzero(changes).tolist()
    inside = {name: column[first:end] for name, column in columns.items()}
    return ShiftedOutputs(unchecked_trace(times[first:end], inside), first, end, unseen)
