"""All that an optimizer sees of a problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx import Result
from partx.base.arrays import Bools, Floats
from partx.base.errors import InputError
from sbtg.evaluation.evaluator import Evaluator, Stop
from sbtg.evaluation.events import as_arrays
from sbtg.inputs.space import Space
from sbtg.support.errors import RunError

# An optimizer that proposes this many infeasible points in a row is taken to be stuck.
_PATIENCE = 200_000


class Objective:
    """The function to minimise: call it with one point, (d,), or with a batch, (n, d).

    A failed simulation gives NaN. An infeasible point gives +inf, and costs nothing. When the run
    is over, the call raises an exception that ends the optimizer; it need not be caught.

    Attributes:
        bounds: (d, 2), the lower and upper bound of each axis.
        names: the axes' names.
        rng: the only source of randomness that an optimizer may use, if its runs are to repeat.
        constrained: whether any point within the bounds can be infeasible.
        extensions: how many times the run's budget has been raised.
        state: a place for what the optimizer wants to find again if the run is extended.
    """

    def __init__(
        self, evaluator: Evaluator, space: Space, rng: np.random.Generator, extensions: int
    ) -> None:
        self.bounds: Floats = space.bounds.copy()
        self.names, self.rng = space.names, rng
        self.state: dict[str, Any] = {}
        self.constrained = bool(space.tests)
        self.extensions = extensions
        self._evaluator = evaluator
        self._domain = space.domain()
        self._x, self._y = np.empty((0, len(space.names))), np.empty(0)
        self._infeasible = 0

    @property
    def remaining(self) -> int:
        """The evaluations left in the budget."""
        return self._evaluator.budget - len(self._evaluator.history)

    @property
    def x(self) -> Floats:
        """(n, d), every point evaluated so far in this run."""
        return self._history()[0]

    @property
    def y(self) -> Floats:
        """(n,), their robustness."""
        return self._history()[1]

    def sample(self, count: int) -> Floats:
        """(count, d) independent points, uniform over the feasible space."""
        return self._domain.uniform(count, self.rng)

    def feasible(self, x: ArrayLike) -> Bools:
        """Which of the (n, d) points meet the constraints."""
        return self._domain.feasible(np.atleast_2d(np.asarray(x, dtype=float)))

    def report(self, so_far: Callable[[], Result]) -> None:
        """Offer the partition so far, to be recorded now and then in case the run is killed."""
        self._evaluator.show_progress(so_far)

    def __call__(self, x: ArrayLike) -> Any:
        try:
            points = self._domain.box.check_points(x)
        except InputError as error:
            self._evaluator.ending = RunError(f"The optimizer was stopped. {error}")
            raise self._evaluator.ending from None
        y = self._feasibly(points) if self.constrained else self._evaluator.evaluate(points)
        return float(y[0]) if len(points) == 1 and np.ndim(x) < 2 else y

    def _feasibly(self, points: Floats) -> Floats:
        if not self.remaining:
            raise Stop
        y, feasible = np.full(len(points), np.inf), self._domain.feasible(points)
        self._infeasible = 0 if feasible.any() else self._infeasible + len(points)
        if self._infeasible >= _PATIENCE:
            self._evaluator.ending = RunError(
                f"The optimizer was stopped: {_PATIENCE:,} points in a row were infeasible."
            )
        y[feasible] = self._evaluator.evaluate(points[feasible])
        return y

    def _history(self) -> tuple[Floats, Floats]:
        if new := self._evaluator.history[len(self._y) :]:
            x, y = as_arrays(new, len(self.names))
            self._x, self._y = np.concatenate([self._x, x]), np.concatenate([self._y, y])
            self._x.flags.writeable = self._y.flags.writeable = False
        return self._x, self._y
