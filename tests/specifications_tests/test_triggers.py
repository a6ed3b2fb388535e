"""Implications: whether their triggers held, and how a response was missed."""

import json

import numpy as np
import pytest

import sbtg
from specifications import STL


def trace(**outputs):
    return sbtg.Trace(range(len(next(iter(outputs.values())))), outputs)


@pytest.mark.parametrize(
    ("text", "triggers"),
    [
        ("always (a -> c)", {"a": True}),
        ("always[2,4] (a -> c)", {"a": False}),
        ("a -> c", {"a": False}),
        ("next (a -> c)", {"a": True}),
        ("always (a -> always[0,1] (b -> c))", {"a": True, "b": False}),
        ("always (a -> always[0,2] (b -> c))", {"a": True, "b": True}),
        ("always (a and b -> c) and always (b -> c)", {"a and b": False, "b": True}),
        ("always[0,0] (a -> c) and always (a -> c)", {"a": True}),
        ("always (always[0,3] not b -> c)", {"always[0,3] (not b)": False}),
        ("always (b -> historically[0,2] (a -> c))", {"b": True, "a": True}),
        ("always c", {}),
    ],
)
def test_a_trigger_counts_only_where_the_formula_reads_it(text, triggers):
    why = STL(text).explain(trace(a=[0, 1, 0, 0, 0], b=[0, 0, 0, 1, 0], c=[1] * 5))
    assert why.triggers == triggers
    assert str(why).count("never held") == list(triggers.values()).count(False)


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("always req -> eventually[0,1] ack", "only to the left side"),
        ("(always req -> eventually[0,1] ack)", "only to the left side"),
        ("(always req) -> eventually[0,1] ack", None),
        ("always (req -> eventually ack)", None),
        ("req < 1", "first sample only"),
    ],
)
def test_a_caution_says_how_it_was_read(text, caution):
    words = str(STL(text).explain(trace(req=[0, 1, 0, 0], ack=[0, 0, 0, 1])))
    assert words.startswith("Satisfied")
    assert caution in words if caution else "arrow" not in words and "first sample" not in words


@pytest.mark.parametrize(
    ("response", "words"),
    [
        ("eventually[0,3] gap > 4", "gap > 4 did not follow by its deadline, time 5."),
        ("eventually gap > 5", "gap > 5 did not follow before the trace ended."),
        ("gap > 3.5", "gap > 3.5 did not."),
    ],
)
def test_a_missed_response_names_its_trigger(response, words):
    why = STL(f"always (gap < 4 -> {response})").explain(trace(gap=[5, 5, 3, 3, 3, 3, 5, 5, 1]))
    assert f"The trigger gap < 4 held at time 2, but {words}" in str(why)


@sbtg.system(static={"top": (0, 38)})
def car(inputs):
    speed = inputs.static["top"] * np.array([0, 1, 1, 1])
    return sbtg.Trace(range(4), {"speed": speed, "gap": [5, 5, 5, 5]})


def test_a_search_counts_each_trigger(tmp_path):
    requirements = {
        "empty": "always (speed > 100 -> gap > 3)",
        "tested": "always (speed > 19 -> gap > 3)",
        "missed": "always (speed > 19 -> eventually[0,1] gap > 9)",
        "misread": "always speed > 19 -> gap > 3",
    }
    sbtg.falsify(car, requirements, "uniform", sbtg.Options(budget=30, out=tmp_path))
    result = sbtg.load(tmp_path)
    found = json.loads(result.export("json"))["requirements"]
    assert found["empty"]["triggers"] == {"speed > 100": 0}
    assert found["tested"]["triggers"] == {"speed > 19": (result.best.x[:, 0] > 19).sum()}
    words = "held in none of the 30 simulations"
    assert words in str(result["empty"]) and words not in str(result["tested"])
    assert not result["empty"].falsified and not found["empty"]["inconclusive"]
    assert "only to the left side" in str(result["misread"])
    missed = "did not follow by its deadline, time 2."
    page = result.report(tmp_path / "page.html").read_text()
    assert missed in str(result["missed"]) and missed in page and words in page


def test_a_replay_says_if_a_change_has_silenced_the_trigger():
    @sbtg.system(static={"top": (0, 38)})
    def dead_sensor(inputs):
        return sbtg.Trace(range(4), {"speed": [0] * 4, "gap": [5] * 4})

    result = sbtg.falsify(car, "always (speed > 19 -> gap > 9)", "uniform", sbtg.Options(budget=9))
    for every in (False, True):
        assert "speed > 19 does not hold" in str(sbtg.replay(result, dead_sensor, all=every))
        assert "does not hold" not in str(sbtg.replay(result, all=every))
