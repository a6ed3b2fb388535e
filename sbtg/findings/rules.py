"""A plain rule, such as "roll > 0.83 and pitch < -1.24", that a set of violations meets."""

import math
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.envelopes.cuts import sum_in_words, weighted_sum
from sbtg.envelopes.slants import slant_between
from sbtg.inputs.axes import Axis, ChoiceAxis
from sbtg.inputs.space import Space

# A longer rule is no longer plain.
_MOST_CONDITIONS = 4
# A condition must rule out this part of the other samples that are still in, and at least two.
_LEAST_GAIN = 0.1
# And one on an idle input would do that well with no more than this probability.
_CHANCE = 0.01
# No limit is finer than this part of the samples' usual spread.
_FINEST = 1e-3
# A slanted rule is harder to read. It must let in at most this part of the other samples that the
# upright one does, and at least so many fewer.
_SLANT_LETS_IN, _SLANT_SAVES = 0.5, 3
# A search crowds the border, so the slant must be fitted closely to part those samples.
_RIDGE, _STEPS = 1e-4, 30


class Rule(NamedTuple):
    """`text` is empty if no condition helps. `met` marks the samples that meet it."""

    text: str
    met: Bools


class _Condition(NamedTuple):
    """That the `numbers` of a quantity are no lower than the members', or no higher, or the same.

    Attributes:
        side: -1 for a lower limit, 1 for an upper one, and 0 for a list of values.
        holds: it marks the samples that are within the members' limit, or too near it to tell.
        surely: those that are within it.
        axis: None for a weighted sum of inputs.
        members: how many there are.
    """

    name: str
    side: int
    numbers: Floats
    holds: Bools
    surely: Bools
    axis: Axis | None
    members: int
    inputs: tuple[str, ...]


def find_rule(
    space: Space, x: Floats, members: Ints, others: Bools, causes: Bools, possible: Bools
) -> Rule:
    """Conditions that all `members` meet, and that rule out most of the `others`.

    They are on the columns that a model takes for `causes`. It may have missed the true one, and a
    false one may stand in for that. So a cause must also be chosen among all `possible` columns.
    """
    numbers = space.user_units(x)
    table = {space.names[k]: numbers[:, k] for k in np.flatnonzero(possible).tolist()}
    # An event that some of the members lack is nothing that they have in common.
    table = {name: own for name, own in table.items() if not np.isnan(own[members]).any()}
    named = {name for each in _best(space, table, members, others) for name in each.inputs}
    table = {n: own for n, own in table.items() if n in named and causes[space.names.index(n)]}
    order = {name: place for place, name in enumerate(table)}
    chosen = sorted(_best(space, table, members, others), key=lambda c: order.get(c.name, -1))
    return _in_words(chosen, members, others)


def _best(space: Space, table: dict[str, Floats], members: Ints, others: Bools) -> list[_Condition]:
    """Limits on single inputs, unless a slanted border does much better."""
    upright = [c for n, own in table.items() for c in _conditions(n, own, members, space.axes[n])]
    chosen = _choose(upright, others)
    ordered = {name: own for name, own in table.items() if space.axes[name].numeric}
    listed = [each for each in chosen if not each.side]
    if slant := _slant(ordered, members, others & _meets(listed, len(others))):
        slanted = _choose([*slant, *upright], others, first=slant)
        before, after = ((_meets(each, len(others)) & others).sum() for each in (chosen, slanted))
        if after <= min(_SLANT_LETS_IN * before, before - _SLANT_SAVES):
            return slanted
    return chosen


def _conditions(name: str, numbers: Floats, members: Ints, axis: Axis | None) -> list[_Condition]:
    own, rest = numbers[members], (axis, len(members), (name,))
    if axis and (not axis.numeric or (axis.discrete and not np.ptp(own))):
        return [_Condition(name, 0, numbers, same := np.isin(numbers, own), same, *rest)]
    slack = 0 if axis and axis.discrete else _FINEST * _spread(numbers)
    beyond = {side: side * numbers - (side * own).max() for side in (-1, 1)}
    return [_Condition(name, s, numbers, by <= slack, by <= 0, *rest) for s, by in beyond.items()]


def _spread(numbers: Floats) -> float:
    usual = np.subtract(*np.nanpercentile(numbers, [95, 5]))
    return float(usual or np.nanmax(np.abs(numbers)) or 1.0)


