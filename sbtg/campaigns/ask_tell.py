"""A campaign whose loop belongs to the user, as on a test rig."""

import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from partx.base.errors import InputError
from sbtg.campaigns.opening import Campaign, start_or_go_on
from sbtg.evaluation.bench import Bench
from sbtg.evaluation.events import Event
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import Space
from sbtg.optimizers.base import Searcher
from sbtg.options import Options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.named import Requirements
from sbtg.result import Result
from sbtg.simulators.base import Simulator, System
from sbtg.support.coroutine import Coroutine
from sbtg.support.errors import RunError, SpecificationError
from sbtg.traces.frames import as_trace
from sbtg.traces.trace import Trace


class AskTell:
    """Gives the inputs that `falsify` would simulate, one at a time, and takes their traces.

        loop = sbtg.AskTell(sbtg.System(static={"load": (0, 5)}), STL("always heat < 90"))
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
        optimizer: Searcher | None = None,
        options: Options | None = None,
    ) -> None:
        problem = as_problem(system, specification)
        options = options or Options()
        if isinstance(options, Options) and (
            options.workers > 1 or options.executor or options.timeout
        ):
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
                trace = as_trace(trace)
                self._check_outputs(trace)
            self._advance(trace)

    def result(self) -> Result:
        """What has been found so far."""
        return Result(self._campaign.collector.findings())

    def close(self) -> None:
        """End early, and release the record. It also happens at the end of a `with`."""
        self._asked = None
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_outputs(self, trace: Trace) -> None:
        """A misnamed output is refused here, so that the measurement can be told again."""
        for judge in self._campaign.driver.bench.judges:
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
    problem: Problem, optimizer: Searcher | None, options: Options, pause: Callable[[Any], Any]
) -> None:
    with start_or_go_on(problem, optimizer, options) as campaign:
        pause(campaign)
        driver, collector = campaign.driver, campaign.collector
        judges = dict(zip(driver.bench.names, driver.bench.judges, strict=True))
        bench = Bench(Simulator(_Asking(driver.bench.space, pause)), judges)

        def emit(run: int, event: Event) -> None:
            collector.write(run, [event])

        for run in collector.unfinished():
            start = collector.seed(run), collector.log(run)
            driver.run(*start, lambda batch: enumerate(bench.evaluate(batch)), partial(emit, run))
