"""A model that learns the map from a point straight to its whole trace."""

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.algorithm.proposers.trace_model import Predictor, TraceModel
from partx.base.arrays import Floats
from partx.models.kriging import Kriging, KrigingModel

# The fit costs the cube of the samples, and tuning one length for each output and axis.
_MOST_SAMPLES = 75
_MOST_TUNED = 60


class TraceRegression(TraceModel):
    """Kernel regression, linear plus Gaussian, with one factorisation for all outputs and times.

    It needs about as many simulations as there are inputs that matter, but no signals, and no
    output that reveals the state.
    """

    def ready(self, problem: Subproblem) -> bool:
        data = self._data
        # A trace of one number has nothing that a model of the robustness lacks.
        rich = data.read * len(data.grid) > 1
        # With less than half a sample for each axis, the models that know of time do better.
        least = 3 + data.driven * min(problem.space.dimension // 2, 10)
        return rich and len(data.usable(problem)) >= least

    def fit(self, problem: Subproblem, wanted: list[int], rng: np.random.Generator) -> Predictor:
        data, space = self._data, problem.space
        rows = self._nearest(problem, int(rng.choice([_MOST_SAMPLES // 3, _MOST_SAMPLES])))
        outputs = data.stacked(rows)[:, : data.needed, wanted].transpose(2, 0, 1)
        origin = space.features(problem.x[[problem.incumbent]])
        known = space.features(problem.x[rows]) - origin
        # An output's own metric pays once there are more samples than axes, and costs a fit each.
        if len(rows) > known.shape[1] + 2 and len(outputs) * known.shape[1] <= _MOST_TUNED:
            models = [_Regression(known, each[None], _relevance(known, each)) for each in outputs]
        else:
            models = [_Regression(known, outputs, np.ones(known.shape[1]))]

        def predict(points: Floats) -> Floats:
            offsets = space.features(points) - origin
            return np.concatenate([model.predict(offsets) for model in models])

        return predict


class _Regression:
    """Of (outputs, samples, times) on points, the nearest first, whose axes weigh `relevance`."""

    def __init__(self, points: Floats, outputs: Floats, relevance: Floats) -> None:
        self._relevance = relevance / (np.linalg.norm(points * relevance) + 1e-300)
        self._relevance *= np.sqrt(len(points))
        self._known = points * self._relevance
        outputs = outputs - outputs.mean(axis=1, keepdims=True)
        sizes = outputs.std(axis=(1, 2), keepdims=True) + 1e-300
        fits = []
        for length in (0.4, 0.8, 1.6, 3.2):
            kernel = self._kernel(self._known, length)
            for noise in (1e-6, 1e-2):
                inverse = np.linalg.inv(kernel + noise * np.eye(len(points)))
                weights = inverse @ outputs
                left_out = weights / sizes / inverse.diagonal()[:, None]
                fits.append((np.abs(left_out[:, : len(points) // 2 + 1]).mean(), length, weights))
        _, self._length, self._weights = min(fits, key=lambda fit: fit[0])

    def predict(self, points: Floats) -> Floats:
        return np.asarray(self._kernel(points * self._relevance, self._length) @ self._weights)

    def _kernel(self, points: Floats, length: float) -> Floats:
        products = points @ self._known.T
        squares = np.square(points).sum(axis=1)[:, None] + np.square(self._known).sum(axis=1)
        return np.asarray(1 + 0.3 * products + np.exp((2 * products - squares) / length**2))


def _relevance(points: Floats, output: Floats) -> Floats:
    """How fast an output changes along each axis, by kriging on its main mode of variation."""
    centred = output - output.mean(axis=0)
    mode = np.linalg.eigh(centred @ centred.T)[1][:, -1]
    model = Kriging().fit(points / (np.ptp(points, axis=0).max() or 1.0), mode.copy(), None)
    assert isinstance(model, KrigingModel)
    relevance = np.exp(-model.log_lengths)
    # The other modes may depend on other axes.
    return np.asarray(relevance + (0.3 * relevance.mean() if output.shape[1] > 1 else 0.0))
