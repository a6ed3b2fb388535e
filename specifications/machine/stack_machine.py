"""A compiled stack machine that evaluates a whole formula in one call.

Each operator computes only as many leading samples as the one above it reads. Every temporal
operator asks whether something exists, so a doubt can only raise its value. To lean for or against
the formula is to raise the operators of one polarity wherever they are in doubt.
"""

import math
from enum import IntEnum
from typing import Annotated

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Array, Matrix, helper, inline_helper, kernel
from specifications.formulas.doubts import BLANK, COARSE, CUT, EARLY, EXCUSED, GAP, OUTSIDE, UNEVEN
from specifications.formulas.scopes import DISMISS, DOUBT, EXCUSE
from specifications.machine import windows
from specifications.machine.windows import Clock, Indices, Times


class Op(IntEnum):
    NUMBER, OUTPUT, COPY = range(3)
    NEGATE, TIE, ABS, SQRT, EXP, LOG, SIN, COS = range(3, 11)
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POW, MIN, MAX = range(11, 18)
    AFTER, BEFORE, WAS, EVENTUALLY, ONCE, UNTIL, SINCE = range(18, 25)


# The columns of an instruction. The four from VALUE are a window, or a number, or a place on the
# stack, or an output's row, a threshold, a sign and the value of a tie: on a long trace, each pass
# over the samples that is saved counts.
OP, PARENT, VALUE = range(3)
# A temporal operator's scope. LATEST is the latest time that its window reaches. It looks as far as
# LOOK and LOOK_STEPS more samples, where an unbounded window counts only with its start.
POLARITY, TREATMENT, SHORTEST, LONGEST, STEPS, LATEST, CHOSEN, LOOK, LOOK_STEPS = range(6, 15)
# No doubt about an end affects its operand further than this from that end.
NEAR_START, NEAR_END, WIDTH = range(LOOK_STEPS + 1, LOOK_STEPS + 4)
NO_PARENT = -1

# The caller provides all memory: kernels that allocate none compile much sooner.
# The rows of `memory`, of which those from STACK on are the stack, and the rows of `indices`.
RESULT, SCRATCH, HELD, CEILING, STACK = range(5)
COUNTS, FIRST, END, PRESENT, DOUBTS, INDEX_ROWS = range(6)

