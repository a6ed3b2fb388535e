"""ARCH-COMP's pacemaker, after a McMaster University project. It is unchecked against Simulink.

Pacemaker().simulate(sbtg.Inputs(signals={"rate": lambda t: 60}))
"""

import numpy as np

from partx.base.compiled import Vector, kernel
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.signals import Signal
from sbtg.support.errors import SimulationError
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance

_HORIZON = 10.0
_TIMES = np.arange(10_001) / 1000
_MINUTE = 60_000  # in steps
_PULSE_STEPS = 2


class Pacemaker(Model):
    """A pacemaker that paces the atrium at the lower rate limit.

    The signal is that `rate`, from 50 to 90 beats a minute. The outputs, every 1 ms for 10 s, are
    the `period` in ms, the `limit`, which is the rate rounded down, and the `count` of paces so
    far.

    Args:
        instance: ARCH-COMP's form of input. 1 interpolates the rate by PCHIP; 2 holds it piecewise
            constant.
        points: the rate's control points; by default 5.

    Example:
        ```python
        from systems.pacemaker import Pacemaker

        pacemaker = Pacemaker()
        print(pacemaker.simulate(pacemaker.inputs({"rate": 60}))["count"][-1])
        ```
    """

    _outputs = ("period", "limit", "count")

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        rate = Signal(
            (50, 90),
            points=5 if points is None else points,
            interpolation="pchip" if instance == 1 else "constant",
        )
        super().__init__(signals={"rate": rate}, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        limit = np.floor(self._sample(inputs, "rate", _TIMES))
        if limit.min() < 1:
            raise SimulationError("The rate must be at least 1 beat a minute.")
        period = _MINUTE / limit
        counts = np.empty(len(_TIMES))
        count_paces(np.floor(period + 0.5), counts)  # Simulink rounds a half upward
        return self._trace(_TIMES, np.array([np.floor(period), limit, counts]))


@kernel
def count_paces(intervals: Vector, counts: Vector) -> None:
    """Write the paces so far at each step of 1 ms. `intervals` holds the steps between two."""
    count = 0
    pulsing = False
    entered = 1  # the step at which the present phase began; step 0 does nothing
    for step in range(len(intervals)):
        due = _PULSE_STEPS if pulsing else intervals[step] - _PULSE_STEPS
        if step > entered and step - entered >= due:
            pulsing = not pulsing
            entered = step
            if pulsing:
                count += 1
        counts[step] = count
