"""Our own back end: it runs a term or a core formula on the stack machine."""

import threading
from typing import NamedTuple, NoReturn

import numpy as np

from partx.base.arrays import Floats
from sbtg.requirements.specification import require_numbers
from sbtg.traces.trace import Trace
from specifications.formulas import doubts
from specifications.formulas.parts import split
from specifications.formulas.scopes import DISMISS, EXCUSE
from specifications.formulas.syntax import Node
from specifications.machine import shifts, stack_machine, windows
from specifications.machine.instructions import TIE, Instructions
from specifications.machine.sampling import treatment

# From this many samples on, it pays to find out how few of them need copying.
_LONG = 20_000

Monitored = tuple[float, tuple[float, ...], int, int, float]
"""A formula's value, which is above 0 exactly if it is true; the robustness of its parts, if it has
several; the doubts that could raise the value; those that could lower it; the trace's duration."""


class Lean(NamedTuple):
    """Which doubts count for the formula and which against, and whether the trace ended early."""

    favour: int = 0
    against: int = 0
    early: bool = False


PLAIN = Lean()


def robustness_of(value: float) -> float:
    return 0.0 if abs(value) == TIE else value


class _Workspace(threading.local):
    """The machine's memory, kept for each thread: fresh pages would cost more than their use."""

    def __init__(self) -> None:
        self._rows = self._width = 0

    def of(self, rows: int, width: int) -> tuple[Floats, windows.Indices]:
        if rows > self._rows or not width <= self._width <= 2 * width + _LONG:
            self._rows, self._width = rows, width
            self._arrays = (
                np.empty((rows, width)),
                np.empty((stack_machine.INDEX_ROWS, width), np.int32),
            )
        return self._arrays


_workspace = _Workspace()


class Monitor:
    """Our compiled monitor: any time stamps, and linear in the trace's length.

    Every back end is built from a core formula, and has `evaluate`.
    """

    def __init__(self, node: Node, atoms_apart: bool = False) -> None:
        parts = split(node)
        instructions = Instructions(parts, atoms_apart)
        self._node = node
        self._code = instructions.code
        self._full = instructions.full
        self._outputs = instructions.outputs
        self._shifted = [_Shifted(atom) for atom in instructions.shifted]
        self._memory_rows = instructions.memory_rows
        self._parts = slice(instructions.first_part, instructions.first_part + len(parts))
        self._several = len(parts) > 1

    def evaluate(self, trace: Trace, lean: Lean = PLAIN) -> Monitored:
        times = trace.times
        rows = [trace[name] for name in self._outputs]
        could_raise = could_lower = 0
        if self._shifted:
            could_raise, could_lower = self._add_shifted(rows, trace, lean)
        elif len(rows) > 1 and len(times) > _LONG:
            rows = self._trimmed(rows, times)
        return self._monitored(trace, times, rows, lean, could_raise, could_lower)

    def at_best(self, start: Trace, times: Floats, lean: Lean) -> Monitored:
        """The value on a trace with these times, of which only the `start` is known.

        Beyond that, each atom is whatever suits the formula. The atoms must have been kept apart.
        """
        rows = [np.zeros(len(times))] * len(self._outputs)
        rows += [atom.at_best(start, len(times)) for atom in self._shifted]
        return self._monitored(start, times, rows, lean, 0, 0)

    def _monitored(
        self,
        trace: Trace,
        times: Floats,
        rows: list[Floats],
        lean: Lean,
        could_raise: int,
        could_lower: int,
    ) -> Monitored:
        memory, (value, raising, lowering, undefined, duration) = self._run(times, rows, 1, lean)
        if undefined:
            self._refuse(trace)
        parts: tuple[float, ...] = ()
        if self._several:
            values = memory[self._parts, 0].tolist()
            value = min(values)
            parts = tuple(map(robustness_of, values))
        return value, parts, raising | could_raise, lowering | could_lower, duration

    def values(self, trace: Trace, lean: Lean = PLAIN) -> Floats:
        """The value at every sample. A formula's is above 0 exactly where it is true."""
        rows = [trace[name] for name in self._outputs]
        self._add_shifted(rows, trace, lean)
        memory, _ = self._run(trace.times, rows, len(trace), lean)
        return np.asarray(memory[self._parts, : len(trace)].min(axis=0))

    def doubts_against(self, times: Floats) -> int:
        """The doubts that could lower the value, on any trace with these times."""
        rows = [np.zeros(len(times))] * (len(self._outputs) + len(self._shifted))
        _, (_, _, lowering, _, _) = self._run(times, rows, 1, PLAIN)
        return lowering

    def _run(
        self, times: Floats, rows: list[Floats], wanted: int, lean: Lean
    ) -> tuple[Floats, tuple[float, int, int, bool, float]]:
        """The machine's memory, which its next run overwrites, and what it returned."""
        code = self._code
        width = len(rows[0]) if rows else len(times)
        table = np.ascontiguousarray(rows[0][None] if len(rows) == 1 else np.array(rows, ndmin=2))
        times = np.ascontiguousarray(times)
        memory, indices = _workspace.of(self._memory_rows, width + len(code))
        favour, against, early = lean
        run = stack_machine.run_full if self._full else stack_machine.run_simple
        return memory, run(
            code, times, table, memory, indices, wanted, favour, against, early, self._full
        )

    def _add_shifted(self, rows: list[Floats], trace: Trace, lean: Lean) -> tuple[int, int]:
        """Append the margins of the atoms with shifts, and return their doubts."""
        raising = lowering = 0
        for atom in self._shifted:
            margins, could_raise, could_lower = atom.margins(trace, lean)
            rows.append(margins)
            raising |= could_raise
            lowering |= could_lower
        return raising, lowering

    def _trimmed(self, rows: list[Floats], times: Floats) -> list[Floats]:
        """Only the samples that are read: copying is most of the cost on a long trace."""
        if any(np.isnan(row.min()) for row in rows):
            return rows  # for the machine to refuse
        counts = np.empty(len(self._code), np.int32)
        stack_machine.count_samples(self._code, times, windows.resolution(times)[0], 1, counts)
        return [row[: counts.max()] for row in rows]

    def _refuse(self, trace: Trace) -> NoReturn:
        nodes = [node for node in self._node.walk() if node.is_term or node.kind == "comparison"]
        for node in sorted(nodes, key=lambda node: node.depth):
            what = "The output" if node.kind == "output" else "The value of"
            require_numbers(f"{what} {node}", signal(node, trace, outside=0.0), trace)
        raise AssertionError("the machine met a NaN that no term gives")


