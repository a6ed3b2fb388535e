"""Every evaluation of a campaign as a table, in the user's own values."""

import math
from typing import Any

from sbtg.findings.campaign import Findings

FIRST_COLUMNS = ("run", "evaluation", "robustness", "seconds", "vacuous", "failure")
"""An input of one of these names is called `input.NAME`."""


def evaluation_columns(findings: Findings) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for index in range(len(findings.runs)):
        for name, cells in _run_columns(findings, index).items():
            columns.setdefault(name, []).extend(cells)
    return columns


def _run_columns(findings: Findings, index: int) -> dict[str, list[Any]]:
    run = findings.runs[index]
    rows = range(run.evaluations)
    values = [run.space.row(x) for x in run.x]
    inputs = {
        f"input.{name}" if name in FIRST_COLUMNS else name: [row[axis] for row in values]
        for axis, name in enumerate(findings.names)
    }
    notes = [run.notes.get(row, "").partition("\n")[0] for row in rows]
    columns: dict[str, list[Any]] = {
        "run": [index + 1] * len(rows),
        "evaluation": [row + 1 for row in rows],
        **inputs,
        "robustness": run.y.tolist(),
        "seconds": run.seconds.tolist(),
        "vacuous": run.vacuous_rows.astype(int).tolist(),
        "failure": [notes[row] if math.isnan(run.y[row]) else "" for row in rows],
    }
    later: dict[str, list[Any]] = {
        "verdict": run.verdicts(),
        "reason": [notes[row] if run.inconclusive[row] else "" for row in rows],
        "phase": [phase.value for phase in run.phases],
    }
    if run.space.stochastic:
        later["seed"] = run.seeds
    for name, each in findings.each.items():
        later[f"robustness.{name}"] = each.runs[index].y.tolist()
        later[f"verdict.{name}"] = each.runs[index].verdicts()
    # An input had these names before the columns did, so it is the column that gives way.
    return columns | {f"sbtg.{n}" if n in inputs else n: cells for n, cells in later.items()}
