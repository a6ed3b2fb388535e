"""The framework's own errors. `InputError`, for bad input, is shared with `partx`."""

import os
import traceback
from pathlib import Path
from typing import Any

from partx.base.errors import InputError

_HOMES = tuple(f"{Path(__file__).parents[2] / package}{os.sep}" for package in ("sbtg", "partx"))

SHORT_WAIT = 0.2
"""In seconds. The main thread waits in such steps: on Windows, Ctrl-C ends no untimed wait."""


class SpecificationError(InputError):
    """The requirement cannot be applied to this system's traces, whatever the input."""


class SimulationError(RuntimeError):
    """One simulation gave no trace.

    Raise it in your simulator to give a cause without a traceback. A search records it as a failed
    evaluation, and continues.

    Example:
        ```python
        import sbtg

        @sbtg.system(static={"load": (0, 5)})
        def motor(inputs):
            if inputs.static["load"] > 4:
                raise sbtg.SimulationError("The motor stalled.")
            return sbtg.Trace([0], {"heat": [20 + 16 * inputs.static["load"]]})

        result = sbtg.falsify(motor, "heat < 90", "uniform", sbtg.Options(budget=30))
        assert result.best.failures[0].cause == "The motor stalled."
        ```
    """


class BrokenOff(SimulationError):
    """A simulation gave only the start of its `trace`, which ends in NaN. It may still violate."""

    trace: Any = None


class RunError(RuntimeError):
    """A job could not finish, as when the optimizer raises or the first simulations all fail.

    Attributes:
        result: a `Result` with the evaluations made until then; None if it did not get so far.

    Example:
        ```python
        import sbtg

        def gives_up(objective):
            objective(objective.sample(5))
            raise ValueError("Out of ideas.")

        try:
            sbtg.falsify(sbtg.load_problem("himmelblau"), optimizer=gives_up)
        except sbtg.RunError as error:
            assert error.result.best.evaluations == 5
        ```
    """

    result: Any = None


class SetupError(RunError):
    """A system's `setup` failed, which is no input's fault."""


class Cancelled(BaseException):
    """Unwinds a run whose campaign is ending. An optimizer's `except Exception` lets it pass."""


def describe_error(error: BaseException) -> str:
    """One line for the cause, then the traceback through the user's own code."""
    if isinstance(error, InputError | SimulationError):
        return str(error).strip()
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_HOMES)]
    # A runaway recursion or a huge message would otherwise swell the record.
    path = "".join(traceback.format_list(theirs[-12:]))
    return f"{type(error).__name__}: {str(error)[:2000]}\n{path}".strip()
