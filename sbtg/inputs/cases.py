"""A case that a user wrote down, checked against the declaration.

A case is a dict like a run's `best_input`, or a row of a table, with flat names like `u[0]`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import Axis, Value, number_within
from sbtg.inputs.signals import SignalAxes

# Times that are not searched must be the declared ones, to the six digits that a summary prints.
_TIME_TOLERANCE = 1e-5


class Points(NamedTuple):
    """A signal's control points, and where they lie on its axes."""

    times: Floats
    values: list[Value]
    positions: Floats


class Case:
    """Values by name. `known` are the names that they may have."""

    def __init__(self, values: Any, known: list[str]) -> None:
        if not hasattr(values, "items"):
            raise InputError(
                f"Give the inputs as a dict of names and values, like best_input, not {values!r}."
            )
        self._given = dict(values.items())
        for name in self._given:
            if name not in known:
                raise InputError(unknown("input", str(name), known))

    def value(self, name: str, axis: Axis) -> Value:
        if name not in self._given:
            raise InputError(f"The inputs lack {name!r}, which is searched and has no default.")
        return axis.check(self._given[name], name)

    def check_fixed(self, name: str, fixed: Value) -> None:
        given = self._given.get(name, fixed)
        if not np.isscalar(given) or (given != fixed and str(given) != str(fixed)):
            raise InputError(
                f"{name} is fixed at {fixed!r}, not {given!r}. Leave it out, or declare it anew."
            )

    def points(self, name: str, signal: SignalAxes) -> Points:
        """From {"times": ..., "values": ...}, a list of values, one for all, or flat names."""
        flat = [axis for axis in signal.axes if axis in self._given]
        if name in self._given and flat:
            raise InputError(f"The inputs hold both {name!r} and {flat[0]!r}; keep one form.")
        if name in self._given:
            return _whole_signal(self._given[name], name, signal)
        if signal.axes and not flat:
            raise InputError(f"The inputs lack the signal {name!r}, which has no default.")
        row = [self.value(*named) for named in signal.axes.items()]
        positions = np.array(
            [a.position(v) for a, v in zip(signal.axes.values(), row, strict=True)]
        )
        times, values = signal.control_points(positions)
        return Points(times, row[: signal.free_values] or values.tolist(), positions)


def _whole_signal(given: Any, name: str, signal: SignalAxes) -> Points:
    count = signal.signal.points
    if np.isscalar(given):  # held throughout, so its times do not matter
        given = {"values": [given] * count, "times": signal.default_times}
    elif not isinstance(given, Mapping):
        given = {"values": given}
    for key in given.keys() - {"times", "values"}:
        raise InputError(unknown(f"key of the signal {name}", str(key), ["times", "values"]))
    listed = _listed(given.get("values"), count, f"{name} needs {count} values")
    values = [signal.axis.check(value, f"{name}[{k}]") for k, value in enumerate(listed)]
    times = _times(given.get("times"), name, signal)
    positions = [signal.axis.position(value) for value in values[: signal.free_values]]
    return Points(times, values, np.concatenate([positions, signal.time_positions(times)]))


def _times(given: Any, name: str, signal: SignalAxes) -> Floats:
    times = signal.default_times.copy()
    if given is None and not signal.free_times:
        return times
    need = f'{name} needs {len(times)} times, as in {{"times": [...], "values": [...]}}'
    for k, listed in enumerate(_listed(given, len(times), need)):
        time = number_within(
            listed, (0, signal.horizon * (1 + _TIME_TOLERANCE)), f"{name}.time[{k}]"
        )
        if 1 <= k <= signal.free_times:
            times[k] = time
        elif abs(time - times[k]) > _TIME_TOLERANCE * signal.horizon:
            raise InputError(f"Point {k} of {name} is declared at time {times[k]:g}, not {time:g}.")
    if (np.diff(times) < 0).any():
        raise InputError(f"The times of {name} must rise, but are {times.tolist()}.")
    return times if (np.diff(times) > 0).all() else signal.times_at(signal.time_positions(times))


def _listed(given: Any, count: int, need: str) -> list[Any]:
    if isinstance(given, str | Mapping) or not np.iterable(given) or len(list(given)) != count:
        raise InputError(f"The signal {need}, one for each point, not {given!r}.")
    return list(given)
