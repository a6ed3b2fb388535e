"""ARCH-COMP's chasing cars, after Hu, Lygeros and Sastry (HSCC 2000)."""

from typing import Any

import numpy as np

from sbtg.inputs.inputs import Inputs
from sbtg.inputs.signals import Signal
from sbtg.simulators.base import System
from sbtg.support.errors import SimulationError
from sbtg.traces.trace import Trace
from systems.arch import check_instance
from systems.cars.motion import drive

_HORIZON = 100.0
_GRID = np.arange(10_001) / 100
_POSITIONS = ("y1", "y2", "y3", "y4", "y5")


class ChasingCars(System):
    """Five cars in a row, of which the inputs drive the first and the rest follow.

    The signals are `throttle` and `brake`, from 0 to 1. The outputs are the positions `y1` to `y5`,
    every 0.01 s for 100 s and at every switch of mode.

    Args:
        instance: ARCH-COMP's form of input. 1 interpolates each signal by PCHIP; 2 holds it
            piecewise constant.
        points: each signal's control points; by default 10 in instance 1, and 20 in instance 2.

    Example:
        ```python
        from systems.cars import ChasingCars

        cars = ChasingCars()
        trace = cars.simulate(cars.inputs({"throttle": 1, "brake": 0}))
        print((trace["y5"] - trace["y4"]).max())
        ```
    """

    _outputs = _POSITIONS

    def __init__(self, *, instance: int = 1, points: int | None = None) -> None:
        check_instance(instance)
        signal = Signal(
            (0, 1),
            points=10 * instance if points is None else points,
            interpolation="pchip" if instance == 1 else "constant",
        )
        super().__init__(signals={"throttle": signal, "brake": signal}, horizon=_HORIZON)

    def simulate(self, inputs: Inputs) -> Trace:
        table = self._complete(inputs).table(_HORIZON)
        times, positions = drive(np.array([table.times, table["throttle"], table["brake"]]), _GRID)
        if not np.isfinite([car[-1] for car in positions]).all():
            raise SimulationError("The cars' positions are not finite.")
        return Trace(times, dict(zip(_POSITIONS, positions, strict=True)))

    def _prepare(self) -> None:
        self.simulate(self._space.inputs(self._space.bounds.mean(axis=1)))

    def _identity(self) -> Any:
        return "ChasingCars"
