"""The framework's own errors. `InputError`, for bad input, is shared with `partx`."""

from typing import Any

from partx.errors import InputError


class SpecificationError(InputError):
    """The requirement cannot be applied to this system's traces, whatever the input."""


class SimulationError(RuntimeError):
    """One simulation gave no trace. In a search it is recorded as a failed evaluation."""


class RunError(RuntimeError):
    """A job could not finish. `result` holds the evaluations that it made, if it got so far."""

    result: Any = None


class Cancelled(BaseException):
    """Unwinds a run whose campaign is ending. An optimizer's `except Exception` lets it pass."""
