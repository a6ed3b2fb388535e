"""A formula over time: a lane for each sub-formula, and a limit for each comparison."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools
from sbtg.requirements.timeline import Lane, Threshold
from specifications.formulas.syntax import Node, Window
from specifications.machine.sampling import samples_reached
from specifications.monitor import signal
from specifications.truths import Truths

# More than this would not fit on a page.
_MOST_LANES = 16
# In characters. A longer text leaves out its operands, which have lanes of their own below it.
_LONGEST_TEXT = 64
_ELLIPSIS = Node("settled", value=(True, "…"))


class Place(NamedTuple):
    """One occurrence of a sub-formula, with the samples at which the formula asks about it."""

    node: Node
    depth: int
    wanted: bool | None
    counts: Bools


def places_in(formula: Node, truths: Truths) -> tuple[list[Place], int]:
    """From the outside in, and how many are left out.

    Of a conjunction that is too long to show whole, the conditions nearest to failing stay.
    """
    total = sum(1 for _ in _conditions(formula))
    root = Place(formula, 0, True, np.arange(len(truths.times)) == 0)
    pending = [root]
    places: list[Place] = []
    while pending and len(places) < _MOST_LANES:
        places.append(place := pending.pop())
        inner = list(_inside(place, truths))
        if total > _MOST_LANES and place.node.kind == "and":
            inner.sort(
                key=lambda each: truths.margins(each.node).min(where=each.counts, initial=np.inf)
            )
        pending += reversed(inner)
    return places, total - len(places)


def lane_of(place: Place, truths: Truths) -> Lane:
    node, depth, wanted, counts = place
    return Lane(_text(node), depth, wanted, truths.holds(node), truths.fails(node), counts)


def limits_of(places: list[Place], truths: Truths) -> list[Threshold]:
    """One for each distinct comparison that reads an output."""
    found: dict[str, Threshold] = {}
    for node, _, _, counts in places:
        if node.kind != "comparison" or not node.outputs():
            continue
        if known := found.get(text := str(node)):
            found[text] = known._replace(counts=known.counts | counts)
            continue
        sides = [(side, signal(side, truths.trace)) for side in node.operands]
        # The side that varies comes first, whichever way round it is written.
        sides.sort(key=lambda side: (not side[0].outputs(), (side[1] == side[1][0]).all()))
        (term, values), (bound, threshold) = sides
        name = str(term.value) if term.kind == "output" else str(term)
        found[text] = Threshold(text, name, values, str(bound), threshold, counts)
    return list(found.values())


def _conditions(node: Node) -> Iterator[Node]:
    return (each for each in node.walk() if not each.is_term)


def _inside(place: Place, truths: Truths) -> Iterator[Place]:
    node, depth, wanted, counts = place
    for index, operand in enumerate(() if node.is_atom else node.operands):
        own = counts
        if node.kind == "implies" and index:  # a response is asked for only after its trigger
            own = counts & ~truths.fails(node.operands[0])
        elif node.kind in ("rise", "fall"):
            own = counts | np.append(counts[1:], False)
        elif node.kind == "next":
            own = np.append(False, counts[:-1])
        elif node.kind == "previous":
            own = np.append(counts[1:], False)
        elif isinstance(window := node.value, Window):
            if index < len(node.operands) - 1:  # a left side must hold from the present on
                window = Window(0.0, window.upper, False, window.upper_open)
            past = node.kind in ("once", "historically", "since")
            own = samples_reached(window, past, truths.times, counts)
        negated = node.kind == "not" or (node.kind == "implies" and not index)
        either_way = wanted is None or node.kind in ("rise", "fall", "iff", "xor")
        yield Place(operand, depth + 1, None if either_way else wanted != negated, own)


@functools.lru_cache(maxsize=256)
def _text(node: Node) -> str:
    operands = list(node.operands)
    by_length = sorted(range(len(operands)), key=lambda index: -operands[index].size)
    for index in () if node.is_atom else by_length:
        if len(str(node.over(*operands))) <= _LONGEST_TEXT:
            break
        operands[index] = _ELLIPSIS
    return str(node.over(*operands))
