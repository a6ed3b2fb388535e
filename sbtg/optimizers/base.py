"""The interface of an optimizer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import partx
from partx.base.box import Box
from partx.base.domain import BatchTest, Domain
from partx.base.errors import InputError
from sbtg.evaluation.objective import Objective
from sbtg.support.fingerprint import fingerprint


class Optimizer(ABC):
    """Proposes points. Any object with `optimize`, or a function of the objective, serves too.

    class Corners(sbtg.Optimizer):
        def optimize(self, objective):
            lower, upper = objective.bounds.T
            while objective.remaining:
                objective(np.where(objective.rng.random(len(lower)) < 0.5, lower, upper))
    """

    @abstractmethod
    def optimize(self, objective: Objective) -> partx.Volume | partx.Result | None:
        """Spend `objective.remaining` evaluations. It is called again if the run is extended.

        One instance serves all runs, possibly at once, so it keeps no state of its own.
        """

    def _plain(self) -> dict[str, Any]:
        """A built-in one gives its entry point's name and its options, from which it is rebuilt."""
        return {"name": type(self).__name__, "identity": fingerprint(self)}

    def _check(self, dimension: int, budget: int) -> None:  # noqa: B027
        """Raise if it cannot start, before anything is recorded."""


class _Adapter(Optimizer):
    def __init__(self, given: Any) -> None:
        self._given = given

    def optimize(self, objective: Objective) -> Any:
        return getattr(self._given, "optimize", self._given)(objective)

    def _plain(self) -> dict[str, Any]:
        named = getattr(self._given, "func", self._given)
        name = getattr(named, "__name__", type(named).__name__)
        return {"name": name, "identity": fingerprint(self._given)}


Searcher = Optimizer | Callable[[Objective], Any]


def as_optimizer(given: Any) -> Optimizer:
    if isinstance(given, Optimizer):
        return given
    if isinstance(given, type):
        raise InputError(f"Pass an instance of the optimizer: {given.__name__}(), with brackets.")
    if callable(getattr(given, "optimize", given)):
        return _Adapter(given)
    raise InputError(f"An optimizer is an object like sbtg.PartX(), or a function, not {given!r}.")


def plain_optimizer(optimizer: Optimizer) -> dict[str, Any]:
    """The optimizer as a record holds it."""
    return optimizer._plain()


def check_start(optimizer: Optimizer, dimension: int, budget: int) -> None:
    optimizer._check(dimension, budget)


def domain_of(objective: Objective) -> Domain:
    """The feasible space, from what any plug-in can see."""
    constraints = [BatchTest(objective.feasible)] if objective.constrained else []
    return Domain(Box.from_bounds(objective.bounds), constraints)
