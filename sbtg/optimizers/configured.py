"""The base of the built-in optimizers whose options are plain fields."""

from typing import Any, ClassVar

import numpy as np

from partx.base.arrays import Floats
from partx.base.validation import Validated
from partx.models.view import finite
from sbtg.optimizers.base import Optimizer
from sbtg.support.fingerprint import fingerprint


class Configured(Validated, Optimizer):
    _entry_point: ClassVar[str]

    def _plain(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in sorted(self.model_fields_set)}
        return {"name": self._entry_point, "options": fingerprint(options)}


def rankable(y: Floats, seen: Floats) -> Floats:
    """`y` for a library that needs finite values: a failure or +inf is worse than all `seen`."""
    if np.isfinite(y).all():
        return y
    beyond = 2 * float(np.abs(finite(seen[~np.isnan(seen)])).max(initial=0.0)) or 1.0
    return np.asarray(np.nan_to_num(y, nan=beyond, posinf=beyond, neginf=-beyond))
