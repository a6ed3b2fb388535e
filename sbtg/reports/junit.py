"""A campaign as JUnit's XML, which CI servers show: a test case for each requirement."""

import re
from xml.etree import ElementTree

from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import envelope_of, seeks_envelope
from sbtg.findings.volume import is_undecided
from sbtg.reports.envelope import envelope_lines
from sbtg.reports.sentences import cautions, details, headline

Outcome = tuple[str, str] | None
"""JUnit's element, "failure" or "error", and its type; None for a pass."""


def junit(findings: Findings) -> str:
    """Doubt is an error and never a skip, which a CI server would show as green."""
    name = findings.description.name
    suite = ElementTree.Element("testsuite", name=_legal(name))

    def add(case: str, outcome: Outcome, lines: list[str]) -> None:
        element = ElementTree.SubElement(
            suite, "testcase", classname=_legal(name), name=_legal(case)
        )
        if outcome:
            report = ElementTree.SubElement(element, outcome[0], type=outcome[1])
            report.set("message", _legal(lines[0]))
        else:
            report = ElementTree.SubElement(element, "system-out")
        report.text = _legal("\n".join(lines))

    for each in findings.each.values() or [findings]:
        lines = [headline(each), *details(each), *cautions(each)]
        add(each.requirement or each.specification["text"], _outcome(each, findings), lines)
    if seeks_envelope(findings):
        uncertified = None if envelope_of(findings) else ("error", "not certified")
        add("an envelope is certified", uncertified, envelope_lines(findings))
    for total, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        suite.set(total, str(sum(1 for _ in suite.iter(tag))))
    suite.set("time", f"{sum(run.total_seconds for run in findings.runs):.3f}")
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _outcome(requirement: Findings, campaign: Findings) -> Outcome:
    if requirement.falsified:
        return "failure", "violated"
    if not all(run.finished for run in requirement.runs):
        return "error", "unfinished"
    if requirement.inconclusive or requirement.judged_otherwise:
        return "error", "inconclusive"
    return ("error", "target not reached") if is_undecided(campaign) else None


def _legal(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    illegal = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    return re.sub(illegal, lambda found: ascii(found[0])[1:-1], text)
