"""Our own back end: it runs a term or a core formula on the stack machine."""

import functools
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Floats
from sbtg.requirements.specification import is_over
from sbtg.support.errors import SpecificationError
from sbtg.traces.trace import Trace
from specifications.formulas import doubts
from specifications.formulas.parts import split
from specifications.formulas.scopes import DISMISS, EXCUSE
from specifications.formulas.syntax import Node
from specifications.machine import layout, shifts, stack_machine, windows
from specifications.machine.instructions import TIE, Instructions
from specifications.machine.sampling import clock_of, treatment

# From this many samples on, it pays to find out how few of them need copying.
_LONG = 20_000
# Conditions that are evaluated apart need a row of numbers for each output and shift that they
# read. Beyond a few rows, their size is limited.
_FEW_ROWS, _MOST_NUMBERS = 32, 50_000_000

Monitored = tuple[float, tuple[float, ...], int, int, float]
"""A formula's value, which is above 0 exactly if it is true; the robustness of its parts, if it has
several; the doubts that could raise the value; those that could lower it; the trace's duration."""


class Lean(NamedTuple):
    """Which unknown values count for the formula, and which against, as bits from `doubts.py`.

    Attributes:
        early: whether the trace stops before the system's `horizon`, which is 0 if unknown.
    """

    favour: int = 0
    against: int = 0
    early: bool = False
    horizon: float = 0.0


PLAIN = Lean()
BEST = Lean(favour=doubts.ALL | doubts.EXCUSED)
"""If the formula is false even so, it is violated."""


def robustness_of(value: float) -> float:
    return 0.0 if abs(value) == TIE else value


def is_ours_to_settle(outcome: Monitored, lean: Lean) -> bool:
    """Whether unknown values matter. Other libraries have none, so our outcome is then used."""
    return bool(lean.favour or lean.against or outcome[2] & doubts.BLANK)


class _Workspace(threading.local):
    """The machine's memory, kept for each thread: fresh pages would cost more than their use."""

    def __init__(self) -> None:
        self._rows = self._width = 0

    def of(self, rows: int, width: int) -> tuple[Floats, windows.Indices]:
        if rows > self._rows or not width <= self._width <= 2 * width + _LONG:
            self._rows, self._width = rows, width
            self._arrays = (
                np.empty((rows, width)),
                np.empty((layout.INDEX_ROWS, width), np.int32),
            )
        return self._arrays


_workspace = _Workspace()


class Monitor:
    """Our compiled monitor: any time stamps, and linear in the trace's length.

    Every back end is built from a core formula, and has `evaluate`.

    Args:
        conjuncts: formulas whose conjunction it is; by default, those that `split` gives.
        blanks: whether it can judge conditions that are NaN, at some cost in speed.
    """

    def __init__(self, node: Node, conjuncts: Sequence[Node] = (), blanks: bool = False) -> None:
        # A stored identity holds each attribute that is named like an argument: only `node` may be.
        self._node, self._given_parts, self._takes_blanks = node, conjuncts or split(node), blanks
        instructions = Instructions(self._given_parts, atoms_apart=blanks)
        self._code = instructions.code
        self._full = instructions.full
        self._outputs = instructions.outputs
        self._apart = [_Apart(atom, blanks) for atom in instructions.apart]
        self._rows_apart = sum(len(atom.leaves) for atom in self._apart)
        self._memory_rows = instructions.memory_rows
        first = instructions.first_part
        self._parts = slice(first, first + len(self._given_parts))
        self._several = len(self._given_parts) > 1

    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored:
        memory, (value, raising, lowering, duration) = self._outcome(trace, 1, lean)
        parts: tuple[float, ...] = ()
        if self._several:
            values = memory[self._parts, 0].tolist()
            value = min(values)
            parts = tuple(map(robustness_of, values))
        return value, parts, raising, lowering, duration

    def truths(self, trace: Trace, lean: Lean) -> tuple[bool, ...]:
        """Whether each part holds."""
        return tuple((self._outcome(trace, 1, lean)[0][self._parts, 0] > 0).tolist())

    def values(self, trace: Trace, lean: Lean = PLAIN) -> Floats:
        """A formula's value at every sample, which is above 0 exactly where it is true."""
        memory, _ = self._outcome(trace, len(trace), lean)
        return np.asarray(memory[self._parts, : len(trace)].min(axis=0))

    def numbers(self, trace: Trace) -> Floats:
        """Those of a term or an atom without shifts, at every sample. They may be NaN."""
        memory, _ = self._run(trace.times, [trace[n] for n in self._outputs], len(trace), PLAIN)
        return np.array(memory[self._parts.start, : len(trace)])

    def doubts_on(self, times: Floats) -> tuple[int, int]:
        """The doubts that could raise and lower the value, on any trace with these times."""
        # No value equals NaN, so none can show that a doubt does not matter.
        rows = [np.full(len(times), np.nan)] * (len(self._outputs) + len(self._apart))
        _, (_, raising, lowering, _) = self._run(times, rows, 1, PLAIN)
        return raising & ~doubts.BLANK, lowering

    @functools.cached_property
    def _with_blanks(self) -> "Monitor":
        return Monitor(self._node, self._given_parts, blanks=True)

    def _outcome(
        self, trace: Trace, wanted: int, lean: Lean
    ) -> tuple[Floats, tuple[float, int, int, float]]:
        times, over = trace.times, is_over(trace)
        rows = [trace[name] for name in self._outputs]
        could_raise = could_lower = 0
        if self._apart:
            could_raise, could_lower = self._add_apart(rows, trace, lean)
        elif len(rows) > 1 and len(times) > _LONG:
            rows = self._trimmed(rows, times, wanted)
        memory, (value, raising, lowering, duration) = self._run(times, rows, wanted, lean, over)
        if raising & doubts.BLANK and not self._takes_blanks:
            return self._with_blanks._outcome(trace, wanted, lean)
        return memory, (value, raising | could_raise, lowering | could_lower, duration)

    def _run(
        self, times: Floats, rows: list[Floats], wanted: int, lean: Lean, over: bool = False
    ) -> tuple[Floats, tuple[float, int, int, float]]:
        """The machine's memory, which its next run overwrites, and what it returned."""
        code = self._code
        width = len(rows[0]) if rows else len(times)
        table = np.ascontiguousarray(rows[0][None] if len(rows) == 1 else np.array(rows, ndmin=2))
        times = np.ascontiguousarray(times)
        memory, indices = _workspace.of(self._memory_rows, width + len(code))
        run = stack_machine.run_full if self._full else stack_machine.run_simple
        return memory, run(code, times, table, memory, indices, wanted, *lean, over, self._full)

    def _add_apart(self, rows: list[Floats], trace: Trace, lean: Lean) -> tuple[int, int]:
        """Append the margins of the atoms that are evaluated apart, and return their doubts."""
        if self._rows_apart > max(_FEW_ROWS, _MOST_NUMBERS / len(trace)):
            raise SpecificationError(
                f"The formula reads {self._rows_apart:,} outputs and shifts at each of "
                f"{len(trace):,} samples, which is too much to hold. Write a run of shifts as a "
                "window, as in always[0,2], or split the requirement or the trace."
            )
        raising = lowering = 0
        clock = clock_of(trace.times)
        for atom in self._apart:
            margins, could_raise, could_lower = atom.margins(trace, clock, lean)
            rows.append(margins)
            raising |= could_raise
            lowering |= could_lower
        return raising, lowering

    def _trimmed(self, rows: list[Floats], times: Floats, wanted: int) -> list[Floats]:
        """Only the samples that are read: copying is most of the cost on a long trace."""
        counts = np.empty(len(self._code), np.int32)
        read = stack_machine.count_samples(self._code, times, clock_of(times), wanted, counts)
        return [row[:read] for row in rows]


