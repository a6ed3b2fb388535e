"""A plain rule, such as "roll > 0.83 and pitch < -1.24", that a set of samples meets."""

import math
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.inputs.axes import Axis
from sbtg.inputs.space import Space

# A longer rule is no longer plain.
_MOST_CONDITIONS = 4
# A condition must rule out this share of the other samples that are still in.
_LEAST_GAIN = 0.1


class Rule(NamedTuple):
    """`text` is empty if no condition helps. `met` marks the samples that meet it."""

    text: str
    met: Bools


def find_rule(space: Space, x: Floats, members: Ints, others: Bools, axes: Ints) -> Rule:
    """Conditions on `axes` that all `members` meet, and that rule out most of the `others`."""
    numbers = space.user_units(x)
    present = ~np.isnan(numbers)
    candidates = [
        (column, *condition)
        for column in axes.tolist()
        for condition in _conditions(space.axes[space.names[column]], numbers[:, column], members)
    ]
    met = np.ones(len(x), dtype=bool)
    chosen: list[tuple[int, int, str]] = []
    while candidates and len(chosen) < _MOST_CONDITIONS:
        left = met & others
        # It is for the count to rule out samples that lack an event, and not for its fields.
        gains = [int((left & ~holds & present[:, k]).sum()) for k, *_, holds in candidates]
        if max(gains) < max(_LEAST_GAIN * left.sum(), 2):
            break
        column, side, text, holds = candidates.pop(int(np.argmax(gains)))
        chosen.append((column, side, text))
        met &= holds
    return Rule(_in_words(space, sorted(chosen)), met)


def _conditions(axis: Axis, numbers: Floats, members: Ints) -> list[tuple[int, str, Bools]]:
    """Each with its side: -1 for a lower limit, 1 for an upper, and 0 for a list of values."""
    own = numbers[members]
    if np.isnan(own).any():  # some of them lack this event
        return []
    if not axis.numeric or (axis.discrete and not np.ptp(own)):
        seen = np.unique(own)
        listed = getattr(axis, "listed", ())
        shown = [f"{each:g}" if axis.numeric else repr(listed[int(each)]) for each in seen]
        return [(0, " or ".join(shown), np.isin(numbers, seen))]
    lower, upper = float(own.min()), float(own.max())
    if axis.discrete:
        return [(-1, f"≥ {lower:g}", numbers >= lower), (1, f"≤ {upper:g}", numbers <= upper)]
    # Rounded outward, to about a hundredth of the samples' usual spread or a tenth of the set's.
    spread = float(np.subtract(*np.nanpercentile(numbers, [95, 5]))) or 1.0
    step = 10 ** math.floor(math.log10(max(min(spread / 10, (upper - lower) / 3), spread / 1000)))
    lower = (math.ceil(lower / step) - 1) * step
    upper = (math.floor(upper / step) + 1) * step
    return [(-1, f"> {lower:.10g}", numbers > lower), (1, f"< {upper:.10g}", numbers < upper)]


def _in_words(space: Space, chosen: list[tuple[int, int, str]]) -> str:
    by_input: dict[str, dict[int, str]] = {}
    for column, side, text in chosen:
        by_input.setdefault(space.names[column], {})[side] = text
    phrases = []
    for name, sides in by_input.items():
        if 0 in sides:
            phrases.append(f"{name} is {sides[0]}")
        elif len(sides) == 2:
            symbol, limit = sides[-1].split()
            phrases.append(f"{limit} {'<' if symbol == '>' else '≤'} {name} {sides[1]}")
        else:
            phrases.append(f"{name} {next(iter(sides.values()))}")
    return " and ".join(phrases)
