"""Single simulations outside a campaign, to replay or shrink its cases."""

import contextlib
from typing import Self

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.evaluation.description import Description
from sbtg.evaluation.runner import NO_RANK, Batch, Outcome, Runner, failure
from sbtg.execution.packing import pack
from sbtg.execution.worker import Lost, Worker
from sbtg.problem import Problem
from sbtg.simulators.base import require_simulate
from sbtg.support.processes import tidy_termination


class Resimulator:
    """The system may have been changed since the record, but it must search the same inputs."""

    def __init__(self, problem: Problem, description: Description) -> None:
        require_simulate(problem.system)
        self.runner = Runner(problem.system, problem.specification)
        self._recorded = description.space
        self._timeout = description.timeout
        self._worker = Worker(pack(self.runner, alone=True)) if self._timeout else None

    def __enter__(self) -> Self:
        self._ending = contextlib.ExitStack()
        self._ending.enter_context(tidy_termination())
        self._ending.callback((self._worker or self.runner.simulator).close)
        return self

    def __exit__(self, *exception: object) -> None:
        self._ending.close()

    def require_same_input(self, x: Floats) -> None:
        old, new = self._recorded, self.runner.space
        if old.names != new.names or old.values(x) != new.values(x):
            raise InputError(
                f"The record's inputs, {', '.join(old.names)}, are not declared as they were. "
                "Declare them as before, or give the record to a new campaign as start_from."
            )

    def index_of(self, requirement: str) -> int:
        """The index of a recorded requirement. If only one is judged now, it is that one."""
        names = self.runner.names
        if requirement not in names and len(names) > 1:
            raise InputError(unknown("requirement", requirement, names))
        return names.index(requirement) if len(names) > 1 else 0

    @property
    def if_unchanged(self) -> str:
        """Why an unchanged system would not repeat its record."""
        if self.runner.space.stochastic:
            return (
                "If the system has not changed, some of its noise does not come from inputs.rng "
                "or inputs.seed, or it keeps state from one simulation to the next."
            )
        return (
            "If the system has not changed, it is random: declare it with stochastic=True, and "
            "draw its noise from inputs.rng, or seed its generator with inputs.seed."
        )

    def run(self, x: Floats, seed: int | None) -> Outcome:
        """The outcome has its whole trace, unless the simulation failed."""
        requirements = len(self.runner.judges)
        if self.runner.space.stochastic and seed is None:
            seed = 0  # the record is from before it was declared random
        batch = Batch(x[None], [seed], [NO_RANK] * requirements)
        if self._worker is None:
            return next(self.runner.evaluate(batch))[1]
        try:
            return self._worker.evaluate(batch, self._timeout)[0]
        except Lost as lost:
            return failure(lost.cause, lost.seconds, requirements)
