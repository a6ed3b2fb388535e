"""The interface of an optimizer, and the strategy by which the framework runs one."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

import partx
from partx.algorithm.split import Split
from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from partx.base.validation import Validated
from partx.models.view import finite
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.objective import Objective
from sbtg.optimizers.searches import PlugInSearch, SearchSource
from sbtg.support.fingerprint import fingerprint, ours

_SURROGATES = ("matern", "gaussian", "gpytorch")


class Optimizer(ABC):
    """The base class of optimizers, which choose the points to simulate.

    A subclass supplies `optimize`. sbtg sees to the budget, failures, workers, the record and
    resuming. Any object with that method serves too, and so does a plain function of the objective.
    `sbtg.testing.check_optimizer` tests yours.

    Example:
        ```python
        import numpy as np

        import sbtg

        class Corners(sbtg.Optimizer):
            def optimize(self, objective):
                lower, upper = objective.bounds.T
                while objective.remaining:
                    objective(np.where(objective.rng.random(len(lower)) < 0.5, lower, upper))

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=10)
        print(sbtg.falsify(problem, optimizer=Corners(), options=options))
        ```
    """

    @abstractmethod
    def optimize(self, objective: Objective) -> partx.Volume | partx.Result | None:
        """Search, by calling the objective until `objective.remaining` is 0.

        It is called again if the run is extended. One instance serves all runs, possibly at once,
        so keep any state in `objective.state` and not on `self`.

        Args:
            objective: the function to minimise, with its bounds and its random generator.

        Returns:
            Usually None. It may return the violating share, as a `partx.Volume` or in a
            `partx.Result`, which the verdict then calls the optimizer's own claim.
        """


OptimizerLike = Optimizer | Callable[[Objective], Any] | str


class Strategy:
    """How a run spends its budget with an optimizer. This one serves any that has `optimize`.

    Attributes:
        record: the optimizer as a record holds it.
        salted: whether its points enter a bound, so that no simulator may share their stream.
        distinct: whether it never gives a deterministic system one input twice.
        gains_from_asynchrony: whether an asynchronous run would keep more workers busy.
        learns: whether its search is guided by `learn_from`.
        certifies: whether its search makes draws of its own, for a certificate.
        most_axes: a limit, if it needs much memory for each axis.
    """

    salted = distinct = gains_from_asynchrony = learns = certifies = False
    most_axes: int | None = None

    def __init__(self, optimizer: Any, record: dict[str, Any]) -> None:
        self.optimizer, self.record = optimizer, record

    def searches(self, evaluator: RunEvaluator) -> list[SearchSource]:
        return [
            PlugInSearch(evaluator, requirement, self.optimizer.optimize)
            for requirement in range(evaluator.requirements)
        ]

    def split(self, description: Description) -> Split | None:
        """The rule that divides the budget; None if the search gets all. It may refuse a budget."""
        return description.split(description.certify) if description.asks_for_draws else None

    def check(self, description: Description) -> None:
        if description.earlier and not self.learns:
            warnings.warn(
                f"learn_from guides only Part-X's portfolio search, and {self.record['name']} does "
                "not begin with that. To simulate some of those inputs first, use start_from.",
                stacklevel=6,  # the caller of `falsify`
            )
        axes = len(description.space.names)
        if self.most_axes and axes > self.most_axes:
            raise InputError(
                f"The search has {axes:,} axes, one for each parameter, each point of a signal "
                f"and each field of an event, "
                f"and {self.record['name']} needs too much memory beyond {self.most_axes:,}. "
                'Give the signals fewer points, or use the optimizer "annealing" or "uniform".'
            )


class Recipe(NamedTuple):
    """How a built-in optimizer was made, and is run.

    Attributes:
        revision: raised whenever a seed comes to give other points.
        given: the options that were set.
        resolved: all options, the defaults included.
    """

    name: str
    revision: int
    given: dict[str, Any]
    resolved: dict[str, Any]
    strategy: type[Strategy] = Strategy
    most_axes: int | None = None


class BuiltIn(Optimizer):
    """An optimizer of ours, which a record rebuilds from its entry point's name and its options."""

    @abstractmethod
    def _recipe(self) -> Recipe: ...


