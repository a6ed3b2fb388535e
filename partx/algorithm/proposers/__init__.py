"""The portfolio's proposers, each of which has its own idea of where a violation lies.

To add one, subclass `base.Proposer` in a file of its own, and list it here. The prior weights, and
the odds of the proposers' random choices, were tuned on ARCH-COMP and on the tuning halves
in `benchmarks/`, with other seeds than those that are reported. `benchmarks/proposers.py` measures
what each proposer is worth.
"""

from partx.algorithm.proposers.base import Proposer
from partx.algorithm.proposers.dynamics import Dynamics
from partx.algorithm.proposers.improvement import Improvement
from partx.algorithm.proposers.model_free import RandomPoints, SignalPerturbation
from partx.algorithm.proposers.prediction import TracePrediction
from partx.algorithm.proposers.quadratic import Quadratic
from partx.algorithm.proposers.residual import ResidualSearch
from partx.algorithm.proposers.response import ImpulseResponse
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.trace_regression import TraceRegression


def all_proposers(data: TraceData | None) -> list[Proposer]:
    """New ones, for one search. A plain function has no traces, and so no `data`."""
    models = [Dynamics(data), ImpulseResponse(data), TraceRegression(data)] if data else []
    return [
        *([TracePrediction(data, models)] if data else []),
        Improvement(local=False),
        Improvement(local=True),
        Quadratic(),
        ResidualSearch(),
        RandomPoints(),
        SignalPerturbation(),
    ]
