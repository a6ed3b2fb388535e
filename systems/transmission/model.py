"""The automatic transmission as a system."""

import numpy as np

from sbtg.inputs.inputs import Inputs
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance, pieces

_HORIZON = 33.0
_TIMES = np.arange(3301) / 100


class Transmission(Model):
    """A car with a four-speed automatic gearbox.

    The signals are `throttle`, in percent, and `brake`, a torque in lb·ft. The outputs are `speed`
    in mph, the engine's `rpm` and the `gear`, every 0.01 s for 33 s.

    Args:
        instance: ARCH-COMP's. In 2, each signal has six constant pieces, which start every 5 s.
        points: another number of pieces for each signal, which start evenly over the first 30 s.
    """

    _outputs = ("speed", "rpm", "gear")

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        signals = {
            "throttle": pieces((0, 100), points, default=6, span=30),
            "brake": pieces((0, 325), points, default=6, span=30),
        }
        super().__init__(signals=signals, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        from systems.transmission.motion import drive

        throttle = self._sample(inputs, "throttle", _TIMES)
        brake = self._sample(inputs, "brake", _TIMES)
        return self._trace(_TIMES, drive(throttle, brake))
