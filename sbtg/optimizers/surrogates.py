"""Surrogates by name, for the command line and experiment files."""

from typing import Any

import partx
from partx.base.errors import InputError, unknown

_NAMES = ("matern", "gaussian", "gpytorch")


def named_surrogate(surrogate: Any) -> Any:
    """The surrogate that a name stands for; anything else as it is."""
    if not isinstance(surrogate, str):
        return surrogate
    if surrogate not in _NAMES:
        raise InputError(unknown("surrogate", surrogate, _NAMES))
    if surrogate == "gpytorch":
        from partx.gpytorch import GPyTorch

        return GPyTorch()
    return partx.Kriging(kernel="gaussian" if surrogate == "gaussian" else "matern")
