"""Which model of the traces to trust: the one that best predicts the latest without seeing them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.algorithm.proposers.trace_model import Predictor, TraceData, TraceModel
from partx.base.arrays import Floats, Ints

# The error that is expected of a model that cannot be tested yet.
_UNTESTED = 0.5
# Models whose errors differ by about this factor's logarithm are chosen between by chance.
_CHANCE = 0.3


class _Variant(NamedTuple):
    """A model, with the seed from which it draws its settings."""

    model: TraceModel
    seed: int

    def fit(self, problem: Subproblem, wanted: list[int]) -> Predictor:
        return self.model.fit(problem, wanted, np.random.default_rng(self.seed))


class ModelChoice:
    """At each turn, every model's best variant so far competes with new ones.

    Attributes:
        error: that of the recent winners. At 1, they do no better than to predict no change.
    """

    def __init__(self, data: TraceData, models: Sequence[TraceModel]) -> None:
        self._data, self._models = data, models
        self._winners: dict[TraceModel, _Variant] = {}
        self.error = _UNTESTED

    def ready(self, problem: Subproblem) -> bool:
        return any(model.ready(problem) for model in self._models)

    def fit(self, problem: Subproblem, wanted: list[int], rng: np.random.Generator) -> Predictor:
        """The mean of the winner and, unless that is far worse, the runner-up."""
        errors = self._test_all(problem, rng)
        winners = [variant for variant in self._winners.values() if variant in errors]
        first = min(winners, key=lambda each: errors[each] * np.exp(_CHANCE * rng.normal()))
        close = [each for each in errors if each != first and errors[each] < 2 * errors[first]]
        chosen = [first, *sorted(close, key=errors.__getitem__)[:1]]
        predictors = [variant.fit(problem, wanted) for variant in chosen]

        def predict(points: Floats) -> Floats:
            return np.asarray(sum(each(points) for each in predictors) / len(predictors))

        return predict

    def _test_all(self, problem: Subproblem, rng: np.random.Generator) -> dict[_Variant, float]:
        rows = self._data.usable(problem)
        rows = rows[rows != problem.incumbent]
        held_out = rows[-1:] if len(rows) < 5 else rows[-2:]
        values = problem.values.copy()
        values[held_out] = np.inf
        blind, errors = replace(problem, values=values), {}
        for model in (each for each in self._models if each.ready(problem)):
            variants = [
                _Variant(model, seed) for seed in rng.integers(2**62, size=model.tries).tolist()
            ]
            variants += [self._winners[model]] if model in self._winners else []
            for each in variants:
                errors[each] = (
                    self._test(each, blind, held_out) if model.ready(blind) else _UNTESTED
                )
            self._winners[model] = min(variants, key=errors.__getitem__)
        if len(held_out):
            self.error = (self.error + min(1.5, *errors.values())) / 2
        return errors

    def _test(self, variant: _Variant, problem: Subproblem, held_out: Ints) -> float:
        """Its error on how the predicates' margins differ from the incumbent's, relative to that.

        With nothing held out, it is the error on how the incumbent's own margins change in time.
        """
        data, rows = self._data, np.append(held_out, problem.incumbent)
        true = data.stacked(rows)[:, : data.needed, : data.read].transpose(2, 0, 1)
        predicted = variant.fit(problem, list(range(data.read)))(problem.x[rows])
        if len(held_out):  # as in a proposal, what it gets wrong about the incumbent cancels
            predicted = predicted - predicted[:, -1:] + true[:, -1:]
        true, predicted = data.watched(true), data.watched(predicted)
        both = np.array([true, predicted - true]) / (true.std(axis=(1, 2), keepdims=True) + 1e-300)
        both = both[:, :, :-1] - both[:, :, -1:] if len(held_out) else both - both[..., :1]
        reached = data.reached(rows)[:, : data.needed]
        both *= reached[: both.shape[2]] & reached[-1]
        change, error = np.square(both).mean(axis=(1, 3)) + 1e-30
        return float(np.nan_to_num(np.exp(np.log(error / change).mean() / 2), nan=np.inf))
