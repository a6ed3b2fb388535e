"""One temporal operator in the stack machine: its values, and the doubts about them.

Every temporal operator asks whether something exists, so a doubt can only raise its value. To lean
for or against the formula is to raise the operators of one polarity wherever they are in doubt.
"""

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import helper
from specifications.formulas.doubts import COARSE, CUT, EARLY, EXCUSED, GAP, OUTSIDE
from specifications.formulas.scopes import DISMISS, DOUBT, EXCUSE
from specifications.machine import windows
from specifications.machine.layout import (
    CEILING,
    CHOSEN,
    DOUBTS,
    END,
    FIRST,
    HELD,
    LATEST,
    LONGEST,
    LOOK,
    LOOK_STEPS,
    NEAR_END,
    NEAR_START,
    OP,
    POLARITY,
    PRESENT,
    SCRATCH,
    SHORTEST,
    STEPS,
    TREATMENT,
    VALUE,
    Op,
)
from specifications.machine.windows import Clock, Indices

# If no horizon is declared, a window that needs a witness may lack this share of its length. And
# an unbounded `always` is no witness if it is seen for less than this share of the trace.
_NEGLIGIBLE = 0.02


@helper
def applies(shortest: float, longest: float, times: Floats, clock: Clock) -> bool:
    """Whether an `EndRule` with these limits holds on a trace."""
    least = shortest - windows.tolerance(shortest, clock)
    duration: float = times[-1] - times[0]
    return least <= duration and (
        duration <= longest or duration <= longest + windows.lacking_step(times, clock)
    )


@helper
def apply(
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
    over: bool,
    full: bool | None,
) -> int:
    """Fill `out`, raised wherever it meets a doubt among `settled`. Return the doubts met."""
    op = int(instruction[OP])
    size = len(out)
    past = op == Op.ONCE or op == Op.SINCE
    early = early and not (past or op == Op.BEFORE)
    # A simulation that chooses its own end does not excuse a step beyond it.
    treatment = _treatment(instruction, times, clock, early or (over and op == Op.AFTER))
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
    # Where nothing follows, no window is cut short. But what must last a given time to be a
    # witness has to be seen for that long.
    if over and not past and (positive or unbounded or instruction[CHOSEN] <= 0):
        needed = 0.0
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
def far_from_ends(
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
        look = instruction[LOOK] + instruction[LOOK_STEPS] * step + _NEGLIGIBLE * duration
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
    start = len(first)
    while start and (times[-1] - times[start - 1] < needed or first[start - 1] >= len(times)):
        start -= 1
    # Before those near the end, most windows leave no doubt. This loop finds that out with SIMD.
    anywhere = coarse or (ends_count and early)
    for i in range(start):
        anywhere |= first[i] >= end[i]
    start = 0 if anywhere else start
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
