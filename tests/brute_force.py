"""Random formulas as text, each with an evaluator written straight from the definitions."""

import bisect
import itertools
import math
import operator
from fractions import Fraction

INF = math.inf


def random_term(rng, depth):
    if not depth:
        name, constant = rng.choice("xy"), rng.randint(-4, 4) / 2
        if rng.random() < 0.3:
            return str(constant), lambda data, i: constant
        return name, lambda data, i: data[name][i]
    (a, f), (b, g) = random_term(rng, depth - 1), random_term(rng, 0)
    text, combine = rng.choice(
        [
            (f"({a} + {b})", lambda p, q: p + q),
            (f"({a} - {b})", lambda p, q: p - q),
            (f"{a} * {b}", lambda p, q: p * q),
            (f"(abs({a}) / 2)", lambda p, q: abs(p) / 2),
            (f"min({a}, {b})", min),
            (f"(-max({a}, {b}))", lambda p, q: -max(p, q)),
        ]
    )
    return text, lambda data, i: combine(f(data, i), g(data, i))


def random_predicate(rng):
    (a, f), (b, g) = random_term(rng, rng.randint(0, 2)), random_term(rng, 0)
    symbol = rng.choice([">", ">=", "<", "<=", "==", "!="])
    margin = {">": lambda d: d, "<": lambda d: -d, "=": lambda d: -abs(d), "!": abs}[symbol[0]]
    return f"{a} {symbol} {b}", lambda data: [
        margin(f(data, i) - g(data, i)) for i in range(len(data["t"]))
    ]


def random_window(rng, step, closed):
    if rng.random() < 0.2:
        return "", (0, INF, False, False)
    lower = rng.choice([0, 0, 1, 2, 3, 8]) * step / 2
    upper = lower + rng.choice([0, 1, 2, 4, 7, INF]) * step / 2
    opens = [not closed and lower < upper and rng.random() < 0.15 for _ in range(2)]
    text = f"{'[('[opens[0]]}{float(lower)!r},{float(upper)!r}{'])'[opens[1]]}"
    return text, (lower, upper, *opens)


def within(times, i, window, direction):
    """Times are exact fractions, so no tolerance is needed."""
    lower, upper, lower_open, upper_open = window
    for j in range(i, len(times) if direction > 0 else -1, direction):
        delay = abs(times[j] - times[i])
        if lower <= delay <= upper and not (
            (lower_open and delay == lower) or (upper_open and delay == upper)
        ):
            yield j


def temporal(kind, window, times, p, q):
    direction = -1 if kind in ("once", "historically", "since") else 1
    found = []
    for i in range(len(times)):
        samples = list(within(times, i, window, direction))
        before = {j: [p[k] for k in range(i, j, direction)] for j in samples}
        if kind in ("always", "historically"):
            value = min((q[j] for j in samples), default=INF)
        elif kind in ("eventually", "once"):
            value = max((q[j] for j in samples), default=-INF)
        elif kind == "release":
            value = min((max([q[j], *before[j]]) for j in samples), default=INF)
        else:
            value = max((min([q[j], *before[j]]) for j in samples), default=-INF)
        if kind == "weak_until":
            whole = within(times, i, (0, window[1], False, window[3]), 1)
            value = max(value, min((p[j] for j in whole), default=INF))
        found.append(value)
    return found


CONNECTIVES = {
    "and": min,
    "or": max,
    "implies": lambda p, q: max(-p, q),
    "iff": lambda p, q: min(max(-p, q), max(p, -q)),
}
UNARY = ("always", "eventually", "historically", "once")
BINARY = ("until", "since", "release", "weak_until")
KINDS = (*CONNECTIVES, *UNARY, *BINARY, "not", "next", "previous")


def random_formula(rng, depth, step=Fraction(1), kinds=KINDS, closed=False):
    """The text, and a function from {"t": …, "x": …, "y": …} to the robustness at each sample."""
    if not depth or rng.random() < 0.1:
        if rng.random() < 0.04:
            text, value = rng.choice([("true", INF), ("false", -INF)])
            return text, lambda data: [value] * len(data["t"])
        return random_predicate(rng)
    kind = rng.choice(kinds)
    (a, f), (b, g) = (random_formula(rng, depth - 1, step, kinds, closed) for _ in range(2))
    if kind == "not":
        return f"not ({a})", lambda data: [-value for value in f(data)]
    if kind == "next":
        return f"next ({a})", lambda data: [*f(data)[1:], INF]
    if kind == "previous":
        return f"previous ({a})", lambda data: [INF, *f(data)[:-1]]
    if kind in CONNECTIVES:
        return f"({a}) {kind} ({b})", lambda data: list(map(CONNECTIVES[kind], f(data), g(data)))
    bounds, window = random_window(rng, step, closed)
    text = f"({a}) {kind}{bounds} ({b})" if kind in BINARY else f"{kind}{bounds} ({b})"
    return text, lambda data: temporal(kind, window, data["t"], f(data), g(data))


