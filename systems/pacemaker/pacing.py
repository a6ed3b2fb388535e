"""The pacemaker's logic in its first mode, which paces the atrium without sensing."""

from partx.base.compiled import Vector, kernel

_PULSE_STEPS = 2


@kernel
def count_paces(intervals: Vector, counts: Vector) -> None:
    """Write the paces so far at each step of 1 ms. `intervals` holds the steps between two."""
    count = 0
    pulsing = False
    entered = 1  # the step at which the present phase began; step 0 does nothing
    for step in range(len(intervals)):
        due = _PULSE_STEPS if pulsing else intervals[step] - _PULSE_STEPS
        if step > entered and step - entered >= due:
            pulsing = not pulsing
            entered = step
            if pulsing:
                count += 1
        counts[step] = count
