"""Dual annealing."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from partx.base.arrays import Floats
from partx.base.box import Box
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import Configured, rankable


class DualAnnealing(Configured):
    """SciPy's `dual_annealing`, started again until the budget is spent.

    Its name is "annealing". It proposes one point at a time.

    Attributes:
        temperature: the first temperature. A higher one searches more widely.
        local_search: whether L-BFGS-B polishes each new best point.

    Example:
        ```python
        import sbtg

        optimizer = sbtg.DualAnnealing(local_search=False)
        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=30)
        print(sbtg.falsify(problem, optimizer=optimizer, options=options))
        ```
    """

    _entry_point: ClassVar[str] = "annealing"
    temperature: float = Field(default=5230.0, gt=0.01, le=5e4)
    local_search: bool = True

    def optimize(self, objective: Objective) -> None:
        from scipy.optimize import dual_annealing

        box = Box.from_bounds(objective.bounds)

        def energy(unit: Floats) -> float:
            y = objective(box.from_unit(np.clip(np.nan_to_num(unit, nan=0.5), 0, 1)[None]))
            return float(y[0] if np.isfinite(y[0]) else rankable(y, objective.y)[0])

        while objective.remaining:
            dual_annealing(
                energy,
                [(0, 1)] * box.dimension,
                x0=box.to_unit(objective.sample(1))[0],
                initial_temp=self.temperature,
                no_local_search=not self.local_search,
                rng=objective.rng,
            )
