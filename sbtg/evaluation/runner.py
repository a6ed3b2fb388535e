"""One evaluation's path: point, inputs, trace, judgements. It runs wherever simulations do."""

import contextlib
import functools
import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.evaluation.agreement import MOST_OUTPUTS, signature
from sbtg.evaluation.failures import may_pass
from sbtg.evaluation.keeping import TraceKeeper, outputs_to_keep
from sbtg.evaluation.state import StateWatch, present_values
from sbtg.evaluation.thinning import thin
from sbtg.inputs.inputs import Inputs
from sbtg.requirements.guidance import Guide
from sbtg.requirements.judgement import Judgement, failed
from sbtg.requirements.specification import Requirements, named_judges
from sbtg.simulators.base import Simulator, System, code_and_data
from sbtg.support.differences import Place
from sbtg.support.errors import BrokenOff, SpecificationError, describe_error
from sbtg.support.generators import Generator, NoiseWatch, is_unseeded, reseed, shared_generators
from sbtg.support.provenance import Survey
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace, copy_trace, derived_trace, note_horizon, with_only

Rank = tuple[bool, float]
"""The lower, the worse: any violation comes before the rest, and then the least robustness."""

NO_RANK: Rank = True, math.nan


def rank(judgement: Judgement) -> Rank:
    return not judgement.violated, judgement.robustness


def is_worse(judgement: Judgement, than: Rank) -> bool:
    """Anything but a failure is worse than `NO_RANK`."""
    return not judgement.failed and (math.isnan(than[1]) or rank(judgement) < than)


class Outcome(NamedTuple):
    """One simulation's result.

    Attributes:
        whole: its trace, if it may be a requirement's worst case.
        thinned: its thinned trace, if that was asked for.
        mismatch: why the requirements do not fit the system's trace, if they do not.
        signature: what a repeat of it is compared by, beside its robustness.
        raised: whether the simulator itself failed, and gave no trace.
        worker: a number that stands for where it ran; 0 for the campaign's own process.
        state: places in the description at which the simulations here have changed a value.
        kept: its thinned trace, if that is wanted only for the report.
    """

    judgements: tuple[Judgement, ...]
    seconds: float
    whole: Trace | None = None
    thinned: Trace | None = None
    mismatch: str | None = None
    signature: bytes | None = None
    raised: bool = False
    worker: int = 0
    state: tuple[Place, ...] = ()
    kept: Trace | None = None


def new_worker_number() -> int:
    return secrets.randbelow(2**32) + 1


def failure(cause: str, seconds: float, requirements: int) -> Outcome:
    return Outcome((failed(cause),) * requirements, seconds, raised=True)


@dataclass(frozen=True)
class Batch:
    """Points to simulate.

    Attributes:
        seeds: one for each row of `x`; None unless the simulator is random.
        worst: for each requirement, the rank that an outcome must beat to keep its whole trace.
        unviolated: the run stops once each of these requirements is violated; None if never.
        traced: whether the outcomes keep thinned traces.
        keeper: otherwise, it says which of them keep one for the report.
        signed: whether all get a signature, if the runner makes any; else only the worst cases.
        refined: whether they are simulated at half the solver's step.
        avoid: for each row, a worker that is not to simulate it; empty if any may.
        fresh: whether each row gets a new process; or, with no workers, a new setup.
    """

    x: Floats
    seeds: list[int | None]
    worst: list[Rank]
    unviolated: frozenset[int] | None = None
    traced: bool = False
    keeper: TraceKeeper | None = None
    signed: bool = True
    refined: bool = False
    avoid: tuple[int, ...] = ()
    fresh: bool = False

    def part(self, rows: range) -> "Batch":
        span = slice(rows.start, rows.stop)
        return replace(self, x=self.x[span], seeds=self.seeds[span], avoid=self.avoid[span])

    def only(self, row: int) -> "Batch":
        return self.part(range(row, row + 1))


