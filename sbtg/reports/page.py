"""The HTML report: one page that needs no other file. Only its explorer needs scripts."""

import json
import shlex
from collections import Counter
from functools import partial
from importlib import resources
from typing import Any

from sbtg.evaluation.description import Description
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import seeks_envelope
from sbtg.findings.volume import inputs_if_all_tried
from sbtg.plots.style import AMBER, BLUE, GREEN, GREY, INK, LANE_COLOURS, MOMENT_COLOURS, RED, SHADE
from sbtg.reports.chapters import chapter_on
from sbtg.reports.envelope import envelope_words
from sbtg.reports.explorer import explorer_of
from sbtg.reports.packing import plotting_library, script_hash
from sbtg.reports.pictures import bars, envelope, sketch
from sbtg.reports.progress import Progress
from sbtg.reports.rendering import render
from sbtg.reports.verdicts import standing_of
from sbtg.support.fingerprint import digest

# In bytes: what the page may take, and the least that the explorer gets beside many figures.
_SIZE, _LEAST_ROOM = 9_000_000, 1_000_000
_SCRIPTS = "basics samples canvas scatter table chart case explorer live start"


class Page:
    """It is slow to make, and quick to write again with another `Progress`."""

    def __init__(self, findings: Findings) -> None:
        self.findings, description = findings, findings.description
        requirements = findings.by_requirement
        chapters = [chapter_on(each) for each in requirements]
        self._values: dict[str, Any] = {
            "findings": findings,
            "description": description,
            "space": description.space,
            "overall": standing_of(findings),
            "chapters": chapters,
            "envelope": envelope_words(findings) if seeks_envelope(findings) else None,
            "envelope_picture": envelope(findings),
            "exhaustive": bool(inputs_if_all_tried(findings)),
            "commands": _commands(findings),
            "reasons": _reasons(requirements),
            "fingerprint": _system_fingerprint(description),
            "sketch": partial(sketch, description.space),
            "bars": bars,
            "explorer": None,
            **_scripts(),
        }
        room = max(_SIZE - len(self.html().encode(errors="replace")), _LEAST_ROOM)
        self._values["explorer"] = explorer_of(findings, chapters, room)

    def html(self, progress: Progress | None = None) -> str:
        """With a `progress`, the page looks for newer versions of itself."""
        return render("report.html", progress=progress, **self._values)


def _scripts() -> dict[str, Any]:
    folder = resources.files("sbtg.reports") / "scripts"
    parts = [(folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS.split()]
    colours: dict[str, Any] = {"lanes": LANE_COLOURS, "moments": MOMENT_COLOURS}
    colours |= {"red": RED, "amber": AMBER, "blue": BLUE, "green": GREEN}
    colours |= {"grey": GREY, "ink": INK, "shade": SHADE}
    script = "\n".join(['"use strict";', f"const COLOURS = {json.dumps(colours)};", *parts])
    library, library_hash = plotting_library()
    return {"script": script, "library": library, "hashes": f"{script_hash(script)} {library_hash}"}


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
        commands["If the campaign has stopped, continue it"] = f"sbtg resume {record}"
    if not findings.requirement:  # `replay` knows only the worst case of all
        commands["Simulate the worst case again"] = f"sbtg replay {record}"
    for each in findings.by_requirement:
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
