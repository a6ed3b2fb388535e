"""Part-X inside the framework."""

from typing import Any, Self

import partx
from partx.errors import InputError
from partx.loop import check_budget
from sbtg.evaluator import Stop
from sbtg.fingerprint import fingerprint
from sbtg.objective import Objective
from sbtg.optimizers.base import Optimizer
from sbtg.optimizers.surrogates import named_surrogate


class PartX(Optimizer):
    """Falsifies, maps the violations, and bounds their volume.

    It takes the options of `partx.Settings`. A run's `partition` is its `partx.Result`.
    """

    def __init__(self, **settings: Any) -> None:
        self._name, self._changes = "partx", settings
        self.settings = partx.Settings(**_resolved(settings))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The paper's algorithm and parameters, with any changes."""
        optimizer = cls(**settings)
        optimizer._name = "partx-paper"
        optimizer.settings = partx.Settings.paper(**_resolved(settings))
        return optimizer

    def optimize(self, objective: Objective) -> partx.Result:
        shared: dict[str, Any] = {"constraints": objective._constraints, "settings": self.settings}
        if "search" not in objective.state:
            objective.state["search"] = search = partx.Search(
                objective, objective.bounds, seed=objective.rng, vectorized=True, **shared
            )
            search._observe = objective._evaluator.show_progress
            if objective._adopted:
                search._adopt(objective.x, objective.y, objective._intervals)
        try:
            if objective.remaining:
                result: partx.Result = objective.state["search"].run(objective.remaining)
                return result
        except Stop:
            pass
        return partx.assess(objective.x, objective.y, objective.bounds, **shared)

    def _check(self, dimension: int, budget: int) -> None:
        check_budget(budget, self.settings._first_samples(dimension))

    def _plain(self) -> dict[str, Any]:
        return {"name": self._name, "options": fingerprint(self._changes)}


def _resolved(settings: dict[str, Any]) -> dict[str, Any]:
    for key in ("sampler", "branching"):
        if isinstance(settings.get(key), str):
            raise InputError(f"{key} takes an object, so it can only be set from Python.")
    return {k: named_surrogate(v) if k == "surrogate" else v for k, v in settings.items()}
