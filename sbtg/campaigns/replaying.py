"""Simulating recorded cases again, to check a record or to try a fix."""

import math
import os
from dataclasses import dataclass, field
from typing import Any, Literal, overload

from partx.base.errors import InputError
from partx.results.wording import count
from sbtg.campaigns.resimulation import Resimulator
from sbtg.findings.campaign import Findings, findings_and_problem
from sbtg.findings.history import History
from sbtg.findings.modes import spread_violations
from sbtg.loading.cases import MOST_VIOLATIONS
from sbtg.loading.recorded import recorded_problem
from sbtg.problem import Problem
from sbtg.reports.sentences import show_inputs, with_seed
from sbtg.requirements.judgement import Verdict, overall
from sbtg.requirements.specification import Requirements
from sbtg.result import Result
from sbtg.simulators.base import System
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace

# Of the cases that are not satisfied, so many are printed.
_LISTED = 10


@dataclass(frozen=True)
class Replay:
    """One recorded case, simulated again by `replay`.

    Attributes:
        input: the case's inputs, by name.
        recorded: the robustness in the record.
        robustness: the robustness now.
        trace: the outputs now; None if the simulation failed.
        verdict: "satisfied", "violated" or "inconclusive", now.
        reason: why it is inconclusive; or, with named requirements, those that are violated.
        agrees: whether the verdict is as recorded, and the robustness too, within 1e-6 of its size
            or 1e-9.
        seed: the seed that a random simulator was given, then and now; None for any other.
    """

    input: dict[str, Any]
    recorded: float
    robustness: float
    trace: Trace | None = field(repr=False)
    verdict: Verdict
    reason: str | None
    agrees: bool
    seed: int | None = None
    _if_unchanged: str = field(default="", repr=False)
    _idle_triggers: tuple[str, ...] = field(default=(), repr=False)

    @property
    def violated(self) -> bool:
        """Whether the case violates a requirement now."""
        return self.verdict is Verdict.VIOLATED

    def __str__(self) -> str:
        words = (
            f"The replay {'agrees' if self.agrees else 'DISAGREES'} with the record: the "
            f"robustness is {self.robustness:.10g}, and was {self.recorded:.10g}. "
        )
        if self.verdict is Verdict.INCONCLUSIVE:
            words += f"The verdict is inconclusive. {self.reason}"
        elif self.violated:
            words += f"This input violates {self.reason or 'the requirement'}."
        else:
            words += "This input does not violate the requirement."
        if not self.agrees:
            words += f"\n{self._if_unchanged}"
        return "\n".join([words, *_untested([self])])


@dataclass(frozen=True)
class Replays:
    """Several recorded violations, simulated again by `replay` with `all=True`.

    Attributes:
        cases: a `Replay` for each violation that was simulated again.
        recorded: how many violations the record holds, which may be more.
    """

    cases: list[Replay]
    recorded: int

    @property
    def violated(self) -> list[Replay]:
        """The cases that still violate."""
        return [case for case in self.cases if case.violated]

    @property
    def inconclusive(self) -> list[Replay]:
        """The cases that can no longer be judged, as when their simulation fails."""
        return [case for case in self.cases if case.verdict is Verdict.INCONCLUSIVE]

    @property
    def passed(self) -> bool:
        """Whether every case is now satisfied."""
        return not self.violated and not self.inconclusive

    def __str__(self) -> str:
        lines = [
            f"Replayed {len(self.cases):,} of {count(self.recorded, 'recorded violation')}, from "
            f"every failure mode: {len(self.violated):,} still violate, and "
            f"{len(self.inconclusive):,} are inconclusive."
        ]
        for case in [*self.violated, *self.inconclusive][:_LISTED]:
            why = f" ({case.reason.partition(chr(10))[0]})" if case.reason else ""
            at = show_inputs(case.input) + with_seed(case.seed)
            lines.append(f"  {case.verdict}{why} at {at}")
        if self.passed:
            lines.append(
                "A fix can move a violation to other inputs. To look for that, search again with "
                "a fresh seed."
            )
        return "\n".join([*lines, *_untested(self.cases)])


def _untested(cases: list[Replay]) -> list[str]:
    """A change that silences a trigger passes every replay, and fixes nothing."""
    where = "this case" if len(cases) == 1 else "any of these cases"
    return [
        f"The trigger {name} does not hold in {where}, so what should follow it was not tested."
        for name in dict.fromkeys(name for case in cases for name in case._idle_triggers)
        if all(name in case._idle_triggers for case in cases)
    ]


