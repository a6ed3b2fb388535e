"""A model that learns how the outputs change from one step to the next."""

import numpy as np

from partx.algorithm.proposers.base import Subproblem
from partx.algorithm.proposers.trace_model import Predictor, TraceModel
from partx.base.arrays import Floats

# The choices for each model: the traces it learns from, the past steps it sees, and its random
# Fourier features.
_TRACES = (3, 6, 12)
_LAGS = (1, 2, 3, 5)
_FEATURES = (0, 20, 40)
# The range of the ridge's logarithm, from nearly exact to much smoothed; and of the frequencies.
_RIDGE = (-7.0, -2.0)
_FREQUENCY = (0.6, 2.0)
# A combination of outputs that varies less than this share of their deviations is taken for noise.
_LEAST_DEVIATION = 0.03
# With more outputs, a model has more coefficients than a trace has steps.
_MOST_STATES = 32


class Dynamics(TraceModel):
    """Regresses the next change on the latest outputs, the inputs and random features of both.

    One trace holds a hundred such changes, so it can predict after one simulation, however many
    points the signals have.
    """

    tries = 3

    def ready(self, problem: Subproblem) -> bool:
        data = self._data
        return data.driven and len(data.names) <= _MOST_STATES

    def fit(self, problem: Subproblem, wanted: list[int], rng: np.random.Generator) -> Predictor:
        data = self._data
        count = int(rng.choice(_TRACES))
        # The latest traces show where the last predictions went wrong.
        rows = np.union1d(self._nearest(problem, count), data.usable(problem)[-(count // 3) :])
        tables = data.stacked(rows)
        mean, whiten, colour = _whitening(tables.reshape(-1, tables.shape[2]))
        states = (tables - mean) @ whiten
        ranks = problem.values[rows].argsort().argsort()
        weights = data.reached(rows)[:, 1:] / (1 + ranks[:, None])
        model = _Stepper(states, data.inputs(problem.x[rows]), weights, rng)
        start = states[rows.searchsorted(problem.incumbent), 0]

        def predict(points: Floats) -> Floats:
            path = model.roll_out(start, data.inputs(points)[:, : data.needed - 1])
            return np.asarray((colour[:, wanted].T @ path).transpose(1, 2, 0))

        return predict


class _Stepper:
    """A model of one step, from (traces, times, size) states and the inputs between them."""

    def __init__(
        self, states: Floats, inputs: Floats, weights: Floats, rng: np.random.Generator
    ) -> None:
        traces, steps, width = inputs.shape
        size = states.shape[2]
        self._lags = int(rng.choice(_LAGS))
        past = np.maximum(np.arange(steps)[:, None] - np.arange(self._lags), 0)
        history = states[:, past].reshape(traces, steps, -1)
        known = np.dstack([history, inputs, np.ones((traces, steps))]).reshape(traces * steps, -1)

        waves = rng.standard_normal((known.shape[1], int(rng.choice(_FEATURES))))
        waves *= rng.uniform(*_FREQUENCY) / np.sqrt(size + width)
        waves[size : history.shape[2]] = 0  # they depend on the present alone
        waves[-1] = rng.uniform(0, 2 * np.pi, waves.shape[1])

        design = np.hstack([known, np.cos(known @ waves)])
        weighted = design.T * weights.ravel()
        ridge = 10 ** rng.uniform(*_RIDGE) * steps * np.eye(design.shape[1])
        changes = np.diff(states, axis=1).reshape(-1, size)
        step = np.linalg.solve(weighted @ design + ridge, weighted @ changes)
        step[:size] += np.eye(size)

        # Single precision makes the cosines several times as fast.
        self._step = step.T.astype(np.float32)
        self._waves = waves.T.astype(np.float32)
        # A model may be unstable, but a real system stays near where it has been.
        least, greatest = states.min(axis=(0, 1)), states.max(axis=(0, 1))
        self._lower = (3 * least - 2 * greatest).astype(np.float32)[:, None]
        self._upper = (3 * greatest - 2 * least).astype(np.float32)[:, None]

    def roll_out(self, start: Floats, inputs: Floats) -> Floats:
        """The states, (times, size, traces), under (traces, steps, width) inputs."""
        size, linear = len(start), self._waves.shape[1]
        memory = self._lags * size
        path = np.empty((inputs.shape[1] + 1, size, len(inputs)), dtype=np.float32)
        path[0] = start[:, None]
        now = np.ones((self._step.shape[1], len(inputs)), dtype=np.float32)
        now[:memory] = np.tile(start, self._lags)[:, None]
        for driving, state in zip(inputs.transpose(1, 2, 0), path[1:], strict=True):
            now[memory : linear - 1] = driving
            if len(self._waves):
                np.cos(self._waves @ now[:linear], out=now[linear:])
            np.minimum(np.maximum(self._step @ now, self._lower), self._upper, out=state)
            now[size:memory] = now[: memory - size]
            now[:size] = state
        return path.astype(float)


def _whitening(samples: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, a map to uncorrelated coordinates of like size, and the map back.

    A small difference between two large outputs, such as the gap between cars, then counts too.
    """
    mean = samples.mean(axis=0)
    scale = np.where(samples.std(axis=0) > 0, samples.std(axis=0), 1.0)
    standard = (samples - mean) / scale
    variances, axes = np.linalg.eigh(standard.T @ standard / len(samples))
    deviations = np.sqrt(np.maximum(variances, 0) + _LEAST_DEVIATION**2)
    return mean, axes / deviations / scale[:, None], (axes * deviations).T * scale
