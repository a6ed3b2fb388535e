"""Certifying an operating envelope."""

from typing import Never

from partx.base.errors import InputError
from sbtg.campaigns.lifecycle import carry_out
from sbtg.campaigns.opening import start_or_go_on
from sbtg.campaigns.time_limit import TimeLimit
from sbtg.options import Options, checked_options
from sbtg.problem import Problem, as_problem
from sbtg.requirements.specification import Requirements
from sbtg.result import EnvelopeResult
from sbtg.simulators.base import System, require_simulate

_USUAL_TARGET = 0.01
REFUSED_OPTIONS = {
    "runs": "picking the best of several would make its certificate invalid",
    "stop_on_violation": "it must see violations to avoid them",
    "certify": "the target decides how many draws it takes",
    "aim": "it estimates nothing",
}


def envelope(
    system: System | Problem,
    specification: Requirements | None = None,
    target: float | None = None,
    options: Options | None = None,
    **misplaced: Never,
) -> EnvelopeResult:
    """Find a large, simple set of inputs in which few violate, and certify it.

    It learns where the violations lie, states limits that avoid them, and tests those limits with
    fresh random draws. The certificate is about the share of the envelope's inputs that violate,
    and promises nothing for any one input.

    Args:
        system: the system under test, or a `Problem`.
        specification: the requirements, as for `falsify`. One envelope serves them all.
        target: the share of the envelope's inputs that may violate; 0.01 by default.
        options: as for `falsify`, but with no `runs`, `stop_on_violation`, `certify` or `aim`. The
            budget is an upper limit, and must cover about 4 / `target` draws and the learning
            before them. With `out`, the same call goes on with its record.

    Returns:
        A result that also holds the envelope. Check its `certified` before you use it.

    Example:
        ```python
        import sbtg

        @sbtg.system(static={"load": (0, 5)})
        def motor(inputs):
            return sbtg.Trace([0], {"heat": [20 + 16 * inputs.static["load"]]})

        found = sbtg.envelope(motor, "heat < 90", target=0.05)
        assert found.certified and found.contains({"load": 2})
        print(found.share, found.excluded)
        ```
    """
    from sbtg.optimizers.envelope.strategy import EnvelopeOptimizer  # slow to import

    options = checked_options(options, misplaced)
    if isinstance(target, Options):
        raise InputError(
            "Options was passed where the target belongs. Pass it by name: options=Options(...)."
        )
    targets = {Options(target=target).target, options.target} - {None}
    if len(targets) > 1:
        raise InputError(f"The target is given as {target} and as {options.target}: keep one.")
    for name, reason in REFUSED_OPTIONS.items():
        if getattr(options, name) != Options.model_fields[name].default:
            raise InputError(f"An envelope takes no {name}, since {reason}. Leave it out.")
    options = options.model_copy(update={"target": None})
    limit, problem = TimeLimit(options.time_limit), as_problem(system, specification)
    require_simulate(problem.system)
    optimizer = EnvelopeOptimizer(next(iter(targets), None) or _USUAL_TARGET)
    with start_or_go_on(problem, optimizer, options) as campaign:
        result = carry_out(campaign, options, limit)
    assert isinstance(result, EnvelopeResult)
    return result
