"""One instance of an FMU, with the same methods for FMI 1, 2 and 3.

Each loads the FMU's binary and unloads it again, so that it starts with none of the global
variables of the last. Only the functions in use are bound, which makes that quick.
"""

import contextlib
import ctypes
import functools
import os
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from ctypes import byref, c_bool, c_double, c_size_t, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import fmpy
from fmpy import fmi1, fmi2, fmi3

from partx.base.errors import InputError
from sbtg.simulators.fmu.description import CO_SIMULATION, ModelFile
from sbtg.simulators.fmu.variables import FLOATS, INTEGERS
from sbtg.support.errors import SimulationError

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
_STATUSES = {DISCARD: "discard", ERROR: "error", FATAL: "fatal"}


class CallError(SimulationError):
    """A function of the FMU reported that it failed."""

    def __init__(self, message: str, status: int = ERROR) -> None:
        super().__init__(message)
        self.status = status


class Update(NamedTuple):
    """What a model says after one round of an event."""

    again: bool
    ended: bool
    next_event: float | None


class _Messages(threading.local):
    """The last things that an FMU said on this thread. They are shown only with a failure."""

    def __init__(self) -> None:
        self.messages: deque[str] = deque(maxlen=5)

    def note(self, *arguments: Any) -> None:
        text = (arguments[-1] or b"").decode(errors="replace")
        self.messages.append(" ".join(text.split())[:400])

    def explain(self, failure: str) -> str:
        said = " ".join(dict.fromkeys(self.messages))
        return f"{failure} The FMU said: {said}" if said else failure


_log = _Messages()
_LOGGER_1_AND_2 = fmi2.fmi2CallbackLoggerTYPE(_log.note)
_LOGGER_3 = fmi3.fmi3LogMessageCallback(_log.note)


def _check(status: Any, function: Any, _: Any) -> Any:
    if not OK <= status <= WARNING:
        failure = f"{function.__name__} failed with status '{_STATUSES.get(status, status)}'."
        raise CallError(_log.explain(failure), status)
    return status


def load_library(model: ModelFile, folder: Path) -> ctypes.CDLL:
    file = os.path.join(folder, model.library)
    with contextlib.suppress(OSError):
        return ctypes.CDLL(file)
    try:
        # Some look in their own folder for the libraries that they need.
        with contextlib.chdir(os.path.dirname(file)):
            return ctypes.CDLL(file)
    except OSError as error:
        reason = str(error).replace(f"{folder}{os.sep}", "")
        raise InputError(f"The binary of {model.path.name} cannot be loaded: {reason}") from None


def unload_library(library: ctypes.CDLL) -> None:
    fmpy.freeLibrary(vars(library)["_handle"])


class Instance(ABC):
    """Its methods are named after the standard's functions, and raise a `CallError`."""

    _prefix: str
    _boolean: Any
    _free = "FreeInstance"
    _reset = "Reset"
    _terminate = "Terminate"
    _derivatives = "GetDerivatives"
    _nominals = "GetNominalsOfContinuousStates"

    def __init__(self, model: ModelFile, folder: Path) -> None:
        self.model = model
        self._cosimulation = model.interface == CO_SIMULATION
        self._functions: dict[str, Callable[..., Any]] = {}
        self._library = load_library(model, folder)
        _log.messages.clear()
        try:
            self._pointer = c_void_p(self._instantiate(folder))
            if not self._pointer:
                raise CallError(_log.explain("The FMU could not be instantiated."))
        except BaseException:
            unload_library(self._library)
            raise

    def close(self, fatal: bool = False) -> None:
        """After a fatal error the standard forbids every call, even the one that frees."""
        if not fatal:
            self._symbol(self._free, None)(self._pointer)
        unload_library(self._library)

    def reset(self) -> None:
        _log.messages.clear()
        self._call(self._reset)

    def terminate(self) -> None:
        self._call(self._terminate)

    def buffer(self, kind: str, size: int) -> Any:
        """An array for values of this kind."""
        types = FLOATS | INTEGERS | {"Boolean": self._boolean, "String": ctypes.c_char_p}
        return (types[kind] * size)()

    def transfer(self, function: str, references: Sequence[int], buffer: Any) -> Callable[[], Any]:
        """A call, such as "GetReal", between these variables and `buffer`, ready to be repeated."""
        listed = (ctypes.c_uint * len(references))(*references)
        return functools.partial(self._bound(function), listed, c_size_t(len(listed)), buffer)

    @abstractmethod
    def initialize(
        self, stop: float | None, tolerance: float | None, set_inputs: Callable[[], None]
    ) -> Update | None:
        """Start at time 0. Gives the first round of the first event, if that is part of it."""

    def configuration(self) -> contextlib.AbstractContextManager[None]:
        """The mode in which structural parameters are set."""
        return contextlib.nullcontext()

    # Co-simulation

    @abstractmethod
    def do_step(self, time: float, step: float) -> float | None:
        """Gives the time at which the model ended itself, if it did."""

    # Model exchange

    def set_time(self, time: float) -> None:
        self._bound("SetTime")(c_double(time))

    def set_states(self, values: Any, count: int) -> None:
        self._bound("SetContinuousStates")(values, c_size_t(count))

    def get_states(self, values: Any, count: int) -> None:
        self._call("GetContinuousStates", values, c_size_t(count))

    def get_derivatives(self, values: Any, count: int) -> None:
        self._bound(self._derivatives)(values, c_size_t(count))

    def get_nominals(self, values: Any, count: int) -> None:
        self._call(self._nominals, values, c_size_t(count))

    def get_indicators(self, values: Any, count: int) -> None:
        self._bound("GetEventIndicators")(values, c_size_t(count))

    def complete_step(self) -> tuple[bool, bool]:
        """Whether the model asks for an event, and whether it ends itself."""
        event = self._boolean()
        ended = self._boolean()
        self._call("CompletedIntegratorStep", True, byref(event), byref(ended))
        return bool(event), bool(ended)

    def enter_event_mode(self) -> None:
        self._call("EnterEventMode")

    def enter_continuous_mode(self) -> None:
        self._call("EnterContinuousTimeMode")

    @abstractmethod
    def update(self) -> Update:
        """One round of an event."""

    @abstractmethod
    def _instantiate(self, folder: Path) -> int | None:
        """The address of a new instance."""

    def _symbol(self, name: str, returns: Any) -> Any:
        try:
            function = self._library[self._prefix + name]
        except AttributeError:
            raise CallError(f"The FMU's binary lacks {self._prefix}{name}.") from None
        function.__name__ = self._prefix + name
        function.restype = returns
        return function

    def _bound(self, name: str) -> Callable[..., Any]:
        if name not in self._functions:
            function = self._symbol(name, ctypes.c_int)
            function.errcheck = _check
            self._functions[name] = functools.partial(function, self._pointer)
        return self._functions[name]

    def _call(self, name: str, *arguments: Any) -> None:
        self._bound(name)(*arguments)


