"""From a counterexample to the simplest input that still violates."""

import itertools
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import InputError
from partx.results.wording import count
from sbtg.campaigns.resimulation import Resimulator
from sbtg.campaigns.shrinker import Shrinker
from sbtg.findings.campaign import Findings, findings_and_problem
from sbtg.loading.recorded import recorded_problem
from sbtg.problem import Problem
from sbtg.reports.sentences import show_input
from sbtg.requirements.judgement import Judgement
from sbtg.requirements.specification import Requirements
from sbtg.result import Result
from sbtg.simulators.base import System
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace


@dataclass(frozen=True, kw_only=True)
class Shrunk:
    """A simplified counterexample, as `shrink` returns it.

    Attributes:
        input: its inputs, by name.
        robustness: the robustness that they give.
        essential: the names of the inputs that could not be put at the middle of their ranges.
        requirement: the name of the requirement that it violates, if the requirements have names.
        seed: the seed that a random simulator was given throughout; None for any other.
        evaluations: how many simulations the shrinking took.
        complete: False if the budget ended first, so that a larger one may simplify it more.
        trace: the outputs that it gives.
    """

    input: dict[str, Any]
    robustness: float
    essential: list[str]
    requirement: str | None
    seed: int | None
    evaluations: int
    complete: bool
    trace: Trace = field(repr=False)
    _held: frozenset[str] = field(repr=False)

    def __str__(self) -> str:
        lines = [
            f"After {count(self.evaluations, 'simulation')}, this input still violates "
            f"{self.requirement or 'the requirement'}, with robustness {self.robustness:.6g}:",
        ]
        for name in self.essential:
            lines.append(f"  {name} = {_in_pieces(self.input[name], name in self._held)}")
        if idle := [name for name in self.input if name not in self.essential]:
            lines.append(
                "Not needed for the violation, and set to the middle of the range: "
                f"{', '.join(idle)}."
            )
        if self.seed is not None:
            lines.append(f"The simulator's seed is {self.seed}; with another it may not violate.")
        if not self.complete:
            lines.append("The budget ended first; a larger one may simplify it more.")
        return "\n".join(lines)


def shrink(
    result: Result | str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    budget: int = 200,
) -> Shrunk:
    """Simplify the worst counterexample, to show which inputs cause the violation.

    It leaves out events, moves as many inputs as it can to the middle of their ranges, leaves
    signals in few pieces, and rounds the numbers. A step is kept only if the same part of the same
    requirement is still violated.

    Args:
        result: a result, or a record's folder. Of several requirements, the first that was violated
            is taken; pass `result[name]` for another.
        system: the system or `Problem` to simulate. By default it is the result's own, or the one
            that the record names, whose code is then run.
        specification: the requirements to judge by; by default the campaign's.
        budget: the most simulations to make.

    Returns:
        The simplest input that it found to violate.

    Example:
        ```python
        import sbtg

        @sbtg.system(static={"load": (0, 5), "humidity": (0, 1)})
        def motor(inputs):
            return sbtg.Trace([0], {"heat": [20 + 16 * inputs.static["load"]]})

        result = sbtg.falsify(motor, "heat < 90", options=sbtg.Options(budget=30))
        shrunk = sbtg.shrink(result)
        assert shrunk.essential == ["load"]
        ```
    """
    if not isinstance(budget, int) or budget < 1:
        raise InputError(f"The budget must be a whole number from 1, not {budget!r}.")
    findings, known = findings_and_problem(result)
    findings = next((each for each in findings.each.values() if each.falsified), findings)
    if not findings.falsified:
        raise InputError("There is no counterexample to shrink: no violation was found.")
    problem = recorded_problem(findings.description, system, specification, known)
    with Resimulator(problem, findings.description) as again:
        return _shrink_worst(again, findings, budget)


def _shrink_worst(again: Resimulator, findings: Findings, budget: int) -> Shrunk:
    run = findings.best
    assert run.best_row is not None
    start, seed = run.x[run.best_row], run.best_seed
    again.require_same_input(start)
    requirement = again.index_of(findings.requirement)
    kept = again.run(start, seed)
    first = kept.judgements[requirement]
    if not first.violated:
        raise RunError(
            f"The recorded counterexample is now {first.verdict}. {again.if_unchanged} "
            f"{first.reason or ''}".strip()
        )

    def violates(x: Floats) -> bool:
        nonlocal kept
        outcome = again.run(x, seed)
        if same := _fails_alike(outcome.judgements[requirement], first):
            kept = outcome
        return same

    shrinker = Shrinker(again.runner.space, start, violates)
    shrinker.run(budget - 1)
    assert kept.whole is not None
    signals = again.runner.space.control_points
    return Shrunk(
        input=again.runner.space.values(shrinker.x),
        robustness=kept.judgements[requirement].robustness,
        essential=shrinker.essential,
        requirement=findings.requirement or None,
        seed=seed,
        evaluations=shrinker.spent + 1,
        complete=shrinker.complete,
        trace=kept.whole,
        _held=frozenset(
            name for name, s in signals.items() if s.signal.interpolation == "constant"
        ),
    )


def _fails_alike(now: Judgement, first: Judgement) -> bool:
    if not now.violated or not first.parts:
        return now.violated
    part = now.parts[int(np.argmin(first.parts))]
    return part < 0 or part == now.robustness


def _in_pieces(value: Any, held: bool) -> str:
    """A signal as its runs of equal control points. Unless it is `held`, it glides between them."""
    if not isinstance(value, dict):
        return show_input(value)
    points = zip(value["times"], value["values"], strict=True)
    pieces = []
    for level, equal in itertools.groupby(points, key=lambda point: point[1]):
        first, *later = (time for time, _ in equal)
        if held:
            when = f"from time {first:.6g}"
        elif later:
            when = f"from time {first:.6g} to {later[-1]:.6g}"
        else:
            when = f"at time {first:.6g}"
        pieces.append(f"{show_input(level)} {when}")
    if len(pieces) == 1:
        return f"{show_input(value['values'][0])} throughout"
    return ", ".join(pieces)
