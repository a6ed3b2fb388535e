"""The inputs and outputs that both F-16 systems share."""

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from partx.base.errors import InputError, unknown
from sbtg.inputs.constraints import Constraint
from sbtg.inputs.inputs import Inputs
from sbtg.simulators.base import System
from systems.f16.state import INT_NZ, OUTPUTS, STATES

STEP = 1 / 30
# ARCH-COMP's ranges and initial state.
_BENCHMARK = dict.fromkeys(STATES[:INT_NZ], 0.0) | {
    "speed": 540.0,
    "alpha": math.radians(2.1215),
    "roll": (math.pi / 4 - math.pi / 20, math.pi / 4 + math.pi / 30),
    "pitch": (-0.4 * math.pi, -0.35 * math.pi),
    "yaw": (-0.375 * math.pi, -0.125 * math.pi),
    "altitude": 2300.0,
    "power": 9.0,
}
_IN_ORDER = operator.itemgetter(*_BENCHMARK)


class Aircraft(System):
    _outputs = OUTPUTS

    def __init__(
        self, *, horizon: float = 15.0, constraints: Iterable[Constraint] = (), **initial: Any
    ) -> None:
        for name, declared in initial.items():
            if name not in _BENCHMARK:
                raise InputError(unknown("initial state", name, _BENCHMARK))
            if isinstance(declared, str):
                raise InputError(f"{name} must be a number or a range, not {declared!r}.")
        super().__init__(static=_BENCHMARK | initial, horizon=horizon, constraints=constraints)
        self._require_horizon()
        # AeroBench adds the step again and again, and its rounding decides when a mode may end.
        times = np.cumsum([0.0, *[STEP] * math.ceil(self.horizon / STEP - 1e-6)])
        self._times = np.minimum(times, self.horizon)

    def _start(self, inputs: Inputs) -> list[float]:
        return list(_IN_ORDER(self._complete(inputs).static))

    def _identity(self) -> Any:
        return type(self).__name__
