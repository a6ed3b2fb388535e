"""What one search found."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

import partx
from partx.arrays import Floats
from sbtg.description import Description
from sbtg.events import Log, as_arrays
from sbtg.trace import Trace


@dataclass(frozen=True)
class Failure:
    """A simulation that gave no robustness. `evaluation` counts from 1."""

    evaluation: int
    input: dict[str, Any]
    cause: str


class Run:
    """One search.

    Attributes:
        x: (n, d) the points evaluated, in order; `Result.names` names the columns.
        y: (n,) their robustness; NaN where the simulation failed.
        volume: the violating share of the input space, if the optimizer estimates one.
        partition: Part-X's regions and models, as a `partx.Result`. An unfinished run's is the
            last one recorded, and lacks the evaluations made since.
        trace: the outputs for `best_input`.
        vacuous: the number of evaluations whose robustness rests on an empty window.
        finished: False if the run was interrupted, or has not begun.
    """

    def __init__(self, description: Description, index: int, log: Log) -> None:
        rows = [log.evaluations[number] for number in sorted(log.evaluations)]
        self._space, self._worst = description.space, log.worst
        self.seed = description.seed + index
        self.x, self.y = as_arrays(rows, len(self._space.names))
        self._seconds: Floats = np.array([row.seconds for row in rows], dtype=float)
        self._vacuous = np.array([row.vacuous for row in rows], dtype=bool)
        self._notes = {k: row.note for k, row in enumerate(rows) if row.note}
        self.vacuous = int(self._vacuous.sum())
        self.simulation_seconds = float(self._seconds.sum())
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
        self._best = None if self.failed == len(rows) else int(np.nanargmin(self.y))
        if self._best is None or (log.worst and log.worst.robustness != self.y[self._best]):
            self._worst = None
        elif log.worst:
            numbers = [row.number for row in rows]
            self._best = (
                numbers.index(log.worst.number) if log.worst.number in numbers else self._best
            )
        self.trace: Trace | None = self._worst.trace if self._worst else None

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
        return None if self._best is None else float(self.y[self._best])

    @property
    def best_input(self) -> dict[str, Any] | None:
        """The searched inputs that gave it. A signal is its control points' times and values."""
        return None if self._best is None else self._space.values(self.x[self._best])

    @cached_property
    def failures(self) -> list[Failure]:
        """The failed simulations, each with its input and cause."""
        return [
            Failure(row + 1, self._space.values(self.x[row]), self._notes.get(row, ""))
            for row in np.flatnonzero(np.isnan(self.y)).tolist()
        ]

    @property
    def _warnings(self) -> list[str]:
        """One for each trace that was too short."""
        return [note for row, note in self._notes.items() if not np.isnan(self.y[row])]

    def _plain(self) -> dict[str, Any]:
        names = (
            *("seed", "finished", "evaluations", "failed", "vacuous", "falsified"),
            *("first_falsification", "min_robustness", "best_input"),
        )
        plain = {name: getattr(self, name) for name in names}
        return plain | ({"volume": asdict(self.volume)} if self.volume else {})

    def __repr__(self) -> str:
        return f"Run({', '.join(f'{name}={value!r}' for name, value in self._plain().items())})"
