"""Random formulas as text, each with an evaluator written straight from the definitions."""

import math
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
