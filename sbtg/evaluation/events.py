"""What a run reports as it proceeds. The store holds exactly these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import partx
from partx.base.arrays import Floats
from sbtg.traces.trace import Trace


class Evaluation(NamedTuple):
    """`number` counts from 1, and `x` is the vector as little-endian doubles."""

    number: int
    x: bytes
    robustness: float
    seconds: float
    vacuous: bool
    note: str | None


def as_arrays(evaluations: Sequence[Evaluation], inputs: int) -> tuple[Floats, Floats]:
    """Their points, (n, `inputs`), and their robustness, (n,)."""
    x = np.frombuffer(b"".join(evaluation.x for evaluation in evaluations), dtype="<f8")
    y = np.array([evaluation.robustness for evaluation in evaluations], dtype=float)
    return x.reshape(len(evaluations), inputs), y


@dataclass(frozen=True)
class WorstCase:
    """The least robust evaluation so far, with its outputs and its input signals."""

    number: int
    robustness: float
    trace: Trace
    signals: Trace | None


@dataclass(frozen=True)
class Snapshot:
    """The partition of a run in progress, on its first evaluations."""

    partition: partx.Result


@dataclass(frozen=True)
class Summary:
    """The end of a run with this `budget`. Evaluations after number `last` are no part of it."""

    budget: int
    last: int
    seconds: float
    volume: partx.Volume | None
    partition: partx.Result | None


Event = Evaluation | WorstCase | Snapshot | Summary


@dataclass
class Log:
    """One run's events, folded together."""

    evaluations: dict[int, Evaluation] = field(default_factory=dict)
    worst: WorstCase | None = None
    snapshot: Snapshot | None = None
    summary: Summary | None = None

    def add(self, event: Event) -> None:
        if isinstance(event, Evaluation):
            self.evaluations[event.number] = event
        elif isinstance(event, WorstCase):
            self.worst = event
        elif isinstance(event, Snapshot):
            self.snapshot = event
        else:
            self.summary = event
            for number in [number for number in self.evaluations if number > event.last]:
                del self.evaluations[number]
