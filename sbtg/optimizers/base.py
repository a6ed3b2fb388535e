"""The interface of an optimizer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import partx
from partx.base.box import Box
from partx.base.domain import BatchTest, Domain
from partx.base.errors import InputError
from sbtg.evaluation.objective import Objective
from sbtg.support.fingerprint import fingerprint, ours

if TYPE_CHECKING:
    from partx.algorithm.partition import Partition


class Recipe(NamedTuple):
    """How a built-in optimizer was made.

    Attributes:
        revision: raised whenever a seed comes to give other points.
        given: the options that were set.
        resolved: all options, the defaults included.
    """

    name: str
    revision: int
    given: dict[str, Any]
    resolved: dict[str, Any]


class Optimizer(ABC):
    """Proposes points. Any object with `optimize`, or a function of the objective, serves too.

    class Corners(sbtg.Optimizer):
        def optimize(self, objective):
            lower, upper = objective.bounds.T
            while objective.remaining:
                objective(np.where(objective.rng.random(len(lower)) < 0.5, lower, upper))
    """

    @abstractmethod
    def optimize(self, objective: Objective) -> "partx.Volume | partx.Result | None":
        """Spend `objective.remaining` evaluations. It is called again if the run is extended.

        One instance serves all runs, possibly at once, so it keeps no state of its own.
        """

    def _plain(self) -> dict[str, Any]:
        return {"name": type(self).__name__, "identity": fingerprint(self)}

    def _check(self, dimension: int, budget: int) -> None:  # noqa: B027
        """Raise if it cannot start, before anything is recorded."""

    def _explore(self, objective: Objective) -> Any:
        """`optimize`, without the summing up if `_partition` will be asked for instead."""
        return self.optimize(objective)

    def _partition(self, objective: Objective) -> "Partition | None":
        """Part-X's partition of all the run's samples, in their order."""
        return None

    def _settings(self) -> "partx.Settings | None":
        """Part-X's settings, which also say how much of the budget a bound gets."""
        return None


class BuiltIn(Optimizer):
    """An optimizer of ours, which a record rebuilds from its entry point's name and its options.

    A user's subclass may do anything, so it is recorded as a plug-in, whose claims are its own.
    """

    @abstractmethod
    def _recipe(self) -> Recipe: ...

    def _plain(self) -> dict[str, Any]:
        name, revision, given, resolved = self._recipe()
        if not ours(type(self)):
            return super()._plain() | {"extends": name, "settings": fingerprint(resolved)}
        options = {"options": fingerprint(given), "resolved": fingerprint(resolved)}
        return {"name": name, "revision": revision} | options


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


class Strategy:
    """An optimizer as the framework uses it. Only this reaches its underscore hooks."""

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self.settings = optimizer._settings()

    def plain(self) -> dict[str, Any]:
        """The optimizer as a record holds it."""
        return self._optimizer._plain()

    def check(self, dimension: int, budget: int) -> None:
        self._optimizer._check(dimension, budget)

    def explore(self, objective: Objective) -> Any:
        return self._optimizer._explore(objective)

    def partition(self, objective: Objective) -> "Partition | None":
        return self._optimizer._partition(objective)


def domain_of(objective: Objective) -> Domain:
    """The feasible space, from what any plug-in can see."""
    constraints = [BatchTest(objective.feasible)] if objective.constrained else []
    return Domain(Box.from_bounds(objective.bounds), constraints)
