"""A formula's ways to fail, against the definitions."""

import random
from fractions import Fraction

import numpy as np
import pytest
from brute_force import KINDS, random_formula

import sbtg
from sbtg.requirements.specification import judge_of
from specifications import STL

TIMES = np.arange(12.0)


def guide_to(text, *traces):
    guide = judge_of(STL(text)).guide()
    if traces:
        guide.calibrate([sbtg.Trace(TIMES, outputs) for outputs in traces])
    return guide


def margins(guide, disjunct, outputs):
    return guide.margins(disjunct, TIMES, {name: np.array([row]) for name, row in outputs.items()})[
        0
    ]


def test_the_least_way_is_the_robustness():
    rng, draws = random.Random(0), np.random.default_rng(0)
    # A guide fills an empty window, or a step out of the trace, with the nearest sample.
    kinds = [kind for kind in KINDS if kind not in ("next", "previous")]
    compared = equal = 0
    for _ in range(250):
        text, truth = random_formula(rng, 3, Fraction(2), kinds, closed=True)
        bundle = {name: draws.normal(0, 2, (3, len(TIMES))) for name in "xy"}
        guide = guide_to(text)
        disjuncts = [
            guide.margins(disjunct, TIMES, bundle).max(axis=1)
            for disjunct in range(guide.disjuncts)
        ]
        windows = [part.split(",")[0] for part in text.split("[")[1:]]
        if set(windows) <= {"0.0"}:
            compared += 1
            for row, found in enumerate(np.min(disjuncts, axis=0)):
                data = {"t": list(TIMES)} | {name: list(bundle[name][row]) for name in "xy"}
                # A deadline beyond the trace seems met, which only favours the formula.
                assert found >= truth(data)[0] - 1e-9, text
                equal += found == pytest.approx(truth(data)[0])
    assert compared > 50 and equal > 0.85 * 3 * compared


def test_a_deadline_after_the_end_is_no_aim():
    guide = guide_to("always (x > 0 -> eventually[0,2] y > 0)")
    for moment, violated in ((9, True), (10, False)):
        outputs = {"x": np.where(moment == TIMES, 1.0, -1.0), "y": -np.ones(12)}
        assert (margins(guide, 0, outputs).max() < 0) == violated


@pytest.mark.parametrize(
    "text",
    [
        "always[1,3] eventually[2,4] x > y",
        "x > -2 until[2,5] y > 0",
        "always[6,8] (once[1,3] x > 0 -> (y > 0 since[1,2] x > 1))",
        "always[1,4] ((next x > 0) or (previous y > 0))",
    ],
)
def test_windows_that_begin_later(text):
    outputs = dict(zip("xy", np.random.default_rng(1).normal(0, 2, (2, 12)), strict=True))
    guide = guide_to(text)
    least = min(margins(guide, disjunct, outputs).max() for disjunct in range(guide.disjuncts))
    assert least == pytest.approx(STL(text).robustness(sbtg.Trace(TIMES, outputs)))


def test_each_part_of_a_conjunction_is_a_way_whatever_its_unit():
    def disjuncts(unit):
        outputs = {"x": np.sin(TIMES), "y": unit * np.cos(TIMES)}
        guide = guide_to(f"always (x < 2 and y < {3 * unit})", outputs)
        return [margins(guide, disjunct, outputs)[0] for disjunct in range(guide.disjuncts)]

    assert len(disjuncts(1)) == 2
    assert disjuncts(1e-6) == pytest.approx(disjuncts(1e6))


def test_the_consequent_shows_wherever_the_guard_holds():
    def flight(peak):
        return {"mode": 1.0 * (TIMES > 5), "y": np.where(TIMES > 5, peak, 99.5)}

    text = "always (mode > 0.5 -> y < 100)"
    low, high = flight(10.5), flight(60.5)
    assert {STL(text).robustness(sbtg.Trace(TIMES, each)) for each in (low, high)} == {0.5}
    guide = guide_to(text, low, high)
    assert margins(guide, 0, low).max() / margins(guide, 0, high).max() == pytest.approx(
        89.5 / 39.5
    )
