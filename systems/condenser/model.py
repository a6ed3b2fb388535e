"""The steam condenser as a system."""

import numpy as np

from sbtg.inputs.inputs import Inputs, break_times, distinct
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance, pieces

_HORIZON = 35.0
_TIMES = np.arange(3501) / 100


class Condenser(Model):
    """A steam condenser whose pressure a network regulates through the flow of cooling water.

    The signal is the flow of `steam`. The outputs are the water's `temperature` and `flow`, the
    `heat` flow and the measured `pressure`, every 0.01 s for 35 s.

    Args:
        instance: ARCH-COMP's. The steam has 70 constant pieces in instance 1, and 20 in instance 2.
        points: another number of pieces.
    """

    _outputs = ("temperature", "flow", "heat", "pressure")

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        steam = pieces((3.99, 4.01), points, default=70 if instance == 1 else 20, span=_HORIZON)
        super().__init__(signals={"steam": steam}, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        from systems.condenser.dynamics import condense

        # A jump inside a step would cost about as much accuracy as a violation is deep.
        times = distinct(_TIMES, break_times(inputs, _HORIZON))
        starts, ends = times[:-1], times[1:]
        stages = starts, (starts + ends) / 2, np.nextafter(ends, 0)
        steam = np.array([self._sample(inputs, "steam", stage) for stage in stages])
        outputs = condense(times, steam)
        if len(times) > len(_TIMES):
            outputs = outputs.take(np.searchsorted(times, _TIMES), axis=1)
        return self._trace(_TIMES, outputs)
