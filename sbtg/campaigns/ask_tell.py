"""A campaign whose loop belongs to the user, as on a test rig."""

import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Never, Self

from partx.base.errors import InputError
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.opening import start_or_go_on
from sbtg.evaluation.events import Entry, Event
from sbtg.evaluation.runner import Runner
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import Space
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
    """Gives the inputs that `falsify` would simulate, one at a time, and takes their traces.

        loop = sbtg.AskTell(sbtg.System(static={"load": (0, 5)}), "always heat < 90")
        while (inputs := loop.ask()) is not None:
            loop.tell(inputs, rig.measure(inputs.static["load"]))
        print(loop.result())

    The arguments are those of `falsify`, but the system needs no `simulate`. With `options.out`,
    each trace's evaluation is recorded as it is told, and the same call goes on with that record.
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
        if options.workers > 1 or options.executor or options.timeout:
            raise InputError("With AskTell you run the simulations: give no workers or timeout.")
        # The thread holds no reference to this object, so dropping the object ends the thread.
        self._runs = Coroutine(partial(_conduct, problem, optimizer, options))
        self._close = weakref.finalize(self, self._runs.close)
        self._lock = threading.Lock()
        self._campaign: Campaign = self._runs.advance()
        self._asked: Inputs | None = None
        self._advance(None)

    def ask(self) -> Inputs | None:
        """The inputs to simulate next: the same until they are told of, and None at the end."""
        return self._asked

    def tell(self, inputs: Inputs, trace: Any) -> None:
        """Give the last inputs' `Trace` or DataFrame; or an exception, if the test failed."""
        with self._lock:
            if inputs is None or inputs is not self._asked:
                raise InputError("tell takes the inputs that ask gave last, and takes them once.")
            if not isinstance(trace, Exception):
                trace = as_trace(trace, self._campaign.driver.runner.judges)
                self._check_outputs(trace, inputs)
            self._advance(trace)

    def result(self) -> Result:
        """What has been found so far."""
        return self._campaign.result()

    def close(self) -> None:
        """End early, and release the record. It also happens at the end of a `with`."""
        self._asked = None
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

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
            self._asked = self._runs.advance(answer)
        except BaseException as error:
            self.close()
            if isinstance(error, RunError):
                error.result = self.result()
            raise
        if self._asked is None:
            self.close()


class _Asking(System):
    """Its simulation is a pause, until the user tells the trace."""

    def __init__(self, space: Space, pause: Callable[[Any], Any]) -> None:
        self._space = space
        self._pause = pause

    def simulate(self, inputs: Inputs) -> Trace:
        told: Trace | Exception = self._pause(inputs)
        if isinstance(told, Exception):
            raise told
        return told


def _conduct(
    problem: Problem, optimizer: OptimizerLike | None, options: Options, pause: Callable[[Any], Any]
) -> None:
    with start_or_go_on(problem, optimizer, options) as campaign:
        # Only the first test shows state. Later on, the user may be editing a setting.
        looks = [campaign.watch_state()]
        pause(campaign)
        asking = _Asking(campaign.driver.runner.space, pause)
        runner = Runner(asking, problem.specification, signed=campaign.driver.confirms)
        campaign.take_up_test_by_test(runner.evaluate)

        def emit(run: int, event: Event) -> None:
            campaign.write(run, [event])
            if looks and isinstance(event, Entry):
                looks.pop()()

        for run in campaign.unfinished():
            campaign.driver.run(run, campaign.log(run), runner.evaluate, partial(emit, run))
