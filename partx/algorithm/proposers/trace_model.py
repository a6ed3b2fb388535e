"""What the models that predict traces share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.base.arrays import Bools, Floats, Ints

Predictor = Callable[[Floats], Floats]
"""From (m, d) points to the outputs that were asked for, (outputs, m, needed times)."""


class TraceData(ABC):
    """The traces of a search's samples, by row. A sample may have none.

    Attributes:
        traces: the times, and the outputs that the requirement reads.
        tables: (times, outputs) on the grid, for the outputs that models learn.
        ends: the last time, and those outputs' last values. A table holds these from then on.
        names: those outputs. The requirement reads the first `read` of them.
        grid: even times. The first `needed` of them bear on the requirement.
        signals: how many series in time the searched inputs make.
        predictable: how many of the disjuncts have margins on a predicted trace.
        batched: whether many traces cost little more to judge than one.
    """

    traces: dict[int, tuple[Floats, Mapping[str, Floats]]]
    tables: dict[int, Floats]
    ends: dict[int, tuple[float, Floats]]
    names: list[str]
    read: int
    grid: Floats
    needed: int
    signals: int
    predictable: int
    batched: bool

    @abstractmethod
    def inputs(self, points: Floats) -> Floats:
        """(points, steps, inputs): each input's mean over each step, with the signals first."""

    @abstractmethod
    def margins(self, disjunct: int, times: Floats, outputs: Mapping[str, Floats]) -> Floats:
        """(traces, margins), from (traces, times) for each output."""

    @abstractmethod
    def watched(self, outputs: Floats) -> Floats:
        """From the outputs that the requirement reads to its predicates' margins.

        Both are (some, traces, needed times).
        """

    @property
    def driven(self) -> bool:
        """Whether signals or events drive the system, over enough steps to learn its dynamics."""
        return self.signals > 0 and len(self.grid) > 8

    @property
    def rows(self) -> Ints:
        """The samples that have a trace."""
        return np.fromiter(self.tables, dtype=np.int64)

    def usable(self, problem: Subproblem) -> Ints:
        """The samples that have a trace and a value."""
        rows = self.rows
        return np.asarray(rows[np.isfinite(problem.values[rows])])

    def stacked(self, rows: Sequence[int] | Ints) -> Floats:
        """(rows, times, outputs), on the grid."""
        return np.array([self.tables[row] for row in rows])

    def reached(self, rows: Ints) -> Bools:
        """(rows, times): whether the simulation got as far as each time of the grid."""
        ends = np.array([self.ends[row][0] for row in rows])
        return np.asarray(self.grid <= ends[:, None] + 0.01 * np.ptp(self.grid) / len(self.grid))


class TraceModel(ABC):
    """A way to predict traces. It learns from the usable samples alone.

    Attributes:
        tries: how many new variants of it are tested at each turn.
    """

    tries = 1

    def __init__(self, data: TraceData) -> None:
        self._data = data

    @abstractmethod
    def ready(self, problem: Subproblem) -> bool:
        """Whether it suits the system, and there are enough traces for it."""

    @abstractmethod
    def fit(self, problem: Subproblem, wanted: list[int], rng: np.random.Generator) -> Predictor:
        """A variant, whose settings `rng` chooses, that predicts the `wanted` outputs."""

    def _nearest(self, problem: Subproblem, count: int) -> Ints:
        """Up to `count` usable samples, the incumbent first."""
        rows = problem.nearest(len(problem.x))
        return rows[np.isin(rows, self._data.rows)][:count]
