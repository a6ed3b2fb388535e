"""A compiled stack machine that evaluates a whole formula in one call.

Each operator computes only as many leading samples as the one above it reads.
"""

import math
from typing import Annotated

from partx.base.arrays import Floats
from partx.base.compiled import Array, Matrix, helper, inline_helper, kernel
from specifications.formulas.doubts import BLANK, CUT, OUTSIDE
from specifications.machine import temporal, windows
from specifications.machine.layout import (
    COUNTS,
    NO_PARENT,
    OP,
    PARENT,
    POLARITY,
    RESULT,
    STACK,
    VALUE,
    Op,
)
from specifications.machine.windows import Clock, Indices, Times

_ENDS = CUT | OUTSIDE


def _run(
    code: Matrix,
    times: Times,
    table: Annotated[Floats, Array("float64", 2, readonly=True)],
    memory: Matrix,
    indices: Annotated[Indices, Array("int32", 2)],
    wanted: int,
    favour: int,
    against: int,
    early: bool,
    horizon: float,
    over: bool,
    full: bool | None,
) -> tuple[float, int, int, float]:
    """Leave the first `wanted` values of each of the formula's parts on the stack.

    `table` has a row for each output. `favour` and `against` are the doubts to settle that way,
    and `early` says that the trace stops before the system's `horizon`, which is 0 if unknown.
    `over` says that nothing follows the trace's end. `full` is None if the only temporal operator
    is `eventually`, as in most formulas. Numba then leaves the others out, which shortens the first
    start.

    Returns:
        The first value on top of the stack, the doubts met that could raise the formula, those
        that could lower it, and the trace's duration. If BLANK is met, the value means nothing.
    """
    clock = windows.resolution(times)
    counts = indices[COUNTS]
    count_samples(code, times, clock, wanted, counts)
    raising = lowering = 0
    undefined = ends_matter = False
    top = STACK - 1
    for k in range(len(code)):
        instruction = code[k]
        op = int(instruction[OP])
        top += 1 if op <= Op.COPY else 0
        # The last operand. It is also the first, unless there are two.
        last = memory[top][: counts[k] if op < Op.AFTER else counts[k - 1]]
        if op <= Op.COPY:
            undefined |= _load(instruction, table, memory, last)
        elif op < Op.ADD:
            undefined |= _unary(op, last, instruction[VALUE])
        elif op < Op.AFTER:
            top -= 1
            undefined |= _binary(op, memory[top][: len(last)], last)
        else:
            top -= 1 if op >= Op.UNTIL else 0
            first = memory[top][: len(last)]
            positive = instruction[POLARITY] > 0
            settled = favour if positive else against
            out = memory[RESULT][: counts[k]]
            met = temporal.apply(
                instruction,
                times,
                first,
                last,
                out,
                memory,
                indices,
                clock,
                settled,
                early,
                horizon,
                over,
                full,
            )
            raising |= met if positive else 0
            lowering |= 0 if positive else met
            if len(out) == 1 and raising & _ENDS:  # this spares most violations a second run
                always = op == Op.EVENTUALLY and not positive
                ends_matter |= not (
                    always and temporal.far_from_ends(instruction, times, last, out[0], indices)
                )
            for i in range(len(out)):
                first[i] = out[i]
    if wanted == 1 and not ends_matter:
        raising &= ~_ENDS
    return memory[top, 0], raising | (BLANK if undefined else 0), lowering, times[-1] - times[0]


run_simple = kernel(_run, full=None)
run_full = kernel(_run, full=bool)


@helper
def count_samples(code: Floats, times: Floats, clock: Clock, wanted: int, counts: Indices) -> int:
    """Fill in how many leading values each instruction must give, for `wanted` of the formula.

    Returns the greatest count.
    """
    greatest_count = wanted
    for k in range(len(code) - 1, -1, -1):
        parent = int(code[k, PARENT])
        if parent == NO_PARENT:
            counts[k] = wanted
            continue
        op = int(code[parent, OP])
        counts[k] = counts[parent]
        if op == Op.AFTER:
            counts[k] = min(counts[k] + 1, len(times))
        elif op == Op.EVENTUALLY or op == Op.UNTIL:
            least, greatest = windows.edges(code[parent, VALUE:], clock)
            end = windows.window_end(times, counts[k] - 1, max(least, greatest))
            counts[k] = max(counts[k], end)
        greatest_count = max(greatest_count, counts[k])
    return greatest_count


@helper
def _load(instruction: Floats, table: Floats, memory: Floats, out: Floats) -> bool:
    """Like the other operations on numbers, it returns whether it gave a NaN."""
    op = int(instruction[OP])
    undefined = False
    if op == Op.NUMBER:
        for i in range(len(out)):
            out[i] = instruction[VALUE]
    elif op == Op.COPY:
        shared = memory[STACK + int(instruction[VALUE])]
        for i in range(len(out)):
            out[i] = shared[i]
    else:
        row = table[int(instruction[VALUE])]
        threshold = instruction[VALUE + 1]
        sign = instruction[VALUE + 2]
        tie = instruction[VALUE + 3]
        for i in range(len(out)):
            margin = sign * (row[i] - threshold)
            out[i] = tie if margin == 0 else margin
            undefined |= margin != margin
    return undefined


@helper
def _has_nan(values: Floats) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] != values[i]
    return found


@helper
def _unary(op: int, x: Floats, tie: float) -> bool:
    if op == Op.TIE:
        for i in range(len(x)):
            x[i] = tie if x[i] == 0 else x[i]
        return False
    if op == Op.NEGATE:
        for i in range(len(x)):
            x[i] = -x[i]
        return False
    for i in range(len(x)):
        x[i] = _function(op, x[i])
    return _has_nan(x)


@inline_helper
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


@helper
def _binary(op: int, x: Floats, y: Floats) -> bool:
    # A loop for each of the common operators lets it use SIMD.
    if op == Op.MIN:  # a NaN on either side stays
        for i in range(len(x)):
            x[i] = y[i] if (y[i] < x[i]) | (y[i] != y[i]) else x[i]
        return False
    if op == Op.MAX:
        for i in range(len(x)):
            x[i] = y[i] if (y[i] > x[i]) | (y[i] != y[i]) else x[i]
        return False
    if op == Op.SUBTRACT:
        for i in range(len(x)):
            x[i] -= y[i]
    elif op == Op.POW:
        for i in range(len(x)):
            x[i] = math.pow(x[i], y[i])
    else:
        for i in range(len(x)):
            x[i] = _arithmetic(op, x[i], y[i])
    return _has_nan(x)


@inline_helper
def _arithmetic(op: int, x: float, y: float) -> float:
    if op == Op.ADD:
        return x + y
    return x * y if op == Op.MULTIPLY else x / y