@overload
def replay(
    folder: Result | str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    run: int | None = None,
    all: Literal[False] = False,
) -> Replay: ...


@overload
def replay(
    folder: Result | str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    run: int | None = None,
    all: Literal[True],
    limit: int = MOST_VIOLATIONS,
) -> Replays: ...


def replay(
    folder: Result | str | os.PathLike[str],
    system: System | Problem | None = None,
    specification: Requirements | None = None,
    *,
    run: int | None = None,
    all: bool = False,
    limit: int = MOST_VIOLATIONS,
) -> Replay | Replays:
    """Simulate recorded cases again, to check a record or to try a fix.

    Args:
        folder: a record's folder, or a result.
        system: the system or `Problem` to simulate. Its code may have changed, but its inputs must
            be declared as before. By default it is the result's own, or the one that the record
            names, whose code is then run.
        specification: the requirements to judge by; by default the campaign's.
        run: take the cases only from `result.runs[run]`; by default from all runs.
        all: replay many violations, taken from every failure mode in turn, and not only the worst
            case. A record with no violation is then an error.
        limit: the most violations to replay, with `all`.

    Returns:
        A `Replay` of the worst case; or, with `all`, the `Replays`.

    Example:
        ```python
        import sbtg

        def motor(gain):
            @sbtg.system(static={"load": (0, 5)})
            def simulate(inputs):
                return sbtg.Trace([0], {"heat": [20 + gain * inputs.static["load"]]})

            return simulate

        result = sbtg.falsify(motor(gain=16), "heat < 90", options=sbtg.Options(budget=30))
        assert sbtg.replay(result).agrees
        assert sbtg.replay(result, motor(gain=12), all=True).passed  # the fix works
        ```
    """
    findings, known = findings_and_problem(folder)
    problem = recorded_problem(findings.description, system, specification, known)
    with Resimulator(problem, findings.description) as again:
        if all:
            return _replay_violations(again, findings if run is None else findings.only(run), limit)
        chosen = findings.run(run)
        if chosen.best_row is None:
            raise InputError("This run holds no successful evaluation to replay.")
        found = _replay_row(again, findings.requirement, chosen, chosen.best_row)
    if found.trace is None:
        raise RunError(f"The simulation failed this time. {found.reason}")
    return found


def _replay_violations(again: Resimulator, findings: Findings, limit: int) -> Replays:
    if not isinstance(limit, int) or limit < 1:
        raise InputError(f"The limit must be a whole number from 1, not {limit!r}.")
    if not findings.falsified:
        raise InputError("The record holds no violation to replay, so there is nothing to test.")
    places = spread_violations(findings, limit)
    cases = [
        _replay_row(again, findings.requirement, findings.runs[run], row) for run, row in places
    ]
    return Replays(cases, sum(int((run.violated & ~run.repeats).sum()) for run in findings.runs))


def _replay_row(again: Resimulator, requirement: str, run: History, row: int) -> Replay:
    again.require_same_input(run.x[row])
    outcome = again.run(run.x[row], run.seeds[row])
    named = list(zip(again.runner.names, outcome.judgements, strict=True))
    if requirement:
        named = [named[again.index_of(requirement)]]
    now, recorded = overall([judgement for _, judgement in named]), float(run.y[row])
    violated = ", ".join(name for name, judgement in named if judgement.violated)
    close = math.isclose(recorded, now.robustness, rel_tol=1e-6, abs_tol=1e-9)
    return Replay(
        input=run.space.values(run.x[row]),
        recorded=recorded,
        robustness=now.robustness,
        trace=outcome.whole,
        verdict=now.verdict,
        reason=now.reason if now.inconclusive else violated or None,
        agrees=close and bool(run.inconclusive[row] or run.violated[row] == now.violated),
        seed=run.seeds[row],
        _if_unchanged=again.if_unchanged,
        _idle_triggers=tuple(
            trigger
            for name, judgement in named
            for trigger, held in zip(
                again.runner.judges[again.runner.names.index(name)].trigger_names,
                judgement.triggered,
                strict=False,  # a failed simulation has none
            )
            if not held
        ),
    )
