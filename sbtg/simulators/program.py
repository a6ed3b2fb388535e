"""An external program as a system."""

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.waveform import Steps
from sbtg.simulators.base import Declaration, System
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import file_digest
from sbtg.support.processes import describe_exit, kill_tree
from sbtg.support.provenance import Script
from sbtg.traces.table import parse_table
from sbtg.traces.trace import Trace


class Program(System):
    """Started for each simulation, with no shell. It reads JSON and prints its trace as CSV.

    Its standard input holds `horizon`, `static`, `times` and `signals`: the last two are the rows
    of `Inputs.table`. A `stochastic` one also gets a `seed`. Any exit status but 0 is a failed
    simulation.

    Args:
        command: the program and its arguments.
        folder: where it runs, and where relative paths in the command start.
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        *,
        folder: str | os.PathLike[str] = ".",
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        if isinstance(command, str | os.PathLike) or not command:
            raise InputError(
                'The command is a list, as in ["./model", "--fast"]: no shell runs it.'
            )
        self._folder, self._command = Path(folder).absolute(), [str(part) for part in command]
        name = self._command[0]
        found = shutil.which(self._folder / name if os.path.dirname(name) else name)
        if not found:
            raise InputError(
                f"Cannot run {name!r}. Give a program on the PATH, or the path of an executable "
                f"file, as in './{Path(name).name}' (from {self._folder})."
            )
        self._executable = os.path.abspath(found)

    def simulate(self, inputs: Inputs) -> Trace:
        request = self._request(self._complete(inputs))
        pipe, command = subprocess.PIPE, [self._executable, *self._command[1:]]
        with subprocess.Popen(
            command, cwd=self._folder, stdin=pipe, stdout=pipe, stderr=pipe
        ) as process:
            try:
                output, complaints = process.communicate(json.dumps(request).encode())
            except BaseException:
                kill_tree(process.pid)
                raise
        if process.returncode:
            said = complaints.decode(errors="replace").strip()[-2000:]
            raise SimulationError(f"{self._name()} {describe_exit(process.returncode)}. {said}")
        return parse_table(output, f"The output of {self._name()}").trace()

    def _request(self, inputs: Inputs) -> dict[str, Any]:
        request: dict[str, Any] = {
            "horizon": self.horizon or None,
            "static": dict(inputs.static),
            "times": [],
            "signals": {},
        }
        if inputs.signals:
            table = inputs.table(self.horizon)
            request["times"] = table.times.tolist()
            request["signals"] = {n: _column(s, table[n]) for n, s in inputs.signals.items()}
        return request if inputs.seed is None else request | {"seed": inputs.seed}

    def _files(self) -> list[Path]:
        """The parts of the command that are files in or below its folder."""
        paths = [self._folder / part for part in self._command]
        return [p for p in paths if os.path.isfile(p) and p.is_relative_to(self._folder)]

    def _name(self) -> str:
        return Path(
            self._command[-1] if self._command[-1].endswith(".py") else self._command[0]
        ).name

    def _code_and_data(self) -> dict[str, Any]:
        scripts = [Script(path) for path in self._files() if path.suffix == ".py"]
        return super()._code_and_data() | {"scripts": scripts}

    def _identity(self) -> Any:
        files = {path.name: file_digest(path) for path in self._files()}
        return {"command": [Path(self._command[0]).name, *self._command[1:]], "files": files}


def _column(signal: Any, numbers: Floats) -> list[Any]:
    """A column of the table, in which a discrete signal has its own values again."""
    if not isinstance(signal, Steps):
        return list(numbers.tolist())
    meaning = dict(zip(signal.numbers.tolist(), signal.values.tolist(), strict=True))
    return [meaning[number] for number in numbers.tolist()]