# If no horizon is declared, a window that needs a witness may lack this share of its length.
_NEGLIGIBLE = 0.02
# So many samples beyond those that are read still help to tell a hole.
_BEYOND = 8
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
    full: bool | None,
) -> tuple[float, int, int, float]:
    """Leave the first `wanted` values of each of the formula's parts on the stack.

    `table` has a row for each output. `favour` and `against` are the doubts to settle that way,
    and `early` says that the trace stops before the system's `horizon`, which is 0 if unknown.
    `full` is None if the only temporal operator is `eventually`, as in most formulas. Numba then
    leaves the others out, which shortens the first start.

    Returns:
        The first value on top of the stack, the doubts met that could raise the formula, those
        that could lower it, and the trace's duration. If BLANK is met, the value means nothing.
    """
    clock = windows.resolution(times)
    counts = indices[COUNTS]
    read = count_samples(code, times, clock, wanted, counts)
    raising = UNEVEN if windows.changes_abruptly(times[: read + _BEYOND]) else 0
    lowering = 0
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
            met = _temporal(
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
                full,
            )
            raising |= met if positive else 0
            lowering |= 0 if positive else met
            if len(out) == 1 and raising & _ENDS:  # this spares most violations a second run
                always = op == Op.EVENTUALLY and not positive
                ends_matter |= not (
                    always and _far_from_ends(instruction, times, last, out[0], indices)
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


@helper
def applies(shortest: float, longest: float, times: Floats, clock: Clock) -> bool:
    """Whether an `EndRule` with these limits holds on a trace."""
    least = shortest - windows.tolerance(shortest, clock)
    duration: float = times[-1] - times[0]
    return least <= duration and (
        duration <= longest or duration <= longest + windows.lacking_step(times, clock)
    )


@helper
def _temporal(
    instruction: Floats,
    times: Floats,
    p: Floats,
    q: Floats,
    out: Floats,
    memory: Floats,
    indices: Indices,
    clock: Clock,
    settled: int,
    early: bool,
    horizon: float,
    full: bool | None,
) -> int:
    """Fill `out`, raised wherever it meets a doubt among `settled`. Return the doubts met."""
    op = int(instruction[OP])
    size = len(out)
    past = op == Op.ONCE or op == Op.SINCE
    early = early and not (past or op == Op.BEFORE)
    treatment = _treatment(instruction, times, clock, early)
    if full is not None and op <= Op.WAS:
        return _step(instruction, q, out, treatment, settled)

    least, greatest = windows.edges(instruction[VALUE:], clock)
    coarse = instruction[VALUE + 1] > 0 and windows.too_coarse(times, greatest)
    first = indices[FIRST][:size]
    end = indices[END][:size]
    doubts = indices[DOUBTS]
    seen = times
    if full is not None and past:  # the past is the future of the mirrored trace
        mirror = memory[SCRATCH][:size]
        for i in range(size):
            mirror[i] = -times[size - 1 - i]
        seen = mirror
        _reverse(q)
        if op == Op.SINCE:
            _reverse(p)
    windows.spans(seen, least, greatest, first, end)
    positive = instruction[POLARITY] > 0
    ends_count = treatment != (DISMISS if positive else EXCUSE)
    unbounded = instruction[VALUE + 1] == np.inf
    needed = _needed(instruction, times, clock, 0.0 if past else horizon, past)
    early = early and unbounded and not positive
    met = _doubts(seen, first, end, needed, ends_count, coarse, early, doubts)
    leaning = met & settled != 0

    if full is not None and op >= Op.UNTIL:
        # `p` must hold until the window opens, and all through it for a witness that is in doubt.
        before = memory[HELD]
        ceiling = memory[CEILING]
        if least > 0:
            _held(p, first, memory[SCRATCH], indices[PRESENT][:size], before)
        if leaning:
            _held(p, end, memory[SCRATCH], indices[PRESENT][:size], ceiling)
        windows.until(p, q, first, end, out)
        for i in range(size if leaning else 0):
            if doubts[i] & settled:
                out[i] = max(out[i], ceiling[i])
        for i in range(size if least > 0 else 0):
            out[i] = min(out[i], before[i])
    else:
        if size == 1:
            out[0] = windows.maximum(q[first[0] : end[0]])
        else:
            windows.eventually(q, first, end, out)
        for i in range(size if leaning else 0):
            if doubts[i] & settled:
                # An unbounded `always` that begins too late to show anything may have begun sooner.
                sooner = unbounded and doubts[i] == CUT and i > 0
                out[i] = max(out[i], out[i - 1]) if sooner else np.inf
    if full is not None and past:
        _reverse(out)
    return met


@helper
def _far_from_ends(
    instruction: Floats, times: Floats, q: Floats, value: float, indices: Indices
) -> bool:
    """Whether a single window has this value at a sample that no doubt about the ends affects."""
    for j in range(indices[FIRST, 0], indices[END, 0]):
        if q[j] == value and times[j] - times[0] >= instruction[NEAR_START]:
            return bool(times[-1] - times[j] >= instruction[NEAR_END])
    return False


@helper
def _treatment(instruction: Floats, times: Floats, clock: Clock, early: bool) -> int:
    """How the operator counts the samples that lie outside this trace."""
    fits = applies(instruction[SHORTEST], instruction[LONGEST], times, clock)
    treatment = int(instruction[TREATMENT])
    if not fits or len(times) <= instruction[STEPS] or (early and treatment == EXCUSE):
        return DOUBT
    return treatment


@helper
def _step(instruction: Floats, q: Floats, out: Floats, treatment: int, settled: int) -> int:
    op = int(instruction[OP])
    if op == Op.WAS:
        doubt = 0
    elif instruction[POLARITY] < 0:
        doubt = 0 if treatment == EXCUSE else OUTSIDE
    elif treatment == EXCUSE:
        doubt = EXCUSED
    else:
        doubt = 0 if treatment == DISMISS else OUTSIDE
    missing = np.inf if doubt & settled else -np.inf
    step = 1 if op == Op.AFTER else -1
    for i in range(len(out)):
        out[i] = q[i + step] if 0 <= i + step < len(q) else missing
    return doubt if step < 0 or len(out) == len(q) else 0


@helper
def _needed(instruction: Floats, times: Floats, clock: Clock, horizon: float, past: bool) -> float:
    """A window is cut if less than this remains of the trace."""
    noise, _, step = clock
    upper, duration = instruction[VALUE + 1], times[-1] - times[0]
    positive, chosen = instruction[POLARITY] > 0, instruction[CHOSEN] > 0
    if upper == np.inf:
        # It ends with the trace. But as a witness, an `always` must settle more than one moment.
        look = instruction[LOOK] + instruction[LOOK_STEPS] * step
        return look + windows.tolerance(look, clock) if chosen and not positive else 0.0
    needed: float = upper - windows.tolerance(upper, clock)
    slack = 0.0 if past else windows.lacking_step(times, clock)
    if positive or chosen:
        slack = min(slack, max(horizon - duration, 0) + noise if horizon else _NEGLIGIBLE * upper)
    if needed > 0 and instruction[LATEST] <= duration + slack:
        return max(needed - slack, noise)  # the last sample alone still shows nothing
    return needed


@helper
def _doubts(
    times: Floats,
    first: Indices,
    end: Indices,
    needed: float,
    ends_count: bool,
    coarse: bool,
    early: bool,
    doubts: Indices,
) -> int:
    """Return the doubts about the samples' windows. If there are any, fill in each one's."""
    # Most windows leave no doubt, and this loop can use SIMD to find that out.
    anywhere = coarse or (ends_count and early)
    for i in range(len(first)):
        anywhere |= (first[i] >= end[i]) & (first[i] < len(times))
    start = 0 if anywhere else len(first)
    while start and (times[-1] - times[start - 1] < needed or first[start - 1] >= len(times)):
        start -= 1
    for i in range(start if start < len(first) else 0):
        doubts[i] = 0
    met = 0
    for i in range(start, len(first)):
        doubt = 0
        if first[i] >= len(times):
            doubt = OUTSIDE if ends_count else 0
        elif first[i] >= end[i]:
            doubt = GAP
        elif end[i] < len(times):
            doubt = COARSE if coarse and times[end[i] - 1] == times[i] else 0
        elif ends_count and early:
            doubt = EARLY
        elif ends_count and times[-1] - times[i] < needed:
            doubt = CUT
        doubts[i] = doubt
        met |= doubt
    return met


@helper
def _held(p: Floats, end: Indices, negated: Floats, present: Indices, out: Floats) -> None:
    """Fill in the minimum of `p` from each sample i up to, but without, `end[i]`."""
    for i in range(len(p)):
        negated[i] = -p[i]
    for i in range(len(end)):
        present[i] = i
    windows.eventually(negated, present, end, out)
    for i in range(len(end)):
        out[i] = -out[i]


@helper
def _reverse(values: Floats) -> None:
    last = len(values) - 1
    for i in range(len(values) // 2):
        values[i], values[last - i] = values[last - i], values[i]
