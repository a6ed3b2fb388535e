"""The HTML report: one page that needs no other file, and runs no script."""

import json
import shlex
from collections import Counter
from functools import partial

from sbtg.evaluation.description import Description
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import seeks_envelope
from sbtg.findings.volume import inputs_if_all_tried
from sbtg.reports.chapters import chapter_on
from sbtg.reports.envelope import envelope_words
from sbtg.reports.pictures import bars, envelope, sketch
from sbtg.reports.rendering import render
from sbtg.reports.verdicts import standing_of
from sbtg.support.fingerprint import digest


def page(findings: Findings) -> str:
    description = findings.description
    requirements = list(findings.each.values()) or [findings]
    return render(
        "report.html",
        findings=findings,
        description=description,
        space=description.space,
        overall=standing_of(findings),
        chapters=[chapter_on(each) for each in requirements],
        envelope=envelope_words(findings) if seeks_envelope(findings) else None,
        envelope_picture=envelope(findings),
        exhaustive=bool(inputs_if_all_tried(findings)),
        commands=_commands(findings),
        reasons=_reasons(requirements),
        fingerprint=_system_fingerprint(description),
        sketch=partial(sketch, description.space),
        bars=bars,
    )


def _system_fingerprint(description: Description) -> str:
    """A digest of the system's inputs, code and data, whatever the requirement and the search."""
    # A version-1 store has no provenance, but may have a digest of the system's file.
    code = description.provenance.get("system") or (description.source or {}).get("code")
    return digest(json.dumps([description.system, code], sort_keys=True).encode())


def _reasons(requirements: list[Findings]) -> list[tuple[str, int]]:
    """Why evaluations are inconclusive, the most common first. Each counts a reason once."""
    noted = [
        (index, row, note.partition("\n")[0])
        for findings in requirements
        for index, run in enumerate(findings.runs)
        for row, note in run.notes.items()
        if run.inconclusive[row]
    ]
    return Counter(reason for *_, reason in dict.fromkeys(noted)).most_common()


def _commands(findings: Findings) -> dict[str, str]:
    """What to do next with a recorded campaign, and the command for it."""
    if not findings.folder or findings.best.best_row is None:
        return {}
    name = findings.folder.absolute().name
    record = shlex.quote(f"./{name}" if name.startswith("-") else name)
    if not findings.description.source:
        record += " --problem FILE.py:NAME"
    commands = {}
    if findings.could_go_on:
        commands["Go on with the campaign"] = f"sbtg resume {record}"
    if not findings.requirement:  # `replay` knows only the worst case of all
        commands["Simulate the worst case again"] = f"sbtg replay {record}"
    for each in findings.each.values() or [findings]:
        if each.falsified and each.requirement:
            flag = shlex.quote(f"--requirement={each.requirement}")
            commands[f"Simplify the violation of {each.requirement}"] = (
                f"sbtg shrink {record} {flag}"
            )
        elif each.falsified:
            commands["Simplify it"] = f"sbtg shrink {record}"
    if findings.falsified:
        gate = f"sbtg replay {record} --all --fail-on-violation"
        commands["After a fix, try violations of every mode"] = gate
    return commands
