"""A campaign whose loop belongs to the user, as on a test rig."""

import threading
import warnings
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Never, Self, overload

import numpy as np

from partx.base.errors import InputError
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.desk import Desk, RigTest
from sbtg.campaigns.opening import start_or_go_on
from sbtg.evaluation.events import Entry, Event
from sbtg.inputs.inputs import Inputs
from sbtg.optimizers.base import OptimizerLike
from sbtg.options import Options, checked_options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.specification import Requirements
from sbtg.result import Result
from sbtg.simulators.base import System
from sbtg.support.coroutine import Coroutine
from sbtg.support.errors import RunError, SpecificationError
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace


class AskTell:
    """A search in which you run the simulations, as on a test rig.

    Ask it for inputs, run the test in your own way, and tell it the trace. For the same seed, it
    gives the inputs that `falsify` would simulate.

    Args:
        system: a `System`, which need only declare the inputs, or a `Problem`.
        specification: the requirements, as for `falsify`.
        optimizer: what chooses the inputs, as for `falsify`.
        options: as for `falsify`, but with no `workers`, `executor`, `timeout` or `time_limit`.
            With `out`, each test is recorded as you tell it, and the same call later goes on with
            that record.

    Example:
        ```python
        import sbtg

        motor = sbtg.System(static={"load": (0, 5)})
        with sbtg.AskTell(motor, "always heat < 90", options=sbtg.Options(budget=30)) as loop:
            while (inputs := loop.ask()) is not None:
                heat = [20, 20 + 16 * inputs.static["load"]]  # measure this on your rig
                loop.tell(inputs, sbtg.Trace([0, 60], {"heat": heat}))
        print(loop.result())
        ```
    """

    def __init__(
        self,
        system: System | Problem,
        specification: Requirements | None = None,
        optimizer: OptimizerLike | None = None,
        options: Options | None = None,
        **misplaced: Never,
    ) -> None:
        options = checked_options(options, misplaced)
        problem = as_problem(system, specification)
        if options.workers > 1 or options.executor or options.timeout or options.time_limit:
            raise InputError(
                "With AskTell you run the simulations: give no workers or timeout, and no "
                "time_limit. For several tests at a time, call ask(4)."
            )
        # The thread holds no reference to this object, so dropping the object ends the thread.
        self._runs = Coroutine(partial(_conduct, problem, optimizer, options))
        self._close = weakref.finalize(self, self._runs.close)
        self._lock = threading.Lock()
        self._campaign: Campaign
        self._desk: Desk
        self._campaign, self._desk = self._runs.advance()
        self._given: list[RigTest] = []
        # A repeat has the values of its original, which must not be told again in its place.
        self._told: weakref.WeakValueDictionary[int, Inputs] = weakref.WeakValueDictionary()
        self._advises = not self._campaign.description.asynchronous
        self._advance(None)

    @overload
    def ask(self) -> Inputs | None: ...

    @overload
    def ask(self, count: int) -> list[Inputs]: ...

    def ask(self, count: int | None = None) -> Inputs | list[Inputs] | None:
        """Give the inputs to test next.

        When a record is taken up again, the tests that were never told come first.

        Args:
            count: how many more tests you want, to run at the same time and tell in any order. Set
                `asynchronous=True` in the options, or the search often waits for results.

        Returns:
            With no `count`, one `Inputs`: the same until you tell its trace, and None once the
            campaign is over. With a `count`, a list of new `Inputs`, which is shorter or empty if
            the search must wait for results.

        Example:
            ```python
            import sbtg

            motor = sbtg.System(static={"load": (0, 5)})
            options = sbtg.Options(budget=30, asynchronous=True)
            with sbtg.AskTell(motor, "always heat < 90", options=options) as loop:
                for inputs in loop.ask(4):
                    print(inputs.static["load"])
            ```
        """
        with self._lock:
            if count is None:
                return next((test.inputs for test in self._hand_out(self._desk.first(1))), None)
            if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 0:
                raise InputError(f"ask takes a number of tests, such as 4, not {count!r}.")
            given = [test for test in self._given if self._desk.awaits(test)]
            if not self._runs.finished and self._desk.make_room(len(given) + int(count)):
                self._advance(None)
            new = [test for test in self._desk.first(len(given) + count) if test not in given]
            self._advise_if_short(len(new), count)
            return [test.inputs for test in self._hand_out(new[:count])]

    def tell(self, inputs: Inputs, trace: Any) -> None:
        """Report the outcome of one test.

        Args:
            inputs: inputs that `ask` gave, and that you have not told yet.
            trace: the test's `Trace` or DataFrame, or an exception if the test failed. A trace that
                lacks an output of the requirement is refused, and can be told again.
        """
        with self._lock:
            test = self._test_of(inputs)
            awaited = self._desk.awaits(test)  # or else its run has ended without it
            if awaited and not isinstance(trace, Exception):
                trace = as_trace(trace, self._campaign.driver.runner.judges)
                self._check_outputs(trace, test.inputs)
            self._given = [each for each in self._given if each is not test]
            self._told[id(inputs)] = inputs
            if awaited:
                self._advance((test, trace))

    def result(self) -> Result:
        """Give what has been found so far. You can call it at any time."""
        return self._campaign.result()

    def close(self) -> None:
        """End the campaign early and release its record, as the end of a `with` block does.

        Example:
            ```python
            import sbtg

            loop = sbtg.AskTell(sbtg.System(static={"load": (0, 5)}), "always heat < 90")
            loop.tell(loop.ask(), sbtg.Trace([0, 60], {"heat": [20, 95]}))
            loop.close()
            assert loop.result().falsified
            ```
        """
        self._close()
        self._given = [test for test in self._given if not self._desk.awaits(test)]
        self._desk.abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _hand_out(self, tests: list[RigTest]) -> list[RigTest]:
        self._given += [test for test in tests if test not in self._given]
        return tests

    def _test_of(self, inputs: Any) -> RigTest:
        """By identity, or else by value: the inputs may have come from an earlier process."""
        for test in self._given:
            if test.inputs is inputs:
                return test
        is_new = isinstance(inputs, Inputs) and self._told.get(id(inputs)) is not inputs
        if is_new and (found := self._desk.find(inputs)):
            return found
        raise InputError("These inputs did not come from ask, or their result was already told.")

    def _advise_if_short(self, given: int, wanted: int) -> None:
        if self._advises and 2 * given < wanted and not self._runs.finished:
            self._advises = False
            warnings.warn(
                f"ask gave {given} of {wanted} tests, because the search waits for each batch, "
                "which keeps its result reproducible. To get more, set asynchronous=True.",
                stacklevel=3,
            )

    def _check_outputs(self, trace: Trace, inputs: Inputs) -> None:
        """A misnamed output is refused here, so that the measurement can be told again."""
        runner = self._campaign.driver.runner
        trace = runner.with_inputs(trace, inputs)
        for judge in runner.judges:
            try:
                judge.judge(trace)
            except SpecificationError:
                raise
            except Exception:  # the evaluation will record it as a failure
                continue

    def _advance(self, answer: Any) -> None:
        try:
            self._runs.advance(answer)
        except BaseException as error:
            self.close()
            if isinstance(error, RunError):
                error.result = self.result()
            raise
        if self._runs.finished:
            self.close()


def _conduct(
    problem: Problem, optimizer: OptimizerLike | None, options: Options, pause: Callable[[Any], Any]
) -> None:
    with start_or_go_on(problem, optimizer, options) as campaign:
        # Only what the first test changes counts as state. A later change may be the user's edit.
        looks = [campaign.watch_state()]
        desk = Desk(
            campaign.driver.runner.space, problem.specification, campaign.driver.confirms, pause
        )
        pause((campaign, desk))
        campaign.take_up_test_by_test(desk.one_by_one)

        def emit(run: int, event: Event) -> None:
            campaign.write(run, [event])
            if looks and isinstance(event, Entry):
                looks.pop()()

        for run in campaign.unfinished():
            campaign.driver.run(run, campaign.log(run), desk, partial(emit, run))
