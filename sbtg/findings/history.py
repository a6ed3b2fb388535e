"""What one search found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import partx
from partx.base.arrays import Floats
from sbtg.evaluation.events import Log, as_arrays
from sbtg.store.description import Description
from sbtg.traces.trace import Trace


@dataclass(frozen=True)
class Failure:
    """A simulation that gave no robustness. `evaluation` counts from 1."""

    evaluation: int
    input: dict[str, Any]
    cause: str


class History:
    """A run's log as arrays. `Run` is its public face, and documents what the two share."""

    def __init__(self, description: Description, index: int, log: Log) -> None:
        rows = [log.evaluations[number] for number in sorted(log.evaluations)]
        self.space, self.worst = description.space, log.worst
        self.seed = description.seed + index
        self.x, self.y = as_arrays(rows, len(self.space.names))
        self.seconds: Floats = np.array([row.seconds for row in rows], dtype=float)
        self.vacuous_rows = np.array([row.vacuous for row in rows], dtype=bool)
        self.notes = {k: row.note for k, row in enumerate(rows) if row.note}
        self.vacuous = int(self.vacuous_rows.sum())
        self.simulation_seconds = float(self.seconds.sum())
        summary = log.summary
        self.finished = summary is not None and (
            summary.budget == description.budgets[-1]
            or (
                description.stop_on_violation and summary.last == rows[-1].number and self.falsified
            )
        )
        # An interrupted extension's evaluations may contradict the summary from before it.
        summary = summary if self.finished else None
        self.volume: partx.Volume | None = summary.volume if summary else None
        latest = summary or log.snapshot
        self.partition: partx.Result | None = latest.partition if latest else None
        self.total_seconds = summary.seconds if summary else self.simulation_seconds
        self.best_row = None if self.failed == len(rows) else int(np.nanargmin(self.y))
        if self.best_row is None or (log.worst and log.worst.robustness != self.y[self.best_row]):
            self.worst = None
        elif log.worst:
            numbers = [row.number for row in rows]
            self.best_row = (
                numbers.index(log.worst.number) if log.worst.number in numbers else self.best_row
            )
        self.trace: Trace | None = self.worst.trace if self.worst else None

    @property
    def evaluations(self) -> int:
        """How many simulations were made, the failed ones included."""
        return len(self.y)

    @property
    def failed(self) -> int:
        """How many of them failed."""
        return int(np.isnan(self.y).sum())

    @property
    def falsified(self) -> bool:
        """Whether a robustness is negative."""
        return bool((self.y < 0).any())

    @property
    def first_falsification(self) -> int | None:
        """The number of the first violating evaluation, counted from 1."""
        return int(np.argmax(self.y < 0)) + 1 if self.falsified else None

    @property
    def min_robustness(self) -> float | None:
        """The least robustness; None if no simulation succeeded."""
        return None if self.best_row is None else float(self.y[self.best_row])

    @property
    def best_input(self) -> dict[str, Any] | None:
        """The searched inputs that gave it. A signal is its control points' times and values."""
        return None if self.best_row is None else self.space.values(self.x[self.best_row])

    @cached_property
    def failures(self) -> list[Failure]:
        """The failed simulations, each with its input and cause."""
        return [
            Failure(row + 1, self.space.values(self.x[row]), self.notes.get(row, ""))
            for row in np.flatnonzero(np.isnan(self.y)).tolist()
        ]

    @property
    def warnings(self) -> list[str]:
        """One for each trace that was too short."""
        return [note for row, note in self.notes.items() if not np.isnan(self.y[row])]
