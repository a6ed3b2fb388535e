"""An external program as a system."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.waveform import Steps
from sbtg.simulators.base import Declaration, System
from sbtg.simulators.file_exchange import FileExchange
from sbtg.simulators.setup import Setup
from sbtg.simulators.working_copy import WorkingCopy
from sbtg.support.errors import SHORT_WAIT, SimulationError
from sbtg.support.fingerprint import file_digest
from sbtg.support.processes import describe_exit, kill_marked, kill_tree
from sbtg.support.provenance import Script
from sbtg.traces.logs import read_output
from sbtg.traces.table import parse_table, read_table
from sbtg.traces.trace import Trace

# A variable of the environment, by which the processes that a program leaves behind are found.
_MARK = "SBTG_SIMULATION"
_SCRIPTS = (".py", ".sh")
# In seconds.
_SIGNAL_DELAY = 0.05


class Program(System):
    """A system that is an external program, which is started for each simulation.

    It gets its inputs from `templates`, or as JSON on its standard input, with `horizon`, `static`,
    `times` and `signals`: the last two are the rows of `Inputs.table`. A `stochastic` one also gets
    a `seed`. It gives its trace as a table with a `time` column. Any exit status but 0 is a failed
    simulation.

    Args:
        command: the program and its arguments, as a list. No shell runs it.
        folder: where it runs, and where relative paths start. Each worker runs it in a copy, and
            what it writes there is copied back. With `templates`, `output` or `keep_failed`, each
            simulation has a fresh copy instead, and nothing is copied back.
        templates: files in which `{{ name }}` is replaced by that input's value. A line with a
            signal and its `{{ name.time }}`, or with events' fields, is written for each row.
        output: the file to which it writes its table; by default it prints the table.
        keep_failed: a folder in which to keep the files of simulations that fail or time out.
        setup: as for `system`, to hold a licence or run a server while the program is in use.
        **declaration: `static`, `signals`, `horizon`, `constraints` and `stochastic`, as for
            `System`.

    Example:
        ```python
        import sys
        from pathlib import Path

        import sbtg

        Path("motor.py").write_text("print('time,heat'); print(0, 16 * {{ load }}, sep=',')")
        command = [sys.executable, "motor.py"]
        motor = sbtg.Program(command, templates=["motor.py"], static={"load": (0, 5)})
        assert motor.simulate(motor.inputs({"load": 2}))["heat"][0] == 32
        ```
    """

    _idle_copies: list[WorkingCopy] | None = None
    _file_exchange: FileExchange | None = None

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        *,
        folder: str | os.PathLike[str] = ".",
        templates: Sequence[str | os.PathLike[str]] = (),
        output: str | os.PathLike[str] | None = None,
        keep_failed: str | os.PathLike[str] | None = None,
        setup: Callable[[], Any] | None = None,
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
        if setup is not None:
            self._process_setup = Setup(setup)
        if templates or output is not None or keep_failed is not None:
            files = templates, output, keep_failed
            self._file_exchange = FileExchange(self._folder, self._space, *files)

    def simulate(self, inputs: Inputs) -> Trace:
        request = self._request(self._complete(inputs))
        with self._set_up_arguments():
            if exchange := self._file_exchange:
                with exchange.prepared(request, self._space) as folder:
                    return self._trace_from(request, folder, exchange)
            with self._working_folder() as folder:
                answer = self._run(request, folder)
            return self._printed_trace(*answer)

    def _trace_from(self, request: dict[str, Any], folder: Path, exchange: FileExchange) -> Trace:
        status, printed, complaints = self._run(request, folder)
        exchange.note_streams(folder, request, printed, complaints)
        if exchange.output is None:
            return self._printed_trace(status, printed, complaints)
        said = complaints.strip() or printed
        self._require_success(status, said)
        if not (file := folder / exchange.output).is_file():
            raise SimulationError(f"{self._name()} wrote no {exchange.output}. {_end_of(said)}")
        return read_output(read_table(file, source=f"{exchange.output} from {self._name()}"))

    def _printed_trace(self, status: int, printed: bytes, complaints: bytes) -> Trace:
        self._require_success(status, complaints)
        return read_output(parse_table(printed, f"The output of {self._name()}"))

    def _require_success(self, status: int, said: bytes) -> None:
        if status:
            # If a scheduler is ending the whole job, let its signal arrive before we fail.
            time.sleep(_SIGNAL_DELAY)
            raise SimulationError(f"{self._name()} {describe_exit(status)}. {_end_of(said)}")

    def _run(self, request: dict[str, Any], folder: Path) -> tuple[int, bytes, bytes]:
        """Its exit status, its standard output and its standard error."""
        command = [self._script_in(folder, part) for part in (self._executable, *self._command[1:])]
        mark = secrets.token_hex(8)
        pipe, environment = subprocess.PIPE, os.environ | {_MARK: mark}
        with tempfile.TemporaryFile() as given:
            given.write(json.dumps(request).encode())
            given.seek(0)
            with subprocess.Popen(
                command, cwd=folder, env=environment, stdin=given, stdout=pipe, stderr=pipe
            ) as process:
                try:
                    output, complaints = _collect(process, mark)
                except BaseException:
                    kill_tree(process.pid)
                    kill_marked(_MARK, mark)
                    raise
        return process.returncode, output, complaints

    def _script_in(self, folder: Path, part: str) -> str:
        """A part of the command. A script may write beside itself, so its copy is run."""
        if self._file_exchange:
            part = self._file_exchange.redirected(part, folder)
        path = Path(part)
        if (
            path.is_relative_to(self._folder)
            and not path.is_relative_to(folder)
            and (part == self._executable or path.suffix in _SCRIPTS)
        ):
            return str(folder / path.relative_to(self._folder))
        return part

    @contextlib.contextmanager
    def _working_folder(self) -> Iterator[Path]:
        """On a worker, a copy that no other simulation is using."""
        copy = None
        if self._idle_copies is not None:
            with contextlib.suppress(OSError):  # Windows may allow no links
                try:
                    copy = self._idle_copies.pop()
                except IndexError:
                    copy = WorkingCopy(self._folder)
        if copy is None or self._idle_copies is None:
            yield self._folder
            return
        try:
            with copy.in_use() as folder:
                yield folder
        finally:
            self._idle_copies.append(copy)

    def _on_worker(self) -> None:
        self._idle_copies = []

    def _process_clean_ups(self) -> list[Callable[[], None]]:
        exchange = self._file_exchange
        keeping = [exchange.keep_unfinished] if exchange and exchange.kept_in else []
        return [*keeping, *super()._process_clean_ups()]

    def _redeclared(self) -> None:
        if self._file_exchange:
            self._file_exchange.check(self._space)

    def _request(self, inputs: Inputs) -> dict[str, Any]:
        request: dict[str, Any] = {
            "horizon": self.horizon or None,
            "static": {
                n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in inputs.static.items()
            },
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
        return [p for p in paths if self._is_source(p) and p.is_relative_to(self._folder)]

    def _is_source(self, path: Path) -> bool:
        """Whether it is an existing file, other than a template or the output."""
        exchanged = self._file_exchange and self._file_exchange.holds(path)
        return os.path.isfile(path) and not exchanged

    def _name(self) -> str:
        return Path(
            self._command[-1] if self._command[-1].endswith(".py") else self._command[0]
        ).name

    def _code_and_data(self) -> dict[str, Any]:
        # Its identity covers the files in its folder, by their base names, which may coincide.
        covered = {path.name: path for path in self._files()}.values()
        named = [self._folder / part.rpartition("=")[2] for part in self._command[1:]]
        others = {k: p for k, p in enumerate(named, 1) if self._is_source(p) and p not in covered}
        files = dict.fromkeys([*self._files(), *others.values()])
        parts: dict[str, Any] = {"scripts": [Script(p) for p in files if p.suffix == ".py"]}
        if named:
            parts["named"] = {f"argument {k}": file_digest(path) for k, path in others.items()}
        program = Path(self._executable)
        # Our own Python may be upgraded, as any installed package may.
        if program not in covered and not program.samefile(sys.executable):
            parts["program"] = {"name": program.name, "code": file_digest(program)}
        return super()._code_and_data() | parts

    def _identity(self) -> Any:
        files = {path.name: file_digest(path) for path in self._files()}
        identity = {"command": [Path(self._command[0]).name, *self._command[1:]], "files": files}
        return identity | (self._file_exchange.identity() if self._file_exchange else {})


def _end_of(said: bytes) -> str:
    return said.decode(errors="replace").strip()[-2000:]


def _collect(process: "subprocess.Popen[bytes]", mark: str) -> tuple[bytes, bytes]:
    """What it prints. Children that still hold its output a moment after its end are killed."""
    waits_since_end = 0
    while True:
        try:
            return process.communicate(timeout=SHORT_WAIT)
        except subprocess.TimeoutExpired as so_far:
            waits_since_end += process.poll() is not None
            if waits_since_end == 2:
                kill_marked(_MARK, mark)
            elif waits_since_end > 3:
                return so_far.output or b"", so_far.stderr or b""


def _column(signal: Any, numbers: Floats) -> list[Any]:
    """A column of the table, in which a discrete signal has its own values again."""
    if not isinstance(signal, Steps):
        return list(numbers.tolist())
    meaning = dict(zip(signal.numbers.tolist(), signal.values.tolist(), strict=True))
    return [meaning[number] for number in numbers.tolist()]
