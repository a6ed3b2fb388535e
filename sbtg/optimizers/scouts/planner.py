"""What the scouts that predict traces share: the search for the input with the worst prediction."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from partx.algorithm.scouting.scout import Goal, Scout
from partx.base.arrays import Floats, Ints
from sbtg.optimizers.scouts.evidence import Evidence

Predictor = Callable[[Floats], Floats]
"""From (m, d) points to the outputs that the guide reads, (outputs, m, needed times)."""

# About a thousand predictions for a proposal. A function judges them one by one, so it gets fewer.
_ROUNDS = 8
_BROOD, _SMALL_BROOD = 96, 40
# The share of its promise that a planner keeps however long the hunt lasts.
_LEAST_FADED = 0.15


class Planner(Scout):
    """Fits a model of the traces, and proposes the inputs that violate most on it.

    A prediction is the centre's true trace, plus the change that the model expects. So what the
    model gets wrong about both cancels, and the peaks between its steps are kept.

    Attributes:
        prime: the number of samples up to which it keeps its whole promise.
    """

    prime = 16

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence

    @abstractmethod
    def _fit(self, goal: Goal, rng: np.random.Generator) -> Predictor:
        """A model. Its random choices differ each time, so that it does not repeat a mistake."""

    def promise_for(self, goal: Goal) -> float:
        # A model that suits the system succeeds soon. Later on it has to earn its turns.
        fading = np.clip(self.prime / len(goal.x), _LEAST_FADED, 1.0)
        return float(super().promise_for(goal) * fading)

    def ready(self, goal: Goal) -> bool:
        # The hunt may add ways of its own, which say nothing of a predicted trace.
        return goal.way < self._evidence.guide.ways and self._evidence.has(goal.centre)

    def propose(self, goal: Goal, rng: np.random.Generator) -> Floats:
        centre = goal.x[goal.centre]
        predict = self._fit(goal, rng)
        judge = self._judge(goal, predict)
        gap = abs(judge(centre[None])[0])
        if not np.isfinite(gap):
            return goal.x[:0]

        def cost(points: Floats) -> Floats:
            # Among equals, the nearest to the centre is the surest.
            return np.asarray(judge(points) + 1e-3 * gap * np.square(points - centre).mean(axis=1))

        # Bold plans come first. If they have not succeeded, the model is true only nearby.
        timid = len(goal.x) > 4 and rng.random() < min(len(goal.x) / 30, 0.7)
        within = goal.around(goal.radius(rng)) if timid else None
        brood = _BROOD if self._evidence.guide.batched else _SMALL_BROOD
        starts = self._starts(goal, predict, brood, rng)
        return goal.terrain.minimize(cost, starts, rng, rounds=_ROUNDS, brood=brood, within=within)

    def _starts(
        self, goal: Goal, predict: Predictor, count: int, rng: np.random.Generator
    ) -> Floats:
        centres = np.tile(goal.x[goal.centre], (count // 2, 1))
        return np.vstack(
            [centres[:1], goal.terrain.vary(centres, rng), goal.terrain.draw(count, rng)]
        )

    def _nearest(self, goal: Goal, count: int) -> Ints:
        """Up to `count` samples with traces, the centre first."""
        rows = goal.nearest(len(goal.x))
        return rows[np.isin(rows, self._evidence.rows)][:count]

    def _judge(self, goal: Goal, predict: Predictor) -> Callable[[Floats], Floats]:
        """From points to the goal's value on their predicted traces."""
        evidence = self._evidence
        anchor = evidence.traces[goal.centre]
        assert anchor is not None
        grid = evidence.grid[: evidence.needed]
        spread = np.array([np.interp(anchor.times, grid, unit) for unit in np.eye(len(grid))])
        errors = (
            np.array(list(anchor.outputs.values()))[:, None]
            - predict(goal.x[[goal.centre]]) @ spread
        )

        def judge(points: Floats) -> Floats:
            bundle = dict(zip(anchor.outputs, predict(points) @ spread + errors, strict=True))
            return np.asarray(evidence.guide.terms(goal.way, anchor.times, bundle).max(axis=1))

        return judge
