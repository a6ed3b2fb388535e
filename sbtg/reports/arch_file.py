"""ARCH-COMP's results file: a row for each run, which the organisers' validator simulates again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.evaluation.description import Description
from sbtg.findings.campaign import Findings
from sbtg.findings.history import History

_COLUMNS = (
    *("system", "property", "instance", "input", "parameters", "falsified"),
    *("simulations", "robustness", "simulation time", "total time"),
)


def arch_rows(findings: Findings) -> Iterator[list[Any]]:
    """The header, and then each run's first violation or, with none, its least robust input."""
    if findings.could_go_on:
        raise InputError("ARCH-COMP's file reports finished runs. Resume the campaign first.")
    yield list(_COLUMNS)
    for run in findings.runs:
        yield _run_row(findings.description, run)


def _run_row(description: Description, run: History) -> list[Any]:
    arch, space = description.arch, description.space
    first = run.first_falsification
    row = run.best_row if first is None else first - 1
    if row is None:  # every simulation failed
        table, parameters, robustness = [], [], None
    else:
        table = _input_table(description, run, row)
        values = space.flat(space.fixed | space.values(run.x[row]))
        parameters = [values[name] for name in arch.get("parameters", values)]
        robustness = float(run.y[row])
    return [
        arch.get("system", description.name),
        arch.get("property", description.specification["text"]),
        arch.get("instance", 1),
        # The validator needs the first and last times even where there is no signal.
        _matrix(table) if table else f"[0; {space.horizon:.15g}]",
        _matrix([parameters]),
        "no" if first is None else "yes",
        run.evaluations if first is None else first,
        robustness,
        round(run.simulation_seconds, 6),
        round(run.total_seconds, 6),
    ]


def _input_table(description: Description, run: History, row: int) -> list[list[float]]:
    """The rows of time and signals of one evaluation; none if the system has no signals."""
    space = description.space
    if not space.signals:
        return []
    if row == run.best_row and run.worst and run.worst.signals:
        signals = run.worst.signals
    elif all(
        isinstance(s.get("interpolation", ""), str) for s in description.system["signals"].values()
    ):
        signals = space.inputs(run.x[row]).table(space.horizon)
    else:
        raise InputError(
            "ARCH-COMP's file gives each run's first violation, which the record cannot rebuild "
            "without your interpolation function. Run with stop_on_violation, as the competition "
            "does, or export CSV."
        )
    table = np.column_stack([signals.times, *signals.outputs.values()])
    rows: list[list[float]] = _without_flat_rows(table).tolist()
    return rows


def _without_flat_rows(table: Floats) -> Floats:
    """A row whose values equal both its neighbours' adds nothing."""
    changes = (table[1:, 1:] != table[:-1, 1:]).any(axis=1)
    return np.asarray(table[np.concatenate([[True], changes[1:] | changes[:-1], [True]])])


def _matrix(rows: list[list[Any]]) -> str:
    return f"[{'; '.join(' '.join(map(str, row)) for row in rows)}]"
