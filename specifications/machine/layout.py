"""What the stack machine's instructions and memory hold."""

from enum import IntEnum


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
