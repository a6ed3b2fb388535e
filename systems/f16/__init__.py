"""The F-16 with its ground collision avoidance system.

F16(altitude=2300).simulate(sbtg.Inputs(static={"roll": 0.8, "pitch": -1.2, "yaw": 0.0}))
"""

import contextlib

import numpy as np

from sbtg.inputs.inputs import Inputs
from sbtg.support.errors import SimulationError
from sbtg.traces.trace import Trace, unchecked_trace
from systems.f16.aerobench import AeroBench
from systems.f16.aircraft import Aircraft
from systems.f16.outputs import FlightOutputs
from systems.f16.state import ROLL

__all__ = ["F16", "AeroBench"]


class F16(Aircraft):
    """An F-16 whose autopilot must pull it out of a dive before it meets the ground.

    The outputs, every 1/30 s, are the 16 states, the load factor `nz`, and the autopilot's `mode`:
    0 waiting, 1 standby, 2 roll, 3 pull. The units are feet, seconds and radians.

    Args:
        horizon: the seconds to fly.
        constraints: those on the initial state, as for `sbtg.System`.
        **initial: a value, or a range to search, for any of `speed`, `alpha`, `beta`, `roll`,
            `pitch`, `yaw`, `p`, `q`, `r`, `north`, `east`, `altitude` and `power`. By default roll,
            pitch and yaw have ARCH-COMP's ranges, the altitude is 2300 and the speed 540.

    Example:
        ```python
        from systems.f16 import F16

        f16 = F16(altitude=2400)
        trace = f16.simulate(f16.inputs({"roll": 0.8, "pitch": -1.2, "yaw": -0.8}))
        assert trace["altitude"].min() > 0
        ```
    """

    def simulate(self, inputs: Inputs) -> Trace:
        from systems.f16.flight import fly  # slow to import, and `sbtg list` does not need it

        start = np.array([*self._start(inputs), 0.0, 0.0, 0.0], dtype=float)
        times = self._times.copy()
        table, diverged = fly(start, ROLL, times, self.horizon)
        if diverged >= 0:
            raise SimulationError(f"The flight diverged after {times[diverged]:.4g} s.")
        return unchecked_trace(times, FlightOutputs(table))

    def _prepare(self) -> None:
        with contextlib.suppress(SimulationError):
            self.simulate(self._space.inputs(self._space.bounds.mean(axis=1)))["nz"]
