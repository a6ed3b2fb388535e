"""ARCH-COMP's air–fuel control, after Jin, Deshmukh, Kapinski, Ueda and Butts (HSCC 2014).

FuelControl().simulate(sbtg.Inputs(signals={"pedal": lambda t: 30, "rpm": lambda t: 1000}))
"""

import numpy as np

from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.signals import Signal
from sbtg.traces.trace import Trace
from systems.arch import Model, pieces
from systems.fuel.mixture import burn

_HORIZON = 55.0
_TIMES = np.arange(5501) / 100
_JUST_BEFORE = np.nextafter(_TIMES[1:], 0)

# The competition leaves out the upper ends 61.2 and 1100. A search may try a range's very end.
_NORMAL_PEDAL = (0, 61.199)
_POWER_PEDAL = (61.2, 81.2)
_RPM = (900, 1099.999)


class FuelControl(Model):
    """A petrol engine whose controller holds the ratio of air to fuel.

    The signals are the `pedal` in degrees and the engine's `rpm`, which is searched as a constant.
    The outputs, every 0.01 s for 55 s, are the ratio's relative error `mu`, the `mode` (0 while the
    loop is closed, and otherwise 1) and the `pedal`.

    Args:
        instance: ARCH-COMP has only instance 2, in which the pedal has ten constant pieces of 5 s.
        points: another number of pieces, over the first 50 s.
        power: search the pedal in [61.2, 81.2], where the mixture is made rich, and not below that.

    Example:
        ```python
        from systems.fuel import FuelControl

        engine = FuelControl()
        print(engine.simulate(engine.inputs({"pedal": 30, "rpm": 1000}))["mu"][-1])
        ```
    """

    _outputs = ("mu", "mode", "pedal")

    def __init__(
        self, *, instance: int = 2, points: int | None = None, power: bool = False
    ) -> None:
        if instance != 2:
            raise InputError(f"The fuel control has only instance 2, not {instance!r}.")
        signals = {
            "pedal": pieces(_POWER_PEDAL if power else _NORMAL_PEDAL, points, default=10, span=50),
            "rpm": Signal(_RPM, points=1, interpolation="constant"),
        }
        super().__init__(signals=signals, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        # With both ends of each period, a step stays a step and a ramp stays a ramp.
        pedal = self._sample(inputs, "pedal", _TIMES)
        pedal_ends = self._sample(inputs, "pedal", _JUST_BEFORE)
        rpm = self._sample(inputs, "rpm", _TIMES).clip(900, 1100)
        return self._trace(_TIMES, np.vstack([burn(pedal, pedal_ends, rpm), pedal]))
