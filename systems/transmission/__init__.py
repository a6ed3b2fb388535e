"""ARCH-COMP's automatic transmission, after MathWorks' example `sldemo_autotrans`.

Transmission().simulate(sbtg.Inputs(signals={"throttle": lambda t: 100, "brake": lambda t: 0}))
"""

import numpy as np

from sbtg.inputs.inputs import Inputs
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance, pieces
from systems.transmission.motion import drive

_HORIZON = 33.0
_TIMES = np.arange(3301) / 100


class Transmission(Model):
    """A car with a four-speed automatic gearbox.

    The signals are `throttle`, in percent, and `brake`, a torque of up to 325 lb·ft. The outputs
    are `speed` in mph, the engine's `rpm` and the `gear`, every 0.01 s for 33 s.

    Args:
        instance: ARCH-COMP's form of input. In 1, the throttle has 15 constant pieces of 2 s, and
            the brake 3 of 10 s. In 2, each has 6 of 5 s. The last piece is held to the end.
        points: another number of pieces for each signal, which start evenly over the first 30 s.

    Example:
        ```python
        from systems.transmission import Transmission

        car = Transmission()
        trace = car.simulate(car.inputs({"throttle": 100, "brake": 0}))
        assert trace["gear"][-1] == 4
        ```
    """

    _outputs = ("speed", "rpm", "gear")

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        # The AT5 requirements want a gear kept for 2.5 s, so the throttle must change sooner.
        throttle_pieces, brake_pieces = (15, 3) if instance == 1 else (6, 6)
        signals = {
            "throttle": pieces((0, 100), points, default=throttle_pieces, span=30),
            "brake": pieces((0, 325), points, default=brake_pieces, span=30),
        }
        super().__init__(signals=signals, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        throttle = self._sample(inputs, "throttle", _TIMES)
        brake = self._sample(inputs, "brake", _TIMES)
        return self._trace(_TIMES, drive(throttle, brake))
