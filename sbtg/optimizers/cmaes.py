"""CMA-ES with restarts."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from partx.base.box import Box
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.base import Configured, rankable


class CMAES(Configured):
    """The evolution strategy CMA-ES, which restarts with twice the population when it stalls.

    Its name is "cma", as is that of the package that it uses.

    Attributes:
        step: the first standard deviation, as a fraction of each input's range.
        population: the number of points in each generation, at first. By default it is 4 + 3 ln d,
            for d axes.

    Example:
        ```python
        import sbtg

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=30)
        print(sbtg.falsify(problem, optimizer=sbtg.CMAES(step=0.2), options=options))
        ```
    """

    _entry_point: ClassVar[str] = "cma"
    _most_axes: ClassVar[int] = 5000  # its covariance matrices then take about a gigabyte
    step: float = Field(default=0.3, gt=0, le=1)
    population: int | None = Field(default=None, ge=4)

    def optimize(self, objective: Objective) -> None:
        box = Box.from_bounds(objective.bounds)
        population = self.population or 4 + int(3 * math.log(max(box.dimension, 2)))
        while objective.remaining:
            strategy = self._start(objective, population)
            while objective.remaining:
                asked = strategy.ask()
                y = objective(box.from_unit(np.clip(np.array(asked)[:, : box.dimension], 0, 1)))
                strategy.tell(asked, rankable(y, y).tolist())
                if strategy.stop():
                    break
            population = min(2 * population, 4096)

    def _start(self, objective: Objective, population: int) -> Any:
        import cma

        start = Box.from_bounds(objective.bounds).to_unit(objective.sample(1))[0]
        options = {
            "bounds": [0, 1],
            "popsize": population,
            # By default the package seeds and draws from NumPy's global generator.
            "seed": math.nan,
            "randn": lambda *shape: objective.rng.standard_normal(shape),
            # Robustness has no natural scale, so only the steps' size or a plateau ends a start.
            "tolfun": 0,
            "tolfunhist": 0,
            "tolx": 1e-5,
            "verbose": -9,
            "signals_filename": "",
        }
        # The package needs two axes; a second one is ignored.
        return cma.CMAEvolutionStrategy(np.resize(start, max(len(start), 2)), self.step, options)
