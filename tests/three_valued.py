"""Truth on a grid of whole times without end, of which only some samples are known.

It takes the trees of `brute_force.random_tree`, with bounded windows, and knows nothing of how the
monitor treats a trace's ends.
"""

import functools

from brute_force import FALSE, OPEN, RELATIONS, TRUE

PAST = ("once", "historically", "since")


def expanded(tree):
    """The tree in "not", "and", "or", "step", "edge" and "until", whose left side may be None."""
    kind, *rest = tree
    if kind == "compare":
        return tree
    window = rest.pop(0) if len(rest) == 3 else None
    p, q = expanded(rest[0]), expanded(rest[-1])
    direction = -1 if kind in (*PAST, "previous") else 1

    def no(operand):
        return ("not", operand)

    def until(left, right, bounds=window):
        return ("until", direction, bounds[0], bounds[1], left, right)

    forms = {
        "not": lambda: no(p),
        "and": lambda: ("and", p, q),
        "or": lambda: ("or", p, q),
        "implies": lambda: ("or", no(p), q),
        "iff": lambda: ("and", ("or", no(p), q), ("or", p, no(q))),
        "xor": lambda: ("or", ("and", p, no(q)), ("and", no(p), q)),
        "next previous": lambda: ("step", direction, p),
        "rise": lambda: ("and", p, ("edge", no(p))),
        "fall": lambda: ("and", no(p), ("edge", p)),
        "eventually once": lambda: until(None, q),
        "always historically": lambda: no(until(None, no(q))),
        "until since": lambda: until(p, q),
        "release": lambda: no(until(no(p), no(q))),
        "weak_until": lambda: ("or", until(p, q), no(until(None, no(p), (0, window[1])))),
    }
    return next(form() for kinds, form in forms.items() if kind in kinds.split())


class Known:
    """`samples` maps each known time to its values by name. The others are open."""

    def __init__(self, samples):
        self.samples, self.start, self.end = samples, min(samples), max(samples)
        self.truth = functools.cache(self._truth)

    def _truth(self, tree, time, waived=None):
        """`waived` is what an atom beyond the ends counts as, until a witness is asked for."""
        kind, *rest = tree
        if kind == "compare":
            return self._compared(*rest, time, waived)
        if kind == "not":
            return 1 - self.truth(rest[0], time, None if waived is None else 1 - waived)
        if kind in ("and", "or"):
            return (min if kind == "and" else max)(self.truth(each, time, waived) for each in rest)
        if kind == "step":
            return self.truth(rest[1], time + rest[0], waived)
        if kind == "edge":  # by definition there is none at the first sample
            return FALSE if time == self.start else self.truth(rest[0], time - 1, waived)
        direction, lower, upper, left, right = rest
        waived = FALSE if waived == FALSE else None  # only an `always` passes over anything
        best, held = FALSE, TRUE
        for delay in range(upper + 1):
            moment = time + direction * delay
            if delay >= lower:
                best = max(best, min(held, self.truth(right, moment, waived)))
            held = min(held, self.truth(left, moment)) if left else TRUE
        return best

    def _compared(self, symbol, left, right, time, waived):
        moments = [time + side[1] for side in (left, right) if isinstance(side, tuple)]
        if waived is not None and not all(self.start <= each <= self.end for each in moments):
            return waived
        if not all(moment in self.samples for moment in moments):
            return OPEN
        values = (
            self.samples[time + side[1]][side[0]] if isinstance(side, tuple) else side
            for side in (left, right)
        )
        return int(RELATIONS[symbol](*values))
