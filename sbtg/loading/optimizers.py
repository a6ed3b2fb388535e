"""Optimizers by name or from a file."""

import functools
import inspect
from typing import Any

from partx.base.errors import InputError
from sbtg.evaluation.objective import Objective
from sbtg.loading import python_file
from sbtg.optimizers.base import Optimizer, Strategy, as_optimizer
from sbtg.support import registry


def load_optimizer(reference: str, /, **options: Any) -> Optimizer:
    """The optimizer with this name, or `file.py:name`. The options go to its class or function."""
    if python_file.is_reference(reference):
        path, name = python_file.split_reference(reference)
        found, reference = python_file.member(python_file.load_module(path), name), f"{path}:{name}"
    else:
        found = registry.find("optimizer", reference)
    optimizer = as_optimizer(_configure(found, options, reference))
    if "options" in Strategy(optimizer).plain():  # a built-in one, which its description rebuilds
        return optimizer
    return _Loaded(optimizer, {"reference": reference, "options": options})


def _configure(found: Any, options: dict[str, Any], reference: str) -> Any:
    if isinstance(found, type) or (inspect.ismethod(found) and isinstance(found.__self__, type)):
        python_file.check_keywords(found, options)
        try:
            return found(**options)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"Cannot set up {reference}: {error}.") from None
    if not options:
        return found
    if not inspect.isfunction(found):
        raise InputError(f"{reference} is already set up; name its class to give it options.")
    python_file.check_keywords(found, options, skip=1)
    return functools.partial(found, **options)


class _Loaded(Optimizer):
    """An optimizer that remembers where it came from, so that a record can load it again."""

    def __init__(self, optimizer: Optimizer, source: dict[str, Any]) -> None:
        self._optimizer = optimizer
        self._strategy = Strategy(optimizer)
        self._source = source

    def optimize(self, objective: Objective) -> Any:
        return self._optimizer.optimize(objective)

    def _check(self, dimension: int, budget: int) -> None:
        self._strategy.check(dimension, budget)

    def _explore(self, objective: Objective) -> Any:
        return self._strategy.explore(objective)

    def _partition(self, objective: Objective) -> Any:
        return self._strategy.partition(objective)

    def _settings(self) -> Any:
        return self._strategy.settings

    def _plain(self) -> dict[str, Any]:
        return self._strategy.plain() | {"source": self._source}
