"""From a counterexample to the simplest input that still violates."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from partx.base.arrays import Floats, Ints
from partx.base.errors import InputError
from sbtg.campaigns.resimulation import Resimulator
from sbtg.findings.campaign import Findings, findings_and_problem
from sbtg.inputs.space import Space
from sbtg.loading.recorded import recorded_problem
from sbtg.problem import Problem
from sbtg.reports.sentences import count, show_input
from sbtg.requirements.judgement import Judgement
from sbtg.requirements.specification import Requirements
from sbtg.result import Result
from sbtg.simulators.base import System
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace

# The budget's part for middles and pieces; the rest is kept for rounding.
_FOR_STRUCTURE = 0.8
# A number is rounded to at most this many digits of its range.
_MOST_DIGITS = 4


@dataclass(frozen=True, kw_only=True)
class Shrunk:
    """A simple `input`, with the `robustness` and `trace` that it gives.

    Attributes:
        essential: the inputs that could not be put at the middle of their ranges.
        requirement: the name of the one that it violates, if the requirements have names.
        seed: what a random simulator was given, throughout.
        evaluations: the simulations that shrinking took.
        complete: False if the budget ended first, so that a larger one may simplify it more.
    """

    input: dict[str, Any]
    robustness: float
    essential: list[str]
    requirement: str | None
    seed: int | None
    evaluations: int
    complete: bool
    trace: Trace = field(repr=False)
    _held: frozenset[str] = field(repr=False)

    def __str__(self) -> str:
        lines = [
            f"After {count(self.evaluations, 'simulation')}, this input still violates "
            f"{self.requirement or 'the requirement'}, with robustness {self.robustness:.6g}:",
        ]
        for name in self.essential:
            lines.append(f"  {name} = {_in_pieces(self.input[name], name in self._held)}")
        if idle := [name for name in self.input if name not in self.essential]:
            lines.append(f"Not essential, and left at the middle: {', '.join(idle)}.")
        if self.seed is not None:
            lines.append(f"The simulator's seed is {self.seed}; with another it may not violate.")
        if not self.complete:
            lines.append("The budget ended first; a larger one may simplify it more.")
        return "\n".join(lines)


def shrink(
    result: Result | str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    budget: int = 200,
) -> Shrunk:
    """Simplify the worst counterexample of a result or a record, in at most `budget` simulations.

    It moves as much as it can to the middle of its range, leaves signals in few pieces, and rounds
    the numbers. The same part of the same requirement stays violated. Of several requirements it
    takes the first that was violated; pass `result[name]` for another.
    """
    if not isinstance(budget, int) or budget < 1:
        raise InputError(f"The budget must be a whole number from 1, not {budget!r}.")
    findings, known = findings_and_problem(result)
    findings = next((each for each in findings.each.values() if each.falsified), findings)
    if not findings.falsified:
        raise InputError("There is no counterexample to shrink: no violation was found.")
    problem = recorded_problem(findings.description, system, specification, known)
    with Resimulator(problem, findings.description) as again:
        return _shrink_worst(again, findings, budget)


def _shrink_worst(again: Resimulator, findings: Findings, budget: int) -> Shrunk:
    run = findings.best
    assert run.best_row is not None
    start, seed = run.x[run.best_row], run.best_seed
    again.require_same_input(start)
    requirement = again.index_of(findings.requirement)
    kept = again.run(start, seed)
    first = kept.judgements[requirement]
    if not first.violated:
        raise RunError(
            f"The recorded counterexample is now {first.verdict}. {again.if_unchanged} "
            f"{first.reason or ''}".strip()
        )

    def violates(x: Floats) -> bool:
        nonlocal kept
        outcome = again.run(x, seed)
        if same := _fails_alike(outcome.judgements[requirement], first):
            kept = outcome
        return same

    shrinker = _Shrinker(again.runner.space, start, violates)
    shrinker.run(budget - 1)
    assert kept.whole is not None
    signals = again.runner.space.signals
    return Shrunk(
        input=again.runner.space.values(shrinker.x),
        robustness=kept.judgements[requirement].robustness,
        essential=shrinker.essential,
        requirement=findings.requirement or None,
        seed=seed,
        evaluations=shrinker.spent + 1,
        complete=shrinker.complete,
        trace=kept.whole,
        _held=frozenset(name for name, s in signals.items() if s.interpolation == "constant"),
    )


def _fails_alike(now: Judgement, first: Judgement) -> bool:
    if not now.violated or not first.parts:
        return now.violated
    part = now.parts[int(np.argmin(first.parts))]
    return part < 0 or part == now.robustness


def _in_pieces(value: Any, held: bool) -> str:
    """A signal as its runs of equal control points. Unless it is `held`, it glides between them."""
    if not isinstance(value, dict):
        return show_input(value)
    points = zip(value["times"], value["values"], strict=True)
    pieces = []
    for level, equal in itertools.groupby(points, key=lambda point: point[1]):
        first, *later = (time for time, _ in equal)
        if held:
            when = f"from time {first:.6g}"
        elif later:
            when = f"from time {first:.6g} to {later[-1]:.6g}"
        else:
            when = f"at time {first:.6g}"
        pieces.append(f"{show_input(level)} {when}")
    if len(pieces) == 1:
        return f"{show_input(value['values'][0])} throughout"
    return ", ".join(pieces)


class _Spent(Exception):
    """This step's part of the budget is used up."""


