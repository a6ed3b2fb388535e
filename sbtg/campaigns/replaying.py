"""Simulating a stored worst case again."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

from partx.base.errors import InputError
from sbtg.campaigns.lifecycle import load
from sbtg.evaluation.batch import NO_RANK, Batch, Outcome, failure
from sbtg.evaluation.bench import Bench
from sbtg.execution.worker import Lost, Worker, evaluate, pack
from sbtg.findings.campaign import findings_of
from sbtg.loading.recorded import recorded_problem
from sbtg.problem import Problem
from sbtg.requirements.judgement import overall
from sbtg.requirements.named import Requirements, named_judges
from sbtg.simulators.base import Simulator, System
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace


@dataclass(frozen=True)
class Replay:
    """The `recorded` robustness of `input`, and the `robustness` and `trace` that it gives now."""

    input: dict[str, Any]
    recorded: float
    robustness: float
    trace: Trace = field(repr=False)

    @property
    def agrees(self) -> bool:
        """Whether the two have the same sign, and differ by at most 1e-6 of their size or 1e-9."""
        close = math.isclose(self.recorded, self.robustness, rel_tol=1e-6, abs_tol=1e-9)
        return close and (self.recorded < 0) == (self.robustness < 0)

    def __str__(self) -> str:
        return (
            f"The replay {'agrees' if self.agrees else 'DISAGREES'} with the record: the "
            f"robustness is {self.robustness:.10g}, and was {self.recorded:.10g}. This input "
            f"{'violates' if self.robustness < 0 else 'does not violate'} the requirement."
        )


def replay(
    folder: str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    run: int | None = None,
) -> Replay:
    """Simulate the worst case of `runs[run]` again; by default the worst of all.

    The system may have been changed since, to try a fix, but it must search the same inputs.
    """
    result = findings_of(load(folder))
    description, chosen = result.description, result.run(run)
    if chosen.best_row is None:
        raise InputError("This run holds no successful evaluation to replay.")
    problem, x = recorded_problem(description, system, specification), chosen.x[chosen.best_row]
    simulator = Simulator(problem.system)
    space = simulator.space
    if space.names != description.space.names or space.values(x) != chosen.best_input:
        raise InputError(
            f"The record's inputs, {', '.join(description.space.names)}, are not declared as "
            "they were. Declare them as before to replay."
        )
    bench = Bench(simulator, named_judges(problem.specification))
    row = chosen.best_row
    outcome = _simulate(bench, x, chosen.seeds[row], description.timeout)
    judgement = overall(outcome.judgements)
    if outcome.whole is None:
        raise RunError(f"The simulation failed this time. {judgement.reason}")
    return Replay(space.values(x), float(chosen.y[row]), judgement.robustness, outcome.whole)


def _simulate(bench: Bench, x: Any, seed: int | None, timeout: float | None) -> Outcome:
    batch = Batch(x[None], [seed], [NO_RANK] * len(bench.judges))
    if timeout is None:
        return next(bench.evaluate(batch))
    worker = Worker(pack(bench))
    try:
        outcome: Outcome = worker.call(evaluate, batch, timeout=timeout)[0]
    except Lost as lost:
        return failure(lost.cause, lost.seconds, len(bench.judges))
    worker.close()
    return outcome
