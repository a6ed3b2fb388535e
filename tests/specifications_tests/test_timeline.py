"""A formula's lanes, limits and breach, against brute-force truth."""

import random
from fractions import Fraction

import numpy as np
import pytest
from brute_force import FALSE, TRUE, random_tree, random_whole_numbers, truth

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL


def timeline(text, **outputs):
    trace = sbtg.Trace(np.arange(len(next(iter(outputs.values())))), outputs)
    formula = STL(text)
    found = formula.explain(trace)
    return judge_of(formula).timeline(trace, found.verdict, found.robustness)


def random_cases(count, **choices):
    rng = random.Random(0)
    for _ in range(count):
        text, tree = random_tree(rng, rng.randint(1, 3), Fraction(1), **choices)
        data = random_whole_numbers(rng, Fraction(1), rng.randint(2, 16))
        yield rng, text, tree, data, timeline(text, x=data["x"], y=data["y"])


def conditions(tree):
    """From the outside in, as the lanes are."""
    yield tree
    kind, *rest = tree
    unary = kind in ("always", "eventually", "historically", "once")
    for operand in () if kind == "compare" else rest[-1:] if unary else rest[-2:]:
        yield from conditions(operand)


@pytest.mark.filterwarnings("ignore:The trace is too short")
def test_each_lane_has_the_truth_of_its_sub_formula():
    settled = 0
    kinds = ("implies", "not", "always", "eventually", "once", "until", "since", "next", "rise")
    for _, text, tree, data, found in random_cases(300, kinds=kinds):
        assert (
            found.lanes
            or STL(text).holds(sbtg.Trace(data["t"], {n: data[n] for n in "xy"})) is None
        )
        for lane, own in zip(found.lanes, conditions(tree), strict=bool(found.lanes)):
            true = np.array(truth(own, data, wary=True))
            assert lane.holds[true == TRUE].all() and lane.fails[true == FALSE].all(), (text, data)
            assert not (lane.holds & lane.fails).any()
            settled += np.isin(true, (TRUE, FALSE)).sum()
    assert settled > 5000


@pytest.mark.filterwarnings("ignore:The trace is too short")
def test_nothing_after_a_breach_can_undo_it():
    """Implications are left out, since a trigger that looks further ahead is taken as given."""
    early = 0
    kinds = ("and", "or", "not", "always", "eventually", "until", "once", "next", "release")
    for rng, text, tree, data, found in random_cases(600, kinds=kinds, shifts=False):
        verdict = STL(text).holds(sbtg.Trace(data["t"], {name: data[name] for name in "xy"}))
        assert (found.breach is not None) == (verdict is False), (text, data)
        if found.breach and (kept := int(found.breach.time) + 1) < len(data["t"]):
            other = random_whole_numbers(rng, Fraction(1), len(data["t"]))
            mixed = {name: data[name][:kept] + other[name][kept:] for name in other}
            assert truth(tree, mixed)[0] != TRUE, (text, data, found.breach)
            early += 1
    assert early > 100


def test_a_missed_deadline():
    gap = [5, 5, 3, 3, 3, 3, 5, 5, 5, 5]
    found = timeline("always (gap < 4 -> eventually[0,3] gap > 4)", gap=gap)
    assert found.breach[:4] == (5, (2, 5), 2, 5)
    trigger, response = found.limits
    assert trigger.counts.all() and np.flatnonzero(response.counts).tolist() == [*range(2, 9)]
    assert [lane.wanted for lane in found.lanes] == [True, True, False, True, True]


def test_an_assumption_on_the_whole_trace_does_not_put_the_breach_off():
    text = "(always[0,7] rpm < 30) -> always[0,3] 35 > speed"
    found = timeline(text, rpm=[20] * 10, speed=[0, 20, 40, 50, 60, 70, 80, 80, 80, 80])
    assert found.breach == (2, (0, 3), None, None, None)
    reached = {limit.term: np.flatnonzero(limit.counts).max() for limit in found.limits}
    assert reached == {"rpm": 7, "speed": 3}


def test_the_breach_is_that_of_the_condition_that_decides():
    found = timeline("always (a < 1 and b < 1)", a=[0, 2, 0, 0, 0], b=[0, 0, 0, 5, 9])
    assert found.breach.time == 3 and found.decision[:2] == (4, "b < 1")


def test_a_long_formula_keeps_the_lanes_that_fail():
    outputs = {f"y{k}": [0, 2 * (k == 37)] for k in range(40)}
    found = timeline(f"always ({' and '.join(f'{name} < 1' for name in outputs)})", **outputs)
    assert len(found.lanes) + found.lanes_left_out == 42
    assert "y37 < 1" in [lane.text for lane in found.lanes]