class _Shrinker:
    """Tries ever smaller simplifications, and keeps each that `violates`.

    Attributes:
        x: the simplest violating vector so far.
        spent: how many vectors were simulated.
        complete: whether it had tried all that it knows before the budget ended.
    """

    def __init__(self, space: Space, x: Floats, violates: Callable[[Floats], bool]) -> None:
        self.x = space.ordered(x)
        self.spent = 0
        self.complete = False
        self._space = space
        self._axes = list(space.axes.values())
        self._middle = _middle(space)
        self._violates = violates
        self._tried: set[bytes] = set()
        self._limit = 0
        columns = np.arange(len(x))
        self._inputs = {name: columns[k : k + 1] for k, name in enumerate(space.searched)}
        self._inputs |= {name: columns[own] for name, own in space.columns.items()}
        self._signals = [
            self._inputs[name][: signal.free_values] for name, signal in space.signal_axes.items()
        ]

    @property
    def essential(self) -> list[str]:
        """The inputs that are not at their middles."""
        moved = self.x != self._middle
        return [name for name, columns in self._inputs.items() if moved[columns].any()]

    def run(self, budget: int) -> None:
        self._limit = math.ceil(_FOR_STRUCTURE * budget)
        settled = False
        with contextlib.suppress(_Spent):
            while not settled:  # one simplification can make room for another
                before = self.x
                self._to_middle(list(self._inputs.values()))
                self._simplify_signals()
                settled = self.x is before
        self._limit = budget
        with contextlib.suppress(_Spent):
            for columns in self._equal_values():
                self._round(columns)
            self.complete = settled

    def _to_middle(self, groups: list[Ints]) -> None:
        """All of them at once if that violates, and else each half in turn."""
        columns = np.concatenate(groups)
        if not self._try(columns, self._middle[columns]) and len(groups) > 1:
            self._to_middle(groups[: len(groups) // 2])
            self._to_middle(groups[len(groups) // 2 :])

    def _simplify_signals(self) -> None:
        # A constant is the simplest, so every signal gets that chance before any is cut up.
        varying = [points for points in self._signals if len(points) and not self._level(points)]
        for points in varying:
            self._level_halves(points)
            self._join_pieces(points)
        for name, signal in self._space.signal_axes.items():
            if signal.free_times:
                times = self._inputs[name][signal.free_values :]
                self._try(times, self._middle[times])

    def _level(self, points: Ints) -> bool:
        """Give the points one value: the middle, a typical one, or an extreme."""
        values, axis = self.x[points], self._axes[points[0]]
        if self._try(points, self._middle[points]) or not np.ptp(values):
            return True
        # The first value comes first: late points often have no effect, and mislead the median.
        own = [values[0], np.sort(values)[len(values) // 2], values.max(), values.min()]
        ends = [] if axis.weighted or axis.discrete else list(axis.ends)
        return any(self._try(points, value) for value in [*own, *ends])

    def _level_halves(self, points: Ints) -> None:
        for half in np.array_split(points, 2):
            if len(half) and not self._level(half):
                self._level_halves(half)

    def _join_pieces(self, points: Ints) -> None:
        """Let a piece away from the middle take its neighbour's value."""
        for edge in range(1, len(points)):
            pieces = np.split(points, np.flatnonzero(np.diff(self.x[points])) + 1)
            for left, right in itertools.pairwise(pieces):
                ends = [left[-1], right[0]]
                if right[0] == points[edge] and (self.x[ends] != self._middle[ends]).all():
                    if not self._try(right, self.x[left[0]]):
                        self._try(left, self.x[right[0]])
                    break

    def _equal_values(self) -> Iterator[Ints]:
        """The columns that are rounded together, since they hold one value of one input."""
        for columns in self._inputs.values():
            columns = columns[self.x[columns] != self._middle[columns]]
            keys = [(self._axes[column].ends, self.x[column]) for column in columns]
            for key in dict.fromkeys(keys):
                yield columns[[each == key for each in keys]]

    def _round(self, columns: Ints) -> None:
        axis = self._axes[columns[0]]
        if axis.discrete:
            return
        value = float(axis.value(self.x[columns[0]]))
        # A distribution's limits lie far out in its tails.
        low, high = axis.numbers(np.array([0.05, 0.95]) if axis.weighted else np.array(axis.ends))
        coarsest = -math.floor(math.log10((high - low) / 2))
        for digits in range(coarsest, coarsest + _MOST_DIGITS):
            nearest = round(value, digits)
            other = round(nearest + math.copysign(10.0**-digits, value - nearest), digits)
            for rounded in (nearest, other):
                inside = axis.limits[0] <= rounded <= axis.limits[1]
                if inside and self._try(columns, axis.position(rounded + 0.0)):
                    return

    def _try(self, columns: Ints, positions: Floats | float) -> bool:
        """Whether the vector violates with these positions, which it then keeps."""
        x = self.x.copy()
        x[columns] = positions
        if np.array_equal(x, self.x):
            return True
        if x.tobytes() in self._tried or not self._space.domain().feasible(x[None])[0]:
            return False
        if self.spent >= self._limit:
            raise _Spent
        self.spent += 1
        # A vector that was kept once is not gone back to either, so shrinking always ends.
        self._tried.add(x.tobytes())
        if violated := self._violates(x):
            self.x = x
        return violated


def _middle(space: Space) -> Floats:
    """Each input's median, with searched times evenly spaced."""
    middle: Floats = space.bounds.mean(axis=1)
    for column, axis in enumerate(space.axes.values()):
        if axis.discrete:
            middle[column] = axis.position(axis.value(middle[column]))
    for name, signal in space.signal_axes.items():
        steps = np.arange(1, signal.free_times + 1) / (signal.free_times + 1)
        middle[space.columns[name]][signal.free_values :] = space.horizon * steps
    return middle
