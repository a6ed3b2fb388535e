"""CVODE, as FMPy supplies it, for an FMU that has no solver of its own."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from fmpy.sundials import CVodeSolver, libraries

from sbtg.simulators.fmu.instance import DISCARD, CallError, Instance
from sbtg.support.errors import SimulationError

# Between two samples. CVODE's own 500 is too few for a quick model with a long step.
_MOST_STEPS = 100_000
# What a function tells CVODE.
_DONE, _TRY_A_SHORTER_STEP, _GIVE_UP = 0, 1, -1
# Early versions of FMPy bring SUNDIALS 5, which has none.
_HAS_CONTEXT = hasattr(libraries, "sundials_core")

_values = libraries.sundials_nvecserial["N_VGetArrayPointer_Serial"]
_values.restype = ctypes.POINTER(ctypes.c_double)


def _address(thing: Any) -> ctypes.c_void_p:
    return ctypes.cast(thing, ctypes.c_void_p)


def _get_nominals(instance: Instance, values: Any, count: int) -> None:
    """Some of Dymola's exports give 0, which would demand an error of 0. The default is 1."""
    instance.get_nominals(values, count)
    nominals = np.ctypeslib.as_array(values, (count,))
    nominals[~(nominals > 0)] = 1


class Solver(CVodeSolver):  # type: ignore[misc]
    """Unlike FMPy's, it stops at an error of the model, is quiet, and gives all its memory back.

    Args:
        move_to: sets the instance's time and its continuous inputs.
    """

    def __init__(
        self,
        instance: Instance,
        move_to: Callable[[float], None],
        tolerance: float,
        longest_step: float,
    ) -> None:
        self._failure: BaseException | None = None
        super().__init__(
            nx=instance.model.states,
            nz=instance.model.indicators,
            get_x=instance.get_states,
            set_x=instance.set_states,
            get_dx=instance.get_derivatives,
            get_z=instance.get_indicators,
            get_nominals=functools.partial(_get_nominals, instance),
            set_time=move_to,
            input=None,
            startTime=0.0,
            maxStep=longest_step,
            relativeTolerance=tolerance,
            maxNumSteps=_MOST_STEPS,
        )
        # CVODE would print its warnings, and from version 7 its errors, which FMPy also keeps.
        libraries.sundials_cvode["CVodeSetMaxHnilWarns"](ctypes.c_void_p(self.cvode_mem), -1)
        if _HAS_CONTEXT:
            libraries.sundials_core["SUNContext_ClearErrHandlers"](self.sunctx)
            libraries.sundials_core["SUNContext_PushErrHandler"](self.sunctx, self.ehfun_, None)

    def advance(self, time: float, target: float) -> tuple[float, bool]:
        """The time reached, and whether an event indicator crossed zero there."""
        self._failure = None
        try:
            crossed, _, reached = self.step(time, target)
        except (RuntimeError, CallError) as error:
            cause = self._failure or error
            if not isinstance(cause, RuntimeError) or isinstance(cause, CallError):
                raise cause from None
            reason = self.error_info[-1] if self.error_info else error
            raise SimulationError(f"The solver failed after time {time:g}: {reason}") from None
        return reached, crossed

    # CVODE calls `f` for the derivatives and `g` for the event indicators.
    # An exception cannot pass through it: ctypes would print it, and carry on.

    def f(self, time: float, states: Any, derivatives: Any, _: Any) -> int:
        if self.discrete:  # CVODE needs a state, so FMPy has given it one that stands still.
            _values(derivatives)[0] = 0
            return _DONE
        try:
            self.set_time(time)
            self.set_x(_values(states), self.nx)
            self.get_dx(_values(derivatives), self.nx)
        except BaseException as error:
            self._failure = error
            discarded = isinstance(error, CallError) and error.status == DISCARD
            return _TRY_A_SHORTER_STEP if discarded else _GIVE_UP
        return _DONE

    def g(self, time: float, states: Any, indicators: Any, _: Any) -> int:
        try:
            self.set_time(time)
            if not self.discrete:
                self.set_x(_values(states), self.nx)
            self.get_z(indicators, self.nz)
        except BaseException as error:
            self._failure = error
            return _GIVE_UP
        return _DONE

    def close(self) -> None:
        super().__del__()
        libraries.sundials_sunlinsoldense["SUNLinSolFree_Dense"](_address(self.LS))
        libraries.sundials_sunmatrixdense["SUNMatDestroy_Dense"](_address(self.A))
        for vector in self.x, self.abstol:
            libraries.sundials_nvecserial["N_VDestroy_Serial"](_address(vector))
        if _HAS_CONTEXT:
            libraries.sundials_core["SUNContext_Free"](ctypes.byref(self.sunctx))

    def __del__(self) -> None:
        """`close` has freed everything."""
