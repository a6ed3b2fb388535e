"""Unusual traces: a report must come out, and its lanes must claim no more than the verdict."""

import base64
import gzip
import json
import re
import sys

import numpy as np
import pytest
from support import search

import sbtg

pytestmark = pytest.mark.filterwarnings("ignore:The (verdict|trace)")
TIMES = np.linspace(0, 10, 401)
DECLARED = {"static": {"a": (0, 1)}, "signals": {"u": sbtg.Signal((0, 1), points=2)}, "horizon": 10}


def campaign(trace_of, formula, **options):
    system = sbtg.system(**DECLARED)(lambda inputs: trace_of(inputs.static["a"]))
    return search(sbtg.Problem(system, formula), budget=30, **options)


def explored(result, folder):
    """The data that the page's script gets."""
    page = result.report(folder / "page.html").read_text(encoding="utf-8")
    return json.loads(gzip.decompress(base64.b64decode(re.search('id="samples">(.*?)<', page)[1])))


def spans(lane, state):
    return [span for own, _, listed in lane[2] if own == state for span in listed]


class Derived(sbtg.Trace):
    def __contains__(self, name):
        return name == "y" or super().__contains__(name)

    def __getitem__(self, name):
        return 2 * self["half"] if name == "y" else super().__getitem__(name)


ODD = {
    "the greatest float": lambda a: sbtg.Trace(
        TIMES, {"y": np.where(TIMES < 5, a, -sys.float_info.max) if a > 0.2 else [-1e308] * 401}
    ),
    "only huge values": lambda a: sbtg.Trace(TIMES, {"y": np.full(401, 1e308 * (a - 0.5))}),
    "a subclass that computes an output": lambda a: Derived(TIMES, {"half": a * TIMES / 20}),
    "many texts": lambda a: sbtg.Trace(
        TIMES, {**{f"log{k}": [f"line {t}" for t in TIMES] for k in range(40)}, "y": a * TIMES / 10}
    ),
}


@pytest.mark.parametrize("kind", ODD)
def test_it_has_modes_and_a_page_with_every_trace(kind, tmp_path):
    result = campaign(ODD[kind], "always y < 0.7", out=tmp_path)
    assert result.failure_modes() and len(explored(result, tmp_path)["charts"]) == 30
    assert (tmp_path / "record.sqlite").stat().st_size < 2_000_000


def test_a_text_that_is_no_unicode(tmp_path):
    result = campaign(
        lambda a: sbtg.Trace([0, 10], {"mode": ["\udcff", "b"]}), 'always mode != "b"'
    )
    assert len(explored(result, tmp_path)["charts"]) == 30


def test_no_lane_holds_in_a_hole(tmp_path):
    times = TIMES[(TIMES <= 3) | (TIMES >= 8)]
    result = campaign(lambda a: sbtg.Trace(times, {"y": a * times / 10}), "always y < 0.7")
    for [chart] in explored(result, tmp_path)["charts"].values():
        assert all(end < 3.1 or start >= 8 for start, end in spans(chart["lanes"][1], "holds"))


def test_a_complete_trace_keeps_its_lanes(tmp_path):
    def landing(a):
        return sbtg.Trace(TIMES[:300], {"y": a * TIMES[:300]}, complete=True)

    result = campaign(landing, "always[0,10] y < 5")
    for row, [chart] in explored(result, tmp_path)["charts"].items():
        state = "fails" if result.best.violated[int(row)] else "holds"
        assert min(spans(chart["lanes"][0], state))[0] == 0


def test_an_explanation_agrees_with_the_campaign_on_a_trace_that_broke_off():
    formula = sbtg.STL("always y < 2")
    run = campaign(lambda a: sbtg.Trace(TIMES[:80], {"y": a + 0 * TIMES[:80]}), formula).best
    assert run.inconclusive.all()
    assert formula.explain(run.trace).verdict == "inconclusive" and formula.holds(run.trace) is None


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="RTAMT needs Python 3.12")
def test_another_back_ends_violation_gets_no_lane_that_holds(tmp_path):
    """In dense time, the window sees the value that is held from before it opens."""
    formula = sbtg.STL("always[1,10] y < 0.5", backend="rtamt-dense")
    result = campaign(lambda a: sbtg.Trace([0, 2, 4, 6, 8, 10], {"y": [1, 0, 0, 0, 0, 0]}), formula)
    data = explored(result, tmp_path)
    assert result.best.violated.all() and not any(c["lanes"] for [c] in data["charts"].values())
    assert "backend='rtamt-dense'" in data["requirements"][0]["test"][2]
