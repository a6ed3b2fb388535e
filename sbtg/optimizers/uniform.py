"""Uniform random search."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

import partx
from partx.bounds.intervals import allowed_error, binomial_volume
from sbtg.evaluation.evaluator import Stop
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import Optimizer

# Wide enough for any cluster, and small enough to hold in memory.
_BATCH = 4096


class UniformRandom(Optimizer):
    """Independent uniform points, with the exact binomial interval for the volume."""

    def optimize(self, objective: Objective) -> partx.Volume:
        with contextlib.suppress(Stop):
            while objective.remaining:
                objective(objective.sample(min(objective.remaining, _BATCH)))
        y = objective.y
        error = allowed_error(objective.extensions)
        volume = binomial_volume(int((y < 0).sum()), int(np.isnan(y).sum()), len(y), error)
        # Every upper bound given so far still holds, and an earlier one can be the tighter.
        earlier = objective.state.get("upper", 1.0)
        if volume.estimate <= earlier < (volume.upper or 0.0):
            volume = replace(volume, upper=earlier)
        objective.state["upper"] = volume.upper
        return volume

    def _plain(self) -> dict[str, Any]:
        return {"name": "uniform", "options": {}}
