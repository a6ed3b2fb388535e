"""What the proposers that predict traces share: their data, and the search on a prediction."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.base.arrays import Floats, Ints

Predictor = Callable[[Floats], Floats]
"""From (m, d) points to the outputs that the requirement reads, (outputs, m, needed times)."""

# About a thousand predictions for a proposal. A function judges them one by one, so it gets fewer.
_ROUNDS = 8
_POPULATION, _SMALL_POPULATION = 96, 40
# The part of its weight that a trace model keeps however long the search lasts.
_LEAST_FADED = 0.15


class TraceData(ABC):
    """The traces of a search's samples, by row. A sample may have none.

    Attributes:
        traces: the times, and the outputs that the requirement reads.
        tables: (times, outputs) on the grid, for the outputs that models learn.
        names: those outputs. The requirement reads the first `read` of them.
        grid: even times. The first `needed` of them bear on the requirement.
        signals: how many input signals are searched.
        predictable: how many of the disjuncts have margins on a predicted trace.
        batched: whether many traces cost little more to judge than one.
    """

    traces: dict[int, tuple[Floats, Mapping[str, Floats]]]
    tables: dict[int, Floats]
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

    @property
    def driven(self) -> bool:
        """Whether signals drive the system, over enough steps to learn its dynamics."""
        return self.signals > 0 and len(self.grid) > 8

    @property
    def rows(self) -> Ints:
        """The samples that have a trace."""
        return np.fromiter(self.tables, dtype=np.int64)

    def stacked(self, rows: Sequence[int] | Ints) -> Floats:
        """(rows, times, outputs), on the grid."""
        return np.array([self.tables[row] for row in rows])


class TraceModel(Proposer):
    """Fits a model of the traces, and proposes the inputs that violate most on it.

    A prediction is the incumbent's true trace, plus the change that the model expects. So what the
    model gets wrong about both cancels, and the peaks between its steps are kept.

    Attributes:
        full_weight_until: the number of samples after which its weight fades.
    """

    full_weight_until = 16

    def __init__(self, data: TraceData) -> None:
        self._data = data

    @abstractmethod
    def _fit(self, problem: Subproblem, rng: np.random.Generator) -> Predictor:
        """A model. Its random choices differ each time, so that it does not repeat a mistake."""

    def weight(self, problem: Subproblem) -> float:
        # A model that suits the system succeeds soon. Later on it has to earn its turns.
        fading = np.clip(self.full_weight_until / len(problem.x), _LEAST_FADED, 1.0)
        return float(super().weight(problem) * fading)

    def ready(self, problem: Subproblem) -> bool:
        # The portfolio may add disjuncts of its own, which say nothing of a predicted trace.
        return problem.disjunct < self._data.predictable and problem.incumbent in self._data.tables

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        incumbent = problem.x[problem.incumbent]
        predict = self._fit(problem, rng)
        judge = self._judge(problem, predict)
        gap = abs(judge(incumbent[None])[0])
        if not np.isfinite(gap):
            return problem.x[:0]

        def cost(points: Floats) -> Floats:
            # Among equals, the nearest to the incumbent is the surest.
            return np.asarray(
                judge(points) + 1e-3 * gap * np.square(points - incumbent).mean(axis=1)
            )

        # Long steps come first. If they have not succeeded, the model is true only nearby.
        nearby = len(problem.x) > 4 and rng.random() < min(len(problem.x) / 30, 0.7)
        within = problem.around(problem.radius(rng)) if nearby else None
        population = _POPULATION if self._data.batched else _SMALL_POPULATION
        starts = self._starts(problem, predict, population, rng)
        return problem.space.minimize(
            cost, starts, rng, rounds=_ROUNDS, population=population, within=within
        )

    def _starts(
        self, problem: Subproblem, predict: Predictor, count: int, rng: np.random.Generator
    ) -> Floats:
        incumbents = np.tile(problem.x[problem.incumbent], (count // 2, 1))
        return np.vstack(
            [incumbents[:1], problem.space.vary(incumbents, rng), problem.space.draw(count, rng)]
        )

    def _nearest(self, problem: Subproblem, count: int) -> Ints:
        """Up to `count` samples with traces, the incumbent first."""
        rows = problem.nearest(len(problem.x))
        return rows[np.isin(rows, self._data.rows)][:count]

    def _judge(self, problem: Subproblem, predict: Predictor) -> Callable[[Floats], Floats]:
        """From points to the disjunct's value on their predicted traces."""
        data = self._data
        times, outputs = data.traces[problem.incumbent]
        grid = data.grid[: data.needed]
        spread = np.array([np.interp(times, grid, unit) for unit in np.eye(len(grid))])
        errors = (
            np.array(list(outputs.values()))[:, None]
            - predict(problem.x[[problem.incumbent]]) @ spread
        )

        def judge(points: Floats) -> Floats:
            bundle = dict(zip(outputs, predict(points) @ spread + errors, strict=True))
            return np.asarray(data.margins(problem.disjunct, times, bundle).max(axis=1))

        return judge
