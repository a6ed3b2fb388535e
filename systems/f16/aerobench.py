"""The real Python AeroBench, which the user installs, as a system."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.support.errors import SimulationError
from sbtg.traces.trace import Trace
from systems.f16.aircraft import STEP, Aircraft
from systems.f16.state import MODES, STATES


class AeroBench(Aircraft):
    """The F-16 as AeroBench itself simulates it, with the same inputs and outputs as `F16`.

    You clone stanleybak/AeroBenchVVPython yourself, since it is GPL.

    Args:
        checkout: the folder of that repository; None if `aerobench` can already be imported.
        **arguments: the horizon, the constraints and the initial state, as for `F16`.

    Example:
        ```python
        from systems.f16 import AeroBench

        f16 = AeroBench("AeroBenchVVPython", altitude=2400)
        trace = f16.simulate(f16.inputs({"roll": 0.8, "pitch": -1.2, "yaw": -0.8}))
        print(trace["altitude"].min())
        ```
    """

    def __init__(self, checkout: str | os.PathLike[str] | None = None, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._folder = None if checkout is None else _package_folder(Path(checkout).expanduser())
        self._prepare()

    def simulate(self, inputs: Inputs) -> Trace:
        run, autopilot = self._library()
        start = self._start(inputs)
        try:
            flight = run(
                start, self.horizon, autopilot(init_mode="roll"), STEP, extended_states=True
            )
        except (AssertionError, ArithmeticError) as error:
            raise SimulationError(f"The flight diverged in AeroBench: {error}") from None
        if flight["times"][-1] < self.horizon - STEP:
            raise SimulationError(f"AeroBench stopped after {flight['times'][-1]:.4g} s.")
        outputs = dict(zip(STATES, np.transpose(flight["states"]), strict=True))
        modes = [MODES.index(mode) for mode in flight["modes"]]
        return Trace(flight["times"], outputs | {"nz": flight["Nz_list"], "mode": modes})

    def _prepare(self) -> None:
        self._library()

    def _library(self) -> tuple[Any, Any]:
        if self._folder and self._folder not in sys.path:
            sys.path.append(self._folder)
        try:
            simulation = importlib.import_module("aerobench.run_f16_sim")
            gcas = importlib.import_module("aerobench.examples.gcas.gcas_autopilot")
        except ImportError as error:
            raise InputError(
                f"Cannot import AeroBench ({error}). Clone stanleybak/AeroBenchVVPython from "
                "GitHub and name its folder: AeroBench(FOLDER), or --set aerobench=FOLDER."
            ) from None
        return simulation.run_f16_sim, gcas.GcasAutopilot


def _package_folder(checkout: Path) -> str:
    for folder in (checkout / "code", checkout, checkout.parent):
        if (folder / "aerobench" / "run_f16_sim.py").is_file():
            return str(folder.resolve())
    raise InputError(f"{checkout} is not a checkout of AeroBench: it has no code/aerobench.")