class Configured(Validated, BuiltIn):
    """A built-in optimizer whose options are its fields."""

    _entry_point: ClassVar[str]
    _most_axes: ClassVar[int | None] = None

    def _recipe(self) -> Recipe:
        given = {name: getattr(self, name) for name in sorted(self.model_fields_set)}
        return Recipe(self._entry_point, 1, given, dict(self), most_axes=self._most_axes)


# Records hold the names and the attributes of these two, wherever a user's object holds one.
class _Adapter(Optimizer):
    def __init__(self, given: Any) -> None:
        self._given = given

    def optimize(self, objective: Objective) -> Any:
        return getattr(self._given, "optimize", self._given)(objective)


class _Loaded(Optimizer):
    def __init__(self, optimizer: Optimizer, source: dict[str, Any]) -> None:
        self._optimizer, self._source = optimizer, source

    def optimize(self, objective: Objective) -> Any:
        return self._optimizer.optimize(objective)


def as_optimizer(given: Any) -> Optimizer:
    if isinstance(given, Optimizer):
        return given
    if isinstance(given, type):
        raise InputError(f"Pass an instance of the optimizer: {given.__name__}(), with brackets.")
    if callable(getattr(given, "optimize", given)):
        return _Adapter(given)
    raise InputError(
        f'An optimizer is a name like "cma", an object like sbtg.PartX(), or a function, '
        f"not {given!r}."
    )


def with_source(optimizer: Optimizer, source: dict[str, Any]) -> Optimizer:
    """The optimizer with its origin, if a record needs that to load it again."""
    built_in = isinstance(optimizer, BuiltIn) and ours(type(optimizer))
    return optimizer if built_in else _Loaded(optimizer, source)


def strategy_of(optimizer: Optimizer) -> Strategy:
    if isinstance(optimizer, _Loaded):
        strategy = strategy_of(optimizer._optimizer)
        strategy.record["source"] = optimizer._source
        return strategy
    if isinstance(optimizer, _Adapter):
        named = getattr(optimizer._given, "func", optimizer._given)
        name = getattr(named, "__name__", type(named).__name__)
        return Strategy(optimizer, {"name": name, "identity": fingerprint(optimizer._given)})
    record = {"name": type(optimizer).__name__, "identity": fingerprint(optimizer)}
    if not isinstance(optimizer, BuiltIn):
        return Strategy(optimizer, record)
    recipe = optimizer._recipe()
    resolved = fingerprint(recipe.resolved)
    if ours(type(optimizer)):
        record = {"name": recipe.name, "revision": recipe.revision}
        record |= {"options": fingerprint(recipe.given), "resolved": resolved}
    else:  # a user's subclass may do anything, so it is recorded as a plug-in
        record |= {"extends": recipe.name, "settings": resolved}
    strategy = recipe.strategy(optimizer, record)
    strategy.most_axes = recipe.most_axes
    return strategy


def rankable(y: Floats, seen: Floats) -> Floats:
    """`y` for a library that needs finite values: a failure or +inf is worse than all `seen`."""
    if np.isfinite(y).all():
        return y
    beyond = 2 * float(np.abs(finite(seen[~np.isnan(seen)])).max(initial=0.0)) or 1.0
    return np.asarray(np.nan_to_num(y, nan=beyond, posinf=beyond, neginf=-beyond))


def named_surrogate(surrogate: Any) -> Any:
    """The surrogate that a name stands for; anything else as it is."""
    if not isinstance(surrogate, str):
        return surrogate
    if surrogate not in _SURROGATES:
        raise InputError(unknown("surrogate", surrogate, _SURROGATES))
    if surrogate == "gpytorch":
        from partx.gpytorch import GPyTorch

        return GPyTorch()
    return partx.Kriging(kernel="gaussian" if surrogate == "gaussian" else "matern")
