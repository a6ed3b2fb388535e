"""A conformance check for authors of optimizers.

def test_my_optimizer():
    sbtg.testing.check_optimizer(MyOptimizer())
"""

import math
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from sbtg.campaigns.lifecycle import falsify, resume
from sbtg.findings.campaign import findings_of
from sbtg.findings.history import Run
from sbtg.inputs.constraints import Linear
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.parameters import Choice, Integer
from sbtg.optimizers.base import OptimizerLike
from sbtg.options import Options
from sbtg.problem import Problem
from sbtg.simulators.function import system
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace

__all__ = ["check_optimizer"]

_SQUARE = {"a": (-1, 1), "b": (-1, 1)}
_AWKWARD: dict[str, tuple[Callable[..., float], dict[str, Any]]] = {
    "one input": (lambda a: a, {"static": {"a": (2, 3)}}),
    "a constant": (lambda a, b: 1.0, {"static": _SQUARE}),
    "failed simulations": (lambda a, b: math.nan if a > 0.5 else a + b, {"static": _SQUARE}),
    "infinite values": (lambda a, b: a if abs(b) < 0.5 else b * math.inf, {"static": _SQUARE}),
    "unlike ranges": (lambda a, b: a * b, {"static": {"a": (-1e-6, 3e-7), "b": (1e5, 1e6)}}),
    "discrete inputs": (lambda a, b: a, {"static": {"a": Integer(-1, 3), "b": Choice(["x", "y"])}}),
    "a constraint": (
        lambda a, b: a + b,
        {"static": _SQUARE, "constraints": [Linear({"a": 1, "b": 1}, lower=0)]},
    ),
}


def check_optimizer(optimizer: OptimizerLike, *, budget: int = 60) -> None:
    """Check that an optimizer of your own keeps the rules that sbtg relies on.

    It must spend its budget within the bounds, also with failed simulations, infinite values,
    constraints and discrete inputs. It must repeat under a seed, stop when asked, and continue when
    extended. How well it searches is not judged.

    Args:
        optimizer: an `Optimizer`, a function of an `Objective`, or a name.
        budget: the budget of each trial campaign.

    Raises:
        AssertionError: if it breaks a rule. The message names the fault.

    Example:
        ```python
        import sbtg

        def random_search(objective):
            while objective.remaining:
                objective(objective.sample(1))

        sbtg.testing.check_optimizer(random_search, budget=20)
        ```
    """
    bowl = _problem(lambda a, b: a * a + b * b - 0.6, {"static": _SQUARE})
    first, again = (_run("a bowl", bowl, optimizer, budget=budget) for _ in range(2))
    _require(
        np.array_equal(first.x, again.x),
        "gave two results for one seed. Draw only from objective.rng, and keep no state on self",
    )
    stopped = _run("an early stop", bowl, optimizer, budget=budget, stop_on_violation=True)
    _require(
        np.array_equal(stopped.x, first.x[: first.first_falsification]),
        "chose other points when it was to stop at the first violation",
    )
    for name, (function, declaration) in _AWKWARD.items():
        _run(name, _problem(function, declaration), optimizer, budget=budget)
    with tempfile.TemporaryDirectory() as folder:
        _run("a record", bowl, optimizer, budget=budget, out=folder)
        try:
            longer = resume(folder, bowl, optimizer=optimizer, budget=2 * budget).runs[0]
        except RunError as error:
            raise AssertionError(f"On an extension: {error}") from error
    _require(longer.evaluations == 2 * budget, "did not spend an extended budget")


def _problem(function: Callable[..., float], declaration: dict[str, Any]) -> Problem:
    def simulate(inputs: Inputs) -> Trace:
        return Trace([0], {"value": [function(**inputs.static)]})

    return Problem(system(**declaration)(simulate), _value)


def _value(trace: Trace) -> float:
    # Exactly 0 would cause a warning that says nothing about the optimizer.
    return float(trace["value"][0]) or 1e-9


def _run(case: str, problem: Problem, optimizer: OptimizerLike, **options: Any) -> Run:
    settings = Options(**options)
    try:
        result = falsify(problem, optimizer=optimizer, options=settings)
    except RunError as error:
        raise AssertionError(f"On {case}: {error}") from error
    run = result.runs[0]
    stopped = settings.stop_on_violation and run.falsified
    _require(
        run.evaluations == settings.budget
        or stopped
        or findings_of(result).best.conclusion.is_exact,
        f"made {run.evaluations} of {settings.budget} evaluations on {case}. "
        "Keep evaluating while objective.remaining",
    )
    return run


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise AssertionError(f"The optimizer {fault}.")