class FinishLine:
    """Finds the row at which a batch's run stops, from outcomes that come in any order."""

    def __init__(self, unviolated: frozenset[int] | None) -> None:
        self._first = dict.fromkeys(unviolated or (), math.inf)
        self.row = math.inf

    def note(self, row: int, judgements: tuple[Judgement, ...]) -> None:
        for requirement, first in self._first.items():
            if row < first and judgements[requirement].violated:
                self._first[requirement] = row
                self.row = max(self._first.values())


class Runner:
    """A system with what judges it: all that a worker needs to evaluate a point.

    Args:
        signed: whether outcomes get a signature.
        watched: whether outcomes say which of the user's values are state.
    """

    def __init__(
        self,
        system: System,
        requirements: Requirements,
        signed: bool = False,
        watched: bool = False,
    ) -> None:
        judges = named_judges(requirements)
        self.names = tuple(judges)
        self.judges = tuple(judges.values())
        self.simulator = Simulator(system, min(judge.finest_step for judge in self.judges))
        self.space = self.simulator.space
        self._refined = self.simulator.refined()
        self.can_refine = self._refined is not None
        read = self._read = dict.fromkeys(name for judge in self.judges for name in judge.outputs)
        self._signed = list(read)[:MOST_OUTPUTS] if signed else []
        self._read_inputs = [name for name in read if self.space.declares(name)]
        self._watched = watched
        self._state: StateWatch | None = None
        self._noise: NoiseWatch | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": None, "_noise": None}

    def present_values(self) -> dict[str, Any]:
        return present_values(
            self.simulator.system, dict(zip(self.names, self.judges, strict=True))
        )

    def arrive(self, copied: list[Generator], elsewhere: bool) -> None:
        """Become a worker's runner, with noise of its own. Some generators were `copied` here."""
        generators = [*copied, *self._generators(), *shared_generators()] if elsewhere else copied
        reseed(each for each in generators if self.space.stochastic or is_unseeded(each))
        self._noise = NoiseWatch(generators)

    def resume(self) -> None:
        """Reseed the user's generators, or one with a fixed seed would repeat its earlier noise."""
        if self.space.stochastic:
            reseed(each for each in self._generators() if each not in shared_generators())
            self._noise = NoiseWatch(shared_generators())

    def _generators(self) -> list[Generator]:
        return Survey(code_and_data(self.simulator.system)).generators

    @functools.cached_property
    def _guides(self) -> list[Guide]:
        return [judge.guide() for judge in self.judges]

    def prepare(self) -> None:
        self.simulator.prepare()
        for judge in self.judges:
            judge.prepare()

    def evaluate(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        """Each row with its outcome, up to the one at which the run stops."""
        worst, finish = list(batch.worst), FinishLine(batch.unviolated)
        simulator = (self._refined if batch.refined else None) or self.simulator
        if self._watched and not self._state:
            self._state = StateWatch(self.present_values)
        for row, (simulated, seconds) in enumerate(simulator.run(batch.x, batch.seeds)):
            outcome = self._outcome(simulated, seconds, batch, row, worst)
            if self._noise:
                noise, self._noise = self._noise, None
                noise.reseed_used()
            if self._state and (places := self._state.after_simulation()):
                outcome = outcome._replace(state=places)
            yield row, outcome
            if batch.unviolated:
                finish.note(row, outcome.judgements)
                if row >= finish.row:
                    return

    def evaluate_patiently(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        """Like `evaluate`, but a failure that may be temporary is tried once more."""
        if batch.fresh and self.simulator.needs_closing:
            yield from self._with_fresh_setups(batch)
            return
        for row, outcome in self.evaluate(batch):
            if outcome.raised and may_pass(outcome.judgements[0].reason, self.space.stochastic):
                [(_, again)] = self.evaluate(batch.only(row))
                outcome = again._replace(state=outcome.state + again.state)
            yield row, outcome

    def _with_fresh_setups(self, batch: Batch) -> Iterator[tuple[int, Outcome]]:
        """With no workers, a new setup stands for a new process: it too may replay its noise."""
        for row in range(len(batch.x)):
            self.simulator.close()
            [(_, outcome)] = self.evaluate(batch.only(row))
            yield row, outcome._replace(worker=new_worker_number())

    def with_inputs(self, trace: Trace, inputs: Inputs) -> Trace:
        """The trace with the inputs that the formulas read. An output of the same name stays."""
        times, static = trace.times, self.space.flat(inputs.static)
        columns = {
            name: np.broadcast_to(
                inputs.signals[name](times) if name in inputs.signals else static.get(name, np.nan),
                times.shape,
            ).copy()
            for name in self._read_inputs
            if name not in trace
        }
        # A choice such as "1" is a text too, though a trace would take it for a number.
        texts = {n: c.astype(object) for n, c in columns.items() if self.space.is_text(n)}
        numbers = {n: c.astype(float) for n, c in columns.items() if n not in texts}
        return derived_trace(trace, {**trace.outputs, **numbers}, {**trace.texts, **texts})

    def _outcome(
        self, trace: Any, seconds: float, batch: Batch, row: int, worst: list[Rank]
    ) -> Outcome:
        """Judge one simulation's trace or exception, and keep `worst` up to date."""
        cause = describe_error(trace) if isinstance(trace, BaseException) else None
        if isinstance(trace, BrokenOff):
            trace = trace.trace
        elif cause is not None:
            return failure(cause, seconds, len(self.judges))
        try:
            trace = as_trace(trace, self.judges)
        except InputError as error:
            kind = "a table" if isinstance(trace, Trace) else type(trace).__name__
            cause = f"The system returned {kind}. {error}"
            return failure(cause, seconds, len(self.judges))._replace(mismatch=cause, raised=False)
        if not all(name in trace for name in self._read_inputs):
            trace = self.with_inputs(trace, self.space.inputs(batch.x[row]))
        judgements, mismatch = self._judge(note_horizon(trace, self.space.horizon))
        if cause is not None:
            judgements = tuple(each if each.violated else failed(cause) for each in judgements)
        wanted = False
        for requirement, judgement in enumerate(judgements):
            if is_worse(judgement, worst[requirement]):
                worst[requirement], wanted = rank(judgement), True
            elif batch.unviolated is not None and judgement.violated:
                wanted = True  # a worse one may lie beyond the row at which the run stops
        if type(trace) is not Trace:
            trace = with_only(trace, dict.fromkeys([*trace.outputs, *trace.texts, *self._read]))
        whole = copy_trace(trace) if wanted else None
        thinned = kept = None
        if batch.traced:
            thinned = thin(trace, self._guides)
        elif batch.keeper and batch.keeper.wants(batch.x[row].tobytes(), judgements, seconds):
            # If the requirements do not fit the trace, the judgements already say so.
            with contextlib.suppress(InputError):
                kept = thin(outputs_to_keep(trace, self._read), self._guides)
        signed = (
            signature(trace, self._signed) if self._signed and (batch.signed or wanted) else None
        )
        return Outcome(judgements, seconds, whole, thinned, mismatch, signed, kept=kept)

    def _judge(self, trace: Trace) -> tuple[tuple[Judgement, ...], str | None]:
        judgements, mismatch = [], None
        for judge in self.judges:
            try:
                judgement = judge.judge(trace, self.space.horizon)
                if triggered := judge.triggered(trace, self.space.horizon):
                    judgement = judgement._replace(triggered=triggered)
                judgements.append(judgement)
            except SpecificationError as error:
                mismatch = mismatch or str(error)
                judgements.append(failed(str(error)))
            except Exception as error:
                judgements.append(failed(describe_error(error)))
        return tuple(judgements), mismatch
