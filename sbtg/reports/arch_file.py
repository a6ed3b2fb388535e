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
    *("simulations", "robustness", "simulation time", "total time", "stop time"),
)
# The system and the property, where the validator knows them by other names than ours.
_OFFICIAL_NAMES = {
    ("NN", "NN"): ("NN", "(NN 0.005 0.03)"),
    ("NN", "NNb"): ("NN", "(NN 0.005 0.04)"),
    ("SC", "SC"): ("SC", "SCa"),
    ("AFC", "AFC27"): ("AFC_normal", "(AFC27 0.008)"),
    ("AFC", "AFC29"): ("AFC_normal", "(AFC29 0.007)"),
    ("AFC", "AFC33"): ("AFC_power", "(AFC33 0.007)"),
    ("PM", "PM"): ("PM", "PMa"),
}
# The validator resamples an input that has a gap of a second, which can erase a violation.
_LONGEST_GAP = 0.5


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
    system = arch.get("system", description.name)
    names = str(system), str(arch.get("property", description.specification["text"]))
    return [
        *_OFFICIAL_NAMES.get(names, names),
        arch.get("instance", 1),
        # The validator needs the first and last times even where there is no signal.
        _matrix(table) if table else f"[0; {space.horizon:.15g}]",
        _matrix([parameters]),
        "no" if first is None else "yes",
        run.evaluations if first is None else first,
        robustness,
        round(run.simulation_seconds, 6),
        round(run.total_seconds, 6),
        f"{space.horizon:.15g}",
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
    rows: list[list[float]] = _dense_rows(table).tolist()
    return rows


def _dense_rows(table: Floats) -> Floats:
    """A row whose values equal both its neighbours' is left out, unless that leaves a long gap."""
    changes = (table[1:, 1:] != table[:-1, 1:]).any(axis=1)
    due = np.diff(table[:-1, 0] // _LONGEST_GAP) > 0
    return np.asarray(table[np.concatenate([[True], changes[1:] | changes[:-1] | due, [True]])])


def _matrix(rows: list[list[Any]]) -> str:
    return f"[{'; '.join(' '.join(map(str, row)) for row in rows)}]"
