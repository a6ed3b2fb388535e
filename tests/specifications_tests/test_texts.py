"""Formulas that read texts, and a system's inputs."""

import enum

import numpy as np
import pandas as pd
import pytest

import sbtg
from specifications import STL


def trace(**outputs):
    return sbtg.Trace(range(len(next(iter(outputs.values())))), outputs)


@pytest.mark.parametrize(
    ("text", "outputs", "holds"),
    [
        ('always (mode == "hold" -> x < 1)', {"mode": ["go", "hold"], "x": [9, 9]}, False),
        ('always ("hold" = mode -> x < 1)', {"mode": ["go", "hold"], "x": [9, 0]}, True),
        ('always mode != "fault"', {"mode": ["go", "hold"]}, True),
        ('eventually mode == "full stop"', {"mode": ["go", "full stop"]}, True),
        (
            'always (state == "brake" -> brake > 0)',
            {"state": ["go", "brake"], "brake": [0, 1]},
            True,
        ),
        ("always mode == wanted", {"mode": ["a", "b"], "wanted": ["a", "b"]}, True),
        ("always mode == wanted", {"mode": ["a", "b"], "wanted": ["a", "a"]}, False),
        ('always (mode == "a" -> mode[t+1] == "b")', {"mode": ["a", "b", "a", "c"]}, False),
        ("always (valve -> x < 1)", {"valve": ["OFF", "ON"], "x": [9, 9]}, False),
        ('always (valve == "ON" -> x < 1)', {"valve": ["OFF", "ON"], "x": [9, 0]}, True),
        ('always (x > 0 -> mode == "go")', {"mode": [None, "go"], "x": [0, 1]}, True),
        ("always relay == cmd", {"relay": ["ON", "OFF"], "cmd": [1, 0]}, True),
        ('eventually state == "on"', {"state": ["idle", "yes"]}, False),
        ("always gear != banned", {"gear": ["1", "2"], "banned": ["R", "2"]}, False),
        ('always gear != "R"', {"gear": ["1", "2"]}, True),
        ('eventually gear == "2"', {"gear": [1, 2, "N"]}, True),
        ("always gear < 3", {"gear": ["1", "2"]}, True),
        ('always (x > 0 -> mode == "go")', {"mode": [None, None], "x": [0, 0]}, True),
        ('always "x" == "y"', {"x": [1, 2], "y": [1, 2], "mode": ["x", "y"]}, True),
    ],
)
def test_texts(text, outputs, holds):
    formula, given = STL(text), trace(**outputs)
    assert formula.holds(given) is STL(str(formula)).holds(given) is holds
    assert formula.holds(pd.DataFrame({"time": given.times, **outputs})) is holds
    why = formula.explain(given)
    assert why.predicate and (why.signals[str(formula)][0] >= 0 or not holds)


def test_the_members_of_an_enumeration_count_as_their_names():
    Mode = enum.Enum("Mode", "GO HOLD")
    assert STL('eventually mode == "HOLD"').holds(trace(mode=[Mode.GO, Mode.HOLD]))


@pytest.mark.parametrize(
    ("text", "outputs", "message"),
    [
        ("always mode > 1", {"mode": ["go"]}, "holds texts, such as 'go'"),
        ("always mode", {"mode": ["ON", "STANDBY"]}, "such as 'STANDBY'"),
        ('always mode != "hold"', {"mode": ["go", "Hold"]}, "never 'hold', but it is 'Hold'"),
        ('always mode == "go"', {"mode": ["go", None]}, "mode is NaN at time 1"),
        ('always x == "go"', {"x": [1], "mode": ["go"]}, "Unknown output 'go'"),
        ('always mode == "go"', {"mode": ["go"], "go": ["a"]}, "could be an output or a text"),
        ("always relay != q[0]", {"relay": ["ON"], "q[0]": [1]}, "could be an output or a text"),
        ("always mode == x[t+1]", {"mode": ["go", "go"], "x": [1, 1]}, "holds texts"),
        ("always mode != wantd", {"mode": ["go"], "wanted": ["go"]}, "a text in quotes"),
        ('always (valve or valve == "OFF")', {"valve": ["ON"]}, "with a text there too"),
        ('always s != "FAULT"', {"s": [enum.StrEnum("S", {"FAULT": "E1"}).FAULT]}, "it is 'E1'"),
    ],
)
def test_what_could_be_misread_is_refused(text, outputs, message):
    with pytest.raises(sbtg.InputError, match=message):
        STL(text).holds(trace(**outputs))


@sbtg.system(
    static={"road": sbtg.Choice(["dry", "icy"]), "mass": (1, 2), "limit": 3},
    signals={"lead": sbtg.Signal((-8, 0), points=4)},
    horizon=8,
)
def follower(inputs):
    times = np.arange(81) / 10
    gap = 6 + 0.6 * inputs.signals["lead"](times) * (inputs.static["road"] == "icy")
    mode = np.where(gap < 2, "brake", "cruise")
    return sbtg.Trace(times, {"gap": gap, "mode": mode, "mass": np.full(81, 7)})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("text", "falsified"),
    [
        ("always (lead < -4 -> gap > 2)", True),
        ("always (lead > -4 -> gap > limit)", False),
        ('always (road == "dry" -> gap > 2)', False),
        ('always (road == "icy" -> mode == "cruise")', True),
        ("always mass == 7", False),
    ],
)
def test_a_search_reads_inputs_and_texts(text, falsified, tmp_path):
    result = sbtg.falsify(follower, text, None, sbtg.Options(budget=40, out=tmp_path))
    assert result.falsified is falsified and not result.best.inconclusive.any()
    stored = sbtg.load(tmp_path).best.trace
    assert stored["mode"].tolist() == result.best.trace["mode"].tolist()
    assert STL(text).holds(stored) is not falsified
    if "mode" in text:
        assert sbtg.replay(result).agrees
        assert sbtg.resume(tmp_path, follower, budget=50).best.evaluations == 50
        assert "cruise" in result.report(tmp_path / "page.html").read_text()


def test_an_ode_and_a_rig_give_their_inputs_too():
    inputs = {"static": {"rate": (0, 1)}, "horizon": 1}
    ode = sbtg.ODE(lambda t, y, given: [given.static["rate"]], initial={"y": 0}, **inputs)
    options = sbtg.Options(budget=5)
    assert not sbtg.falsify(ode, "always y <= rate + 1e-6", "uniform", options).falsified
    with pytest.raises(sbtg.InputError, match=r"Unknown output 'rat'.*rate"):
        sbtg.falsify(ode, "always y <= rat", "uniform", options)
    with sbtg.AskTell(sbtg.System(**inputs), "always y < rate", "uniform", options) as loop:
        while asked := loop.ask():
            loop.tell(asked, sbtg.Trace([0, 1], {"y": [0, 0.5]}))
        run = loop.result().best
    np.testing.assert_allclose(run.y, run.x[:, 0] - 0.5)


def test_a_text_that_an_input_never_takes_gets_a_caution():
    result = sbtg.falsify(follower, 'always road != "ice"', "uniform", sbtg.Options(budget=5))
    assert 'road != "ice"' in str(result)
    assert "The input road is never 'ice': it takes 'dry', 'icy'." in str(result)
