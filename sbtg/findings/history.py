"""What one run found about one requirement, or about all of them together, and its public face."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import partx
from partx.algorithm.sources import ANY, Phase, subjects
from partx.base.arrays import Bools, Floats
from partx.base.values import Values
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import (
    Conclusion,
    Confirmation,
    Entry,
    Log,
    Summary,
    WorstCase,
    judgements_of,
    points_of,
)
from sbtg.evaluation.failures import suspects
from sbtg.evaluation.nudges import are_neighbours
from sbtg.findings.selection import most_telling
from sbtg.findings.so_far import so_far
from sbtg.requirements.judgement import Verdict, as_values
from sbtg.traces.trace import Trace, note_horizon

# A result holds no more numbers of thinned traces than this, which take 40 MB.
_TRACE_NUMBERS = 5_000_000
_SUMMARY = (
    *("seed", "finished", "evaluations", "failed", "vacuous", "falsified"),
    *("first_falsification", "min_robustness", "best_input"),
)


@dataclass(frozen=True)
class Failure:
    """A simulation that gave no robustness, as `Run.failures` lists them.

    Attributes:
        evaluation: its number in the run, from 1.
        input: its inputs, by name.
        cause: what went wrong, with the traceback if there was one.
    """

    evaluation: int
    input: dict[str, Any]
    cause: str


class _End(NamedTuple):
    """What a run has concluded. With no `summary` it is unfinished, and that is only so far."""

    summary: Summary | None
    conclusions: dict[int, Conclusion]
    confirmation: Confirmation | None


def histories(description: Description, index: int, log: Log) -> "dict[int, History]":
    """Run number `index`, by subject."""
    entries = log.in_order()
    x = points_of(entries, len(description.space.names))
    summary = log.summary if is_finished(description, log) or _is_timed_out(log) else None
    found, shown = (summary.conclusions, summary.confirmation) if summary else ({}, None)
    if not summary or (summary.time_end and description.samples_uniformly):
        found, shown = so_far(description, log, entries)
    # A fault stands while the run is extended.
    if not summary and log.summary and (earlier := log.summary.confirmation) and earlier.fault:
        shown = earlier
    runs = {
        subject: History(description, index, log, entries, x, subject, _End(summary, found, shown))
        for subject in subjects(len(description.requirements))
    }
    traces = _traces_to_hold(entries, list(runs.values()), _TRACE_NUMBERS // description.runs)
    for run in runs.values():
        run.traces = traces
    return runs


def _traces_to_hold(entries: list[Entry], runs: "list[History]", room: int) -> dict[int, Trace]:
    """The most telling, by row, with no more than `room` numbers in all."""
    found = {row: trace for row, e in enumerate(entries) if (trace := e.trace or e.kept)}
    sizes = {row: len(t) * (1 + len(t.outputs) + len(t.texts)) for row, t in found.items()}
    if sum(sizes.values()) <= room:
        return found
    rows = np.array(list(found))
    order = most_telling(
        [(run.y[rows], run.violated[rows], run.inconclusive[rows]) for run in runs]
    )
    rows = rows[order]
    fits = np.cumsum([sizes[row] for row in rows.tolist()]) <= room
    return {row: found[row] for row in rows[fits].tolist()}


class History:
    """A run's log as arrays. `Run` is its public face, and documents what the two share.

    Attributes:
        values: what an optimizer gets for each row.
        parts: (n, parts) the robustness of the requirement's parts; NaN where it is not known.
        triggered: (n, triggers) 1 where each held, 0 where not, and NaN where it is not known.
        notes: by row, why it is inconclusive, or a warning.
        best_row: the worst violation or its stand-in, or else the least robust row.
        worst: the whole traces of that row, if they were kept.
        traces: by row, the thinned traces that were kept.
        restart: set if the search started afresh in the middle of the run.
        by_sign: whether its volume is from a release that judged by the robustness alone.
        confirmation: what its repeats showed.
        ladders: those that it fixed, if it is to certify an envelope.
        timed_out: whether a time limit ended it. It is then `finished`, and yet can be resumed.
        cut_off: how many simulations were still running at that moment.
        repeats, refined: (n,) which rows are repeats, and which of those are at half the step.
        retriable: how many of its failures a resume would try again.
    """

    def __init__(
        self,
        description: Description,
        index: int,
        log: Log,
        entries: list[Entry],
        x: Floats,
        subject: int,
        end: _End,
    ) -> None:
        judgements = judgements_of(entries, subject)
        self.space = description.space
        self.seed = description.seed + index
        self.x = x
        self.y: Floats = np.array([each.robustness for each in judgements], dtype=float)
        self.values: Values = as_values(judgements)
        self.violated = np.array([each.violated for each in judgements], dtype=bool)
        self.inconclusive = self.values.inconclusive
        self.vacuous_rows = np.array([each.vacuous for each in judgements], dtype=bool)
        self.notes = {row: each.reason for row, each in enumerate(judgements) if each.reason}
        self.parts = _padded([each.parts for each in judgements])
        self.triggered = _padded([each.triggered if subject != ANY else () for each in judgements])
        self.phases = [entry.phase for entry in entries]
        self.seeds = [entry.seed for entry in entries]
        self.repeats = np.array([entry.repeats is not None for entry in entries], dtype=bool)
        self.refined = np.array([entry.refined for entry in entries], dtype=bool)
        self.seconds: Floats = np.array([entry.seconds for entry in entries], dtype=float)
        self.simulation_seconds = float(self.seconds.sum())
        self.evaluations = len(entries)
        self.failed = int(np.isnan(self.y).sum())
        passing, outages = suspects(log.trusted()) if self.failed else ([], [])
        self.retriable = len(passing) + sum(map(len, outages))
        self.vacuous = int(self.vacuous_rows.sum())
        self.falsified = bool(self.violated.any())
        self.first_falsification = int(self.violated.argmax()) + 1 if self.falsified else None

        summary = end.summary
        self.finished, self.timed_out = summary is not None, bool(summary and summary.time_end)
        self.cut_off = summary.cut_off if summary else 0
        self.conclusion = end.conclusions.get(subject, Conclusion())
        self.volume = self.conclusion.volume
        self.partition = self.conclusion.partition
        if not summary and log.snapshot:
            self.partition = log.snapshot.partition
        self.total_seconds = summary.seconds if summary else self.simulation_seconds
        self.confirmation, self.ladders = end.confirmation, list(log.ladders)
        self.by_sign = bool(summary and summary.by_sign)
        # A finished run's mark waits for an extension.
        restarted = log.restart and not (summary and summary.last <= log.restart.last)
        self.restart = log.restart if restarted else None

        if summary and log.restart and summary.last <= log.restart.doubted:
            self.drop_bounds()  # the campaign has gone on with what may be another system

        self.best_row = self._find_best(log, entries, subject)
        self.min_robustness = None if self.best_row is None else float(self.y[self.best_row])
        self.worst = self._find_worst(log, entries, subject)
        self.traces: dict[int, Trace] = {}
        self.best_seed = None if self.best_row is None else self.seeds[self.best_row]
        self.trace = note_horizon(self.worst.trace, self.space.horizon) if self.worst else None

    @property
    def best_input(self) -> dict[str, Any] | None:
        return None if self.best_row is None else self.space.values(self.x[self.best_row])

    @property
    def leaves_doubt(self) -> bool:
        """Whether any simulation that it began has no verdict."""
        return bool(self.cut_off or self.inconclusive.any())

    @cached_property
    def failures(self) -> list[Failure]:
        return [
            Failure(row + 1, self.space.values(self.x[row]), self.notes.get(row, ""))
            for row in np.flatnonzero(np.isnan(self.y)).tolist()
        ]

    def recurrence(self) -> tuple[int, int]:
        """How many of the worst case's repeats violated, and how many there were."""
        best = self.best_row
        rows = [
            row
            for row in np.flatnonzero(self.repeats & ~self.refined).tolist()
            if best is not None
            and self.seeds[row] == self.seeds[best]
            and np.array_equal(self.x[row], self.x[best])
        ]
        return int(self.violated[rows].sum()), len(rows)

    @cached_property
    def nudges(self) -> tuple[int, int]:
        """How many simulations next to the worst case satisfied, and how many had a verdict."""
        if self.best_row is None or not self.falsified or Phase.NUDGE not in self.phases:
            return 0, 0
        near = are_neighbours(self.space, self.x, self.x[self.best_row])
        near &= ~self.repeats & ~self.inconclusive
        near[self.best_row] = False
        return int((near & ~self.violated).sum()), int(near.sum())

    @property
    def is_fragile(self) -> bool:
        """Whether the worst case was seen not to survive a small change of its inputs."""
        return self.nudges[0] > 0

    def drop_bounds(self) -> None:
        self.conclusion = self.conclusion.unbounded()
        self.volume = self.conclusion.volume
        self.partition = self.conclusion.partition or self.partition

    def verdict(self, row: int) -> Verdict:
        if self.violated[row]:
            return Verdict.VIOLATED
        return Verdict.INCONCLUSIVE if self.inconclusive[row] else Verdict.SATISFIED

    def verdicts(self) -> list[str]:
        unviolated = np.where(self.inconclusive, "inconclusive", "satisfied")
        return list(np.where(self.violated, "violated", unviolated).tolist())

    def _find_best(self, log: Log, entries: list[Entry], subject: int) -> int | None:
        eligible = self.violated if self.falsified else ~np.isnan(self.y)
        if any(entry.stands_in is not None for entry in entries):
            kept = [case.number for k, case in log.worst.items() if subject in (k, ANY)]
            preferred = eligible & np.isin([entry.number for entry in entries], kept)
            eligible = preferred if preferred.any() else eligible
        replayable = eligible & ~self.refined
        rows = np.flatnonzero(replayable if replayable.any() else eligible)
        return int(rows[self.y[rows].argmin()]) if len(rows) else None

    def _find_worst(self, log: Log, entries: list[Entry], subject: int) -> WorstCase | None:
        """Of equally bad rows, the one with a trace becomes the best."""
        rows = {entry.number: row for row, entry in enumerate(entries)}
        for requirement, case in sorted(log.worst.items()):
            row = rows.get(case.number)
            if row is None or subject not in (requirement, ANY):
                continue
            if (case.robustness, case.violated) == (self.min_robustness, self.falsified):
                self.best_row = row
                return case
        return None


