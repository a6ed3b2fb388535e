"""Bayesian optimization."""

from typing import ClassVar

import numpy as np
from pydantic import Field

import partx
from partx.models.acquisition import MOST_AXES, expect_kernels, improvement_on, maximize
from partx.models.view import RegionView, fit_model, representatives, usable
from sbtg.evaluation.objective import Objective, domain_of
from sbtg.optimizers.base import Configured, Recipe, named_surrogate


class BayesianOptimization(Configured):
    """Bayesian optimization, with one Gaussian process and the expected improvement.

    Its name is "bo". It proposes one point at a time.

    Attributes:
        initial_samples: how many points it spreads over the space, as a Latin hypercube, before it
            fits a model.
        model_size: the most samples that the process is fitted to, since its cost is cubic. Beyond
            that it keeps the least robust, those nearest zero, the newest, and a spread.
        surrogate: the kind of model: "matern", "gaussian", "gpytorch", or a `partx.Surrogate`.

    Example:
        ```python
        import sbtg

        optimizer = sbtg.BayesianOptimization(initial_samples=5)
        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=20)
        print(sbtg.falsify(problem, optimizer=optimizer, options=options))
        ```
    """

    _entry_point: ClassVar[str] = "bo"
    _most_axes: ClassVar[int] = MOST_AXES
    initial_samples: int = Field(default=10, ge=2)
    model_size: int = Field(default=300, ge=20)
    surrogate: partx.Surrogate | str = "matern"

    def optimize(self, objective: Objective) -> None:
        surrogate = named_surrogate(self.surrogate)
        domain = domain_of(objective)
        expect_kernels()
        box, rng = domain.box, objective.rng
        feasible = domain.feasibility_in(box)
        if (missing := self.initial_samples - len(objective.y)) > 0:
            objective(box.from_unit(domain.latin_hypercube(box, missing, rng)))
        model, rows = None, np.arange(len(objective.y))
        while objective.remaining:
            if len(rows) > self.model_size:
                # Dropping many at once lets the next fits extend one Cholesky factor.
                rows = representatives(objective.y, 2 * self.model_size // 3)
            x, y = box.to_unit(objective.x[rows]), objective.y[rows]
            model, point = fit_model(surrogate, x, y, model), None
            if model:
                score = improvement_on(float(usable(x, y)[1].min()))
                point = maximize(RegionView(x, y, model, feasible), score, rng)
            if domain.costly and point is not None:  # whose answer was only guessed
                point = next(iter(domain.keep_feasible(box, point[None])), None)
            objective(objective.sample(1) if point is None else box.from_unit(point[None]))
            rows = np.append(rows, len(objective.y) - 1)

    def _recipe(self) -> Recipe:
        named_surrogate(self.surrogate)  # to refuse a wrong name before anything is recorded
        return super()._recipe()
