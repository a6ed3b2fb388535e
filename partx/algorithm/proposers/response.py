"""A model that learns the outputs' linear response to a change in a signal."""

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.algorithm.proposers.trace_model import Predictor, TraceModel
from partx.base.arrays import Floats

# The fit costs the cube of its coefficients, so with more signals each response has fewer shapes.
_MOST_SIGNALS, _COEFFICIENTS, _MOST_SHAPES = 16, 200, 60


class ImpulseResponse(TraceModel):
    """Fits one linear impulse response to the differences between traces.

    Whatever the traces share, such as a start-up a hundred times the size of the inputs' effect,
    drops out. Near one operating point, two or three traces determine the rest.
    """

    def ready(self, problem: Subproblem) -> bool:
        data = self._data
        enough = len(data.usable(problem)) > 1
        return enough and data.driven and data.signals <= _MOST_SIGNALS

    def fit(self, problem: Subproblem, wanted: list[int], rng: np.random.Generator) -> Predictor:
        data = self._data
        rows = self._nearest(problem, int(rng.choice([4, 8, 16])))
        steps, signals = len(data.grid) - 1, data.signals
        inputs = data.inputs(problem.x[rows])[:, :, :signals]
        outputs = data.stacked(rows)[:, 1:, wanted]
        inputs, outputs = inputs[1:] - inputs[0], outputs[1:] - outputs[0]
        # Each difference counts alike, so the near ones, for which a line is truest, have weight.
        sizes = np.sqrt(np.square(inputs).mean(axis=(1, 2), keepdims=True)) + 0.01
        delays = np.arange(steps)[:, None] - np.arange(steps)
        # The prior: a response is smooth, and fades. It is a sum of the prior's main shapes.
        memory = steps * 10 ** rng.uniform(-1, 0.3)
        fading = np.exp(-np.arange(steps) / memory)
        prior = np.exp(-np.abs(delays) / rng.uniform(3, 30)) * fading * fading[:, None]
        variances, shapes = np.linalg.eigh(prior)
        main = slice(-min(_COEFFICIENTS // signals, _MOST_SHAPES), None)
        shapes = shapes[:, main] * np.sqrt(np.abs(variances[main]))
        padded = np.pad(inputs / sizes, ((0, 0), (steps - 1, 0), (0, 0)))
        delayed = np.lib.stride_tricks.sliding_window_view(padded, steps, axis=1)
        design = (delayed.reshape(-1, steps) @ shapes[::-1]).reshape(len(inputs), steps, -1)
        reached = data.reached(rows)[:, 1:]
        design = design[kept := reached[1:] & reached[0]]
        gram = design.T @ design
        noise = 10 ** rng.uniform(-5, -2.5) * (np.trace(gram) + 1e-9)
        weights = np.linalg.solve(
            gram + noise * np.eye(len(gram)), design.T @ (outputs / sizes)[kept]
        )
        response = (shapes @ weights.reshape(signals, -1, len(wanted))).swapaxes(0, 1)
        lags = np.arange(data.needed) - 1 - np.arange(steps)[:, None]
        effects = (response[lags] * (lags >= 0)[:, :, None, None]).transpose(3, 0, 2, 1)
        effects = effects.reshape(len(wanted), steps * signals, data.needed)

        def predict(points: Floats) -> Floats:
            driving = data.inputs(points)[:, :, :signals]
            return np.asarray(driving.reshape(len(points), -1) @ effects)

        return predict
