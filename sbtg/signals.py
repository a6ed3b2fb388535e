"""The declaration of an input signal, and the axes of the search that it takes."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from partx.arrays import Floats
from partx.box import check_range
from partx.errors import InputError, unknown
from sbtg.fingerprint import fingerprint
from sbtg.waveform import INTERPOLATIONS, Interpolation, Waveform


class Signal:
    """A signal that stays within `range`, and is searched through its control points.

    Args:
        points: how many control points; 10, unless `times` lists them.
        interpolation: "constant", "linear", "pchip", "spline", or a function from the points'
            times and values to a function of an array of times.
        times: None for even spacing, a list, or "searched". The first searched point stays at 0
            and, unless the pieces are constant, the last at the horizon.
    """

    def __init__(
        self,
        range: tuple[float, float],
        *,
        points: int | None = None,
        interpolation: str | Interpolation = "pchip",
        times: Sequence[float] | Literal["searched"] | None = None,
    ) -> None:
        self.range = check_range(range, "a signal")
        if not callable(interpolation) and str(interpolation) not in INTERPOLATIONS:
            raise InputError(unknown("interpolation", interpolation, INTERPOLATIONS))
        self.interpolation, self.times = interpolation, _check_times(times)
        listed = len(self.times) if isinstance(self.times, list) else None
        count = (listed or 10) if points is None else points
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"A signal's points must be a whole number from 1, not {points!r}.")
        if listed and count != listed:
            raise InputError(f"A signal has points={points} but {listed} times; leave points out.")
        self.points = int(count)

    def _axes(self, name: str, horizon: float) -> dict[str, tuple[float, float]]:
        if isinstance(self.times, list) and self.times[-1] > horizon:
            raise InputError(
                f"Signal {name!r} has a point at {self.times[-1]:g}, past the horizon, {horizon:g}."
            )
        values = {f"{name}[{k}]": self.range for k in range(self._free_values)}
        return values | {f"{name}.time[{k + 1}]": (0.0, horizon) for k in range(self._free_times)}

    @property
    def _free_values(self) -> int:
        return self.points if self.range[0] < self.range[1] else 0

    @property
    def _free_times(self) -> int:
        fixed = 1 if self.interpolation == "constant" else 2
        return max(self.points - fixed, 0) if self.times == "searched" else 0

    def _control_points(self, positions: Floats, horizon: float) -> tuple[Floats, Floats]:
        """The times and values, from this signal's part of a vector."""
        count = self._free_values
        values = positions[:count].copy() if count else np.full(self.points, self.range[0])
        if isinstance(self.times, list):
            return np.array(self.times), values
        steps = self.points if self.interpolation == "constant" else max(self.points - 1, 1)
        times = np.minimum(np.arange(self.points) * horizon / steps, horizon)
        if free := self._free_times:
            # Interpolation needs distinct times, so each keeps a little room from the last.
            room = 1e-9 * horizon * np.arange(1, free + 1)
            times[1 : free + 1] = np.sort(positions[count:]) * (1 - 1e-9 * (free + 1)) + room
        return times, values

    def _waveform(self, positions: Floats, horizon: float) -> Waveform:
        return Waveform(*self._control_points(positions, horizon), self.interpolation, self.range)

    def _plain(self) -> dict[str, Any]:
        custom = callable(self.interpolation)
        return {
            "range": list(self.range),
            "points": self.points,
            "interpolation": fingerprint(self.interpolation) if custom else self.interpolation,
            "times": self.times,
        }

    def __repr__(self) -> str:
        return (
            f"Signal({self.range}, points={self.points}, "
            f"interpolation={self.interpolation!r}, times={self.times!r})"
        )


def _check_times(times: Any) -> list[float] | str | None:
    if times is None or (isinstance(times, str) and times == "searched"):
        return times
    try:
        listed = np.array(times, dtype=float)
    except (TypeError, ValueError):
        listed = np.empty(0)
    if listed.ndim != 1 or not len(listed) or not listed[0] >= 0 or not all(np.diff(listed) > 0):
        raise InputError(
            f"A signal's times are 'searched', or a list that rises from 0 or later, not {times!r}."
        )
    return [float(time) for time in listed]
