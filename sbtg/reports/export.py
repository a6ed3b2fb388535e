"""A campaign as CSV, as JSON and as ARCH-COMP's results file."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

import partx
from partx.base.errors import InputError, unknown
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History
from sbtg.findings.run import run_to_dict
from sbtg.findings.statistics import statistics_to_dict
from sbtg.findings.volume import pooled_volume
from sbtg.reports.arch_file import arch_rows
from sbtg.reports.columns import evaluation_columns
from sbtg.reports.sentences import in_words
from sbtg.support import jsontext


def export(findings: Findings, format: str) -> str:
    if format == "json":
        experiment = {"experiment": asdict(findings.description)}
        return jsontext.dumps(_in_full(findings) | experiment) + "\n"
    if format not in ("csv", "arch"):
        raise InputError(unknown("format", format, ("csv", "json", "arch")))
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
        "verdict": in_words(findings),
        "statistics": statistics_to_dict(findings.statistics),
        "runs": [run_to_dict(run) for run in findings.runs],
        "volume": asdict(volume) if (volume := pooled_volume(findings)) else None,
        "requirements": {name: summary(each) for name, each in findings.each.items()},
    }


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
