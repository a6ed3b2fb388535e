"""Running an FMU that gives only its equations: we integrate, and handle its events."""

import bisect
import contextlib
import math

import numpy as np

from sbtg.simulators.fmu.experiment import Experiment
from sbtg.simulators.fmu.instance import Instance, Update
from sbtg.simulators.fmu.sampling import coincide
from sbtg.simulators.fmu.solver import Solver
from sbtg.simulators.fmu.transfer import Recorder, ValueWriter
from sbtg.support.errors import SimulationError
from sbtg.traces.trace import Trace

# These two are FMPy's, so that a model gives the same results here as there.
_DEFAULT_TOLERANCE = 1e-5
_FEWEST_SOLVER_STEPS = 50
# An event settles in a few rounds, or never.
_MOST_ROUNDS = 10_000


def simulate(experiment: Experiment, instance: Instance) -> Trace:
    """An event gives two samples at one time: before it and after it."""
    return _Integration(experiment, instance).run()


class _Integration:
    def __init__(self, experiment: Experiment, instance: Instance) -> None:
        self._experiment = experiment
        self._instance = instance
        self._continuous = ValueWriter(instance, experiment.continuous.elements)
        self._discrete = ValueWriter(instance, experiment.discrete.elements)
        self._recorder = Recorder(instance, experiment.outputs)
        self._jumps: list[float] = experiment.jumps.tolist()
        self._time = 0.0
        self._next_event = math.inf
        self._last_due = -math.inf
        self._ended = False
        self._last_reading = math.nan
        self._last_values: list[float] = []
        self._enter_piece(0.0)

    def run(self) -> Trace:
        experiment, instance = self._experiment, self._instance
        # The solver looks a little past the horizon, which a declared stop time would forbid.
        first_round = experiment.start(instance, stop=None, tolerance=None)
        self._settle(first_round)
        if not self._ended:
            instance.enter_continuous_mode()
        self._recorder.sample(0.0)
        if not self._ended:
            tolerance = experiment.tolerance or _DEFAULT_TOLERANCE
            solver = Solver(instance, self._move_to, tolerance, self._longest_step())
            with contextlib.closing(solver):
                k = 1
                while k < len(experiment.times) and not self._ended:
                    k += self._advance(solver, k)
        instance.terminate()
        return self._recorder.trace()

    def _longest_step(self) -> float:
        """A model at rest lets the solver take long steps, which must not skip a signal's point."""
        experiment = self._experiment
        gaps = np.diff([0, *experiment.breaks, experiment.horizon])
        longest = experiment.horizon / _FEWEST_SOLVER_STEPS
        return float(min(longest, max(gaps.min() / 2, experiment.step)))

    def _advance(self, solver: Solver, k: int) -> bool:
        """Go on to sample `k`, or to an event before it. Gives whether that sample was reached."""
        experiment, instance = self._experiment, self._instance
        sample_time = experiment.times[k]
        timed = self._next_event < sample_time or coincide(self._next_event, sample_time)
        target = max(self._next_event, self._time) if timed else sample_time
        if coincide(self._time, target):  # too short a step for the solver
            time, crossed = max(self._time, target), False
        else:
            time, crossed = solver.advance(self._time, target)
        self._time = time
        arrived = coincide(time, sample_time)
        jumps = arrived and experiment.readings[k] >= self._next_jump
        if arrived and not jumps:
            instance.set_time(time)
            self._continuous.write(experiment.continuous.rows[k])
        else:
            self._move_to(time)
        asked = False
        if instance.model.counts_steps:
            asked, self._ended = instance.complete_step()
        self._recorder.sample(time)

        held = experiment.discrete.rows
        inputs_change = jumps or (arrived and held[k] != held[k - 1])
        due = timed and time >= target
        if due:
            self._last_due = time
        if not self._ended and (crossed or asked or due or inputs_change):
            self._handle_event(solver, k if inputs_change else None)
        return arrived

    def _handle_event(self, solver: Solver, row: int | None) -> None:
        """`row` is the sample whose inputs come into force, if they change."""
        experiment, instance = self._experiment, self._instance
        instance.enter_event_mode()
        if row is not None:
            self._enter_piece(experiment.readings[row])
            self._continuous.write(experiment.continuous.rows[row])
            self._discrete.write(experiment.discrete.rows[row])
        self._settle()
        if not self._ended:
            instance.enter_continuous_mode()
            solver.reset(self._time)
        self._recorder.sample(self._time)

    def _settle(self, update: Update | None = None) -> None:
        """Go round until the event is over."""
        for _ in range(_MOST_ROUNDS):
            if update is not None and (update.ended or not update.again):
                self._ended = update.ended
                when = update.next_event
                # A model may go on naming the time of an event that it has had.
                self._next_event = math.inf if when is None or when <= self._last_due else when
                return
            update = self._instance.update()
        raise SimulationError(f"The FMU's event at time {self._time:g} does not settle.")

    def _enter_piece(self, time: float) -> None:
        """The solver looks ahead, but must see no jump before it is handled as an event."""
        passed = bisect.bisect_right(self._jumps, time)
        self._next_jump = self._jumps[passed] if passed < len(self._jumps) else math.inf
        start = self._jumps[passed - 1] if passed else 0.0
        self._piece = start, min(math.nextafter(self._next_jump, 0), self._experiment.horizon)

    def _move_to(self, time: float) -> None:
        self._instance.set_time(time)
        if signals := self._experiment.continuous.signals:
            start, end = self._piece
            reading = min(max(time, start), end)
            if reading != self._last_reading:  # The solver often asks twice about one time.
                self._last_reading = reading
                self._last_values = [float(signal(reading)) for signal in signals]
            self._continuous.write(self._last_values)
