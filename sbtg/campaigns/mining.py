"""Parameter mining: the tightest form of a requirement that no simulation violates."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Never

from partx.base.box import check_range
from partx.base.errors import InputError
from partx.results.wording import count
from sbtg.campaigns.lifecycle import carry_out
from sbtg.campaigns.opening import start_or_go_on
from sbtg.campaigns.time_limit import TimeLimit
from sbtg.findings.campaign import findings_of
from sbtg.optimizers.base import OptimizerLike
from sbtg.options import Options, checked_options
from sbtg.problem import Problem
from sbtg.reports.confirmation import fault_sentences
from sbtg.reports.sentences import show_inputs, trigger_sentences, with_seed
from sbtg.requirements.parametric import Headroom
from sbtg.requirements.specification import Specification
from sbtg.simulators.base import System, require_simulate
from sbtg.support import registry
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace


@dataclass(frozen=True, kw_only=True)
class Mined:
    """The tightest value of a parameter that no simulation violated, as `mine` returns it.

    It is no bound: an input that the search did not find may need a looser value.

    Attributes:
        name: the parameter's name.
        value: its tightest value; None if even the loosest end of the range was violated.
        input: the inputs, by name, of the case that sets the value.
        seed: the seed that a random simulator was given in that case; None for any other.
        evaluations: how many simulations were made.
        inconclusive: how many of them failed or could not be judged.
        at_range_end: whether even the tightest end held, so that you should widen the range.
        trace: the outputs of the case that sets the value.
    """

    name: str
    value: float | None
    input: dict[str, Any]
    seed: int | None
    evaluations: int
    inconclusive: int
    at_range_end: bool
    trace: Trace = field(repr=False)

    def __str__(self) -> str:
        case = show_inputs(self.input) + with_seed(self.seed)
        simulations = count(self.evaluations, "simulation")
        if self.value is None:
            return f"Even the loosest {self.name} is violated, at {case}. Widen its range."
        lines = [
            f"The tightest {self.name} that none of {simulations} violated is {self.value:.7g}.",
            f"That is the end of its range; widen it. The closest case is {case}."
            if self.at_range_end
            else f"The case that needs this value is {case}.",
            "Inputs that the search did not try may violate the formula at this value. To bound "
            "how often, run falsify with it.",
        ]
        if self.inconclusive:
            lines.append(f"{self.inconclusive:,} were inconclusive, and may violate at this value.")
        return "\n".join(lines)


def mine(
    system: System | Problem,
    formula: Specification | str,
    ranges: Mapping[str, tuple[float, float]],
    optimizer: OptimizerLike | None = None,
    options: Options | None = None,
    **misplaced: Never,
) -> Mined:
    """Find the tightest threshold or time bound in a formula that the system still meets.

    Args:
        system: the system under test. Of a `Problem`, only the system is used.
        formula: an STL formula with the parameter in it. It must be monotonic: raising the
            parameter can only make it truer, or only falser.
        ranges: the name of that one parameter, with the (lower, upper) range to look in.
        optimizer: what chooses the inputs, as for `falsify`.
        options: as for `falsify`, but with no `certify` or `target`. With `out`, the same call goes
            on with its record.

    Returns:
        The tightest value that no simulation violated, and the case that sets it.

    Example:
        ```python
        import sbtg

        @sbtg.system(static={"load": (0, 5)})
        def motor(inputs):
            return sbtg.Trace([0, 60], {"heat": [20, 20 + 16 * inputs.static["load"]]})

        options = sbtg.Options(budget=30)
        mined = sbtg.mine(motor, "always heat < limit", {"limit": (0, 200)}, options=options)
        assert round(mined.value) == 100
        ```
    """
    if not isinstance(ranges, Mapping) or len(ranges) != 1:
        raise InputError('Mining takes the range of one parameter, as in {"c": (0, 10)}.')
    [(name, ends)] = ranges.items()
    lower, upper = check_range(ends, name)
    if isinstance(formula, str):
        formula = registry.stl()(formula, parameters={name: upper})
    headroom = Headroom(formula, name, lower, upper)
    options = checked_options(options, misplaced)
    if options.certify or options.target:
        raise InputError("Mining gives no bound, so leave out certify and target.")
    options = options.model_copy(update={"certify": 0.0})
    limit = TimeLimit(options.time_limit)
    problem = Problem(system.system if isinstance(system, Problem) else system, headroom)
    require_simulate(problem.system)
    with start_or_go_on(problem, optimizer, options) as campaign:
        findings = findings_of(carry_out(campaign, options, limit, headroom.in_words))
    if findings.faulted:
        raise RunError(" ".join(["No value can be mined.", *fault_sentences(findings)]))
    for sentence in trigger_sentences(findings):
        warnings.warn(sentence, stacklevel=2)
    best = findings.best
    assert best.trace is not None and best.best_input is not None  # or it would have raised
    value = headroom.needed(best.trace)
    return Mined(
        name=name,
        value=value,
        input=best.best_input,
        seed=best.best_seed,
        evaluations=sum(run.evaluations for run in findings.runs),
        inconclusive=sum(int(run.inconclusive.sum()) for run in findings.runs),
        at_range_end=value == headroom.tightest,
        trace=best.trace,
    )
