"""The portfolio's proposers, each of which has its own idea of where a violation lies.

To add one, subclass `base.Proposer` in a file of its own, and list it here. The prior weights, and
the odds of the proposers' random choices, were tuned on the ARCH-COMP suite and on half of the hard
problems in `benchmarks/`, with other seeds than those that are reported.
"""

from partx.algorithm.proposers.additive import Additive
from partx.algorithm.proposers.base import Proposer
from partx.algorithm.proposers.dynamics import Dynamics
from partx.algorithm.proposers.lower_bound import LowerBoundSearch
from partx.algorithm.proposers.model_free import Mutation, RandomPoints, SignalPerturbation
from partx.algorithm.proposers.quadratic import Quadratic
from partx.algorithm.proposers.residual import ResidualSearch
from partx.algorithm.proposers.response import ImpulseResponse
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.trace_regression import TraceRegression
from partx.models.surrogate import Surrogate


def all_proposers(surrogate: Surrogate, data: TraceData | None) -> list[Proposer]:
    """New ones, for one search. A plain function has no traces, and so no `data`."""
    on_traces = [Dynamics(data), ImpulseResponse(data), TraceRegression(data)] if data else []
    return [
        *on_traces,
        LowerBoundSearch(surrogate, local=False),
        LowerBoundSearch(surrogate, local=True),
        Quadratic(),
        Additive(),
        ResidualSearch(surrogate),
        RandomPoints(),
        Mutation(),
        SignalPerturbation(),
    ]
