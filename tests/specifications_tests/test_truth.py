"""Verdicts against brute-force Boolean truth, on small whole numbers, where ties are common."""

import random
import sys
from collections import Counter
from fractions import Fraction

import pytest
from brute_force import (
    FALSE,
    LOGIC,
    OPEN,
    TRUE,
    random_tree,
    random_whole_numbers,
    random_window,
    truth,
)

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL

needs_rtamt = pytest.mark.skipif(sys.version_info >= (3, 13), reason="RTAMT needs Python 3.12")
needs_tltk = pytest.mark.skipif(sys.version_info >= (3, 12), reason="TLTk builds on Python 3.11")
STEPS = [Fraction(1), Fraction(1, 10), Fraction(1, 30)]


def as_trace(data):
    return sbtg.Trace([float(time) for time in data["t"]], {name: data[name] for name in "xy"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "backend",
    ["native", pytest.param("rtamt", marks=needs_rtamt), pytest.param("tltk", marks=needs_tltk)],
)
def test_random_formulas(backend):
    rng, seen = random.Random(0), Counter()
    for _ in range(5000):
        step = rng.choice(STEPS)
        text, tree = random_tree(rng, rng.randint(1, 3), step)
        data = random_whole_numbers(rng, step, rng.randint(1, 16))
        formula = STL(text, backend=backend)
        found = judge_of(formula).judge(as_trace(data))
        if found.parts:
            assert min(found.parts) == found.robustness, (text, data)
        if found.inconclusive:
            assert found.reason and truth(tree, data, wary=True)[0] == OPEN, (text, data)
            seen["inconclusive"] += 1
            continue
        assert found.robustness <= 0 if found.violated else found.robustness >= 0, (text, data)
        expected = truth(tree, data)[0]
        assert expected in (OPEN, FALSE if found.violated else TRUE), (text, data)
        seen["at an end" if expected == OPEN else "equal"] += 1
        seen["tie"] += found.robustness == 0
    # Many of these traces are too short or too coarse for their formula, but most are not.
    assert seen["equal"] > 3000 and seen["tie"] > 800


def test_an_always_excuses_only_what_lies_outside_the_trace():
    rng = random.Random(1)
    for _ in range(1000):
        text, tree = random_tree(rng, 2, Fraction(1), (*LOGIC, "not", "next", "previous"))
        data = random_whole_numbers(rng, Fraction(1), rng.randint(5, 7))
        formula = STL(f"always ({text})")
        holds = formula.holds(as_trace(data))
        looks_in_again = ("next" in text or "t+" in text) and ("previous" in text or "t-" in text)
        assert holds is (FALSE not in truth(tree, data)) or (holds is None and looks_in_again), text


@pytest.mark.slow
def test_no_continuation_undoes_the_pass_of_a_bounded_formula():
    def window(rng):  # in double steps, so that no trace is just one step short
        lower = rng.choice([0, 0, 2])
        upper = lower + rng.choice([2, 4])
        return f"[{lower},{upper}]", (lower, upper, False, False)

    rng, passes = random.Random(2), 0
    kinds = ("always", "eventually", "until", "release", "weak_until", "not", "and", "implies")
    for _ in range(1000):
        text, tree = random_tree(rng, 3, Fraction(1), kinds, window=window)
        data = random_whole_numbers(rng, Fraction(1), 25)
        count = rng.choice([3, 5, 7])
        start = as_trace({name: values[:count] for name, values in data.items()})
        # Below another window, no `always` runs to the trace's end.
        if STL(f"eventually[0,0] ({text})").holds(start):
            passes += 1
            assert truth(tree, data)[0] == TRUE, (text, data, count)
    assert passes > 200


@pytest.mark.slow
@needs_rtamt
def test_dense_time_against_a_fine_grid():
    """With every switch and bound on a grid, held signals are decided at the grid's points."""

    def window(rng):
        while (drawn := random_window(rng, Fraction(1), True))[1][1] > 5:
            pass
        return drawn

    rng, conclusive = random.Random(3), 0
    kinds = ("always", "eventually", "once", "historically", "not", *LOGIC)
    for _ in range(1000):
        text, tree = random_tree(rng, 2, Fraction(1), kinds, shifts=False, window=window)
        data = random_whole_numbers(rng, Fraction(1), 12)
        held = {name: [data[name][k // 2] for k in range(23)] for name in "xy"}
        held["t"] = [Fraction(k, 2) for k in range(23)]
        holds = STL(text, backend="rtamt-dense").holds(as_trace(data))
        conclusive += holds is not None
        assert holds in (None, truth(tree, held)[0]), (text, data)
    assert conclusive > 700


def test_new_forms_print_so_that_they_parse_again():
    rng = random.Random(4)
    for _ in range(300):
        formula = STL(random_tree(rng, 3, rng.choice(STEPS))[0])
        data = as_trace(random_whole_numbers(rng, Fraction(1), 30))
        found = judge_of(formula).judge(data)
        assert judge_of(STL(str(formula))).judge(data) == found
        assert len([STL(name) for name in judge_of(formula).part_names]) == len(found.parts)