def _is_timed_out(log: Log) -> bool:
    """Whether a time limit ended the run, and nothing has been added since."""
    summary = log.summary
    if not (summary and summary.time_end):
        return False
    return (summary.budget, summary.retried) == (len(log.entries), log.retried())


def is_finished(description: Description, log: Log) -> bool:
    """Whether a resume has nothing to add to the run."""
    if log.summary is None or log.summary.retried != log.retried():
        return False
    if log.summary.time_end:
        return False
    if log.summary.budget == description.budgets[-1]:
        return True
    # A run that has stopped gains nothing from a larger budget.
    return (
        description.stop_on_violation
        and log.summary.last == max(log.entries)
        and all(
            any(entry.judgements[requirement].violated for entry in log.entries.values())
            for requirement in range(len(description.requirements))
        )
    )


def _padded(rows: list[tuple[float, ...]]) -> Floats:
    width = max(map(len, rows), default=0)
    if not width:
        return np.empty((len(rows), 0))
    return np.array([row or (np.nan,) * width for row in rows], dtype=float)


@dataclass(eq=False, repr=False, kw_only=True)
class Run:
    """One independent search within a campaign, as `Result.runs` and `Result.best` give it.

    Attributes:
        x: the points evaluated, in order, of shape (n, d). `Result.names` names the columns. An
            input with a distribution is its cumulative probability here; `Result.to_pandas` has the
            values.
        y: their robustness, of shape (n,); NaN where the simulation failed.
        violated: whether each point violates. Use this, since a robustness of 0 can be on either
            side.
        inconclusive: whether each point failed or could not be judged.
        evaluations: how many simulations were made.
        failed: how many of them failed.
        failures: the failed simulations, each with its input and cause.
        vacuous: the number of evaluations whose robustness rests on an empty window.
        falsified: whether it found a violation.
        first_falsification: the number of the first violating evaluation, counted from 1; None if
            there is none.
        min_robustness: that of the worst violation, or else the least; None if all failed. A
            violation that survives a small change of its inputs goes before one that does not.
        best_input: the searched inputs that gave it. A signal is its points' times and values.
        best_seed: the seed that a random simulator was given with them; None for any other.
        trace: the outputs for `best_input`.
        volume: the violating share of the inputs, if the optimizer estimates one. An unfinished
            run's is from its draws so far.
        partition: Part-X's regions and models, as a `partx.Result`. An unfinished run's is the last
            one recorded, and lacks the evaluations made since.
        seed: the seed of this run's search.
        finished: False if the run was interrupted, or has not begun.
        simulation_seconds: the time spent in simulations.
        total_seconds: the time that the run took in all.

    Example:
        ```python
        import sbtg

        run = sbtg.falsify(sbtg.load_problem("himmelblau"), options=sbtg.Options(budget=40)).best
        print(run.first_falsification, run.best_input)
        print(run.x[run.violated])
        ```
    """

    x: Floats
    y: Floats
    violated: Bools
    inconclusive: Bools
    evaluations: int
    failed: int
    failures: list[Failure]
    vacuous: int
    falsified: bool
    first_falsification: int | None
    min_robustness: float | None
    best_input: dict[str, Any] | None
    trace: Trace | None
    volume: partx.Volume | None
    partition: partx.Result | None
    seed: int
    finished: bool
    simulation_seconds: float
    total_seconds: float
    best_seed: int | None = None

    def __repr__(self) -> str:
        return f"Run({', '.join(f'{name}={value!r}' for name, value in run_to_dict(self).items())})"


def public_run(history: History) -> Run:
    return Run(**{field.name: getattr(history, field.name) for field in fields(Run)})


def run_to_dict(run: Run | History) -> dict[str, Any]:
    """A run's entry in JSON."""
    data = {name: getattr(run, name) for name in _SUMMARY}
    if run.best_seed is not None:
        data["best_seed"] = run.best_seed
    data["inconclusive"] = int(run.inconclusive.sum())
    return data | ({"volume": asdict(run.volume)} if run.volume else {})
