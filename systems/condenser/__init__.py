"""ARCH-COMP's steam condenser, whose pressure a recurrent network regulates.

Condenser().simulate(sbtg.Inputs(signals={"steam": lambda t: 4.0}))
"""

import numpy as np

from sbtg.inputs.inputs import Inputs, break_times, distinct
from sbtg.inputs.signals import Signal
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance, pieces
from systems.condenser.dynamics import condense

_HORIZON = 35.0
_TIMES = np.arange(3501) / 100
_STEAM = (3.99, 4.01)
# Only a fine input can violate SC. The first 10.5 s need no detail: whatever the steam does then
# moves the pressure after 30 s by about a thousandth of the requirement's margin.
_FINE_STARTS = [0.0, *(tenths / 10 for tenths in range(105, 350, 7))]


class Condenser(Model):
    """A steam condenser whose pressure a network regulates through the flow of cooling water.

    The signal is the flow of `steam`, from 3.99 to 4.01. The outputs are the water's `temperature`
    and `flow`, the `heat` flow and the measured `pressure`, every 0.01 s for 35 s.

    Args:
        instance: ARCH-COMP's form of input. In 1, the steam is constant for 10.5 s, and then has 35
            pieces of 0.7 s. In 2, it has 20 pieces of 1.75 s.
        points: another number of pieces, all of one length.

    Example:
        ```python
        from systems.condenser import Condenser

        condenser = Condenser()
        print(condenser.simulate(condenser.inputs({"steam": 4.0}))["pressure"][-1])
        ```
    """

    _outputs = ("temperature", "flow", "heat", "pressure")

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        if instance == 1 and points is None:
            steam = Signal(_STEAM, interpolation="constant", times=_FINE_STARTS)
        else:
            steam = pieces(_STEAM, points, default=20, span=_HORIZON)
        super().__init__(signals={"steam": steam}, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        # A jump inside a step would cost about as much accuracy as a violation is deep.
        times = distinct(_TIMES, break_times(inputs, _HORIZON))
        starts, ends = times[:-1], times[1:]
        stages = starts, (starts + ends) / 2, np.nextafter(ends, 0)
        steam = np.array([self._sample(inputs, "steam", stage) for stage in stages])
        outputs = condense(times, steam)
        if len(times) > len(_TIMES):
            outputs = outputs.take(np.searchsorted(times, _TIMES), axis=1)
        return self._trace(_TIMES, outputs)