def _slant(table: dict[str, Floats], members: Ints, others: Bools) -> list[_Condition]:
    rows = np.concatenate([members, np.flatnonzero(others)])
    rows = rows[~np.isnan(sum(table.values(), np.zeros(len(others))))[rows]]
    columns = {name: own[rows] for name, own in table.items()}
    weights = slant_between(columns, np.isin(rows, members), _RIDGE, _STEPS)
    if not weights:
        return []
    both = _conditions(sum_in_words(weights), weighted_sum(weights, table), members, None)
    return [each._replace(inputs=tuple(weights)) for each in both]


def _choose(
    candidates: list[_Condition], others: Bools, first: list[_Condition] | None = None
) -> list[_Condition]:
    """Each time the one that rules out most, beginning with one of the `first`."""
    chosen: list[_Condition] = []
    while candidates and len(chosen) < _MOST_CONDITIONS:
        offered = first if first and not chosen else candidates
        best = max(offered, key=lambda each: _gain(each, chosen, others))
        if not _earns_its_place(best, chosen, others):
            break
        chosen.append(best)
    for each in list(chosen):  # later ones may have done an earlier one's work
        if not _earns_its_place(each, rest := [c for c in chosen if c is not each], others):
            chosen = rest
    return chosen


def _earns_its_place(condition: _Condition, rest: list[_Condition], others: Bools) -> bool:
    left = int((others & _meets(rest, len(others))).sum())
    gain = _gain(condition, rest, others)
    # Fisher's test: how likely so many samples, taken at random, are to include no member.
    by_chance = math.prod((left - k) / (left + condition.members - k) for k in range(gain))
    return gain >= max(_LEAST_GAIN * left, 2) and by_chance <= _CHANCE


def _gain(condition: _Condition, rest: list[_Condition], others: Bools) -> int:
    """It is for the count to rule out samples that lack an event, and not for its fields."""
    left = others & _meets(rest, len(others)) & ~np.isnan(condition.numbers)
    return int((left & ~condition.holds).sum())


def _meets(conditions: list[_Condition], samples: int) -> Bools:
    return np.asarray(np.all([np.ones(samples, bool), *(c.surely for c in conditions)], axis=0))


def _in_words(chosen: list[_Condition], members: Ints, others: Bools) -> Rule:
    sides: dict[str, dict[int, str]] = {}
    met = np.ones(len(others), dtype=bool)
    for condition in chosen:
        rest = _meets([each for each in chosen if each is not condition], len(others))
        words, holds = _limit(condition, members, others & rest)
        met &= holds
        sides.setdefault(condition.name, {})[condition.side] = words
    phrases = []
    for name, own in sides.items():
        if len(own) == 2:
            symbol, lower = own[-1].split()
            phrases.append(f"{lower} {'<' if symbol == '>' else '≤'} {name} {own[1]}")
        else:
            phrases.append(f"{name} {next(iter(own.values()))}")
    return Rule(" and ".join(phrases), met)


def _limit(condition: _Condition, members: Ints, others: Bools) -> tuple[str, Bools]:
    """A limit is a round number between the members and the nearest sample that it rules out."""
    _, side, numbers, holds, _, axis, *_ = condition
    own = numbers[members]
    if axis and not side:
        return f"is {' or '.join(_shown(axis, each) for each in np.unique(own))}", holds
    inner = float((side * own).max())
    if axis and axis.discrete:
        return f"{'≥' if side < 0 else '≤'} {_shown(axis, side * inner)}", holds
    outer = float(np.nanmin(side * numbers[others & ~holds], initial=np.inf))
    limit = _round_between(inner, min(outer, inner + _spread(numbers)))
    return f"{'>' if side < 0 else '<'} {side * limit + 0.0:.15g}", side * numbers < limit


def _shown(axis: Axis, number: float) -> str:
    """A discrete value as it was declared."""
    listed = axis.listed if isinstance(axis, ChoiceAxis) else ()
    if not axis.numeric:
        return repr(listed[int(number)])
    return next((repr(each) for each in listed if each == number), f"{number + 0.0:.15g}")


def _round_between(lower: float, upper: float) -> float:
    """A number with few digits near their middle, and strictly between them."""
    step = 10.0 ** math.floor(math.log10((upper - lower) * 0.9))
    return float(round((lower + upper) / 2 / step) * step)