def _callbacks(structure: Any) -> Any:
    """What an FMU of version 1 or 2 calls to log, and for memory."""
    callbacks = structure()
    types = dict(vars(structure)["_fields_"])
    callbacks.logger = ctypes.cast(_LOGGER_1_AND_2, types["logger"])
    callbacks.allocateMemory = ctypes.cast(fmpy.calloc, types["allocateMemory"])
    callbacks.freeMemory = ctypes.cast(fmpy.free, types["freeMemory"])
    # The proxy fills in a message's printf arguments. FMPy lacks it on some platforms.
    if hasattr(fmi2, "addLoggerProxy"):
        fmi2.addLoggerProxy(byref(callbacks))
    return callbacks


class _Instance1(Instance):
    _boolean = ctypes.c_int8
    _nominals = "GetNominalContinuousStates"

    def _instantiate(self, folder: Path) -> Any:
        self._prefix = f"{self.model.identifier}_fmi"
        names = self.model.identifier.encode(), self.model.token.encode()
        callbacks = _callbacks(fmi1.fmi1CallbackFunctions)
        if not self._cosimulation:
            self._free = "FreeModelInstance"
            return self._symbol("InstantiateModel", c_void_p)(*names, callbacks, False)
        self._free = "FreeSlaveInstance"
        self._reset = "ResetSlave"
        self._terminate = "TerminateSlave"
        source = folder.as_uri().encode(), b"application/x-fmu-sharedlibrary"
        unattended = c_double(0), False, False  # no time-out, not visible, not interactive
        create = self._symbol("InstantiateSlave", c_void_p)
        return create(*names, *source, *unattended, callbacks, False)

    def initialize(
        self, stop: float | None, tolerance: float | None, set_inputs: Callable[[], None]
    ) -> Update | None:
        if self._cosimulation:
            set_inputs()
            self._call("InitializeSlave", c_double(0), *_optional(stop))
            return None
        self.set_time(0)
        set_inputs()
        return self._event("Initialize", *_optional(tolerance))._replace(again=False)

    def do_step(self, time: float, step: float) -> None:
        self._bound("DoStep")(c_double(time), c_double(step), True)

    def complete_step(self) -> tuple[bool, bool]:
        event = self._boolean()
        self._call("CompletedIntegratorStep", byref(event))
        return bool(event), False

    def enter_event_mode(self) -> None:
        """FMI 1 has no modes."""

    def enter_continuous_mode(self) -> None:
        """FMI 1 has no modes."""

    def update(self) -> Update:
        return self._event("EventUpdate", False)

    def _event(self, function: str, *arguments: Any) -> Update:
        info = fmi1.fmi1EventInfo()
        self._call(function, *arguments, byref(info))
        return Update(
            again=info.iterationConverged == fmi1.fmi1False,
            ended=info.terminateSimulation != fmi1.fmi1False,
            next_event=None if info.upcomingTimeEvent == fmi1.fmi1False else info.nextEventTime,
        )


