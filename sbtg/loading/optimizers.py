"""Optimizers by name or from a file."""

import functools
import inspect
from typing import Any

from partx.base.errors import InputError
from sbtg.loading import python_file
from sbtg.optimizers.base import Optimizer, as_optimizer, with_source
from sbtg.support import registry


def load_optimizer(reference: str, /, **options: Any) -> Optimizer:
    """Find an optimizer by its name, or in a Python file.

    Args:
        reference: a name that `sbtg list` shows, such as "cma", or "file.py:name".
        **options: keyword arguments for the optimizer's class or function.

    Example:
        ```python
        import sbtg

        optimizer = sbtg.load_optimizer("cma", step=0.2)
        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=30)
        print(sbtg.falsify(problem, optimizer=optimizer, options=options))
        ```
    """
    if python_file.is_reference(reference):
        path, name = python_file.split_reference(reference)
        found, reference = python_file.member(python_file.load_module(path), name), f"{path}:{name}"
    else:
        found = registry.find("optimizer", reference)
    optimizer = as_optimizer(_configure(found, options, reference))
    return with_source(optimizer, {"reference": reference, "options": options})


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
