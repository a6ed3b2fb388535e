"""The axes that a signal takes: its points' values, and then its searched times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.compiled import Matrix, kernel
from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import NotDeclared, RangeAxis, Value, number_within
from sbtg.inputs.blocks import CASE_TOLERANCE, Block, Rounding, case_slack, on_its_axis
from sbtg.inputs.cases import Case, is_list
from sbtg.inputs.parameters import axis_of
from sbtg.inputs.signals import Signal, rate_of, signal_values
from sbtg.inputs.waveform import Steps, Waveform

# Interpolation needs distinct times, so searched ones keep this fraction of the horizon apart.
_ROOM = 1e-9


class SignalBlock(Block):
    """Its columns are `free_values` values, then `free_times` times.

    Attributes:
        axis: that of each of its values.
        default_times: the points' times, unless they are searched.
    """

    def __init__(self, name: str, signal: Signal, horizon: float) -> None:
        if isinstance(signal.times, list) and signal.times[-1] > horizon:
            raise InputError(
                f"Signal {name!r} has a point at {signal.times[-1]:g}, past the horizon, "
                f"{horizon:g}."
            )
        self._name, self.signal, self.horizon = name, signal, horizon
        self.axis = axis_of(signal_values(signal))
        self.free_values = signal.points if signal.range[0] < signal.range[1] else 0
        fixed_times = 1 if signal.interpolation == "constant" else 2
        self.free_times = max(signal.points - fixed_times, 0) if signal.times == "searched" else 0
        time_axis = RangeAxis(0.0, horizon)
        self.axes = {f"{name}[{k}]": self.axis for k in range(self.free_values)}
        self.axes |= {f"{name}.time[{k + 1}]": time_axis for k in range(self.free_times)}
        self.columns = {name: slice(0, len(self.axes))}
        self.default_times = self._default_times()
        self._room = _ROOM * horizon * np.arange(1, self.free_times + 1)
        self._squeeze = 1 - _ROOM * (self.free_times + 1)

    def canonical(self, positions: Floats) -> Floats:
        if self.free_times:
            positions = positions.copy()
            positions[..., self.free_values :].sort()
        return positions

    def values(self, coordinates: Floats) -> dict[str, Any]:
        times, at = self.times_at(coordinates), self._value_coordinates(coordinates)
        return {self._name: self.through(times, self.axis.values(at), at)}

    def plain(self, coordinates: Floats) -> dict[str, Any]:
        values = self.axis.values(self._value_coordinates(coordinates)).tolist()
        return {self._name: {"times": self.times_at(coordinates).tolist(), "values": values}}

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        """From {"times": ..., "values": ...}, a list of values, one for all, or flat names."""
        if case.is_whole(self._name, self.axes):
            times, values, coordinates = self._read_whole(case.given[self._name])
        elif self.axes and case.given.keys().isdisjoint(self.axes):
            raise InputError(f"The inputs lack the signal {self._name!r}, which has no default.")
        else:
            row = [(axis, case.value(name, axis)) for name, axis in self.axes.items()]
            coordinates = np.array([axis.position(value) for axis, value in row])
            times = self.times_at(self.canonical(coordinates))
            values = [value for _, value in row[: self.free_values]]
        at = self._value_coordinates(coordinates)
        return {self._name: self.through(times, values or self.axis.values(at), at)}, coordinates

    def describe(self, name: str) -> str:
        return self.axis.describe()

    def middle(self) -> Floats:
        """Searched times are evenly spaced."""
        steps = np.arange(1, self.free_times + 1) / (self.free_times + 1)
        return np.concatenate([np.full(self.free_values, self.axis.middle), self.horizon * steps])

    def onsets(self, coordinates: Floats) -> Floats:
        """A point bends a curve before its own time. A spline's fainter ripples are ignored."""
        held = self.axis.discrete or self.signal.interpolation == "constant"
        back = 0 if held else 1 if self.signal.interpolation == "linear" else 2
        times = self.times_at(coordinates)
        times = np.append(np.full(back, -np.inf), np.nextafter(times, np.inf) if back else times)
        return np.concatenate([times[: self.free_values], times[1 : self.free_times + 1]])

    def through(self, times: Floats, values: Any, coordinates: Floats) -> Waveform:
        """The waveform with just these points, whose values `coordinates` may give less exactly."""
        if self.axis.discrete:
            return Steps(times, self.axis.values(coordinates), self.axis.numbers(coordinates))
        points = np.asarray(values, dtype=float)
        return Waveform(times, points, self.signal.interpolation, self.signal.range)

    def times_at(self, coordinates: Floats) -> Floats:
        """The times of all the points, for one vector or many."""
        times = np.empty((*coordinates.shape[:-1], self.signal.points))
        times[:] = self.default_times
        if self.free_times:
            searched = np.sort(coordinates[..., self.free_values :])
            times[..., 1 : self.free_times + 1] = searched * self._squeeze + self._room
        return times

    def _default_times(self) -> Floats:
        signal = self.signal
        if isinstance(signal.times, list):
            return np.array(signal.times)
        steps = signal.points if signal.interpolation == "constant" else max(signal.points - 1, 1)
        return np.minimum(np.arange(signal.points) * self.horizon / steps, self.horizon)

    def _value_coordinates(self, coordinates: Floats) -> Floats:
        if self.free_values:
            return coordinates[: self.free_values]
        return np.full(self.signal.points, self.axis.ends[0])

    def _read_whole(self, given: Any) -> tuple[Floats, list[Value], Floats]:
        name, count = self._name, self.signal.points
        if np.isscalar(given):  # held throughout, so its times do not matter
            given = {"values": [given] * count, "times": self.default_times}
        elif not isinstance(given, Mapping):
            given = {"values": given}
        for key in given.keys() - {"times", "values"}:
            raise InputError(unknown(f"key of the signal {name}", str(key), ["times", "values"]))
        listed = _listed(given.get("values"), count, f"{name} needs {count} values")
        values = [self.axis.check(value, f"{name}[{k}]") for k, value in enumerate(listed)]
        times = self._read_times(given.get("times"))
        at = [self.axis.position(value) for value in values[: self.free_values]]
        searched = (times[1 : self.free_times + 1] - self._room) / self._squeeze
        coordinates = np.concatenate([at, searched.clip(0, self.horizon)])
        distinct = (np.diff(times) > 0).all()
        return times if distinct else self.times_at(coordinates), values, coordinates

    def _read_times(self, given: Any) -> Floats:
        name, times = self._name, self.default_times.copy()
        if given is None and not self.free_times:
            return times
        need = f'{name} needs {len(times)} times, as in {{"times": [...], "values": [...]}}'
        for k, listed in enumerate(_listed(given, len(times), need)):
            latest = self.horizon * (1 + CASE_TOLERANCE)
            time = number_within(listed, (0, latest), f"{name}.time[{k}]")
            if 1 <= k <= self.free_times:
                times[k] = time
            elif abs(time - times[k]) > CASE_TOLERANCE * self.horizon:
                raise InputError(
                    f"Point {k} of {name} is declared at time {times[k]:g}, not {time:g}."
                )
        if (np.diff(times) < 0).any():
            raise InputError(f"The times of {name} must rise, but are {times.tolist()}.")
        return times


