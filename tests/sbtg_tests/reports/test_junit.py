"""The export for CI servers."""

from xml.etree import ElementTree

import pytest
from support import certify, disc, problem, search

import sbtg


def outcomes(text):
    """Each test case's child, by the case's name. The suite's totals must agree with them."""
    [suite] = ElementTree.fromstring(text.encode())
    found = {case.get("name"): case[0] for case in suite}
    tags = [child.tag for child in found.values()]
    totals = [len(tags), tags.count("failure"), tags.count("error")]
    assert [int(suite.get(name)) for name in ("tests", "failures", "errors")] == totals
    return found


@pytest.mark.filterwarnings("ignore:The requirement returned exactly 0")
def test_each_requirement_is_a_case_and_doubt_is_no_pass(cli):
    odd = '<odd & "\x01]]>'
    requirements = {"big": "value > 0", "sane": "value > -5", odd: lambda trace: 0.0}
    search(sbtg.Problem(disc().system, requirements), budget=100, out="record")
    big, sane, unjudged = outcomes(cli("export", "record", "--format", "junit").stdout).items()
    assert (big[0], big[1].tag) == ("big", "failure") and " at a = " in big[1].text
    assert sane[1].tag == "system-out"
    assert "at most 3.63%" in sane[1].text and "uniform over their ranges" in sane[1].text
    assert (unjudged[0], unjudged[1].tag) == (odd.replace("\x01", r"\x01"), "error")


def test_an_unfinished_campaign_or_a_missed_target_is_no_pass(tmp_path):
    harmless = problem(lambda a, b: 1.0)
    with sbtg.AskTell(harmless, options=sbtg.Options(budget=50, out=tmp_path)) as loop:
        loop.tell(loop.ask(), sbtg.Trace([0], {"value": [1]}))
    [unfinished] = outcomes(sbtg.load(tmp_path).export("junit")).values()
    assert (unfinished.tag, unfinished.get("type")) == ("error", "unfinished")
    with pytest.warns(UserWarning):
        short = search(harmless, budget=30, target=0.001)
    assert outcomes(short.export("junit"))["value > 0"].tag == "error"
    assert outcomes(search(harmless, budget=30).export("junit"))["value > 0"].tag == "system-out"


def test_a_requirement_that_was_never_triggered_is_skipped():
    requirements = {"idle": "value > 9 -> value > 10", "tested": "value > 0 -> value > -1"}
    found = outcomes(search(sbtg.Problem(disc().system, requirements), budget=30).export("junit"))
    assert [child.tag for child in found.values()] == ["skipped", "system-out"]


def test_an_envelope_has_a_case_of_its_own():
    found = outcomes(certify(problem(lambda a, b: 0.8 - a), budget=400).export("junit"))
    assert [child.tag for child in found.values()] == ["failure", "system-out"]
    assert found["an envelope is certified"].text.startswith("Certified")
