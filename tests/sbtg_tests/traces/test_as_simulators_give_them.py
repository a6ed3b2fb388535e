"""Traces with vectors, and traces that end early for good reason."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbtg


def test_vectors_and_matrices_have_an_output_for_each_element():
    rows = np.arange(6.0).reshape(3, 2)
    outputs = {"q": rows, "m": np.arange(12).reshape(3, 2, 2), "mode": [["a", "b"]] * 3}
    trace = sbtg.Trace([0, 1, 2], outputs)
    assert list(trace.outputs) == ["q[0]", "q[1]", "m[0,0]", "m[0,1]", "m[1,0]", "m[1,1]"]
    assert trace["q[1]"].tolist() == [1, 3, 5]
    assert trace["m[1,0]"].tolist() == [2, 6, 10]
    assert sbtg.STL("always (q[1] + m[1,0] < 20)").robustness(trace) == 5
    assert sbtg.STL('always mode[1] == "b"').holds(trace)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"q": np.zeros((2, 3))}, "Transpose it"),
        ({"q": np.zeros((3, 0))}, "or one row"),
        ({"q": [[1], [1, 2], [1]]}, "as many at each time"),
        ({"q": np.zeros((3, 2)), "q[1]": np.zeros(3)}, "rename one"),
    ],
)
def test_what_is_no_vector_for_each_time_is_refused(outputs, message):
    with pytest.raises(sbtg.InputError, match=message):
        sbtg.Trace([0, 1, 2], outputs)


FORMULAS = {
    "always[0,30] p": lambda p, q: all(p),
    "eventually[0,30] p": lambda p, q: any(p),
    "eventually always p": lambda p, q: p[-1],
    "always (p -> eventually[0,3] q)": lambda p, q: all(
        any(q[k : k + 4]) for k in range(len(p)) if p[k]
    ),
    "always (p -> always[0,3] q)": lambda p, q: all(
        all(q[k : k + 4]) for k in range(len(p)) if p[k]
    ),
    "p until[0,30] q": lambda p, q: any(q[k] and all(p[:k]) for k in range(len(p))),
}


@pytest.mark.parametrize("text", FORMULAS)
@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=2, max_size=9))
def test_a_complete_traces_windows_end_with_it(text, rows):
    p, q = zip(*rows, strict=True)
    trace = sbtg.Trace(range(len(p)), {"p": p, "q": q}, complete=True)
    assert sbtg.STL(text).holds(trace) == FORMULAS[text](p, q)
    with warnings.catch_warnings(action="error"):
        assert (sbtg.STL(text).robustness(trace) > 0) == FORMULAS[text](p, q)


@pytest.mark.parametrize(
    "text",
    [
        "always[5,10] p",
        "eventually always[0,3] p",
        "always (p -> next p)",
        "always (p -> p[t+2] > 0)",
    ],
)
def test_what_a_complete_trace_never_showed_earns_no_pass(text):
    trace = sbtg.Trace(range(4), {"p": [0, 0, 1, 1]}, complete=True)
    assert sbtg.STL(text).holds(trace) is None


def test_a_hole_in_a_complete_trace_is_still_unknown():
    times = [*range(30), *range(60, 90)]
    trace = sbtg.Trace(times, {"p": [1] * 60}, complete=True)
    assert sbtg.STL("always[0,200] p").holds(trace) is None
    assert sbtg.STL("always[70,200] p").holds(trace)


def test_a_subclasss_own_complete_does_not_make_it_so():
    class Partial(sbtg.Trace):
        def __init__(self, times, outputs):
            super().__init__(times, outputs)
            self.complete = self.times[-1] / 10

    assert sbtg.STL("always[0,10] p").holds(Partial([0, 1, 2], {"p": [1, 1, 1]})) is None


def falling(complete):
    @sbtg.system(static={"height": (1, 5)}, horizon=10)
    def drop(inputs):
        times = np.linspace(0, np.sqrt(inputs.static["height"] / 4.905), 50)
        outputs = {"speed": 9.81 * times, "mode": ["falling"] * 50}
        return sbtg.Trace(times, outputs, complete=complete)

    return drop


@pytest.mark.filterwarnings("ignore:The trace ends")
@pytest.mark.parametrize(
    "requirement",
    [
        "always[0,10] speed < 12",
        'always (mode == "falling" and speed < 12 + height)',
        lambda trace: 12 - trace["speed"].max(),
    ],
)
def test_only_a_complete_early_end_passes_in_a_search(requirement, tmp_path):
    options = sbtg.Options(budget=5, out=tmp_path)
    assert not sbtg.falsify(falling(True), requirement, "uniform", options).inconclusive
    assert sbtg.load(tmp_path).best.trace.complete
    broken_off = sbtg.falsify(falling(False), requirement, "uniform", sbtg.Options(budget=5))
    assert broken_off.best.inconclusive.all()
    assert "complete=True" in str(broken_off)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("end", [98.5, 98.95, 99, 99.99, 100])
def test_a_complete_trace_may_end_just_before_the_horizon(end):
    times = np.append(np.arange(0, end), end)
    plant = sbtg.system(static={"a": (0, 1)}, horizon=100)(
        lambda inputs: sbtg.Trace(times, {"x": 0 * times}, complete=True)
    )
    result = sbtg.falsify(plant, "always[0,100] x < 1", "uniform", sbtg.Options(budget=1))
    assert not result.inconclusive and not result.falsified


def test_a_trace_that_the_horizon_cut_off_is_not_over():
    @sbtg.system(static={"a": (0, 1)}, horizon=10)
    def late(inputs):
        return sbtg.Trace(range(11), {"r": [0] * 10 + [1], "g": [0] * 11}, complete=True)

    trace = late.simulate(late.inputs({"a": 0}))
    assert sbtg.STL("always (r -> eventually[0,2] g)").holds(trace) is None
