"""A campaign as JUnit's XML, which CI servers show: a test case for each requirement."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import envelope_of, seeks_envelope
from sbtg.findings.volume import is_outdated, is_undecided
from sbtg.reports.envelope import envelope_lines
from sbtg.reports.sentences import cautions, details, headline, trigger_sentences


class _Complaint(NamedTuple):
    """Why a test case is no pass. The `tag` is JUnit's "failure", "error" or "skipped"."""

    tag: str
    type: str
    message: str


def junit(findings: Findings) -> str:
    """An inconclusive verdict is an error. As a skip, it would let the build pass."""
    name = findings.description.name
    suite = ElementTree.Element("testsuite", name=_legal(name))

    def add(case: str, complaint: _Complaint | None, lines: list[str]) -> None:
        element = ElementTree.SubElement(
            suite, "testcase", classname=_legal(name), name=_legal(case)
        )
        if complaint:
            report = ElementTree.SubElement(element, complaint.tag, type=complaint.type)
            report.set("message", _legal(complaint.message))
        else:
            report = ElementTree.SubElement(element, "system-out")
        report.text = _legal("\n".join(lines))

    for each in findings.by_requirement:
        lines = [headline(each), *details(each), *cautions(each)]
        add(each.requirement or each.specification["text"], _complaint(each, findings), lines)
    if seeks_envelope(findings):
        lines = envelope_lines(findings)
        complaint = (
            None if envelope_of(findings) else _Complaint("error", "not certified", lines[0])
        )
        add("an envelope is certified", complaint, lines)
    totals = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for total, tag in totals.items():
        suite.set(total, str(sum(1 for _ in suite.iter(tag))))
    suite.set("time", f"{sum(run.total_seconds for run in findings.runs):.3f}")
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _complaint(requirement: Findings, campaign: Findings) -> _Complaint | None:
    if requirement.falsified:
        return _Complaint("failure", "violated", headline(requirement))
    if not all(run.finished for run in requirement.runs):
        return _Complaint("error", "unfinished", "The campaign has not finished.")
    if requirement.inconclusive:
        return _Complaint("error", "inconclusive", headline(requirement))
    if requirement.judged_otherwise or is_outdated(requirement):
        return _Complaint("error", "outdated", "An earlier release's verdicts no longer stand.")
    if is_undecided(campaign):
        return _Complaint("error", "undecided", "The bound has not reached its target.")
    if requirement.triggers and not any(held for held, _ in requirement.triggers.values()):
        return _Complaint("skipped", "not triggered", trigger_sentences(requirement)[0])
    return None


def _legal(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    illegal = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    return re.sub(illegal, lambda found: ascii(found[0])[1:-1], text)