@functools.cache
def _resources_uri(folder: Path) -> bytes:
    return (folder / "resources").as_uri().encode()


class _Instance2(Instance):
    _prefix = "fmi2"
    _boolean = ctypes.c_int

    def _instantiate(self, folder: Path) -> Any:
        self._callbacks = _callbacks(fmi2.fmi2CallbackFunctions)  # The FMU keeps their address.
        return self._symbol("Instantiate", c_void_p)(
            self.model.identifier.encode(),
            fmi2.fmi2CoSimulation if self._cosimulation else fmi2.fmi2ModelExchange,
            self.model.token.encode(),
            _resources_uri(folder),
            byref(self._callbacks),
            False,  # visible
            False,  # logging
        )

    def initialize(
        self, stop: float | None, tolerance: float | None, set_inputs: Callable[[], None]
    ) -> None:
        self._call("SetupExperiment", *_optional(tolerance), c_double(0), *_optional(stop))
        self._call("EnterInitializationMode")
        set_inputs()
        self._call("ExitInitializationMode")

    def do_step(self, time: float, step: float) -> float | None:
        try:
            self._bound("DoStep")(c_double(time), c_double(step), True)
        except CallError as error:
            if error.status != DISCARD or not self._has_ended():
                raise
            reached = c_double()
            self._call("GetRealStatus", fmi2.fmi2LastSuccessfulTime, byref(reached))
            return reached.value
        return None

    def _has_ended(self) -> bool:
        ended = self._boolean()
        with contextlib.suppress(CallError):  # An FMU need not know.
            self._call("GetBooleanStatus", fmi2.fmi2Terminated, byref(ended))
        return bool(ended)

    def update(self) -> Update:
        info = fmi2.fmi2EventInfo()
        self._call("NewDiscreteStates", byref(info))
        return Update(
            again=bool(info.newDiscreteStatesNeeded),
            ended=bool(info.terminateSimulation),
            next_event=info.nextEventTime if info.nextEventTimeDefined else None,
        )


class _Instance3(Instance):
    _prefix = "fmi3"
    _boolean = c_bool
    _derivatives = "GetContinuousStateDerivatives"

    def _instantiate(self, folder: Path) -> Any:
        self._ended = c_bool()
        self._reached = c_double()
        event, early = c_bool(), c_bool()
        self._step_results = [byref(x) for x in (event, self._ended, early, self._reached)]
        resources = os.fsencode(os.path.join(folder, "resources", ""))
        source = self.model.identifier.encode(), self.model.token.encode(), resources
        quiet = False, False  # not visible, no logging
        if not self._cosimulation:
            create = self._symbol("InstantiateModelExchange", c_void_p)
            return create(*source, *quiet, None, _LOGGER_3)
        plain = False, False, None, c_size_t(0)  # no event mode, early return or updates
        create = self._symbol("InstantiateCoSimulation", c_void_p)
        return create(*source, *quiet, *plain, None, _LOGGER_3, None)

    def transfer(self, function: str, references: Sequence[int], buffer: Any) -> Callable[[], Any]:
        call = super().transfer(function, references, buffer)
        return functools.partial(call, c_size_t(len(buffer)))  # type: ignore[call-arg]

    @contextlib.contextmanager
    def configuration(self) -> Any:
        self._call("EnterConfigurationMode")
        yield
        self._call("ExitConfigurationMode")

    def initialize(
        self, stop: float | None, tolerance: float | None, set_inputs: Callable[[], None]
    ) -> None:
        self._ended.value = False
        self._call("EnterInitializationMode", *_optional(tolerance), c_double(0), *_optional(stop))
        set_inputs()
        self._call("ExitInitializationMode")

    def do_step(self, time: float, step: float) -> float | None:
        self._bound("DoStep")(c_double(time), c_double(step), True, *self._step_results)
        return self._reached.value if self._ended else None

    def update(self) -> Update:
        again, ended, new_nominals, new_states, timed = (c_bool() for _ in range(5))
        when = c_double()
        flags = again, ended, new_nominals, new_states, timed
        self._call("UpdateDiscreteStates", *map(byref, flags), byref(when))
        return Update(again.value, ended.value, when.value if timed else None)


def _optional(value: float | None) -> tuple[bool, c_double]:
    """The standard passes an optional number as a flag and a value."""
    return value is not None, c_double(value or 0)


def instantiate(model: ModelFile, folder: Path) -> Instance:
    """A new instance from the FMU that is unpacked in `folder`."""
    versions: dict[int, type[Instance]] = {1: _Instance1, 2: _Instance2, 3: _Instance3}
    return versions[model.version](model, folder)