def random_data(rng, step, even=True):
    count, times = rng.randint(1, 12), [step * rng.choice([0, 0, 70])]
    while len(times) < count:
        times.append(times[-1] + (step if even else step * rng.choice([0, 1, 1, 2, 3, 5]) / 2))
    return {"t": times} | {name: [round(rng.gauss(0, 2), 9) for _ in times] for name in "xy"}


# Boolean truth, on trees of tuples. Between false and true stands what the samples leave open, so
# that `and` is still the minimum, `or` the maximum, and `not` the complement.
FALSE, OPEN, TRUE = 0, 0.5, 1
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
LOGIC = {
    "and": min,
    "or": max,
    "implies": lambda p, q: max(1 - p, q),
    "iff": lambda p, q: min(max(1 - p, q), max(p, 1 - q)),
    "xor": lambda p, q: max(min(p, 1 - q), min(1 - p, q)),
}
EVERY_KIND = (*KINDS, "xor", "rise", "fall")


def random_tree(rng, depth, step, kinds=EVERY_KIND, shifts=True, window=None):
    """A formula's text and its tree. `window` draws a window, in place of `random_window`."""

    def output():
        name = rng.choice("xy")
        shift = rng.choice([-4, -2, -1, 2, 3, 4]) * step / 2 if shifts and rng.random() < 0.2 else 0
        return f"{name}[t{float(shift):+}]" if shift else name, (name, shift)

    if not depth or rng.random() < 0.1:
        text, left = output()
        if rng.random() < 0.2:
            return text, ("compare", "!=", left, 0)
        symbol, number = rng.choice(list(RELATIONS)), rng.randint(0, 2)
        other, right = output() if rng.random() < 0.3 else (number, number)
        return f"{text} {symbol} {other}", ("compare", symbol, left, right)
    kind = rng.choice(kinds)
    (a, p), (b, q) = (random_tree(rng, depth - 1, step, kinds, shifts, window) for _ in range(2))
    if kind in LOGIC:
        return f"({a}) {kind} ({b})", (kind, p, q)
    if kind not in (*UNARY, *BINARY):
        return f"{kind} ({a})", (kind, p)
    bounds, drawn = window(rng) if window else random_window(rng, step, False)
    text = f"({a}) {kind}{bounds} ({b})" if kind in BINARY else f"{kind}{bounds} ({b})"
    return text, (kind, drawn, p, q)


def truth(tree, data, wary=False):
    """The truth at each sample. A step or a shift out of the trace is open.

    If `wary`, so is what more samples could change in a window that is empty, cut or lone.
    """
    kind, *rest = tree
    if kind == "compare":
        sides = zip(read(rest[1], data), read(rest[2], data), strict=True)
        return [OPEN if None in pair else int(RELATIONS[rest[0]](*pair)) for pair in sides]
    if kind in LOGIC:
        return list(map(LOGIC[kind], *(truth(each, data, wary) for each in rest)))
    if kind in (*UNARY, *BINARY):
        p, q = (truth(each, data, wary) for each in rest[1:])
        return windowed_truth(kind, rest[0], data["t"], p, q, wary)
    p = truth(rest[0], data, wary)
    return {
        "not": [1 - value for value in p],
        "next": [*p[1:], OPEN],
        "previous": [OPEN, *p[:-1]],
        "rise": [FALSE, *(min(1 - old, new) for old, new in itertools.pairwise(p))],
        "fall": [FALSE, *(min(old, 1 - new) for old, new in itertools.pairwise(p))],
    }[kind]


def read(side, data):
    """Whole numbers are held between samples."""
    times = data["t"]
    if not isinstance(side, tuple):
        return [side] * len(times)
    name, shift = side
    return [
        data[name][bisect.bisect_right(times, time + shift) - 1]
        if times[0] <= time + shift <= times[-1]
        else None
        for time in times
    ]


def windowed_truth(kind, window, times, p, q, wary):
    def negated(values):
        return [1 - value for value in values]

    duals = {"always": "eventually", "historically": "once", "release": "until"}
    if kind in duals:
        return negated(windowed_truth(duals[kind], window, times, negated(p), negated(q), wary))
    if kind == "weak_until":
        forever = windowed_truth("always", (0, window[1], False, window[3]), times, p, p, wary)
        return list(map(max, forever, windowed_truth("until", window, times, p, q, wary)))
    direction = -1 if kind in ("once", "since") else 1
    if kind in UNARY:
        p = [TRUE] * len(times)
    found = []
    for i, time in enumerate(times):
        samples = list(within(times, i, window, direction))
        witnesses = [min([q[j], *(p[k] for k in range(i, j, direction))]) for j in samples]
        cut = not times[0] <= time + direction * window[1] <= times[-1]
        lone = samples == [i] and window[1] > 0
        found.append(max([*witnesses, OPEN if wary and (cut or lone or not samples) else FALSE]))
    return found


def random_whole_numbers(rng, step, count):
    times = [k * step for k in range(count)]
    return {"t": times} | {name: [rng.randint(0, 2) for _ in times] for name in "xy"}
