"""The base of the built-in optimizers whose options are plain fields."""

from typing import ClassVar

import numpy as np

from partx.base.arrays import Floats
from partx.base.validation import Validated
from partx.models.view import finite
from sbtg.optimizers.base import BuiltIn, Recipe


class Configured(Validated, BuiltIn):
    _entry_point: ClassVar[str]

    def _recipe(self) -> Recipe:
        given = {name: getattr(self, name) for name in sorted(self.model_fields_set)}
        return Recipe(self._entry_point, 1, given, dict(self))


def rankable(y: Floats, seen: Floats) -> Floats:
    """`y` for a library that needs finite values: a failure or +inf is worse than all `seen`."""
    if np.isfinite(y).all():
        return y
    beyond = 2 * float(np.abs(finite(seen[~np.isnan(seen)])).max(initial=0.0)) or 1.0
    return np.asarray(np.nan_to_num(y, nan=beyond, posinf=beyond, neginf=-beyond))
