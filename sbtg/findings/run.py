"""The public face of one run."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import partx
from partx.base.arrays import Bools, Floats
from sbtg.findings.history import Failure, History
from sbtg.traces.trace import Trace

_SUMMARY = (
    *("seed", "finished", "evaluations", "failed", "vacuous", "falsified"),
    *("first_falsification", "min_robustness", "best_input"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Run:
    """One search.

    Attributes:
        x: (n, d) the points evaluated, in order; `Result.names` names the columns. An input
            with a distribution is its cumulative probability here; `Result.to_pandas` has values.
        y: (n,) their robustness; NaN where the simulation failed.
        violated, inconclusive: (n,) their verdicts; where neither is true, it is satisfied.
        evaluations, failed: how many simulations were made, and how many of them failed.
        failures: the failed simulations, each with its input and cause.
        vacuous: the number of evaluations whose robustness rests on an empty window.
        first_falsification: the number of the first violating evaluation, counted from 1.
        min_robustness: that of the worst violation, or else the least; None if all failed.
        best_input: the searched inputs that gave it. A signal is its points' times and values.
        best_seed: the seed that a random simulator was given with them; None for any other.
        trace: the outputs for `best_input`.
        volume: the violating share of the input space, if the optimizer estimates one.
        partition: Part-X's regions and models, as a `partx.Result`. An unfinished run's is the
            last one recorded, and lacks the evaluations made since.
        finished: False if the run was interrupted, or has not begun.
    """

    x: Floats
    y: Floats
    violated: Bools
    inconclusive: Bools
    evaluations: int
    failed: int
    failures: list[Failure]
    vacuous: int
    falsified: bool
    first_falsification: int | None
    min_robustness: float | None
    best_input: dict[str, Any] | None
    trace: Trace | None
    volume: partx.Volume | None
    partition: partx.Result | None
    seed: int
    finished: bool
    simulation_seconds: float
    total_seconds: float
    best_seed: int | None = None

    def __repr__(self) -> str:
        return f"Run({', '.join(f'{name}={value!r}' for name, value in run_to_dict(self).items())})"


def public_run(history: History) -> Run:
    return Run(**{field.name: getattr(history, field.name) for field in fields(Run)})


def run_to_dict(run: Run | History) -> dict[str, Any]:
    """A run's entry in JSON."""
    data = {name: getattr(run, name) for name in _SUMMARY}
    if run.best_seed is not None:
        data["best_seed"] = run.best_seed
    data["inconclusive"] = int(run.inconclusive.sum())
    return data | ({"volume": asdict(run.volume)} if run.volume else {})
