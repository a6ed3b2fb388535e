"""What a run reports as it proceeds. The store holds exactly these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import partx
from partx.algorithm.sources import ANY, Phase
from partx.base.arrays import Floats
from sbtg.requirements.judgement import Judgement, overall
from sbtg.traces.trace import Trace


class Entry(NamedTuple):
    """One evaluation, as a run's log holds it.

    Attributes:
        number: counted from 1, in the order in which the points were proposed.
        point: the vector, as little-endian doubles.
        seed: what a random simulator was given.
        judgements: one for each requirement.
        trace: a thinned one, if the optimizer asked for it.
    """

    number: int
    phase: Phase
    point: bytes
    seed: int | None
    judgements: tuple[Judgement, ...]
    seconds: float
    trace: Trace | None = None


def points_of(entries: Sequence[Entry], inputs: int) -> Floats:
    """(n, `inputs`), read-only."""
    x = np.frombuffer(b"".join(entry.point for entry in entries), dtype="<f8")
    return x.reshape(len(entries), inputs)


def judgements_of(entries: Sequence[Entry], subject: int) -> list[Judgement]:
    """Under the requirement with this index, or under `ANY`."""
    if subject == ANY:
        return [overall(entry.judgements) for entry in entries]
    return [entry.judgements[subject] for entry in entries]


@dataclass(frozen=True)
class WorstCase:
    """A requirement's worst evaluation so far, with its whole outputs and its input signals."""

    requirement: int
    number: int
    robustness: float
    violated: bool
    trace: Trace
    signals: Trace | None


@dataclass(frozen=True)
class Snapshot:
    """The partition of a run in progress, on its first evaluations."""

    partition: partx.Result


@dataclass(frozen=True)
class Restart:
    """The search starts afresh, with the evaluations up to number `last` as its history.

    `stage` is the index of the budget that was in force.
    """

    last: int
    stage: int
    reason: str


@dataclass(frozen=True)
class Conclusion:
    """What a run concluded about one subject. `ledger` holds the draws behind a bound, as data."""

    volume: partx.Volume | None = None
    partition: partx.Result | None = None
    ledger: dict[str, Any] | None = None
    claimed: bool = False
    """Whether the volume is a plug-in's, whose sampling we cannot vouch for."""


@dataclass(frozen=True)
class Summary:
    """The end of a run with this `budget`. Evaluations after number `last` are no part of it."""

    budget: int
    last: int
    seconds: float
    conclusions: dict[int, Conclusion]
    by_sign: bool = False
    """Whether it is from a version-1 store, whose bounds count only negative numbers and NaN."""


Event = Entry | WorstCase | Snapshot | Restart | Summary


@dataclass
class Log:
    """One run's events, folded together."""

    entries: dict[int, Entry] = field(default_factory=dict)
    worst: dict[int, WorstCase] = field(default_factory=dict)
    snapshot: Snapshot | None = None
    restart: Restart | None = None
    summary: Summary | None = None

    def add(self, event: Event) -> None:
        if isinstance(event, Entry):
            self.entries[event.number] = event
        elif isinstance(event, WorstCase):
            self.worst[event.requirement] = event
        elif isinstance(event, Snapshot):
            self.snapshot = event
        elif isinstance(event, Restart):
            self.restart = event
        else:
            self.summary = event
            for number in [number for number in self.entries if number > event.last]:
                del self.entries[number]

    def in_order(self) -> list[Entry]:
        return [self.entries[number] for number in sorted(self.entries)]
