"""A proposer that learns the outputs' linear response to a change in a signal."""

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.algorithm.proposers.trace_model import Predictor, TraceModel
from partx.base.arrays import Floats

# The fit costs the cube of the signals times the steps.
_MOST_SIGNALS = 6
_BLOCK = 256


class ImpulseResponse(TraceModel):
    """Fits one linear impulse response to the differences between traces.

    Whatever the traces share, such as a start-up a hundred times the size of the inputs' effect,
    drops out. Near one operating point, two or three traces determine the rest.
    """

    prior_weight = 0.25

    def ready(self, problem: Subproblem) -> bool:
        data = self._data
        enough = super().ready(problem) and len(data.rows) > 1
        return enough and data.driven and data.signals <= _MOST_SIGNALS

    def _fit(self, problem: Subproblem, rng: np.random.Generator) -> Predictor:
        data = self._data
        rows = self._nearest(problem, int(rng.choice([4, 8, 16])))
        steps, signals = len(data.grid) - 1, data.signals
        inputs = data.inputs(problem.x[rows])[:, :, :signals]
        outputs = data.stacked(rows)[:, 1:, : data.read]
        inputs, outputs = inputs[1:] - inputs[0], outputs[1:] - outputs[0]
        # Each difference counts alike, so the near ones, for which a line is truest, have weight.
        sizes = np.sqrt(np.square(inputs).mean(axis=(1, 2), keepdims=True)) + 0.01
        delays = np.arange(steps)[:, None] - np.arange(steps)
        delayed = (inputs / sizes)[:, delays] * (delays >= 0)[:, :, None]
        design = delayed.reshape(-1, steps * signals)
        # The prior: a response is smooth, and fades.
        memory = steps * 10 ** rng.uniform(-1, 0.3)
        fading = np.exp(-np.arange(steps) / memory)
        prior = np.exp(-np.abs(delays) / rng.uniform(3, 30)) * fading * fading[:, None]
        prior = np.kron(prior, np.eye(signals))
        gram = prior @ (design.T @ design)
        noise = 10 ** rng.uniform(-5, -2.5) * (np.trace(gram) + 1e-9)
        moments = prior @ (design.T @ (outputs / sizes).reshape(-1, data.read))
        response = np.linalg.solve(gram + noise * np.eye(len(gram)), moments)
        response = response.reshape(steps, signals, data.read)
        lags = np.arange(data.needed) - 1 - np.arange(steps)[:, None]
        effects = (response[lags] * (lags >= 0)[:, :, None, None]).transpose(3, 0, 2, 1)
        effects = effects.reshape(data.read, steps * signals, data.needed)

        def predict(points: Floats) -> Floats:
            driving = data.inputs(points)[:, :, :signals]
            return np.asarray(driving.reshape(len(points), -1) @ effects)

        return predict

    def _starts(
        self, problem: Subproblem, predict: Predictor, count: int, rng: np.random.Generator
    ) -> Floats:
        """Also the inputs that push an output furthest at some time, which a line gives exactly."""
        incumbent = problem.x[problem.incumbent]
        axes = len(incumbent)
        # The incumbent, and then a step along each axis. A block at a time saves memory.
        steps = (np.eye(min(_BLOCK, axes - k), axes, k) for k in range(-1, axes, _BLOCK))
        moved = np.concatenate([predict(incumbent + 0.5 * each) for each in steps], axis=1)
        slopes = (moved[:, 1:] - moved[:, :1]).transpose(0, 2, 1).reshape(-1, axes)
        slopes = slopes[rng.permutation(len(slopes))[:count]]
        pushed = incumbent + np.sign(np.vstack([slopes, -slopes]))
        return np.vstack([super()._starts(problem, predict, count // 2, rng), pushed.clip(0, 1)])
