"""A proposer that predicts whole traces, and goes where the prediction violates most."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from partx.algorithm.proposers.base import Proposer, Subproblem
from partx.algorithm.proposers.cut_off import CutOff, find_cut_off
from partx.algorithm.proposers.model_choice import ModelChoice
from partx.algorithm.proposers.trace_model import Predictor, TraceData, TraceModel
from partx.algorithm.proposers.unit_space import Cost
from partx.base.arrays import Floats
from partx.models.distances import gaps

# About a thousand predictions for a proposal. A function judges them one by one, so it gets fewer.
_ROUNDS = 7
_POPULATION, _SMALL_POPULATION = 96, 40
# Its weight fades after so many samples, down to this part.
_FULL_WEIGHT_UNTIL, _LEAST_FADED = 24, 0.15
# It passes its turn on if it expects to close less of the gap to a violation than this.
_LEAST_GAIN = 0.03
# Up to so many samples, signals that never switch, or switch once, go first if they promise these
# parts of the best gain.
_SIMPLE_UNTIL, _SIMPLE_ENOUGH = 12, (0.7, 0.9)
# When it looks for another basin, it keeps this far from the low samples along an average axis.
_ELSEWHERE = 0.2
_BLOCK = 256


class TracePrediction(Proposer):
    """A prediction is the incumbent's true trace, plus the change that a model expects.

    So what the model gets wrong about both cancels, and the peaks between its steps are kept.
    """

    prior_weight = 0.7

    def __init__(self, data: TraceData, models: Sequence[TraceModel]) -> None:
        self._data, self._choice = data, ModelChoice(data, models)

    def weight(self, problem: Subproblem) -> float:
        if not (weight := super().weight(problem)):
            return 0.0
        # A model that suits the system succeeds soon. Later on it has to earn its turns.
        fading = np.clip(_FULL_WEIGHT_UNTIL / len(problem.x), _LEAST_FADED, 1.0)
        skill = 0.3 + 1.4 * max(1 - self._choice.error, 0)
        # With only static inputs, a trace tells little more than its robustness does.
        return float(weight * fading * skill * (1 if self._data.driven else 0.2))

    def ready(self, problem: Subproblem) -> bool:
        data = self._data
        # The portfolio may add disjuncts of its own, which say nothing of a predicted trace.
        predictable = problem.disjunct < data.predictable and problem.incumbent in data.tables
        return (
            predictable
            and np.isfinite(problem.values[problem.incumbent])
            and self._choice.ready(problem)
        )

    def propose(self, problem: Subproblem, rng: np.random.Generator) -> Floats:
        avoided = problem.x[:0]
        if rng.random() < min((problem.idle - 3) / 8, 0.5):
            problem, avoided = self._elsewhere(problem, rng)
        cut_off = find_cut_off(self._data)
        wanted = [*range(self._data.read), *([cut_off.output] if cut_off else [])]
        predict = self._choice.fit(problem, wanted, rng)
        judge = self._judge(problem, predict, cut_off)
        [present] = judge(problem.x[[problem.incumbent]])
        if not np.isfinite(present):
            return problem.x[:0]
        points = self._minimize(problem, judge, predict, abs(present), avoided, rng)
        if not len(points):
            return points
        # To violate by much is worth little more than to violate.
        gain = min(present - judge(points[:1])[0], 1.5 * abs(present))
        if gain < _LEAST_GAIN * abs(present):
            return points[:0]
        if problem.space.signals and len(problem.x) < _SIMPLE_UNTIL:
            # The minimum exploits the model's errors, which a simple input cannot do.
            for switches, enough in enumerate(_SIMPLE_ENOUGH):
                copies = np.tile(points[0], (16 + 32 * switches, 1))
                simple = problem.space.switching(copies, rng, bool(switches))
                values = np.where(gaps(simple, problem.x) > 1e-9, judge(simple), np.inf)
                if present - values.min() >= enough * gain:
                    return np.vstack([simple[values.argmin()], points])
        return points

    def _elsewhere(
        self, problem: Subproblem, rng: np.random.Generator
    ) -> tuple[Subproblem, Floats]:
        """An incumbent that is not among the low samples, and those samples' features."""
        rows = self._data.usable(problem)
        rows = rows[np.argsort(problem.values[rows], kind="stable")]
        low = problem.space.features(problem.x[rows[: 1 + len(rows) // 4]])
        return replace(problem, incumbent=int(rng.choice(rows[len(rows) // 4 :]))), low

    def _minimize(
        self,
        problem: Subproblem,
        judge: Cost,
        predict: Predictor,
        gap: float,
        avoided: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        space, incumbent = problem.space, problem.x[problem.incumbent]

        def cost(points: Floats) -> Floats:
            # Among equals, the nearest to the incumbent is the surest.
            costs = judge(points) + 1e-3 * gap * np.square(points - incumbent).mean(axis=1)
            if len(avoided):
                costs[gaps(space.features(points), avoided) < _ELSEWHERE**2 * space.dimension] = (
                    np.inf
                )
            return np.asarray(costs)

        # Long steps come first. If they have not succeeded, the model is true only nearby.
        count = len(problem.x)
        nearby = not len(avoided) and count > 4 and rng.random() < min(count / 30, 0.7)
        within = problem.around(problem.radius(rng)) if nearby else None
        population = _POPULATION if self._data.batched else _SMALL_POPULATION
        varied = space.vary(np.tile(incumbent, (population // 2, 1)), rng)
        pushed = _pushed(incumbent, predict, population // 2, rng)
        starts = np.vstack([incumbent, varied, space.draw(population, rng), pushed])
        return space.minimize(
            cost, starts, rng, rounds=_ROUNDS, population=population, within=within
        )

    def _judge(self, problem: Subproblem, predict: Predictor, cut_off: CutOff | None) -> Cost:
        """From points to the disjunct's value on their predicted traces."""
        data = self._data
        times, outputs = data.traces[problem.incumbent]
        grid, true, known = data.grid[: data.needed], list(outputs.values()), len(times)
        if cut_off:
            watched = data.tables[problem.incumbent][:, cut_off.output]
            true.append(np.interp(times, data.grid, watched))
            times = np.append(times, grid[grid > times[-1]])  # another input may last longer
        spread = np.array([np.interp(times, grid, unit) for unit in np.eye(len(grid))])
        own = predict(problem.x[[problem.incumbent]]) @ spread[:, :known]
        errors = (np.array(true)[:, None] - own).take(np.arange(len(times)), axis=2, mode="clip")

        def judge(points: Floats) -> Floats:
            traces = predict(points) @ spread + errors
            bundle = dict(zip(outputs, cut_off.applied(traces) if cut_off else traces, strict=True))
            return np.asarray(data.margins(problem.disjunct, times, bundle).max(axis=1))

        return judge


def _pushed(point: Floats, predict: Predictor, count: int, rng: np.random.Generator) -> Floats:
    """The corners that push an output furthest at some time, if the model is a line."""
    axes = len(point)
    sides = np.where(point < 0.5, 0.3, -0.3)
    # The point, and then a step along each axis. A block at a time saves memory.
    steps = (np.eye(min(_BLOCK, axes - k), axes, k) for k in range(-1, axes, _BLOCK))
    moved = np.concatenate([predict(point + sides * each) for each in steps], axis=1)
    slopes = (moved[:, 1:] - moved[:, :1]).transpose(0, 2, 1).reshape(-1, axes)
    directions = np.sign(slopes[rng.permutation(len(slopes))[:count]] * sides)
    return np.asarray(point + np.vstack([directions, -directions])).clip(0, 1)
