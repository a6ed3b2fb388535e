"""What a run reports as it proceeds. The store holds exactly these."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

import partx
from partx.algorithm.draw_record import DrawRecord
from partx.algorithm.sources import ANY, Phase
from partx.base.arrays import Floats
from sbtg.envelopes.ladder import Certificate, Ladder
from sbtg.requirements.judgement import Judgement, failed, overall
from sbtg.support.differences import Place
from sbtg.traces.trace import Trace


class Origin(NamedTuple):
    """Where and when an evaluation was simulated.

    Attributes:
        start: the index of the campaign's start or resume.
        worker: a number that stands for the process; 0 for the campaign's own.
        seen: how many of the run's results had arrived when it was proposed.
        arrival: its own place among them, from 1.
        proposal: its place in the order proposed; None for a repeat with which a resume began.
    """

    start: int
    worker: int
    seen: int
    arrival: int
    proposal: int | None = None


class Entry(NamedTuple):
    """One evaluation, as a run's log holds it.

    Attributes:
        number: counted from 1, in the order proposed; in an asynchronous run, as they ended.
        point: the vector, as little-endian doubles.
        seed: what a random simulator was given.
        judgements: one for each requirement.
        trace: a thinned one, if the optimizer asked for it.
        signature: a few numbers that stand for its trace, in a run that repeats simulations.
        repeats: the number of the evaluation that it repeats, if it is a repeat.
        refined: whether it is a repeat at half the solver's step.
        origin: where and when it was simulated; None in a record of an earlier format.
        first_failure: if a resume simulated it again, the cause for which it had failed. That
            failure is what the optimizer was told, and is told again whenever the run is replayed.
        interrupted: whether it may have been begun before, and cut short by a kill or a time limit.
        stands_in: the requirement whose worst case it is to be, as it survives a small change.
        kept: a thinned trace that only the report shows.
    """

    number: int
    phase: Phase
    point: bytes
    seed: int | None
    judgements: tuple[Judgement, ...]
    seconds: float
    trace: Trace | None = None
    signature: bytes | None = None
    repeats: int | None = None
    refined: bool = False
    origin: Origin | None = None
    first_failure: str | None = None
    interrupted: bool = False
    stands_in: int | None = None
    kept: Trace | None = None

    @property
    def x(self) -> Floats:
        """Its point, read-only."""
        return np.frombuffer(self.point, dtype="<f8")

    @property
    def failed(self) -> bool:
        return all(judgement.failed for judgement in self.judgements)

    def as_told(self) -> "Entry":
        if self.first_failure is None:
            return self
        return self._replace(judgements=(failed(self.first_failure),) * len(self.judgements))


def as_proposed(entry: Entry) -> int:
    """Its place in the order proposed."""
    return (entry.origin and entry.origin.proposal) or entry.number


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


class Pace(NamedTuple):
    """What the clock and the workers allowed at one of a run's steps. It holds until the next.

    Attributes:
        evaluations: how many the run had at that step.
        width: the most trials to have in flight; None for any number.
        affordable: the evaluations for which there was time, if fewer than the `budget`.
        blind: whether it had a time limit, but did not yet know how long simulations take.
    """

    step: int
    evaluations: int
    width: int | None
    affordable: int | None
    budget: int
    blind: bool = False


@dataclass(frozen=True)
class DrawsSoFar:
    """A run's draws, when it last drew a batch.

    Attributes:
        evaluated: how many of the run's evaluations were draws.
        distinct: whether a draw may take the result of another evaluation of the same input.
        checked: whether the run had made the repeats that it needs for a bound.
    """

    record: DrawRecord
    evaluated: int
    distinct: bool
    checked: bool


@dataclass(frozen=True)
class Restart:
    """The search starts afresh, with the evaluations up to number `last` as its history.

    `stage` is the index of the budget that was in force. The evaluations up to number `doubted`
    may be another system's, so none of them counts in a bound, or is repeated. The run goes on from
    its `draws`, unless there is such doubt.
    """

    last: int
    stage: int
    reason: str
    doubted: int = 0
    draws: DrawsSoFar | None = None


@dataclass(frozen=True)
class Discard:
    """The simulations after number `last` were in flight when the run stopped at a violation."""

    last: int


@dataclass(frozen=True)
class State:
    """Places in the description at which simulations were seen to change a value."""

    places: tuple[Place, ...]


class Fault(StrEnum):
    """Why a run's repeats allow it no bound."""

    DISAGREEMENT = "disagreement"
    COPIED_NOISE = "copied noise"
    CHANGE = "change"
    NO_CONVERGENCE = "no convergence"
    NO_RESULT = "no result"


