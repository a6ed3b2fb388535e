"""Part-X inside the framework."""

import contextlib
from typing import Any, Self

import partx
from partx.algorithm.settings import check_budget, least_budget
from partx.base.domain import BatchTest
from partx.base.errors import InputError
from sbtg.evaluation.evaluator import Stop
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import Optimizer, domain_of
from sbtg.optimizers.surrogates import named_surrogate
from sbtg.support.fingerprint import fingerprint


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
        domain = domain_of(objective)
        constraints = [BatchTest(domain.feasible)] if domain.constrained else []
        if "search" not in objective.state:
            objective.state["search"] = partx.Search(
                objective,
                objective.bounds,
                seed=objective.rng,
                vectorized=True,
                constraints=constraints,
                settings=self.settings,
            )
        with contextlib.suppress(Stop):
            if objective.remaining:
                result: partx.Result = objective.state["search"].run(objective.remaining)
                return result
        x, y = objective.x, objective.y
        return partx.assess(x, y, objective.bounds, constraints=constraints, settings=self.settings)

    def _check(self, dimension: int, budget: int) -> None:
        check_budget(budget, least_budget(self.settings, dimension))

    def _plain(self) -> dict[str, Any]:
        return {"name": self._name, "options": fingerprint(self._changes)}


def _resolved(settings: dict[str, Any]) -> dict[str, Any]:
    for key in ("sampler", "branching"):
        if isinstance(settings.get(key), str):
            raise InputError(f"{key} takes an object, so it can only be set from Python.")
    return {k: named_surrogate(v) if k == "surrogate" else v for k, v in settings.items()}
