"""An ordinary differential equation as a system."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.inputs.inputs import Inputs, break_times
from sbtg.inputs.space import check_duration
from sbtg.simulators.base import Declaration, System
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace

_METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")


class ODE(System):
    """Solved by SciPy's `solve_ivp`, which starts afresh at every control point of a signal.

    Args:
        derivative: `derivative(t, state, inputs)` returns the state's rate of change.
        initial: each state's name, which is also an output's, and its initial value: a number, or
            the name of a static parameter.
        step: the time between the trace's samples; by default a 500th of the horizon.
        max_step: the solver's longest step; by default `step`, so that it passes over no event
            that the trace could show. A longer one is quicker, if the derivative is smooth.
        method, rtol, atol: as in `solve_ivp`.
    """

    def __init__(
        self,
        derivative: Callable[[float, Floats, Inputs], ArrayLike],
        *,
        initial: Mapping[str, float | str],
        step: float | None = None,
        max_step: float | None = None,
        method: str = "RK45",
        rtol: float = 1e-6,
        atol: float = 1e-9,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        self._require_horizon()
        if not isinstance(initial, Mapping) or not initial:
            raise InputError('initial must name each state and its value, as in {"level": 0.5}.')
        for value in initial.values():
            if isinstance(value, str) and value not in self._space.static:
                raise InputError(unknown("static parameter", value, self._space.static))
        if method not in _METHODS:
            raise InputError(unknown("method", method, _METHODS))
        self._derivative, self._initial, self._outputs = derivative, dict(initial), tuple(initial)
        self._step = self.horizon / 500 if step is None else check_duration(step, "step")
        longest = self.horizon if max_step == math.inf else max_step
        longest = self._step if longest is None else check_duration(longest, "max_step")
        self._solver = {"method": method, "rtol": rtol, "atol": atol, "max_step": longest}

    def simulate(self, inputs: Inputs) -> Trace:
        inputs = self._complete(inputs)
        edges = np.array([0, *break_times(inputs, self.horizon), self.horizon])
        grid = self._step * np.arange(math.ceil(self.horizon / self._step))
        near_edge = np.abs(grid[:, None] - edges).min(axis=1) < 1e-9 * self._step
        times = np.union1d(grid[~near_edge], edges)
        states = np.empty((len(self._initial), len(times)))
        states[:, 0] = [
            inputs.static[value] if isinstance(value, str) else value
            for value in self._initial.values()
        ]
        for first, last in itertools.pairwise(np.searchsorted(times, edges)):
            piece = slice(first, last + 1)
            states[:, piece] = self._solve(times[piece], states[:, first].copy(), inputs)
        return Trace(times, dict(zip(self._initial, states, strict=True)))

    def _solve(self, times: Floats, start: Floats, inputs: Inputs) -> Floats:
        from scipy.integrate import solve_ivp

        # At the very end of this piece, a signal already has the next one's value.
        last = math.nextafter(times[-1], 0)

        def slope(t: float, state: Floats) -> Floats:
            rate = np.asarray(self._derivative(min(t, last), state, inputs), dtype=float)
            if np.isnan(rate).any() and np.array_equal(state, start):  # solve_ivp would never end
                raise SimulationError(f"The derivative is NaN at time {t:g}.")
            return rate

        solution = solve_ivp(slope, (times[0], times[-1]), start, t_eval=times, **self._solver)
        if not solution.success:
            raise SimulationError(f"The solver stopped: {solution.message}")
        return np.asarray(solution.y)

    def _prepare(self) -> None:
        import scipy.integrate  # noqa: F401

    def _name(self) -> str:
        return str(getattr(self._derivative, "__name__", "ODE"))

    def _code_and_data(self) -> dict[str, Any]:
        return super()._code_and_data() | {"derivative": self._derivative}

    def _identity(self) -> Any:
        parts = {"derivative": self._derivative, "initial": self._initial, "step": self._step}
        return fingerprint(parts | self._solver)
