"""A compiled stack machine that evaluates a whole formula in one call.

Each operator computes only as many leading samples as the one above it reads.
"""

import math
from enum import IntEnum

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.compiled import inline_kernel, kernel, leaf_kernel
from specifications import windows


class Op(IntEnum):
    NUMBER, OUTPUT = 0, 1
    NEGATE, ABS, SQRT, EXP, LOG, SIN, COS = range(2, 9)
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POW, MIN, MAX = range(9, 16)
    AFTER, BEFORE, EVENTUALLY, ONCE, UNTIL, SINCE = range(16, 22)


# The columns of an instruction. The last four are a window, or a number, or an output's row, a
# threshold and a sign: on a long trace, each pass over the samples that is saved counts.
OP, PARENT, POLARITY, VALUE = range(4)
WIDTH = VALUE + 4

SOUND, VACUOUS, UNDEFINED = range(3)


@kernel
def verdict(code: Floats, times: Floats, table: Floats) -> tuple[float, int, float]:
    """The robustness, its status and the trace's duration. `table` has a row an output."""
    values, met_empty, undefined = run(code, times, table, np.int64(1), 0.0)  # type: ignore[arg-type]
    value, status = values[0] + 0.0, UNDEFINED if undefined or has_nan(table.ravel()) else SOUND
    if met_empty and status == SOUND:
        other = run(code, times, table, np.int64(1), 1.0 if value < 0 else -1.0)[0][0]  # type: ignore[arg-type]
        status = VACUOUS if (other < 0) != (value < 0) else SOUND
    return value, status, times[-1] - times[0]


@kernel
def run(
    code: Floats, times: Floats, table: Floats, count: int, lean: float
) -> tuple[Floats, bool, bool]:
    """The first `count` values, whether a window was empty, and whether arithmetic gave NaN.

    With `lean` 1 or -1, empty windows count as much as they can for or against the whole formula.
    """
    counts = _counts(code, times, count)
    stack = [np.empty(0)]
    met_empty = undefined = False
    for k in range(len(code)):
        op, size = int(code[k, OP]), counts[k]
        empty = np.inf if lean * code[k, POLARITY] > 0 else -np.inf
        if op <= Op.OUTPUT:
            stack.append(_leaf(op, code[k, VALUE:], table, size))
        elif op < Op.ADD:
            undefined |= _unary(op, stack[-1])
        elif op < Op.AFTER:
            right = stack.pop()
            undefined |= _binary(op, stack[-1], right)
        else:
            q = stack.pop()
            p = stack.pop() if op >= Op.UNTIL else q
            values, lacking = _temporal(op, code[k, VALUE:], times, p, q, size, empty)
            stack.append(values)
            met_empty |= lacking
    return stack[-1], met_empty, undefined


def reach(code: Floats, times: Floats) -> int:
    """How many leading samples the verdict reads."""
    return int(_counts(code, times, 1).max())


@kernel
def _counts(code: Floats, times: Floats, count: int) -> Ints:
    counts = np.empty(len(code), np.int64)
    counts[-1] = count
    for k in range(len(code) - 2, -1, -1):
        parent = int(code[k, PARENT])
        op, counts[k] = int(code[parent, OP]), counts[parent]
        if op == Op.AFTER:
            counts[k] = min(counts[k] + 1, len(times))
        elif op in (Op.EVENTUALLY.value, Op.UNTIL.value):
            least, greatest = windows.edges(times, code[parent, VALUE:])
            end = windows.window_end(times, counts[k] - 1, max(least, greatest))
            counts[k] = max(counts[k], end)
    return counts


@kernel
def _leaf(op: int, values: Floats, table: Floats, size: int) -> Floats:
    out = np.empty(size)
    if op == Op.NUMBER:
        for i in range(size):
            out[i] = values[0]
    else:
        row, threshold, sign = table[int(values[0])], values[1], values[2]
        for i in range(size):
            out[i] = sign * (row[i] - threshold)
    return out


@leaf_kernel
def has_nan(values: Floats) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] != values[i]
    return found


@leaf_kernel
def _unary(op: int, x: Floats) -> bool:
    if op == Op.NEGATE:
        for i in range(len(x)):
            x[i] = -x[i]
        return False
    for i in range(len(x)):
        x[i] = _function(op, x[i])
    return has_nan(x)


@inline_kernel
def _function(op: int, x: float) -> float:
    if op == Op.ABS:
        return abs(x)
    if op == Op.SQRT:
        return math.sqrt(x)
    if op == Op.EXP:
        return math.exp(x)
    if op == Op.LOG:
        return math.log(x)
    return math.sin(x) if op == Op.SIN else math.cos(x)


@leaf_kernel
def _binary(op: int, x: Floats, y: Floats) -> bool:
    # A loop for each of the common operators lets it use SIMD.
    if op == Op.SUBTRACT:
        for i in range(len(x)):
            x[i] -= y[i]
    elif op == Op.MIN:
        for i in range(len(x)):
            x[i] = min(x[i], y[i])
    elif op == Op.MAX:
        for i in range(len(x)):
            x[i] = max(x[i], y[i])
    elif op == Op.POW:
        for i in range(len(x)):
            x[i] = math.pow(x[i], y[i])
    else:
        for i in range(len(x)):
            x[i] = (
                x[i] + y[i] if op == Op.ADD else x[i] * y[i] if op == Op.MULTIPLY else x[i] / y[i]
            )
    return has_nan(x)


@kernel
def _temporal(
    op: int, window: Floats, times: Floats, p: Floats, q: Floats, size: int, empty: float
) -> tuple[Floats, bool]:
    """The operator's first `size` values, and whether it met an empty window."""
    if op <= Op.BEFORE:
        out, step = np.empty(size), 1 if op == Op.AFTER else -1
        for i in range(size):
            out[i] = q[i + step] if 0 <= i + step < len(q) else empty
        return out, op == Op.BEFORE or size == len(q)
    least, greatest = windows.edges(times, window)
    past = op in (Op.ONCE.value, Op.SINCE.value)
    if past:  # the past is the future of the mirrored trace
        times, p, q = _mirrored(times[:size], -1.0), _mirrored(p, 1.0), _mirrored(q, 1.0)
    first, end = windows.spans(times, least, greatest, size)
    if op >= Op.UNTIL:
        out = windows.until(p, q, first, end, empty)
    else:
        out = windows.eventually(q, first, end, empty)
    lacking = False
    for i in range(size):
        lacking |= first[i] >= end[i]
    return _mirrored(out, 1.0) if past else out, lacking


@kernel
def _mirrored(values: Floats, sign: float) -> Floats:
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = sign * values[len(values) - 1 - i]
    return out