class RateLimitedBlock(SignalBlock):
    """A position says where a point lies among the values that it can reach from the one before."""

    coupled = True

    def __init__(self, name: str, signal: Signal, horizon: float) -> None:
        super().__init__(name, signal, horizon)
        self._rate = rate_of(signal) or 0.0
        self._rounding = Rounding(*signal.range)
        if self._rate * horizon / signal.points < 1000 * self._rounding.margin:
            raise InputError(
                f"At its rate, {name} moves so little beside its range that its steps would be "
                "lost in rounding. Search its level as a static input, and its change as a signal."
            )

    def coordinates(self, positions: Floats) -> Floats:
        coordinates = self._walked(self.canonical(positions), backward=False)
        coordinates[..., : self.free_values] = self._rounding(coordinates[..., : self.free_values])
        return coordinates

    def positions(self, coordinates: Floats) -> Floats:
        """Where a value is out of reach, the signal moves toward it as fast as it may."""
        return self._walked(coordinates, backward=True)

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        values, coordinates = super().read(case)
        times, levels = values[self._name].times, values[self._name].values
        excess = np.abs(np.diff(levels)) - self._rate * np.diff(times)
        slack = case_slack(*self.signal.range)
        slack += self._rate * case_slack(0, self.horizon) if self.free_times else 0
        for k in np.flatnonzero(excess > slack)[:1]:
            raise NotDeclared(
                f"{self._name} goes from {levels[k]:g} to {levels[k + 1]:g} between the times "
                f"{times[k]:g} and {times[k + 1]:g}, which is faster than its rate, {self._rate:g}."
            )
        return values, self.canonical(coordinates)

    def describe(self, name: str) -> str:
        return (
            f"{self.axis.describe()}, at a rate of at most {self._rate:g}. The first point is "
            "uniform, and each later one is uniform over the values that it can reach"
        )

    def between(self, name: str, lower: float, upper: float) -> str:
        if self.axes[name] is self.axis and name != f"{self._name}[0]":
            return on_its_axis(lower, upper, self.axis.ends)
        return super().between(name, lower, upper)

    def _walked(self, given: Floats, backward: bool) -> Floats:
        rows = np.array(given, dtype=float, ndmin=2, order="C")
        steps = np.maximum(self._rate * np.diff(self.times_at(rows)) - self._rounding.margin, 0)
        _walk(rows, steps, *self.signal.range, backward)
        return rows.reshape(given.shape)


@kernel
def _walk(rows: Matrix, steps: Matrix, lower: float, upper: float, backward: bool) -> None:
    """Turn each row's positions into values, or `backward`. `steps` are the greatest changes."""
    for row in range(len(rows)):
        value = rows[row, 0]
        for k in range(steps.shape[1]):
            least = max(value - steps[row, k], lower)
            reach = min(value + steps[row, k], upper) - least
            if backward:
                value = min(max(rows[row, k + 1], least), least + reach)
                place = (value - least) / reach if reach > 0 else 0.5
                rows[row, k + 1] = min(lower + place * (upper - lower), upper)
            else:
                value = least + reach * ((rows[row, k + 1] - lower) / (upper - lower))
                rows[row, k + 1] = value


def _listed(given: Any, count: int, need: str) -> list[Any]:
    if not is_list(given) or len(list(given)) != count:
        raise InputError(f"The signal {need}, one for each point, not {given!r}.")
    return list(given)
