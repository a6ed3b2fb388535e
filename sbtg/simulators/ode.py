"""An ordinary differential equation as a system."""

import copy
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.inputs.inputs import Inputs, break_times
from sbtg.inputs.space import check_duration
from sbtg.simulators.base import Declaration, System
from sbtg.simulators.setup import Setup, require_last_argument
from sbtg.support.errors import BrokenOff, SimulationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace

_METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
_DEFAULT_STEPS = 500
# However short a formula's windows: at this many steps, a simulation already takes many seconds.
_MOST_STEPS = 50_000
# A solver is stuck if this many calls of the derivative, about a second's worth, cover less than
# this fraction of the horizon. At that pace one simulation would take more than a day.
_STUCK_CALLS, _STUCK_SHARE = 100_000, 1e-5


class ODE(System):
    """A system that is an ordinary differential equation.

    SciPy's `solve_ivp` solves it, and starts afresh at each control point and event.

    Args:
        derivative: a function `derivative(t, state, inputs)` that returns the state's rate of
            change. `state` is an array, in the order of `initial`.
        initial: each state's name, which is also an output's, and its initial value: a number, or
            the name of a static input or of an array's element.
        step: the time between the trace's samples; by default a 500th of the horizon, or as little
            as a 50,000th if the requirement's windows need it.
        max_step: the solver's longest step; by default `step`, so that it skips no event that
            the trace could show. A longer one is quicker, if the derivative is smooth.
        method: "RK45", "RK23", "DOP853", "Radau", "BDF" or "LSODA", as in `solve_ivp`.
        rtol: the solver's relative tolerance.
        atol: the solver's absolute tolerance.
        setup: as for `system`. What it makes is the derivative's fourth argument.
        **declaration: `static`, `signals`, `horizon`, `constraints` and `stochastic`, as for
            `System`. The horizon is required.

    Example:
        ```python
        import sbtg

        def drain(t, state, inputs):
            return [-0.5 * state[0]]

        tank = sbtg.ODE(drain, initial={"level": "start"}, static={"start": (0, 2)}, horizon=4)
        trace = tank.simulate(tank.inputs({"start": 1}))
        assert round(trace["level"][-1], 3) == 0.135
        ```
    """

    def __init__(
        self,
        derivative: Callable[..., ArrayLike],
        *,
        initial: Mapping[str, float | str],
        step: float | None = None,
        max_step: float | None = None,
        method: str = "RK45",
        rtol: float = 1e-6,
        atol: float = 1e-9,
        setup: Callable[[], Any] | None = None,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration)
        self._require_horizon()
        if not callable(derivative) or isinstance(derivative, System):
            raise InputError(f"An ODE needs a function of (t, state, inputs), not {derivative!r}.")
        if not isinstance(initial, Mapping) or not initial:
            raise InputError('initial must name each state and its value, as in {"level": 0.5}.')
        static = [name for name in self._space.readable if name not in self._space.signals]
        for name, value in initial.items():
            if not isinstance(value, str) and not _is_finite(value):
                raise InputError(
                    f"The initial {name} must be a number or a static parameter's name, "
                    f"not {value!r}."
                )
            if isinstance(value, str) and value in self._space.optional:
                raise InputError(f"The initial {name} cannot be {value}: that event may be absent.")
            if isinstance(value, str) and value not in static:
                raise InputError(unknown("static parameter", value, static))
        if method not in _METHODS:
            raise InputError(unknown("method", method, _METHODS))
        if setup is not None:
            self._process_setup = Setup(setup)
            require_last_argument(derivative, "t", "state", "inputs")
        self._derivative, self._initial, self._outputs = derivative, dict(initial), tuple(initial)
        self._default_step = step is None
        self._default_max_step = max_step is None
        self._step = self.horizon / _DEFAULT_STEPS if step is None else check_duration(step, "step")
        self._divisions = 1
        """Into how many parts each default step is cut, for the requirement's sake."""
        longest = self.horizon if max_step == math.inf else max_step
        longest = self._step if longest is None else check_duration(longest, "max_step")
        self._solver = {"method": method, "rtol": rtol, "atol": atol, "max_step": longest}

    def simulate(self, inputs: Inputs) -> Trace:
        with self._set_up_arguments() as made:
            return self._solve_in_pieces(self._complete(inputs), made)

    def _solve_in_pieces(self, inputs: Inputs, made: tuple[Any, ...]) -> Trace:
        space = self._space
        events = [each for name in space.events for each in inputs.static[name]]
        breaks = break_times(inputs, self.horizon, [event["time"] for event in events])
        edges, static = np.array([0, *breaks, self.horizon]), space.flat(inputs.static)
        times = self._sample_times(edges)
        states = np.full((len(self._initial), len(times)), np.nan)
        states[:, 0] = [
            static[value] if isinstance(value, str) else value for value in self._initial.values()
        ]
        for first, last in itertools.pairwise(np.searchsorted(times, edges)):
            piece = slice(first, last + 1)
            solved, complaint = self._solve(times[piece], states[:, first].copy(), inputs, *made)
            states[:, first : first + solved.shape[1]] = solved
            if complaint:
                error = BrokenOff(f"The solver stopped: {complaint}")
                error.trace = Trace(times, dict(zip(self._initial, states, strict=True)))
                raise error
        return Trace(times, dict(zip(self._initial, states, strict=True)))

    def _sample_times(self, edges: Floats) -> Floats:
        """Even steps, and each edge in place of any step that all but meets it."""
        step = self._step / self._divisions
        grid = step * np.arange(math.ceil(self.horizon / step))
        after = np.searchsorted(edges, grid).clip(1, len(edges) - 1)
        distance = np.minimum(np.abs(edges[after] - grid), np.abs(grid - edges[after - 1]))
        return np.union1d(grid[distance >= 1e-9 * step], edges)

    def _solve(self, times: Floats, start: Floats, *arguments: Any) -> tuple[Floats, str | None]:
        """The states at the times that the solver reaches, and why it stopped if it did."""
        from scipy.integrate import solve_ivp

        # At the very end of this piece, a signal already has the next one's value.
        last = math.nextafter(times[-1], 0)
        pace = _Headway(times[0], _STUCK_SHARE * self.horizon)

        def slope(t: float, state: Floats) -> Floats:
            pace.check(t)
            rate = np.asarray(self._derivative(min(t, last), state, *arguments), dtype=float)
            if np.isnan(rate).any() and np.array_equal(state, start):  # solve_ivp would never end
                raise SimulationError(f"The derivative is NaN at time {t:g}.")
            return rate

        solver: dict[str, Any] = dict(self._solver)
        if self._default_max_step:
            solver["max_step"] /= self._divisions
        solution = solve_ivp(slope, (times[0], times[-1]), start, t_eval=times, **solver)
        solved = np.reshape(solution.y, (len(start), -1))
        return solved, None if solution.success else solution.message

    def _sampled_every(self, step: float) -> Self:
        if not self._default_step or step >= self._step / self._divisions:
            return self
        finer = copy.copy(self)
        finer._divisions = math.ceil(self._step / max(step, self.horizon / _MOST_STEPS) - 1e-9)
        return finer

    def _prepare(self) -> None:
        import scipy.integrate  # noqa: F401

    def _name(self) -> str:
        return str(getattr(self._derivative, "__name__", "ODE"))

    def _code_and_data(self) -> dict[str, Any]:
        return super()._code_and_data() | {"derivative": self._derivative}

    def _identity(self) -> Any:
        parts = {"derivative": self._derivative, "initial": self._initial, "step": self._step}
        return fingerprint(parts | self._solver)


class _Headway:
    """Ends a solver that gets nowhere: LSODA never gives up, nor does any that chatters."""

    def __init__(self, start: float, least_advance: float) -> None:
        self._least_advance = least_advance
        self._calls = 0
        self._reached = start
        self._earliest = math.inf

    def check(self, t: float) -> None:
        self._calls += 1
        # A trial step may look far ahead, so the earliest of the last calls is where it stands.
        if self._calls > 0.99 * _STUCK_CALLS:
            self._earliest = min(self._earliest, t)
        if self._calls < _STUCK_CALLS:
            return
        if self._earliest - self._reached < self._least_advance:
            raise SimulationError(
                f"The solver is stuck at time {self._earliest:g}. The solution may grow without "
                "bound there, or chatter on a switch; if it is stiff, try method='Radau'."
            )
        self._reached = self._earliest
        self._earliest = math.inf
        self._calls = 0


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False
