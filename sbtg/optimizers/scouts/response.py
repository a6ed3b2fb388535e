"""A scout that learns how a change in a signal echoes through the outputs."""

import numpy as np

from partx.algorithm.scouting.scout import Goal
from partx.base.arrays import Floats
from sbtg.optimizers.scouts.planner import Planner, Predictor

# The fit costs the cube of the signals times the steps.
_MOST_SIGNALS = 6


class Response(Planner):
    """Fits one linear impulse response to the differences between traces.

    Whatever the traces share, such as a start-up a hundred times the size of the inputs' effect,
    drops out. Near one operating point, two or three traces determine the rest.
    """

    promise = 0.25

    def ready(self, goal: Goal) -> bool:
        evidence = self._evidence
        enough = super().ready(goal) and len(evidence.rows) > 1
        return enough and evidence.driven and evidence.drive.signals <= _MOST_SIGNALS

    def _fit(self, goal: Goal, rng: np.random.Generator) -> Predictor:
        evidence = self._evidence
        rows = self._nearest(goal, int(rng.choice([4, 8, 16])))
        steps, signals = len(evidence.grid) - 1, evidence.drive.signals
        inputs = evidence.drive(goal.x[rows])[:, :, :signals]
        outputs = evidence.tables(rows)[:, 1:, : evidence.read]
        inputs, outputs = inputs[1:] - inputs[0], outputs[1:] - outputs[0]
        # Each difference counts alike, so the near ones, for which a line is truest, are heard.
        sizes = np.sqrt(np.square(inputs).mean(axis=(1, 2), keepdims=True)) + 0.01
        delays = np.arange(steps)[:, None] - np.arange(steps)
        echoes = (inputs / sizes)[:, delays] * (delays >= 0)[:, :, None]
        design = echoes.reshape(-1, steps * signals)
        # The prior: a response is smooth, and fades.
        memory = steps * 10 ** rng.uniform(-1, 0.3)
        fading = np.exp(-np.arange(steps) / memory)
        prior = np.exp(-np.abs(delays) / rng.uniform(3, 30)) * fading * fading[:, None]
        prior = np.kron(prior, np.eye(signals))
        gram = prior @ (design.T @ design)
        noise = 10 ** rng.uniform(-5, -2.5) * (np.trace(gram) + 1e-9)
        moments = prior @ (design.T @ (outputs / sizes).reshape(-1, evidence.read))
        response = np.linalg.solve(gram + noise * np.eye(len(gram)), moments)
        response = response.reshape(steps, signals, evidence.read)
        lags = np.arange(evidence.needed) - 1 - np.arange(steps)[:, None]
        effects = (response[lags] * (lags >= 0)[:, :, None, None]).transpose(3, 0, 2, 1)
        effects = effects.reshape(evidence.read, steps * signals, evidence.needed)

        def predict(points: Floats) -> Floats:
            drive = evidence.drive(points)[:, :, :signals]
            return np.asarray(drive.reshape(len(points), -1) @ effects)

        return predict

    def _starts(
        self, goal: Goal, predict: Predictor, count: int, rng: np.random.Generator
    ) -> Floats:
        """Also the inputs that push an output furthest at some time, which a line gives exactly."""
        centre = goal.x[goal.centre]
        moved = predict(np.vstack([centre, centre + 0.5 * np.eye(len(centre))]))
        slopes = (moved[:, 1:] - moved[:, :1]).transpose(0, 2, 1).reshape(-1, len(centre))
        slopes = slopes[rng.permutation(len(slopes))[:count]]
        pushed = centre + np.sign(np.vstack([slopes, -slopes]))
        return np.vstack([super()._starts(goal, predict, count // 2, rng), pushed.clip(0, 1)])