@dataclass(frozen=True)
class Confirmation:
    """What a run's repeats showed.

    Attributes:
        repeats: how many gave a result.
        ignores_seed: whether a random simulator gave other results for the same seed.
        evidence: the evaluations that show the `fault`, in words.
        step_errors: for each requirement, the error that the solver's step leaves in a robustness,
            as halving it suggests; empty if no step was halved.
    """

    repeats: int
    ignores_seed: bool = False
    fault: Fault | None = None
    evidence: str = ""
    step_errors: Sequence[float] = ()


@dataclass(frozen=True)
class Conclusion:
    """What a run concluded about one subject. `ledger` holds the draws behind a bound, as data."""

    volume: partx.Volume | None = None
    partition: partx.Result | None = None
    ledger: dict[str, Any] | None = None
    claimed: bool = False
    """Whether the volume is a plug-in's, whose sampling we cannot vouch for."""
    certificate: Certificate | None = None

    @property
    def is_exact(self) -> bool:
        """Whether every input of a finite space was tried."""
        return (self.ledger or {}).get("untried") == 0

    def with_volume(self, volume: partx.Volume | None) -> "Conclusion":
        """A copy with this volume, which its partition then has too."""
        if volume and self.partition:
            return replace(self, volume=volume, partition=replace(self.partition, volume=volume))
        return replace(self, volume=volume)

    def unbounded(self) -> "Conclusion":
        """A copy with the estimate alone: no bound, and no certificate."""
        estimate = self.volume and partx.Volume(self.volume.estimate)
        return replace(self.with_volume(estimate), ledger=None, certificate=None)


class TimeEnd(StrEnum):
    """How a time limit ended a run."""

    PLANNED = "planned"
    CUT = "cut"
    """The deadline came before the run had wound down."""


@dataclass(frozen=True)
class Summary:
    """The end of a run with this `budget`, at the evaluation with the number `last`.

    After a `time_end`, the `budget` is the number of evaluations that the run had reached.
    """

    budget: int
    last: int
    seconds: float
    conclusions: dict[int, Conclusion]
    by_sign: bool = False
    """Whether it is from a version-1 store, whose bounds count only negative numbers and NaN."""
    confirmation: Confirmation | None = None
    retried: int = 0
    """How many of its evaluations had been simulated again after a failure."""
    time_end: TimeEnd | None = None
    cut_off: int = 0
    """How many simulations were still running when its time ended."""


Event = (
    Entry | WorstCase | Snapshot | Pace | DrawsSoFar | Ladder | Restart | Discard | State | Summary
)


@dataclass
class Log:
    """One run's events, folded together."""

    entries: dict[int, Entry] = field(default_factory=dict)
    worst: dict[int, WorstCase] = field(default_factory=dict)
    snapshot: Snapshot | None = None
    paces: dict[int, Pace] = field(default_factory=dict)
    draws: DrawsSoFar | None = None
    ladders: list[Ladder] = field(default_factory=list)
    restart: Restart | None = None
    summary: Summary | None = None

    def add(self, event: Event) -> None:
        if isinstance(event, Entry):
            self.entries[event.number] = event
        elif isinstance(event, WorstCase):
            self.worst[event.requirement] = event
        elif isinstance(event, Snapshot):
            self.snapshot = event
        elif isinstance(event, Pace):
            self.paces[event.step] = event
        elif isinstance(event, DrawsSoFar):
            self.draws = event
        elif isinstance(event, Ladder):
            self.ladders.append(event)
        elif isinstance(event, Restart):
            self.restart, self.draws, self.paces = event, event.draws, {}
        elif isinstance(event, Discard):
            for number in [number for number in self.entries if number > event.last]:
                del self.entries[number]
        elif isinstance(event, Summary):
            self.summary = event

    def in_order(self) -> list[Entry]:
        return [self.entries[number] for number in sorted(self.entries)]

    @property
    def doubted(self) -> int:
        """The number up to which the evaluations may be those of another system."""
        return self.restart.doubted if self.restart else 0

    def trusted(self) -> list[Entry]:
        """In order, those that are surely of the present system."""
        return [entry for entry in self.in_order() if entry.number > self.doubted]

    def was_interrupted(self) -> bool:
        """Whether simulations may have been in flight when the record was last written."""
        if not self.summary or self.summary.time_end is TimeEnd.CUT:
            return bool(self.entries)
        later = (entry for number, entry in self.entries.items() if number > self.summary.last)
        return any(entry.repeats is None for entry in later)

    def has_certificate(self) -> bool:
        """Whether it certified an envelope when it last ended."""
        conclusions = self.summary.conclusions.values() if self.summary else ()
        return any(each.certificate and each.certificate.rung is not None for each in conclusions)

    def retried(self) -> int:
        return sum(entry.first_failure is not None for entry in self.entries.values())
