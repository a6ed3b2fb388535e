"""A campaign as a table of its evaluations, as JSON and as ARCH-COMP's results file."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

import partx
from partx.base.errors import InputError, unknown
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import envelope_data, seeks_envelope
from sbtg.findings.history import History, run_to_dict
from sbtg.findings.statistics import statistics_to_dict
from sbtg.findings.volume import pooled_volume
from sbtg.reports.arch_file import arch_rows
from sbtg.reports.sentences import in_words
from sbtg.support import jsontext

FIRST_COLUMNS = ("run", "evaluation", "robustness", "seconds", "vacuous", "failure")
"""An input of one of these names is called `input.NAME`."""


def export(findings: Findings, format: str) -> str:
    if format == "json":
        experiment = {"experiment": asdict(findings.description)}
        return jsontext.dumps(_in_full(findings) | experiment) + "\n"
    if format == "envelope":
        return jsontext.dumps(envelope_data(findings), indent=2) + "\n"
    if format == "junit":
        from sbtg.reports.junit import junit  # its XML library is slow to import

        return junit(findings)
    if format not in ("csv", "arch"):
        raise InputError(unknown("format", format, ("csv", "json", "junit", "arch", "envelope")))
    return _csv(_evaluation_rows(findings) if format == "csv" else arch_rows(findings))


def summary(findings: Findings) -> dict[str, Any]:
    """What `--json` prints."""
    description = findings.description
    return {
        "problem": description.name,
        "requirement": findings.specification["text"],
        "optimizer": description.optimizer["name"],
        "names": findings.names,
        "falsified": findings.falsified,
        "inconclusive": findings.inconclusive,
        "confirmed": findings.confirmed,
        "triggers": {name: held for name, (held, _) in findings.triggers.items()},
        "verdict": in_words(findings),
        "statistics": statistics_to_dict(findings.statistics),
        "runs": [run_to_dict(run) for run in findings.runs],
        "volume": asdict(volume) if (volume := pooled_volume(findings)) else None,
        "requirements": {name: summary(each) for name, each in findings.each.items()},
    } | ({"envelope": envelope_data(findings)} if seeks_envelope(findings) else {})


def partition_data(partition: partx.Result) -> dict[str, Any]:
    regions = [vars(region) | {"samples": len(region.samples)} for region in partition.regions]
    return {
        "label_volume": partition.label_volume,
        "violation_probability": partition.violation_probability,
        "theorems": [asdict(t) | {"vacuous": t.vacuous} for t in partition.theorems],
        "regions": regions,
    }


def _in_full(findings: Findings) -> dict[str, Any]:
    runs = [run_to_dict(run) | _details(run) for run in findings.runs]
    each = {name: _in_full(each) for name, each in findings.each.items()}
    return summary(findings) | {"runs": runs, "requirements": each}


def _details(run: History) -> dict[str, Any]:
    return {
        "x": run.x.tolist(),
        "y": run.y.tolist(),
        "verdicts": run.verdicts(),
        "reasons": {str(row + 1): note for row, note in run.notes.items()},
        "phases": run.phases,
        "seeds": run.seeds if any(seed is not None for seed in run.seeds) else None,
        "failures": [asdict(failure) for failure in run.failures],
        "simulation_seconds": run.simulation_seconds,
        "total_seconds": run.total_seconds,
    } | ({"partition": partition_data(run.partition)} if run.partition else {})


def _evaluation_rows(findings: Findings) -> Iterator[Sequence[Any]]:
    columns = evaluation_columns(findings)
    yield list(columns)
    for row in zip(*columns.values(), strict=True):
        yield ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def evaluation_columns(findings: Findings) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for index in range(len(findings.runs)):
        for name, cells in _run_columns(findings, index).items():
            columns.setdefault(name, []).extend(cells)
    return columns


def _run_columns(findings: Findings, index: int) -> dict[str, list[Any]]:
    run = findings.runs[index]
    rows = range(run.evaluations)
    inputs = {
        f"input.{name}" if name in FIRST_COLUMNS else name: cells
        for name, cells in run.space.table(run.x).items()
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
