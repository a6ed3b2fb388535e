"""What a notebook shows for a result and for a comparison."""

from sbtg.findings.campaign import Findings
from sbtg.reports.rendering import render
from sbtg.reports.verdicts import verdict_of


def card(findings: Findings) -> str:
    return render("card.html", findings=findings, verdict_of=verdict_of)


def table(rows: list[list[str]]) -> str:
    return render("comparison.html", head=rows[0], body=rows[1:])