def signal(node: Node, trace: Trace, outside: float = np.nan) -> Floats:
    """A term's value or a core formula's robustness, at every sample; NaN where a NaN decides it.

    A term has the value `outside` where a shift leaves the trace.
    """
    if node.is_term:
        return _Apart(node).values(trace, clock_of(trace.times), outside)[0] + 0.0
    monitor = Monitor(node)
    least, most = (monitor.values(trace, lean) for lean in (PLAIN, Lean(favour=doubts.BLANK)))
    values = np.where(least > 0, least, np.where(most < 0, most, np.nan))
    return np.where(np.abs(values) == TIE, 0.0, values)


class _Apart:
    """A term or an atom that is evaluated before the formula, as those with shifts must be."""

    def __init__(self, node: Node, blanks: bool = False) -> None:
        self._scope, self._blanks = node.scope, blanks
        self.leaves = shifts.leaves(node)
        self._monitor = Monitor(shifts.unshifted(node))

    def values(
        self, trace: Trace, clock: windows.Clock, outside: float
    ) -> tuple[Floats, shifts.ShiftedOutputs]:
        moved = shifts.move(self.leaves, trace, clock)
        values = np.full(len(trace), outside)
        if moved.first < moved.end:
            values[moved.first : moved.end] = self._monitor.numbers(moved.trace)
        return values, moved

    def _settle_unseen(self, margins: Floats, unseen: shifts.Unseen, lean: Lean) -> int:
        """Correct the margins where a change came just too late, and return any doubt."""
        polarity, rows = self._scope.polarity, unseen.rows
        held, changed = margins[rows], self._monitor.numbers(unseen.changed)
        # With jitter, both readings must hold. Otherwise they would let a jump slip through.
        both = unseen.by_jitter & (not self._scope.chosen)
        margins[rows[both]] = polarity * np.minimum(polarity * held, polarity * changed)[both]
        rows = rows[~both & (np.sign(changed) == -np.sign(held))]
        if (lean.favour | lean.against) & doubts.COARSE:
            margins[rows] = polarity * (np.inf if lean.favour & doubts.COARSE else -np.inf)
        return doubts.COARSE if len(rows) else 0

    def margins(self, trace: Trace, clock: windows.Clock, lean: Lean) -> tuple[Floats, int, int]:
        """The margins, and the doubts that could raise and lower the whole formula."""
        good = self._scope.polarity * np.inf
        margins, moved = self.values(trace, clock, -good)
        raising = lowering = 0
        if moved.unseen:
            raising = lowering = self._settle_unseen(margins, moved.unseen, lean)
        if self._blanks and (blank := np.isnan(margins)).any():
            raising |= doubts.BLANK
            margins[blank] = good if lean.favour & doubts.BLANK else -good
        ahead = self._scope.ahead.without_excuse() if is_over(trace) else self._scope.ahead
        sides = (
            (margins[: moved.first], self._scope.behind, False),
            (margins[moved.end :], ahead, lean.early),
        )
        for missing, rule, early in sides:
            if not len(missing):
                continue
            treated = treatment(rule, trace.times, clock) if moved.first < moved.end else None
            if treated == EXCUSE:
                doubt = doubts.EARLY if early else 0
                lowering |= doubt
                missing[:] = -good if doubt & lean.against else good
            elif treated != DISMISS:
                raising |= doubts.OUTSIDE
                missing[:] = good if lean.favour & doubts.OUTSIDE else -good
        return margins, raising, lowering
