"""A Functional Mock-up Unit, as Simulink and Modelica tools export them, as a system."""

import atexit
import functools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from partx.base.errors import InputError, import_extra, unknown
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import check_duration
from sbtg.simulators.base import Declaration, System
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import file_digest
from sbtg.traces.trace import Trace


class FMU(System):
    """Run by FMPy. Static parameters set its variables' start values, and signals its inputs.

    Args:
        outputs: the variables to record; by default its outputs.
        step: the time between samples, which is also a co-simulation's communication step; by
            default a 500th of the horizon.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        outputs: Sequence[str] | None = None,
        step: float | None = None,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        self._require_horizon()
        self._path = Path(path).absolute()
        fmpy = import_extra("fmpy", "fmu")
        try:
            variables = fmpy.read_model_description(self._path).modelVariables
            self._digest = file_digest(self._path)
        except Exception as error:
            raise InputError(f"Cannot read {path} as an FMU: {error}") from None
        roles = {variable.name: variable.causality for variable in variables}
        self._outputs = tuple(outputs or [name for name in roles if roles[name] == "output"])
        # FMPy would ignore a signal or an output that the FMU lacks.
        for kind, names, known in (
            ("FMU input", self._space.signals, [name for name in roles if roles[name] == "input"]),
            ("FMU variable", [*self._space.static, *self._outputs], list(roles)),
        ):
            for name in names:
                if name not in known:
                    raise InputError(unknown(kind, name, known))
        self._step = self.horizon / 500 if step is None else check_duration(step, "step")

    def simulate(self, inputs: Inputs) -> Trace:
        import fmpy

        inputs = self._complete(inputs)
        table = inputs.table(self.horizon)
        columns = {"time": table.times, **table.outputs}
        folder, description = _unpacked(self._path, self._digest)
        rows = fmpy.simulate_fmu(
            folder,
            model_description=description,
            validate=False,
            stop_time=self.horizon,
            output_interval=self._step,
            start_values=dict(inputs.static),
            input=np.rec.fromarrays(list(columns.values()), names=list(columns)),  # type: ignore[call-overload]
            output=self._outputs,
        )
        if not rows["time"][-1] > self.horizon - self._step * (1 + 1e-9):
            raise SimulationError(f"The FMU stopped at time {rows['time'][-1]:g}.")
        return Trace(rows["time"], {name: rows[name] for name in self._outputs or ()})

    def _prepare(self) -> None:
        _unpacked(self._path, self._digest)

    def _name(self) -> str:
        return self._path.name

    def _identity(self) -> Any:
        return {"fmu": self._digest, "step": self._step}


@functools.cache
def _unpacked(path: Path, digest: str) -> tuple[str, Any]:
    """Each process unpacks each version of an FMU once."""
    import fmpy

    folder = fmpy.extract(path)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder, fmpy.read_model_description(folder)
