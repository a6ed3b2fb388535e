"""ARCH-COMP's levitated magnet with a neural controller, after MathWorks' NARMA-L2 example.

Magnet().simulate(sbtg.Inputs(signals={"reference": lambda t: 2.0}))
"""

from typing import Any

import numpy as np

from sbtg.inputs.inputs import Inputs
from sbtg.traces.trace import Trace
from systems.arch import Model, check_instance, pieces
from systems.magnet.dynamics import levitate

_HORIZON = 40.0
_TIMES = np.arange(4001) / 100


class Magnet(Model):
    """A magnet that a neural controller holds at a height. The loop is chaotic.

    The signal is the `reference` position. The outputs, every 0.01 s for 40 s, are the `position`
    and the `error`, which is |position − reference| − (0.005 + beta · |reference|).

    Args:
        instance: ARCH-COMP's form of input. In 1, the reference has 13 constant pieces, which start
            every 3 s. In 2, it has 3 of one length.
        points: another number of pieces.
        beta: the fraction of the reference that the error forgives.
        narrow: take the input of the problem "nnx", which lies in [1.95, 2.05] and not in [1, 3].
            In instance 1 it has three pieces, which start at 0, 1 and 2 s.

    Example:
        ```python
        from systems.magnet import Magnet

        magnet = Magnet(instance=2)
        print(magnet.simulate(magnet.inputs({"reference": [1, 3, 2]}))["position"].max())
        ```
    """

    _outputs = ("error", "position")

    def __init__(
        self,
        *,
        instance: int = 1,
        points: int | None = None,
        beta: float = 0.03,
        narrow: bool = False,
    ) -> None:
        check_instance(instance)
        limits = (1.95, 2.05) if narrow else (1, 3)
        if instance == 2:
            reference = pieces(limits, points, default=3, span=_HORIZON)
        elif narrow:
            # NNx reads only the first 3 s, and its jumps must be 1 s apart.
            reference = pieces(limits, points, default=3, span=3)
        else:
            # Jumps must be 3 s apart.
            reference = pieces(limits, points, default=13, span=39)
        super().__init__(signals={"reference": reference}, horizon=_HORIZON)
        self._beta = float(beta)

    def simulate(self, inputs: Inputs) -> Trace:
        reference = self._sample(inputs, "reference", _TIMES)
        position = levitate(reference)
        error = np.abs(position - reference) - (0.005 + self._beta * np.abs(reference))
        return self._trace(_TIMES, np.array([error, position]))

    def _identity(self) -> Any:
        return {"model": super()._identity(), "beta": self._beta}
