"""How a violation came about: when, in which window, and after which trigger."""

import functools
import math

import numpy as np

from sbtg.requirements.timeline import Breach
from specifications.explanation import window_at
from specifications.formulas.core import lower, reach
from specifications.formulas.syntax import Node, Window
from specifications.machine.sampling import sample_window
from specifications.truths import Truths


def find_breach(formula: Node, truths: Truths) -> Breach | None:
    """The first failure of the condition that is violated most; None if none fails for certain."""
    if not truths.fails(formula)[0]:
        return None
    part = _worst_part(formula, 0, truths)
    breach = _account(part, 0, False, truths)
    if formula.kind == "implies" and breach.trigger == truths.times[0]:  # nothing set it off
        return breach._replace(trigger=None, response=None)
    return breach


def _worst_part(node: Node, sample: int, truths: Truths) -> Node:
    """A formula that fails at this sample, with only the worst operand of each conjunction."""
    if node.kind == "and":
        worst = min(node.operands, key=lambda each: truths.margins(each)[sample])
        return _worst_part(worst, sample, truths)
    if node.kind not in ("always", "implies"):
        return node
    *others, last = node.operands
    if node.kind == "always":
        first, end = sample_window(node, truths.times, sample)
        if first >= end:
            return node
        sample = first + int(truths.margins(last)[first:end].argmin())
    part = _worst_part(last, sample, truths)
    return node if part is last else _over(node, *others, part)


@functools.lru_cache(maxsize=256)  # the same node has the same monitor
def _over(node: Node, *operands: Node) -> Node:
    return node.over(*operands)


def _account(node: Node, sample: int, truth: bool, truths: Truths) -> Breach:
    """How the node comes to have this `truth` at the sample."""
    match node.kind, truth:
        case "not", _:
            return _account(node.operands[0], sample, not truth, truths)
        case "implies", False:
            return _missed_response(node, sample, truths)
        case (("and" | "or" | "implies"), _):
            return _connective(node, sample, truth, truths)
        case ("always", False) | ("eventually", True):
            return _first_witness(node, sample, truth, truths)
        case ("always", True) | (("eventually" | "until"), False):
            return _no_witness(node, sample, truth, truths)
        case "next", _ if sample + 1 < len(truths.times):
            return _account(node.operands[0], sample + 1, truth, truths)
    times = truths.times
    step = 0.0 if node.is_atom else np.diff(times).max(initial=0)
    return Breach(float(min(times[sample] + reach(lower(node), step), times[-1])))


def _connective(node: Node, sample: int, truth: bool, truths: Truths) -> Breach:
    """If one operand is enough, the earliest does it. Otherwise it takes the last."""
    wanted = [truth] * len(node.operands)
    wanted[0] ^= node.kind == "implies"
    accounts = [
        _account(operand, sample, own, truths)
        for operand, own in zip(node.operands, wanted, strict=True)
        if truths.where(operand, own)[sample]
    ]
    choose = max if (node.kind == "and") == truth else min
    return choose(accounts, key=lambda each: each.time, default=Breach(truths.times[-1]))


def _first_witness(node: Node, sample: int, truth: bool, truths: Truths) -> Breach:
    first, end = sample_window(node, truths.times, sample)
    found = truths.where(node.operands[0], truth)[first:end]
    if not found.any():
        return Breach(truths.times[-1])
    inner = _account(node.operands[0], first + int(found.argmax()), truth, truths)
    return inner._replace(window=inner.window or window_at(node, truths.times, sample))


def _no_witness(node: Node, sample: int, truth: bool, truths: Truths) -> Breach:
    """It is settled when the window closes, or when the left side of `until` gives out."""
    first, end = sample_window(node, truths.times, sample)
    opens, closes = window_at(node, truths.times, sample)
    time = closes
    if first < end:
        time = max(time, _account(node.operands[-1], end - 1, truth, truths).time)
    if node.kind == "until" and (lapses := truths.fails(node.operands[0])[sample:end]).any():
        lapse = _account(node.operands[0], sample + int(lapses.argmax()), False, truths)
        if lapse.time < time:
            return Breach(lapse.time, (min(opens, lapse.time), closes))
    due = truths.times[sample] + node.value.upper
    return Breach(time, (opens, time), deadline=due if due < math.inf else None)


def _missed_response(node: Node, sample: int, truths: Truths) -> Breach:
    (trigger, response), time = node.operands, float(truths.times[sample])
    breach = _account(response, sample, False, truths)
    if breach.response:  # an implication within it is nearer to the cause
        return breach
    opening = f"The trigger {trigger} held at time {time:.12g}, but"
    if response.kind not in ("eventually", "until"):
        return breach._replace(trigger=time, response=f"{opening} {response} did not.")
    window: Window = response.value
    deadline = f"by its deadline, time {time + window.upper:.12g}"
    when = deadline if window.upper < math.inf else "before the trace ended"
    meanwhile = f" while {response.operands[0]} held" if response.kind == "until" else ""
    words = f"{opening} {response.operands[-1]} did not follow{meanwhile} {when}."
    return breach._replace(trigger=time, response=words)
