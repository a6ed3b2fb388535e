"""Every spelling of every operator, as users of other tools and of papers type them."""

import math

_SPELLINGS = {
    "PREFIX": {
        "not": "not ! ~ ¬",
        "always": "always globally alw G [] □ ◻ ☐",
        "eventually": "eventually finally ev F <> ◇ ◊ ⋄ ♢",
        "historically": "historically hist H [.] ⊟ ■",
        "once": "once O <.> ⟐ ◆",
        "next": "next X ○ ◯",
        "previous": "previous prev Y ⊖",
    },
    "INFIX": {
        "until": "until U 𝒰",
        "weak_until": "weak_until unless W",
        "release": "release R",
        "since": "since S",
    },
    "AND": {"and": "and && & /\\ ∧"},
    "OR": {"or": "or || | \\/ ∨"},
    "IMPLIES": {"implies": "implies -> --> => ==> → ⇒ ⟹ ⟶"},
    "IFF": {"iff": "iff <-> <--> <=> ↔ ⇔ ⟺", "xor": "xor ⊕ ⊻"},
    "TRUTH": {"true": "true ⊤", "false": "false ⊥"},
    "COMPARE": {
        "<": "<",
        ">": ">",
        "<=": "<= ≤ ⩽",
        ">=": ">= ≥ ⩾",
        "==": "==",
        "!=": "!= !== ~= ≠",
        "=": "=",
    },
    "SIGN": {"+": "+", "-": "- − –"},
    "TIMES": {"*": "* × · ⋅", "/": "/ ÷"},
    "POWER": {"^": "^ **"},
    "NUMBER": {"inf": "inf infinity ∞"},
    "DOTS": {"..": ".. ... …"},
    "DEFINE": {":=": ":= ≔"},
    "COMMA": {",": ",", ":": ":"},
    "END": {";": ";"},
    "OPEN": {"(": "("},
    "CLOSE": {")": ")"},
    "LEFT": {"[": "["},
    "RIGHT": {"]": "]"},
}

MEANINGS = {
    spelling: (kind, meaning)
    for kind, meanings in _SPELLINGS.items()
    for meaning, spellings in meanings.items()
    for spelling in spellings.split()
}
"""Each spelling's kind of token and its meaning. Words ignore case; single letters do not."""

RESERVED = {word for word in MEANINGS if len(word) > 1 and word.isidentifier()} - {"xor"}
"""An output of such a name prints in quotes. Records hold printed formulas, so it cannot grow."""

EDGES = ("rise", "fall")
WINDOWED = ("always", "eventually", "historically", "once", *_SPELLINGS["INFIX"])

FUNCTIONS = {
    **dict.fromkeys(("abs", "sqrt", "exp", "log", "sin", "cos"), (1, 1)),
    **dict.fromkeys(("min", "max"), (2, math.inf)),
    "pow": (2, 2),
}
"""The least and the most arguments of each."""

SECONDS = {"s": (1, 1), "sec": (1, 1), "min": (60, 1), "h": (3600, 1)} | {
    unit: (1, 10**power) for unit, power in (("ms", 3), ("us", 6), ("µs", 6), ("μs", 6), ("ns", 9))
}
"""Each unit of time as a fraction of a second."""