def signal(node: Node, trace: Trace, outside: float = np.nan) -> Floats:
    """A term's value or a core formula's robustness, at every sample.

    A term has the value `outside` where a shift leaves the trace.
    """
    if node.is_term and node.shifts():
        return _Shifted(node).values(trace, outside)[0]
    values = Monitor(node).values(trace)
    return values + 0.0 if node.is_term else np.where(np.abs(values) == TIE, 0.0, values)


class _Shifted:
    """A term or an atom with shifts, which is evaluated before the formula that holds it."""

    def __init__(self, node: Node) -> None:
        self._scope = node.scope
        self._leaves = shifts.leaves(node)
        self._monitor = Monitor(shifts.unshifted(node))

    def values(self, trace: Trace, outside: float) -> tuple[Floats, shifts.ShiftedOutputs]:
        moved = shifts.move(self._leaves, trace)
        values = np.full(len(trace), outside)
        if moved.first < moved.end:
            values[moved.first : moved.end] = self._monitor.values(moved.trace)
        return values, moved

    def at_best(self, start: Trace, length: int) -> Floats:
        """The margins at so many samples: in the formula's favour wherever `start` shows none."""
        good = self._scope.polarity * np.inf
        margins = np.full(length, good)
        margins[: len(start)], moved = self.values(start, good)
        if moved.unseen:
            margins[moved.unseen] = good
        return margins

    def margins(self, trace: Trace, lean: Lean) -> tuple[Floats, int, int]:
        """The margins, and the doubts that could raise and lower the whole formula."""
        good = self._scope.polarity * np.inf
        margins, moved = self.values(trace, -good)
        raising = lowering = 0
        if moved.unseen:
            raising = lowering = doubts.COARSE
            if (lean.favour | lean.against) & doubts.COARSE:
                margins[moved.unseen] = good if lean.favour & doubts.COARSE else -good
        sides = (
            (margins[: moved.first], self._scope.behind, False),
            (margins[moved.end :], self._scope.ahead, lean.early),
        )
        for missing, rule, early in sides:
            if not len(missing):
                continue
            treated = treatment(rule, trace.times) if moved.first < moved.end else None
            if treated == EXCUSE:
                doubt = doubts.EARLY if early else 0
                lowering |= doubt
                missing[:] = -good if doubt & lean.against else good
            elif treated != DISMISS:
                raising |= doubts.OUTSIDE
                missing[:] = good if lean.favour & doubts.OUTSIDE else -good
        return margins, raising, lowering
